"""SPARQL's functions and arithmetic: rdflib's code or `mended`, once for each distinct row."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from rdflib.plugins.sparql.operators import string
from rdflib.term import Identifier

from sln_rdf.engine.join import Table
from sln_rdf.engine.keys import Ints
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.sparql import regex
from sln_rdf.sparql.budget import Budget
from sln_rdf.sparql.context import Context
from sln_rdf.sparql.expressions import Expression, for_distinct
from sln_rdf.sparql.mended import TYPE_ERRORS, Function
from sln_rdf.sparql.numbers import calculate, number_of

_NUMERIC = {"AdditiveExpression", "MultiplicativeExpression", "UnaryMinus", "UnaryPlus"}
_NUMERIC |= {f"Builtin_{name}" for name in ("ABS", "CEIL", "FLOOR", "ROUND", "SUBSTR")}


class Arguments:
    """Stands for rdflib's expression node, which holds its bindings and so is not thread-safe."""

    def __getattr__(self, name: str) -> Any:
        return None


class Call(Expression):
    """`slots` says which operand, or range of them, is each argument. `fixed` has the others."""

    def __init__(
        self,
        name: str,
        function: Function,
        operands: list[Expression],
        slots: Mapping[str, int | slice],
        fixed: Mapping[str, Any],
        *,
        repeatable: bool,
    ) -> None:
        super().__init__(*operands)
        self.name = name
        self.function = function
        self.slots = slots
        self.fixed = fixed
        self.repeatable = repeatable
        self.movable &= repeatable

    def ids(self, context: Context, table: Table) -> Ints:
        columns = [operand.ids(context, table) for operand in self.operands]
        call, decode = partial(self._call, context), context.values.decode
        if not self.repeatable:
            rows = zip(*map(decode, columns), strict=True) if columns else [()] * table.size
            return np.array([call(*row) for row in rows], np.int64)
        if not columns:
            return table.column(call())
        return for_distinct(context, call, decode, columns, np.int64)

    def _call(self, context: Context, *nodes: Any) -> int:
        context.budget.check()
        if any(node is None for node in nodes):
            return UNBOUND
        # rdflib would recurse without end on "n/a"^^xsd:integer.
        if self.name in _NUMERIC and any(getattr(node, "ill_typed", False) for node in nodes):
            return UNBOUND
        arguments = Arguments()
        vars(arguments).update(self.fixed)
        for key, slot in self.slots.items():
            setattr(arguments, key, list(nodes[slot]) if isinstance(slot, slice) else nodes[slot])
        try:
            result = apply_within(context.budget, self.name, self.function, arguments, context)
        except TYPE_ERRORS:
            return UNBOUND
        return context.values.intern(result) if isinstance(result, Identifier) else UNBOUND


class Arithmetic(Call):
    """A sum or a product, of numbers straight from their texts, and of dates by rdflib."""

    def ids(self, context: Context, table: Table) -> Ints:
        values, signs = context.values, self.fixed["op"]

        def compute(*texts: str) -> int:
            numbers = list(map(number_of, texts))
            if any(value is None for value, _ in numbers):
                return self._call(context, *map(values.node, map(values.id_of, texts)))
            text = calculate(signs, numbers)
            return UNBOUND if text is None else values.id_of(text)

        columns = [operand.ids(context, table) for operand in self.operands]
        return for_distinct(context, compute, values.texts, columns, np.int64)


def apply_within(budget: Budget, name: str, function: Function, arguments: Any, scope: Any) -> Any:
    """One call cannot be interrupted, so it is judged before it starts."""
    if name == "Builtin_CONCAT":
        budget.compute(sum(map(len, arguments.arg)))
    elif name == "Builtin_REPLACE":
        budget.compute((len(string(arguments.arg)) + 1) * len(string(arguments.replacement)))
    is_timed = budget.seconds is not None
    if is_timed and name in regex.CALLS and regex.may_backtrack(str(arguments.pattern)):
        return regex.call_in_linear_time(name, arguments)
    return function(arguments, scope)
