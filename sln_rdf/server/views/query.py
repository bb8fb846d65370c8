"""The start of a query's answer, with marks for the editor."""

from sln_rdf.browsing.marks import error_mark, refusal_mark, warning_marks
from sln_rdf.browsing.results import first_rows
from sln_rdf.errors import LimitError, SLNError
from sln_rdf.server.jobs import Job
from sln_rdf.server.messages import ProtocolRequest
from sln_rdf.server.protocol import evaluate
from sln_rdf.server.views.asking import Asking, Json
from sln_rdf.sparql.query import plans


def answer(asking: Asking, operation: ProtocolRequest, job: Job) -> Json:
    """A text that cannot be read is no failure of the request: its mark is the answer."""
    try:
        plan = plans.get(operation.text, asking.version.namespaces, operation.base)
    except SLNError as error:
        return {"error": error_mark(operation.text, error), "warnings": []}
    try:
        rows = first_rows(asking.captions, evaluate(asking.version, operation, job))
    except LimitError:
        if mark := refusal_mark(asking.snapshot, operation.text, plan, job):
            return {"error": mark, "warnings": []}
        raise
    is_empty = not (rows.get("total") or rows.get("answer"))
    warnings = warning_marks(asking.snapshot, operation.text, plan, is_empty=is_empty)
    return rows | {"warnings": warnings}
