"""A FILTER on one row of a look-up, by the same functions on texts as the evaluator calls.

Only expressions whose time is bounded by the length of their texts are taken: no REGEX, no EXISTS.
"""

from collections.abc import Callable, Collection
from typing import TypeAlias

from sln_rdf.sparql.builtins import BOOLEANS, FUNCTIONS, NoValueError, effective_truth
from sln_rdf.syntax.sparql.tree import Call, Expr
from sln_rdf.syntax.terms import Iri, Leaf, Lit, Var
from sln_rdf.terms import xsd
from sln_rdf.terms.text import is_blank, is_iri, is_literal

#: The text of a variable or constant in this row, or None if it is unbound.
Reader: TypeAlias = Callable[[Leaf], str | None]

_KINDS = {"ISIRI": is_iri, "ISBLANK": is_blank, "ISLITERAL": is_literal}
_TESTS = {"&&", "||", "!", "BOUND", "IN", "NOT IN", "=", "!=", "<", ">", "<=", ">=", *_KINDS}


def is_for_one_row(part: Expr) -> bool:
    """Whether `truth` can compute this part of an expression, given its arguments."""
    if not isinstance(part, Call):
        return isinstance(part, Var | Iri | Lit)
    if part.name in ("IN", "NOT IN"):  # anything else would be computed once for each choice
        return isinstance(part.arguments[0], Var)
    is_sum = part.name in ("+", "-") and len(part.arguments) > 1
    return part.name in _TESTS or (part.name in FUNCTIONS and not is_sum)


def truth(node: Expr, read: Reader) -> bool | None:
    """None is SPARQL's error."""
    try:
        if isinstance(node, Call) and node.name in _TESTS:
            return _test(node.name, node.arguments, read)
        return effective_truth(_value(node, read))
    except NoValueError:
        return None


def _test(name: str, arguments: tuple[Expr, ...], read: Reader) -> bool | None:
    match name, arguments:
        case "BOUND", (Var() as variable,):
            return read(variable) is not None
        case "!", (operand,):
            return _not(truth(operand, read))
        case "||", _:
            return _any([truth(operand, read) for operand in arguments])
        case "&&", _:
            return _not(_any([_not(truth(operand, read)) for operand in arguments]))
        case "IN" | "NOT IN", (Var() as term, *choices):
            found = _any([truth(Call("=", (term, choice)), read) for choice in choices])
            return found if name == "IN" else _not(found)
    texts = [_value(operand, read) for operand in arguments]
    return _KINDS[name](*texts) if name in _KINDS else xsd.holds(name, *texts)


def _value(node: Expr, read: Reader) -> str:
    if not isinstance(node, Call):
        assert isinstance(node, Var | Iri | Lit)
        text = read(node)
    elif node.name in _TESTS:
        holds = _test(node.name, node.arguments, read)
        text = None if holds is None else BOOLEANS[holds]
    else:
        text = FUNCTIONS[node.name](*[_value(operand, read) for operand in node.arguments])
    if text is None:
        raise NoValueError
    return text


def _not(holds: bool | None) -> bool | None:
    return None if holds is None else not holds


def _any(truths: Collection[bool | None]) -> bool | None:
    return True if True in truths else None if None in truths else False
