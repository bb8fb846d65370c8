"""The proofs of the derived triples that a result rests on."""

from collections.abc import Iterator
from itertools import islice

from rdflib import RDF, RDFS, SH, Dataset, Graph
from rdflib.term import Node

from sln_rdf.engine.rule import UNBOUND
from sln_rdf.rules import Entailment
from sln_rdf.store import explain, inferred
from sln_rdf.store.inside import fork
from sln_rdf.store.proof_trees import tree_text
from sln_rdf.syntax.paths import PropertyPath, links
from sln_rdf.syntax.terms import Iri, node_of
from sln_rdf.terms import Prefixes
from sln_rdf.terms.view import Triple
from sln_rdf.validation.report import ValidationReport
from sln_rdf.validation.reporting.entries import ShownResult

_PROOFS = 3


def provable(
    data: Graph, ontology: Graph | None, background: Graph | None, inference: str
) -> Graph:
    """`data` with the other two, on a store that also derives what `inference` adds."""
    given = [graph for graph in (ontology, background) if graph is not None]
    if not given and inference == "none":
        return data
    wanted: dict[str, Entailment | None] = {"none": None, "rdfs": "rdfs"}
    graph = Dataset(fork(data, wanted.get(inference, "owl-rl")), default_union=True)
    # Without inference, only their hierarchy counted, and none of their rules.
    pattern = None, RDFS.subClassOf if inference == "none" else None, None
    for other in given:
        graph.default_graph += other.triples(pattern)
    return graph


class DerivedCauses:
    """`data` is on our store, and derives what the report's data was given."""

    def __init__(self, report: ValidationReport, data: Graph, names: Prefixes) -> None:
        self._terms, self._shapes, self._data = report.data.terms, report.shapes, data
        self._derived, self._names = inferred(data), names

    def behind(self, result: ShownResult) -> list[str]:
        involved = (triple for one in result.with_causes() for triple in self._involved(one))
        derived = dict.fromkeys(triple for triple in involved if triple in self._derived)
        proofs = (explain(self._data, triple) for triple in islice(derived, _PROOFS))
        return [tree_text(proof, self._names) for proof in proofs if proof]

    def _involved(self, result: ShownResult) -> Iterator[Triple]:
        data, nodes, shape = self._data, self._terms.nodes, result.findings.shape.node
        focus, value = nodes[result.focus], None if result.value == UNBOUND else nodes[result.value]
        yield from self._along(result.path(self._terms), focus, value)
        for other in self._shapes.graph.objects(shape, SH.disjoint | SH.equals):
            yield from data.triples((focus, other, value))
        for class_ in self._shapes.graph.objects(shape, SH["not"] / SH["class"]):
            yield from self._membership(focus if value is None else value, class_)
        reasons = list(self._why_targeted(shape, focus))
        if all(triple in self._derived for triple in reasons):
            yield from reasons[:1]

    def _along(
        self, path: PropertyPath | None, focus: Node, value: Node | None
    ) -> Iterator[Triple]:
        """The links that leave the focus node on the path, and those that arrive at the value."""
        steps = [] if path is None else list(links(path))
        for link, backward in steps:
            predicate = node_of(link) if isinstance(link, Iri) else None
            ends = [(focus, value)] if len(steps) == 1 else [(focus, None), (None, value)]
            for start, end in ends:
                if start is not None or end is not None:
                    pattern = (end, predicate, start) if backward else (start, predicate, end)
                    yield from self._data.triples(pattern)

    def _membership(self, node: Node, class_: Node) -> Iterator[Triple]:
        for triple in self._data.triples((node, RDF.type, None)):
            if class_ in self._data.transitive_objects(triple[2], RDFS.subClassOf):
                yield triple

    def _why_targeted(self, shape: Node, focus: Node) -> Iterator[Triple]:
        for owner in self._shapes.graph.transitive_subjects(SH.property, shape):
            if (targets := self._shapes.targets.get(owner or shape)) is not None:
                for class_ in targets.classes:
                    yield from self._membership(focus, class_)
                for predicate in targets.subjects_of:
                    yield from self._data.triples((focus, predicate, None))
                for predicate in targets.objects_of:
                    yield from self._data.triples((None, predicate, focus))
