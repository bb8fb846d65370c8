"""What a schema's domains and ranges say of the ends of its links. No rule is gated by them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from rdflib import OWL, Graph, URIRef
from rdflib.term import Node

from sln_rdf.ignored import warn_ignored
from sln_rdf.schema.classes import ANY_VALUE, NO_VALUE, ClassAxioms, Exclusion
from sln_rdf.schema.rule import Step
from sln_rdf.schema.source import Source
from sln_rdf.syntax.owl import tree
from sln_rdf.syntax.owl.axioms import read_axioms
from sln_rdf.syntax.owl.expressions import ExpressionReader
from sln_rdf.syntax.owl.spelling import AxiomError
from sln_rdf.syntax.owl.tree import Axiom, ClassExpression
from sln_rdf.terms import Prefixes


class EndType(NamedTuple):
    """Whatever `step` starts from is in `class_`. A step that runs backward starts in the range."""

    step: Step
    class_: ClassExpression
    #: By their kind, the values of a datatype property are literals, and subjects never are.
    stated_by: Literal["axiom", "type pairs", "kind"]


class Domains:
    def __init__(
        self,
        sources: Sequence[Source],
        type_pairs: Iterable[tuple[Node, Node, Node]],
        subtypes: Iterable[tuple[Node, Node]],
        prefixes: Prefixes,
    ) -> None:
        axioms = [axiom for source in sources for axiom in _axioms(source, prefixes)]
        axioms += (tree.SubClassOf(*map(as_class, pair)) for pair in sorted(subtypes))
        self.classes = ClassAxioms(dict.fromkeys(axioms))
        self._starts: dict[Step, dict[EndType, None]] = defaultdict(dict)
        for axiom in axioms:
            match axiom:
                case tree.PropertyDomain(property_, class_):
                    self._add(EndType(Step(*tree.direction_of(property_)), class_, "axiom"))
                case tree.PropertyRange(property_, class_):
                    step = Step(*tree.direction_of(property_)).turned()
                    self._add(EndType(step, class_, "axiom"))
                case tree.PropertyCharacteristic(URIRef() as property_, OWL.DatatypeProperty):
                    self._add(EndType(Step(property_, True), ANY_VALUE, "kind"))
                case tree.PropertyCharacteristic(URIRef() as property_, OWL.ObjectProperty):
                    self._add(EndType(Step(property_, True), NO_VALUE, "kind"))
        paired: dict[Step, dict[ClassExpression, None]] = defaultdict(dict)
        for start, link_type, end in sorted(type_pairs):
            paired[Step(link_type)][as_class(start)] = None
            paired[Step(link_type, True)][as_class(end)] = None
        for step, (one, *others) in paired.items():
            self._add(EndType(step, tree.UnionOf((one, *others)) if others else one, "type pairs"))

    def _add(self, end: EndType) -> None:
        self._starts[end.step][end] = None

    def at_start(self, steps: Iterable[Step]) -> list[EndType]:
        """All that is said of where these steps start."""
        steps = list(steps)
        stated = [end for step in steps for end in self._starts.get(step, ())]
        return stated + [EndType(step, NO_VALUE, "kind") for step in steps if not step.backward]

    def clash(self, ends: Sequence[EndType]) -> tuple[list[EndType], list[Exclusion]]:
        """Some of `ends` that no resource meets, with none to spare, and why. Early ones stay."""

        def why(some: Iterable[EndType]) -> list[Exclusion]:
            return self.classes.clash(end.class_ for end in some)

        if not why(needed := list(dict.fromkeys(ends))):
            return [], []
        for end in needed[::-1]:
            if why(fewer := [other for other in needed if other != end]):
                needed = fewer
        return needed, why(needed)

    def admits(self, start: Node, step: Step, end: Node) -> bool:
        """Whether the two classes lie in the domain and range at the ends of the step."""
        return all(
            self.classes.is_within(as_class(class_), stated.class_)
            for class_, way in ((start, step), (end, step.turned()))
            for stated in self.at_start([way])
            if stated.stated_by == "axiom"
        )


def as_class(resource_type: Node) -> ClassExpression:
    return (
        resource_type if isinstance(resource_type, URIRef) else tree.AnonymousClass(resource_type)
    )


def _axioms(source: Source, prefixes: Prefixes) -> Iterator[Axiom]:
    """In a fixed order, so that the same clash is found each time."""
    graph = Graph(bind_namespaces="none")
    subclasses = (s.triples for s in source.statements if s.items[0][0] == "subtypes")
    for triples in (*source.descriptions.values(), *subclasses, source.rest):
        graph += triples
    stated = sorted(read_axioms(ExpressionReader(graph, prefixes)), key=lambda s: repr(s.axiom))
    if malformed := [s for s in stated if isinstance(s.axiom, AxiomError)]:
        lines = (f"{prefixes.show_triple(triple[:2])} ({why})" for triple, why in malformed)
        warn_ignored("axioms that cannot be read, and were left out of the analysis", lines)
    return (axiom for _, axiom in stated if not isinstance(axiom, AxiomError))
