"""SLN schemas and rules, by way of the store's own rule reader, and `sln:Constraint`."""

from __future__ import annotations

import itertools
import warnings
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from rdflib import RDF, Graph, URIRef
from rdflib.term import Node

from sln_rdf.constraints.deds import Check, ConstraintKind, Triple
from sln_rdf.constraints.formulas import (
    FALSE,
    TRUE,
    AtomicFormula,
    Equal,
    Formula,
    Passes,
    Predicate,
    Term,
    all_of,
    any_of,
    is_a,
    link,
    negate,
    new_variable,
)
from sln_rdf.constraints.reading.queries import (
    PatternReader,
    UnreadableError,
    answer,
    name_terms,
    parse_query,
)
from sln_rdf.constraints.reading.source import MalformedError, SchemaReading, is_built_in
from sln_rdf.constraints.values import RESOURCE
from sln_rdf.engine.keys import pack
from sln_rdf.engine.relation import Relation
from sln_rdf.engine.rule import HornRule, is_auxiliary
from sln_rdf.rules.conflicts import is_conflict
from sln_rdf.rules.features import NOT_IMPLICATIONS, holds
from sln_rdf.rules.links import ANY_LINK_TYPE, as_path
from sln_rdf.rules.reading import Reading
from sln_rdf.rules.sln import read_gates, read_sln_rules
from sln_rdf.terms import SLN, Terms

_Gates = dict[Node, list[tuple[Node, Node]]]


def read_sln(source: SchemaReading) -> None:
    reading = _reading(source)
    nodes = reading.terms.nodes
    gates: _Gates = {
        nodes[link_type]: [(nodes[start], nodes[end]) for start, end in pairs]
        for link_type, pairs in read_gates(reading).items()
    }
    rules = read_sln_rules(reading)
    for problem in reading.problems:
        warnings.warn(problem.warning(), stacklevel=4)

    atoms = (atom for rule in rules for atom in (rule.head, *rule.body))
    named = [*gates, *(nodes[p] for _, p, _ in atoms if p >= 0 and not is_auxiliary(p))]
    for prop in named:
        if isinstance(prop, URIRef) and not is_built_in(prop):
            source.predicates[Predicate("property", str(prop))] = None
    for link_type in gates:
        x, y = new_variable(), new_variable()
        triples = source.with_blanks(*source.graph.triples((link_type, SLN.connects, None)))
        stray = all_of(link(x, link_type, y), negate(_connected(gates, x, link_type, y)))
        source.add(triples, ConstraintKind.LINK_ENDS, stray)

    by_statement: dict[tuple[int, ...], list[HornRule]] = defaultdict(list)
    for rule in rules:
        by_statement[rule.support[0] if rule.support else (rule.name,)].append(rule)
    for ids, group in by_statement.items():
        _read_rules(source, reading, gates, [nodes[i] for i in ids], group)
    for node in dict.fromkeys(
        [*source.graph.subjects(RDF.type, SLN.Constraint), *source.graph.subjects(SLN.forbids)]
    ):
        _read_constraint(source, node)


def _reading(source: SchemaReading) -> Reading:
    """The triples that use the vocabulary, numbered as the rule reader wants them."""
    graph, namespace = source.graph, str(SLN)
    stated = [
        triple
        for key in set(graph.predicates())
        if str(key).startswith(namespace)
        for triple in graph.triples((None, key, None))
    ]
    stated.sort(key=lambda triple: str(triple[1]))
    stated += (t for t in graph.triples((None, RDF.type, None)) if str(t[2]).startswith(namespace))
    terms = Terms()
    keys: dict[int, list[int]] = defaultdict(list)
    for s, p, o in source.with_blanks(*stated):
        keys[terms.intern(p)].append(pack(terms.intern(s), terms.intern(o)))
    facts = {p: Relation.of(np.unique(np.array(found, np.int64))) for p, found in keys.items()}
    return Reading(terms, facts, facts, source.prefixes)


def _connected(gates: _Gates, x: Term, link_type: Node, y: Term) -> Formula:
    if link_type not in gates:
        return TRUE
    return any_of(*(all_of(is_a(x, start), is_a(y, end)) for start, end in gates[link_type]))


def _own_triples(source: SchemaReading, node: Node) -> list[Triple]:
    return source.with_blanks(
        *(
            (s, p, o)
            for s, p, o in source.graph.triples((node, None, None))
            if p == RDF.type or str(p).startswith(str(SLN))
        )
    )


def _read_rules(
    source: SchemaReading,
    reading: Reading,
    gates: _Gates,
    statement: list[Node],
    rules: list[HornRule],
) -> None:
    """Add one constraint for an `sln:Rule`, or for the triple of an `sln:reverseOf`."""
    if len(statement) == 3:
        triples: list[Triple] = [(statement[0], statement[1], statement[2])]
    else:
        triples = _own_triples(source, statement[0])
    check = None
    query = source.graph.value(statement[0], SLN.construct)
    if query is None:
        gaps = [gap for rule in rules for gap in _path_gaps(source, reading, gates, rule)]
    else:
        irreflexive = source.is_true(statement[0], SLN.irreflexive)
        kinds = {holds(rule.head.predicate) for rule in rules}
        beyond = next((what for kind, what in NOT_IMPLICATIONS.items() if kind in kinds), None)
        gaps, check = _construct_gaps(source, gates, str(query), irreflexive, beyond)
    # The rule means less than it says where its conclusion has type pairs, so they go with it.
    heads = {rule.head.predicate for rule in rules}
    for link_type in gates:
        if min(heads) < 0 or reading.id(link_type) in heads:
            triples += source.with_blanks(*source.graph.triples((link_type, SLN.connects, None)))
    source.add(triples, ConstraintKind.OTHER, any_of(*gaps), check)


def _missing(gates: _Gates, head: Formula, irreflexive: bool) -> Formula:
    """The store would derive `head`, given the premises, but it is not there."""
    if not isinstance(head, AtomicFormula):
        return FALSE
    x = head.terms[0]
    y = head.terms[1] if head.predicate.kind == "property" else URIRef(head.predicate.name)
    allowed = TRUE if len(head.terms) == 1 else _connected(gates, x, URIRef(head.predicate.name), y)
    apart = negate(Equal(x, y)) if irreflexive else TRUE
    return all_of(Passes(RESOURCE, x), allowed, apart, negate(head))


def _path_gaps(
    source: SchemaReading, reading: Reading, gates: _Gates, rule: HornRule
) -> Iterator[Formula]:
    path = as_path(rule)
    irreflexive = path is not None and path[1]
    nodes = reading.terms.nodes
    atoms = (*rule.body, rule.head)
    if any(atom.predicate == reading.id(RDF.type) for atom in atoms):
        yield source.skip("rdf:type is not read as a link type", False)
        return
    general = any(atom.predicate == ANY_LINK_TYPE for atom in atoms)
    for any_type in (
        [p for p in source.properties() if not is_built_in(p)] if general else [RDF.nil]
    ):
        variables: dict[int, Term] = defaultdict(new_variable)
        *body, head = (
            link(variables[s], any_type if p == ANY_LINK_TYPE else nodes[p], variables[o])
            for s, p, o in atoms
        )
        yield all_of(*body, _missing(gates, head, irreflexive))


def _construct_gaps(
    source: SchemaReading, gates: _Gates, text: str, irreflexive: bool, beyond: str | None
) -> tuple[list[Formula], Check]:
    """`beyond` is what makes the rule more than an implication. It is then only checked."""
    # The compiled rule runs its filters, where the solver needs to read them.
    query = parse_query(text, source.prefixes.namespaces)
    name_terms(source, query)

    def would_derive(witness: Graph, triple: Triple) -> bool:
        s, p, o = triple
        typed = (
            (s, RDF.type, start) in witness and (o, RDF.type, end) in witness
            for start, end in gates.get(p, ())
        )
        return not (irreflexive and s == o) and (p not in gates or any(typed))

    def broken_by(witness: Graph, _: object) -> bool:
        derived = answer(query, witness).graph or Graph()
        if (None, RDF.type, SLN.Conflict) in derived:
            return True
        return any(t not in witness and would_derive(witness, t) for t in derived)

    if beyond:
        return [source.skip(f"{beyond} is not read in a rule", False)], broken_by
    reader = PatternReader(source)
    try:
        where = reader.where(query)
        heads = [reader.triple(*triple) for triple in query.template if not is_conflict(triple)]
        terms = itertools.chain(*(head.terms for head in heads if isinstance(head, AtomicFormula)))
        if any(isinstance(term, int) and term not in where.bound for term in terms):
            raise UnreadableError("a variable from one side of a UNION is not read outside it")
    except UnreadableError as error:
        return [source.skip(str(error), False)], broken_by
    if any(map(is_conflict, query.template)):
        return [where.formula], broken_by
    return [all_of(where.formula, _missing(gates, head, irreflexive)) for head in heads], broken_by


def _read_constraint(source: SchemaReading, node: Node) -> None:
    triples = _own_triples(source, node)
    with source.reading(triples):
        query = parse_query(str(source.one(node, SLN.forbids)), source.prefixes.namespaces)
        if query.form != "ASK":
            raise MalformedError("its sln:forbids is not an ASK query")
        name_terms(source, query)
        try:
            forbids = PatternReader(source).where(query).formula
        except UnreadableError as error:
            forbids = source.skip(str(error), False)
        source.add(
            triples, ConstraintKind.OTHER, forbids, lambda witness, _: bool(answer(query, witness))
        )
