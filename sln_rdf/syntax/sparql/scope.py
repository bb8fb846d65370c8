"""The rules on variables that the grammar cannot state. Each function gives the fault, if any.

https://www.w3.org/TR/sparql11-query/#variableScope and #aggregateRestrictions

What SPARQL forbids is let through where rdflib runs it, its meaning is plain, and the W3C's tests
do not demand an error. docs/sparql.md lists the cases.

Their neighbours are refused: a BIND that gives a bound variable a value not computed from its old
one; `(?a AS ?x)` over a bound `?x` with a constant for `?a`, or while another item uses `?x`; and
a SELECT that repeats an operator of its GROUP BY, for which one writes `GROUP BY (?a + ?b AS ?y)`.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import count

from sln_rdf.syntax.sparql.expressions import BUILT_INS
from sln_rdf.syntax.sparql.tree import Alias, Call, Expr, Extend, FunctionCall, QuadBlock, Select
from sln_rdf.syntax.sparql.walking import (
    in_scope,
    is_grouped,
    mentioned,
    outside_aggregates,
    walk,
    with_parts_named,
)
from sln_rdf.syntax.terms import Blank, Var


def bind_fault(bind: Extend) -> str | None:
    if bind.variable in in_scope(bind.pattern) and bind.variable not in mentioned(bind.expression):
        return f"BIND cannot set {bind.variable}, which already has a value"
    return None


def with_keys_selected(select: Select) -> Select:
    """A SELECT with GROUP BY in the standard's words, if it selects its keys in other ones.

    Those are `*` where every variable is a key, and a call that repeats a key, as `YEAR(?d)` may.
    """
    if select.projection is None:
        shown = tuple(in_scope(select))
        are_keys = shown and set(shown) <= set(select.group_by)
        return replace(select, projection=shown) if are_keys else select
    aliases = (item for item in select.projection if isinstance(item, Alias))
    selected = {part for alias in aliases for part in outside_aggregates(alias.expression)}
    names: dict[Expr, Var] = {}
    keys = list(select.group_by)
    for position, key in enumerate(keys):
        call = key.expression if isinstance(key, Alias) else key
        if _is_function(call) and call in selected and mentioned(call):
            if not isinstance(key, Alias):
                taken = {*mentioned(select), *names.values()}
                name = next(v for n in count() if (v := Var(f"?_key{n}")) not in taken)
                keys[position] = key = Alias(call, name)
            names[call] = key.variable
    return with_parts_named(replace(select, group_by=tuple(keys)), names) if names else select


def _is_function(part: Expr) -> bool:
    return isinstance(part, FunctionCall) or (isinstance(part, Call) and part.name in BUILT_INS)


def projection_fault(select: Select, given: Collection[Var] = ()) -> tuple[int, str] | None:
    """With the position of the item at fault. The variables in `given` are pre-bound."""
    grouped = is_grouped(select)
    if select.projection is None:
        return (0, "SELECT * cannot go with GROUP BY or an aggregate") if grouped else None
    if not grouped and all(type(item) is Var for item in select.projection):
        return None
    bound = set(in_scope(select.pattern))
    ungrouped: set[Var] = set()
    if grouped:
        keys = {key for key in select.group_by if isinstance(key, Var)}
        named = {key.variable for key in select.group_by if isinstance(key, Alias)}
        ungrouped, bound = bound - keys - named - set(given), bound & keys | named
    bound.update(select.values.variables if select.values else ())
    for position, item in enumerate(select.projection):
        for part in outside_aggregates(item.expression) if isinstance(item, Alias) else [item]:
            if isinstance(part, Var) and part in ungrouped and part not in bound:
                fault = f"{part} is neither in GROUP BY nor inside an aggregate"
                return position, f"{fault}; group by it, or select SAMPLE({part})"
        if isinstance(item, Alias):
            if item.variable in bound and not _may_replace(select.projection, position):
                return position, f"AS cannot set {item.variable}, which already has a value"
            bound.add(item.variable)
    return None


def _may_replace(items: Sequence[Var | Alias], position: int) -> bool:
    """Whether the AS there updates its variable, or takes over a name that no other item uses."""
    *used, name = (part for part in walk(items[position]) if type(part) is Var)
    others = (*items[:position], *items[position + 1 :])
    return name in used or (bool(used) and name not in mentioned(others))


def block_fault(
    blocks: Sequence[QuadBlock], forbidden: Collection[type]
) -> tuple[type, str] | None:
    """With the kind of term that is there, though it is `forbidden`."""
    kinds: set[type] = {type(term) for b in blocks for triple in b.triples for term in triple}
    kinds.update(type(block.graph) for block in blocks)
    if Var in kinds and Var in forbidden:
        return Var, "INSERT DATA and DELETE DATA cannot hold variables"
    if Blank in kinds and Blank in forbidden:
        return Blank, "DELETE cannot name a blank node: use a variable"
    return None
