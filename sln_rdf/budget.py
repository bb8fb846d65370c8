"""How long a request may run, and how many rows it may hold."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from math import inf
from time import monotonic
from typing import ParamSpec, TypeVar

from sln_rdf.errors import LimitError, SLNError

DEFAULT_MAX_ROWS = 50_000_000
#: A table may have this many values for each row that the default, or a larger limit, allows.
VALUES_IN_A_ROW = 3
#: The longest text that a request with a time limit may compute.
MAX_TEXT = 10_000_000

_Item = TypeVar("_Item")
_Arguments = ParamSpec("_Arguments")

_applied: ContextVar[tuple["Budget", ...]] = ContextVar("budgets", default=())


class _Spent(BaseException):
    """Like KeyboardInterrupt, it passes every handler on its way, and none remembers it."""

    def __init__(self, budget: "Budget", error: LimitError) -> None:
        self.budget, self.error = budget, error


def check_budget() -> None:
    """Leave the outermost `within_budget` block whose budget has run out, if there is one.

    Any loop that can run long calls this, about once a millisecond or more often. Its callers must
    be as safe under that as under Ctrl-C.
    """
    for budget in _applied.get():
        try:
            budget._check_time()
        except LimitError as error:
            raise _Spent(budget, error) from None


def rows_at_once(most: int) -> int:
    """The size of a chunk: `most`, unless a budget of this thread is short of memory."""
    for budget in _applied.get():
        most = min(most, budget._chunk_rows)
    return most


def within_time_left(seconds: float) -> float:
    """How long a wait of `seconds` may last, before `check_budget` has something to say."""
    left = min((budget._deadline - monotonic() for budget in _applied.get()), default=inf)
    return min(seconds, max(left, 0) + 0.01)


def announce_copy(size: int) -> None:
    """Say that so many bytes of the data are about to be copied. It leaves like `check_budget`."""
    for budget in _applied.get():
        try:
            budget._allow_copy(size)
        except LimitError as error:
            raise _Spent(budget, error) from None


def checking_budget(items: Iterable[_Item]) -> Iterable[_Item]:
    """`items`, with `check_budget` before each. It costs nothing where no budget is applied."""
    return _checking(items) if _applied.get() else items


def _checking(items: Iterable[_Item]) -> Iterator[_Item]:
    for item in items:
        check_budget()
        yield item


class Budget:
    """The clock starts when the budget is made. The work checks it, and raises `LimitError`.

    `max_rows` bounds each table that has to be held whole: the answer, or the input of a sort,
    a group or DISTINCT. Rows that only pass through a join do not count.
    """

    _work = "the query"
    _chunk_rows = DEFAULT_MAX_ROWS

    def __init__(self, seconds: float | None = None, max_rows: int = DEFAULT_MAX_ROWS) -> None:
        if seconds is not None and not seconds >= 0:
            raise SLNError(f"a budget cannot be of {seconds} seconds")
        self.seconds = seconds
        self.max_rows = max_rows
        self._deadline = inf if seconds is None else monotonic() + seconds
        self._cancelled = False

    def cancel(self) -> None:
        """Stop the work at its next check. Any thread may call this."""
        self._cancelled = True
        self._deadline = -inf

    def check(self) -> None:
        check_budget()  # a rule or a shape has a budget of its own, inside that of a request
        self._check_time()

    def _check_time(self) -> None:
        if monotonic() >= self._deadline:
            if self._cancelled:
                raise LimitError(f"{self._work} was cancelled")
            raise LimitError(f"{self._work} ran past the time limit of {self.seconds:g} s")

    def _allow_copy(self, size: int) -> None:
        """A subclass may wait for room, or refuse."""

    def hold(self, rows: int) -> None:
        """Ask to hold this many rows."""
        self.check()
        if rows > self.max_rows:
            raise LimitError(
                f"the query needs more than {self.max_rows:,} rows at once, which is the limit;"
                " narrow it or add a LIMIT"
            )

    def hold_table(self, rows: int, columns: int) -> None:
        """`hold`, for rows so wide that they could fill the memory before they are too many."""
        self.hold(rows)
        if rows * columns > (most := VALUES_IN_A_ROW * max(self.max_rows, DEFAULT_MAX_ROWS)):
            raise LimitError(
                f"the query needs more than {most:,} values at once, which is the limit;"
                " narrow it, select fewer variables or add a LIMIT"
            )

    def rows_that_fit(self, columns: int) -> int:
        """How long a table may grow before it must shed the rows that it can."""
        return self.max_rows

    def compute(self, characters: int) -> None:
        """Ask to make one call whose text may be this long."""
        if self.seconds is not None and characters > MAX_TEXT:
            raise LimitError(f"the query may compute a text of over {MAX_TEXT:,} characters")

    def reserve(self, rows: int, columns: int) -> None:
        """Ask for room to sort this many rows, of which few may stay. A subclass may refuse."""

    def keep(self, characters: int) -> None:
        """Ask to keep this much more computed text. A subclass may refuse."""

    def watching(self, items: Iterable[_Item]) -> Iterator[_Item]:
        """`items`, with a check before each."""
        for item in items:
            self.check()
            yield item


@contextmanager
def within_budget(budget: Budget) -> Iterator[None]:
    """Bound all that this thread does in the block, such as the reasoning that a read sets off."""
    if budget in _applied.get():
        yield
        return
    outer = _applied.set((*_applied.get(), budget))
    try:
        check_budget()
        yield
    except _Spent as spent:
        if spent.budget is not budget:
            raise
        raise spent.error from None
    finally:
        _applied.reset(outer)


def budgeted(function: Callable[_Arguments, _Item]) -> Callable[_Arguments, _Item]:
    """Run each call `within_budget` of its keyword `budget`, if it is given one."""

    @wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Item:
        if not isinstance(budget := keywords.get("budget"), Budget):
            return function(*arguments, **keywords)
        with within_budget(budget):
            return function(*arguments, **keywords)

    return call
