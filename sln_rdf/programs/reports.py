"""A model, its steps and the answers to a query, as the command prints them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import cast

from rdflib import RDF, BNode, Graph, Literal, Namespace
from rdflib.term import Node

from sln_rdf.programs.clauses import Program
from sln_rdf.programs.model import Answer, Derivation, Model, support
from sln_rdf.programs.records import RESOURCE
from sln_rdf.programs.specialisation import Binding
from sln_rdf.programs.terms import KINDS, Pair, Term, subterms
from sln_rdf.programs.writing import XMLWriter, to_json, to_xml

# The vocabulary in which the W3C's SPARQL tests write solutions as triples.
RS = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/result-set#")
_PARTS = "parts"
_TYPE = str(RDF.type)


@dataclass(frozen=True)
class ModelReport:
    """The whole model or, if there was a query, its answers."""

    model: Model
    answers: list[Answer] | None

    def xml(self) -> str:
        if self.answers is None:
            return _model_xml(self.model)
        return _answers_xml(self.model, self.answers)

    def graph(self) -> Graph:
        if self.answers is None:
            return self.model.to_graph()
        return _answers_graph(self.model, self.answers)

    def json(self, trace: list[Derivation] | None) -> dict[str, object]:
        result: dict[str, object]
        if self.answers is None:
            result = {"elements": [to_json(element) for element in self.model]}
        else:
            result = {"answers": _answers_json(self.answers)}
        return result if trace is None else {**result, "trace": _trace_json(trace)}

    def trace(self, *, everything: bool) -> list[Derivation]:
        """The derivations of all elements, or of only those that the answers rest on."""
        shown: Iterable[Term] = self.model
        if self.answers is not None and not everything:
            shown = [answer.element for answer in self.answers]
        return support(filter(None, map(self.model.explain, shown)))

    def summary(self) -> str:
        steps = self.model.steps
        facts = len(steps[0]) if steps else 0
        text = f"{_count(facts, 'fact')}, {len(self.model) - facts:,} derived"
        if self.model.is_rewritten:
            changed = sum(fact not in self.model for step in steps[:1] for fact in step)
            text = f"{_count(facts, 'fact')}, {changed:,} rewritten"
        text += f" in {_count(len(steps), 'step')}"
        return text if self.answers is None else f"{text}; {_count(len(self.answers), 'answer')}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _model_xml(model: Model) -> str:
    """A program of facts alone, which can be read again."""
    writer = XMLWriter(model.prefixes)
    lines = (line for element in model for line in writer.lines(element, "  "))
    return writer.document("program", lines)


def _answers_xml(model: Model, answers: list[Answer]) -> str:
    writer = XMLWriter(model.prefixes)

    def lines(answer: Answer) -> Iterator[str]:
        resource = _resource(answer)
        yield f"  <answer resource={writer.attribute(resource)}>" if resource else "  <answer>"
        for name, value in answer.bindings.items():
            opening, shown = f"    <binding variable={writer.attribute(name)}>", _shown(value)
            if isinstance(shown, str):
                yield f"{opening}{writer.text(shown)}</binding>"
            else:
                yield from (opening, *writer.lines(shown, "      "), "    </binding>")
        yield from writer.lines(answer.element, "    ")
        yield "  </answer>"

    return writer.document("answers", (line for answer in answers for line in lines(answer)))


def _answers_graph(model: Model, answers: list[Answer]) -> Graph:
    """The triples of the matching elements, and one rs:solution for each answer."""
    graph = model.to_graph(dict.fromkeys(answer.element for answer in answers))
    graph.bind("rs", RS)
    results = BNode()
    graph.add((results, RDF.type, RS.ResultSet))
    for answer in answers:
        values: dict[str, Node] = {"resource": answer.resource} if answer.resource else {}
        for name, value in answer.bindings.items():
            shown = _shown(value)
            text = shown if isinstance(shown, str) else to_xml(shown, prefixes=model.prefixes)
            values[name] = Literal(text)
        solution = BNode()
        graph.add((results, RS.solution, solution))
        for name, node in values.items():
            binding = BNode()
            graph.add((solution, RS.binding, binding))
            graph.add((binding, RS.variable, Literal(name)))
            graph.add((binding, RS.value, node))
    return graph


def _answers_json(answers: list[Answer]) -> list[dict[str, object]]:
    def value_json(value: Binding) -> object:
        shown = _shown(value)
        return shown if isinstance(shown, str) else to_json(shown)

    return [
        {
            "resource": _resource(answer),
            "bindings": {name: value_json(value) for name, value in answer.bindings.items()},
            "element": to_json(answer.element),
        }
        for answer in answers
    ]


def _trace_json(derivations: list[Derivation]) -> list[dict[str, object]]:
    numbers = {derivation.element: n for n, derivation in enumerate(derivations, 1)}
    return [
        {
            "number": numbers[derivation.element],
            "step": derivation.step,
            "clause": (c := derivation.clause) and {"name": c.name, "line": c.line},
            "premises": [numbers[premise.element] for premise in derivation.premises],
            "element": to_json(derivation.element),
        }
        for derivation in derivations
    ]


def hints(program: Program, model: Model, unanswered: Term | None = None) -> Iterator[str]:
    """Likely slips. A tag that a pattern asks for and nothing has is mostly a wrong namespace."""
    if model.prefixes.keys() & KINDS:  # a program's own prefixes leave these out
        yield "a data file has variables, which mean nothing there. Give a query with --query."
    # A clause may have matched a version that it has since replaced.
    versions = chain.from_iterable(model.steps)
    yield from _missing_tags([(clause, clause.body) for clause in program.clauses], versions)
    yield from _missing_tags([("the query", [unanswered] if unanswered else [])], model)


def _missing_tags(
    patterns: list[tuple[object, Iterable[Term]]], elements: Iterable[Term]
) -> Iterator[str]:
    missing = {tag for _, atoms in patterns for tag in _tags(atoms)}
    classes = set()
    for element in elements:
        if not missing:
            return
        for term in subterms(element):
            missing.discard(cast(str, term.tag))
            if term.tag == _TYPE:
                classes.add(dict(term.pairs).get(RESOURCE))
    for owner, atoms in patterns:
        for tag in sorted(missing & _tags(atoms))[:1]:
            hint = f"{owner} matches nothing: no element has the tag <{tag}>."
            if tag in classes:
                hint += f' In data, a class is <rdf:type rdf:resource="{tag}"/> in rdf:Description.'
            yield hint


def _tags(atoms: Iterable[Term]) -> set[str]:
    return {term.tag for atom in atoms for term in subterms(atom) if isinstance(term.tag, str)}


def _resource(answer: Answer) -> str | None:
    resource = answer.resource
    if isinstance(resource, BNode):
        return f"_:{resource}"
    return None if resource is None else str(resource)


def _shown(value: Binding) -> str | Term:
    """A P-variable's pairs are shown as those of a term named "parts"."""
    return Term(_PARTS, cast("frozenset[Pair]", value)) if isinstance(value, frozenset) else value
