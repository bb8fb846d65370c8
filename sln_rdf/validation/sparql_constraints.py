"""A SHACL-SPARQL constraint, loosened until an endpoint can answer it without the ontology.

The query is never sent as it stands: the server would evaluate its expressions in its own way, and
knows nothing of pre-binding. What goes is the patterns that every solution must match.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from rdflib import RDF, RDFS, BNode, Literal, URIRef, Variable
from rdflib.paths import InvPath, MulPath, SequencePath
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import Query
from rdflib.term import Node

from sln_rdf.remote.escaping import sparql_term
from sln_rdf.validation import checks
from sln_rdf.validation.queries import MODIFIERS, conjuncts, where_clause
from sln_rdf.validation.sparql_terms import FALSE, TRUE, all_of, any_of, exists, is_in, negate
from sln_rdf.validation.survey import Site, can_name

_IS_A = SequencePath(RDF.type, MulPath(RDFS.subClassOf, "*"))

Pattern = tuple[Any, Any, Any]


class QueryScreen:
    def __init__(
        self,
        site: Site,
        prepare: Callable[[str], Query],
        variable: Callable[[], str],
        instance: Callable[[Sequence[Node], str, bool], str],
    ) -> None:
        self._site, self._prepare = site, prepare
        self._variable, self._instance = variable, instance

    def may_report(self, query: checks.Query, this: str, value: str) -> str:
        """An expression that is true wherever the query may give a result."""
        known: dict[Node, str] = {Variable("this"): this} if query.binds_this else {}
        known |= {Variable("value"): value} if query.binds_value else {}
        constants = {Variable(name): node for name, node in query.constants.items()}
        try:
            algebra = self._prepare(query.text).algebra
            part = where_clause(algebra, "AskQuery" if query.is_ask else "SelectQuery", MODIFIERS)
        except Exception:  # the query does not parse, which pySHACL will say
            return TRUE
        if query.is_ask:
            found = negate(self._surely_matches(part, known, constants))
        else:
            found = self._may_match(part, known, constants)
        # pySHACL leaves $value unbound if it is a falsy literal.
        return any_of([found, f"isLiteral({value})" if query.binds_value else FALSE])

    def _may_match(
        self, part: CompValue, known: dict[Node, str], constants: dict[Any, Node]
    ) -> str:
        filters = []
        if part.name == "Filter":
            filters, part = conjuncts(part.expr), part.p
        waiting, bound = _plain(_required(part), constants), dict(known)
        variables = {node for triple in waiting for node in triple if isinstance(node, Variable)}
        patterns, tests, escapes = [], [], []
        while triple := next((t for t in waiting if t[0] in bound or t[2] in bound), None):
            waiting.remove(triple)
            subject, predicate, object_ = triple
            if predicate == _IS_A and subject in bound and isinstance(object_, URIRef):
                tests.append(negate(self._instance([object_], bound[subject], False)))
            elif isinstance(predicate, URIRef) and can_name(predicate):
                near, end = (subject, 0) if subject in bound else (object_, 2)
                wanted = object_ if isinstance(object_, URIRef) else None
                local = {t[end] for t in self._site.ontology.triples((None, predicate, wanted))}
                here = is_in(bound[near], self._site.shared(local))
                if any(isinstance(node, Literal) for node in local):
                    continue
                if here == FALSE or near in known:
                    escapes.append(here)
                    patterns.append(self._write(triple, bound))
                    tests.append(TRUE if self._site.has(predicate) else FALSE)
                else:
                    tests.append(any_of([here, exists(self._write(triple, dict(bound)))]))
        # A filter is kept only if it is known which of its variables the rest binds.
        if _is_basic(part) and variables <= bound.keys():
            for test in filters:
                if getattr(test, "name", None) == "Builtin_NOTEXISTS":
                    tests.append(negate(self._surely_matches(test.graph, bound, constants)))
        return any_of([*escapes, exists(" ".join(patterns), all_of(tests))])

    def _surely_matches(
        self, part: CompValue, known: dict[Node, str], constants: dict[Any, Node]
    ) -> str:
        if not _is_basic(part):
            return FALSE
        triples, bound = _plain(_required(part), constants), dict(known)
        patterns, tests = [], []
        for triple in sorted(triples, key=lambda triple: triple[1] == _IS_A):
            subject, predicate, object_ = triple
            if predicate == _IS_A and subject in bound and isinstance(object_, URIRef):
                tests.append(self._instance([object_], bound[subject], True))
            elif all(isinstance(node, Variable | BNode) or can_name(node) for node in triple):
                patterns.append(self._write(triple, bound))
            else:
                return FALSE
        return exists(" ".join(patterns), all_of(tests))

    def _write(self, triple: Pattern, bound: dict[Node, str]) -> str:
        """Adds its variables to `bound`. A literal becomes one: servers match it by value."""
        words = []
        for node in triple:
            if isinstance(node, Variable | BNode):
                words.append(bound.setdefault(node, self._variable()))
            else:
                words.append(sparql_term(node) if can_name(node) else self._variable())
        return " ".join([*words, "."])


def _is_basic(part: CompValue) -> bool:
    return part.name == "BGP" or (part.name == "Join" and _is_basic(part.p1) and _is_basic(part.p2))


def _required(part: CompValue) -> Iterator[Pattern]:
    if part.name == "BGP":
        yield from part.triples
    elif part.name in ("Join", "LeftJoin"):
        yield from _required(part.p1)
        yield from _required(part.p2) if part.name == "Join" else ()
    elif part.name in ("Filter", "Extend"):
        yield from _required(part.p)


def _plain(triples: Iterator[Pattern], constants: dict[Any, Node]) -> list[Pattern]:
    """With the constants filled in, and sequences and inverses spelt out."""
    waiting = [tuple(constants.get(node, node) for node in triple) for triple in triples][::-1]
    found: list[Pattern] = []
    while waiting:
        subject, path, object_ = waiting.pop()
        if isinstance(path, InvPath):
            waiting.append((object_, path.arg, subject))
        elif isinstance(path, SequencePath) and path != _IS_A:
            first, *rest = path.args
            middle = Variable(BNode())
            onward = SequencePath(*rest) if len(rest) > 1 else rest[0]
            waiting += [(middle, onward, object_), (subject, first, middle)]
        else:
            found.append((subject, path, object_))
    return found
