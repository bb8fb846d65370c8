"""SHACL rules, each for all its focus nodes: https://www.w3.org/TR/shacl-af/#rules-execution

Shapes and their rules run by `sh:order`, and then as the shapes graph has them. Each rule sees what
those before it added, even at the same order: rule sets such as Brick's and 223P's rely on that.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pyshacl.errors import ReportableRuntimeError
from rdflib import RDF, SH
from rdflib.term import Node

from sln_rdf.engine.keys import Ints, distinct, group_by, pack
from sln_rdf.syntax.shacl import ShapesGraph, tree
from sln_rdf.syntax.shacl.prebinding import THIS
from sln_rdf.terms.text import IRI
from sln_rdf.validation.evaluation import Evaluation
from sln_rdf.validation.findings import Conformance
from sln_rdf.validation.node_expressions import combinations, evaluate
from sln_rdf.validation.prebound import queries_of

#: How many rounds of one shape's rules may make new terms. Rounds that make none come to an end.
MAX_INVENTIVE_ROUNDS = 100
#: How many terms those may make after the third, beyond one for each triple. Rules that double
#: them at each round would fill the memory long before the last.
MAX_LATE_TERMS = 1_000_000


class RuleOutcome(NamedTuple):
    #: On the data with what the rules added.
    evaluation: Evaluation
    #: The shapes and rules that added a triple, in the order in which they first did.
    fired: list[tuple[Node, Node]]


def apply_rules(evaluation: Evaluation) -> RuleOutcome:
    """With `iterate_rules`, the rules of each shape are repeated until they add nothing."""
    shapes, terms = evaluation.shapes, evaluation.data.terms
    fired: dict[tuple[Node, Node], None] = {}
    _check_types(shapes)
    for shape in shapes.with_rules:
        inventive, late_terms, given = 0, 0, evaluation.data.view.facts
        while len(focus := evaluation.focus(shape)):
            start, known = evaluation, len(terms)
            for rule in shapes.rules(shape):
                before, evaluation = evaluation, _apply(evaluation, shape, rule, focus)
                if evaluation is not before:
                    fired[shape, rule.node] = None
                    focus = evaluation.focus(shape)
            if evaluation is start or not evaluation.options.iterate_rules:
                break
            evaluation.budget.hold(sum(map(len, evaluation.data.added.values())))
            inventive += len(terms) > known
            late_terms += len(terms) - known if inventive > 3 else 0
            if inventive >= MAX_INVENTIVE_ROUNDS:
                raise _endless(shapes, shape, str(MAX_INVENTIVE_ROUNDS))
            if late_terms and late_terms > MAX_LATE_TERMS + sum(map(len, given.values())):
                raise _endless(shapes, shape, f"{MAX_LATE_TERMS:,} new terms")
    return RuleOutcome(evaluation, list(fired))


def _endless(shapes: ShapesGraph, shape: Node, limit: str) -> ReportableRuntimeError:
    """It opens with pySHACL's words."""
    return ReportableRuntimeError(
        f"SHACL Shape Rule iteration exceeded iteration limit of {limit}.\n"
        f"The rules of {shapes.name(shape)} keep making new nodes or values."
    )


def _check_types(shapes: ShapesGraph) -> None:
    """A rule of an unknown type is an error even if its shape has no focus node."""
    if shapes.with_rules:
        typed = {
            r for kind in (SH.TripleRule, SH.SPARQLRule) for r in shapes.subjects(RDF.type, kind)
        }
        for shape, _, rule in shapes.triples((None, SH.rule, None)):
            if rule not in typed:
                shapes.rules(shape)


def _apply(evaluation: Evaluation, shape: Node, rule: tree.ShapeRule, focus: Ints) -> Evaluation:
    for condition in rule.conditions:
        focus = focus[evaluation.conforms(condition, focus)]
    if not len(focus):
        return evaluation
    parts: dict[int, list[Ints]] = {}
    for predicate, keys in inferences(evaluation, shape, rule, focus):
        parts.setdefault(predicate, []).append(keys)
    return evaluation.on(evaluation.data.plus({p: distinct(keys) for p, keys in parts.items()}))


def inferences(
    context: Conformance, shape: Node, rule: tree.ShapeRule, focus: Ints
) -> Iterator[tuple[int, Ints]]:
    """Predicates with keys in any order, for sorted nodes that meet the rule's conditions."""
    if isinstance(body := rule.body, tree.TripleTemplate):
        expressions = body.subject, body.predicate, body.object
        _, columns = combinations(
            context, [evaluate(context, e, focus) for e in expressions], focus
        )
        yield from _by_predicate(context, *columns)
        return
    for source in body:
        query = queries_of(context).query(shape, source, (THIS,))
        yield from _by_predicate(context, *query.construct(context, focus).T)


def _by_predicate(
    context: Conformance, subjects: Ints, predicates: Ints, objects: Ints
) -> Iterator[tuple[int, Ints]]:
    """What is no RDF triple is left out, as CONSTRUCT leaves it."""
    terms = context.data.terms
    legal = np.flatnonzero(~terms.is_literal(subjects))
    keys = pack(subjects[legal], objects[legal])
    for predicate, rows in group_by(predicates[legal]):
        if terms.kind(predicate) == IRI:
            yield predicate, keys[rows]
