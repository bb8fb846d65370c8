"""Names for blank nodes that come from what is said of them, not from how they were parsed."""

from collections import Counter
from itertools import islice
from zlib import crc32

import numpy as np

from sln_rdf.engine.keys import distinct, unpack
from sln_rdf.store.snapshot import Snapshot
from sln_rdf.terms.colours import refinements
from sln_rdf.terms.dictionary import BLANK

#: How many triples away a difference is felt. It is fixed, so that two graphs' names compare.
_ROUNDS = 12


def blank_names(snapshot: Snapshot) -> dict[int, str]:
    """By colour refinement on the asserted triples. Nodes that look alike are numbered."""
    terms = snapshot.terms
    parts = []
    for predicate, pairs in snapshot.quads.union.items():
        subjects, objects = unpack(pairs.keys())
        has_blank = (terms.kinds(subjects) == BLANK) | (terms.kinds(objects) == BLANK)
        subjects, objects = subjects[has_blank], objects[has_blank]
        parts.append(np.stack([subjects, np.full(len(subjects), predicate), objects]))
    if not parts:
        return {}
    triples = np.concatenate(parts, axis=1)
    ids = distinct([triples.ravel()])
    blank = terms.kinds(ids) == BLANK
    texts = (terms.text(number).encode("utf-8", "surrogatepass") for number in ids.tolist())
    fixed = np.fromiter(map(crc32, texts), np.uint64, len(ids))
    rounds = refinements(ids.searchsorted(triples), blank, np.where(blank, np.uint64(0), fixed))
    colours = next(islice(rounds, _ROUNDS - 1, None))

    seen: Counter[int] = Counter()
    names = {}
    for number, colour in zip(ids[blank].tolist(), colours[blank].tolist(), strict=True):
        names[number] = f"_:{colour:016x}.{seen[colour]}"
        seen[colour] += 1
    return names
