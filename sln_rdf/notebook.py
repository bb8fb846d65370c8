"""HTML for notebooks. Every text is escaped and cut short, and only so many rows are asked for."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

from sln_rdf.terms.prefixes import clipped, printable

MOST_ROWS, MOST_COLUMNS, MOST_LINES = 25, 30, 200
_WIDEST_CELL, _WIDEST_LINE, _DEEPEST = 300, 2_000, 24

#: A literal, which is passed over; a label; the reason at the end of a proof's line.
_PART = re.compile(r'"(?:[^"\\]|\\.)*"|‘([^‘’]*)’|(  \[(?:by|asserted|\d).*)')
# No colour is fixed, so a dark theme works too.
_STYLE = """
.sln-rdf { font-size: 13px; line-height: 1.6; overflow-x: auto }
.sln-rdf p { margin: .3em 0 }
.sln-rdf code { background: none; color: inherit; padding: 0; font-size: 12px;
  white-space: pre-wrap; overflow-wrap: break-word }
.sln-rdf code b { font: 600 13px system-ui, sans-serif }
.sln-rdf code i, .sln-rdf small { font: 12px system-ui, sans-serif; opacity: .7 }
.sln-rdf table { border-collapse: collapse; table-layout: auto; margin: .3em 0 }
.sln-rdf table th, .sln-rdf table td { text-align: left; vertical-align: top; padding: .2em .8em;
  border-bottom: 1px solid #8884 }
.sln-rdf summary { cursor: pointer; display: list-item; padding-left: 1.1em; text-indent: -1.1em }
.sln-rdf details > :not(summary) { margin-left: .3em; padding-left: 1em;
  border-left: 1px solid #8886 }
.sln-rdf details > div > code { display: block; margin-left: 1.1em }
"""


def html_output(*parts: str) -> str:
    """What `_repr_html_` returns. The classes keep MathJax from a text with two dollar signs."""
    classes = "sln-rdf tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}"><style>{_STYLE}</style>{"".join(parts)}</div>'


def html_heading(text: str) -> str:
    return f"<p><strong>{_escaped(text)}</strong></p>"


def html_note(text: str) -> str:
    return f"<p><small>{_escaped(text)}</small></p>"


def html_section(title: str, *parts: str) -> str:
    """It can be folded away."""
    return f"<details open><summary>{_code(title)}</summary><div>{''.join(parts)}</div></details>"


def html_table(columns: Sequence[str], rows: Iterable[Sequence[str | list[str]]]) -> str:
    """The first `MOST_ROWS` rows. A cell may be a list of lines."""

    def cell(content: str | list[str]) -> str:
        lines = [content] if isinstance(content, str) else content[:MOST_ROWS]
        return f"<td>{'<br>'.join(_code(line, _WIDEST_CELL) for line in lines)}</td>"

    head = "".join(f"<th>{_escaped(name)}</th>" for name in columns[:MOST_COLUMNS])
    body = (f"<tr>{''.join(map(cell, row[:MOST_COLUMNS]))}</tr>" for row in islice(rows, MOST_ROWS))
    rest = len(columns) - MOST_COLUMNS
    more = html_note(f"and {rest:,} more columns") if rest > 0 else ""
    return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(body)}</tbody></table>{more}"


def html_tree(lines: Iterable[tuple[int, str]]) -> str:
    """The first `MOST_LINES` lines. Each has its depth: 0, or at most one more than the last."""
    shown = list(islice(lines, MOST_LINES + 1))
    more = html_note(f"the first {MOST_LINES} lines") if shown[MOST_LINES:] else ""
    del shown[MOST_LINES:]
    levels = [*(min(depth, _DEEPEST) for depth, _ in shown), 0]
    parts = []
    for (depth, text), level, following in zip(shown, levels, levels[1:], strict=False):
        line = _code(f"(depth {depth}) {text}" if depth > _DEEPEST else text)
        if following > level:
            parts.append(f"<details open><summary>{line}</summary>")
        else:
            parts.append(f"<div>{line}</div>{'</details>' * (level - following)}")
    return "".join(parts) + more


def _escaped(text: str, width: int = _WIDEST_LINE) -> str:
    return escape(printable(clipped(text, width)), quote=False)


def _code(text: str, width: int = _WIDEST_LINE) -> str:
    return f"<code>{_PART.sub(_styled, _escaped(text, width))}</code>"


def _styled(part: re.Match[str]) -> str:
    label, reason = part.groups()
    if reason:
        return f"<i>{reason}</i>"
    return part[0] if label is None else f"<b>{label}</b>"
