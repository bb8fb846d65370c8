import sys
from collections import Counter
from collections.abc import Callable, Sequence
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sln_rdf.cli import formats, options
from sln_rdf.cli.labels import LabelChoice, picture_names, text_names, wants_labels, with_labels
from sln_rdf.cli.output import (
    answer,
    say,
    wants_json,
    write_json,
    write_rdf,
    write_text,
)
from sln_rdf.errors import SLNError
from sln_rdf.ignored import warn_ignored

if TYPE_CHECKING:
    from rdflib import Graph
    from rdflib.term import Node

    from sln_rdf.schema import Schema


class Form(StrEnum):
    RC_NF1 = "rc-nf1"
    RC_NF2 = "rc-nf2"
    REDUNDANCY_FREE = "redundancy-free"
    FACTORED = "factored"


FormOption = Annotated[
    Form,
    typer.Option(
        "--form",
        help="rc-nf1: independent pieces. rc-nf2: one part for each bottom link type."
        " redundancy-free: the same with no rule twice. factored: shared rules in new parts.",
    ),
]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Analyse, check and split a schema.\n\nExample: sln-rdf schema show schema.ttl",
        no_args_is_help=True,
    )
    for command in (show, draw, check, decompose, induce):
        group.command()(with_labels(command))
    group.command()(owl)
    app.add_typer(group, name="schema", rich_help_panel=options.ANALYSE)
    app.command(rich_help_panel=options.REASON)(with_labels(ask))


def show(
    files: options.Files,
    link_type: Annotated[
        str | None,
        typer.Option("--link-type", metavar="IRI", help="Show its closures and influence set."),
    ] = None,
    as_json: options.Json = False,
    output: options.TextOutput = None,
) -> None:
    """Show which rules feed which link types.

    JSON keys: resource_types, link_types, top_link_types, bottom_link_types and rules (lists);
    cycles and closures (lists of lists); rc_nf1 and rc_nf2 (booleans); relative_net (each link
    type with those that it feeds). With --link-type: up_closure, down_closure, closure and
    influence_set. A type is its IRI, and a rule its IRI, or its text if it has none.

    Example: sln-rdf schema show schema.ttl --link-type ex:readerOf
    """
    from sln_rdf.schema import reports

    graph = _stated(files)
    schema = _schema_in(graph, files)
    if link_type is None:
        report = reports.overview(schema)
    else:
        report = reports.about(schema, reports.link_type_named(schema, link_type))
    if wants_json(as_json, output):
        write_json(reports.as_json(report), output)
    else:
        write_text(reports.as_text(report, _naming(graph, schema, output)), output)


def draw(
    files: options.Files,
    link_type: Annotated[
        list[str] | None,
        typer.Option("--link-type", metavar="IRI", help="Draw only what feeds it. Repeatable."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Write to this SVG file.")
    ] = None,
) -> None:
    """Draw the relative net as SVG: an arrow from each premise to its conclusion.

    Example: sln-rdf schema draw schema.ttl -o net.svg
    """
    from sln_rdf.schema import reports
    from sln_rdf.schema.picture import draw_schema

    if output is not None and output.suffix.lower() not in ("", ".svg"):
        raise SLNError(f"the picture is SVG, so it cannot be named {output}")
    formats.check_output(output, [".svg"])
    graph = _stated(files)
    schema = _schema_in(graph, files)
    if link_type:
        wanted = (reports.link_type_named(schema, name) for name in link_type)
        schema = schema.subschema(schema.up_closure(*wanted))
    write_text(str(draw_schema(schema, picture_names(graph))), output)


def check(
    files: options.Files,
    every: Annotated[
        bool, typer.Option("--all", help="On a terminal too, cut no long list short.")
    ] = False,
    as_json: options.Json = False,
    output: options.TextOutput = None,
) -> None:
    """Find rules that cannot fire or add nothing, and contradictions. Exits with 1 if it does.

    It goes by type pairs, and by domains, ranges and disjoint classes. A rule that type pairs
    block only in part is listed, and is no fault.

    JSON is a list of objects with kind, subject and message.

    Example: sln-rdf schema check schema.ttl
    """
    from sln_rdf.schema import checking, reports
    from sln_rdf.wording import counted

    graph = _stated(files)
    schema = _schema_in(graph, files)
    if wants_json(as_json, output):
        findings = checking.check(schema)
        write_json(reports.as_json(findings), output)
    else:
        indent = "    " if wants_labels(output) else None
        findings = checking.findings_of(schema, text_names(graph, output), indent)
        brief = not every and output is None and sys.stdout.isatty()
        if findings or output:
            write_text(reports.findings_text(findings, brief=brief), output)
    faults = Counter(finding.kind for finding in findings if finding.kind != "partly-blocked")
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in faults.items())
    tally = f"{counted(faults.total(), 'fault')} in {counted(len(schema.rules), 'rule')}"
    say(f"{tally}: {kinds}" if faults else tally)
    answer(not faults)


def decompose(
    files: options.Files,
    form: FormOption = Form.RC_NF2,
    as_json: options.Json = False,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="Write each part to this folder."),
    ] = None,
) -> None:
    """Split a schema into parts that together derive what it does.

    JSON is a list of objects with link_types, resource_types, rules and references. A reference
    has link_type and part, a position in the list from 0.

    Example: sln-rdf schema decompose schema.ttl --form rc-nf2 -o parts
    """
    from sln_rdf.schema import decomposition, reports
    from sln_rdf.wording import counted

    chosen: Any = str(form)
    output = None if str(output) == "-" else output
    formats.check_folder(output)
    graph = _stated(files)
    parts = decomposition.decompose(_schema_in(graph, files), chosen)
    if output is not None:
        reports.write_parts(parts, (part.to_graph() for part in parts), output)
    if as_json:
        write_json(reports.parts_json(parts))
    elif output is None and parts:
        write_text(reports.parts_text(parts, _naming(graph, parts.schema, None)))
    say(counted(len(parts), f"{form} part") + (f" in {output}" if output else ""))


def induce(
    files: options.Files,
    min_support: Annotated[
        int, typer.Option("--min-support", min=1, help="The fewest links that bear a rule out.")
    ] = 2,
    min_confidence: Annotated[
        float,
        typer.Option("--min-confidence", help="The least share of its predictions that hold."),
    ] = 0.8,
    as_json: options.Json = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            help="Write the proposed schema as RDF.",
            callback=formats.check_rdf_output,
        ),
    ] = None,
) -> None:
    """Propose resource types, type pairs and rules from instance data.

    JSON is a list of objects with kind, subject, support and confidence. A type pair is a list of
    three IRIs.

    Example: sln-rdf schema induce data.ttl --min-confidence 0.9 -o proposed.ttl
    """
    from sln_rdf.schema import induction, reports

    if as_json and str(output) == "-":
        raise SLNError("--json takes standard output, so -o needs a file")
    graph = _stated(files)
    with options.refusing_malformed_rules(files):
        found = induction.induce(graph, min_support=min_support, min_confidence=min_confidence)
    if output is not None:
        write_rdf(found.schema.to_graph(), output)
    if as_json:
        write_json(reports.as_json(found.proposals))
    elif str(output) != "-":
        write_text(reports.proposals_table(found.proposals, text_names(graph).show))


def owl(files: options.Files, output: options.RdfOutput = None) -> None:
    """Write the rules as OWL axioms, and name those that OWL cannot say.

    Example: sln-rdf schema owl schema.ttl -o schema.owl
    """
    from sln_rdf.schema import reports

    schema = _schema_in(_stated(files), files)
    graph, omitted = schema.to_owl()
    lines = reports.omissions(schema, omitted)
    if lines and options.Shared.strict:  # otherwise each gets a line of its own
        warn_ignored("rules that OWL cannot say", lines)
    write_rdf(graph, output)
    for line in lines:
        say(f"omitted {line}")


def ask(
    files: options.Files,
    start: Annotated[
        str | None, typer.Option("--from", metavar="IRI", help="Where the link starts.")
    ] = None,
    link_type: Annotated[
        list[str] | None, typer.Option("--link-type", metavar="IRI", help="Its type. Repeatable.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="IRI", help="Where it ends.")] = None,
    path: Annotated[
        bool, typer.Option("--path", help="Show a shortest path between --from and --to.")
    ] = False,
    entailment: options.EntailmentOption = None,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
    as_json: options.Json = False,
    output: options.TextOutput = None,
) -> None:
    """Ask about one resource, without closing the network. Exits with 1 if nothing is found.

    Give two of --from, --link-type and --to for the third, or all three to test a link. A name that
    the files never mention is an error.

    JSON is a boolean, a sorted list of terms, or for --path a list of triples or null. An IRI is a
    plain string, and any other term is spelt as in N-Triples.

    Example: sln-rdf ask schema.ttl data.ttl --from ex:ada --link-type ex:engageIn
    """
    from sln_rdf.schema import questions, reports
    from sln_rdf.schema.naming import known_iris
    from sln_rdf.store.inside import store_of
    from sln_rdf.store.unused import warn_of_shacl_rules_in
    from sln_rdf.terms import Prefixes

    if not (start and end) and (path or not (start or (end and link_type))):
        raise SLNError("give --from and --to" if path else "give --from, or --to with --link-type")
    graph = options.read_graph(files, entailment, max_triples)
    links = known_iris(graph, link_type or ())
    ends = known_iris(graph, filter(None, (start, end)))
    under: dict[str, Any] = {"entailment": entailment and str(entailment)}
    found: Any
    with options.refusing_malformed_rules(files):
        if path:
            found = questions.path_between(graph, ends[0], ends[1], *links, **under)
        elif start and end and links:
            found = any(questions.entails(graph, (ends[0], t, ends[1]), **under) for t in links)
        elif start and end:
            found = questions.links_between(graph, ends[0], ends[1], **under)
        else:
            found = questions.neighbours(
                graph, ends[0], *(t if start else ~t for t in links), **under
            )
    prefixes, store = Prefixes(graph.namespaces()), store_of(graph)
    if store.entailment != "none" and "shacl" not in store.rules:
        warn_of_shacl_rules_in(store.sln_asserted(graph), prefixes)
    if wants_json(as_json, output):
        write_json(reports.as_json(found), output)
    elif isinstance(found, bool):
        write_text("yes" if found else "no", output)
    elif found or output:
        names = text_names(graph, output)
        lines = map(names.show_triple, found or ()) if path else sorted(map(names.show, found))
        write_text("\n".join(lines), output)
    if found is None or found == set():
        say("no path" if path else "no links")
    answer(bool(found) or found == [])


def _naming(graph: "Graph", schema: "Schema", output: Path | None) -> "Callable[[Node], str]":
    from sln_rdf.schema.reports import piped_name

    if LabelChoice.shown is None and not wants_labels(output):
        return partial(piped_name, schema)
    return text_names(graph, output).show


def _schema_in(graph: "Graph", files: Sequence[Path]) -> "Schema":
    from sln_rdf.schema import Schema

    options.warn_of_unread_rules(graph)
    with options.refusing_malformed_rules(files):
        return Schema.from_graph(graph)


def _stated(files: Sequence[Path]) -> "Graph":
    """No rule is run on it, but a store takes `--rules` only with an entailment."""
    return options.read_graph(files, "sln" if options.Shared.rules else "none")
