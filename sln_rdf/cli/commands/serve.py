import os
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sln_rdf.cli import options
from sln_rdf.cli.commands import _enforcing, _shapes
from sln_rdf.cli.output import progress, say
from sln_rdf.errors import SLNError

if TYPE_CHECKING:
    from socket import socket

    from sln_rdf.server.checks import Checks
    from sln_rdf.server.network import ServedNetwork
    from sln_rdf.server.service import Service
    from sln_rdf.validation.inputs import Inputs
    from sln_rdf.validation.options import Options


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.STORE)(serve)


def _access(name: str, metavar: str, help: str, **bounds: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel="Access", **bounds)


def _limit(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel="Limits")


def serve(
    files: options.Files,
    shapes: _shapes.Shapes = None,
    ontology: _shapes.Ontology = None,
    background: _shapes.Background = None,
    advanced: _enforcing.Advanced = False,
    iterate_rules: _shapes.IterateRules = False,
    inference: _shapes.InferenceOption = _shapes.Inference.NONE,
    enforce: _enforcing.Enforce = False,
    entailment: options.EntailmentOption = None,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
    port: Annotated[int, _access("--port", "N", "0 takes a free one.", min=0, max=65535)] = 8000,
    host: Annotated[str, _access("--host", "ADDRESS", "Where to listen.")] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None,
        _access("--allow-host", "NAME", "Answer to this name too, as behind a proxy. Repeatable."),
    ] = None,
    cors: Annotated[
        list[str] | None,
        _access("--cors", "ORIGIN", "Let web pages from this origin, or *, read. Repeatable."),
    ] = None,
    timeout: Annotated[
        float, _limit("--timeout", "SECONDS", "To parse, evaluate, reason and write one answer.")
    ] = 30,
    max_memory: Annotated[
        float,
        _limit("--max-memory", "MB", "All the requests at work together, reasoning included."),
    ] = 500,
    max_request_size: Annotated[
        float, _limit("--max-request-size", "MB", "The text of one query or update.")
    ] = 1,
    max_upload_size: Annotated[
        float, _limit("--max-upload-size", "MB", "The data sent to /store, once uncompressed.")
    ] = 1000,
) -> None:
    """Serve the files or a store as a SPARQL endpoint, with a page that shows why links hold.

    It is read-only unless SLN_RDF_TOKEN is set. Updates and uploads then need that token.
    The files are read once, at the start. Ctrl-C stops the server, with status 0.

    Example: sln-rdf serve kb.sln -s shapes.ttl --port 8000
    """
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise SLNError("serve needs Starlette and uvicorn: pip install 'sln-rdf[serve]'")
    from sln_rdf.server import running
    from sln_rdf.server.jobs import Workers
    from sln_rdf.server.memory import share_one_heap
    from sln_rdf.server.service import Service
    from sln_rdf.server.settings import TOKEN, Settings, in_bytes
    from sln_rdf.validation.options import Options

    settings = Settings(
        host=host,
        port=port,
        token=os.environ.get(TOKEN, "").strip() or None,
        cors_origins=tuple(origin.lower().removesuffix("/") for origin in cors or ()),
        allowed_hosts=tuple(allow_host or ()),
        seconds=timeout,
        request_bytes=in_bytes(max_request_size, "--max-request-size"),
        upload_bytes=in_bytes(max_upload_size, "--max-upload-size"),
        memory_bytes=in_bytes(max_memory, "--max-memory"),
    )
    is_durable = settings.token is not None and any(f.suffix.lower() == ".sln" for f in files)
    if is_durable and len(files) > 1:
        raise SLNError(
            f"with {TOKEN} set, a store is served alone, so that updates are kept in it."
            " Add the other files with sln-rdf load, or unset the token"
        )
    _shapes.warn_of_idle_iteration(advanced)
    asked = Options(advanced=advanced, inference=str(inference), iterate_rules=iterate_rules)
    shape_files = _enforcing.ShapeFiles(shapes, ontology, background)
    validates = any(shape_files) or enforce or advanced or iterate_rules or asked.infers
    title = ", ".join(file.name for file in files)
    if is_durable:
        shape_files.warn_of_idle_axioms(entailment, files)
    elif ontology and entailment not in (None, "none"):  # its rules are wanted, as in validate
        files, shape_files = [*files, *ontology], shape_files._replace(is_merged=True)
    share_one_heap()
    with ExitStack() as stack:
        listener = stack.enter_context(running.listen(settings))
        with options.reading_together():
            keep_open = stack if is_durable else None
            network = _read(files, entailment, max_triples, keep_open, for_shacl=validates)
            inputs = shape_files.read(network.current.dataset, files) if validates else None
        if inputs is not None:
            with progress() as bars, _shapes.naming_the_shape(shapes or files):
                bars.add("validating")
                network.checks = _checks(inputs, asked, enforce)
        service = Service(title, network, settings, Workers(settings))
        say(_banner(service, listener, files[0] if is_durable else None))
        running.run(service, listener)


def _read(
    files: list[Path],
    entailment: str | None,
    max_triples: int,
    keep_open: ExitStack | None,
    *,
    for_shacl: bool,
) -> "ServedNetwork":
    from sln_rdf.server.network import ServedNetwork, as_dataset
    from sln_rdf.store import SLNStore
    from sln_rdf.store.inside import fork, store_of

    if keep_open is None:
        graph = options.read_graph(files, entailment, max_triples)
        options.catch_up(graph, files, for_shacl=for_shacl)
        return ServedNetwork(store_of(graph))
    durable = SLNStore(max_triples=max_triples)
    durable.open(files[0])
    keep_open.callback(durable.close)
    chosen: Any = entailment and str(entailment)  # for this run: the store keeps its own
    store = fork(durable, chosen, options.Shared.rules)
    options.catch_up(as_dataset(store), files, for_shacl=for_shacl)
    return ServedNetwork(store, durable)


def _checks(inputs: "Inputs", asked: "Options", enforce: bool) -> "Checks":
    """With the first validation done, and its warnings given."""
    from sln_rdf.server.checks import Checks
    from sln_rdf.validation.live.upkeep import Upkeep
    from sln_rdf.validation.notices import Notices

    checks = Checks(Upkeep(inputs, asked), enforce=enforce)
    with _enforcing.undecided_at_a_failure("the network"):
        Notices().give(checks.report(inputs.data))
    return checks


def _banner(service: "Service", listener: "socket", store: Path | None) -> str:
    from sln_rdf.server import running
    from sln_rdf.server.settings import TOKEN

    url, version = running.url_of(listener), service.network.current
    if service.settings.token is None:
        updates = f"off; set {TOKEN} to allow them"
    elif store is None:
        updates = f"{url}update (in memory only: serve a .sln store to keep them)"
    else:
        updates = f"{url}update (kept in {store})"
    lines = [
        f"serving {version.asserted:,} asserted and {version.derived:,} inferred triples at {url}",
        f"  queries  {url}sparql",
        f"  graphs   {url}store",
        f"  updates  {updates}",
    ]
    if (checks := service.network.checks) is not None and checks.enforce:
        lines.insert(3, "  enforces the shapes: an update may add no violation or contradiction")
    if not running.is_private(listener):
        lines.append(
            "warning: anyone who can reach this address can read, and nothing is encrypted"
        )
    return "\n".join(lines)
