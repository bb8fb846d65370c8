"""The part of a shapes graph, and of its ontology, that some data can reach."""

import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyshacl.errors import ReportableRuntimeError
from rdflib import RDF, RDFS, SH, Graph, URIRef
from rdflib.term import Node

from sln_rdf.engine.keys import among, distinct
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.errors import SLNError
from sln_rdf.ignored import user_stack_level
from sln_rdf.remote import Endpoint
from sln_rdf.syntax.shacl import ShapesGraph, tree
from sln_rdf.syntax.shacl.prebinding import THIS, parse_shape_query
from sln_rdf.syntax.terms import Iri, node_of
from sln_rdf.terms import Prefixes
from sln_rdf.terms.graphs import reader_of
from sln_rdf.terms.view import Triple
from sln_rdf.validation.data import DataView
from sln_rdf.validation.endpoint.survey import Survey
from sln_rdf.validation.evaluation import Evaluation
from sln_rdf.validation.inputs import Inputs, read_inputs
from sln_rdf.validation.judging import focus_nodes, judge
from sln_rdf.validation.native import start
from sln_rdf.validation.notices import warn_of_unused_shapes
from sln_rdf.validation.numbering import keys_of, numbered, rows_of
from sln_rdf.validation.ontology_excerpts import joined, mixed_in, needed_part, part_near
from sln_rdf.validation.options import Options
from sln_rdf.validation.report import ValidationReport
from sln_rdf.validation.rules import apply_rules
from sln_rdf.validation.smaller_shapes import SmallerShapes

_ANYTHING = URIRef("urn:x-sln-rdf:anything")
#: Under inference, data that has one of these may give any node any class or link.
_AXIOMS = RDFS.subPropertyOf, RDFS.domain, RDFS.range
_ADVANCED = SH.rule, SH.target, SH.expression
_QUERIES = SH.select, SH.ask, SH.construct


class OntologyNeededWarning(UserWarning):
    """An extract serves as the shapes, but not as the ontology."""


class _Extraction(NamedTuple):
    graph: Graph
    #: Whether the extract can stand in for the ontology too.
    holds_ontology: bool


def extract_shapes(
    shapes: Any,
    data: Any = None,
    ont_graph: Any = None,
    *,
    classes: Iterable[URIRef] = (),
    properties: Iterable[URIRef] = (),
    advanced: bool = True,
    iterate_rules: bool = False,
    inference: str | None = None,
    background: Any = None,
) -> Graph:
    """A smaller shapes graph with which a validator writes the same report on `data`.

    The arguments are graphs or files, and `data` may be an `Endpoint`. In place of data, `classes`
    and `properties` name the vocabulary that it will use. The extract also holds what the report
    needs of `ont_graph`, and serves with or without SHACL's advanced features unless `advanced`
    is false. It serves for `iterate_rules`, `inference` and `background` as they are given here,
    and holds nothing of the background.

    It keeps the shapes that have a focus node, with their nested and sibling shapes, prefixes,
    components, functions and target types. It keeps the rules that add something on our engine,
    and writes their order down with `sh:order`. A query that reads `$shapesGraph` keeps the whole
    shapes graph. We validate with the extract to see that it can stand in for the ontology, and
    warn in the rare case that it cannot.

    An extract for a vocabulary is larger: a rule that may add any type keeps every shape. Name
    `rdfs:subClassOf` as a property if the data has a hierarchy of its own. A term that occurs in
    neither the shapes nor the ontology gets a warning.
    """
    classes, properties = list(classes), list(properties)
    if (data is None) != bool(classes or properties):
        raise SLNError("extraction needs either data, or the classes and properties it will use")
    is_local = not (data is None or isinstance(data, Endpoint))
    inputs = read_inputs(data if is_local else Graph(), shapes, ont_graph, background, {})
    options = Options(advanced=advanced, iterate_rules=iterate_rules, inference=inference)
    if is_local:
        found = _for_data(inputs, options)
    elif data is None:
        found = _for_vocabulary(inputs, options, classes, properties)
    else:
        found = _for_endpoint(inputs, options, data)
    if not found.holds_ontology:
        cause = "the extract cannot stand in for the ontology: pass both"
        warnings.warn(cause, OntologyNeededWarning, stacklevel=2)
    return found.graph


def _for_data(inputs: Inputs, options: Options) -> _Extraction:
    first = start(inputs, options)
    outcomes = [apply_rules(evaluation) for evaluation in _modes(first)]
    roots = [shape for outcome in outcomes for shape in focus_nodes(outcome.evaluation)]
    small = SmallerShapes(outcomes[-1].evaluation, roots, outcomes[-1].fired)
    warn_of_unused_shapes(first.shapes)
    if inputs.ontology is None:
        return _Extraction(small.graph, True)
    reports = [_judged(outcome.evaluation) for outcome in outcomes]
    wanted, everything = list(map(_gist, reports)), mixed_in(inputs.ontology, small.graph)
    needed = needed_part(everything, small)
    seeds = _seeds(inputs.data, outcomes[-1].evaluation, reports)
    for part in (part_near(needed, seeds, small), needed, everything):
        whole = joined(small.graph, part)
        trial = start(replace(inputs, shapes=whole, ontology=whole), first.options)
        trial = trial.on(replace(trial.data, namespaces=first.data.namespaces))
        found = [_gist(_judged(apply_rules(mode).evaluation)) for mode in _modes(trial)]
        if [found[0], found[-1]] == [wanted[0], wanted[-1]]:
            return _Extraction(_with_prefixes(whole, inputs.ontology), True)
    return _Extraction(small.graph, False)


def _modes(evaluation: Evaluation) -> list[Evaluation]:
    """Without the advanced features too, if that makes a difference."""
    shapes = evaluation.shapes
    if not (shapes.advanced and (shapes.functions or any(map(shapes.subjects, _ADVANCED)))):
        return [evaluation]
    options = replace(evaluation.options, advanced=False)
    return [Evaluation(ShapesGraph(shapes.graph), evaluation.data, options), evaluation]


def _judged(evaluation: Evaluation) -> ValidationReport | ReportableRuntimeError:
    try:
        return judge(evaluation)
    except ReportableRuntimeError as error:
        return error


def _gist(report: ValidationReport | ReportableRuntimeError) -> object:
    """What a validation comes to, in a form that the order of a set does not change."""
    if isinstance(report, ReportableRuntimeError):
        return type(report)
    return sorted("".join(sorted(line)) for line in report.to_text().splitlines())


def _seeds(
    data: Graph, evaluation: Evaluation, reports: list[ValidationReport | ReportableRuntimeError]
) -> set[Node]:
    """The terms of the data, what is added of them, and the nodes that results name."""
    view = numbered(data)
    seeds = set(view.terms.decode(distinct([rows_of(view.facts).ravel()])))
    terms, added = evaluation.data.terms, rows_of(evaluation.data.added)
    own = among(added[:, 0], np.sort(evaluation.data.numbers(tuple(seeds))))
    found = [part for r in reports if isinstance(r, ValidationReport) for part in r.findings]
    named = distinct(
        [added[own].ravel(), *(ids for f in found for ids in (f.origin, f.focus, f.value))]
    )
    return seeds | set(terms.decode(named[named != UNBOUND]))


def _with_prefixes(graph: Graph, ontology: Graph) -> Graph:
    for prefix, namespace in ontology.namespaces():
        graph.bind(prefix, namespace, override=False)
    return graph


def _for_endpoint(inputs: Inputs, options: Options, endpoint: Endpoint) -> _Extraction:
    survey = Survey.of(endpoint)
    sample = _sample(survey.classes, survey.properties - {RDFS.subClassOf})
    sample += survey.hierarchy
    return _for_sample(replace(inputs, data=sample), options)


def _for_vocabulary(
    inputs: Inputs, options: Options, classes: list[URIRef], properties: list[URIRef]
) -> _Extraction:
    _warn_of_unknown([*classes, *properties], inputs)
    return _for_sample(replace(inputs, data=_sample(classes, properties)), options)


def _sample(classes: Iterable[Node], properties: Iterable[Node]) -> Graph:
    """One node with every class and every link reaches whatever data in this vocabulary can."""
    sample = Graph(bind_namespaces="none")
    sample += [(_ANYTHING, RDF.type, class_) for class_ in classes]
    sample += [(_ANYTHING, property_, _ANYTHING) for property_ in properties]
    return sample


def _warn_of_unknown(terms: list[URIRef], inputs: Inputs) -> None:
    """Data may use a term that no shape names, but a slip of the pen is likelier."""
    assert inputs.shapes is not None
    graphs = [g for g in (inputs.shapes, inputs.ontology, inputs.background) if g is not None]
    shapes = ShapesGraph(inputs.shapes)
    queries = [str(text) for form in _QUERIES for text in shapes.objects(None, form)]
    for term in terms:
        places = (term, None, None), (None, term, None), (None, None, term)
        is_named = any(True for g in graphs for place in places for _ in reader_of(g)(place))
        name = re.split("[/#:]", term)[-1]
        if not (is_named or any(name in text for text in queries)):
            shown = Prefixes(inputs.shapes.namespaces()).show(term)
            cause = f"{shown} occurs in neither the shapes nor the ontology"
            warnings.warn(cause, stacklevel=user_stack_level())


def _for_sample(inputs: Inputs, options: Options) -> _Extraction:
    evaluation = start(replace(inputs, from_files=False), options)
    infers, shapes = evaluation.options.infers, evaluation.shapes
    if infers and evaluation.options.inference != "rdfs":
        raise SLNError("without data, extraction can allow for rdfs inference only")
    roots, data = _reached(shapes, evaluation.data)
    wild = (RDFS.subClassOf, *(_AXIOMS if infers else ()))
    if any(True for p in wild for _ in data.view.triples((_ANYTHING, p, _ANYTHING))):
        roots = list(shapes.targets)  # anything can become anything
    rules = [(shape, rule.node) for shape in roots for rule in shapes.rules(shape)]
    small = SmallerShapes(evaluation.on(data), roots, rules)
    warn_of_unused_shapes(shapes)
    if inputs.ontology is None:
        return _Extraction(small.graph, True)
    everything = mixed_in(inputs.ontology, small.graph)
    # Used as the ontology, the extract would add its own RDFS and OWL statements to the data.
    given = reader_of(inputs.ontology)
    is_clean = all(any(True for _ in given(triple)) for triple in mixed_in(small.graph))
    whole = joined(small.graph, everything if infers else needed_part(everything, small))
    return _Extraction(_with_prefixes(whole, inputs.ontology), is_clean)


def _reached(shapes: ShapesGraph, data: DataView) -> tuple[list[Node], DataView]:
    """The shapes that may have focus nodes, and the sample with all that their rules may add."""
    roots: dict[Node, None] = {}
    while new := [
        shape
        for shape, targets in shapes.targets.items()
        if shape not in roots and (targets.custom or len(data.targeted(targets)))
    ]:
        roots.update(dict.fromkeys(new))
        added = (
            t for shape in new for rule in shapes.rules(shape) for t in _may_add(shapes, rule, data)
        )
        data = data.plus(keys_of(added, data.terms))
    return list(roots), data


def _may_add(shapes: ShapesGraph, rule: tree.ShapeRule, data: DataView) -> Iterator[Triple]:
    """A triple for each class and property that the rule may bring in."""
    heads: list[list[Node | None]]
    if isinstance(body := rule.body, tree.TripleTemplate):
        parts = body.predicate, body.object
        heads = [[p.term if isinstance(p, tree.ConstantExpression) else None for p in parts]]
    else:
        parse = partial(
            parse_shape_query, shapes, rule.node, given=[THIS], namespaces=data.namespaces
        )
        templates = (triple for query in body for triple in parse(query).template)
        heads = [
            [node_of(t) if isinstance(t, Iri) else None for t in triple[1:]] for triple in templates
        ]
    for predicate, value in heads:
        if predicate == RDF.type and value is not None:
            yield _ANYTHING, RDF.type, value
        elif predicate is None or predicate == RDF.type:
            yield _ANYTHING, RDFS.subClassOf, _ANYTHING
        else:
            yield _ANYTHING, predicate, _ANYTHING
