"""Validation at an endpoint, and its screening queries for use without us."""

import re
from collections.abc import Iterator
from dataclasses import replace
from hashlib import sha256
from itertools import count

from rdflib import RDFS, BNode, Graph
from rdflib.term import Node

from sln_rdf.engine.keys import Ints, distinct
from sln_rdf.errors import SLNError
from sln_rdf.remote import Endpoint
from sln_rdf.remote.escaping import values_block
from sln_rdf.syntax.shacl import ShapesGraph
from sln_rdf.terms.graphs import reader_of
from sln_rdf.terms.prefixes import printable
from sln_rdf.validation.endpoint.datatypes import warn_of_changed_datatypes
from sln_rdf.validation.endpoint.mirror import Mirror
from sln_rdf.validation.endpoint.queries import EndpointQueries
from sln_rdf.validation.endpoint.reach import Reach
from sln_rdf.validation.endpoint.screen import Screen
from sln_rdf.validation.endpoint.survey import Site, Survey
from sln_rdf.validation.endpoint.suspects import Suspects, suspecting_queries, target_patterns
from sln_rdf.validation.evaluation import Evaluation
from sln_rdf.validation.inputs import Inputs
from sln_rdf.validation.judging import judge
from sln_rdf.validation.native import shapes_of, start
from sln_rdf.validation.notices import warn_of_no_nodes, warn_of_unused_shapes
from sln_rdf.validation.options import Options
from sln_rdf.validation.queried import custom_focus
from sln_rdf.validation.report import Coverage, ValidationReport


def validate_remote(endpoint: Endpoint, inputs: Inputs, options: Options) -> ValidationReport:
    """The endpoint takes the place of `inputs.data`."""
    evaluation = _without_data(inputs, options)
    shapes = evaluation.shapes
    if evaluation.options.infers or any(map(shapes.rules, shapes.with_rules)):
        raise SLNError(
            "inference and SHACL rules cannot run at an endpoint: validate a copy, or materialise"
            " there first with `sln-rdf infer --endpoint`"
        )
    site = Site(evaluation.data, Survey.of(endpoint), endpoint)
    mirror, queries = Mirror(endpoint, site), EndpointQueries(shapes, site.local.namespaces)
    reach = Reach(queries, mirror)
    suspects = Suspects(endpoint, queries, site, mirror, options.max_validation_depth)
    selected = _selected(evaluation, reach)
    focus: dict[Node, Ints] = {}
    for shape, targets in shapes.targets.items():
        is_reached = shape in selected or suspects.reaches(targets)
        if is_reached and not shapes[shape].deactivated:
            found = [suspects.of(shape, targets)] if shapes[shape].constraints else []
            focus[shape] = distinct([*found, *selected.get(shape, ())])
    reach.fetch_for(focus)
    report = judge(evaluation.on(mirror.data), {s: n for s, n in focus.items() if len(n)})
    total = suspects.count([shapes.targets[shape] for shape in focus], list(focus.values()))
    report = replace(report, coverage=Coverage(len(focus), len(shapes.targets), total))
    warn_of_unused_shapes(shapes)
    warn_of_changed_datatypes(endpoint, report)
    if not total:
        warn_of_no_nodes(report.coverage)
    return report


def _without_data(inputs: Inputs, options: Options) -> Evaluation:
    """The endpoint has no prefixes, so messages use those of the shapes."""
    shapes, names = shapes_of(inputs), Graph(bind_namespaces="core")
    for prefix, namespace in shapes.namespaces():
        names.bind(prefix, namespace, replace=True)
    return start(replace(inputs, data=names, shapes=shapes, from_files=True), options)


def _selected(evaluation: Evaluation, reach: Reach) -> dict[Node, list[Ints]]:
    """What the SPARQL targets select, for each shape for which that is anything."""
    shapes = evaluation.shapes
    owners = [s for s, own in shapes.targets.items() if own.custom and not shapes[s].deactivated]
    reach.fetch_for_targets(owners)
    evaluation = evaluation.on(data := reach.mirror.data)
    found = ((shape, data.in_foreground(custom_focus(evaluation, shape))) for shape in owners)
    return {shape: [nodes] for shape, nodes in found if len(nodes)}


def screening_queries(inputs: Inputs, endpoint: Endpoint | None = None) -> dict[str, str]:
    """The queries by file name. They hold for any data under the same class hierarchy.

    That is the hierarchy of the endpoint, or else of `inputs.data`.
    """
    evaluation = _without_data(inputs, Options())
    if endpoint is None:
        hierarchy = reader_of(inputs.data)((None, RDFS.subClassOf, None))
        survey = Survey(set(), set(), list(hierarchy))
    else:
        survey = Survey.of(endpoint)
    shapes, site = evaluation.shapes, Site(evaluation.data, survey)
    parsed = EndpointQueries(shapes, site.local.namespaces)
    files: dict[str, str] = {}
    for shape, targets in shapes.targets.items():
        patterns = list(target_patterns(targets, site))
        if nodes := [[node] for node in targets.nodes if not isinstance(node, BNode)]:
            patterns.append(values_block(["this"], nodes))
        queries = suspecting_queries(Screen(parsed, site, None, assumes=False), shape, patterns)
        stem, heading = _titles(shapes, shape)
        for number, query in zip(_free_numbers(files, stem), queries, strict=False):
            files[f"{stem}-{number}"] = f"{heading}\n{query}"
    return files


def _titles(shapes: ShapesGraph, shape: Node) -> tuple[str, str]:
    """For a file, and for its first line."""
    title = shapes.name(shape)
    stem = re.sub(r"[^A-Za-z0-9]+", "-", title).strip("-")[:60]
    stem += "-" + sha256(title.encode("utf-8", "replace")).hexdigest()[:6]
    # A backslash could start an escape that ends the comment.
    return stem, f"# Focus nodes that may fail {printable(title)}".replace("\\", "/")


def _free_numbers(files: dict[str, str], stem: str) -> Iterator[int]:
    return (number for number in count(1) if f"{stem}-{number}" not in files)
