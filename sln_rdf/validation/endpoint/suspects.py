"""The focus nodes that the endpoint cannot clear."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
from pyshacl.errors import ReportableRuntimeError
from rdflib import BNode
from rdflib.term import Node

from sln_rdf.client.failures import EndpointError
from sln_rdf.engine.keys import NO_KEYS, Ints, among, distinct
from sln_rdf.ignored import user_stack_level
from sln_rdf.remote import Endpoint
from sln_rdf.remote.escaping import sparql_term
from sln_rdf.syntax.paths import AlternativePath, InversePath, PropertyPath, RepeatedPath, links
from sln_rdf.syntax.shacl import tree
from sln_rdf.syntax.terms import Iri, node_of
from sln_rdf.terms.text import BLANK
from sln_rdf.validation.endpoint.mirror import Fetching, Mirror
from sln_rdf.validation.endpoint.queries import EndpointQueries
from sln_rdf.validation.endpoint.screen import Assumption, Screen
from sln_rdf.validation.endpoint.survey import Site, can_name
from sln_rdf.validation.endpoint.terms import FALSE, TRUE

#: Tests are put into one query until it is this long.
_QUERY_LENGTH = 4000


def target_patterns(targets: tree.ShapeTargets, site: Site) -> Iterator[str]:
    """Each binds ?this to some of the focus nodes at the endpoint."""
    named, _ = site.classes(targets.classes)
    if named:
        yield f"VALUES ?type {{ {' '.join(map(sparql_term, named))} }} ?this a ?type"
    yield from (f"?this {sparql_term(p)} ?target" for p in targets.subjects_of if site.has(p))
    yield from (f"?target {sparql_term(p)} ?this" for p in targets.objects_of if site.has(p))


def suspecting_queries(screen: Screen, shape: Node, patterns: list[str]) -> list[str]:
    """Together they give at least those nodes of the patterns that fail the shape."""
    suspicions = list(screen.suspicions(shape)) if patterns else []
    groups = [text for text in suspicions if text.startswith(("{", "MINUS"))]
    tests: list[list[str]] = []
    for test in (text for text in suspicions if text not in groups and text != FALSE):
        if not tests or sum(map(len, tests[-1])) + len(test) > _QUERY_LENGTH:
            tests.append([])
        tests[-1].append(test)
    groups += ["FILTER(" + "\n    || ".join(some) + ")" for some in tests]
    return [
        _select(p, group) for p in patterns for group in ([""] if TRUE in suspicions else groups)
    ]


def _select(targets: str, test: str) -> str:
    focus = f"{{ SELECT DISTINCT ?this WHERE {{ {targets} }} }}"
    return f"SELECT DISTINCT ?this WHERE {{\n  {focus}\n  {test}\n}}"


class Suspects:
    def __init__(
        self,
        endpoint: Endpoint,
        queries: EndpointQueries,
        site: Site,
        mirror: Mirror,
        max_depth: int | None,
    ) -> None:
        self._endpoint, self._site, self._mirror = endpoint, site, mirror
        self._shapes = queries.shapes
        self._screen = Screen(queries, site, max_depth, assumes=True)
        self._doubts: dict[Assumption, tuple[Ints, list[Assumption]]] = {}

    def reaches(self, targets: tree.ShapeTargets) -> bool:
        """Whether SHACL Core's targets have a focus node."""
        site = self._site
        is_there = any(target_patterns(targets, site)) or site.classes(targets.classes)[1]
        return is_there or bool(len(site.local_focus(targets)))

    def count(self, targets: list[tree.ShapeTargets], judged: list[Ints]) -> int:
        """The focus nodes at the endpoint, or those that were judged here if they are more."""
        merged = tree.ShapeTargets(
            classes=tuple({c for own in targets for c in own.classes}),
            subjects_of=tuple({p for own in targets for p in own.subjects_of}),
            objects_of=tuple({p for own in targets for p in own.objects_of}),
        )
        counted = 0
        if union := " UNION ".join(f"{{ {p} }}" for p in target_patterns(merged, self._site)):
            query = f"SELECT (COUNT(DISTINCT ?this) AS ?n) WHERE {{ {union} }}"
            with suppress(EndpointError):  # the report does not depend on it
                counted = int(str(self._endpoint.select(query)[0][0]))
        return max(counted, len(distinct(judged)), min(len(union), 1))

    def of(self, shape: Node, targets: tree.ShapeTargets) -> Ints:
        """Among the nodes of SHACL Core's targets."""
        mirror, patterns = self._mirror, list(target_patterns(targets, self._site))
        found, assumed = self._screened(shape, patterns)
        if len(faulty := self._against(assumed)):
            found = distinct([found, self._matching(patterns, self._leading_to(faulty, shape))])
        has_blank_class = self._site.classes(targets.classes)[1]
        if has_blank_class:
            mirror.fetch_blank_nodes()
        # A blank node, or an instance of one, is a focus node only if the mirror shows it.
        blank = mirror.data.terms.kinds(found) == BLANK
        shown = mirror.data.targeted(targets) if has_blank_class or blank.any() else NO_KEYS
        shown = shown if has_blank_class else shown[among(shown, found)]
        named = mirror.data.in_foreground(found[~blank])
        return distinct([named, shown, self._site.local_focus(targets)])

    def _screened(self, shape: Node, patterns: list[str]) -> tuple[Ints, list[Assumption]]:
        """The suspects among the nodes of the patterns, and what clears the others."""
        self._screen.assumptions.clear()
        try:
            found = self._column(suspecting_queries(self._screen, shape, patterns))
        except EndpointError as error:
            if error.status not in (400, 500):
                raise
            warnings.warn(
                f"all focus nodes of {self._shapes.name(shape)} are fetched, since {error}",
                stacklevel=user_stack_level(),
            )
            return self._column(_select(pattern, "") for pattern in patterns), []
        return found, list(self._screen.assumptions)

    def _column(self, queries: Iterable[str]) -> Ints:
        """If any is blank, all blank nodes count, since its label tells nothing."""
        limit = self._endpoint._triple_limit()  # each of them brings triples
        found = [row[0] for query in queries for row in self._endpoint.select(query, budget=limit)]
        named = tuple(node for node in found if node is not None and not isinstance(node, BNode))
        blank = self._mirror.blank_nodes() if len(named) < len(found) else NO_KEYS
        return distinct([self._mirror.data.numbers(named), blank])

    def _against(self, assumed: list[Assumption]) -> Ints:
        """The nodes, anywhere, that may belie these assumptions or those behind them."""
        for assumption in assumed:  # grows as it is walked
            if assumption not in self._doubts:
                patterns = list(self._ends(assumption.path))
                self._doubts[assumption] = self._screened(assumption.shape, patterns)
            assumed += [other for other in self._doubts[assumption][1] if other not in assumed]
        return distinct([NO_KEYS, *(self._doubts[assumption][0] for assumption in assumed)])

    def _ends(self, path: PropertyPath) -> Iterator[str]:
        for link, backward in dict.fromkeys(links(path)):
            assert isinstance(link, Iri)
            ends = (node_of(link),)
            targets = tree.ShapeTargets(
                subjects_of=ends * backward, objects_of=ends * (not backward)
            )
            yield from target_patterns(targets, self._site)

    def _leading_to(self, nodes: Ints, shape: Node) -> Ints:
        """`nodes`, and those from which the paths of `shape` and its inner shapes lead there."""
        found, shapes = [nodes], [shape]
        steps: dict[PropertyPath, None] = {}
        for node in shapes:  # grows as it is walked
            with suppress(ReportableRuntimeError):
                holder = self._shapes[node]
                nested = {n for c in holder.constraints for n in tree.nested_shapes(c)}
                shapes += nested.difference(shapes)
                if nested and holder.path is not None:
                    steps |= {InversePath(p) if back else p: None for p, back in links(holder.path)}

        def walk_back() -> Fetching[None]:
            anywhere = RepeatedPath(AlternativePath(tuple(steps)), "+")
            ends = yield from self._mirror.walk(anywhere, nodes, backward=True)
            assert ends is not None
            found.append(ends)

        self._mirror.run([walk_back()])
        return distinct(found)

    def _matching(self, patterns: list[str], nodes: Ints) -> Ints:
        """Those of `nodes` that a pattern binds, and the blank ones."""
        terms = self._mirror.data.terms
        blank = terms.kinds(nodes) == BLANK
        named = terms.decode(nodes[~blank])
        if all(map(can_name, named)):
            found = [
                row[0]
                for pattern in patterns
                for row in self._endpoint.select_batched(
                    lambda block, p=pattern: f"SELECT DISTINCT ?this WHERE {{ {block} {p} }}",  # type: ignore[misc]
                    ["this"],
                    ([node] for node in named),
                )
            ]
            focus = self._mirror.data.numbers(tuple(filter(None, found)))
        else:
            focus = self._column(_select(pattern, "") for pattern in patterns)
        return np.compress(blank | among(nodes, distinct([focus])), nodes)
