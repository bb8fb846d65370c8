"""Close an endpoint's data under rules, by updates alone.

The triples that the rules concern are copied to a scratch graph and closed there, one group of
recursive rules at a time. Each round joins only what the round before it found. The target is
changed at the very end, so it shows the old closure until the new one is whole. Only where it is
part of the default graph is it also set aside at the start, for as long as the data is read.
"""

import secrets
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from itertools import count

from rdflib import Graph, URIRef

from sln_rdf.client.failures import EndpointError, IncompleteError
from sln_rdf.engine.fixpoint import MAX_INVENTIVE_ROUNDS
from sln_rdf.engine.rule import HornRule, is_auxiliary
from sln_rdf.engine.step import ANY, JoinStep
from sln_rdf.errors import IgnoredInputWarning, LimitError, SchemaWarning, SLNError, UndecidedError
from sln_rdf.ignored import user_stack_level
from sln_rdf.remote.client import Client
from sln_rdf.remote.gathering import gather
from sln_rdf.remote.planning import UpdateSchedule, check_arguments
from sln_rdf.remote.target import TargetGraph
from sln_rdf.remote.unused import warn_of_rules_at
from sln_rdf.rules.conditions import IsTriple
from sln_rdf.store.inside import snapshot_of, store_of
from sln_rdf.terms.prefixes import clipped

#: About how many known links can be scanned in the time that the look-ups for one new link take.
_LOOK_UP_COST = 8
#: Fewer new links than this are always looked up.
_FEW = 100


def materialise(endpoint: Client, local: Graph, into: URIRef) -> int:
    """Returns the number of derived triples, which are now in `into`."""
    check_arguments(local, endpoint.graphs, into)
    unscoped = endpoint._without_graphs()
    target = TargetGraph(unscoped, into, secrets.token_hex(6))
    run = _Materialisation(unscoped, target, store_of(local).max_triples)
    run.take_over()
    try:
        run.check_set_up()
        is_union = not endpoint.graphs and target.default_graph_is_union()
        with run.old_closure_aside() if is_union else nullcontext():
            stated = snapshot_of(local).quads.union
            gather(endpoint.select, local)
            warn_of_rules_at(endpoint, snapshot_of(local).reader)
            plan = UpdateSchedule(snapshot_of(local), stated, endpoint.graphs, target)
            for update in plan.copying():
                run.send(update)
        run.close(plan)
        target.check_held()
        is_empty = target.is_empty()
        if not (is_empty or target.is_sealed()):
            raise target.refusal()
    except (SLNError, SchemaWarning, IgnoredInputWarning) as error:
        # An update that is still running would refill a dropped graph. The next run removes it.
        if not isinstance(error, IncompleteError) or error.status == 500:
            with suppress(SLNError):
                run.tidy()
        raise
    # From here until the seal, the scratch graphs are what shows the target to be ours.
    run.send(target.publishing(is_empty=is_empty))
    digest = target.digest()
    target.check_held()
    run.send(target.sealing(digest))
    run.tidy()
    return int(digest.partition(":")[0])


class _Materialisation:
    def __init__(self, endpoint: Client, target: TargetGraph, limit: int) -> None:
        self._endpoint, self._target, self._limit = endpoint, target, limit
        self._scratch = [target.given, target.everything]
        self._numbers = count(1)
        #: The number of facts of each predicate, as of the last round.
        self._sizes: Counter[int] = Counter()

    def send(self, update: str) -> None:
        self._endpoint.update(update, repeatable=True)

    def take_over(self) -> None:
        target = self._target
        leftovers = target.registered()
        if not (target.is_empty() or target.is_sealed()):
            if not target.is_half_filled(leftovers):
                raise target.refusal()
            self.send(f"DROP SILENT GRAPH {target.graph}")
        if leftovers:
            self.send(target.dropping(*leftovers))
        self.send(target.registering(*self._scratch))

    def check_set_up(self) -> None:
        if not self._target.is_held():
            cause = "it does not show what was just written; are both URLs those of one store?"
            raise EndpointError(self._endpoint.url, cause)

    @contextmanager
    def old_closure_aside(self) -> Iterator[None]:
        """Where the default graph is a union, no query can tell the old closure from the data."""
        self._check_union()
        target, aside = self._target, self._new_graph("old")
        self.send(target.setting_aside(aside))
        try:
            yield
        except BaseException:
            with suppress(SLNError):
                self.send(target.putting_back(aside))
            raise
        self.send(target.putting_back(aside))
        self._scratch.remove(aside)

    def _check_union(self) -> None:
        target, url = self._target, self._endpoint.url
        self._scratch.append(sign := target.scratch("union"))
        self.send(target.registering_if_union(sign))
        if sign not in target.registered():
            raise SLNError(
                f"{url}: its default graph is the union of all graphs for queries, but not for"
                " updates. Name the graphs that hold the data (--graph)"
            )
        if others := target.other_closures():
            warnings.warn(
                f"{url}: its default graph is the union of all graphs, so the closure in"
                f" {clipped(', '.join(others), 200)} counts as data; leave it out with --graph",
                stacklevel=user_stack_level(),
            )

    def tidy(self) -> None:
        self.send(self._target.dropping(*self._scratch))
        if not self._target.registered():
            self.send(self._target.closing())

    def close(self, plan: UpdateSchedule) -> None:
        self._sizes = self._count(plan, self._target.everything)
        for group in plan.program.groups:
            once, recursive = plan.split(group)
            self._apply_once(plan, list(filter(self._may_match, once)))
            if any(map(self._may_match, recursive)):
                self._repeat(plan, recursive)
        self._check_literal_subjects(plan)

    def _apply_once(self, plan: UpdateSchedule, steps: list[JoinStep]) -> None:
        for step in steps:
            self.send(plan.writer.insert(step))
        heads = {max(p, ANY) for step in steps for _, p, _ in plan.writer.conclusions(step)}
        for predicate in heads:
            self._sizes |= self._count(plan, self._target.everything, predicate)
            self._check_limits(plan, steps, 0)

    def _repeat(self, plan: UpdateSchedule, steps: dict[JoinStep, list[int]]) -> None:
        found = self._new_graph()
        for step, places in steps.items():
            if self._may_match(step):
                bulk = self._is_bulk(step, self._sizes[step.body[places[0]].predicate])
                self.send(plan.writer.insert(step, found, in_bulk=bulk))
        rounds = count(1)
        while news := self._count(plan, found):
            self._sizes += news
            self._check_limits(plan, list(steps), next(rounds))
            self._target.check_held()
            old, found = found, self._new_graph()
            for step in filter(self._may_match, steps):
                for place in steps[step]:
                    predicate = step.body[place].predicate
                    if predicate < 0 or news[predicate]:
                        bulk = self._is_bulk(step, news[predicate])
                        self.send(plan.writer.insert(step, found, (place, old), in_bulk=bulk))
            self._drop(old)
        self._drop(found)

    def _may_match(self, step: JoinStep) -> bool:
        return all(p < 0 or self._sizes[p] for _, p, _ in step.body)

    def _is_bulk(self, step: JoinStep, news: int) -> bool:
        known = self._sizes[step.rule.head.predicate]
        return step.rule.head.predicate >= 0 and news >= max(_FEW, known // _LOOK_UP_COST)

    def _new_graph(self, name: str = "found") -> str:
        graph = self._target.scratch(f"{name}-{next(self._numbers)}")
        self._scratch.append(graph)
        self.send(self._target.registering(graph))
        return graph

    def _drop(self, graph: str) -> None:
        self.send(self._target.dropping(graph))
        self._scratch.remove(graph)

    def _count(self, plan: UpdateSchedule, graph: str, predicate: int = ANY) -> Counter[int]:
        if predicate != ANY:
            pattern = f"GRAPH {graph} {{ ?s {plan.writer.term(predicate)} ?o }}"
            rows = self._endpoint.select(f"SELECT (COUNT(*) AS ?n) WHERE {{ {pattern} }}")
            return Counter({predicate: sum(int(str(size)) for (size,) in rows)})
        query = f"SELECT ?p (COUNT(*) AS ?n) WHERE {{ GRAPH {graph} {{ ?s ?p ?o }} }} GROUP BY ?p"
        rows = self._endpoint.select(query)
        return Counter({plan.writer.number(URIRef(str(p))): int(str(n)) for p, n in rows if p})

    def _check_limits(self, plan: UpdateSchedule, steps: list[JoinStep], rounds: int) -> None:
        inventive = [step.rule for step in steps if step.rule.inventive]
        if inventive and rounds > MAX_INVENTIVE_ROUNDS:
            raise LimitError(
                f"the rule {plan.show(inventive[0])} keeps computing new values from its own,"
                f" past the limit of {MAX_INVENTIVE_ROUNDS:,} rounds; bound it with a FILTER"
            )
        if sum(size for p, size in self._sizes.items() if not is_auxiliary(p)) > self._limit:
            raise LimitError(
                f"the closure grows past max_triples ({self._limit:,}) at the rule"
                f" {plan.show(steps[0].rule)}; raise the limit (--max-triples)"
            )

    def _check_literal_subjects(self, plan: UpdateSchedule) -> None:
        """The reverse of a link to a literal can feed further rules, but no server can hold it."""
        rules = list(plan.program.steps)
        for rule, step in plan.program.steps.items():
            skips = any(isinstance(test.function, IsTriple) for test in rule.conditions)
            if skips or not (plan.writer.may_start_with_literal(rule) and self._may_match(step)):
                continue
            reader = next((other for other in rules if _builds_on(other, rule)), None)
            if reader and self._endpoint.ask(plan.writer.starts_with_literal(rule)):
                raise UndecidedError(
                    f"{self._endpoint.url}: the rule {plan.show(rule)} reverses a link to a"
                    f" literal, which {plan.show(reader)} may build on but no endpoint can store."
                    " Mend the data, or infer locally"
                )


def _builds_on(reader: HornRule, rule: HornRule) -> bool:
    """Whether `reader` reads what `rule` concludes, other than just to turn it back."""
    head = rule.head.predicate
    if not any(p == head or min(p, head) < 0 for _, p, _ in reader.body):
        return False
    if len(reader.body) == len(rule.body) == 1:
        reverses = reader.head[::2] == reader.body[0][::-2]
        return not (reverses and reader.head.predicate == rule.body[0].predicate)
    return True
