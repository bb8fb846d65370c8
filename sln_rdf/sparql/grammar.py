"""The one door to rdflib's SPARQL parser."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from threading import Lock
from typing import Any

from pyparsing import ParseResults
from rdflib import Literal
from rdflib.plugins.sparql.algebra import translateQuery, translateUpdate, traverse
from rdflib.plugins.sparql.operators import not_, simplify
from rdflib.plugins.sparql.parser import (
    DECIMAL_NEGATIVE,
    QueryUnit,
    UpdateUnit,
    parseQuery,
    parseUpdate,
)
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import Query, Update

#: Changes a parse tree in place, before it is translated.
Repair = Callable[[Any], None]

_settling = Lock()


def prepare_query(
    text: str,
    namespaces: Mapping[str, object],
    base: str | None = None,
    repair: Repair | None = None,
) -> Query:
    _settle_grammar()
    return translateQuery(_repaired(parseQuery(text), repair), base, namespaces)


def prepare_update(
    text: str,
    namespaces: Mapping[str, object],
    base: str | None = None,
    repair: Repair | None = None,
) -> Update:
    _settle_grammar()
    return translateUpdate(_repaired(parseUpdate(text), repair), base, namespaces)


@cache
def _settle_grammar() -> None:
    """pyparsing learns how to call each parse action on first use, and not safely across threads.

    Using each once here spares a lock, which one long query would hold against all others.
    """
    with _settling:
        # rdflib's own action raises TypeError on every negative decimal, such as -1.5.
        DECIMAL_NEGATIVE.set_parse_action(lambda tokens: Literal(-tokens[0].value))
        seen, pending = set(), [QueryUnit.streamline(), UpdateUnit.streamline()]
        while pending:
            if id(element := pending.pop()) not in seen:
                seen.add(id(element))
                pending += [*element.recurse(), *element.ignoreExprs]
                for action in element.parseAction:
                    with suppress(Exception):  # only the number of arguments matters
                        action("", 0, ParseResults([]))  # type: ignore[call-arg, arg-type]


def _repaired(tree: Any, repair: Repair | None) -> Any:
    if repair is not None:
        repair(tree)
    traverse(tree, visitPost=_keep_constant_filter)
    return tree


def _keep_constant_filter(node: Any) -> None:
    """rdflib's translation drops a filter that is false as a Python value, like FILTER (false)."""
    if isinstance(node, CompValue) and node.name == "Filter":
        condition = simplify(node["expr"])
        if isinstance(condition, Literal) or getattr(condition, "name", None) == "literal":
            node["expr"] = not_(not_(condition))
