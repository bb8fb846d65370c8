"""Run checks on the engine's relations, for a whole set of nodes at a time."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pyshacl.constraints.core.property_pair_constraints import (
    LessThanConstraintComponent,
    LessThanOrEqualsConstraintComponent,
)
from rdflib import RDF, RDFS, SH, XSD
from rdflib.term import Node

from sln_rdf.engine.keys import LOW, Ints, Mask, among, distinct, pack
from sln_rdf.engine.relation import Relation
from sln_rdf.terms.dictionary import BLANK
from sln_rdf.validation import checks
from sln_rdf.validation.checks import Check, Route
from sln_rdf.validation.layers import Data
from sln_rdf.validation.queries import UnsupportedError, nodes_with_solutions
from sln_rdf.validation.routes import follow
from sln_rdf.validation.targets import Classes
from sln_rdf.validation.translation import kind_of, raw_failures

#: In this order, the verdict of several checks that must all pass is the greatest.
PASS, FAIL, DOUBT = 0, 1, 2
Verdicts: TypeAlias = NDArray[np.int8]


def _verdicts(fails: Mask, doubts: Mask | bool = False) -> Verdicts:
    return np.where(doubts, DOUBT, fails).astype(np.int8)


def _marked(nodes: Ints, some: Ints) -> Mask:
    return among(nodes, distinct([some]))


class Screen:
    def __init__(self, data: Data) -> None:
        self.data = data
        self.classes = Classes(data)

    def run(self, check: Check, nodes: Ints) -> Verdicts:
        """The verdict on each of the sorted, distinct `nodes`."""
        if not len(nodes):
            return np.zeros(0, np.int8)
        data = self.data
        match check:
            case checks.Nested():
                return self.run(check.part, nodes)
            case checks.Every(parts):
                worst: Verdicts = self._table(parts, nodes).max(axis=0, initial=PASS)
                return worst
            case checks.Some(parts) | checks.ExactlyOne(parts):
                table = self._table(parts, nodes)
                passed = (table == PASS).sum(axis=0)
                fails = passed == 0 if isinstance(check, checks.Some) else passed != 1
                return _verdicts(fails, (table == DOUBT).any(axis=0))
            case checks.Not(part):
                inner = self.run(part, nodes)
                return _verdicts(inner == PASS, inner == DOUBT)
            case checks.Waived(part):
                failed = self.run(part, nodes) != PASS
                return _verdicts(failed, failed)
            case checks.EachValue(None, part):
                return self.run(part, nodes)
            case checks.EachValue(route, part):
                _, failed_values, doubts = self._tally(route, part, nodes)
                return _verdicts(failed_values > 0, doubts)
            case checks.Count(route, part, least, most):
                count, _, doubts = self._tally(route, part, nodes)
                return _verdicts((count < least) | (most is not None and count > most), doubts)
            case checks.Instance(class_):
                outside = ~among(nodes, self.classes.members(class_))
                return _verdicts(outside | data.terms.is_literal(nodes))
            case checks.OneOf(terms):
                return _verdicts(~_marked(nodes, self._known(terms)))
            case checks.Kind(initials):
                return _verdicts(~np.isin(data.terms.kinds(nodes), list(initials.encode())))
            case checks.TermTest(component):
                return self._term_test(component, nodes)
            case checks.Closed(allowed):
                return _verdicts(self._has_others(allowed, nodes))
            case checks.UniqueLanguages(route):
                return _verdicts(self._repeats_a_language(route, nodes))
            case checks.Comparison():
                return self._compare(check, nodes)
            case checks.Query():
                doubts = self._query(check, nodes)
                return _verdicts(doubts, doubts)
        return np.full(len(nodes), DOUBT, np.int8)

    def _table(self, parts: Sequence[Check], nodes: Ints) -> Verdicts:
        """A row for each part. A node in doubt goes no further, which cuts recursion short."""
        table = np.zeros((len(parts), len(nodes)), np.int8)
        open_ = np.arange(len(nodes))
        for row, part in zip(table, parts, strict=True):
            row[open_] = verdicts = self.run(part, nodes[open_])
            open_ = open_[verdicts != DOUBT]
        return table

    def _known(self, terms: frozenset[Node]) -> Ints:
        return np.array([n for n in map(self.data.terms.find, terms) if n is not None], np.int64)

    def _tally(self, route: Route, part: Check, nodes: Ints) -> tuple[Ints, Ints, Mask]:
        """For each node: how many values pass `part`, how many fail, and if any is in doubt."""
        pairs = follow(self.data, route, nodes)
        values = distinct([pairs & LOW])
        verdicts = self.run(part, values)[values.searchsorted(pairs & LOW)]
        slots = nodes.searchsorted(pairs >> 32) * 3 + verdicts
        counts = np.bincount(slots, minlength=3 * len(nodes)).reshape(-1, 3)
        return counts[:, PASS], counts[:, FAIL], counts[:, DOUBT] > 0

    def _is_ambiguous(self, nodes: Ints) -> Mask:
        return _marked(nodes, np.array(list(self.data.ambiguous), np.int64))

    def _term_test(self, component: Any, nodes: Ints) -> Verdicts:
        terms, unsure = self.data.terms, nodes
        if kind_of(component) == "Datatype" and component.datatype_rule == XSD.string:
            # The commonest test of all needs no rdflib term for a plain string. One that the
            # caller built may hold any Python value, so it is looked at.
            texts, built = terms.texts, terms.nodes
            unsure = np.array(
                [n for n in nodes.tolist() if texts[n][-1] != '"' or n in built], np.int64
            )
        try:
            failures = raw_failures(component, terms.decode(unsure))
        except Exception:  # such as comparing a NaN with a decimal: pySHACL will raise it too
            return np.full(len(nodes), DOUBT, np.int8)
        return _verdicts(_marked(nodes, self.data.numbers(failures)), self._is_ambiguous(nodes))

    def _has_others(self, allowed: frozenset[Node], nodes: Ints) -> Mask:
        data = self.data
        found = np.zeros(len(nodes), np.bool_)
        type_, resource = data.number(RDF.type), data.number(RDFS.Resource)
        for predicate in set(data.predicates()).difference(self._known(allowed).tolist()):
            for rows, values in data.pairs(predicate).lookup(nodes, False):
                found[rows[values != resource] if predicate == type_ else rows] = True
        return found

    def _repeats_a_language(self, route: Route, nodes: Ints) -> Mask:
        texts = self.data.terms.texts
        pairs = follow(self.data, route, nodes)
        pairs = pairs[self.data.terms.is_literal(pairs & LOW)]
        tagged = Counter(
            (key >> 32, text.rpartition("@")[2].lower())
            for key in pairs.tolist()
            if (text := texts[key & LOW])[-1] not in '">'
        )
        repeated = [node for (node, _), count in tagged.items() if count > 1]
        return _marked(nodes, np.array(repeated, np.int64))

    def _compare(self, check: checks.Comparison, nodes: Ints) -> Verdicts:
        data = self.data
        values, others = follow(data, check.route, nodes), follow(data, check.other, nodes)
        if check.parameter == SH.disjoint:
            return _verdicts(_marked(nodes, values[among(values, others)] >> 32))
        if check.parameter == SH.equals:
            return _verdicts(_marked(nodes, np.setxor1d(values, others, True) >> 32))
        both = np.concatenate([values, others])
        odd = (data.terms.kinds(both & LOW) == BLANK) | self._is_ambiguous(both & LOW)
        verdicts = _verdicts(np.zeros(len(nodes), np.bool_), _marked(nodes, both[odd] >> 32))
        for rows, bounds in Relation.of(others).lookup(values >> 32, False):
            pairs = pack(values[rows] & LOW, bounds)
            different = distinct([pairs])
            decode = data.terms.decode
            ends = zip(decode(different >> 32), decode(different & LOW), strict=True)
            each = np.array([_order(check.parameter, *pair) for pair in ends], np.int8)
            owners = nodes.searchsorted(values[rows] >> 32)
            np.maximum.at(verdicts, owners, each[different.searchsorted(pairs)])
        return verdicts

    def _query(self, query: checks.Query, nodes: Ints) -> Mask:
        """The nodes for which the query may report something."""
        data = self.data
        pairs = follow(data, query.route if query.per_value else None, nodes)
        columns = {"this": pairs >> 32} if query.binds_this else {}
        unsure = np.zeros(len(pairs), np.bool_)
        if query.binds_value:
            columns["value"] = values = pairs & LOW
            # pySHACL leaves $value unbound if it is falsy.
            unsure = among(values, data.falsy(values)) | self._is_ambiguous(values)
        for name, constant in query.constants.items():
            columns[name] = np.full(len(pairs), data.number(constant), np.int64)
        try:
            unsure |= nodes_with_solutions(data, query, columns, len(pairs)) != query.is_ask
        except UnsupportedError:
            unsure[:] = True
        return _marked(nodes, pairs[unsure] >> 32)


class _NoReport:
    """Stands in for a component, so that pySHACL's comparison writes no message."""

    def make_v_result(self, *_: object, **__: object) -> None:
        return None


def _order(parameter: Node, value: Node, bound: Node) -> int:
    compare: Any = (
        LessThanConstraintComponent._compare_lt
        if parameter == SH.lessThan
        else LessThanOrEqualsConstraintComponent._compare_ltoe
    )
    try:
        return FAIL if compare(_NoReport(), (value,), (bound,), None, None)[0] else PASS
    except Exception:  # pySHACL will raise it too
        return DOUBT
