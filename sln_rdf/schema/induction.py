"""Propose a schema from instance data."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np
from rdflib import RDF, Graph
from rdflib.term import Node

from sln_rdf.engine.join import join
from sln_rdf.engine.keys import (
    NO_KEYS,
    Ints,
    distinct,
    enumerate_spans,
    first_of,
    pack,
    second_of,
    unpack,
)
from sln_rdf.engine.relation import EMPTY, Relation
from sln_rdf.engine.rule import Atom
from sln_rdf.engine.step import JoinStep
from sln_rdf.errors import LimitError, SLNError
from sln_rdf.rules.conditions import IsLinkType
from sln_rdf.rules.links import Link, path_rule
from sln_rdf.schema.model import Schema
from sln_rdf.schema.redundancy import redundant_rules
from sln_rdf.schema.rule import Rule, Step
from sln_rdf.schema.source import Source
from sln_rdf.schema.splitting import read_network
from sln_rdf.terms import Terms

__all__ = ["Induction", "Proposal", "induce"]

#: The most pairs of link types that may meet at some resource.
MAX_PATHS = 200_000


@dataclass(frozen=True)
class Proposal:
    """`subject` is a class, a (from, link type, to) or a Rule.

    `support` counts the class's resources, the pair's links, or the links that the rule predicts
    and the data has. `confidence` is their share of all resources, of the link type's links, or
    of the rule's predictions.
    """

    kind: Literal["resource-type", "type-pair", "rule"]
    subject: Node | tuple[Node, Node, Node] | Rule
    support: int
    confidence: float


@dataclass(frozen=True)
class Induction:
    schema: Schema
    proposals: tuple[Proposal, ...]


def induce(graph: Graph, *, min_support: int = 2, min_confidence: float = 0.8) -> Induction:
    """Resource types, type pairs, and rules of one or two premises, from the asserted triples.

    A rule must reach both thresholds, and not follow from the others. Either premise may be
    reversed. Its certainty is its confidence. It is irreflexive if it would link resources to
    themselves and the data has none of those links.

    A link type gets type pairs if at least `min_confidence` of its links join typed resources. No
    class is made up for the untyped.
    """
    if min_support < 1 or not 0 < min_confidence <= 1:
        raise SLNError("the least support must be 1 or more, and the confidence above 0, up to 1")
    network = read_network(graph)
    terms, nodes = network.terms, network.terms.nodes
    is_named = IsLinkType(terms)  # an IRI outside the built-in vocabularies
    links = {
        predicate: Relation.of(between)
        for predicate, keys in network.links.items()
        if is_named(np.array([predicate]))[0]
        and len(between := keys[~terms.is_literal(second_of(keys))])
    }
    types = network.of(RDF.type)
    types = types[is_named(second_of(types))]
    ends = [end for pairs in links.values() for end in unpack(pairs.keys())]
    resources = len(distinct([first_of(types), *ends]))
    sizes = Counter(second_of(types).tolist())
    classes = [Proposal("resource-type", nodes[c], n, n / resources) for c, n in sizes.items()]
    pairs = list(_type_pairs(links, Relation.of(types), terms, min_confidence))
    rules = {p.subject: p for p in _rules(links, terms, min_support, min_confidence)}

    def build() -> Schema:
        return Schema(
            rules,  # type: ignore[arg-type]
            link_types=(nodes[predicate] for predicate in links),
            resource_types=(nodes[class_] for class_ in sizes),
            type_pairs=(proposal.subject for proposal in pairs),  # type: ignore[misc]
        )

    for rule in redundant_rules(build()):
        del rules[rule]
    proposals = [
        proposal
        for kind in (classes, pairs, rules.values())
        for proposal in sorted(kind, key=lambda p: (-p.support, -p.confidence, str(p.subject)))
    ]
    names = Source([], {}, {}, network.schema._sources[0].namespaces)
    return Induction(build()._read_from(names), tuple(proposals))


def _type_pairs(
    links: dict[int, Relation], types: Relation, terms: Terms, least: float
) -> Iterator[Proposal]:
    x, y, start, end, type_ = -1, -2, -3, -4, terms.intern(RDF.type)
    for predicate, pairs in links.items():
        body = Atom(x, predicate, y), Atom(x, type_, start), Atom(y, type_, end)
        counts: Counter[int] = Counter()
        typed = []
        for _, columns in join(body, {predicate: pairs, type_: types}):
            keys, sizes = np.unique(pack(columns[start], columns[end]), return_counts=True)
            counts.update(dict(zip(keys.tolist(), sizes.tolist(), strict=True)))
            typed.append(distinct([pack(columns[x], columns[y])]))
        if len(distinct(typed)) / len(pairs) >= least:
            for key, size in counts.items():
                from_class, to_class = map(terms.nodes.__getitem__, unpack(key))
                pair = from_class, terms.nodes[predicate], to_class
                yield Proposal("type-pair", pair, size, size / len(pairs))


def _rules(
    links: dict[int, Relation], terms: Terms, min_support: int, min_confidence: float
) -> Iterator[Proposal]:
    if not links:
        return
    # All links in one sorted array, so that one search counts the hits of every conclusion.
    keys = np.concatenate([pairs.keys() for pairs in links.values()])
    order = keys.argsort()
    keys, labels = keys[order], np.repeat(list(links), list(map(len, links.values())))[order]
    most = max(map(len, links.values())) / min_confidence
    for premises in _paths(links):
        predicted = _predictions(premises, links, most)
        is_loop = first_of(predicted) == second_of(predicted)
        first = keys.searchsorted(predicted)
        hits: Counter[int] = Counter()
        loops: Counter[int] = Counter()
        for rows, at in enumerate_spans(first, keys.searchsorted(predicted, "right") - first):
            hits.update(labels[at].tolist())
            loops.update(labels[at[is_loop[rows]]].tolist())
        for conclusion, support in hits.items():
            irreflexive = bool(is_loop.any()) and not loops[conclusion]
            confidence = support / (len(predicted) - irreflexive * int(is_loop.sum()))
            enough = support >= min_support and confidence >= min_confidence
            if enough and premises != [Link(conclusion)]:
                rule = Rule(
                    [Step(terms.nodes[t], backward).link for t, backward in premises],
                    terms.nodes[conclusion],
                    certainty=int(confidence * 1000) / 1000,
                    irreflexive=irreflexive,
                )
                yield Proposal("rule", rule, support, confidence)


def _paths(links: dict[int, Relation]) -> list[list[Link]]:
    """Each link, and each two that meet at some resource."""
    from scipy.sparse import csr_array

    ways = [Link(*way) for way in product(links, (False, True))]
    starts = [
        distinct([second_of(links[t].keys()) if back else first_of(links[t].keys())])
        for t, back in ways
    ]
    rows, columns = np.repeat(range(len(ways)), list(map(len, starts))), np.concatenate(starts)
    leaving = csr_array((np.ones(len(rows), np.bool_), (rows, columns)))
    meetings = (leaving @ leaving.T).tocoo()
    if meetings.nnz > MAX_PATHS:
        raise LimitError(
            f"{meetings.nnz:,} pairs of link types meet in the data, past the limit of"
            f" {MAX_PATHS:,}; induce from a selection of the link types"
        )
    # A link arrives where its reverse, which stands beside it in `ways`, leaves.
    meeting = zip(meetings.row.tolist(), meetings.col.tolist(), strict=True)
    return [[way] for way in ways] + [[ways[a ^ 1], ways[b]] for a, b in meeting]


def _predictions(premises: list[Link], links: dict[int, Relation], most: float) -> Ints:
    """The pairs that a path joins, or none if they are too many for any rule to be confident."""
    rule, found, others = path_rule(0, premises, Link(0)), EMPTY, 0
    for _, keys in JoinStep(rule, rule.body).derive(links):
        new = found.absent(distinct([keys]))
        found = found.plus(new)
        others += int((first_of(new) != second_of(new)).sum())
        if others > most:
            return NO_KEYS
    return found.keys()
