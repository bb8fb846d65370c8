"""What the readers share: the graph, small look-ups, and the constraints found so far."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pyshacl.errors import ReportableRuntimeError
from rdflib import OWL, RDF, RDFS, SH, XSD, BNode, Graph, Literal, URIRef
from rdflib.term import Node

from sln_rdf.constraints.deds import Check, Constraint, ConstraintKind, Triple, Unread
from sln_rdf.constraints.formulas import (
    FALSE,
    MAX_COUNT,
    AtomicFormula,
    Equal,
    Formula,
    Passes,
    Predicate,
    PredicateKind,
    Term,
    Variable,
    any_of,
    exists,
    unknown,
)
from sln_rdf.constraints.notation import turtle_text
from sln_rdf.constraints.values import BEYOND_BOUNDS, LITERAL, ValueTest, canonical, number_of
from sln_rdf.errors import StatementError
from sln_rdf.syntax.owl.expressions import ExpressionReader
from sln_rdf.syntax.owl.spelling import AxiomError, count_of
from sln_rdf.syntax.shacl import ShapesGraph
from sln_rdf.syntax.terms import Leaf, node_of
from sln_rdf.terms import SLN, Prefixes, xsd
from sln_rdf.terms.lists import ListError, list_members
from sln_rdf.terms.text import from_text, to_text

BUILT_IN = tuple(map(str, (RDF, RDFS, OWL, XSD, SH, SLN)))

_CLASS_TYPES = (RDFS.Class, OWL.Class, SLN.ResourceType)
_PROPERTY_TYPES = (RDF.Property, OWL.ObjectProperty, OWL.DatatypeProperty, SLN.LinkType)


class MalformedError(Exception):
    """The statement being read breaks the rules of its own vocabulary."""


_MALFORMED = MalformedError, AxiomError, ListError, RecursionError, ReportableRuntimeError


class SchemaReading:
    def __init__(self, graph: Graph, prefixes: Prefixes, name: str) -> None:
        self.graph = graph
        self.name = name
        self.prefixes = prefixes
        self.owl = ExpressionReader(graph, prefixes)
        self.shapes = ShapesGraph(graph, advanced=True)
        self.constraints: list[Constraint] = []
        self.unread: list[Unread] = []
        # The classes and properties, declared or used, as an ordered set.
        self.predicates: dict[Predicate, None] = {}
        for types, kind in ((_CLASS_TYPES, "class"), (_PROPERTY_TYPES, "property")):
            for node in (node for type_ in types for node in graph.subjects(RDF.type, type_)):
                if isinstance(node, URIRef) and not is_built_in(node):
                    self.predicates[Predicate(kind, str(node))] = None  # type: ignore[arg-type]
        # Those that the statements name. One may be lost from a formula with an unread part.
        self.named: dict[Predicate, None] = {}
        self._gaps: list[str] = []
        self._spellings: dict[Node, Node] = {}

    def add(
        self,
        triples: Iterable[Triple],
        kind: ConstraintKind,
        forbids: Formula,
        check: Check | None = None,
    ) -> None:
        """Record a constraint. If parts of it were skipped, `check` will judge the witness."""
        constraint = Constraint(tuple(dict.fromkeys(triples)), kind, forbids, self.prefixes)
        if forbids != FALSE:
            self.constraints.append(constraint)
        if self._gaps:
            reason = "; ".join(dict.fromkeys(self._gaps))
            test = check or _uses_terms_of(constraint)
            self.unread.append(Unread(constraint, reason, test, check is not None))
            self._gaps.clear()

    def naming(self, atom: AtomicFormula) -> AtomicFormula:
        self.named[atom.predicate] = None
        return atom

    def know(self, kind: PredicateKind, term: object) -> None:
        """A goal may name it, whether or not any constraint about it is read."""
        if isinstance(term, URIRef) and not is_built_in(term):
            self.named[Predicate(kind, str(term))] = None

    def skip(self, reason: str, positive: bool) -> Formula:
        """Stand in for a part of the constraint being read."""
        self._gaps.append(reason)
        return unknown(positive)

    @contextmanager
    def reading(self, triples: Iterable[Triple]) -> Iterator[None]:
        """Name the statement in any complaint about it."""
        try:
            yield
        except _MALFORMED as error:
            circular = isinstance(error, RecursionError)
            cause = str(getattr(error, "message", error))
            cause = "it is circular or nested too deeply" if circular else cause
            stated = list(triples)
            statement = turtle_text(stated, self.prefixes)
            problem = StatementError(self.name, f"cannot read `{statement[:300]}`: {cause}")
            problem.about = next((self.show(s) for s, *_ in stated if isinstance(s, URIRef)), None)
            raise problem from None

    def show(self, node: Node) -> str:
        return self.prefixes.show(node)

    def constant(self, node: Node) -> Node:
        return self._spellings.setdefault(canonical(node), node)

    def asked_for(self, leaf: Leaf) -> Node:
        """A query's constant. rdflib respells the literals of a graph that it parses."""
        node = node_of(leaf)
        if canonical(node) not in self._spellings:
            node = self._spellings.get(canonical(from_text(xsd.rdflib_text(leaf))), node)
        return self.constant(node)

    def one(self, subject: Node, predicate: Node) -> Node:
        values = list(self.graph.objects(subject, predicate))
        if len(values) != 1:
            raise MalformedError(f"it needs exactly one {self.show(predicate)}")
        return values[0]

    def is_true(self, subject: Node, predicate: Node) -> bool:
        values = self.graph.objects(subject, predicate)
        return any(xsd.is_true(to_text(value)) for value in values)

    def items(self, head: Node) -> list[Node]:
        return list_members(self.graph, head)

    def whole_number(self, node: Node) -> int:
        if (count := count_of(node)) is None:
            raise MalformedError(f"{self.show(node)} is not a whole number of zero or more")
        return count

    def at_least(self, count: int, variable: Variable, part: Formula, positive: bool) -> Formula:
        if count > MAX_COUNT + (not positive):
            return self.skip(f"it counts beyond {MAX_COUNT:,}", positive)
        return exists([variable], part, count)

    def one_of(self, term: Term, values: Iterable[Node]) -> Formula:
        return any_of(*(Equal(term, self.constant(value)) for value in values))

    def has_datatype(self, term: Term, facet: str, datatype: Node) -> Formula:
        if datatype == XSD.boolean:
            return self.one_of(term, (Literal(True), Literal(False)))
        test = LITERAL if datatype == RDFS.Literal else ValueTest(facet, str(datatype))
        return Passes(test, term)

    def within(self, term: Term, comparison: str, bound: Node, positive: bool) -> Formula:
        number = number_of(bound)
        if number is None or abs(number) >= BEYOND_BOUNDS:
            return self.skip("only bounds that are numbers are read", positive)
        return Passes(ValueTest(comparison, number), term)

    def with_blanks(self, *triples: Triple) -> list[Triple]:
        """`triples`, and all that is said of the blank nodes and lists that they lead to."""
        found = list(triples)
        seen: set[Node] = set()
        for _, _, node in found:  # grows as it is walked
            if isinstance(node, BNode) and node not in seen:
                seen.add(node)
                found += self.graph.triples((node, None, None))
        return found

    def properties(self) -> list[URIRef]:
        return [URIRef(name) for kind, name in self.predicates if kind == "property"]


def is_built_in(node: Node) -> bool:
    return str(node).startswith(BUILT_IN)


def _uses_terms_of(constraint: Constraint) -> Check:
    """A cautious check: data that has none of a constraint's terms is taken to satisfy it."""
    subject, predicate, _ = constraint.triples[0]
    terms = {node for s, _, o in constraint.triples for node in (s, o) if isinstance(node, URIRef)}
    if isinstance(subject, URIRef) and predicate in (RDFS.subClassOf, RDFS.domain, RDFS.range):
        terms = {subject}
    own = {term for term in terms if not is_built_in(term)}
    return lambda witness, _: not own or any(not own.isdisjoint(triple) for triple in witness)
