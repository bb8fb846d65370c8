"""Check what callers pass to a Schema."""

from collections import Counter
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import Any

from rdflib import Graph
from rdflib.term import Node

from sln_rdf.errors import SLNError
from sln_rdf.schema.rule import Rule, resource
from sln_rdf.terms import Prefixes


def require(item: Any, known: Collection[Any], kind: str, prefixes: Prefixes) -> Any:
    if item in known:
        return item
    name = str(item) if isinstance(item, Rule) else prefixes.show(resource(item, f"a {kind}"))
    names = sorted(prefixes.show(node) for node in known if isinstance(node, Node))
    hint = "".join(f" (did you mean {n}?)" for n in get_close_matches(name, names, 1, 0.8))
    raise SLNError(f"the schema has no {kind} {name}{hint}")


def rule_set(rules: Iterable[Rule]) -> frozenset[Rule]:
    if isinstance(rules, Graph | str):
        raise SLNError("to read a schema, call Schema.from_graph(graph) or Schema.load(file)")
    rules = list(rules)
    for rule in rules:
        if not isinstance(rule, Rule):
            raise SLNError(f"{rule!r} is not a sln_rdf.schema.Rule")
    for name, uses in Counter(rule.name for rule in set(rules) if rule.name).most_common(1):
        if uses > 1:
            raise SLNError(f"two different rules are both named <{name}>")
    return frozenset(rules)


def rows_of(
    rows: Iterable[Iterable[Node]], sizes: set[int], form: str
) -> frozenset[tuple[Node, ...]]:
    found = []
    for row in rows:
        if isinstance(row, str) or len(row := tuple(row)) not in sizes:
            raise SLNError(f"{row!r} is not of the form {form}")
        found.append(tuple(resource(node, "a type") for node in row))
    return frozenset(found)
