"""Regular expressions under a time limit.

Python's matcher backtracks, and no other thread can stop it. Under a time limit, a pattern that
could make it run long goes to Oxigraph's matcher, whose time is linear in the text.
"""

import re
from functools import cache
from typing import Any

import pyoxigraph
from rdflib import Literal
from rdflib.plugins.sparql.operators import string

from sln_rdf.errors import LimitError

CALLS = ("Builtin_REGEX", "Builtin_REPLACE")

_FLAGS = {"i": re.IGNORECASE, "s": re.DOTALL, "m": re.MULTILINE}
_ESCAPE = re.compile(r"\\.", re.DOTALL)
_CHOICE = re.compile(r"[*+?{|]")


def flags_of(letters: str | None) -> int:
    return sum(flag for letter, flag in _FLAGS.items() if letter in (letters or ""))


def may_backtrack(pattern: str) -> bool:
    """False only for patterns with no repetition, and with no choice inside a group."""
    plain = _ESCAPE.sub("x", pattern)
    return bool(_CHOICE.search(plain if "(" in plain else plain.replace("|", "")))


def call_in_linear_time(name: str, arguments: Any) -> Literal:
    """REGEX or REPLACE, on the arguments that rdflib's functions take."""
    is_test = name == "Builtin_REGEX"
    text = string(arguments.text if is_test else arguments.arg)
    pattern = string(arguments.pattern)
    flags = "".join(flag for flag in _FLAGS if flag in (arguments.flags or ""))
    rest = [] if is_test else [string(arguments.replacement)]
    listed = ", ".join(str(pyoxigraph.Literal(str(part))) for part in (text, pattern, *rest, flags))
    solutions: Any = _no_data().query(f"SELECT ({name[8:]}({listed}) AS ?value) {{}}")
    found = next(solutions)[0]
    if found is None:
        re.compile(pattern)  # a malformed pattern is an error value, as it is with no time limit
        raise LimitError(
            f"the regular expression {str(pattern)!r} cannot be used under a time limit:"
            " back-references, look-around and empty matches in REPLACE are not supported there"
        )
    if is_test:
        return Literal(found.value == "true")
    return Literal(found.value, datatype=text.datatype, lang=text.language)


@cache
def _no_data() -> pyoxigraph.Store:
    return pyoxigraph.Store()
