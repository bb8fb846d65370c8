"""rdflib's SPARQL evaluator, made to count its rows, and to leave functions and services to us."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from threading import Lock
from typing import Any, NamedTuple

from rdflib import Dataset, Literal, URIRef
from rdflib.plugins.sparql import CUSTOM_EVALS
from rdflib.plugins.sparql.algebra import translateQuery, traverse
from rdflib.plugins.sparql.evaluate import evalPart
from rdflib.plugins.sparql.parser import parseQuery
from rdflib.plugins.sparql.parserutils import CompValue, Expr
from rdflib.plugins.sparql.processor import SPARQLResult
from rdflib.plugins.sparql.sparql import QueryContext
from rdflib.query import Result

# The operands whose rows rdflib holds all at once, and those that it passes on one by one.
_HELD = {"Union": ("p1", "p2"), "Minus": ("p2",), "OrderBy": ("p",), "Distinct": ("p",)}
_HELD |= dict.fromkeys(("Group", "SelectQuery", "ConstructQuery", "DescribeQuery"), ("p",))
_STREAMED = {"Join": ("p1", "p2"), "LeftJoin": ("p1", "p2"), "Minus": ("p1",), "Filter": ("p",)}
_STREAMED |= dict.fromkeys(("Slice", "AskQuery"), ("p",))

# pyparsing learns how to call each parse action on first use, and not safely across threads.
_parsing = Lock()


class ServiceClause(NamedTuple):
    #: As SPARQL, for a custom evaluator: rdflib would give every SERVICE the text of the first.
    text: str
    #: The solutions that fit a row. rdflib's own request has no limit on time or size.
    solve: Callable[[Mapping[Any, Any]], Iterable[Mapping[Any, Any]]]


def evaluate(
    text: str,
    services: Mapping[URIRef, ServiceClause],
    dataset: Dataset,
    bindings: Mapping[Any, Any],
    hold: Callable[[int], None],
    guard: Callable[..., Any],
) -> Result:
    """The answer to `text`, with every row read.

    `services` has the true clause for each stand-in name of a SERVICE. `hold` hears how many rows
    an operator holds. Each function is called as `guard(name, function, arguments, scope)`.
    """
    with _parsing:
        parsed = parseQuery(text)
    traverse(parsed, visitPost=partial(_name_service, services))
    query = translateQuery(parsed)
    context = QueryContext(dataset, initBindings=bindings)
    context.prologue, context.graph = query.prologue, dataset.default_graph
    result = evalPart(context, _watched(query.algebra, hold, guard))
    if "bindings" in result:
        result["bindings"] = list(result["bindings"])
    return SPARQLResult(result)


def _name_service(services: Mapping[URIRef, ServiceClause], node: Any) -> None:
    if isinstance(node, CompValue) and node.name == "ServiceGraphPattern":
        node["service_string"], node["solve"] = services[node.term]


def _watched(node: Any, hold: Callable[[int], None], guard: Callable[..., Any]) -> Any:
    """A copy with a meter on each operand."""
    if isinstance(node, list):
        return [_watched(item, hold, guard) for item in node]
    if not isinstance(node, CompValue):
        return node
    if node.name == "ServiceGraphPattern":
        return _served(node)
    copy = CompValue(node.name)
    if isinstance(node, Expr) and node._evalfn:
        copy = Expr(node.name, partial(guard, node.name, node._evalfn.__func__))
    for key, value in _parts(node):
        (vars(copy) if key in vars(node) else copy)[key] = _watched(value, hold, guard)
    held = _HELD.get(node.name, ()) + (("p2",) if node.name == "Join" and not node.lazy else ())
    for key in {*held, *_STREAMED.get(node.name, ())}:
        if copy[key] is not None:
            copy[key] = _metered(copy[key], hold, held=key in held)
    return copy


def _served(service: CompValue) -> CompValue:
    """No operator calls out, so a filter sees the row so far and fills the VALUES that follow."""
    values = CompValue("values", res=[])

    def fill(_expression: Any, row: Any) -> Literal:
        values["res"] = _solutions(service, row)
        return Literal(True)

    empty = CompValue("BGP", triples=[])
    first = CompValue("Filter", expr=Expr("Service", fill), p=empty, no_isolated_scope=True)
    then = CompValue("ToMultiSet", p=values)
    return CompValue("Join", p1=first, p2=then, lazy=True, _vars=service._vars)


def _solutions(service: CompValue, row: Any) -> Any:
    for custom in CUSTOM_EVALS.values():
        with suppress(NotImplementedError):
            return custom(row.ctx, service)
    return service.solve(row)


def _parts(node: CompValue) -> Iterable[tuple[str, Any]]:
    """rdflib keeps some parts, such as the pattern of an EXISTS, in attributes."""
    extra = {k: v for k, v in vars(node).items() if k not in ("name", "ctx", "_evalfn")}
    return (dict(dict.items(node)) | extra).items()


def _metered(pattern: CompValue, hold: Callable[[int], None], *, held: bool) -> CompValue:
    rows, true = 0, Literal(True)

    def count(_expression: Any, _row: Any) -> Literal:
        nonlocal rows
        rows += held
        hold(rows)
        return true

    meter = Expr("Meter", count)
    return CompValue("Filter", expr=meter, p=pattern, no_isolated_scope=True, _vars=pattern._vars)
