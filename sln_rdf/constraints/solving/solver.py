"""Ask Z3 whether DEDs have a finite model, or no model at all.

The question is undecidable, so several searches take turns with growing budgets. Only those that
put no bound on the number of nodes can answer no.
"""

from __future__ import annotations

import contextlib
import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sln_rdf.constraints.deds import DED, Constraint, Kind
from sln_rdf.constraints.reduction import Reduction
from sln_rdf.constraints.solving.encoding import Encoding
from sln_rdf.constraints.solving.finite import finiteness_laws
from sln_rdf.constraints.solving.model import Answer, check
from sln_rdf.constraints.solving.witness import NoWitnessError, Witness, build_witness
from sln_rdf.errors import LimitError

# Instantiate each DED where its left side matches. That is quick and refutes well, but on its
# own ends with no more than a guess at a model, which the repair of the witness then checks.
_MATCHING = {"mbqi": False, "ematching": True}
# Instantiate each DED where a guessed model breaks it. That closes cycles, and keeps models small.
_FROM_MODELS = {"mbqi": True, "ematching": False}
_BOTH = {"mbqi": True, "ematching": True}

_FIRST_BUDGET = 1.0  # seconds
_MAX_LAWS = 400


@dataclass(frozen=True)
class Refuted:
    """There is no model of any size."""


@dataclass(frozen=True)
class Open:
    reason: str
    never_finite: bool = False


def solve(reduction: Reduction, deadline: float) -> Witness | Refuted | Open:
    """Decide the kept DEDs. `deadline` is a reading of `time.monotonic()`."""
    search = _Search(reduction.kept, deadline)
    try:
        for answer in search.answers():
            if answer.refuted:
                return Refuted()
            if answer.model is not None and answer.satisfied:
                return build_witness(reduction, answer.model, deadline)
            if answer.model is not None:
                with contextlib.suppress(NoWitnessError):
                    return build_witness(reduction, answer.model, deadline)
    except (NoWitnessError, LimitError) as error:
        return Open(str(error))
    if search.never_finite:
        cause = "no finite data satisfies it and no refutation was found"
        return Open(f"{cause}: it has only infinite models, if any", never_finite=True)
    if search.too_few < 2:
        return Open("the time limit passed")
    return Open(f"the time limit passed, and no data with up to {search.too_few} nodes will do")


class _Search:
    def __init__(self, deds: Sequence[DED], deadline: float) -> None:
        self.deds = deds
        self.deadline = deadline
        self.encoding = Encoding(deds)
        self.formulas = list(self.encoding.formulas.values())
        self.size = 2  # the next bound to try on the number of nodes
        self.too_few = 0
        self.never_finite = False

    def answers(self) -> Iterator[Answer]:
        # A cycle of existential DEDs would keep matching busy for ever.
        copies = max((repair.count for ded in self.deds for repair in ded.repairs), default=1)
        limited = {**_MATCHING, "qi.max_instances": (200 + 2 * len(self.deds)) * copies}
        yield check(self.encoding, self.formulas, limited, self._until(_FIRST_BUDGET * 5))
        budget = _FIRST_BUDGET
        while time.monotonic() < self.deadline:
            yield check(self.encoding, self.formulas, _FROM_MODELS, self._until(budget))
            yield from self._bounded(self._until(budget))
            if laws := list(itertools.islice(finiteness_laws(self.deds, self.encoding), _MAX_LAWS)):
                answer = check(
                    self.encoding, self.formulas + laws, _FROM_MODELS, self._until(budget)
                )
                self.never_finite = answer.refuted
            yield check(
                self.encoding, self.formulas, _BOTH, self._until(budget * (1 + self.never_finite))
            )
            if self.never_finite:
                return
            budget *= 2

    def _bounded(self, until: float) -> Iterator[Answer]:
        while time.monotonic() < until:
            nodes = (self.encoding.apply(("element", i), [], "U") for i in range(self.size))
            bound = f"(forall ((x U)) (or {' '.join(f'(= x {node})' for node in nodes)}))"
            answer = check(self.encoding, [*self.formulas, bound], _FROM_MODELS, until)
            if answer.refuted:
                self.too_few = self.size
            else:
                yield answer
            # Showing that a size is just too small can be far harder than using a larger one.
            self.size += 1 + self.size // 2

    def _until(self, seconds: float) -> float:
        return min(self.deadline, time.monotonic() + seconds)


def suspects(deds: Sequence[DED], deadline: float) -> set[Constraint] | None:
    """The constraints that one refutation of `deds` uses, or None if none is found soon."""
    encoding = Encoding(deds)
    switches: dict[str, Constraint] = {}
    formulas = []
    for ded, formula in encoding.formulas.items():
        if ded.constraint.kind != Kind.GOAL:
            switches[name := encoding.apply(ded.constraint, [], "Bool")] = ded.constraint
            formula = f"(=> {name} {formula})"
        formulas.append(formula)
    now = time.monotonic()
    answer = check(encoding, formulas, _BOTH, now + (deadline - now) / 4, list(switches))
    return {switches[name] for name in answer.core} if answer.refuted else None
