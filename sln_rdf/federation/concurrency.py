"""Waiting for several sources at once."""

from collections.abc import Callable, Sequence
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

MOST_THREADS = 16

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def concurrently(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    """`map`, which raises the first error as soon as it comes.

    An executor would make that error, and Ctrl-C, wait for the slowest source.
    """
    if len(items) < 2:
        return [function(item) for item in items]
    waiting = list(enumerate(items))[::-1]
    finished: SimpleQueue[tuple[int, Any, BaseException | None]] = SimpleQueue()

    def work() -> None:
        while True:
            try:
                position, item = waiting.pop()
            except IndexError:
                return
            try:
                finished.put((position, function(item), None))
            except BaseException as error:
                finished.put((position, None, error))

    for _ in range(min(len(items), MOST_THREADS)):
        Thread(target=work, daemon=True).start()
    results = {}
    try:
        for _ in items:
            position, results[position], error = finished.get()
            if error is not None:
                raise error
    finally:
        waiting.clear()
        error = None  # or it would keep every caller's frame alive, in a cycle with this one
    return [results[position] for position in range(len(items))]
