"""Derived facts that rules may need, but that no read shows."""

import numpy as np
from rdflib import OWL, RDF, RDFS

from sln_rdf.engine.keys import LOW, Ints
from sln_rdf.terms import Terms


class Noise:
    """What is not RDF, a reflexive `owl:sameAs`, and with `filler` what holds of everything."""

    def __init__(self, terms: Terms, *, filler: bool) -> None:
        self._terms = terms
        self._same_as = terms.intern(OWL.sameAs)
        self._subclass = terms.intern(RDFS.subClassOf)
        self._nothing = terms.intern(OWL.Nothing)
        self._tops = terms.intern(OWL.Thing), terms.intern(RDFS.Resource)
        classifying = (RDF.type, RDFS.subClassOf, RDFS.domain, RDFS.range) if filler else ()
        self._classifying = set(map(terms.intern, classifying))

    def among(self, predicate: int, keys: Ints) -> Ints:
        if self._terms.texts[predicate][0] != "<":
            return keys
        subjects = keys >> 32
        noisy = self._terms.is_literal(subjects)
        if predicate == self._same_as:
            noisy |= subjects == keys & LOW
        elif predicate in self._classifying:
            objects = keys & LOW
            noisy |= np.logical_or(objects == self._tops[0], objects == self._tops[1])
            if predicate == self._subclass:
                noisy |= subjects == self._nothing
        return keys[noisy]
