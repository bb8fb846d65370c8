"""RDF terms and elements: immutable trees whose attributes and content have no order.

Definitions 6 to 10 and 14 of Wuwongse, Anutariya and Nantajeewarawat, "Reasoning about RDF
elements" (1998). As there, content is one more attribute, named CONTENT, which alone may repeat.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from sln_rdf.errors import SLNError

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
ROOT = RDF + "RDF"
LANG = "xml:lang"
CONTENT = "CONTENT"
EXP = ("EXP", "here")
NO_TEXT = (CONTENT, "")
KINDS = ("TVAR", "BVAR", "CVAR", "PVAR")


class TermError(SLNError, ValueError):
    """The result would not be a term, as when a specialisation is not applicable."""


class _VariableFields(NamedTuple):
    name: str


class Variable(_VariableFields):
    """A variable such as `Variable("CVAR:X")`. It never equals the text "CVAR:X"."""

    __slots__ = ()

    def __new__(cls, name: str) -> Variable:
        kind, _, label = name.partition(":")
        if kind not in KINDS or not label:
            raise TermError(f"{name!r} is not TVAR:, BVAR:, CVAR: or PVAR: followed by a name")
        return tuple.__new__(cls, (name,))

    @property
    def kind(self) -> str:
        return self.name[:4]

    def __str__(self) -> str:
        return self.name


Name: TypeAlias = "str | Variable"
Value: TypeAlias = "str | Variable | Term"
Pair: TypeAlias = "tuple[Name, Value]"

_NO_VARIABLES: frozenset[Variable] = frozenset()


class _TermFields(NamedTuple):
    # A tuple underneath, so that hashing and comparing run in C on the sets' cached hashes.
    tag: Name
    pairs: frozenset[Pair]
    rest: frozenset[Variable]
    ground: bool
    depth: int
    size: int  # tags and attributes, at every level
    holes: int  # EXP attributes, at every level


class Term(_TermFields):
    """A tag, a set of (name, value) pairs, and the P-variables that stand for further pairs.

    Tags and names are full IRIs. A term holds one text or any number of terms, never both.
    An element is a term whose tag is rdf:RDF.

    >>> Term("title", [("xml:lang", "en"), (CONTENT, Variable("CVAR:X"))]).ground
    False
    """

    __slots__ = ()

    def __new__(cls, tag: Name, pairs: Iterable[Pair] = (), rest: Iterable[Variable] = ()) -> Term:
        pairs = frozenset(pairs)
        rest = frozenset(rest) if rest else _NO_VARIABLES
        ground = not rest and not isinstance(tag, Variable)
        depth = holes = constants = 0
        size = len(pairs) + 1
        nested = text = False
        for name, value in pairs:
            if isinstance(value, Term):
                if name != CONTENT and not isinstance(name, Variable):
                    raise TermError(f"the attribute {name} cannot hold a term")
                if value.depth > depth:
                    depth = value.depth
                size += value.size - 1
                holes += value.holes
                ground = ground and value.ground and name == CONTENT
                nested = nested or (name == CONTENT and not isinstance(value.tag, Variable))
            elif isinstance(value, Variable) or isinstance(name, Variable):
                ground = False
            else:
                constants += 1
                text = text or name == CONTENT
        if constants > 1 or (text and nested):
            _check_constants(pairs, nested)
        if constants:
            holes += EXP in pairs
            if text and NO_TEXT in pairs and not rest and _content_is_settled(tag, pairs):
                pairs, size = pairs - {NO_TEXT}, size - 1  # <t></t> is <t/>
        if not ground:
            _check_kinds(tag, pairs, rest)
        return tuple.__new__(cls, (tag, pairs, rest, ground, depth + 1, size, holes))

    def __getnewargs__(self) -> tuple[Name, frozenset[Pair], frozenset[Variable]]:
        return self.tag, self.pairs, self.rest

    def __repr__(self) -> str:
        rest = f", {sorted(self.rest)!r}" if self.rest else ""
        return f"Term({self.tag!r}, {sorted(self.pairs, key=pair_order)!r}{rest})"

    @property
    def children(self) -> list[Term]:
        """The terms directly inside this one, in no particular order."""
        return [value for _, value in self.pairs if isinstance(value, Term)]

    @property
    def atomic(self) -> bool:
        return not self.pairs and not self.rest

    @property
    def wraps_one(self) -> bool:
        """Whether it has the form <t>content</t>: one text or one term, and nothing else."""
        return not self.rest and len(self.pairs) == 1 and next(iter(self.pairs))[0] == CONTENT


def _check_constants(pairs: frozenset[Pair], nested: bool) -> None:
    names = set()
    for name, value in pairs:
        if isinstance(name, str) and isinstance(value, str):
            if name == CONTENT and (nested or name in names):
                raise TermError("a term holds one text or other terms, not both")
            if name in names:
                raise TermError(f"the attribute {name} has two values")
            names.add(name)


def _content_is_settled(tag: Name, pairs: frozenset[Pair]) -> bool:
    """Whether no variable can add content. Until then an empty text is kept, to forbid that."""
    others = pairs - {NO_TEXT}
    return isinstance(tag, str) and all(isinstance(n, str) and n != CONTENT for n, _ in others)


def _check_kinds(tag: Name, pairs: frozenset[Pair], rest: frozenset[Variable]) -> None:
    places: list[tuple[Value, str, str]] = [(tag, "TVAR", "a tag")]
    places += [(name, "BVAR", "an attribute name") for name, _ in pairs]
    places += [(value, "CVAR", "a value") for _, value in pairs]
    places += [(variable, "PVAR", "a set of attributes") for variable in rest]
    for found, kind, place in places:
        if isinstance(found, Variable) and found.kind != kind:
            raise TermError(f"{found} cannot stand for {place}: that takes a {kind}: variable")


def with_child(outer: Term, old: Term, new: Term) -> Term:
    """The term with `new` in the place of its child `old`, mostly without a look at the others."""
    tag, before, rest, ground, depth, size, holes = outer
    pairs = before ^ {(CONTENT, old), (CONTENT, new)}
    if len(pairs) != len(before) or not (ground and new.ground):
        return Term(tag, before - {(CONTENT, old)} | {(CONTENT, new)}, rest)
    if new.depth < old.depth == depth - 1:  # another child may or may not be as deep
        return Term(tag, pairs)
    size, holes = size + new.size - old.size, holes + new.holes - old.holes
    return tuple.__new__(Term, (tag, pairs, rest, True, max(depth, new.depth + 1), size, holes))


def subterms(term: Term) -> Iterator[Term]:
    """The term and every term inside it."""
    pending = [term]
    while pending:
        term = pending.pop()
        yield term
        pending += term.children


def variables(term: Term) -> Iterator[Variable]:
    """Each occurrence of a variable in the term."""
    if term.ground:
        return
    for inner in subterms(term):
        yield from inner.rest
        for found in (inner.tag, *(side for pair in inner.pairs for side in pair)):
            if isinstance(found, Variable):
                yield found


def pair_order(pair: Pair) -> tuple[object, ...]:
    """A sort key that is the same in every process, which the order of a set is not."""
    name, value = pair
    if isinstance(value, Term):
        return True, str(name), term_order(value)
    return False, str(name), str(value)


def term_order(term: Term) -> tuple[object, ...]:
    return str(term.tag), sorted(map(pair_order, term.pairs)), sorted(term.rest)


def check_element(term: Term) -> None:
    """Raise TermError unless the term is an element: rdf:RDF around terms, and no EXP."""
    if not isinstance(term, Term):
        raise TermError(f"an element is a Term, as from parse_term, not a {type(term).__name__}")
    if term.tag != ROOT:
        raise TermError(f"an element is enclosed in rdf:RDF ({ROOT}), not in {term.tag}")
    for _, value in term.pairs:
        if not isinstance(value, Term):
            raise TermError("rdf:RDF holds only terms: no text and no attributes")
    if term.holes:
        raise TermError('EXP="here" belongs in the value of a T-variable, not in an element')
