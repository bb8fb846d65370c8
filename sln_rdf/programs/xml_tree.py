"""XML as expat parses it, with line numbers, and with nothing read from outside the text.

Expat's own namespace mode is off: it would want TVAR:, BVAR: and PVAR: declared, and would hide
the prefixes by which the paper tells variables from names.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from sln_rdf.errors import InputError
from sln_rdf.programs.limits import MAX_DEPTH

MAX_ENTITIES = 1_000
MAX_ENTITY_LENGTH = 2_000
_WRAPPERS = 3  # <program>, <clause> and <head> are no part of an element's depth

_REFERENCE = re.compile(r"&([^#;&\s][^;&\s]*);")
_BARE_P_VARIABLE = re.compile(r"\s(PVAR:[\w.-]+)(?![\w.-]|\s*=)")


@dataclass(slots=True)
class Node:
    name: str
    attributes: dict[str, str]
    line: int
    children: list[Node] = field(default_factory=list)
    text: list[str] = field(default_factory=list)


def parse_xml(text: str, source: object) -> Node:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    open_nodes = [Node("", {}, 0)]
    lengths = dict.fromkeys(("lt", "gt", "amp", "apos", "quot"), 1)
    most_entities = len(lengths) + MAX_ENTITIES

    def refuse(cause: str) -> NoReturn:
        raise InputError(source, cause, parser.CurrentLineNumber)

    def start(name: str, attributes: dict[str, str]) -> None:
        if len(open_nodes) > MAX_DEPTH + _WRAPPERS:
            refuse(f"tags are nested more than {MAX_DEPTH} deep")
        node = Node(name, attributes, parser.CurrentLineNumber)
        open_nodes[-1].children.append(node)
        open_nodes.append(node)

    def doctype(_name: str, system_id: str | None, *_: object) -> None:
        if system_id is not None:
            refuse("an external DTD is never read: declare the entities in this file")

    def entity(name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if value is None or is_parameter:
            refuse(f"the entity {name} is external or a parameter, and those are never read")
        used = _REFERENCE.findall(value)
        if missing := [other for other in used if other not in lengths]:
            refuse(f"the entity {name} uses {missing[0]}, which must be declared before it")
        lengths[name] = len(value) + sum(lengths[other] for other in used)
        if lengths[name] > MAX_ENTITY_LENGTH:
            refuse(f"the entity {name} expands to more than {MAX_ENTITY_LENGTH:,} characters")
        if len(lengths) > most_entities:
            refuse(f"more than {MAX_ENTITIES:,} entities are declared")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _name: open_nodes.pop()
    parser.CharacterDataHandler = lambda data: open_nodes[-1].text.append(data)
    parser.StartDoctypeDeclHandler = doctype
    parser.EntityDeclHandler = entity
    # After a parameter entity that it has not read, expat would drop unknown entities silently.
    parser.NotStandaloneHandler = lambda: refuse("external and parameter entities are never read")
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(source, _cause(error, text), error.lineno) from None
    return open_nodes[0].children[0]


def _cause(error: expat.ExpatError, text: str) -> str:
    cause = f"not well-formed XML: {expat.ErrorString(error.code)}"
    near = " " + "\n".join(text.splitlines()[max(error.lineno - 2, 0) : error.lineno])
    if bare := _BARE_P_VARIABLE.search(near):
        return f'{cause}. An XML attribute needs a value: write {bare[1]}=""'
    return cause
