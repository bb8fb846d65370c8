"""A call or a command line that the last release took is still taken, and means the same.

`released_surface.txt` is `public_surface.txt` as it was released. Copy it anew at each release.
"""

import ast
import re
from pathlib import Path

import pytest

HERE = Path(__file__).parent
REQUIRED = "required"


def entries(text):
    """Each name or command, with the text of its parameters."""
    found = {}
    for line in text.splitlines():
        # A command's words end at its first flag. Its arguments count as part of its name.
        name, rest = re.fullmatch(r"(.*?)(\(.*| -.*|)", line).groups()
        found[name] = rest
    return found


def parameters(text):
    """Those that a position reaches, in order, and the default of each."""
    source = re.sub(r"<[^>]*>", lambda shown: repr(shown[0]), text)  # a default that is no literal
    arguments = ast.parse(f"def f{source}: pass").body[0].args
    positional = [each.arg for each in arguments.posonlyargs + arguments.args]
    values = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults
    names = positional + [each.arg for each in arguments.kwonlyargs]
    defaults = {
        name: REQUIRED if value is None else ast.unparse(value)
        for name, value in zip(names, values + arguments.kw_defaults, strict=True)
    }
    defaults |= {star: "" for star, s in [("*", arguments.vararg), ("**", arguments.kwarg)] if s}
    return positional, defaults


def keeps_signature(old, new):
    (old_order, old_defaults), (new_order, new_defaults) = parameters(old), parameters(new)
    kept = new_order if "*" in old_defaults else new_order[: len(old_order)]
    return (
        kept == old_order
        and old_defaults.keys() <= new_defaults.keys()
        and all(
            old_defaults.get(name) in (REQUIRED, default)
            or (name not in old_defaults and default != REQUIRED)
            for name, default in new_defaults.items()
        )
    )


def keeps(old, new):
    if old.startswith("(") or new.startswith("("):
        return old[:1] == new[:1] and keeps_signature(old, new)
    return set(re.split("[ /]", old)) <= set(re.split("[ /]", new))


def broken(released, today):
    now = entries(today)
    return [n for n, old in entries(released).items() if n not in now or not keeps(old, now[n])]


def test_nothing_that_was_released_is_gone_or_changed():
    released, today = ((HERE / f"{n}_surface.txt").read_text() for n in ("released", "public"))
    assert len(entries(released)) == len(released.splitlines())
    assert broken(released, today) == []


@pytest.mark.parametrize(
    ("old", "new", "is_break"),
    [
        ("f(a, b=1)", "f(a, b=1, c=2, *, d=3)", False),
        ("f(a, *, b)", "f(a, b=1)", False),
        ("f(a, b=1)", "f(a, c=2, b=1)", True),
        ("f(a, b=1)", "f(a, *, b=1)", True),
        ("f(a, b=1)", "f(a, b=2)", True),
        ("f(a)", "f(a, *, b)", True),
        ("f(a, *rest)", "f(a, b=1, *rest)", True),
        ("f(a, **rest)", "f(a)", True),
        ("C.size", "C.size()", True),
        ("f()", "g()", True),
        ("run files -o/--output", "run files --json -o/--out/--output", False),
        ("run files -o/--output", "run files --output", True),
        ("run old new --json", "run new old --json", True),
    ],
)
def test_a_break_is_told_from_an_addition(old, new, is_break):
    assert bool(broken(old, new)) == is_break
