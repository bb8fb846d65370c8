"""Regular expressions.

Python's matcher backtracks, and no other thread can stop it. Under a time limit, a pattern that
could make it run long goes to Oxigraph's matcher, whose time is linear in the text.
"""

import re
from functools import cache
from typing import Any

import pyoxigraph
from rdflib import Literal
from rdflib.plugins.sparql.operators import string
from rdflib.plugins.sparql.sparql import SPARQLError

from sln_rdf.errors import LimitError

CALLS = ("Builtin_REGEX", "Builtin_REPLACE")

_FLAGS = {"i": re.IGNORECASE, "s": re.DOTALL, "m": re.MULTILINE}
_ESCAPE = re.compile(r"\\.", re.DOTALL)
_IN_REPLACEMENT = re.compile(r"\$(\d+)|\\?\$|\\\\?")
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
    rest = [] if is_test else [_template(arguments, group="${%s}", dollar="$$", backslash="\\")]
    listed = ", ".join(str(pyoxigraph.Literal(str(part))) for part in (text, pattern, *rest, flags))
    solutions: Any = _no_data().query(f"SELECT ({name[8:]}({listed}) AS ?value) {{}}")
    found = next(solutions)[0]
    if found is None:
        try:
            re.compile(str(pattern))
        except re.error:
            raise SPARQLError("malformed regular expression") from None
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


def replace_matches(arguments: Any, _: object) -> Literal:
    """REPLACE. rdflib's own takes the flags for a count."""
    text, pattern = string(arguments.arg), str(string(arguments.pattern))
    template = _template(arguments, group=r"\g<%s>", dollar="$", backslash=r"\\")
    replaced = re.sub(pattern, template, str(text), flags=flags_of(arguments.flags))
    return Literal(replaced, datatype=text.datatype, lang=text.language)


def _template(arguments: Any, *, group: str, dollar: str, backslash: str) -> str:
    """REPLACE's replacement, spelt as a matcher wants it."""

    def spell(found: re.Match[str]) -> str:
        return group % found[1] if found[1] else dollar if "$" in found[0] else backslash

    return _IN_REPLACEMENT.sub(spell, str(string(arguments.replacement)))
