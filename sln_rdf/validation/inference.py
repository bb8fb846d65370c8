"""pySHACL's `inference=`, on our engine where the report cannot tell the difference."""

from collections.abc import Iterable, Mapping

import numpy as np
from pyshacl.graph_abstraction import DataGraph
from pyshacl.validator import Validator
from rdflib import OWL, RDF, RDFS, SH, XSD, Graph, Literal, URIRef
from rdflib.term import Node

from sln_rdf.engine.closure import Closure, RuleSource, update
from sln_rdf.engine.fixpoint import TooManyFactsError
from sln_rdf.engine.keys import LOW, distinct, pack
from sln_rdf.engine.relation import Relation
from sln_rdf.engine.rule import is_auxiliary
from sln_rdf.errors import LimitError
from sln_rdf.rules import RuleReader, tables
from sln_rdf.rules.templates import read_table
from sln_rdf.store.store import DEFAULT_MAX_TRIPLES
from sln_rdf.terms import SLN, Prefixes
from sln_rdf.validation.layers import Data
from sln_rdf.validation.targets import read_targets

# owlrl's RDFS rules, with the filler that our own entailment leaves out. It applies rdfs4 to the
# given triples alone.
_RDFS = "\n".join(
    [
        "rdfD2 ?x ?p ?y => ?p a rdf:Property",
        *(line for line in tables.RDFS.splitlines() if line[:4] == "rdfs" and line[4] != "4"),
    ]
)
_BUILT_IN = tuple(map(str, (RDF, RDFS, OWL, XSD, SLN)))
_ANNOTATIONS = {RDFS.label, RDFS.comment, RDFS.seeAlso}
_NAMES_A_TERM = (
    *(SH.path, SH.inversePath, SH.zeroOrMorePath, SH.oneOrMorePath, SH.zeroOrOnePath, RDF.first),
    *(SH["class"], SH.equals, SH.disjoint, SH.lessThan, SH.lessThanOrEquals),
)
# After these a built-in term only collects filler, which leads nowhere.
_MAY_END_IN_BUILT_IN = {RDF.type, RDF.rest, RDFS.subClassOf, RDFS.domain, RDFS.range}


def infer_with_owlrl(data: Data, option: str) -> None:
    copy = Graph()
    copy += data.graph
    Validator._run_pre_inference(DataGraph.from_rdflib(copy), option)
    for triple in copy:
        data.graph.add(triple)


def infer_rdfs(data: Data) -> bool:
    """Add exactly the triples that owlrl would, or return False having added none."""
    facts = _relations(data)
    keys = [pairs.keys() for pairs in facts.values()]
    nodes = distinct([end for part in keys for end in (part >> 32, part & LOW)])
    resources = pack(nodes, np.full(len(nodes), data.number(RDFS.Resource)))
    if len(resources):
        types = facts.get(type_ := data.number(RDF.type), Relation.of(resources))
        facts[type_] = types.plus(types.absent(resources))
    templates = read_table(_RDFS, data.terms)
    closed = _close(facts, lambda now, _: [rule for t in templates for rule in t.instances(now)])
    if data.ambiguous or data.terms.is_literal(np.array(list(closed), np.int64)).any():
        return False
    _adopt(data, closed)
    return True


def infer_owl_rl(data: Data, shapes: Graph) -> bool:
    """Add the OWL 2 RL closure, if it differs from owlrl's only in what these shapes do not read.

    owlrl adds filler about built-in terms, and departs from the rules on keys and equality.
    """
    if not (_reads_only_user_terms(shapes) and _is_plain_owl(data)):
        return False
    facts, reader = _relations(data), RuleReader(data.terms, "owl-rl")
    if data.ambiguous or reader.read(facts, facts, Prefixes()).problems:
        return False
    closed = _close(facts, lambda now, _: reader.read(now, facts, Prefixes()).rules)
    if data.number(OWL.sameAs) in closed:
        return False
    _adopt(data, closed)
    return True


def _relations(data: Data) -> dict[int, Relation]:
    return {predicate: Relation.of(pairs.keys()) for predicate, pairs in data.facts.items()}


def _close(facts: dict[int, Relation], rules: RuleSource) -> dict[int, Relation]:
    added = {predicate: pairs.keys() for predicate, pairs in facts.items()}
    try:
        closure, _ = update(Closure(), facts, added, {}, rules, DEFAULT_MAX_TRIPLES)
    except TooManyFactsError:
        raise LimitError(f"inference gives more than {DEFAULT_MAX_TRIPLES:,} triples") from None
    return {p: pairs for p, pairs in closure.facts.items() if pairs and not is_auxiliary(p)}


def _adopt(data: Data, facts: Mapping[int, Relation]) -> None:
    for predicate, pairs in facts.items():
        data.insert(predicate, pairs.keys())


def _is_built_in(node: Node) -> bool:
    return isinstance(node, URIRef) and str(node).startswith(_BUILT_IN) and node not in _ANNOTATIONS


def _reads_only_user_terms(shapes: Graph) -> bool:
    if any((None, p, None) in shapes for p in (SH.closed, SH.sparql, SH.parameter)):
        return False
    named = [node for predicate in _NAMES_A_TERM for node in shapes.objects(None, predicate)]
    for targets in read_targets(shapes, advanced=False).values():
        named += [*targets.classes, *targets.subjects_of, *targets.objects_of]
    return not any(map(_is_built_in, named))


def _is_plain_owl(data: Data) -> bool:
    """No axiom about built-in terms, no keys, and restrictions only on declared terms."""
    graph, texts = data.graph, data.terms.texts
    prefixes = tuple(f"<{namespace}" for namespace in _BUILT_IN)

    def any_built_in(numbers: Iterable[int]) -> bool:
        found = (data.terms.nodes[n] for n in numbers if texts[n].startswith(prefixes))
        return any(map(_is_built_in, found))

    for number, pairs in data.facts.items():
        predicate, keys = data.terms.nodes[number], pairs.keys()
        if predicate == OWL.hasKey or str(predicate).startswith(str(SLN)):
            return False
        ends = [keys >> 32] if predicate in _MAY_END_IN_BUILT_IN else [keys >> 32, keys & LOW]
        if any_built_in(distinct(ends).tolist()):
            return False
    classes = [c for p in (OWL.someValuesFrom, OWL.allValuesFrom) for c in graph.objects(None, p)]
    kinds = {OWL.ObjectProperty, OWL.DatatypeProperty}
    return (
        not any(isinstance(value, Literal) for value in graph.objects(None, OWL.hasValue))
        and all((class_, RDF.type, OWL.Class) in graph for class_ in classes)
        and all(
            kinds & set(graph.objects(p, RDF.type)) for p in graph.objects(None, OWL.onProperty)
        )
    )
