"""The flags of the commands that work at an endpoint, and what those commands call."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sln_rdf.cli import options
from sln_rdf.cli.idle_flags import no_effect
from sln_rdf.cli.output import progress, say, write_text
from sln_rdf.errors import SLNError

if TYPE_CHECKING:
    from rdflib import Graph
    from rdflib.query import Result

    from sln_rdf.remote import Endpoint
    from sln_rdf.sparql import Budget


_IDLE_LIMITS = {
    "SELECT": ["--max-triples"],
    "ASK": ["--max-rows", "--max-triples"],
    "CONSTRUCT": [],
    "DESCRIBE": ["--max-rows"],
}


class AuthMethod(StrEnum):
    BASIC = "basic"
    DIGEST = "digest"


def _option(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Endpoint")


Url = Annotated[str | None, _option("--endpoint", "URL", "The SPARQL endpoint with the data.")]
Graphs = Annotated[
    list[str] | None,
    _option("--graph", "IRI", "The endpoint's graph to use as the default one. Repeatable."),
]
User = Annotated[
    str | None,
    _option(
        "--user",
        "NAME[:PASSWORD]",
        "Log in. The defaults are SLN_RDF_USER and SLN_RDF_PASSWORD, which keep the password"
        " out of the process list. For a bearer token, set SLN_RDF_TOKEN.",
    ),
]
Auth = Annotated[AuthMethod | None, _option("--auth", None, "How to log in. The default is basic.")]
Timeout = Annotated[
    float | None, _option("--timeout", "SECONDS", "The time for each request. The default is 300.")
]
UserAgent = Annotated[
    str | None,
    _option(
        "--user-agent",
        "TEXT",
        "How to introduce ourselves to servers. Wikidata wants a name and an address. The default"
        " is SLN_RDF_USER_AGENT, or else our name and version.",
    ),
]
UpdateUrl = Annotated[str | None, _option("--update", "URL", "The endpoint's URL for updates.")]
Into = Annotated[
    str | None, _option("--into", "IRI", "The endpoint's graph that gets the derived triples.")
]
DryRun = Annotated[bool, _option("--dry-run", None, "Print the updates, and send nothing.")]


def introduce_as(agent: str | None, *, asks_a_server: bool) -> None:
    """`--user-agent`, which imports, a SERVICE and a federation's sources get too."""
    from sln_rdf.client.agent import Introduction, user_agent

    Introduction.chosen = agent and user_agent(agent)
    if agent is not None and not (asks_a_server or options.Shared.fetch):
        no_effect("where no server is asked", "--user-agent")


@contextmanager
def connected(
    url: str,
    graphs: Sequence[str] | None = None,
    user: str | None = None,
    auth: AuthMethod | None = None,
    timeout: float | None = None,
    update_url: str | None = None,
    *,
    max_triples: int | None = None,
) -> Iterator["Endpoint"]:
    """The endpoint that the flags describe. Shows progress, and at the end what was transferred."""
    from sln_rdf.remote import Endpoint

    name, colon, password = (user or "").partition(":")
    with progress() as bars:
        endpoint = Endpoint(
            url,
            update_url=update_url,
            graph=graphs,
            user=name or None,
            password=password if colon else None,
            auth="digest" if auth == AuthMethod.DIGEST else "basic",
            timeout=300 if timeout is None else timeout,
            max_triples=max_triples,
            progress=lambda traffic: show(traffic.rows),
        )
        show = bars.add(f"asking {endpoint.url}")
        yield endpoint
    requests, rows, _ = endpoint.traffic
    if requests:
        say(f"{endpoint.url}: {requests:,} request(s), {rows:,} row(s) received")


def refuse_without_endpoint(**flags: object) -> None:
    """Call it when there is no --endpoint, with the flags that mean nothing then."""
    for name, value in flags.items():
        if value not in (None, False, []):
            raise SLNError(f"--{name.replace('_', '-')} needs --endpoint")


def query(
    endpoint: "Endpoint",
    text: str,
    files: Sequence[Path] | None,
    entailment: str | None,
    budget: "Budget",
    max_triples: int,
) -> "Result":
    """`query --endpoint`. With no files, entailment or rules, the query passes through."""
    from sln_rdf.client.outline import outline

    no_effect("at an endpoint, whose labels are not fetched", "--labels", "--no-labels", "--lang")
    if files or options.Shared.rules or entailment not in (None, "none"):
        schema = options.closed_graph(files or [], entailment, max_triples)
        return endpoint.query(text, schema=schema, budget=budget)
    form = outline(text).form
    no_effect(f"on {form} with no rules at an endpoint", *_IDLE_LIMITS[form])
    return endpoint.query(text, budget=budget)


def infer(
    endpoint: "Endpoint", schema: "Graph", into: str | None, dry_run: bool, output: Path | None
) -> None:
    """`infer --endpoint`."""
    if into is None:
        raise SLNError("--endpoint needs --into, the graph for the derived triples")
    no_effect("at an endpoint, where only inferred triples are written", "--only-inferred")
    if dry_run:
        login = "--user", "--auth", "--user-agent"
        no_effect("with --dry-run, which sends nothing", "--update", *login, "--timeout")
        write_text(endpoint.materialise_script(schema, into=into), output)
    elif output is not None:
        raise SLNError("-o needs --dry-run here: the closure stays at the endpoint")
    else:
        say(f"{endpoint.materialise(schema, into=into):,} inferred triples in {into}")
