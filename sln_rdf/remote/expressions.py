"""The FILTER and BIND expressions of a rule, from rdflib's algebra back into SPARQL."""

from collections.abc import Mapping
from typing import Any

from rdflib import RDF, Variable
from rdflib.term import Node

from sln_rdf.remote.escaping import sparql_term

_CONNECTIVES = {"ConditionalOrExpression": " || ", "ConditionalAndExpression": " && "}
_UNARY = {"UnaryNot": "!", "UnaryMinus": "-", "UnaryPlus": "+"}
_VARIADIC = ("CONCAT", "COALESCE")


def write_expression(expression: Any, variables: Mapping[Variable, str]) -> str:
    """`variables` gives the text that stands for each variable: another variable, or a term."""

    def write(part: Any) -> str:
        return write_expression(part, variables)

    def listed(parts: Any) -> str:
        return f"({', '.join(map(write, parts if parts and parts != RDF.nil else []))})"

    if isinstance(expression, Variable):
        return variables[expression]
    if isinstance(expression, Node):
        return sparql_term(expression)
    kind = expression.name
    fields: dict[str, Any] = {
        key: dict.get(expression, key) for key in expression if key != "_vars"
    }
    if kind in _UNARY:
        return f"({_UNARY[kind]}({write(fields['expr'])}))"
    if kind == "Function":
        return f"{write(fields['iri'])}{listed(fields.get('expr'))}"
    if kind.startswith("Builtin_"):
        name = kind.removeprefix("Builtin_")
        arguments = listed(fields["arg"] if name in _VARIADIC else list(fields.values()))
        return "true" if name == "BOUND" and arguments[1] != "?" else f"{name}{arguments}"

    text, other = write(fields["expr"]), fields.get("other")
    if other is None:
        return text
    if kind in _CONNECTIVES:
        return f"({_CONNECTIVES[kind].join([text, *map(write, other)])})"
    if kind == "RelationalExpression":
        right = listed(other) if fields["op"] in ("IN", "NOT IN") else write(other)
        return f"({text} {fields['op']} {right})"
    # Each step has its own brackets, because some servers group a - b - c from the right.
    for operator, operand in zip(fields["op"], other, strict=True):
        text = f"({text} {operator} {write(operand)})"
    return text
