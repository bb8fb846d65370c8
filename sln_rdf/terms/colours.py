"""Colour refinement: a hash for each blank node that comes from what is said of it."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sln_rdf.engine.keys import Ints, Mask

Hashes: TypeAlias = NDArray[np.uint64]


def refinements(triples: Ints, blank: Mask, colours: Hashes) -> Iterator[Hashes]:
    """The colours after each round, without end. Round n feels what is n triples away.

    `triples` are three rows of positions in `colours`. Only those that are `blank` change.
    """
    subjects, predicates, objects = triples
    outward, inward = scrambled(colours[predicates]), scrambled(~colours[predicates])
    while True:
        sums = scrambled(colours)
        np.add.at(sums, subjects, scrambled(outward + colours[objects]))
        np.add.at(sums, objects, scrambled(inward + colours[subjects]))
        colours = np.where(blank, sums, colours)
        yield colours


def scrambled(values: Hashes) -> Hashes:
    """The mixing function of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values = (values ^ values >> np.uint64(shift)) * np.uint64(factor)
    return values ^ values >> np.uint64(31)
