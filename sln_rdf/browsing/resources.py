"""A resource's links by type and direction, each marked asserted or derived."""

from functools import cache
from typing import NamedTuple

import numpy as np

from sln_rdf.browsing.captions import Captions, Json
from sln_rdf.browsing.words import Searchable
from sln_rdf.engine.keys import Ints, first_of, pack, second_of, unpack
from sln_rdf.engine.relation import EMPTY
from sln_rdf.schema.rule import natural
from sln_rdf.store.snapshot import UNION

# A longer list of links is left in the order of the store.
_MOST_SORTED = 5_000

#: A link type's own page lists its links. There the resource is the predicate.
ROLES = "subject", "object", "predicate"


class LinkFilter(NamedTuple):
    #: Each must be in the link type, or in an end other than the resource itself.
    words: list[str]
    #: "asserted", "derived", or neither.
    only: str


def describe_resource(captions: Captions, node: int, wanted: LinkFilter, part: slice) -> Json:
    view = captions.snapshot.view(UNION)
    groups = []
    for role in ROLES:
        ends = (node, None) if role == "subject" else (None, node)
        predicates = [node] if role == "predicate" else set(view.predicates(*ends))
        for predicate in sorted(predicates, key=captions.name):
            if len(keys := _kept(captions, node, predicate, role, wanted)):
                groups.append(_group(captions, predicate, role, keys, part))
    return {"term": captions.term(node), "groups": groups}


def links_of(
    captions: Captions, node: int, predicate: int, role: str, wanted: LinkFilter, part: slice
) -> Json:
    return _group(captions, predicate, role, _kept(captions, node, predicate, role, wanted), part)


def _kept(captions: Captions, node: int, predicate: int, role: str, wanted: LinkFilter) -> Ints:
    snapshot, keys = captions.snapshot, _keys(captions, node, predicate, role)
    if wanted.only in ("asserted", "derived"):
        is_asserted = snapshot.quads.union.get(predicate, EMPTY).contains(keys)
        keys = keys[is_asserted == (wanted.only == "asserted")]
    if not (wanted.words and len(keys)):
        return keys
    parts = first_of(keys), np.full(len(keys), predicate), second_of(keys)
    others = [
        ids
        for ids, own in zip(parts, ("subject", "predicate", "object"), strict=True)
        if own != role
    ]
    ids, places = np.unique(np.concatenate(others), return_inverse=True)
    terms, is_kept = Searchable(snapshot, ids), np.ones(len(keys), np.bool_)
    for word in wanted.words:
        is_kept &= terms.holding(word)[places].reshape(2, -1).any(axis=0)
    return keys[is_kept]


def _keys(captions: Captions, node: int, predicate: int, role: str) -> Ints:
    pairs = captions.snapshot.visible.get(predicate, EMPTY)
    if role == "predicate":
        return pairs.keys()
    others = np.array(pairs.neighbours(node, role == "object"), np.int64)
    return pack(others, node) if role == "object" else pack(node, others)


def _group(captions: Captions, predicate: int, role: str, keys: Ints, part: slice) -> Json:
    text_of, term = captions.snapshot.terms.text, captions.term
    order = cache(lambda number: natural(text_of(number)))
    if len(keys) <= _MOST_SORTED:
        keys = np.array(sorted(keys.tolist(), key=lambda k: [*map(order, unpack(k))]), int)
    asserted = captions.snapshot.quads.union.get(predicate, EMPTY).contains(keys)
    count = int(asserted.sum())
    shown = np.argsort(~asserted, kind="stable")[part]
    return {
        "role": role,
        "predicate": term(predicate),
        "asserted": count,
        "derived": len(keys) - count,
        "total": len(keys),
        "items": [
            {
                "subject": term(first_of(key)),
                "object": term(second_of(key)),
                "asserted": is_asserted,
            }
            for key, is_asserted in zip(keys[shown].tolist(), asserted[shown].tolist(), strict=True)
        ],
    }
