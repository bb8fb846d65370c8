import sys

import typer

from sln_rdf.cli import options
from sln_rdf.cli.labels import text_names, with_labels
from sln_rdf.cli.output import say, write_rdf
from sln_rdf.ignored import warn_ignored


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.VALIDATE)(with_labels(shapes))


def shapes(files: options.Files, output: options.RdfOutput = None) -> None:
    """Write SHACL shapes that check data against an SLN, RDFS or OWL schema.

    Axioms that have no shape are listed on standard error.

    Example: sln-rdf shapes schema.ttl -o shapes.ttl
    """
    from rdflib import SH

    from sln_rdf.validation.schema_shapes import translate_schema

    schema = options.read_graph(files, "none")
    graph, skipped = translate_schema(schema)
    if skipped and options.Shared.strict:  # otherwise each gets a line of its own
        warn_ignored("axioms that have no shape", skipped)
    write_rdf(graph, output)
    names = text_names(schema, stream=sys.stderr)
    for line in skipped:
        say(f"no shape for {names.labelled(line)}")
    written = len(set(graph.subjects(SH.message)))
    say(f"shapes: {written:,}; axioms without a shape: {len(skipped):,}")
