"""The one door to rdflib's SPARQL parser."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from threading import Lock
from typing import Any

from pyparsing import Opt, ParseResults, Suppress, ZeroOrMore, original_text_for
from rdflib import Literal
from rdflib.plugins.sparql import parser
from rdflib.plugins.sparql.algebra import translateQuery, translateUpdate, traverse
from rdflib.plugins.sparql.operators import not_, simplify
from rdflib.plugins.sparql.parserutils import CompValue, ParamList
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
    return translateQuery(_repaired(parser.parseQuery(text), text, repair), base, namespaces)


def prepare_update(
    text: str,
    namespaces: Mapping[str, object],
    base: str | None = None,
    repair: Repair | None = None,
) -> Update:
    _settle_grammar()
    return translateUpdate(_repaired(parser.parseUpdate(text), text, repair), base, namespaces)


@cache
def _settle_grammar() -> None:
    """pyparsing learns how to call each parse action on first use, and not safely across threads.

    Using each once here spares a lock, which one long query would hold against all others.
    """
    with _settling:
        # rdflib's own action raises TypeError on every negative decimal, such as -1.5.
        parser.DECIMAL_NEGATIVE.set_parse_action(lambda tokens: Literal(-tokens[0].value))
        _read_lists_in_loops()
        seen, pending = set(), [parser.QueryUnit.streamline(), parser.UpdateUnit.streamline()]
        while pending:
            if id(element := pending.pop()) not in seen:
                seen.add(id(element))
                pending += [*element.recurse(), *element.ignoreExprs]
                for action in element.parseAction:
                    with suppress(Exception):  # only the number of arguments matters
                        action("", 0, ParseResults([]))  # type: ignore[call-arg, arg-type]


def _read_lists_in_loops() -> None:
    """The same language and trees. rdflib recurses for each item, and fails at under a hundred."""

    def listed(item: Any) -> Any:
        return item + ZeroOrMore(Suppress(".") + item) + Opt(Suppress("."))

    prologue = ParamList("prologue", parser.Prologue)
    operation = prologue + ParamList("request", parser.Update1)
    for rule, loop in (
        (parser.TriplesBlock, listed(ParamList("triples", parser.TriplesSameSubjectPath))),
        (parser.ConstructTriples, listed(ParamList("template", parser.TriplesSameSubject))),
        (parser.Update, operation + ZeroOrMore(";" + operation) + Opt(";" + prologue) | prologue),
    ):
        rule.expr = loop.ignore(rule.ignoreExprs[0]).streamline()  # that is, comments


def _repaired(tree: Any, text: str, repair: Repair | None) -> Any:
    if "service" in text.lower():
        _tell_services_apart(tree, text)
    if repair is not None:
        repair(tree)
    traverse(tree, visitPost=_keep_constant_filter)
    return tree


def _tell_services_apart(tree: Any, text: str) -> None:
    """rdflib would send every SERVICE the pattern of the first."""
    services = []

    def collect(node: Any) -> Any:
        if isinstance(node, CompValue) and node.name == "ServiceGraphPattern":
            services.append(node)
            return node  # one inside it is sent as part of its text
        return None

    traverse(tree, visitPre=collect)
    if len(services) > 1:
        clause = original_text_for(parser.ServiceGraphPattern.expr)
        texts = clause.search_string(parser.expandUnicodeEscapes(text))
        for service, [own] in zip(services, texts, strict=True):
            service["service_string"] = own


def _keep_constant_filter(node: Any) -> None:
    """rdflib's translation drops a filter that is false as a Python value, like FILTER (false)."""
    if isinstance(node, CompValue) and node.name == "Filter":
        condition = simplify(node["expr"])
        if isinstance(condition, Literal) or getattr(condition, "name", None) == "literal":
            node["expr"] = not_(not_(condition))
