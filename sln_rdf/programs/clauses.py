"""Definite clauses and programs (Definition 3)."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

from sln_rdf.errors import InputError
from sln_rdf.programs.terms import Term, TermError, check_element, variables


@dataclass(frozen=True)
class Clause:
    """`head` holds wherever all the elements of `body` do. Without a body it is a fact."""

    head: Term
    body: tuple[Term, ...] = ()
    _: KW_ONLY
    name: str | None = None
    source: str = "program"
    line: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "body", tuple(self.body))
        try:
            for atom in (self.head, *self.body):
                check_element(atom)
        except TermError as error:
            raise InputError(self.source, f"in {self._title}, {error}", self.line) from None
        unbound = set(variables(self.head)).difference(*map(variables, self.body))
        if unbound:
            names = ", ".join(map(str, sorted(unbound)))
            cause = f"the head of {self._title} has {names}, which its body does not bind"
            raise InputError(self.source, cause, self.line)

    @property
    def _title(self) -> str:
        return f"clause {self.name}" if self.name else "the clause"

    def __str__(self) -> str:
        place = self.source if self.line is None else f"{self.source}, line {self.line}"
        return f"{self._title} ({place})"


@dataclass(frozen=True)
class Program:
    """Clauses, and the prefixes to write their results with."""

    clauses: tuple[Clause, ...]
    _: KW_ONLY
    prefixes: Mapping[str, str] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "clauses", tuple(self.clauses))
