"""One mapping as its file states it, and what its predicate means."""

from os.path import basename
from typing import Literal, NamedTuple

from rdflib import OWL, RDFS, SKOS

from sln_rdf.errors import InputError
from sln_rdf.federation.bridges import Kind
from sln_rdf.terms import Prefixes
from sln_rdf.terms.prefixes import printable
from sln_rdf.terms.text import from_text, iri_text, is_blank, to_text

SSSOM = "https://w3id.org/sssom/"


class Meaning(NamedTuple):
    """How the subject stands to the object, and what both are if the predicate tells."""

    subject_is: Literal["same", "narrower", "broader"]
    kind: Kind | None = None


SAME_AS, EXACT, BROAD, NARROW = map(
    to_text, (OWL.sameAs, SKOS.exactMatch, SKOS.broadMatch, SKOS.narrowMatch)
)
DIFFERENT = to_text(OWL.differentFrom)
MEANINGS = {
    SAME_AS: Meaning("same"),
    EXACT: Meaning("same"),
    # These name the object: in `A skos:broadMatch B`, it is B that is broader.
    BROAD: Meaning("narrower"),
    NARROW: Meaning("broader"),
    to_text(SKOS.broader): Meaning("narrower"),
    to_text(SKOS.narrower): Meaning("broader"),
    to_text(OWL.equivalentClass): Meaning("same", "class"),
    to_text(OWL.equivalentProperty): Meaning("same", "property"),
    to_text(RDFS.subClassOf): Meaning("narrower", "class"),
    to_text(RDFS.subPropertyOf): Meaning("narrower", "property"),
    iri_text(SSSOM + "superClassOf"): Meaning("broader", "class"),
}


class TermMapping(NamedTuple):
    """Three texts of terms. One that has a `fault` may lack any of them."""

    subject: str
    predicate: str
    object: str
    file: str
    line: int | None
    confidence: float | None = None
    #: Whether it says that the mapping does not hold.
    denies: bool = False
    #: Why it cannot be used, to follow the word "since".
    fault: str | None = None
    #: Its file's own words for it, if those are not the three terms.
    written: str | None = None

    @property
    def meaning(self) -> Meaning:
        return MEANINGS[self.predicate]

    def inclusions(self) -> list[tuple[str, str]]:
        """Each pair has the narrower term first."""
        up, down = (self.subject, self.object), (self.object, self.subject)
        return {"same": [up, down], "narrower": [up], "broader": [down]}[self.meaning.subject_is]

    def show(self, prefixes: Prefixes) -> str:
        if self.written:
            return printable(self.written)
        return " ".join(show_text(text, prefixes) for text in self[:3])

    @property
    def place(self) -> str:
        name = printable(basename(self.file))  # noqa: PTH119 (a Path for each mapping is slow)
        return name if self.line is None else f"{name}, line {self.line}"


class LeftOut(NamedTuple):
    mapping: TermMapping
    reason: str


def show_text(text: str, prefixes: Prefixes) -> str:
    return "[...]" if not text or is_blank(text) else prefixes.show(from_text(text))


def review_fault(agreement: str) -> str | None:
    """SSSOM's `reviewer_agreement` runs from -1, for a mapping that is surely wrong, to 1."""
    disagrees = agreement.startswith(("-", "−")) and agreement.strip("-−0.,%")
    return "their reviewer disagrees" if disagrees else None


def read_confidence(text: str, file: str, line: int | None) -> float | None:
    """Between 0 and 1, a comma can only be a decimal one."""
    if not (text := text.strip()):
        return None
    try:
        number = float(text.removesuffix("%").replace(",", ".")) / (100 if text[-1] == "%" else 1)
    except ValueError:
        number = -1
    # Matchers add up floats, and write 1.0000000000000002.
    if not 0 <= round(number, 6) <= 1:
        cause = f"the confidence {printable(text)} is not a number from 0 to 1"
        raise InputError(file, cause, line)
    return number
