"""Find the triples of a block of Turtle from its white space and punctuation alone.

What stands between those is taken for a term. `turtle_blocks.py` proves that it is one.
"""

import re
import secrets

import numpy as np
from rdflib import RDF

from sln_rdf.compat.turtle_order import Completion, moments_of_terms
from sln_rdf.engine.keys import Ints, Mask
from sln_rdf.terms.packed import Bytes, PackedTexts, chained, glued, numerals
from sln_rdf.terms.text import LITERAL, iri_text

#: Terms, and rows of three positions in them.
Layout = tuple[PackedTexts, Ints]

_TERM = 0
_DOT, _OPEN_NODE, _CLOSE_NODE, _OPEN_LIST, _CLOSE_LIST = b".[]()"
_OF_LISTS = PackedTexts.of([iri_text(name) for name in (RDF.first, RDF.rest, RDF.nil)])
_LONG_STRING = re.compile(rb'"""(?:[^"]++|"(?!""))*+"""')
#: Deeper nesting, and more marks against one term, are left to the parser.
_MOST_LEVELS, _MOST_MARKS = 255, 32


def _among(characters: bytes) -> Mask:
    return np.isin(np.arange(256), list(characters))


_IS_SPACE, _OPENS, _CLOSES = _among(b" \t\r\n"), _among(b"[("), _among(b"])")
_IS_MARK = _among(b".;,[]()")
#: How many terms follow each mark.
_TERMS_AFTER = np.zeros(256, np.uint8)
_TERMS_AFTER[list(b".;,")] = 3, 2, 1


def pieces_of(block: bytes) -> PackedTexts:
    """What stands between the white space that is outside double quotes."""
    data = np.frombuffer(block, np.uint8)
    if b"\\" in block:
        block = block.replace(b"\\\\", b"__").replace(b'\\"', b"__")
    if b'"""' in block:
        block = _LONG_STRING.sub(lambda string: b"_" * len(string[0]), block)
    unescaped = np.frombuffer(block, np.uint8)
    marks = (unescaped <= LITERAL).nonzero()[0]
    found = unescaped[marks]
    is_quoted = np.logical_xor.accumulate(found == LITERAL)
    gaps = np.concatenate(([-1], marks[_IS_SPACE.take(found) & ~is_quoted], [len(data)]))
    lengths = np.diff(gaps) - 1
    kept = lengths.astype(np.bool_).nonzero()[0]
    return PackedTexts(data, gaps[kept] + 1, lengths[kept])


def layout_of(pieces: PackedTexts) -> Layout | None:
    """None unless the pieces are whole statements. The rows have the parser's order."""
    finals = pieces.finals()
    if len(pieces) and finals[-1] != _DOT:
        return None
    if not _OPENS.take(pieces.initials()).any():
        return _flat(pieces, finals)
    tokens = _tokens(pieces)
    return None if tokens is None else _nested(*tokens)


def _flat(pieces: PackedTexts, finals: Bytes) -> Layout | None:
    marked = _TERMS_AFTER.take(finals).astype(np.bool_).nonzero()[0]
    lengths = pieces.lengths.copy()
    lengths[marked] -= 1
    is_term = lengths > 0
    places = _places(is_term.cumsum()[marked], finals[marked])
    terms = is_term.nonzero()[0]
    texts = PackedTexts(pieces.data, pieces.starts[terms], lengths[terms])
    return None if places is None else (texts, places)


def _places(ends: Ints, marks: Bytes, may_be_alone: Mask | None = None) -> Ints | None:
    """The positions of each triple's terms, given how many terms stand before each mark."""
    wanted = np.concatenate(([3], _TERMS_AFTER.take(marks)))
    counts = np.diff(ends, prepend=0)
    is_idle = (counts == 0) & (wanted[:-1] == 2) & (wanted[1:] >= 2)  # as in `; .`
    if may_be_alone is not None:
        is_idle |= (counts == 1) & (wanted[:-1] == 3) & (wanted[1:] == 3) & may_be_alone[ends - 1]
    if not ((counts == wanted[:-1]) | is_idle).all():
        return None
    ends, counts = ends[~is_idle], counts[~is_idle]
    places = np.empty((len(ends), 3), np.int64)
    for column in range(3):
        back = 3 - column
        places[:, column] = np.maximum.accumulate((ends - back) * (counts >= back))
    return places


def _tokens(pieces: PackedTexts) -> tuple[PackedTexts, Bytes] | None:
    """The pieces with their marks apart, and for each token its mark or `_TERM`."""
    data, starts, ends = pieces.data, pieces.starts.copy(), pieces.starts + pieces.lengths
    for edges, step, is_mark in (ends, -1, _IS_MARK), (starts, 1, _OPENS):
        rows = np.arange(len(pieces))
        for _ in range(_MOST_MARKS):
            rows = rows[starts[rows] < ends[rows]]
            if not len(rows := rows[is_mark.take(data[edges[rows] + min(step, 0)])]):
                break
            edges[rows] += step
        else:
            return None
    before, size = starts - pieces.starts, ends - starts
    counts = pieces.lengths - size + (size > 0)
    piece = np.arange(len(pieces)).repeat(counts)
    rank = np.arange(len(piece)) - (counts.cumsum() - counts)[piece]
    past, size = rank - before[piece], size[piece]  # how many tokens past the term
    is_term = (past == 0) & (size > 0)
    at = pieces.starts[piece] + rank + (past > 0) * np.maximum(size - 1, 0)
    return PackedTexts(data, at, np.where(is_term, size, 1)), data[at] * ~is_term


def _nested(tokens: PackedTexts, kinds: Bytes) -> Layout | None:
    """A bracket is a term to the outside, and starts a statement or a list inside.

    So it is taken twice. Sorted by depth, all then stand side by side, as in flat Turtle.
    """
    opens, closes = _OPENS.take(kinds), _CLOSES.take(kinds)
    depths = (opens.astype(np.int32) - closes).cumsum()
    if depths.min() < 0 or depths.max() > _MOST_LEVELS or depths[kinds == _DOT].any():
        return None
    token = np.arange(len(kinds)).repeat(1 + opens)
    is_outer = np.append(token[1:] == token[:-1], False)
    order = ((depths + closes)[token] - is_outer).astype(np.uint8).argsort(kind="stable")
    token, roles = token[order], (kinds[token] * ~is_outer)[order]
    opening, closing = token[_OPENS.take(roles)], token[_CLOSES.take(roles)]
    if ((kinds[opening] == _OPEN_LIST) != (kinds[closing] == _CLOSE_LIST)).any():
        return None
    last = np.arange(len(kinds))  # the token with which each term ends
    last[opening] = closing

    is_edge = (roles == _OPEN_LIST) | (roles == _CLOSE_LIST)
    is_listed = np.logical_xor.accumulate(is_edge) & ~is_edge
    members, outside = token[is_listed], ~is_listed & ~is_edge
    stated = _stated(token[outside], roles[outside], kinds, last)
    if stated is None or roles[is_listed].any():
        return None

    # Each token's term: its own text, or after those rdf:first, rdf:rest, rdf:nil and blank nodes.
    is_term, is_list = kinds == _TERM, kinds == _OPEN_LIST
    term = is_term.cumsum() - 1
    first, rest, nil, blank = term[-1] + np.arange(1, 5)
    nodes = np.flatnonzero(kinds == _OPEN_NODE)
    cells = blank + len(nodes) + np.arange(len(members))
    term[nodes], term[is_list] = blank + np.arange(len(nodes)), nil
    is_first, is_last = is_list[members - 1], kinds[last[members] + 1] == _CLOSE_LIST
    term[members[is_first] - 1] = cells[is_first]
    rows = np.concatenate(
        (
            term[stated],
            np.column_stack((cells, np.full_like(cells, first), term[members])),
            np.column_stack((cells, np.full_like(cells, rest), np.where(is_last, nil, cells + 1))),
        )
    )

    moments = moments_of_terms(tokens.initials(), tokens.finals())
    moments[nodes] = Completion.END.at(last[nodes])
    moments[is_list] = Completion.LINK.at(np.flatnonzero(is_list) + 1)
    given = moments[stated[:, 2]], moments[members], Completion.LINK.at(last[members] + 1)
    labels = glued(f"_:a{secrets.token_hex(8)}", numerals(len(nodes) + len(cells)))
    return chained([tokens.take(is_term), _OF_LISTS, labels]), rows[np.concatenate(given).argsort()]


def _stated(token: Ints, roles: Bytes, kinds: Bytes, last: Ints) -> Ints | None:
    """Rows of tokens, for the statements and the insides of `[ ]` laid side by side."""
    is_term = (roles == _TERM) | (roles == _OPEN_NODE)
    terms, marks = token[is_term], np.where(roles == _CLOSE_NODE, _DOT, roles)[~is_term]
    # `[]` says nothing inside, and `[ :p :o ] .` nothing outside.
    is_inner, is_node = roles[is_term] == _OPEN_NODE, kinds[terms] == _OPEN_NODE
    may_be_alone = is_inner | (is_node & (last[terms] > terms + 1))
    places = _places(is_term.cumsum()[~is_term], marks, may_be_alone)
    if places is None or kinds[terms[places[:, 1]]].any():  # `()` is rdf:nil, but no predicate
        return None
    rows: Ints = terms[places]
    return rows
