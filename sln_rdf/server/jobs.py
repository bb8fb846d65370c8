"""Run each request's work in a thread, and stop it at a limit or when its client leaves."""

import asyncio
import traceback
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from queue import SimpleQueue
from threading import Lock, Thread
from time import sleep
from typing import Any, TypeVar

from sln_rdf.budget import Budget, check_budget, within_budget
from sln_rdf.errors import LimitError
from sln_rdf.server.memory import BusyError, MemoryPool, MemoryShare, too_large
from sln_rdf.server.settings import Settings

#: How many requests may be at work at once.
MAX_JOBS = 32

# How often the reply looks whether the time is up, and a job whether a lock or memory is free.
_REPLY_SECONDS, _LOCK_SECONDS, _MEMORY_SECONDS = 0.2, 0.05, 0.005
# Work that is done by then is not worth watching.
_QUICK_SECONDS = 0.02
# An id in its chunk, in the gathered table and in the sorted one; and the keys of a sort.
_BYTES_IN_A_CELL, _BYTES_IN_A_ROW = 20, 40
# What Python needs for a computed term, beside its characters.
_BYTES_IN_A_TERM = 200
_FEWEST_ROWS_IN_A_CHUNK = 2048

T = TypeVar("T")


class Job(Budget):
    """The budget of one request: its own seconds, and a share of the server's memory."""

    _work = "the request"

    def __init__(self, seconds: float, pool: MemoryPool) -> None:
        super().__init__(seconds)
        self.share = MemoryShare()
        self._pool = pool
        self._kept = self._held = self._copied = self._granted = 0
        self._lock = Lock()

    def expect_columns(self, count: int) -> None:
        row_bytes = 2 * _BYTES_IN_A_CELL * max(count, 1)  # a join holds a chunk for each level
        self._chunk_rows = max(self.share.stride // row_bytes, _FEWEST_ROWS_IN_A_CHUNK)

    def rows_that_fit(self, columns: int) -> int:
        return self._pool.limit * 2 // 3 // _bytes_in_a_row(columns)

    def hold(self, rows: int) -> None:
        self.hold_table(rows, 4)  # a template's quads, or a path's pairs

    def hold_table(self, rows: int, columns: int) -> None:
        self.expect(rows * _bytes_in_a_row(columns))

    def reserve(self, rows: int, columns: int) -> None:
        self.hold_table(rows, columns + 3)  # sorting whole rows takes more than sorting by a key

    def keep(self, characters: int) -> None:
        """Count text that stays until the request ends."""
        self._kept += characters + _BYTES_IN_A_TERM
        self.expect(self._held)

    def expect(self, size: int) -> None:
        """Ask for so many bytes beside the kept text, in place of those last asked for."""
        self._held, self.share.expected = size, size + self._kept + self._copied
        # Asking has a cost, and half a step fits in the room that is left for each request.
        if self.share.expected > self._granted + self._pool.step // 2:
            self._wait_for_room(asks_more=True)
            self._granted = self.share.expected
        self._granted = min(self._granted, self.share.expected)
        self.check()

    def _allow_copy(self, size: int) -> None:
        if size > self._copied:  # a scan holds its copy, one predicate at a time
            self._copied = size
            self.expect(self._held)

    def check_reply(self, size: int) -> None:
        """A long reply waits on disk, but may be no longer than the limit on memory."""
        self.check()
        if size > self._pool.limit:
            raise LimitError(too_large(self._pool.limit))

    def _check_time(self) -> None:
        if not self.share.stays:
            super()._check_time()
            self._wait_for_room()

    def _wait_for_room(self, *, asks_more: bool = False) -> None:
        while not (self.share.stays or self._pool.has_room(self.share, asks_more=asks_more)):
            sleep(_MEMORY_SECONDS)
            super()._check_time()
            asks_more = True

    def insist_on_finishing(self) -> None:
        """Raise if a limit is passed. Otherwise the rest of the work runs, and its reply waits."""
        self._wait_for_room()
        with self._lock:
            super()._check_time()
            self.share.stays = True

    def give_up_if_late(self) -> None:
        """Raise if the time is up, in which case the work can no longer insist on finishing."""
        with self._lock:
            if not self.share.stays:
                super()._check_time()


def _bytes_in_a_row(columns: int) -> int:
    return _BYTES_IN_A_CELL * columns + _BYTES_IN_A_ROW


@contextmanager
def holding(lock: Lock) -> Iterator[None]:
    """`with lock`, for a job that must not wait past its time."""
    while not lock.acquire(timeout=_LOCK_SECONDS):
        check_budget()
    try:
        yield
    finally:
        lock.release()


class Workers:
    """Used from the event loop alone.

    Our own code checks the job's budget as it goes. Another library's does not, so a late request
    is answered without waiting for its work, which holds its place until it reaches a check.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._pool = MemoryPool(settings.memory_bytes)
        self._jobs: set[Job] = set()
        # The inboxes of the threads with no work. The last to finish is the first to start.
        self._idle: list[SimpleQueue[Callable[[], None]]] = []

    async def run(
        self,
        work: Callable[[Job], T],
        client_left: Callable[[], Awaitable[None]],
        seconds: float | None = None,
    ) -> T:
        if len(self._jobs) >= MAX_JOBS:
            raise BusyError(f"the server is busy with {MAX_JOBS} requests; try again")
        job, loop = Job(seconds or self._settings.seconds, self._pool), asyncio.get_running_loop()
        outcome: asyncio.Future[T] = loop.create_future()
        inbox = self._idle.pop() if self._idle else _new_thread()
        watcher: asyncio.Task[None] | None = None
        timer: asyncio.TimerHandle

        def settle(result: Any, error: BaseException | None) -> None:
            self._jobs.remove(job)
            self._idle.append(inbox)
            if not outcome.done():
                outcome.set_result(result) if error is None else outcome.set_exception(error)

        async def watch() -> None:
            await client_left()
            job.cancel()

        def look() -> None:
            nonlocal timer, watcher
            watcher = watcher or loop.create_task(watch())
            timer = loop.call_later(_REPLY_SECONDS, look)
            try:
                job.give_up_if_late()
            except LimitError as error:
                if not outcome.done():
                    outcome.set_exception(error)

        self._jobs.add(job)
        timer = loop.call_later(_QUICK_SECONDS, look)
        inbox.put(
            partial(self._work, work, job, lambda *end: loop.call_soon_threadsafe(settle, *end))
        )
        try:
            return await outcome
        finally:
            timer.cancel()
            if watcher is not None:
                watcher.cancel()

    def _work(self, work: Callable[[Job], Any], job: Job, report: Callable[..., Any]) -> None:
        """The one method that runs in the job's thread."""
        result = failure = None
        self._pool.enter(job.share)
        try:
            with within_budget(job):
                result = work(job)
        except BaseException as error:
            _drop_variables(failure := error)
        self._pool.leave(job.share)
        with suppress(RuntimeError):  # the server has stopped
            report(result, failure)

    def cancel_all(self) -> None:
        for job in self._jobs:
            job.cancel()


def _drop_variables(error: BaseException | None) -> None:
    """A traceback would keep every table of the work alive."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


def _new_thread() -> SimpleQueue[Callable[[], None]]:
    """A daemon, since the threads of Python's pool would keep the server from exiting."""
    inbox: SimpleQueue[Callable[[], None]] = SimpleQueue()

    def serve() -> None:
        while True:
            inbox.get()()

    Thread(target=serve, name="sln-rdf-job", daemon=True).start()
    return inbox
