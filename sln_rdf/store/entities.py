"""XML entities: external ones are never read, and internal ones expand within bounds."""

import re
from typing import NoReturn
from xml.parsers import expat

from sln_rdf.errors import InputError

MAX_ENTITIES = 1_000
MAX_ENTITY_LENGTH = 2_000

_REFERENCE = re.compile(r"&([^#;&\s][^;&\s]*);")


def guard_entities(parser: expat.XMLParserType, source: object) -> None:
    """Make the parser refuse external entities, and internal ones that expand too far."""
    lengths = dict.fromkeys(("lt", "gt", "amp", "apos", "quot"), 1)
    most_entities = len(lengths) + MAX_ENTITIES

    def refuse(cause: str) -> NoReturn:
        raise InputError(source, cause, parser.CurrentLineNumber)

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

    parser.StartDoctypeDeclHandler = doctype
    parser.EntityDeclHandler = entity
    # After a parameter entity that it has not read, expat would drop unknown entities silently.
    parser.NotStandaloneHandler = lambda: refuse("external and parameter entities are never read")
