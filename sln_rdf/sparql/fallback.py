"""The requests that need rdflib's own evaluator, which runs on one snapshot and within the budget.

They are those with a custom function that wants rdflib's context or with a path in
`initBindings`, and all while a custom evaluator is registered.
rdflib's SPARQL is slow to import, so it is imported only then.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from rdflib import BNode, Literal, URIRef
from rdflib.query import Result

from sln_rdf.budget import Budget
from sln_rdf.compat import sparql_settings
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.errors import LimitError, SLNError
from sln_rdf.sparql import regex
from sln_rdf.sparql.builtins import NoValueError
from sln_rdf.sparql.datasets import Graphs, frozen_dataset
from sln_rdf.sparql.planner import Planner
from sln_rdf.sparql.requests import start
from sln_rdf.syntax.paths import NegatedPath
from sln_rdf.syntax.sparql import tree
from sln_rdf.syntax.sparql.cursor import FALSE
from sln_rdf.syntax.sparql.walking import in_scope, join_of, mentioned, rebuild
from sln_rdf.syntax.sparql.writing import spell_in_full, write_group, write_query
from sln_rdf.syntax.terms import Iri, Lit, Var, iri, node_of
from sln_rdf.terms.text import from_text, to_text

#: rdflib's parser recurses for each triple of a block, and fails at under a hundred.
_TRIPLES_IN_A_BLOCK = 20
#: Our functions that take the place of rdflib's, and the names of its arguments.
_MATCHING: dict[str, tuple[Callable[..., str], tuple[str, ...]]] = {
    "Builtin_REGEX": (regex.matches, ("text", "pattern", "flags")),
    "Builtin_REPLACE": (regex.replace, ("arg", "pattern", "replacement", "flags")),
}


def is_customised(functions: Collection[URIRef], bindings: Mapping[Var, Any]) -> bool:
    """Whether something that the user registered, or bound to a variable, needs rdflib."""
    if bindings and not all(isinstance(v, BNode | Literal | URIRef) for v in bindings.values()):
        return True  # a path, for example
    if sparql_settings.has_custom_evaluators():
        return True
    return any(found and found.raw for found in map(sparql_settings.registered, functions))


def evaluate(
    query: tree.Query, graphs: Graphs, bindings: Mapping[Var, Any], budget: Budget
) -> Result:
    from sln_rdf.compat import rdflib_evaluator

    if query.form == "SELECT" and query.body.projection is None:
        query = replace(
            query, body=replace(query.body, projection=(*in_scope(query.body),) or None)
        )
    if query.form == "CONSTRUCT" and not query.template:  # rdflib would take it for the short form
        query = replace(query, template=((Var("?_"),) * 3,))
    given = {node_of(variable): node for variable, node in bindings.items()}
    clauses: dict[Iri, tree.AtService] = {}
    try:
        query = rebuild(query, partial(_with_stand_in, clauses))
        text = write_query(rebuild(query, _for_rdflib), spell_in_full)
        services = {
            URIRef(stand_in.value): rdflib_evaluator.ServiceClause(
                f"SERVICE {clause.name} {write_group(clause.pattern, spell_in_full)}",
                partial(_call_service, clause, graphs, budget),
            )
            for stand_in, clause in clauses.items()
        }
        dataset = frozen_dataset(graphs, budget)
        return rdflib_evaluator.evaluate(
            text, services, dataset, given, budget.hold, partial(_call_within, budget)
        )
    except RecursionError:
        raise LimitError("a path or pattern is too deep for rdflib's evaluator") from None
    except Exception as error:
        if type(error) is Exception:  # how rdflib reports a request that it cannot carry out
            raise SLNError(str(error)) from error
        raise


def _call_within(budget: Budget, name: str, function: Any, call: Any, scope: Any) -> Any:
    """One call cannot be interrupted, so it is judged before it starts."""
    from rdflib.plugins.sparql.sparql import SPARQLError

    if name == "Builtin_CONCAT":
        budget.compute(sum(map(len, call.arg)))
    if name not in _MATCHING:
        return function(call, scope)
    ours, keys = _MATCHING[name]
    nodes = [getattr(call, key) for key in keys if key in call]
    try:
        return from_text(ours(budget, *map(to_text, nodes)))
    except LimitError:
        raise
    except (NoValueError, SLNError):
        raise SPARQLError("not a string, or a malformed regular expression") from None


def _with_stand_in(clauses: dict[Any, tree.AtService], node: Any) -> Any:
    """A name of its own for each SERVICE. `clauses` gets it as written, with any inside it."""

    def as_written(part: Any) -> Any:
        return clauses.get(part.name, part) if isinstance(part, tree.AtService) else part

    def flat(part: Any) -> Any:  # rdflib's parser cannot read one SERVICE inside another
        return part.pattern if isinstance(part, tree.AtService) else part

    if not isinstance(node, tree.AtService):
        return node
    stand_in = iri(URIRef(f"urn:sln-rdf:service:{len(clauses)}"))
    clauses[stand_in] = replace(node, pattern=rebuild(node.pattern, as_written))
    return replace(node, name=stand_in, pattern=rebuild(node.pattern, flat))


def _call_service(
    clause: tree.AtService, graphs: Graphs, budget: Budget, row: Mapping[Any, Any]
) -> Iterator[dict[Any, Any]]:
    """The solutions that fit `row`, by our own client."""
    known = {v: row[node_of(v)] for v in mentioned(clause) if node_of(v) in row}
    planner = Planner(known)
    call = planner.pattern(clause)
    context = start(graphs, planner.numbers, known, budget, None)
    names = {number: node_of(name) for name, number in planner.numbers.items() if name not in known}
    for table in call.solve(context, context.given):
        columns = {names[n]: ids.tolist() for n, ids in table.columns.items() if n in names}
        for at in range(table.size):
            found = ((name, ids[at]) for name, ids in columns.items())
            yield {name: context.values.node(term) for name, term in found if term != UNBOUND}


def _for_rdflib(node: Any) -> Any:
    """The same in words that rdflib's parser reads correctly."""
    match node:
        case tree.Bgp(triples):
            starts = range(0, len(triples), _TRIPLES_IN_A_BLOCK)
            return join_of(tree.Bgp(triples[at : at + _TRIPLES_IN_A_BLOCK]) for at in starts)
        case tree.Filter() | tree.LeftJoin():
            return replace(node, tests=tuple(map(_kept, node.tests)))
        case tree.InlineData(variables, rows) if not rows or not variables:
            nothing = tree.Filter(tree.EMPTY_GROUP, (_kept(FALSE),))
            return tree.InlineData((Var("?_"),), ((None,),) * len(rows)) if rows else nothing
        case NegatedPath(inverse=inverse) if inverse:
            raise SLNError("this request needs rdflib's evaluator, which cannot follow !^name")
    return node


def _kept(test: tree.Expr) -> tree.Expr:
    """rdflib drops a filter that is false as a Python value."""
    return tree.Call("!", (tree.Call("!", (test,)),)) if isinstance(test, Lit) else test
