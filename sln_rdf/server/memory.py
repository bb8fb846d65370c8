"""One limit on the memory of all requests together.

What the process has grown by is measured. A step that will take much at once, such as a sort, says
so beforehand. A large request that would pass the limit waits for others to finish. If all are
waiting, or one has waited long, the largest is stopped. A small one is never stopped.
"""

import ctypes
import gc
import mmap
import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from threading import Lock
from time import monotonic, thread_time

from sln_rdf.errors import LimitError
from sln_rdf.server.settings import show_bytes

# What a request may allocate between two checks, as a part of the limit.
_STEPS_IN_THE_LIMIT, _STEPS_WHEN_ALONE = 128, 8
# The rest is for steps that take more than was allowed for.
_USABLE = 0.9
_MEASURE_SECONDS, _TRIM_SECONDS = 0.001, 0.05
_PATIENCE_SECONDS = 3
# Caches grow too. A server that is never at rest counts them as data so often.
_RESTING_SECONDS = 60
# A request is not blamed for more growth than its time on a processor could have caused.
_BYTES_IN_A_SECOND = 10**9
_M_ARENA_MAX = -8


class BusyError(LimitError):
    """Other requests have what this one needs, so it may succeed later."""


@dataclass(eq=False, slots=True)
class MemoryShare:
    """What one request takes, in bytes."""

    #: What it may allocate between two checks.
    stride: int = 0
    #: The most that it says it will hold.
    expected: int = 0
    #: Its part of the process's growth, which is a guess if others are at work.
    grown: int = 0
    #: Its thread's processor time when that was judged.
    judged_at: float = 0
    #: Set once it commits: it cannot be stopped, and what it leaves behind is data.
    stays: bool = False
    waiting_since: float | None = None
    refusal: tuple[type[LimitError], str] | None = None

    @property
    def size(self) -> int:
        return max(self.expected, self.grown)


class MemoryPool:
    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.step = limit // _STEPS_IN_THE_LIMIT
        self._shares: set[MemoryShare] = set()
        self._lock = Lock()
        # The size of the process with no request at work, and when it was last measured.
        self._at_rest = self._resident = 0
        self._next_measure = self._next_trim = self._next_rest = 0.0

    def enter(self, share: MemoryShare) -> None:
        """This and the other methods are called in the request's own thread."""
        share.judged_at, now = thread_time(), monotonic()
        with self._lock:
            is_calm = now > self._next_rest and all(s.size <= self.step for s in self._shares)
            if is_calm or not self._shares:
                self._resident = resident_bytes()
                self._at_rest = self._resident - sum(other.grown for other in self._shares)
                self._next_measure, self._next_rest = now + _MEASURE_SECONDS, now + _RESTING_SECONDS
            # Large chunks are quicker, and there is room for one request to have them.
            share.stride = self.step * (1 if self._shares else _STEPS_WHEN_ALONE)
            self._shares.add(share)

    def leave(self, share: MemoryShare) -> None:
        """Call it once the request's tables are freed."""
        if share.size > self.step:
            _trim()
            if resident_bytes() - self._at_rest > self.limit // 8:
                gc.collect()  # some of it may be in cycles
                _trim()
        with self._lock:
            self._shares.remove(share)
            if share.stays:
                others = sum(other.size for other in self._shares)
                self._at_rest += min(max(resident_bytes() - self._at_rest - others, 0), share.size)

    def has_room(self, share: MemoryShare, *, asks_more: bool = False) -> bool:
        """False if the request must wait and ask again. Raises if it must give way."""
        if share.refusal is None:
            if not asks_more and monotonic() < self._next_measure:
                return True
            with self._lock:
                if self._admits(share):
                    return True
        if share.refusal is not None:
            kind, cause = share.refusal
            raise kind(cause)
        return False

    def _admits(self, share: MemoryShare) -> bool:
        since, share.waiting_since = share.waiting_since, None
        self._measure(share)
        large = [other for other in self._shares if other.size > self.step]
        if share not in large:
            # Many that start together add up, so they too wait while a large one is stopped.
            is_full = self._resident - self._at_rest > self.limit * _USABLE
            return not (is_full and any(not other.stays for other in large))
        if self._fits() or self._fits_after_trimming(share):
            return True
        share.waiting_since = since = since or monotonic()
        self._next_measure = 0  # so that the next request to check stops too
        is_stuck = all(other.waiting_since for other in large)
        if share.expected > self.limit or len(large) == 1:
            share.refusal = LimitError, too_large(self.limit)
        elif (is_stuck or monotonic() > since + _PATIENCE_SECONDS) and not any(
            other.refusal for other in large
        ):
            largest = max(large, key=lambda other: (not other.stays, other.size))
            limit = show_bytes(self.limit)
            cause = f"the requests at work together need more than {limit} of memory; try again"
            largest.refusal = BusyError, cause
        return False

    def _measure(self, share: MemoryShare) -> None:
        self._resident, now = resident_bytes(), thread_time()
        others = sum(other.grown for other in self._shares) - share.grown
        grown = max(self._resident - self._at_rest - others, 0)
        if len(self._shares) > 1:
            possible = share.grown + int((now - share.judged_at) * _BYTES_IN_A_SECOND)
            grown = min(grown, max(possible, share.expected))
        share.grown, share.judged_at = grown, now
        self._next_measure = monotonic() + _MEASURE_SECONDS

    def _fits(self) -> bool:
        # One that waits takes no more until it has asked again. Unmeasured, it counts in full.
        going = (s for s in self._shares if not (s.waiting_since and self._resident))
        to_come = sum(share.stride + share.size - share.grown for share in going)
        return self._resident - self._at_rest + to_come <= self.limit * _USABLE

    def _fits_after_trimming(self, share: MemoryShare) -> bool:
        if monotonic() < self._next_trim:
            return False
        _trim()
        self._measure(share)
        self._next_trim = monotonic() + _TRIM_SECONDS
        return self._fits()


def too_large(limit: int) -> str:
    return (
        f"the request needs more than {show_bytes(limit)} of memory, which is the limit;"
        " narrow it, send it in parts, or start the server with a higher --max-memory"
    )


def resident_bytes() -> int:
    """The size of this process, or 0 on a system that has no /proc."""
    status = _status_file()
    return 0 if status is None else int(os.pread(status, 128, 0).split()[1]) * mmap.PAGESIZE


@cache
def _status_file() -> int | None:
    with suppress(OSError):
        return os.open("/proc/self/statm", os.O_RDONLY)
    return None


def share_one_heap() -> None:
    """Call it before any thread starts. glibc would keep what each has freed for that one alone."""
    if (library := _glibc()) is not None:
        library.mallopt(_M_ARENA_MAX, 1)


def _trim() -> None:
    """Hand freed memory back to the system, so that it is not measured."""
    if (library := _glibc()) is not None:
        library.malloc_trim(0)


@cache
def _glibc() -> ctypes.CDLL | None:
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    return library if hasattr(library, "malloc_trim") else None
