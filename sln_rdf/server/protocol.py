"""The SPARQL 1.1 Protocol: /sparql takes queries and updates, and /query and /update one kind."""

from rdflib import Dataset
from rdflib.query import Result
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from sln_rdf.errors import SLNError
from sln_rdf.server import description
from sln_rdf.server.guards import require_token
from sln_rdf.server.jobs import Job
from sln_rdf.server.messages import (
    Kind,
    ProtocolRequest,
    fields_of,
    formats_in,
    header,
    read_operation,
    root_of,
)
from sln_rdf.server.negotiation import GRAPHS, SOLUTIONS, negotiate, negotiate_triples
from sln_rdf.server.network import Version
from sln_rdf.server.replies import graph_reply, short_reply, solutions_reply
from sln_rdf.server.service import service_of
from sln_rdf.sparql import result_graph, run_query, run_update
from sln_rdf.sparql.lookups import look_up
from sln_rdf.sparql.query import plans as query_plans
from sln_rdf.sparql.update import ModifyPlan
from sln_rdf.sparql.update import plans as update_plans
from sln_rdf.sparql.writers import short_result
from sln_rdf.syntax.sparql.tree import Load


async def sparql(request: Request, kind: Kind | None = None) -> Response:
    parameters = request.scope["query_string"]
    if request.method != "POST" and b"query=" not in parameters:
        fields = fields_of(parameters)
        if fields.keys() <= {"format", "output"}:
            return await _describe(request, formats_in(fields), takes_updates=kind is None)
    service = service_of(request)
    operation = await read_operation(request, kind, service.settings)
    if operation.kind == "update":
        require_token(request, service.settings)
        return await _update(request, operation)
    accept = header(request, b"accept")
    if reply := _looked_up(service.network.current, operation, accept):
        return reply

    def work(job: Job) -> Response:
        version = service.network.current
        result = evaluate(version, operation, job)
        if result.type in ("SELECT", "ASK"):
            return solutions_reply(result, negotiate(accept, SOLUTIONS, operation.formats), job)
        media_type = negotiate_triples(accept, operation.formats)
        return graph_reply(result_graph(result), media_type, version.namespaces, job)

    return await service.run(request, work)


async def query(request: Request) -> Response:
    return await sparql(request, "query")


async def update(request: Request) -> Response:
    settings = service_of(request).settings
    require_token(request, settings)
    return await _update(request, await read_operation(request, "update", settings))


def _looked_up(version: Version, operation: ProtocolRequest, accept: str) -> Response | None:
    """A look-up is bounded, and takes less time than handing it to a thread would.

    Other requests wait while the first one builds an index that it needs.
    """
    if operation.default_graphs or operation.named_graphs:
        return None
    answer = look_up(version.view, operation.text, version.namespaces, operation.base)
    if answer is None:
        return None
    media_type = negotiate(accept, SOLUTIONS, operation.formats)
    try:
        return short_reply(short_result(answer, SOLUTIONS[media_type]), media_type)
    except SLNError as error:
        raise HTTPException(406, str(error)) from None


def evaluate(version: Version, operation: ProtocolRequest, job: Job) -> Result:
    plan = query_plans.get(operation.text, version.namespaces, operation.base)
    job.expect_columns(len(plan.numbers))
    return run_query(
        version.dataset,
        plan,
        budget=job,
        fetch=False,
        default_graphs=operation.default_graphs,
        named_graphs=operation.named_graphs,
    )


async def _update(request: Request, operation: ProtocolRequest) -> Response:
    service = service_of(request)

    def work(job: Job) -> Response:
        # Parsed before its turn to write, so that a long text holds up no other writer.
        namespaces = service.network.current.namespaces
        steps = update_plans.get(operation.text, namespaces, operation.base)
        changes = [step for step in steps if isinstance(step, ModifyPlan)]
        if any(isinstance(step, Load) for step in steps):
            raise SLNError("LOAD is not allowed here: nothing is fetched")  # even if SILENT
        job.expect_columns(max([4, *(len(change.numbers) for change in changes)]))

        def apply(dataset: Dataset) -> None:
            run_update(
                dataset,
                steps,
                budget=job,
                fetch=False,
                default_graphs=operation.default_graphs,
                named_graphs=operation.named_graphs,
            )

        return service.change(request, apply, job) or Response(status_code=204)

    return await service.run(request, work)


async def _describe(request: Request, formats: list[str], *, takes_updates: bool) -> Response:
    service = service_of(request)
    media_type = negotiate(header(request, b"accept"), GRAPHS | {"text/html": "the page"}, formats)
    if media_type == "text/html":
        return RedirectResponse("./", 303, {"Vary": "Accept"})
    endpoint = root_of(request) + ("sparql" if takes_updates else "query")
    writable = takes_updates and service.settings.token is not None

    def work(job: Job) -> Response:
        graph = description.describe_service(service.network.current, endpoint, writable=writable)
        return graph_reply(graph, media_type, description.NAMESPACES, job)

    return await service.run(request, work)


ROUTES = [
    Route("/sparql", sparql, methods=["GET", "POST"]),
    Route("/query", query, methods=["GET", "POST"]),
    Route("/update", update, methods=["POST"]),
]
