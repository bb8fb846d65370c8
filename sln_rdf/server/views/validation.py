"""The SHACL report of the current version."""

from collections.abc import Iterator
from contextlib import contextmanager

from starlette.exceptions import HTTPException

from sln_rdf.browsing.reports import GroupedReport
from sln_rdf.errors import UndecidedError
from sln_rdf.server.checks import Checks
from sln_rdf.server.network import Version
from sln_rdf.server.views.asking import Asking, Json

_SHAPES, _RESULTS = 30, 100


def report(asking: Asking) -> Json:
    with _report_for(asking) as grouped:
        return grouped.shapes(asking.captions, asking.words(), asking.part(_SHAPES))


def results(asking: Asking) -> Json:
    with _report_for(asking) as grouped:
        key = asking.text("key")
        return grouped.results(asking.captions, key, asking.words(), asking.part(_RESULTS))


@contextmanager
def _report_for(asking: Asking) -> Iterator[GroupedReport]:
    if (checks := asking.service.network.checks) is None:
        raise HTTPException(404, "the server was started without shapes")
    try:
        yield asking.version.once(_grouped, checks)
    except RuntimeError as error:  # an update can bring data to an ill-formed shape
        raise UndecidedError(f"the network cannot be validated: {error}") from None


def _grouped(version: Version, checks: Checks) -> GroupedReport:
    return GroupedReport(checks.report(version.dataset))
