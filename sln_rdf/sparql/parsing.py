"""Parse with rdflib, around the places where it misreads SPARQL, and give clear errors."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeAlias

from rdflib import URIRef, Variable
from rdflib.paths import InvPath
from rdflib.plugins.sparql.algebra import traverse
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import Query, Update

from sln_rdf.errors import InputError, SLNError
from sln_rdf.sparql.grammar import prepare_query, prepare_update
from sln_rdf.terms.prefixes import printable

Namespaces: TypeAlias = tuple[tuple[str, str], ...]

_IRI = r"<[^<>\"{}|^`\\\s]*+>"
_NAME = rf"(?:{_IRI}|[\w.-]*+:(?:[\w.:%-]|\\.)*+|a\b)"
_MEMBER = rf"\s*+\^?\s*+{_NAME}\s*+"
_TOKEN = re.compile(
    r"(?P<string>'''(?:[^'\\]|\\.|'(?!''))*+'''"
    r'|"""(?:[^"\\]|\\.|"(?!""))*+"""'
    r"|'(?:[^'\\\n]|\\.)*+'"
    r'|"(?:[^"\\\n]|\\.)*+")'
    rf"|(?P<negation>!\s*+(?:\^\s*+{_NAME}|\({_MEMBER}(?:\|{_MEMBER})*+\)))"
    rf"|{_IRI}|\\.|#[^\n]*+",
    re.DOTALL,
)
_IN_A_STRING = re.compile(r"\t|\\(?:u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}|\\[uU]?|.)")
_SHORT_ESCAPE = re.compile(r"\\u(?=[0-9A-Fa-f]{4})")
_ESCAPES = {"\t": r"\t", "\n": r"\n", "\r": r"\r", "\\": r"\\"}
_UPDATE = re.compile(r"(?i)(INSERT|DELETE|WITH|LOAD|CLEAR|DROP|CREATE|ADD|MOVE|COPY)\b")
_LOCAL_ESCAPE = re.compile(r"\\(.)")

# rdflib's grammar drops the name in `!^name`, so it is parsed as two names: this one and its own.
_INVERSE = URIRef("urn:sln-rdf:inverse")


def relevant(text: str, namespaces: Mapping[str, Any] | None) -> Namespaces:
    """The namespaces that `text` may use, in a form that can be the key of a cache."""
    return tuple((p, str(iri)) for p, iri in (namespaces or {}).items() if f"{p}:" in text)


def parse_query(
    text: str, namespaces: Namespaces, base: str | None
) -> tuple[Query, list[Variable]]:
    """The query, and for `SELECT *` its variables in order of appearance."""
    starred: list[Variable] = []

    def repair(tree: Any) -> None:
        prologue, query = tree
        _repair(query, _declare(prologue, dict(namespaces)), text, "the query")
        if query.name == "SelectQuery" and not query.projection:
            starred.extend(_variables([query.where, query.valuesClause]))
        elif query.name == "DescribeQuery" and not query.var:
            query["var"] = _variables(query.where)
        elif query.name == "ConstructQuery" and not query.template:
            _spell_out_construct(query)

    with _explaining(text, "the query"):
        return prepare_query(_protect(text), dict(namespaces), base, repair), starred


def parse_update(text: str, namespaces: Namespaces, base: str | None) -> Update:
    def repair(tree: Any) -> None:
        known = dict(namespaces)
        for prologue, operation in zip(tree.prologue or (), tree.request or (), strict=False):
            _repair(operation, _declare(prologue, known), text, "the update")
            if operation.name in ("InsertData", "DeleteData"):
                operation["quads"] = _one_triple_to_a_block(operation.quads)

    with _explaining(text, "the update"):
        return prepare_update(_protect(text), dict(namespaces), base, repair)


@contextmanager
def _explaining(text: str, source: str) -> Iterator[None]:
    try:
        yield
    except (SLNError, MemoryError):
        raise
    except RecursionError:
        raise InputError(source, "it is too long or too deeply nested for the parser") from None
    except Exception as error:  # rdflib's parser raises every kind
        line, offset = getattr(error, "lineno", None), getattr(error, "col", None)
        if line is None or offset is None:
            raise InputError(source, f"it is not valid SPARQL: {error}") from error
        rest = getattr(error, "line", "")[offset - 1 :].strip()
        is_first = "{" not in text[: getattr(error, "loc", 0)]
        if source == "the query" and is_first and _UPDATE.match(rest):
            raise InputError(source, "this is an update, and a query only reads", line) from error
        place = f'"{printable(rest[:40])}"' if rest else "the end of the text"
        cause = f"it is not valid SPARQL, at or after {place}" if text.strip() else "it is empty"
        raise InputError(source, cause, line) from error


def _protect(text: str) -> str:
    if not any(character in text for character in "\t^\\"):
        return text
    # rdflib reads eight digits after \u if it can, as in "caf\u00e9face".
    return _SHORT_ESCAPE.sub(r"\\U0000", _TOKEN.sub(_protect_token, text))


def _protect_token(token: re.Match[str]) -> str:
    if token["string"]:
        return _IN_A_STRING.sub(partial(_protect_escape, token[0][0]), token[0])
    if token["negation"] and "^" in token[0]:
        members = token[0][1:].lstrip().replace("^", f"<{_INVERSE}>|")
        return f"!{members}" if members[0] == "(" else f"!({members})"
    return token[0]


def _protect_escape(quote: str, found: re.Match[str]) -> str:
    """rdflib expands each \\u before it parses, and pyparsing turns a tab into spaces."""
    escape = found[0]
    if escape in (r"\\u", r"\\U"):  # a backslash, and then a letter
        return rf"\\\U{ord(escape[2]):08X}"
    if escape not in ("\t", r"\'", r"\"") and len(escape) < len(r"\u0000"):
        return escape
    character = chr(int(escape[2:], 16)) if escape[2:] else escape[-1]
    # Its grammar lets a string escape only its own kind of quote.
    return f"\\{quote}" if character == quote else _ESCAPES.get(character, character)


def _declare(prologue: Iterable[Any], known: dict[str, str]) -> dict[str, str]:
    known.update((line.prefix or "", line.iri) for line in prologue if line.name == "PrefixDecl")
    return known


def _repair(tree: Any, namespaces: Mapping[str, str], text: str, source: str) -> None:
    def expand(name: Any) -> URIRef | None:
        # rdflib keeps one prefix for each namespace, and leaves escapes in the name.
        prefix = name.prefix or ""
        if prefix not in namespaces:
            used = re.search(rf"(?<![\w.-]){re.escape(prefix)}:", _TOKEN.sub(_blank, text))
            line = used and used.string.count("\n", 0, used.start()) + 1
            raise InputError(source, f"the prefix {prefix}: is not declared", line)
        return URIRef(str(namespaces[prefix]) + _LOCAL_ESCAPE.sub(r"\1", name.localname or ""))

    repairs: dict[str, Callable[[Any], Any]] = {
        "pname": expand,
        "PathNegatedPropertySet": _restore_inverses,
        "InlineData": _check_rows,
        "ValuesClause": _check_rows,
    }

    def visit(node: Any) -> Any:
        return (
            repairs[node.name](node)
            if isinstance(node, CompValue) and node.name in repairs
            else None
        )

    traverse(tree, visitPost=visit)


def _blank(token: re.Match[str]) -> str:
    return " " + "\n" * token[0].count("\n")


def _restore_inverses(node: Any) -> None:
    members = iter(node.part or [_INVERSE + "-of-nothing"])
    node["part"] = [InvPath(next(members)) if part == _INVERSE else part for part in members]


def _check_rows(node: Any) -> None:
    """rdflib reads `VALUES () { () }` as having no rows, and cuts or pads rows that do not fit."""
    width = len(node.var or ())
    for row in node.value or ():
        if isinstance(row, list) and len(row) != width:
            raise ValueError(f"a row of VALUES has {len(row)} value(s) for {width} variable(s)")
    if not node.var and node.value:
        node["var"], node["value"] = [Variable("__nothing__")], ["UNDEF"] * len(node.value)


def _one_triple_to_a_block(quads: Any) -> CompValue:
    """rdflib sorts each block as if for a join, in quadratic time. None names the default graph."""
    blocks = [(None, quads.triples), *((q.term, q.triples) for q in quads.quadsNotTriples or ())]
    single = [
        CompValue("QuadsNotTriples", term=name, triples=[terms[at : at + 3]])
        for name, statements in blocks
        for terms in statements or ()
        for at in range(0, len(terms), 3)
    ]
    return CompValue("Quads", quadsNotTriples=single)


def _spell_out_construct(query: Any) -> None:
    """Give `CONSTRUCT WHERE {}` a pattern, and keep `CONSTRUCT {} WHERE` from meaning the same."""
    if query.where is None:
        query["where"] = CompValue("GroupGraphPatternSub")
    if query.where.name == "GroupGraphPatternSub":
        query["template"] = [[Variable("__nothing__")] * 3]


def _variables(tree: Any) -> list[Variable]:
    found: dict[Variable, None] = {}
    traverse(tree, lambda node: found.setdefault(node) if isinstance(node, Variable) else None)
    return [variable for variable in found if str(variable) != "__nothing__"]
