"""Mappings that are triples, or triples annotated as SSSOM's RDF has them."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

from rdflib import OWL, RDFS, SKOS, Graph

from sln_rdf.federation.mappings.model import (
    BROAD,
    DIFFERENT,
    EXACT,
    NARROW,
    SAME_AS,
    SSSOM,
    TermMapping,
    read_confidence,
    review_fault,
)
from sln_rdf.store.line_numbers import lines_of_rows
from sln_rdf.store.origins import FileOrigin
from sln_rdf.terms.text import iri_text, lexical_form, to_text

_LOOSE = (SKOS.closeMatch, SKOS.relatedMatch, SKOS.mappingRelation)
_EQUIVALENCES = (OWL.equivalentClass, OWL.equivalentProperty)
#: In a federation's own file, a sub-class or sub-property is an axiom of the global schema.
IN_A_FEDERATION = frozenset(
    [SAME_AS, EXACT, BROAD, NARROW, DIFFERENT, *map(to_text, _LOOSE + _EQUIVALENCES)]
)
IN_A_MAPPING_FILE = IN_A_FEDERATION | {to_text(RDFS.subClassOf), to_text(RDFS.subPropertyOf)}

_ANNOTATED = tuple(map(to_text, (OWL.annotatedSource, OWL.annotatedProperty, OWL.annotatedTarget)))
_CONFIDENCE, _MODIFIER = iri_text(SSSOM + "confidence"), iri_text(SSSOM + "predicate_modifier")
_AGREEMENT = iri_text(SSSOM + "reviewer_agreement")


class StatedRows:
    """The triples of a file as texts, in its order. Those of a graph have no lines."""

    def __init__(self, name: str, origin: FileOrigin | Graph) -> None:
        self.name, self._origin = name, origin
        self.triples: Sequence[tuple[str, str, str]]
        if isinstance(origin, Graph):
            self.triples = sorted((to_text(s), to_text(p), to_text(o)) for s, p, o in origin)
        else:
            texts, rows = list(origin.parsed.texts), origin.parsed.rows[:, :3].tolist()
            self.triples = [(texts[s], texts[p], texts[o]) for s, p, o in rows]

    @cached_property
    def about(self) -> dict[str, dict[str, list[str]]]:
        """The values of each subject, by predicate."""
        found: dict[str, dict[str, list[str]]] = {}
        for subject, predicate, value in self.triples:
            found.setdefault(subject, {}).setdefault(predicate, []).append(value)
        return found

    def lines(self, rows: Sequence[int], *, of_subject: bool = False) -> list[int | None]:
        """For rows in their order."""
        if isinstance(self._origin, Graph) or not rows:
            return [None] * len(rows)
        found = lines_of_rows(*self._origin, rows)
        return [found[row][of_subject] if row in found else None for row in rows]

    def subjects_with(self, predicates: Collection[str]) -> list[tuple[str, int | None]]:
        """Each with the line on which it starts."""
        first: dict[str, int] = {}
        for row, (subject, predicate, _) in enumerate(self.triples):
            if predicate in predicates:
                first.setdefault(subject, row)
        return list(zip(first, self.lines(list(first.values()), of_subject=True), strict=True))


def read_statements(stated: StatedRows, predicates: Collection[str]) -> list[TermMapping]:
    """An annotation speaks for its triple, which is therefore not read again."""
    annotated = list(_annotated(stated, predicates))
    spoken_for = {mapping[:3] for mapping in annotated}
    rows = [n for n, t in enumerate(stated.triples) if t[1] in predicates and t not in spoken_for]
    plain = (
        TermMapping(*stated.triples[row], stated.name, line)
        for row, line in zip(rows, stated.lines(rows), strict=True)
    )
    return [
        mapping._replace(denies=True) if mapping.predicate == DIFFERENT else mapping
        for mapping in (*plain, *annotated)
    ]


def _annotated(stated: StatedRows, predicates: Collection[str]) -> Iterator[TermMapping]:
    for node, line in stated.subjects_with(_ANNOTATED):
        said = stated.about[node]
        subject, predicate, object_ = (said.get(part, [""])[0] for part in _ANNOTATED)
        if predicate in predicates or any(SSSOM in key for key in said):
            number, agreement = (
                lexical_form(said[key][0]) if key in said else ""
                for key in (_CONFIDENCE, _AGREEMENT)
            )
            confidence = read_confidence(number, stated.name, line)
            denies = _MODIFIER in said  # Not is the only one
            yield TermMapping(
                subject,
                predicate,
                object_,
                stated.name,
                line,
                confidence,
                denies,
                review_fault(agreement),
            )
