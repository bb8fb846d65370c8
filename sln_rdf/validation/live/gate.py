"""Refuse a change that adds a violation or a contradiction."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat

import numpy as np
from pyshacl.errors import ReportableRuntimeError
from rdflib import SH, Graph

from sln_rdf.engine.keys import Ints
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.errors import ValidationError
from sln_rdf.rules.clashes import NewClashes
from sln_rdf.store import Conflict
from sln_rdf.store.inside import (
    committed_prefixes,
    committed_quads,
    contents_of,
    gates_of,
    has_file,
)
from sln_rdf.store.proofs import reading_of
from sln_rdf.store.proving import conflicts_of
from sln_rdf.syntax.shacl import tree
from sln_rdf.terms import Prefixes, Terms
from sln_rdf.terms.prefixes import printable
from sln_rdf.terms.text import BLANK
from sln_rdf.validation.findings import Findings
from sln_rdf.validation.judging import report_of
from sln_rdf.validation.live.moments import GraphMoment
from sln_rdf.validation.live.standing import Standing
from sln_rdf.validation.live.upkeep import Upkeep
from sln_rdf.validation.notices import Notices
from sln_rdf.validation.report import ValidationReport
from sln_rdf.wording import counted

_LET_PASS = SH.Warning, SH.Info
_HOW_TO_ADOPT = (
    "What was pending when the Validator was made is judged too. To adopt its faults as old ones,"
    " commit before you make the Validator."
)


class Gate:
    """It knows nothing of commits, so that the server can ask it about forks."""

    def __init__(self, upkeep: Upkeep) -> None:
        self._upkeep, self._clashes = upkeep, NewClashes()
        # The moment last started from, and the one last let through. One is the next start.
        self._standings: list[Standing] = []

    def start_from(self, moment: GraphMoment) -> Standing | None:
        """Its standing, or None if it has none: a change may mend what made validation fail."""
        known = (s for s in self._standings if s.moment.snapshot.quads is moment.snapshot.quads)
        try:
            if (standing := next(known, None)) is None:
                standing = self._upkeep.standing(moment)
            else:  # time or other shapes may have made results that are not the change's fault
                standing = self._upkeep.advance(standing, moment).standing
        except ReportableRuntimeError:
            return None
        self._standings = [standing]
        return standing

    def admit(self, before: GraphMoment, after: GraphMoment) -> Standing:
        """The standing of `after`, or else `ValidationError`."""
        earlier = self.start_from(before)
        standing, went, came = self._upkeep.advance(earlier, after)
        old = Counter(key for part in _grave(went) for key in _identities(part, earlier))
        violations = list(_unmatched(_grave(came), old, standing))
        clashes = self._clashes.between(reading_of(before.snapshot), reading_of(after.snapshot))
        if violations or clashes:
            raise _refusal(standing, violations, conflicts_of(after.snapshot, clashes))
        self._standings.append(standing)
        return standing


class CommitGate:
    """What a store calls before each commit, with its lock held."""

    def __init__(self, graph: Graph, upkeep: Upkeep, notices: Notices) -> None:
        self._graph, self._gate, self._notices = graph, Gate(upkeep), notices
        self._moments: list[GraphMoment] = []
        if _is_only_loaded(graph):
            graph.commit()
        now = GraphMoment.of(graph)
        # No rollback would unbind the prefixes so far, so they count as part of the last commit.
        self._first_prefixes = committed_prefixes(graph), now.snapshot.prefixes
        self._gate.start_from(before := self._committed(now))
        #: Whether changes were already pending, and none has been let through since.
        self._began_midway = not _have_the_same_triples(before, now)

    def __call__(self) -> None:
        now = GraphMoment.of(self._graph)
        before = self._committed(now)
        if _have_the_same_triples(before, now) and self._gate.start_from(before) is None:
            return  # a bound prefix must not keep open a store that could never be validated
        try:
            self._notices.give(self._gate.admit(before, now).report)
        except ValidationError as error:
            if self._began_midway:
                error.add_note(_HOW_TO_ADOPT)
            raise
        self._began_midway = False
        self._moments.append(now)

    def _committed(self, now: GraphMoment) -> GraphMoment:
        quads, prefixes = committed_quads(self._graph), committed_prefixes(self._graph)
        if prefixes is self._first_prefixes[0]:
            prefixes = self._first_prefixes[1]
        for moment in (*self._moments, now):
            if moment.snapshot.asserted.spelt is quads and moment.snapshot.prefixes is prefixes:
                break
        else:
            moment = now.asserting(quads, prefixes, contents_of(self._graph).limit)
        self._moments = [moment]
        return moment


def _have_the_same_triples(one: GraphMoment, other: GraphMoment) -> bool:
    return one.snapshot.asserted.spelt is other.snapshot.asserted.spelt


def _is_only_loaded(graph: Graph) -> bool:
    """Whether the triples that it holds are its starting point, and not a change to anything.

    They are then committed, so that the rollback of a later change does not take them along. A file
    is never written unasked, and another gate has a starting point of its own.
    """
    is_first = not any(committed_quads(graph).union.values())
    return is_first and not has_file(graph) and not gates_of(graph)


def _grave(found: Iterable[Findings]) -> list[Findings]:
    return [part for part in found if part.shape.severity not in _LET_PASS]


def _identities(part: Findings, standing: Standing | None) -> Iterator[tuple[object, ...]]:
    """What makes each row the result that it is. Its message and details may change."""
    assert standing is not None
    made, terms = standing.ruled.made, standing.moment.terms

    def lasting(ids: Ints) -> list[int]:
        """SHACL rules label their blank nodes anew at each run."""
        if made:
            is_made = (ids >= made.start) & (ids < made.stop) & (terms.kinds(ids) == BLANK)
            ids = np.where(is_made, UNBOUND, ids)
        return ids.tolist()  # type: ignore[no-any-return]

    # A set keeps its hash, which for a long sh:in is worth keeping.
    source = part.shape.node, frozenset({(part.shape.path, part.constraint)})
    paths = [UNBOUND] * len(part) if part.path is None else part.path.tolist()
    return zip(repeat(source), lasting(part.focus), paths, lasting(part.value))


def _unmatched(
    found: Iterable[Findings], old: Counter[tuple[object, ...]], standing: Standing
) -> Iterator[Findings]:
    for part in found:
        rows = []
        for row, key in enumerate(_identities(part, standing) if old else ()):
            if old[key] > 0:
                old[key] -= 1
                rows.append(row)
        if len(rows) < len(part):
            yield part.take(np.delete(np.arange(len(part)), rows))


def _refusal(
    standing: Standing, violations: Sequence[Findings], conflicts: Sequence[Conflict]
) -> ValidationError:
    data = standing.ruled.data
    found = [*violations, *(_as_findings(conflict, data.terms) for conflict in conflicts)]
    report = report_of(standing.evaluation.on(data), found, standing.focus.coverage)
    counts = (sum(map(len, violations)), "violation"), (len(conflicts), "contradiction")
    what = " and ".join(counted(number, noun) for number, noun in counts if number)
    return ValidationError(f"the change would add {what}: {_first(report)}", report, conflicts)


def _first(report: ValidationReport) -> str:
    result, show = report.results[0], Prefixes(report.data.namespaces).show
    cause = str(result.messages[0]) if result.messages else show(result.component)
    more = ", and more" if len(report.results) > 1 else ""
    return f"{show(result.focus)}: {printable(cause.splitlines()[0] if cause else '')}{more}"


def _as_findings(conflict: Conflict, terms: Terms) -> Findings:
    """A result whose shape and component are the rule, about the last of the triples that clash."""
    rule = conflict.rule
    about = conflict.premises[-1].triple if conflict.premises else (rule, None, None)
    shape = tree.Shape(rule, None, None, (), SH.Violation, (), False)
    constraint = tree.ComponentConstraint(rule, tree.ShapeQuery(rule, "select", "", (), ()), (), ())
    focus, path, value = (np.array([UNBOUND if n is None else terms.intern(n)]) for n in about)
    return Findings(shape, constraint, focus, focus, value, path, [((str(conflict), ""),)])
