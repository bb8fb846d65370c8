"""The Graph Store Protocol at /store: https://www.w3.org/TR/sparql11-http-rdf-update/

It reads and writes asserted triples only, so what it gives can be put back.
"""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple
from uuid import uuid4

import numpy as np
import pyoxigraph
from rdflib import Dataset, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID as DEFAULT
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from sln_rdf.server.guards import require_token
from sln_rdf.server.jobs import Job
from sln_rdf.server.messages import fields_of, formats_in, header, root_of
from sln_rdf.server.negotiation import DATASETS, GRAPHS, negotiate
from sln_rdf.server.replies import graph_reply, turtle_reply
from sln_rdf.server.service import service_of
from sln_rdf.server.settings import MEGABYTE
from sln_rdf.server.uploads import read_upload, receiving
from sln_rdf.sparql.datasets import frozen_graph
from sln_rdf.store.bindings import Bindings
from sln_rdf.store.dumps import dump_dataset, dump_triples, prefixes_after, take_empty_graphs
from sln_rdf.store.inside import contents_of
from sln_rdf.store.parsed import Parsed
from sln_rdf.store.quads import Quads
from sln_rdf.terms import View

# no_transaction is Oxigraph's. It allows a load that is not atomic, and does not demand one.
_PARAMETERS = {"graph", "default", "format", "output", "lenient", "no_transaction"}
_HAVE_GRAPHS = {"trig", "nquads", "json-ld", "trix", "hext"}
# Up to so many triples, Turtle is written with prefixes.
_FEW_TRIPLES = 50_000
#: An upload has the time of one request for each so many bytes.
_BYTES_IN_A_TIMEOUT = 20 * MEGABYTE


class StoreRequest(NamedTuple):
    #: None is the whole dataset.
    graph: URIRef | None
    formats: list[str]
    lenient: bool


async def store(request: Request) -> Response:
    if request.method in ("GET", "HEAD"):
        return await _get(request, _read_request(request))
    require_token(request, service_of(request).settings)
    return await (_delete if request.method == "DELETE" else _upload)(
        request, _read_request(request)
    )


def _read_request(request: Request) -> StoreRequest:
    fields = fields_of(request.scope["query_string"])
    # A misspelt parameter must not turn a request for one graph into one for all.
    if unknown := sorted(fields.keys() - _PARAMETERS):
        raise HTTPException(400, f"/store takes graph=IRI or default, and no {unknown[0]!r}")
    names = fields.get("graph", []) + ["default" for _ in fields.get("default", ())]
    if "name" in request.path_params:
        names.append(root_of(request) + request.scope["raw_path"].decode("latin-1")[1:])
    if len(names) > 1:
        raise HTTPException(400, "the request names more than one graph")
    graph = None if not names else DEFAULT if names == ["default"] else _graph_name(names[0])
    lenient = fields.get("lenient", ["false"])[-1].lower() not in ("false", "0", "no")
    return StoreRequest(graph, formats_in(fields), lenient)


def _graph_name(text: str) -> URIRef:
    try:
        return URIRef(pyoxigraph.NamedNode(text).value)
    except ValueError as error:
        raise HTTPException(400, f"the graph {text!r} is not an absolute IRI: {error}") from None


def _absent(graph: URIRef) -> HTTPException:
    return HTTPException(404, f"there is no graph <{graph}>")


async def _get(request: Request, asked: StoreRequest) -> Response:
    service = service_of(request)
    version, offers = service.network.current, DATASETS if asked.graph is None else GRAPHS
    media_type = negotiate(header(request, b"accept"), offers, asked.formats)
    syntax, terms, quads = offers[media_type], version.snapshot.terms, version.snapshot.quads
    if asked.graph is None:
        pieces = dump_dataset(terms, quads, version.snapshot.prefixes, syntax)
    else:
        facts = quads.graphs.get(terms.find(asked.graph) or 0)
        if facts is None and asked.graph != DEFAULT:
            raise _absent(asked.graph)
        view = View(terms, facts or {})
        pieces = dump_triples(view)

        def work(job: Job) -> Response:
            if syntax == "turtle":
                return turtle_reply(pieces, media_type, version.namespaces, job)
            return graph_reply(frozen_graph(view), media_type, version.namespaces, job)

        if syntax != "nt" and (syntax != "turtle" or len(view) <= _FEW_TRIPLES):
            return await service.run(request, work)
    # Lines cannot fail and a version cannot change, so these need no limit on time or size.
    body = () if request.method == "HEAD" else pieces
    return StreamingResponse(body, headers={"Vary": "Accept"}, media_type=media_type)


async def _delete(request: Request, asked: StoreRequest) -> Response:
    service = service_of(request)

    def apply(dataset: Dataset) -> None:
        if asked.graph is not None and not _exists(dataset, asked.graph):
            raise _absent(asked.graph)
        _drop(dataset, asked.graph)

    return await service.run(
        request, lambda job: service.change(request, apply, job) or Response(status_code=204)
    )


async def _upload(request: Request, asked: StoreRequest) -> Response:
    service, replaces = service_of(request), request.method == "PUT"
    graph, is_new = asked.graph, False
    headers: dict[str, str] = {}

    def work(job: Job) -> Response:
        base = f"{root_of(request)}store" if graph in (None, DEFAULT) else str(graph)
        files = read_upload(upload.files, base, service.settings, job, lenient=asked.lenient)
        if graph is not None:
            _refuse_named_graphs(files)
        empty_graphs = [name for parsed in files for name in take_empty_graphs(parsed)]

        def apply(dataset: Dataset) -> Bindings:
            nonlocal is_new
            is_new = graph is not None and not _exists(dataset, graph)
            contents, known = contents_of(dataset), contents_of(dataset).bindings
            if replaces:
                _drop(dataset, graph)
            name = contents.terms.intern(graph or DEFAULT)
            for each in name, *contents.terms.intern_spellings(empty_graphs).tolist():
                contents.add_graph(each)  # it exists even with no triple
            contents.add_parsed(files, name)
            return prefixes_after(known, files, replacing=replaces and graph is None)

        refusal = service.change(request, apply, job)
        return refusal or Response(status_code=201 if is_new else 204, headers=headers)

    async with receiving(request, service.settings) as upload:
        if graph is None and not any(file.syntax in _HAVE_GRAPHS for file in upload.files):
            if replaces:
                cause = "name a graph with ?graph=IRI or ?default, or send TriG or N-Quads"
                raise HTTPException(415, f"this would replace the whole dataset: {cause}")
            graph = _graph_name(f"{root_of(request)}store/{uuid4().hex}")
            headers["Location"] = str(graph)
        turns = max(ceil(upload.size / _BYTES_IN_A_TIMEOUT), 1)
        return await service.run(request, work, turns * service.settings.seconds)


def _refuse_named_graphs(files: Sequence[Parsed]) -> None:
    for parsed in files:
        if parsed.rows.shape[1] == 4:
            names = (parsed.texts[n] for n in np.unique(parsed.rows[:, 3]).tolist())
            if name := next(filter(None, names), None):
                cause = f"the data has its own graphs, such as {name}: send it to /store itself"
                raise HTTPException(400, cause)


def _exists(dataset: Dataset, graph: URIRef) -> bool:
    contents = contents_of(dataset)
    return graph == DEFAULT or contents.terms.find(graph) in contents


def _drop(dataset: Dataset, graph: URIRef | None) -> None:
    contents = contents_of(dataset)
    if graph is None:
        # Graph by graph, it would take the square of their number.
        contents.turnover.removals += sum(map(len, contents.quads().union.values()))
        contents.replace(Quads())
    elif (name := contents.terms.find(graph)) is not None and name in contents:
        contents.remove_graph(name)


_METHODS = ["GET", "PUT", "POST", "DELETE"]
ROUTES = [
    Route("/store", store, methods=_METHODS),
    Route("/store/{name:path}", store, methods=_METHODS),
]
