"""Which ontologies the input holds and which it imports, so that a missing one is named."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from rdflib import OWL, RDF, RDFS, SH, XSD, Graph, URIRef

from sln_rdf.ignored import warn_ignored
from sln_rdf.store.catalogs import bare
from sln_rdf.store.parsed import Parsed
from sln_rdf.terms import SLN
from sln_rdf.terms.packed import PackedTexts
from sln_rdf.terms.text import iri_text, is_iri, lexical_form

_SWRL = "http://www.w3.org/2003/11/swrl"
#: Their meaning is built in, so an import of them lacks nothing.
_BUILT_IN = {
    bare(str(namespace)) for namespace in (RDF, RDFS, OWL, XSD, SH, SLN, _SWRL, f"{_SWRL}b")
}


class Header(NamedTuple):
    """The IRIs that a file or a graph answers to, as `bare` gives them, and those it imports."""

    names: set[str]
    imports: list[str]


def imports_anything(parsed: Parsed) -> bool:
    return iri_text(OWL.imports) in parsed.texts


def header_of(parsed: Parsed) -> Header:
    texts, rows = parsed.texts, parsed.rows
    words = {
        iri_text(w): w for w in (RDF.type, OWL.Ontology, OWL.imports, OWL.versionIRI, SH.declare)
    }
    if isinstance(texts, PackedTexts):
        positions = [n for word in words for n in texts.positions_of(word).tolist()]
    else:
        positions = [n for n, text in enumerate(texts) if text in words]

    def has(column: int, word: URIRef) -> np.typing.NDArray[np.bool_]:
        return np.isin(rows[:, column], [n for n in positions if words[texts[n]] == word])

    def iris(column: int, chosen: np.typing.NDArray[np.bool_]) -> list[str]:
        found = (texts[n] for n in rows[chosen, column].tolist())
        return [lexical_form(text) for text in found if is_iri(text)]

    importing = has(1, OWL.imports)
    # SHACL imports the node that declares its prefixes, which need not be an ontology.
    declared = has(1, RDF.type) & has(2, OWL.Ontology) | importing | has(1, SH.declare)
    names = iris(0, declared) + iris(2, has(1, OWL.versionIRI))
    return Header(set(map(bare, names)), iris(2, importing))


def header_of_graph(graph: Graph) -> Header:
    asserted = getattr(graph.store, "sln_asserted", None)
    triples = (graph if asserted is None else asserted(graph)).triples
    importing = list(triples((None, OWL.imports, None)))
    declaring = *triples((None, RDF.type, OWL.Ontology)), *triples((None, SH.declare, None))
    names = [subject for subject, _, _ in (*declaring, *importing)]
    names += [version for _, _, version in triples((None, OWL.versionIRI, None))]
    imports = sorted(str(iri) for _, _, iri in importing if isinstance(iri, URIRef))
    return Header({bare(str(name)) for name in names if isinstance(name, URIRef)}, imports)


def is_answered(iri: str, names: set[str]) -> bool:
    return bare(iri) in names or bare(iri) in _BUILT_IN


@dataclass
class Ledger:
    """What the input of one task holds, and the imports that it lacked when they were met."""

    names: set[str] = field(default_factory=set)
    #: For each import: the file that asks for it, and why it could not be had, if it was sought.
    lacking: dict[str, tuple[str, str | None]] = field(default_factory=dict)
    #: Whether anything else will be read for the task, and so may need `names`.
    is_shared: bool = True
    were_followed: bool = False

    def add_graph(self, graph: Graph, name: str) -> None:
        """Count a graph that came from no file."""
        header = header_of_graph(graph)
        self.names |= header.names
        for iri in header.imports:
            self.lacking.setdefault(iri, (name, None))

    def report(self, *, strict: bool = False) -> None:
        lacking = {i: why for i, why in self.lacking.items() if not is_answered(i, self.names)}
        remedy = "name their files too, or use --imports (in load, imports=True)"
        if self.were_followed:
            remedy = "say where they are with --catalog (catalog=), or use --fetch (fetch=True)"
        if lacking:
            sources = list(dict.fromkeys(source for source, _ in lacking.values()))
            warn_ignored(
                "owl:imports that no loaded file answers",
                [f"<{iri}> ({why})" if why else f"<{iri}>" for iri, (_, why) in lacking.items()],
                remedy=remedy,
                source=sources[0] + " and others" * (len(sources) > 1),
                strict=strict,
            )


_SHARED: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


@contextmanager
def reading_together(*, strict: bool = False, is_shared: bool = True) -> Iterator[Ledger]:
    """Let the files of several graphs answer each other's imports. Warns of the rest at the end."""
    if (ledger := _SHARED.get()) is not None:
        yield ledger
        return
    token = _SHARED.set(ledger := Ledger(is_shared=is_shared))
    try:
        yield ledger
    finally:
        _SHARED.reset(token)
    ledger.report(strict=strict)
