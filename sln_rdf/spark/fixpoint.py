"""Semi-naive rounds over the groups of the local engine's planner. A round is one Spark query."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from math import isqrt
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from sln_rdf.engine.keys import LOW
from sln_rdf.engine.program import Program
from sln_rdf.engine.rule import Atom, Rule
from sln_rdf.engine.step import ANY, Step
from sln_rdf.engine.transitive import absorption, generated, through_generators
from sln_rdf.spark import joins, values
from sln_rdf.spark.dictionary import Dictionary
from sln_rdf.spark.facts import Facts
from sln_rdf.spark.plans import (
    ANY_AGE,
    CANONICAL,
    Mode,
    Origin,
    Plan,
    body_of,
    compile_step,
    constants,
)
from sln_rdf.spark.storage import small_table

#: A link of a hub is shuffled at most this many times over.
_WIDEST_GRID = 8


def layers(program: Program) -> list[list[Step]]:
    """The steps of the groups, in order. Groups that do not depend on each other share a layer."""
    depths: list[int] = []
    found: dict[int, list[Step]] = defaultdict(list)
    for number, group in enumerate(program.groups):
        writers = {program.writer(generated(predicate)) for predicate in group.inputs}
        earlier = [depths[n] for n in writers if n is not None and n < number]
        depths.append(1 + max(earlier, default=0))
        found[depths[-1]] += group.steps
    return [found[depth] for depth in sorted(found)]


class Fixpoint:
    """Closes `facts` under one set of rules after another, each larger than the last."""

    def __init__(
        self, facts: Facts, dictionary: Dictionary, after_round: Callable[[], None]
    ) -> None:
        self._facts = facts
        self._dictionary = dictionary
        self._ids = dictionary.remote
        self._after_round = after_round
        cores = dictionary.entries.sparkSession.sparkContext.defaultParallelism
        self._grid = min(isqrt(cores) + 1, _WIDEST_GRID) if dictionary.has_hubs else 1
        self._seen: set[tuple[Rule, tuple[Atom, ...]]] = set()

    def saturate(self, rules: Sequence[Rule]) -> bool:
        """Whether there was anything new."""
        program, facts = Program(rule._replace(support=()) for rule in rules), self._facts
        had_values = CANONICAL in self._ids
        self._dictionary.publish(c for step in program.steps.values() for c in constants(step))
        if CANONICAL in self._ids and not had_values:
            pairs = values.representatives(self._dictionary.entries)
            facts.add(pairs.selectExpr("*", f"{self._ids[CANONICAL]}L AS p", "true AS generator"))

        start = facts.round
        for steps in layers(program):
            since = start
            while proposals := list(self._proposals(steps, since)):
                since = facts.round
                facts.add(self._new_among(proposals, steps))
                self._after_round()
        return any(born >= start for born in facts.latest.values())

    def _proposals(self, steps: Sequence[Step], since: int) -> Iterator[DataFrame]:
        """Tables of (origin, s, p, o) that hold all that the steps conclude and may be new."""
        forms: dict[Any, list[Plan]] = defaultdict(list)
        stated = []
        for step in steps:
            unseen = (step.rule, step.body) not in self._seen
            self._seen.add((step.rule, step.body))
            if step.body:
                for plan in self._plans(step, unseen, since):
                    forms[plan.filters].append(plan)
            elif unseen:
                stated += [(Origin.DERIVED, *map(self._ids.get, fact)) for fact in _stated(step)]
        for filters, plans in forms.items():
            rows = joins.run(list(dict.fromkeys(plans)), self._facts, since, self._grid)
            if filters:
                rows = values.apply_filters(rows, filters, self._dictionary.entries)
            yield rows.select("v0", "v1", "v2", "v3")
        if stated:
            spark = self._dictionary.entries.sparkSession
            yield small_table(spark, "v0 long, v1 long, v2 long, v3 long", stated)

    def _plans(self, step: Step, unseen: bool, since: int) -> Iterator[Plan]:
        body = body_of(step)
        origin = Origin.DERIVED
        if step.absorbing:
            # Jumps stop when the links of a path arrive in different rounds. Start them again.
            grown, generated = (
                rounds.get(self._ids[step.rule.head.predicate], -1) >= since
                for rounds in (self._facts.latest, self._facts.latest_generator)
            )
            origin = Origin.JUMP if grown and not generated else Origin.ABSORBED
        if unseen:
            variants = [(step, 0, [ANY_AGE] * len(body), origin)]
        else:
            variants = [
                (step, n, [*[Mode.OLD] * n, Mode.NEW, *[ANY_AGE] * (len(body) - n - 1)], origin)
                for n in range(len(body))
            ]
        if jump := _jump(step):
            variants.append((jump, 0, [ANY_AGE if unseen else Mode.NEW] * 2, Origin.JUMP))
        for variant, first, ages, why in variants:
            atoms = zip(body_of(variant), ages, strict=True)
            if all(self._may_match(atom.predicate, age, since) for atom, age in atoms):
                yield compile_step(variant, first, ages, why, self._ids)

    def _may_match(self, predicate: int, age: Mode, since: int) -> bool:
        facts, threshold = self._facts, since if age == Mode.NEW else 0
        if predicate < 0:
            return max(facts.latest.values(), default=-1) >= threshold
        number = self._ids[generated(predicate)]
        if age == Mode.OLD:
            return facts.earliest.get(number, since) < since
        rounds = facts.latest if generated(predicate) == predicate else facts.latest_generator
        return rounds.get(number, -1) >= threshold

    def _new_among(self, proposals: Sequence[DataFrame], steps: Sequence[Step]) -> DataFrame:
        """One shuffle both drops the duplicates and subtracts what is known."""
        heads = {max(step.rule.head.predicate, ANY) for step in steps}
        known = self._facts.read(None if ANY in heads else {self._ids[p] for p in heads})
        known = known.selectExpr(f"{Origin.KNOWN}L AS origin", "s", "p", "o")
        rows = reduce(DataFrame.union, proposals, known)
        best = rows.groupBy("s", "p", "o").agg(sql.max("origin").alias("origin"))
        new = best.where(f"origin != {Origin.KNOWN}")
        return new.selectExpr("s", "p", "o", f"origin != {Origin.ABSORBED} AS generator")


def _jump(step: Step) -> Step | None:
    """For transitivity, the step that joins the newest generators into still longer ones.

    The planner's `generators(p)·p ⇒ p` takes a round for each link of a path, and `p·p ⇒ p` finds
    a path once for each of its nodes. With the paths of 2, 4, 8 … links as further generators,
    both the rounds and the ways to find a path are logarithmic in its length.
    """
    found = absorption(step.rule)
    if found is None or found.other != step.rule.head.predicate:
        return None
    half = step.rule._replace(body=through_generators(step.rule, 0))
    return Step(step.rule, through_generators(half, 1))


def _stated(step: Step) -> Iterator[Atom]:
    """What a rule with no body concludes, which the driver can tell by itself."""
    for predicate, keys in step.derive({}):
        yield from (Atom(key >> 32, predicate, key & LOW) for key in keys.tolist())
