"""The common tests on strings, done on the dictionary's texts without building terms."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from rdflib import Literal, Variable

from sln_rdf.engine.join import Table
from sln_rdf.sparql import regex
from sln_rdf.sparql.comparison import STRING_SUFFIX
from sln_rdf.sparql.context import Context
from sln_rdf.sparql.expressions import ERROR, FALSE, TRUE, Expression, Test, Truths, for_distinct
from sln_rdf.terms.text import split_literal

#: From a term's text to a string, or None for an error.
_Reader: TypeAlias = Callable[[str], str | None]


class Shortcut(NamedTuple):
    variable: Variable
    read: _Reader
    test: Callable[[str], object]
    may_run_long: bool = False


class StringTest(Test):
    """The same as `general`, which it stands in for."""

    def __init__(self, subject: Expression, shortcut: Shortcut, general: Expression) -> None:
        super().__init__(subject)
        self.shortcut = shortcut
        self.general = general

    def truth(self, context: Context, table: Table) -> Truths:
        _, read, test, may_run_long = self.shortcut
        if may_run_long and context.budget.seconds is not None:
            return self.general.truth(context, table)

        def judge(text: str) -> int:
            string = read(text)
            return ERROR if string is None else TRUE if test(string) else FALSE

        ids = self.operands[0].ids(context, table)
        return for_distinct(context, judge, context.values.texts, [ids], np.int8)


def shortcut_for(call: Any) -> Shortcut | None:
    """For a call in rdflib's algebra that tests one variable's string against a constant."""
    if call.name == "Builtin_REGEX":
        subject, constant = call.text, call.pattern
    elif call.name == "RelationalExpression" and call.op in ("=", "!="):
        subject, constant = call.expr, call.other
        if getattr(subject, "name", None) not in ("Builtin_STR", "Builtin_LANG"):
            return None
    else:
        subject, constant = call.arg1, call.arg2
    if not _is_plain(constant) or (source := _source(subject)) is None:
        return None
    test = _test(call, str(constant))
    risky = call.name == "Builtin_REGEX" and regex.may_backtrack(str(constant))
    return test and Shortcut(*source, test, risky)


def _test(call: Any, constant: str) -> Callable[[str], object] | None:
    match call.name:
        case "RelationalExpression":
            return constant.__eq__ if call.op == "=" else constant.__ne__
        case "Builtin_CONTAINS":
            return lambda string: constant in string
        case "Builtin_STRSTARTS":
            return lambda string: string.startswith(constant)
        case "Builtin_STRENDS":
            return lambda string: string.endswith(constant)
        case "Builtin_LANGMATCHES" if re.fullmatch("[A-Za-z-]+", constant):
            wanted = f"{constant.lower()}-"
            return lambda string: f"{string.lower()}-".startswith(wanted)
        case "Builtin_REGEX" if call.flags is None or _is_plain(call.flags):
            pattern = regex.compiled(constant, call.flags)
            return pattern and pattern.search
    return None


def _is_plain(node: Any) -> bool:
    return isinstance(node, Literal) and node.datatype is None and node.language is None


def _source(expression: Any) -> tuple[Variable, _Reader] | None:
    if isinstance(expression, Variable):
        return expression, _string
    name = getattr(expression, "name", None)
    if name in ("Builtin_STR", "Builtin_LANG") and isinstance(expression.arg, Variable):
        return expression.arg, spelling if name == "Builtin_STR" else _language
    if name in ("Builtin_LCASE", "Builtin_UCASE") and (inner := _source(expression.arg)):
        variable, read = inner
        change = str.lower if name == "Builtin_LCASE" else str.upper
        return variable, lambda text: (string := read(text)) and change(string)
    return None


def _string(text: str) -> str | None:
    if text[0] != '"':
        return None
    lexical, suffix = split_literal(text)
    return lexical if suffix == STRING_SUFFIX or not suffix.startswith("^") else None


def spelling(text: str) -> str | None:
    """What STR gives."""
    if text[0] == "<":
        return text[1:-1]
    if text[0] == '"':
        return split_literal(text)[0]
    return text[2:] if text[0] == "_" else None


def _language(text: str) -> str | None:
    if text[0] != '"':
        return None
    suffix = split_literal(text)[1]
    return suffix[1:] if suffix.startswith("@") else ""
