"""Run each request's work in a thread, and stop it at a limit or when its client leaves."""

import asyncio
import ctypes
import sys
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Lock, get_ident
from typing import TypeVar

from sln_rdf.errors import LimitError, SLNError
from sln_rdf.server.settings import Settings, show_bytes
from sln_rdf.sparql import Budget

#: How many requests may be at work at once.
MAX_JOBS = 32

# How long work has to notice that it must stop, before it is interrupted.
_GRACE_SECONDS = 0.2
# An id, and as much again for the copy that gathering or sorting a table makes.
_BYTES_IN_A_CELL = 16
# What Python needs for a computed term, beside its characters.
_BYTES_IN_A_TERM = 200

T = TypeVar("T")


class BusyError(SLNError):
    """Every worker is taken."""


class _Interrupt(BaseException):
    """Like KeyboardInterrupt, it passes every `except Exception`."""


def report_unraisable(event: "sys.UnraisableHookArgs") -> None:
    """An interrupt that lands in a finaliser is lost, and sent again. That is nothing to log."""
    if event.exc_type is not _Interrupt:
        sys.__unraisablehook__(event)


class Job(Budget):
    """The budget of one request, in seconds and bytes.

    The SPARQL evaluator checks a budget as it goes. rdflib's parser, the reasoner and pySHACL do
    not, so they are interrupted as by Ctrl-C, which leaves the store consistent.
    """

    def __init__(self, seconds: float, memory: int) -> None:
        super().__init__(seconds, memory // _BYTES_IN_A_CELL)
        self._memory = memory
        self._kept = 0
        self._row_bytes = _BYTES_IN_A_CELL
        self._thread: int | None = None
        self._lock = Lock()

    def expect_columns(self, count: int) -> None:
        self._row_bytes = _BYTES_IN_A_CELL * max(count, 1)
        self.max_rows = self._memory // self._row_bytes

    def hold(self, rows: int) -> None:
        self.check()
        if self._kept + rows * self._row_bytes > self._memory:
            raise LimitError(
                f"the request needs more than {show_bytes(self._memory)} of memory, which is the"
                " limit; narrow it or add a LIMIT"
            )

    def hold_table(self, rows: int, columns: int) -> None:
        self.hold(rows)  # which counts bytes, for the columns that were expected

    def keep(self, characters: int) -> None:
        """Count text that stays until the request ends: a computed term, or some of the reply."""
        self._kept += characters + _BYTES_IN_A_TERM
        self.hold(0)

    def run(self, work: Callable[["Job"], T]) -> T:
        try:
            try:
                self._thread = get_ident()
                return work(self)
            finally:
                self._disarm()
        except _Interrupt:
            self._disarm()
            late = f"ran past the time limit of {self.seconds:g} s"
            raise LimitError(
                f"the request {'was cancelled' if self._cancelled else late}"
            ) from None

    def stop_interrupting(self) -> None:
        """Raise if the time is up. Otherwise the rest of the work runs to its end."""
        self._disarm()
        self.check()

    def _disarm(self) -> None:
        with self._lock:
            self._thread = None

    def interrupt(self) -> None:
        """Only for a job that is cancelled or past its time."""
        with self._lock:
            if self._thread is not None:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(self._thread), ctypes.py_object(_Interrupt)
                )


class Workers:
    """Used from the event loop alone."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._threads = ThreadPoolExecutor(MAX_JOBS, "sln-rdf-job")
        self._stoppers: dict[Job, asyncio.TimerHandle] = {}

    async def run(self, work: Callable[[Job], T], client_left: Callable[[], Awaitable[None]]) -> T:
        if len(self._stoppers) >= MAX_JOBS:
            raise BusyError(f"the server is busy with {MAX_JOBS} requests; try again")
        job = Job(self._settings.seconds, self._settings.memory_bytes)
        outcome = asyncio.get_running_loop().run_in_executor(self._threads, job.run, work)
        self._interrupt_after(self._settings.seconds + _GRACE_SECONDS, job)
        outcome.add_done_callback(lambda _: self._stoppers.pop(job).cancel())

        async def watch() -> None:
            await client_left()
            self._cancel(job)

        watcher = asyncio.create_task(watch())
        try:
            return await asyncio.shield(outcome)
        finally:
            watcher.cancel()

    def cancel_all(self) -> None:
        for job in list(self._stoppers):
            self._cancel(job)

    def _cancel(self, job: Job) -> None:
        if job in self._stoppers:
            job.cancel()
            self._stoppers[job].cancel()
            self._interrupt_after(_GRACE_SECONDS, job)

    def _interrupt_after(self, seconds: float, job: Job) -> None:
        def interrupt() -> None:
            job.interrupt()
            self._interrupt_after(1, job)  # a bare `except` or a finaliser may swallow one

        self._stoppers[job] = asyncio.get_running_loop().call_later(seconds, interrupt)
