import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sln_rdf.cli import formats, options
from sln_rdf.cli.commands import _endpoint, _spark
from sln_rdf.cli.labels import proof_names, with_labels
from sln_rdf.cli.output import say, write_rdf
from sln_rdf.errors import SLNError

if TYPE_CHECKING:
    from rdflib import Graph


# These are text, since a Path would turn Spark's hdfs://host/ into hdfs:/host/.
_Files = Annotated[
    list[str],
    typer.Argument(metavar="FILES", help="RDF files, `.sln` stores, or - for standard input."),
]
_Output = Annotated[
    str | None,
    typer.Option(
        "-o", "--output", metavar="PATH", help="Write to this file, in the format of its extension."
    ),
]
_MaxTriples = Annotated[
    int | None,
    typer.Option(
        "--max-triples",
        min=1,
        help=f"Stop if the closure grows past this. The default is {options.MAX_TRIPLES:,},"
        " and on Spark no limit.",
    ),
]


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.REASON)(with_labels(infer))


def infer(
    names: _Files,
    entailment: options.EntailmentOption = None,
    only_inferred: Annotated[
        bool, typer.Option("--only-inferred", help="Leave out the asserted triples.")
    ] = False,
    only: Annotated[
        list[str] | None,
        typer.Option(
            "--only", metavar="LINK_TYPE", help="Run only the rules that feed it. Repeatable."
        ),
    ] = None,
    limit: _MaxTriples = None,
    target: _Output = None,
    engine: _spark.EngineOption = _spark.InferenceEngine.LOCAL,
    master: _spark.Master = None,
    endpoint: _endpoint.Url = None,
    update: _endpoint.UpdateUrl = None,
    into: _endpoint.Into = None,
    dry_run: _endpoint.DryRun = False,
    graph: _endpoint.Graphs = None,
    user: _endpoint.User = None,
    auth: _endpoint.Auth = None,
    user_agent: _endpoint.UserAgent = None,
    timeout: _endpoint.Timeout = None,
) -> None:
    """Write the triples and all that their rules derive, as N-Triples unless -o says otherwise.

    Example: sln-rdf infer schema.ttl data.ttl --only-inferred -o derived.ttl

    At an endpoint: sln-rdf infer schema.ttl --endpoint URL --update URL --into urn:example:closure

    On Spark: sln-rdf infer schema.ttl data.nt.gz --engine spark --master URL -o closure
    """
    from sln_rdf.store import inferred
    from sln_rdf.store.summary import closure_summary
    from sln_rdf.store.views import link_counts

    _endpoint.introduce_as(user_agent, asks_a_server=endpoint is not None)
    on_spark = engine == _spark.InferenceEngine.SPARK
    if master is not None and not on_spark:
        raise SLNError("--master needs --engine spark")
    if endpoint is not None and on_spark:
        raise SLNError("--engine spark does not work with --endpoint: choose one place to run")
    files, output = [Path(name) for name in names], None if target is None else Path(target)
    max_triples = limit or options.MAX_TRIPLES
    if endpoint is not None:
        if only:
            raise SLNError("--only does not work with --endpoint: give only the rules to run there")
        formats.check_output(output, [".ru", ".txt"])
        schema = options.closed_graph(files, entailment, max_triples)
        with _endpoint.connected(endpoint, graph, user, auth, timeout, update) as remote:
            _endpoint.infer(remote, schema, into, dry_run, output)
        return
    _endpoint.refuse_without_endpoint(
        graph=graph,
        user=user,
        auth=auth,
        timeout=timeout,
        update=update,
        into=into,
        dry_run=dry_run,
    )
    if on_spark:
        say(
            closure_summary(
                *_spark.infer(names, target, master, entailment, only, only_inferred, limit)
            )
        )
        return
    formats.check_rdf_output(output)
    closed = options.read_graph(files, entailment, max_triples)
    if only:
        closed = _restricted(closed, only)
    options.catch_up(closed, files)
    write_rdf(inferred(closed) if only_inferred else closed, output, "nt")
    say(closure_summary(link_counts(closed), proof_names(closed, stream=sys.stderr)))


def _restricted(graph: "Graph", link_types: list[str]) -> "Graph":
    from sln_rdf.schema import close_only
    from sln_rdf.schema.naming import known_iris
    from sln_rdf.store.inside import store_of

    return close_only(graph, known_iris(graph, link_types), entailment=store_of(graph).entailment)
