"""The FILTER and BIND expressions of a CONSTRUCT rule, evaluated as in a query."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray
from rdflib import XSD, Variable
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.term import Node

from sln_rdf.engine.join import Table
from sln_rdf.engine.keys import Ints
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.errors import LimitError
from sln_rdf.rules.reading import MalformedError
from sln_rdf.sparql import Budget, expressions
from sln_rdf.sparql.context import Context
from sln_rdf.sparql.formulas import FormulaReader
from sln_rdf.sparql.values import Values
from sln_rdf.terms import Terms, View

#: The longest text that a rule may compute.
MAX_COMPUTED_LENGTH = 1_000_000

_NOT_MONOTONIC = {"Builtin_EXISTS": "EXISTS", "Builtin_NOTEXISTS": "NOT EXISTS"}
_NOT_FUNCTIONS = {f"Builtin_{name}" for name in ("NOW", "RAND", "UUID", "STRUUID", "BNODE")}


def variables_of(expression: Any) -> list[Variable]:
    """The variables of an expression, which must give the same value every time."""
    return sorted({part for part in _parts(expression) if isinstance(part, Variable)})


def _parts(expression: Any) -> Iterator[Any]:
    if isinstance(expression, CompValue):
        if expression.name in _NOT_MONOTONIC:
            raise MalformedError(f"{_NOT_MONOTONIC[expression.name]} is not allowed in a rule")
        if expression.name in _NOT_FUNCTIONS:
            name = expression.name.removeprefix("Builtin_")
            raise MalformedError(f"{name}() is not allowed in a rule: its value is not repeatable")
        if expression.name == "Function" and not str(expression.iri).startswith(str(XSD)):
            raise MalformedError(f"the function <{expression.iri}> is not allowed in a rule")
        expression = [dict.get(expression, key) for key in expression if key != "_vars"]
    if isinstance(expression, list):
        for part in expression:
            yield from _parts(part)
    else:
        yield expression


@dataclass(frozen=True)
class Expression:
    """A function from the values of `variables` to a truth value (FILTER) or a term (BIND)."""

    rule: str = field(compare=False)
    algebra: Any = field(compare=False)
    prologue: Any = field(compare=False)
    variables: tuple[Variable, ...]
    is_filter: bool
    #: Stands for `algebra` in comparisons.
    fingerprint: str

    def __call__(self, *nodes: Node | None) -> Node | bool | None:
        terms = Terms()
        row = [np.array([UNBOUND if node is None else terms.intern(node)]) for node in nodes]
        (result,) = self.on_columns(terms, *row).tolist()
        return result if self.is_filter else terms.nodes[result] if result else None

    def on_columns(self, terms: Terms, *columns: Ints) -> NDArray[Any]:
        budget = _TextLimit()
        values = Values(terms, budget)
        context = Context(values, View(terms, {}), {}, budget, self.prologue)
        table = Table(len(columns[0]) if columns else 1, {~n: c for n, c in enumerate(columns)})
        try:
            if self.is_filter:
                return self._formula.holds(context, table)
            return values.store(self._formula.ids(context, table))
        except LimitError as error:
            raise LimitError(f"the rule {self.rule} {error}; bound it with a FILTER") from None

    @cached_property
    def _formula(self) -> expressions.Expression:
        reader = FormulaReader(lambda name: ~self.variables.index(name), _no_pattern)
        return reader.read(self.algebra)


class _TextLimit(Budget):
    def compute(self, characters: int) -> None:
        # For REPLACE this is only a bound, so refuse just what could fill the memory.
        if characters > 100 * MAX_COMPUTED_LENGTH:
            raise LimitError(f"may compute a text of {characters:,} characters")

    def keep(self, characters: int) -> None:
        if characters > MAX_COMPUTED_LENGTH:
            raise LimitError(f"computed a text of more than {MAX_COMPUTED_LENGTH:,} characters")


def _no_pattern(pattern: Any) -> NoReturn:
    raise AssertionError("variables_of has refused EXISTS")
