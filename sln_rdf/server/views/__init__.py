"""The JSON that the page reads, under /api. It changes with the page, and is promised to no one.

An open page asks for /version every two seconds. After an update it draws Validation again, and
offers to draw any other view again.
"""

import json
from collections.abc import Callable
from uuid import uuid4

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from sln_rdf.server.jobs import Job
from sln_rdf.server.messages import read_operation
from sln_rdf.server.network import Version
from sln_rdf.server.service import service_of
from sln_rdf.server.views import communities, network, query, validation
from sln_rdf.server.views.asking import Asking, Json


def _reply(request: Request, view: Callable[[Asking], Json], job: Job) -> Response:
    """Each says which version answered, so that the page never mixes two in one list."""
    asking = Asking(request)
    value = view(asking) | {"version": asking.version.once(_stamp)}
    asking.captions.tell_apart()
    content = json.dumps(value, separators=(",", ":")).encode()
    job.keep(len(content))
    return Response(content, media_type="application/json")


def _stamp(_: Version) -> str:
    return uuid4().hex  # a count would come again when the server is restarted


def _route(path: str, view: Callable[[Asking], Json]) -> Route:
    async def answer(request: Request) -> Response:
        return await service_of(request).run(request, lambda job: _reply(request, view, job))

    return Route(path, answer)


async def _query(request: Request) -> Response:
    service = service_of(request)
    operation = await read_operation(request, "query", service.settings)

    def work(job: Job) -> Response:
        return _reply(request, lambda asking: query.answer(asking, operation, job), job)

    return await service.run(request, work)


async def _version(request: Request) -> Response:
    """Every open page keeps asking for this, so it takes no worker."""
    return JSONResponse({"version": service_of(request).network.current.once(_stamp)})


ROUTES = [
    Route("/version", _version),
    _route("/overview", network.overview),
    _route("/search", network.matches),
    _route("/resource", network.resource),
    _route("/more-links", network.more_links),
    _route("/proof", network.proof),
    _route("/rules", network.rules),
    _route("/more-rules", network.more_rules),
    _route("/validation", validation.report),
    _route("/more-results", validation.results),
    _route("/methods", communities.methods),
    _route("/communities", communities.communities),
    _route("/community", communities.community),
    _route("/members", communities.members),
    _route("/derived-links", communities.derived_links),
    Route("/query", _query, methods=["POST"]),
]
