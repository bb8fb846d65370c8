"""Which terms a source has, and as what."""

from collections.abc import Iterable
from typing import Literal

from rdflib import OWL, RDF, RDFS, SH, SKOS

from sln_rdf.engine.keys import distinct, unpack
from sln_rdf.federation.atoms import SUBCLASS, SUBPROPERTY, TYPE, term_of, topic_of
from sln_rdf.federation.bridges import Kind
from sln_rdf.federation.sources import DataSource
from sln_rdf.terms.prefixes import STANDARD
from sln_rdf.terms.text import to_text

#: A "value" is the object of a link that is data, and not part of a schema.
Role = Kind | Literal["value"]

CLASSES = (RDFS.Class, OWL.Class)
PROPERTIES = (RDF.Property, OWL.ObjectProperty, OWL.DatatypeProperty)
TRAITS = (OWL.TransitiveProperty, OWL.SymmetricProperty)

_DECLARATIONS: dict[str, Kind] = {
    **dict.fromkeys(map(to_text, CLASSES), "class"),
    **dict.fromkeys(map(to_text, (*PROPERTIES, *TRAITS, OWL.AnnotationProperty)), "property"),
}
_ENDS: dict[str, tuple[Kind, Kind]] = {
    SUBCLASS: ("class", "class"),
    SUBPROPERTY: ("property", "property"),
}
_OF_SCHEMAS = (*STANDARD.values(), str(SKOS), str(SH))


def kinds_in(source: DataSource, names: set[str]) -> dict[str, set[Kind]]:
    """For those of `names` that the source has. The cheapest questions come first."""
    found: dict[str, set[Kind]] = {}

    def note(pairs: Iterable[tuple[str, Kind]]) -> None:
        for name, kind in pairs:
            if name in names:
                found.setdefault(name, set()).add(kind)

    note(_in_schema(source))
    rest = names - found.keys()
    topics = [topic for name in rest for topic in ((name, None), (TYPE, name))]
    note(map(term_of, source.holding(topics)))
    mentioned = source.mentioned(rest - found.keys())
    note((name, _DECLARATIONS[type_]) for name, type_ in source.typed(mentioned, _DECLARATIONS))
    note((name, "resource") for name in mentioned - found.keys())
    return found


def roles_in(source: DataSource, names: set[str]) -> dict[str, set[Role]]:
    kinds = kinds_in(source, names)
    values = source.values(set(kinds), _OF_SCHEMAS)
    return {name: {*kinds[name], "value"} if name in values else {*kinds[name]} for name in kinds}


def _in_schema(source: DataSource) -> Iterable[tuple[str, Kind]]:
    terms, axioms = source.concepts.terms, source.axioms
    for predicate, pairs in source.concepts.facts.items():
        kinds = _ENDS.get(terms.text(predicate), ("property", "class"))  # a domain or a range
        for ends, kind in zip(unpack(pairs.keys()), kinds, strict=True):
            yield from ((text, kind) for text in terms.texts_of(distinct([ends])))
    for triple in (*axioms.others, *(triple for step in axioms.steps for triple in step)):
        if topic := topic_of(triple):
            yield term_of(topic)
