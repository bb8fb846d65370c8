"""What stops an infinite model or a match that explodes."""

from dataclasses import dataclass, fields

from sln_rdf.errors import LimitError, SLNError

# Matching and comparing recurse, and must stay well inside Python's own limit.
MAX_DEPTH = 128
WORK_PER_FACT = 500
# Rewriting is linear, so a large record is allowed more: work for each part and clause, and size.
WORK_PER_PART, GROWTH = 100, 10


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Passing any of these raises LimitError.

    depth: levels of nesting in a derived element.
    size: tags and attributes in a derived element.
    steps: applications of T_P that add something.
    work: parts compared or built. One match may use this much, and a whole run this much and
        500 more for each fact.

    `rewrite` allows a record ten times its given size on top of `size`, and 100 more work for each
    of its parts and each clause.
    """

    depth: int = 64
    size: int = 100_000
    steps: int = 10_000
    work: int = 2_000_000

    def __post_init__(self) -> None:
        for field in fields(self):
            if getattr(self, field.name) < 1:
                raise SLNError(f"the limit on {field.name} must be at least 1")
        if self.depth > MAX_DEPTH:
            raise SLNError(f"the limit on depth can be at most {MAX_DEPTH}")


def passed(culprit: str, what: str, limit: str, value: int, advice: str = "") -> LimitError:
    return LimitError(
        f"{culprit} {what}, past the limit on {limit} of {value:,}. "
        f"If it does come to an end, raise the limit with --max-{limit} or Limits({limit}=...)."
        f"{advice}"
    )


class WorkCounter:
    """Counts work, not seconds, so that a slow machine refuses what a fast one does."""

    def __init__(
        self,
        work: int,
        facts: int = 0,
        culprit: str = "the pattern",
        *,
        allowance: int = 0,
        advice: str = "",
    ) -> None:
        self.culprit, self._advice = culprit, advice
        self._work = work
        self._total = work + WORK_PER_FACT * facts + allowance
        self._spent = 0
        self._ceiling = work

    def start_match(self, allowance: int = 0) -> None:
        """One element may not use up what was allowed for all the others."""
        self._ceiling = min(self._spent + self._work + allowance, self._total)

    def spend(self, amount: int) -> None:
        self._spent += amount
        if self._spent > self._ceiling:
            raise passed(self.culprit, "matches in too many ways", "work", self._work, self._advice)
