"""Regular expressions.

Python's matcher backtracks, and no other thread can stop it. Under a time limit, a pattern that
could make it run long goes to Oxigraph's matcher, whose time is linear in the text. So does what
Python lacks: Unicode categories, and the flags `q` and `x`.
"""

import re
from typing import Any

from rdflib import Literal
from rdflib.plugins.sparql.operators import string
from rdflib.plugins.sparql.sparql import SPARQLError

from sln_rdf.errors import LimitError
from sln_rdf.sparql import oxigraph

CALLS = ("Builtin_REGEX", "Builtin_REPLACE")

_FLAGS = {"i": re.IGNORECASE, "s": re.DOTALL, "m": re.MULTILINE}
_ESCAPE = re.compile(r"\\.", re.DOTALL)
_IN_REPLACEMENT = re.compile(r"\$(\d+)|\\?\$|\\\\?")
_CHOICE = re.compile(r"[*+?{|]")


def compiled(pattern: str, flags: str | None) -> re.Pattern[str] | None:
    """For Python's matcher, or None if that cannot read them."""
    try:
        return re.compile(str(pattern), sum(_FLAGS[letter] for letter in set(str(flags or ""))))
    except (KeyError, re.error, OverflowError):
        return None


def may_backtrack(pattern: str) -> bool:
    """False only for patterns with no repetition, and with no choice inside a group."""
    plain = _ESCAPE.sub("x", pattern)
    return bool(_CHOICE.search(plain if "(" in plain else plain.replace("|", "")))


def matches(arguments: Any, _: object) -> Literal:
    """REGEX."""
    if (pattern := compiled(string(arguments.pattern), arguments.flags)) is None:
        return call_in_linear_time("Builtin_REGEX", arguments)
    return Literal(bool(pattern.search(string(arguments.text))))


def replace_matches(arguments: Any, _: object) -> Literal:
    """REPLACE. rdflib's own takes the flags for a count."""
    if (pattern := compiled(string(arguments.pattern), arguments.flags)) is None:
        return call_in_linear_time("Builtin_REPLACE", arguments)
    text = string(arguments.arg)
    template = _template(arguments, group=r"\g<%s>", dollar="$", backslash=r"\\")
    return Literal(pattern.sub(template, str(text)), datatype=text.datatype, lang=text.language)


def call_in_linear_time(name: str, arguments: Any) -> Literal:
    """REGEX or REPLACE, on the arguments that rdflib's functions take."""
    is_test = name == "Builtin_REGEX"
    text = string(arguments.text if is_test else arguments.arg)
    pattern, flags = str(string(arguments.pattern)), str(arguments.flags or "")
    if is_test:
        found = oxigraph.compute("REGEX({}, {}, {})", str(text), pattern, flags)
    else:
        template = _template(arguments, group="${%s}", dollar="$$", backslash="\\")
        found = oxigraph.compute("REPLACE({}, {}, {}, {})", str(text), pattern, template, flags)
    if found is not None:
        return found if is_test else Literal(str(found), text.language, text.datatype)
    if compiled(pattern, flags) is None:
        raise SPARQLError("malformed regular expression")
    raise LimitError(
        f"the regular expression {pattern!r} cannot be used under a time limit:"
        " back-references and look-around are not supported there"
    )


def _template(arguments: Any, *, group: str, dollar: str, backslash: str) -> str:
    """REPLACE's replacement, spelt as a matcher wants it."""

    def spell(found: re.Match[str]) -> str:
        return group % found[1] if found[1] else dollar if "$" in found[0] else backslash

    return _IN_REPLACEMENT.sub(spell, str(string(arguments.replacement)))
