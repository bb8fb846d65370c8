"""SWRL's built-ins as SPARQL expressions, with the meanings of XPath.

A test needs all its arguments. Any other built-in binds its first, or compares it by value.

- `add` and `multiply` take two numbers or more, and `roundHalfToEven` an optional number of places.
- `matches` finds its pattern anywhere, and takes optional flags. `substring` counts from 1.
  `stringConcat` takes any literals and IRIs.
- The zone of a date or a time is an optional last argument: "Z", "+01:00", or "" for none.
- `subtractDateTimesYieldingYearMonthDuration` counts whole months. The names of those that scale a
  duration may end in an s too.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple

from rdflib import Literal
from rdflib.term import Node

from sln_rdf.rules.functions import PART_OF, PARTS
from sln_rdf.syntax.owl.spelling import SWRLB, SWRLM
from sln_rdf.syntax.sparql.cursor import FALSE
from sln_rdf.syntax.sparql.tree import Call, Expr, FunctionCall
from sln_rdf.syntax.terms import Lit, Var, iri
from sln_rdf.terms.text import to_text
from sln_rdf.terms.xsd.times import LAYOUTS

_MANY = 100


class Builtin(NamedTuple):
    """`build` takes all the arguments of a test. Otherwise it gives the first from the others."""

    build: Callable[..., Expr]
    #: How many arguments an atom may have.
    counts: range
    is_test: bool = False


def call(name: str, *arguments: Expr) -> Call:
    return Call(name, arguments)


def constant(value: str | int) -> Lit:
    return Lit(to_text(Literal(value)))


def _test(build: str | Callable[..., Expr], most: int = 2) -> Builtin:
    build = partial(call, build) if isinstance(build, str) else build
    return Builtin(build, range(2, most + 1), is_test=True)


def _function(build: str | Callable[..., Expr], fewest: int, most: int = 0) -> Builtin:
    """The counts leave out the result."""
    build = partial(call, build) if isinstance(build, str) else build
    return Builtin(build, range(fewest + 1, (most or fewest) + 2))


def _own(name: Node, fewest: int, most: int = 0) -> Builtin:
    """One of `rules/functions.py`."""
    return _function(lambda *arguments: FunctionCall(iri(str(name)), arguments), fewest, most)


def _folded(sign: str) -> Builtin:
    return _function(lambda *arguments: reduce(partial(call, sign), arguments), 2, _MANY)


def _in_any_case(name: str) -> Builtin:
    return _test(lambda *arguments: call(name, *(call("LCASE", a) for a in arguments)))


def _normalize_space(text: Expr) -> Expr:
    single = call("REPLACE", text, constant(r"\s+"), constant(" "))
    return call("REPLACE", single, constant("^ | $"), constant(""))


_KINDS = "YearMonthDuration", "DayTimeDuration"
_SHIFTS = [(kind, moment) for kind in _KINDS for moment in ("DateTime", "Date")]
_SHIFTS += [("DayTimeDuration", "Time")]
_SCALINGS = [verb + kind for verb in ("multiply", "divide") for kind in _KINDS]

_OF_SWRL: dict[str, Builtin] = {
    "equal": _test("="),
    "notEqual": _test("!="),
    "lessThan": _test("<"),
    "lessThanOrEqual": _test("<="),
    "greaterThan": _test(">"),
    "greaterThanOrEqual": _test(">="),
    "add": _folded("+"),
    "subtract": _function("-", 2),
    "multiply": _folded("*"),
    "divide": _function("/", 2),
    **{name: _own(SWRLB[name], 2) for name in ("integerDivide", "mod", "pow")},
    "unaryPlus": _function("+", 1),
    "unaryMinus": _function("-", 1),
    "abs": _function("ABS", 1),
    "ceiling": _function("CEIL", 1),
    "floor": _function("FLOOR", 1),
    "round": _function("ROUND", 1),
    "roundHalfToEven": _own(SWRLB.roundHalfToEven, 1, 2),
    **{name: _own(SWRLB[name], 1) for name in ("sin", "cos", "tan")},
    "booleanNot": _function(lambda truth: call("=", truth, FALSE), 1),
    "stringEqualIgnoreCase": _in_any_case("="),
    "stringConcat": _function(lambda *xs: call("CONCAT", *(call("STR", x) for x in xs)), 0, _MANY),
    "substring": _function("SUBSTR", 2, 3),
    "stringLength": _function("STRLEN", 1),
    "normalizeSpace": _function(_normalize_space, 1),
    "upperCase": _function("UCASE", 1),
    "lowerCase": _function("LCASE", 1),
    "translate": _own(SWRLB["translate"], 3),
    "contains": _test("CONTAINS"),
    "containsIgnoreCase": _in_any_case("CONTAINS"),
    "startsWith": _test("STRSTARTS"),
    "endsWith": _test("STRENDS"),
    "substringBefore": _function("STRBEFORE", 2),
    "substringAfter": _function("STRAFTER", 2),
    "matches": _test("REGEX", 3),
    "replace": _function("REPLACE", 3, 4),
    "resolveURI": _own(SWRLB.resolveURI, 2),
    **{
        kind: _own(SWRLB[kind], len(parts), len(parts) + (not kind.endswith("Duration")))
        for kind, parts in PARTS.items()
    },
    **{f"add{kind}s": _folded("+") for kind in _KINDS},
    **{f"subtract{kind}s": _function("-", 2) for kind in _KINDS},
    # Both spellings are in use.
    **{name + s: _own(SWRLB[name], 2) for name in _SCALINGS for s in ("", "s")},
    **{f"add{kind}To{moment}": _function("+", 2) for kind, moment in _SHIFTS},
    **{f"subtract{kind}From{moment}": _function("-", 2) for kind, moment in _SHIFTS},
    "subtractDates": _function("-", 2),
    "subtractTimes": _function("-", 2),
    "subtractDateTimesYieldingDayTimeDuration": _function("-", 2),
    "subtractDateTimesYieldingYearMonthDuration": _own(
        SWRLB.subtractDateTimesYieldingYearMonthDuration, 2
    ),
}
BUILTINS: dict[Node, Builtin] = {
    **{SWRLB[name]: builtin for name, builtin in _OF_SWRL.items()},
    **{SWRLM[name]: _own(SWRLM[name], 1) for name in ("sqrt", "log")},
}
_MAKERS: dict[Node, str] = {SWRLB[kind]: kind for kind in PARTS}


def as_test(name: Node, arguments: Sequence[Expr]) -> Expr:
    """True where the atom holds, given all of its arguments."""
    builtin = BUILTINS[name]
    if builtin.is_test:
        return builtin.build(*arguments)
    # With no zone given, any zone will do.
    if _MAKERS.get(name) in LAYOUTS and len(arguments) < builtin.counts[-1]:
        return call("&&", *(call("=", *pair) for pair in _parts(name, arguments)))
    return call("=", arguments[0], builtin.build(*arguments[1:]))


def equations(
    name: Node, arguments: Sequence[Expr], bound: Collection[Var]
) -> list[tuple[Expr, Expr]]:
    """Arguments, each with what it equals in terms of `bound`, such that the atom holds.

    There are none if too few of its arguments are known.
    """
    known = [not isinstance(argument, Var) or argument in bound for argument in arguments]
    if name == SWRLB.equal and any(known):
        return [(arguments[known[0]], arguments[not known[0]])]
    if not BUILTINS[name].is_test and all(known[1:]):
        return [(arguments[0], BUILTINS[name].build(*arguments[1:]))]
    return list(_parts(name, arguments)) if name in _MAKERS and known[0] else []


def _parts(name: Node, arguments: Sequence[Expr]) -> Iterator[tuple[Expr, Expr]]:
    whole, *parts = arguments
    for at, part in enumerate(parts):
        yield part, FunctionCall(PART_OF, (whole, constant(_MAKERS[name]), constant(at)))
