"""What every route works with."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from starlette.requests import Request
from starlette.responses import Response

from sln_rdf.errors import ValidationError
from sln_rdf.server.jobs import Job, Workers
from sln_rdf.server.messages import client_left, header
from sln_rdf.server.network import Edit, ServedNetwork
from sln_rdf.server.replies import refusal_reply
from sln_rdf.server.settings import Settings

T = TypeVar("T")


@dataclass(frozen=True)
class Service:
    #: What the page calls the network.
    title: str
    network: ServedNetwork
    settings: Settings
    workers: Workers

    async def run(
        self, request: Request, work: Callable[[Job], T], seconds: float | None = None
    ) -> T:
        return await self.workers.run(work, lambda: client_left(request), seconds)

    def change(self, request: Request, apply: Edit, job: Job) -> Response | None:
        """In the job's thread. The reply, if the gate refuses the change."""
        try:
            self.network.change(apply, job)
        except ValidationError as error:
            namespaces = self.network.current.namespaces
            return refusal_reply(error, header(request, b"accept"), namespaces, job)
        return None


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service
