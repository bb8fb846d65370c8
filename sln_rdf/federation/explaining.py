"""A plan as text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sln_rdf.federation.atoms import GLOBAL, TYPE, topic_of
from sln_rdf.federation.catalog import SourceCatalog
from sln_rdf.federation.choices import Choice
from sln_rdf.federation.plan import NOTHING, JoinNode, LocalQuery, PlanNode, UnionNode, Use, Walk
from sln_rdf.federation.query import FederatedQuery
from sln_rdf.federation.requests import pattern_lines, variable_names
from sln_rdf.syntax.paths import write_path
from sln_rdf.syntax.terms import Var
from sln_rdf.terms.text import from_text

_IRI = re.compile("<([^>]*)>")


def explain(query: FederatedQuery, catalog: SourceCatalog) -> str:
    return "\n".join(_PlanWriter(query, catalog).lines())


class _PlanWriter:
    def __init__(self, query: FederatedQuery, catalog: SourceCatalog) -> None:
        self._query, self._catalog = query, catalog
        self._prefixes = catalog.description.prefixes
        self._numbers: dict[PlanNode, int] = {}
        self._names = {n: f"?{v.name}" for v, n in query.numbers.items() if isinstance(v, Var)}

    def lines(self) -> Iterator[str]:
        for leaf in self._query.leaves:
            for scope, triple in leaf.premises:
                text = " ".join(map(self._term, triple))
                yield text if scope == GLOBAL else f"GRAPH {self._term(scope)} {{ {text} }}"
            yield from _indented(self._node(leaf.node))
            yield ""
        queries = [node for node in self._numbers if isinstance(node, LocalQuery)]
        asked = {query.source.name for query in queries}
        yield f"{len(queries)} local {'query' if len(queries) == 1 else 'queries'}"
        if skipped := [m.label for name, m in self._catalog.members.items() if name not in asked]:
            yield f"not asked: {', '.join(skipped)}"
        for mapping, reason in (
            *self._catalog.description.sifted.left_out,
            *self._catalog.placed.left_out,
        ):
            yield f"left out: {mapping.show(self._prefixes)} ({mapping.place}): {reason}"

    def _term(self, term: object) -> str:
        if isinstance(term, int):
            return self._names.get(term, "[]")
        if isinstance(term, str):
            return "a" if term == TYPE else self._prefixes.show(from_text(term))
        return self._path(term)

    def _node(self, node: PlanNode, bridges: Sequence[str] = ()) -> list[str]:
        """A node that is used again is written once, and then referred to by its number."""
        if node is NOTHING:
            return ["nothing: no source can contribute"]
        reasons = [f"for {label}" for label in dict.fromkeys(bridges)]
        if node in self._numbers:
            return [f"[{self._numbers[node]}] again", *_indented(reasons)]
        if isinstance(node, LocalQuery):
            number = self._numbers[node] = len(self._numbers) + 1
            return [f"[{number}] ask {node.source.label}", *_indented(self._local(node, bridges))]
        below: list[tuple[PlanNode, Sequence[str]]]
        if isinstance(node, UnionNode):
            title, below = "union", [(branch, ()) for branch in node.branches]
        elif isinstance(node, Walk):
            title, below = f"follow {self._path(node.path)}", [(s.node, ()) for s in node.steps]
        else:
            assert isinstance(node, JoinNode)
            below = [(part.node, part.bridges) for part in node.parts if isinstance(part, Use)]
            if len(below) == 1:
                [(inner, own)] = below
                return self._node(inner, [*own, *filter(None, [node.bridge]), *bridges])
            title = "join" if below else "stated outright"
            reasons[:0] = [f"for {node.bridge}"] if node.bridge else []
        number = self._numbers[node] = len(self._numbers) + 1
        lines = (line for child in below for line in self._node(*child))
        return [f"[{number}] {title}", *_indented(reasons), *_indented(lines)]

    def _path(self, path: Any) -> str:
        return write_path(path, lambda name: self._prefixes.show(from_text(name)))

    def _local(self, query: LocalQuery, bridges: Sequence[str]) -> Iterator[str]:
        axioms = (label for c in query.choices for label in self._correspondences(query, c))
        yield from (f"for {label}" for label in dict.fromkeys([*axioms, *bridges]))
        names = variable_names(query)
        head = " ".join(names[variable] for variable in query.variables)
        yield f"SELECT DISTINCT {head} WHERE {{" if head else "ASK {"
        yield from _indented(pattern_lines(query, write=self._term))
        yield "}"

    def _correspondences(self, query: LocalQuery, choice: Choice) -> Iterator[str]:
        """Those behind the global axioms that lead from the source's terms to the pattern."""
        if choice.scope != GLOBAL:
            return
        axioms = self._catalog.axioms(GLOBAL)
        reached = {topic_of(triple) for triple, _ in axioms.alternatives(choice.triple)}
        used = {topic_of(triple) for triple, _ in choice.alternatives}
        for one in self._catalog.correspondences:
            if (
                one.kind != "resource"
                and topic_of(one.pattern(one.counterpart)) in reached
                and (one.name != one.counterpart or one.origin == query.source.name)
                and any(topic_of(t) in used for t, _ in axioms.alternatives(one.pattern(one.name)))
            ):
                yield one.label


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]
