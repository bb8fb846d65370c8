"""The meaning of a program: its least model, with steps, explanations and queries."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike

from rdflib import Graph
from rdflib.term import IdentifiedNode

from sln_rdf.errors import InputError, SLNError
from sln_rdf.programs.clauses import Clause, Program
from sln_rdf.programs.fixpoint import Origin, Outcome, fixpoint, instance
from sln_rdf.programs.index import ElementIndex
from sln_rdf.programs.limits import Limits, WorkCounter
from sln_rdf.programs.matching import Matcher
from sln_rdf.programs.records import to_elements
from sln_rdf.programs.rewriting import rewritten
from sln_rdf.programs.specialisation import (
    Binding,
    Specialisation,
    as_specialisation,
    binding_order,
)
from sln_rdf.programs.terms import Term, TermError, check_element
from sln_rdf.programs.triples import Converter, resource_of
from sln_rdf.programs.writing import XMLWriter


def least_model(
    program: Program, facts: Graph | Iterable[Term] = (), *, limits: Limits | None = None
) -> Model:
    """The least fixpoint of T_P for the program and further `facts`, a graph or ground elements.

    The quickest clauses have one T-variable around both the old part and the new, and no other
    variable. Raises LimitError, naming a clause, rather than return part of a model.
    """
    return _run(fixpoint, program, facts, limits)


def rewrite(
    program: Program, facts: Graph | Iterable[Term] = (), *, limits: Limits | None = None
) -> Model:
    """The final records, when each clause in turn replaces all its matches until none is left.

    A clause rewrites the record that its head takes P- or T-variables from, or else that of its
    first atom. Its other atoms only look things up. Raises LimitError if this does not end.
    """
    return _run(rewritten, program, facts, limits)


def _run(
    evaluate: Callable[[Sequence[Clause], dict[Term, Origin], Limits], Outcome],
    program: Program,
    facts: Graph | Iterable[Term],
    limits: Limits | None,
) -> Model:
    if not isinstance(program, Program):
        raise SLNError("this takes a Program first: call read_program or parse_program")
    if isinstance(facts, str | PathLike):
        raise SLNError("the facts are a graph or elements: parse the file into a Graph first")
    given: dict[Term, Origin] = {}
    for clause in program.clauses:
        if not clause.body:
            given.setdefault(clause.head, Origin(1, clause, ()))
    from_data = Origin(1, None, ())
    for fact in to_elements(facts) if isinstance(facts, Graph) else facts:
        check_element(fact)
        if not fact.ground:
            raise TermError("a fact cannot have variables")
        given.setdefault(fact, from_data)
    limits = limits or Limits()
    rules = [clause for clause in program.clauses if clause.body]
    bound = facts.namespaces() if isinstance(facts, Graph) else ()
    prefixes = dict(program.prefixes)
    for prefix, namespace in bound:
        prefixes.setdefault(prefix, str(namespace))
    return Model(evaluate(rules, given, limits), prefixes, limits)


@dataclass(frozen=True)
class Answer:
    """One way in which a query matches an element of the model."""

    element: Term
    specialisation: Specialisation

    @property
    def resource(self) -> IdentifiedNode | None:
        """The resource that the element describes, if it names exactly one at its top."""
        return resource_of(self.element)

    @property
    def bindings(self) -> dict[str, Binding]:
        """The value of each variable, by its name, such as "CVAR:X"."""
        return {variable.name: value for variable, value in self.specialisation.steps}


@dataclass(frozen=True)
class Derivation:
    """Why an element is in the model. `clause` is None for a fact that came with the data."""

    element: Term
    step: int
    clause: Clause | None
    _model: Model = field(repr=False)

    @property
    def premises(self) -> tuple[Derivation, ...]:
        """One for each atom of the clause's body, in order, all from earlier steps.

        After `rewrite`: the version that was replaced, and then the records that were looked up.
        """
        model = self._model
        return tuple(map(model._derivation, model._origins[self.element].premises))

    @cached_property
    def specialisation(self) -> Specialisation:
        """What turns the clause's head into the element and its body into the premises."""
        if self.clause is None:
            return Specialisation()
        if self._model.is_rewritten:
            raise SLNError("a step of rewriting applies many specialisations: `match` lists them")
        premises = [premise.element for premise in self.premises]
        return as_specialisation(instance(self.clause, self.element, premises, self._model._limits))

    def __str__(self) -> str:
        return "\n".join(describe(support([self]), self._model.prefixes))


class Model:
    """The elements that a program means, in the order they were derived. See `least_model`.

    `steps[n]` holds what T_P adds the (n + 1)th time it is applied, so `steps[0]` is the facts.
    After `rewrite` the elements are the final records, and a step holds the versions that one
    clause made in one turn.
    """

    def __init__(self, found: Outcome, prefixes: Mapping[str, str], limits: Limits) -> None:
        self.steps = tuple(found.steps)
        self.prefixes = prefixes
        self.is_rewritten = found.final is not None
        self._origins = found.origins
        self._elements = found.origins if found.final is None else dict.fromkeys(found.final)
        self._limits = limits

    def __iter__(self) -> Iterator[Term]:
        return iter(self._elements)

    def __len__(self) -> int:
        return len(self._elements)

    def __contains__(self, element: object) -> bool:
        return element in self._elements

    def __repr__(self) -> str:
        return f"<Model: {len(self):,} elements in {len(self.steps):,} steps>"

    def explain(self, element: Term) -> Derivation | None:
        """A shortest derivation of the element, or None if it is not in the model."""
        return self._derivation(element) if element in self else None

    def _derivation(self, element: Term) -> Derivation:
        origin = self._origins[element]
        return Derivation(element, origin.step, origin.clause, self)

    def query(self, query: Term) -> list[Answer]:
        """Every element that the query can be specialised to, once for each way."""
        check_element(query)
        budget = WorkCounter(self._limits.work, len(self), "the query")
        matcher = Matcher([query], budget)
        index = ElementIndex()
        probe = index.probe(query, set())
        index.extend(self)
        answers = []
        for number in index.candidates(probe, {}, range(len(self))):
            element = index.elements[number]
            budget.start_match()
            found = [as_specialisation(bindings) for bindings in matcher.matches(0, element, {})]
            if len(found) > 1:
                found.sort(key=lambda one: [binding_order(value) for _, value in one.steps])
            answers += [Answer(element, specialisation) for specialisation in found]
        return answers

    def to_graph(self, elements: Iterable[Term] | None = None) -> Graph:
        """The triples of all the model's elements, or of those given.

        Raises InputError, naming the clause, for an element that is not RDF.
        """
        graph, converter = Graph(), Converter()
        for prefix, namespace in self.prefixes.items():
            graph.bind(prefix, namespace)
        for element in self if elements is None else elements:
            try:
                graph += converter.triples(element)
            except TermError as error:
                origin = self._origins.get(element)
                source = origin.clause if origin and origin.clause else "the data"
                raise InputError(source, f"an element has no triples: {error}") from None
        return graph


def support(derivations: Iterable[Derivation]) -> list[Derivation]:
    """The derivations and all that they rest on, each once, earliest step first."""
    found: dict[Term, Derivation] = {}
    pending = list(derivations)
    for derivation in pending:  # grows as it is read
        if derivation.element not in found:
            found[derivation.element] = derivation
            pending += derivation.premises
    return sorted(found.values(), key=lambda derivation: derivation.step)


def describe(derivations: list[Derivation], prefixes: Mapping[str, str]) -> Iterator[str]:
    """Lines for people to read: the elements step by step, numbered, each with its reason."""
    writer = XMLWriter(prefixes, strict=False)
    numbers = {derivation.element: n for n, derivation in enumerate(derivations, 1)}
    step = 0
    for derivation in derivations:
        if derivation.step != step:
            step = derivation.step
            yield f"step {step}"
        reason = "in the data" if derivation.clause is None else f"by {derivation.clause}"
        if used := ", ".join(f"#{numbers[premise.element]}" for premise in derivation.premises):
            reason += f" from {used}"
        yield f"  #{numbers[derivation.element]} {reason}"
        yield from writer.lines(derivation.element, "    ")
