"""Tests on columns of terms. They compare by value, so a rule read twice is the same rule."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sln_rdf.engine.keys import Ints, Mask, among, distinct
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.terms import Terms
from sln_rdf.terms.dictionary import IRI
from sln_rdf.terms.prefixes import STANDARD

_BUILT_IN = tuple(STANDARD.values())


@dataclass(frozen=True)
class NoneOf:
    ids: tuple[int, ...]

    def __call__(self, column: Ints) -> Mask:
        return np.isin(column, self.ids, invert=True)


@dataclass(frozen=True)
class IsLinkType:
    """What `sln:anyLinkType` stands for: any IRI outside RDF, RDFS, OWL, XSD and SLN."""

    terms: Terms

    def __call__(self, predicates: Ints) -> Mask:
        texts = self.terms.texts
        links = [
            predicate
            for predicate in distinct([predicates]).tolist()
            if texts[predicate][0] == "<" and not texts[predicate].startswith(_BUILT_IN, 1)
        ]
        return among(predicates, np.array(links, np.int64))


@dataclass(frozen=True)
class IsTriple:
    """Whether three terms make an RDF triple. CONSTRUCT skips those that do not."""

    terms: Terms

    def __call__(self, subjects: Ints, predicates: Ints, objects: Ints) -> Mask:
        resources = (subjects != UNBOUND) & ~self.terms.is_literal(subjects)
        legal: Mask = resources & (self.terms.kinds(predicates) == IRI) & (objects != UNBOUND)
        return legal


@dataclass(frozen=True)
class EachRow:
    """A Python function of rdflib terms, called once for each distinct row.

    It gives a truth value, or with `binds` a term. None stands for no term, in and out. A function
    that has `on_columns` is given the columns instead.
    """

    terms: Terms
    function: Callable[..., Any]
    binds: bool = field(default=False, kw_only=True)

    def __call__(self, *columns: Ints) -> NDArray[Any]:
        if on_columns := getattr(self.function, "on_columns", None):
            return np.asarray(on_columns(self.terms, *columns))
        nodes = self.terms.nodes
        rows = list(zip(*(column.tolist() for column in columns), strict=True)) or [()]
        results = {}
        for row in dict.fromkeys(rows):
            value = self.function(*(None if term == UNBOUND else nodes[term] for term in row))
            if self.binds:
                value = UNBOUND if value is None else self.terms.intern(value)
            results[row] = value
        return np.array([results[row] for row in rows], np.int64 if self.binds else np.bool_)
