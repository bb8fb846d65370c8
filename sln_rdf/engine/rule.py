"""The one rule form. A term is an id if it is zero or more, and a variable if it is negative."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sln_rdf.engine.keys import FIRST_AUXILIARY, Ints
from sln_rdf.engine.relation import Facts

#: The id of no term: the value of a computation that failed.
UNBOUND = 0


def auxiliary(kind: int, of: int = 0) -> int:
    """A predicate for working data. No variable matches it, and no term has its id."""
    return kind << 32 | of


def is_auxiliary(predicate: int) -> bool:
    return predicate >= FIRST_AUXILIARY


def role_of(predicate: int) -> int:
    """The `kind` of an auxiliary predicate."""
    return predicate >> 32


class Atom(NamedTuple):
    """A triple pattern, or a fact if it has no variable."""

    subject: int
    predicate: int
    object: int

    @property
    def key(self) -> int:
        return self.subject << 32 | self.object

    def substitute(self, values: Mapping[int, int]) -> "Atom":
        s, p, o = self
        return Atom(values.get(s, s), values.get(p, p), values.get(o, o))


class Condition(NamedTuple):
    """A function of one column for each input. It gives a mask, or the ids of `output`."""

    function: Callable[..., NDArray[Any]]
    inputs: tuple[int, ...]
    output: int | None = None

    def substitute(self, values: Mapping[int, int]) -> "Condition":
        output = None if self.output is None else values.get(self.output, self.output)
        return Condition(self.function, tuple(values.get(t, t) for t in self.inputs), output)


def different(one: int, other: int) -> Condition:
    return Condition(np.not_equal, (one, other))


class Judge(Protocol):
    """Decides the facts of a rule's head from the whole relations of its body: see `strata.py`."""

    def revise(
        self, rule: "HornRule", facts: Facts, changed: Mapping[int, Ints]
    ) -> tuple[Ints, Ints]:
        """The sorted keys to add and to remove, now that those in `changed` have come or gone."""

    def grounds(self, rule: "HornRule", fact: Atom, facts: Facts) -> list[Atom]:
        """The facts that a proof of `fact` shows."""

    def is_shown_by(
        self, rule: "HornRule", fact: Atom, grounds: Sequence[Atom], *, at_last: bool
    ) -> bool:
        """Whether these few of its grounds will do.

        The others may rest on `fact` itself. If the search asks `at_last`, they do.
        """


class HornRule(NamedTuple):
    """`head` holds wherever `body` and `conditions` do.

    `support` holds the facts that the rule was compiled from. They are premises of all that it
    derives, but are never joined: the rule is dropped as soon as one of them is in doubt.
    """

    name: int
    head: Atom
    body: tuple[Atom, ...]
    conditions: tuple[Condition, ...] = ()
    support: tuple[Atom, ...] = ()
    certainty: float = 1.0
    #: Whether a condition can make up terms without end.
    inventive: bool = False
    #: With a judge the body is not joined. It names what the judge reads, from lower strata.
    judge: Judge | None = None
    stratum: int = 0
    #: What its author called its variables.
    names: tuple[tuple[int, str], ...] = ()
    #: Whether other rules derive all that it does, so that only proofs need it.
    is_implied: bool = False

    def substitute(self, values: Mapping[int, int]) -> "HornRule":
        return self._replace(
            head=self.head.substitute(values),
            body=tuple(atom.substitute(values) for atom in self.body),
            conditions=tuple(condition.substitute(values) for condition in self.conditions),
        )


class Firing(NamedTuple):
    """One instance of a rule. Its premises are the rule's support, then its body."""

    fact: Atom
    rule: HornRule
    premises: tuple[Atom, ...]
