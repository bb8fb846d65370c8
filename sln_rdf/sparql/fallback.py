"""rdflib's evaluator, on one snapshot and within the budget.

It takes requests with SERVICE, with a FROM that has to be fetched, with a custom function that
wants rdflib's context, and all requests while a custom evaluator is registered.
"""

from collections.abc import Collection, Iterable, Mapping
from functools import partial
from http.client import HTTPException
from json import JSONDecodeError
from typing import Any

from rdflib import XSD, BNode, Graph, Literal, URIRef, Variable
from rdflib.plugins import sparql as settings
from rdflib.plugins.sparql.evaluate import evalPart
from rdflib.plugins.sparql.operators import _CUSTOM_FUNCTIONS
from rdflib.plugins.sparql.parserutils import CompValue, Expr
from rdflib.plugins.sparql.sparql import Prologue, QueryContext

from sln_rdf.errors import LimitError, SLNError, UndecidedError
from sln_rdf.sparql.budget import Budget
from sln_rdf.sparql.datasets import Graphs, frozen_dataset
from sln_rdf.sparql.functions import apply_within

# The operands whose rows rdflib holds all at once, and those that it passes on one by one.
_HELD = {"Union": ("p1", "p2"), "Minus": ("p2",), "OrderBy": ("p",), "Distinct": ("p",)}
_HELD |= dict.fromkeys(("Group", "SelectQuery", "ConstructQuery", "DescribeQuery"), ("p",))
_STREAMED = {"Join": ("p1", "p2"), "LeftJoin": ("p1", "p2"), "Minus": ("p1",), "Filter": ("p",)}
_STREAMED |= dict.fromkeys(("Slice", "AskQuery"), ("p",))


def is_customised(functions: Collection[URIRef], bindings: Mapping[Variable, Any]) -> bool:
    """Whether something that the user registered, or bound to a variable, needs rdflib."""
    if not all(isinstance(value, BNode | Literal | URIRef) for value in bindings.values()):
        return True  # a path, for example
    return bool(settings.CUSTOM_EVALS) or any(
        iri in _CUSTOM_FUNCTIONS and _CUSTOM_FUNCTIONS[iri][1] and not iri.startswith(str(XSD))
        for iri in functions
    )


def has_service(node: Any) -> bool:
    if isinstance(node, CompValue):
        return node.name == "ServiceGraphPattern" or any(map(has_service, _parts(node).values()))
    return isinstance(node, list) and any(map(has_service, node))


def _parts(node: CompValue) -> dict[str, Any]:
    """rdflib keeps some parts, such as the pattern of an EXISTS, in attributes."""
    extra = {k: v for k, v in vars(node).items() if k not in ("name", "ctx", "_evalfn")}
    return dict(dict.items(node)) | extra


def would_fetch(graphs: Graphs, names: Iterable[URIRef]) -> bool:
    """Whether rdflib would load one of the graphs that FROM names."""
    return settings.SPARQL_LOAD_GRAPHS and any(map(graphs.lacks, names))


def evaluate(
    algebra: CompValue,
    prologue: Prologue,
    graphs: Graphs,
    bindings: Mapping[Any, Any],
    budget: Budget,
    *,
    fetch: bool,
    load: Any = None,
) -> Any:
    """What rdflib's `evalPart` gives, with every row read. `load` holds FROM clauses to fetch."""
    if not fetch and has_service(algebra):
        raise SLNError("SERVICE is not allowed here: nothing is fetched")
    dataset = frozen_dataset(graphs, budget)
    metered = _copy(algebra, budget)
    if not algebra.name.endswith("Query"):
        metered = _metered(metered, budget, held=True)
    try:
        context = QueryContext(dataset, initBindings=bindings, datasetClause=load)
        context.prologue = prologue
        if not load:
            context.graph = dataset.default_graph
        result = evalPart(context, metered)
        if not isinstance(result, dict):
            return list(result)
        if "bindings" in result:
            result["bindings"] = list(result["bindings"])
    except (OSError, HTTPException, JSONDecodeError) as error:
        raise UndecidedError(f"a SERVICE gave no answer: {error}") from error
    except RecursionError:
        raise LimitError("a path or pattern is too deep for rdflib's evaluator") from None
    except Exception as error:
        if type(error) is Exception:  # how rdflib reports a request that it cannot carry out
            raise SLNError(str(error)) from error
        raise
    return result


def load_into(graph: Graph, source: URIRef) -> None:
    """Fetch and parse a document as rdflib's LOAD does."""
    try:
        if settings.SPARQL_LOAD_GRAPHS:
            QueryContext(graph).load(source, default=True)
    except Exception as error:  # rdflib raises the base class
        raise SLNError(f"cannot LOAD <{source}>: it cannot be fetched, or is not RDF") from error


def _copy(node: Any, budget: Budget) -> Any:
    """A private copy with a meter on each operand: rdflib writes to the nodes as it evaluates."""
    if isinstance(node, list):
        return [_copy(item, budget) for item in node]
    if not isinstance(node, CompValue):
        return node
    copy = CompValue(node.name)
    if isinstance(node, Expr) and node._evalfn:
        copy = Expr(node.name, partial(apply_within, budget, node.name, node._evalfn.__func__))
    for key, value in _parts(node).items():
        (vars(copy) if key in vars(node) else copy)[key] = _copy(value, budget)
    held = _HELD.get(node.name, ()) + (("p2",) if node.name == "Join" and not node.lazy else ())
    if node.name == "ConstructQuery" and not node.template:
        copy["template"] = short_template(node)
    for key in {*held, *_STREAMED.get(node.name, ())}:
        if copy[key] is not None:
            copy[key] = _metered(copy[key], budget, held=key in held)
    return copy


def _metered(pattern: CompValue, budget: Budget, *, held: bool) -> CompValue:
    rows, true = 0, Literal(True)

    def count(_expression: Any, _row: Any) -> Literal:
        nonlocal rows
        rows += held
        budget.hold(rows)
        return true

    meter = Expr("Meter", count)
    return CompValue("Filter", expr=meter, p=pattern, no_isolated_scope=True, _vars=pattern._vars)


def short_template(query: CompValue) -> list[Any]:
    """The template of `CONSTRUCT WHERE`, which is its pattern."""
    node: Any = query.p
    while node.name in ("Slice", "Project", "OrderBy", "Join"):
        node = node.p1 if node.name == "Join" else node.p
    return list(node.triples or ())


def as_variables(bindings: Mapping[Any, Any] | None) -> dict[Variable, Any]:
    return {Variable(name): node for name, node in (bindings or {}).items() if node is not None}
