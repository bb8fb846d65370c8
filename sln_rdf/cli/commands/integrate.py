from pathlib import Path
from typing import Annotated

import typer

from sln_rdf.cli import options
from sln_rdf.cli.commands import _endpoint
from sln_rdf.cli.output import progress, write_rdf


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.ANALYSE)(integrate)


def integrate(
    file: Annotated[
        Path, typer.Argument(metavar="FEDERATION", help="The Turtle file that names the sources.")
    ],
    output: options.RdfOutput = None,
    timeout: Annotated[
        float,
        typer.Option("--timeout", metavar="SECONDS", help="The time for each request to a source."),
    ] = 300,
    user_agent: _endpoint.UserAgent = None,
) -> None:
    """Write a federation's global schema and its bridges. The result is a federation too.

    Example: sln-rdf integrate federation.ttl -o global.ttl
    """
    from sln_rdf.federation import Federation

    _endpoint.introduce_as(user_agent, asks_a_server=True)
    federation = Federation(file, timeout=timeout, _reading=options.reading())
    with progress() as bars:
        bars.add("reading the sources' schemas")
        graph = federation.integrate(relative_to=output.parent if output else ".")
    write_rdf(graph, output)
