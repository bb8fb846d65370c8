"""The triple patterns that a query can match. No other triple can change its answer."""

from collections.abc import Iterator
from typing import Any

from rdflib import BNode, URIRef, Variable
from rdflib.paths import AlternativePath, InvPath, MulPath, SequencePath
from rdflib.plugins.sparql.parserutils import CompValue

from sln_rdf.errors import SLNError
from sln_rdf.sparql.paths import may_be_empty

#: None stands for any term.
Mention = tuple[URIRef | None, URIRef | None, URIRef | None]
_ANYTHING: Mention = (None, None, None)

_REFUSED = {
    "Graph": "GRAPH",
    "GraphGraphPattern": "GRAPH",
    "DatasetClause": "FROM",
    "ServiceGraphPattern": "SERVICE",
}


def mentions(algebra: Any) -> Iterator[Mention]:
    if isinstance(algebra, CompValue):
        if algebra.name in _REFUSED:
            raise SLNError(
                f"{_REFUSED[algebra.name]} cannot be used under rules at an endpoint: the rules"
                " apply to its default graph, which --graph chooses"
            )
        if algebra.name == "DescribeQuery":
            yield _ANYTHING
        if algebra.name in ("BGP", "TriplesBlock"):
            flat = [term for group in algebra.triples for term in group]
            yield from _in_block(list(zip(flat[::3], flat[1::3], flat[2::3], strict=True)))
            return
        # rdflib keeps the translated pattern of an EXISTS as an attribute, over the parsed one.
        fields = {key: dict.get(algebra, key) for key in algebra} | vars(algebra)
        algebra = [value for key, value in fields.items() if key not in ("_vars", "ctx")]
    if isinstance(algebra, list | tuple):
        for part in algebra:
            yield from mentions(part)


def _in_block(triples: list[tuple[Any, Any, Any]]) -> Iterator[Mention]:
    anchored = {end for s, path, o in triples if not may_be_empty(path) for end in (s, o)}
    for subject, path, object_ in triples:
        free = (isinstance(t, Variable | BNode) and t not in anchored for t in (subject, object_))
        if may_be_empty(path) and all(free):
            yield _ANYTHING  # a path of no steps matches every node in the graph
        yield from _along(_iri(subject), path, _iri(object_))


def _along(start: URIRef | None, path: Any, end: URIRef | None) -> Iterator[Mention]:
    if isinstance(path, InvPath):
        yield from _along(end, path.arg, start)
    elif isinstance(path, MulPath):
        yield from _along(None, path.path, None)
    elif isinstance(path, AlternativePath):
        for option in path.args:
            yield from _along(start, option, end)
    elif isinstance(path, SequencePath):
        for n, step in enumerate(path.args, 1):
            yield from _along(start if n == 1 else None, step, end if n == len(path.args) else None)
    elif isinstance(path, URIRef | Variable):
        yield start, _iri(path), end
    else:
        yield _ANYTHING


def _iri(term: object) -> URIRef | None:
    """A literal narrows nothing: servers differ on which literals are the same."""
    return term if isinstance(term, URIRef) else None
