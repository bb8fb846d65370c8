"""How much of an answer we are willing to hold."""

from sln_rdf.budget import DEFAULT_MAX_ROWS, Budget
from sln_rdf.errors import LimitError

#: An answer may take this much memory for each row that the default, or a larger limit, allows.
BYTES_FOR_A_ROW = 40


class TripleLimit(Budget):
    """For an answer whose rows are triples."""

    def __init__(self, most: int) -> None:
        super().__init__(max_rows=most)

    def hold(self, rows: int) -> None:
        self.check()
        if rows > self.max_rows:
            raise LimitError(
                f"more than max_triples ({self.max_rows:,}) would be fetched from the endpoint;"
                " ask for less, or raise the limit (--max-triples)"
            )


def hold_bytes(budget: Budget, size: int) -> None:
    """Ask to hold an answer that takes about this much memory."""
    if size > (most := BYTES_FOR_A_ROW * max(budget.max_rows, DEFAULT_MAX_ROWS)):
        flag = "--max-triples" if isinstance(budget, TripleLimit) else "--max-rows"
        raise LimitError(
            f"the endpoint's answer needs more than {most // 10**6:,} MB of memory, which is the"
            f" limit; ask for less, or raise {flag}, with which the limit grows"
        )
