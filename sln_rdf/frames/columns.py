"""A column of terms, in which each different one is read once."""

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from rdflib.term import Node

from sln_rdf.engine.keys import Ints, distinct
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.terms.packed import PackedTexts
from sln_rdf.terms.text import as_written

#: The code of an empty cell. As an index it means the last value, so that is made null.
NULL = -1

#: A "described" column is typed, and followed by the columns `datatype` and `language`.
Treatment: TypeAlias = Literal["typed", "text", "described"]

# A table with a slot for every id is quicker than sorting, unless it is this much longer.
_SPARSE = 32


class TermColumn(NamedTuple):
    """Row `n` holds `texts[codes[n]]`. Each text is in some row."""

    name: str
    texts: PackedTexts
    codes: Ints
    treatment: Treatment


def column_of_ids(
    name: str, ids: Ints, read: Callable[[Ints], PackedTexts], treatment: Treatment = "typed"
) -> TermColumn:
    size = int(ids.max(initial=UNBOUND)) + 1
    if size > _SPARSE * len(ids):
        different = distinct([ids[ids != UNBOUND]])
        codes = np.where(ids == UNBOUND, NULL, different.searchsorted(ids))
    else:
        is_used = np.zeros(size, np.bool_)
        is_used[ids], is_used[UNBOUND] = True, False
        different, ranks = np.flatnonzero(is_used), np.empty(size, np.int64)
        ranks[different], ranks[UNBOUND] = np.arange(len(different)), NULL
        codes = ranks.take(ids)
    return TermColumn(name, read(different), codes, treatment)


def column_of_texts(
    name: str, texts: Iterable[str | None], treatment: Treatment = "typed"
) -> TermColumn:
    numbers: dict[str, int] = {}
    found = (NULL if text is None else numbers.setdefault(text, len(numbers)) for text in texts)
    codes = np.fromiter(found, np.int64)
    return TermColumn(name, PackedTexts.of(list(numbers)), codes, treatment)


def column_of_nodes(
    name: str, nodes: Iterable[Node | None], treatment: Treatment = "typed"
) -> TermColumn:
    texts = (None if node is None else as_written(node) for node in nodes)
    return column_of_texts(name, texts, treatment)
