from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sln_rdf.cli import formats, options
from sln_rdf.cli.commands import _endpoint, _federation, _results
from sln_rdf.cli.idle_flags import no_effect
from sln_rdf.cli.labels import with_labels
from sln_rdf.cli.output import answer, progress, say
from sln_rdf.errors import SLNError

if TYPE_CHECKING:
    from rdflib import Graph
    from rdflib.query import Result

    from sln_rdf.sparql import Budget

_WRITTEN = ".txt", ".csv", ".tsv", ".srj", ".srx", *formats.RDF
_Output = Annotated[Path | None, options.output_option(formats.checking(*_WRITTEN))]


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.REASON)(with_labels(query))


def query(
    source: Annotated[
        str,
        typer.Option(
            "--query",
            "-q",
            metavar="FILE_OR_TEXT",
            help="A SPARQL query, its file, or - for standard input. The data's prefixes apply.",
        ),
    ],
    files: options.OptionalFiles = None,
    entailment: options.EntailmentOption = None,
    format: _results.FormatOption = None,
    as_json: options.Json = False,
    output: _Output = None,
    timeout: Annotated[
        float | None,
        typer.Option(
            "--timeout",
            metavar="SECONDS",
            help="The time for the query, or for each request to an endpoint (300 there).",
        ),
    ] = None,
    max_rows: Annotated[
        int, typer.Option("--max-rows", min=1, help="Stop if the query needs more rows at once.")
    ] = 50_000_000,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
    endpoint: _endpoint.Url = None,
    graph: _endpoint.Graphs = None,
    user: _endpoint.User = None,
    auth: _endpoint.Auth = None,
    user_agent: _endpoint.UserAgent = None,
    federation: _federation.File = None,
    plan: _federation.Plan = False,
    partial: _federation.Partial = False,
    all_names: _federation.AllNames = False,
) -> None:
    """Answer a SPARQL query over the asserted and derived triples. A false ASK exits with 1.

    Example: sln-rdf query schema.ttl data.ttl --query "SELECT * { ?who ex:engageIn ?field }"
    """
    from sln_rdf.sparql import Budget

    if timeout is not None and not timeout > 0:
        raise SLNError("--timeout must be more than 0 seconds")
    if source == "-" and Path("-") in (files or ()):
        raise SLNError("standard input can hold the query or the data, not both")
    request = _results.read_query(source)
    _endpoint.introduce_as(user_agent, asks_a_server=bool(endpoint or federation))
    if federation is not None:
        _federation.refuse(
            "cannot be used with",
            files=files,
            entailment=entailment,
            rules=options.Shared.rules or None,
        )
        _federation.refuse(
            "cannot be used with", endpoint=endpoint, graph=graph, user=user, auth=auth
        )
        no_effect("with --federation", "--max-triples")
        _federation.query(
            federation,
            request,
            plan=plan,
            partial=partial,
            all_names=all_names,
            chosen=format,
            as_json=as_json,
            output=output,
            timeout=timeout,
            max_rows=max_rows,
        )
        return
    _federation.refuse("needs", plan=plan, partial=partial, all_names=all_names)
    if endpoint is not None:
        if output is not None:  # else the endpoint is the judge of the query's syntax
            _results.choose_format(request.form(), format, as_json, output)
        with _endpoint.connected(
            endpoint, graph, user, auth, timeout, max_triples=max_triples
        ) as remote:
            budget = Budget(max_rows=max_rows)
            result = _endpoint.query(remote, request.text, files, entailment, budget, max_triples)
        data, namespaces = None, {}
    else:
        _endpoint.refuse_without_endpoint(graph=graph, user=user, auth=auth)
        if not files:
            raise SLNError("name the RDF files to query, or give --endpoint or --federation")
        # Mistakes are found before the data is read.
        _results.choose_format(request.form(), format, as_json, output)
        data = options.closed_graph(files, entailment, max_triples)
        namespaces = dict(data.namespaces())
        result = _answer_locally(data, request, Budget(timeout, max_rows))
    style = _results.choose_format(result.type, format, as_json, output)
    _results.write_result(result, style, output, namespaces | request.declared(), data)
    if style == "table" and result.type == "SELECT":
        say(f"{len(result):,} row{'' if len(result) == 1 else 's'}")
    answer(result.type != "ASK" or bool(result.askAnswer))


def _answer_locally(data: "Graph", request: _results.Request, budget: "Budget") -> "Result":
    from rdflib import RDF, Dataset

    from sln_rdf.sparql import run_query
    from sln_rdf.sparql.query import plans
    from sln_rdf.store.addresses import AddressReader
    from sln_rdf.terms import SLN, Prefixes

    prefixes, fetch = Prefixes(data.namespaces()), options.Shared.fetch
    with request.naming_errors():
        plan = plans.get(request.text, prefixes.namespaces, request.base)
    if plan.query.dataset:
        data = data if data.context_aware else Dataset(data.store)
        if not fetch and (missing := plan.graphs_lacking_in(data)):
            raise SLNError(
                f"the query reads FROM <{missing[0]}>, and the files hold no such graph."
                " To fetch it, run sln-rdf --fetch query ..."
            )
    if (None, RDF.type, SLN.Source) in data:
        say("note: the files describe a federation. To ask its sources, use --federation")
    for name in plan.undefined_functions():
        say(f"warning: there is no function {prefixes.show(name)}, so each call of it is an error")
    if plan.calls_a_service and not fetch:
        raise SLNError(
            "the query has a SERVICE. To let it be called, run sln-rdf --fetch query ..."
        )
    with progress() as bars:
        bars.add("querying")
        reader = AddressReader(data, options.reading(of_text=fetch))
        return run_query(data, plan, reader=reader, budget=budget, fetch=fetch)
