"""Read the blocks of a large file on several threads, and number their terms as one.

`lines.py` or `turtle_blocks.py` cuts a block at its white space, finds the distinct pieces by hash,
and proves each to be one term: the usual ones by a pattern, the rest by pyoxigraph. NumPy releases
the GIL for most of that. A block that fails a step goes to the parser whole, so cutting changes no
result and no message.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from sln_rdf.engine.keys import Ints
from sln_rdf.terms.packed import Hashes, PackedTexts
from sln_rdf.terms.table import TextTable

_Result = TypeVar("_Result")

#: Below this many bytes, Python's strings are quicker than NumPy's calls.
SMALL = 1 << 18
#: More would only wait for the GIL between NumPy's calls.
_MOST_THREADS = 4


class NumberedBlock(NamedTuple):
    """Rows of positions in `texts`, which all differ."""

    texts: PackedTexts
    hashes: Hashes
    rows: Ints

    @staticmethod
    def of(texts: Sequence[str], rows: NDArray[np.signedinteger]) -> "NumberedBlock":
        packed = PackedTexts.of(texts)
        firsts, numbers, hashes = packed.distinct()
        return NumberedBlock(packed.take(firsts), hashes, numbers[rows])


class BlockJoiner:
    """Terms are numbered in the order in which they first stand in the file."""

    def __init__(self, width: int) -> None:
        self._table = TextTable()
        self._rows: list[NDArray[np.int32]] = [np.empty((0, width), np.int32)]

    def add(self, block: NumberedBlock) -> None:
        codes = (block.hashes >> np.uint64(32)).astype(np.uint32)
        self._rows.append(self._table.add(block.texts, codes).astype(np.int32)[block.rows])

    def whole(self) -> tuple[PackedTexts, NDArray[np.int32]]:
        return self._table.between(0, self._table.size), np.concatenate(self._rows)


def is_utf_8(block: bytes) -> bool:
    try:
        return bool(np.frombuffer(block, np.uint8).max(initial=0) < 0x80 or block.decode())
    except UnicodeDecodeError:
        return False


def on_threads(
    read: Callable[[bytes], _Result], blocks: Iterable[bytes]
) -> Iterator[tuple[bytes, _Result]]:
    """Each block with what `read` makes of it, in order. Only a few are held at a time."""
    blocks = iter(blocks)
    first = list(islice(blocks, 2))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = min(cores or 1, _MOST_THREADS)
    if len(first) < 2 or threads == 1:
        yield from ((block, read(block)) for block in chain(first, blocks))
        return
    waiting: deque[tuple[bytes, Future[_Result]]] = deque()
    with ThreadPoolExecutor(threads, "sln-rdf-reader") as pool:
        for block in chain(first, blocks):
            waiting.append((block, pool.submit(read, block)))
            if len(waiting) > threads:
                oldest, future = waiting.popleft()
                yield oldest, future.result()
        yield from ((block, future.result()) for block, future in waiting)
