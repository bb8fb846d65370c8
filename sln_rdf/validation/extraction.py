"""The part of a shapes graph, and of its ontology, that some data can reach."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from pyshacl.errors import ReportableRuntimeError
from rdflib import OWL, RDF, RDFS, SH, BNode, Graph, URIRef
from rdflib.term import Node

from sln_rdf.engine.dependency import reachable
from sln_rdf.errors import SLNError
from sln_rdf.remote import Endpoint
from sln_rdf.terms import Prefixes
from sln_rdf.terms.view import Triple
from sln_rdf.validation.excerpt import copy_shapes, may_name, query_texts
from sln_rdf.validation.layers import Layer, copy_prefixes
from sln_rdf.validation.run import Options, Run, mixed_part
from sln_rdf.validation.sources import read_data, read_shapes_and_ontology
from sln_rdf.validation.survey import Survey

_ANYTHING = URIRef("urn:x-sln-rdf:anything")


class Extract(NamedTuple):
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
) -> Graph:
    """A smaller shapes graph with which a validator writes the same report on `data`.

    The arguments are graphs or files, and `data` may be an `Endpoint`. In place of data, `classes`
    and `properties` name the vocabulary that it will use. The extract also holds what the report
    needs of `ont_graph`, and serves with or without SHACL's advanced features unless `advanced`
    is false. It serves for `iterate_rules` and `inference` as they are given here.
    """
    shapes, ontology = read_shapes_and_ontology(shapes, ont_graph)
    if not (data is None or isinstance(data, Endpoint)):
        data = read_data([data], None)
    options = Options(advanced=advanced, iterate_rules=iterate_rules, inference=inference)
    found = extract(shapes, data, ontology, options, list(classes), list(properties))
    if not found.holds_ontology:
        warnings.warn("the extract cannot stand in for the ontology: pass both", stacklevel=2)
    return found.graph


def extract(
    shapes: Graph,
    data: Graph | Endpoint | None,
    ontology: Graph | None,
    options: Options,
    classes: list[URIRef],
    properties: list[URIRef],
) -> Extract:
    if (data is None) != bool(classes or properties):
        raise SLNError("extraction needs either data, or the classes and properties it will use")
    if not any((None, p, None) in Layer.over(shapes) for p in (SH.rule, SH.target, SH.expression)):
        options = replace(options, advanced=False)
    if isinstance(data, Graph):
        return _for_data(shapes, data, ontology, options)
    sample = Graph(bind_namespaces="none")
    if data is None:
        _warn_of_unknown([*classes, *properties], shapes, ontology)
    else:
        survey = Survey.of(data)
        classes, properties = list(survey.classes), list(survey.properties - {RDFS.subClassOf})  # type: ignore[arg-type]
        sample += survey.hierarchy
    # One node with every class and every link reaches whatever real data in this vocabulary can.
    sample += [(_ANYTHING, RDF.type, class_) for class_ in classes]
    sample += [(_ANYTHING, property_, _ANYTHING) for property_ in properties]
    return _for_vocabulary(shapes, sample, ontology, options)


def _warn_of_unknown(terms: list[URIRef], shapes: Graph, ontology: Graph | None) -> None:
    """Data may use a term that no shape names, but a slip of the pen is likelier."""
    graphs = [Layer.over(graph) for graph in (shapes, ontology) if graph is not None]
    queries = query_texts(graphs[0])
    for term in terms:
        places = (term, None, None), (None, term, None), (None, None, term)
        is_named = any(place in graph for graph in graphs for place in places)
        if not (is_named or may_name(queries, term)):
            name = Prefixes(shapes.namespaces()).show(term)
            warnings.warn(f"{name} occurs in neither the shapes nor the ontology", stacklevel=4)


def _for_data(shapes: Graph, data: Graph, ontology: Graph | None, options: Options) -> Extract:
    modes = list(dict.fromkeys([replace(options, advanced=False), options]))
    runs = [Run(data, shapes, ontology, mode, exact_closure=True) for mode in modes]
    # Only the choice of ontology triples needs the reports themselves.
    reports = [_report(run) if ontology is not None else run.find_targets() for run in runs]
    last = runs[-1]
    fired = set(last.fired)
    rules = [pair for pair in _rules_in_order(last) if pair in fired]
    small = copy_shapes(shapes, last.judge, [s for run in runs for s in run.reached], rules)
    if ontology is None:
        return Extract(small, True)
    seeds = {node for triple in Layer.over(data) for node in triple}
    seeds |= {node for triple in last.data.additions() if triple[0] in seeds for node in triple}
    for part in _ontology_parts(small, ontology, seeds | {n for r in runs for n in r.judged}):
        whole = _joined(small, part, ontology)
        if all(
            _report(Run(data, whole, whole, mode)) == report
            for mode, report in zip(modes, reports, strict=True)
        ):
            return Extract(whole, True)
    return Extract(small, False)


def _report(run: Run) -> object:
    """What a run comes to, in a form that the order of a set does not change."""
    try:
        conforms, _, text = run.outcome()
    except ReportableRuntimeError as error:
        if not run.reached:
            raise
        run.reached = [shape.node for shape in run.judge.roots]  # it stopped short of the rest
        return type(error)
    return conforms, sorted(sorted(line) for line in text.splitlines())


def _rules_in_order(run: Run) -> Iterator[tuple[Node, Node]]:
    for shape in sorted(run.judge.rules, key=lambda shape: shape.order):
        for rule in sorted(run.judge.rules[shape], key=lambda rule: rule.order):
            if not rule.deactivated:
                yield shape.node, rule.node


def _for_vocabulary(
    shapes: Graph, sample: Graph, ontology: Graph | None, options: Options
) -> Extract:
    if options.infers and options.inference != "rdfs":
        raise SLNError("without data, extraction can allow for rdfs inference only")
    run = Run(sample, shapes, ontology, options)
    targets, every_rule = run.judge.targets, list(_rules_in_order(run))
    roots: set[Node] = set()
    while new := [
        shape.node
        for shape in run.judge.roots
        if shape.node not in roots
        and (targets[shape.node].custom or len(run.screen.classes.focus_nodes(targets[shape.node])))
    ]:
        roots.update(new)
        for rule in (r for shape, own in run.judge.rules.items() if shape.node in new for r in own):
            for triple in () if rule.deactivated else _may_add(rule, run):
                run.data.graph.add(triple)
    if (_ANYTHING, RDFS.subClassOf, _ANYTHING) in run.data.graph:  # anything can become anything
        roots = {shape.node for shape in run.judge.roots}
    rules = [pair for pair in every_rule if pair[0] in roots]
    small = copy_shapes(shapes, run.judge, sorted(roots, key=str), rules)
    if ontology is None:
        return Extract(small, True)
    parts = list(_ontology_parts(small, ontology, set()))
    # Used as the ontology, the extract would add its own RDFS and OWL statements to the data.
    given = Layer.over(ontology)
    is_clean = all(triple in given for triple in mixed_part(small, Graph()))
    # With no data to try it on, a query must be taken to read anything.
    part = parts[2] if options.infers or query_texts(small) else parts[1]
    return Extract(_joined(small, part, ontology), is_clean)


def _may_add(rule: Any, run: Run) -> Iterator[Triple]:
    """A triple for each class and property that the rule may bring in."""
    if hasattr(rule, "p"):
        heads = [(rule.p, rule.o)]
    else:
        queries = [run.data.prepare(rule._qh.apply_prefixes(text)) for text in rule._constructs]
        heads = [head[1:] for query in queries for head in query.algebra.template or [[None] * 3]]
    for predicate, value in heads:
        named = [isinstance(node, URIRef) and node != SH.this for node in (predicate, value)]
        if not named[0] or (predicate == RDF.type and not named[1]):
            predicate = RDFS.subClassOf
        yield _ANYTHING, predicate, value if predicate == RDF.type else _ANYTHING


def _ontology_parts(shapes: Graph, ontology: Graph, seeds: set[Node]) -> Iterator[list[Triple]]:
    """Growing parts: what `seeds` lead to, all that the shapes may read, and everything."""
    mixed = [t for t in mixed_part(ontology, Graph()) if not _would_alter(shapes, t)]
    text, named = query_texts(shapes), {RDF.type, RDFS.subClassOf, *shapes.objects()}
    reads_all = (None, SH.closed, None) in shapes
    predicates = {triple[1] for triple in mixed}
    predicates = {p for p in predicates if reads_all or p in named or may_name(text, p)}
    read = [triple for triple in mixed if triple[1] in predicates]
    edges: dict[Node, list[Node]] = {}
    for subject, predicate, value in read:
        edges.setdefault(subject, []).append(value)
        if predicate in (OWL.inverseOf, OWL.equivalentClass, OWL.equivalentProperty):
            edges.setdefault(value, []).append(subject)
    near = reachable(edges, seeds)
    # A query may ask whether there is any triple with a predicate at all.
    witnesses = {triple[1]: triple for triple in sorted(read, key=str, reverse=True)}
    yield [t for t in read if t[0] in near or (text and witnesses[t[1]] == t)]
    yield read
    yield mixed


def _would_alter(shapes: Graph, triple: Triple) -> bool:
    """Whether a statement of the ontology would mean something more in a shapes graph."""
    subject, predicate, value = triple
    if triple in shapes:
        return False
    if predicate == RDF.type and value in (RDFS.Class, OWL.Class, OWL.Ontology):
        return not isinstance(subject, BNode) and (subject, None, None) in shapes
    return (
        str(predicate).startswith(str(SH))
        or str(value).startswith(str(SH))
        or (predicate == OWL.imports or (predicate, value) == (RDFS.subClassOf, RDFS.Class))
    )


def _joined(shapes: Graph, triples: list[Triple], ontology: Graph) -> Graph:
    whole = copy_prefixes(shapes, Graph(identifier=shapes.identifier, bind_namespaces="none"))
    whole += shapes.triples((None, SH.rule, None))
    for subject in shapes.subjects(unique=True):  # this keeps the order of a parameter's values
        whole += shapes.triples((subject, None, None))
    whole += triples
    for prefix, namespace in ontology.namespaces():
        whole.bind(prefix, namespace, override=False)
    return whole
