"""What the readers of rules share: small look-ups, RDF lists, and a place for complaints."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from rdflib import OWL, RDF
from rdflib.term import Node

from sln_rdf.engine.keys import unpack
from sln_rdf.engine.relation import EMPTY, Facts
from sln_rdf.engine.rule import Atom, Condition, HornRule
from sln_rdf.errors import SchemaWarning
from sln_rdf.ignored import warn_ignored
from sln_rdf.rules.look_ups import LookUps
from sln_rdf.rules.noise import IsShown, Noise
from sln_rdf.rules.working import Working
from sln_rdf.syntax.owl.spelling import inverse_steps
from sln_rdf.terms import Prefixes, Terms
from sln_rdf.terms.lists import ListError, list_cells
from sln_rdf.terms.text import BLANK, IRI


class MalformedRuleError(Exception):
    """The rule being read cannot be used. The message completes "it is inactive: ..."."""


class Problem(NamedTuple):
    """Something malformed, by the id of the node that it is about."""

    node: int
    message: str
    #: The name that stands nearest to it in its file.
    about: str

    def warning(self) -> SchemaWarning:
        warning = SchemaWarning(self.message)
        warning.about = self.about
        return warning


def warn_of_unused_axioms(problems: Iterable[Problem]) -> None:
    if messages := [problem.message for problem in problems]:
        warn_ignored("malformed OWL axioms were not used", messages)


def warn_of_skipped_rules(problems: Iterable[Problem]) -> None:
    for problem in problems:
        warn_ignored(problem.message)


#: Given the facts, and the axioms among them that are new: the rules that those bring.
Extension: TypeAlias = Callable[[Facts, Facts], Iterable[HornRule]]


class Reading:
    """One pass over the triples that state rules."""

    def __init__(
        self,
        terms: Terms,
        facts: Facts,
        asserted: Facts,
        prefixes: Prefixes,
        working: Working | None = None,
        noise: Noise | None = None,
    ) -> None:
        self.terms = terms
        self.working = working or Working()
        #: The predicate and the rules of each repeated path. They bear the first user's name.
        self.paths: dict[Hashable, tuple[int, list[HornRule]]] = {}
        self._noise = noise
        #: Set once a rule asks for it. The rules then hang on the noise that is asserted.
        self.is_shown: IsShown | None = None
        self.facts = facts
        self.asserted = asserted
        self.prefixes = prefixes
        self.problems: list[Problem] = []
        #: Malformed descriptions of classes. Unlike a malformed rule, they stop no command.
        self.ignored: list[Problem] = []
        #: The rules of other languages that cannot be run. They stop no command either.
        self.skipped: list[Problem] = []
        #: The names of the rules that are skipped, and no problem, if they are on a cycle.
        self.foreign: set[int] = set()
        #: The triples that the strata and the further languages hang on.
        self.look_ups: list[LookUps] = []
        #: For the rules that are compiled from the hierarchy of classes, and are not in a table.
        self.extensions: list[Extension] = []
        #: What people call the rules that are blank nodes.
        self.captions: dict[int, str] = {}
        #: Each rule that has no text in the graph, written out for people.
        self.texts: dict[int, str] = {}
        #: The (predicate, head) of each list that an axiom could not use.
        self.unusable_lists: set[tuple[int, int]] = set()

    def id(self, node: Node) -> int:
        return self.terms.intern(node)

    def conditions_to_show(self, atom: Atom) -> list[Condition]:
        """What keeps a pattern from the facts that no read shows."""
        if not (self._noise and self._noise.may_match(atom)):
            return []
        self.is_shown = self.is_shown or IsShown.given(self._noise, self.asserted)
        return [Condition(self.is_shown, atom)]

    def show(self, node: int) -> str:
        return self.captions.get(node) or self.prefixes.show(self.terms.nodes[node])

    def is_blank(self, node: int) -> bool:
        return self.terms.kind(node) == BLANK

    def is_iri(self, node: int) -> bool:
        return self.terms.kind(node) == IRI

    def objects(self, subject: int, predicate: Node) -> list[int]:
        """Asserted ones only, as are those of `subjects`."""
        return self.asserted.get(self.id(predicate), EMPTY).neighbours(subject, False)

    def subjects(self, predicate: Node, object_: Node) -> list[int]:
        return self.asserted.get(self.id(predicate), EMPTY).neighbours(self.id(object_), True)

    def statements(self, predicate: Node, facts: Facts) -> list[Atom]:
        number = self.id(predicate)
        keys = facts.get(number, EMPTY).keys().tolist()
        return [Atom(s, number, o) for s, o in map(unpack, keys)]

    def distinct(self, values: list[int]) -> list[int]:
        """One of the values if they are said to be the same, as in a closure that was saved."""
        same_as = self.asserted.get(self.id(OWL.sameAs), EMPTY) if len(values) > 1 else EMPTY
        if same_as and set(values) <= {min(values), *same_as.neighbours(min(values), False)}:
            return [min(values)]
        return values

    def optional(self, subject: int, predicate: Node) -> int | None:
        values = self.distinct(self.objects(subject, predicate))
        if len(values) > 1:
            raise MalformedRuleError(f"it has more than one {self.prefixes.show(predicate)}")
        return values[0] if values else None

    def one(self, subject: int, predicate: Node) -> int:
        value = self.optional(subject, predicate)
        if value is None:
            raise MalformedRuleError(f"it has no {self.prefixes.show(predicate)}")
        return value

    def inverse_steps(self, node: int) -> list[int]:
        """`node`, and the nodes that `[ owl:inverseOf ... ]` leads through, to the property."""
        return inverse_steps(
            node, lambda n: self.objects(n, OWL.inverseOf) if self.is_blank(n) else []
        )

    def items(self, head: int) -> tuple[list[int], list[Atom]]:
        """The members of an RDF list, and the triples that make it."""
        first, rest, nil = self.id(RDF.first), self.id(RDF.rest), self.id(RDF.nil)
        try:
            cells = list_cells(head, nil, partial(self._values, first), partial(self._values, rest))
        except ListError as error:
            raise MalformedRuleError(str(error)) from None
        triples = []
        for cell, following in pairwise([*cells, nil]):
            triples += [Atom(cell, first, cells[cell]), Atom(cell, rest, following)]
        return list(cells.values()), triples

    def _values(self, predicate: int, cell: int) -> list[int]:
        # The asserted value comes first: owl:sameAs gives a cell several, all to the same effect.
        values = self.distinct(self.asserted.get(predicate, EMPTY).neighbours(cell, False))
        return values or sorted(self.facts.get(predicate, EMPTY).neighbours(cell, False))[:1]

    @contextmanager
    def checking(self, node: int, what: str, about: int) -> Iterator[None]:
        """Turn a MalformedRuleError in the block into a problem with `what`, and go on."""
        try:
            yield
        except MalformedRuleError as error:
            self.problems.append(Problem(node, f"{what} is inactive: {error}", self.show(about)))

    @contextmanager
    def skipping(self, node: int, what: str) -> Iterator[None]:
        """As `checking`, for a rule in another language, which may be sound there."""
        try:
            yield
        except MalformedRuleError as error:
            self.skipped.append(Problem(node, f"{what} was not run: {error}", self.show(node)))
