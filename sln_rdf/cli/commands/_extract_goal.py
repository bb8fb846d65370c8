"""`extract --term` and `--goal`, and the reading of a schema and goal that `satisfiable` shares."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from sln_rdf.cli import formats, options
from sln_rdf.cli.labels import LabelChoice, wants_labels
from sln_rdf.cli.output import progress, say, write_json, write_rdf, write_text
from sln_rdf.errors import SLNError, StatementError

if TYPE_CHECKING:
    from rdflib import URIRef

    from sln_rdf.constraints import Constraints


def read_question(
    files: list[Path], terms: list[str], goal: str | None
) -> tuple["Constraints", list["URIRef"], str | None]:
    """The schema, the terms, and the text of the goal, which may be given as a file."""
    from sln_rdf.constraints import Constraints
    from sln_rdf.store.files import read_text
    from sln_rdf.store.inside import store_of
    from sln_rdf.store.locating import locate
    from sln_rdf.store.unused import warn_of_shacl_rules_in
    from sln_rdf.terms import Prefixes

    if goal is not None and "{" not in goal:
        goal = read_text(Path(goal))
    graph = options.read_graph(files, "none")
    warn_of_shacl_rules_in(store_of(graph).sln_asserted(graph), Prefixes(graph.namespaces()))
    iris = [options.parse_iri(term, graph) for term in terms]
    with progress() as bars, options.refusing_malformed_rules(files):
        bars.add("reading the constraints")
        name = ", ".join(map(str, files))
        try:
            constraints = Constraints(graph, name=name)
        except StatementError as error:
            raise SLNError(locate(error.cause, error.about, files)) from None
    return constraints, iris, goal


def extract_for_goal(
    schema_files: list[Path],
    *,
    terms: list[str],
    goal: str | None,
    draw: Path | None,
    output: Path | None,
    as_json: bool,
    as_shacl: bool = False,
) -> None:
    from sln_rdf.constraints import extract, reports
    from sln_rdf.constraints.extraction import picture_of

    if draw is not None and draw.suffix.lower() != ".svg":
        raise SLNError(f"--draw writes SVG: name the file {draw.stem}.svg")
    formats.check_output(draw, [".svg"])
    if as_json:
        formats.check_output(output, formats.REPORT)
    else:
        formats.check_rdf_output(output)
    constraints, iris, query = read_question(schema_files, terms, goal)
    small = extract(constraints, terms=iris, goal=query)
    graph = small.shapes() if as_shacl else small.schema()
    names = reports.schema_names(constraints, LabelChoice.language)
    if draw is not None:
        write_text(
            str(picture_of(small, names.plain if LabelChoice.shown is False else names)), draw
        )
    if as_json:
        from sln_rdf.store.writing import as_turtle

        write_json({**reports.extract_json(constraints, small), "schema": as_turtle(graph)}, output)
    else:
        write_rdf(graph, output)
        say(
            reports.extract_summary(
                constraints, small, names if wants_labels(stream=sys.stderr) else None
            )
        )
