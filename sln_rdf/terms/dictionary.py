"""The numbering of terms."""

from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from itertools import count, filterfalse, repeat
from threading import Lock
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rdflib.term import Node, URIRef

from sln_rdf.engine.keys import Ints, Mask, among, distinct
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.errors import SLNError
from sln_rdf.terms.lexicon import Lexicon
from sln_rdf.terms.packed import PackedTexts
from sln_rdf.terms.respelling import Respellings
from sln_rdf.terms.table import ABSENT, Codes, codes_of
from sln_rdf.terms.text import BLANK as BLANK
from sln_rdf.terms.text import IRI as IRI
from sln_rdf.terms.text import LITERAL as LITERAL
from sln_rdf.terms.text import (
    as_written,
    datatype_of,
    folded,
    from_text,
    is_typed,
    language_of,
    lexical_form,
    to_text,
)
from sln_rdf.terms.twins import Twins, is_typed_string, twin_text, typed_strings

#: The text of id 0, which stands for no term, and of any other id that is not in use.
UNUSED = "?"

_FEW = 32
#: So many texts at once are packed. Fewer take little room as strings, which are found sooner.
_MANY = 1 << 16


class _Nodes(dict[int, Node]):
    """rdflib terms by id, each built when it is first asked for."""

    def __init__(self, texts: Lexicon) -> None:
        self._texts = texts

    def __missing__(self, number: int) -> Node:
        node = self[number] = from_text(self._texts[number])
        return node


class Categories(NamedTuple):
    """A column of strings of which few differ: row `n` holds `names[codes[n]]`."""

    codes: NDArray[np.int32]
    names: list[str]

    def where(self, test: Callable[[str], object]) -> Mask:
        """The rows whose string passes `test`, which is called once for each name."""
        return np.array([bool(test(name)) for name in self.names], np.bool_)[self.codes]

    def tolist(self) -> list[str]:
        return list(map(self.names.__getitem__, self.codes.tolist()))


class _Feature:
    """A string that `read` finds in a literal's text, kept from when it is first asked for."""

    def __init__(self, read: Callable[[str], str]) -> None:
        self._read = read
        self._names = {"": 0}
        self._codes: NDArray[np.int32] = np.empty(0, np.int32)  # -1 where not yet read
        self._lock = Lock()

    def of(self, terms: "Terms", ids: Ints) -> Categories:
        with self._lock:
            if (missing := len(terms) - len(self._codes)) > 0:
                room = np.full(missing + len(self._codes) // 2, -1, np.int32)
                self._codes = np.concatenate((self._codes, room))
            codes, names = self._codes[ids], self._names
            if len(new := ids[codes < 0]):
                literals = distinct([new[terms.is_literal(new)]])
                found = map(self._read, terms.texts_of(literals))
                self._codes[literals] = [names.setdefault(name, len(names)) for name in found]
                self._codes[new] = self._codes[new].clip(0)
                codes = self._codes[ids]
            return Categories(codes, list(names))


class Terms:
    """Only grows, so an id means the same to every snapshot and every thread.

    A language tag keeps the capitals that its literal first came with. Both spellings of a string
    give one id (see `twins.py`), except from the methods with `spelling` in their name.
    """

    def __init__(self, texts: Sequence[str] = (UNUSED,)) -> None:
        self._texts = Lexicon()
        self._ids, self._find = self._texts.ids, self._texts.find
        self.twins = Twins()
        self.nodes = _Nodes(self._texts)
        #: The text of an id. A method of ours would cost more than the look-up.
        self.text: Callable[[int], str] = self._texts.__getitem__
        self._unified = self.twins.unified.get
        # The ids of the plain strings that came as rdflib terms, in rising order.
        self._given_plain = array("q")
        self._respellings = Respellings(self._texts)
        self._datatypes = _Feature(datatype_of)
        self._languages = _Feature(lambda text: language_of(text).lower())
        self._kinds: NDArray[np.uint8] = np.empty(0, np.uint8)
        self._known_kinds = 0
        self._lock = Lock()
        if len(texts) < _MANY:
            self._restore(texts)
        else:
            self._restore_packed(texts)
        self._ids[UNUSED] = self._ids[""] = UNBOUND

    def _restore(self, texts: Sequence[str]) -> None:
        self._texts.extend(texts)
        self._ids.update(zip(texts, count()))
        suffixed = _with_suffixes(texts)
        self._ids.update({usual: self._ids[text] for text, usual in _with_capitals(suffixed)})
        self.twins.meet(self._ids, typed_strings(suffixed), self._ids.get)

    def _restore_packed(self, texts: Sequence[str]) -> None:
        packed, codes, table = PackedTexts.of(texts), codes_of(texts), self._texts.pack()
        ids = self._texts.extend_packed(packed, codes)[::-1]
        used = ids[_distinct(packed[::-1], codes[::-1])[0]]  # of equal texts, the last
        self.twins.meet_packed(packed.take(used), used, table)
        table.index(used)
        for text, usual in _with_capitals(packed.take(_tagged(packed))):
            self._ids[usual] = self._find(text) or UNBOUND

    def __len__(self) -> int:
        return self._texts.size

    def __reduce__(self) -> tuple[type["Terms"], tuple[list[str]]]:
        return Terms, (self.all_texts(),)

    def only(self, ids: Ints) -> "Terms":
        """A new dictionary of these terms. `ids` rise from 0, and each becomes its position."""
        terms = Terms(self.texts_of(ids) if len(ids) < _MANY else self.packed_texts(ids))
        given = np.array(self._given_plain[:], np.int64)
        terms._given_plain.extend(ids.searchsorted(given[among(given, ids)]).tolist())
        return terms

    # From terms to ids

    def find(self, node: object) -> int | None:
        """The id of `node`, if it has one."""
        if type(node) is URIRef:  # the usual case, worth a call saved
            return self._ids.get(text := "".join(("<", node, ">"))) or self._find(text)
        try:
            return self.id_of(to_text(node))
        except SLNError:
            return None

    def id_of(self, text: str) -> int | None:
        """The id of `text`, if it has one."""
        number = self._ids.get(text) or self._find(text)
        if number is None and text[:1] == '"':
            number = self._find(twin_text(folded(text)))
        return None if number is None else self._unified(number, number)

    def ids_of(self, texts: Iterable[str]) -> Ints:
        """The id of each text, or UNBOUND where it has none."""
        return np.array([number or UNBOUND for number in map(self.id_of, texts)], np.int64)

    def alike(self, text: str) -> list[int]:
        """The ids that a constant finds, with its own first (see `respelling.py`)."""
        if is_typed(text) and not is_typed_string(text):
            return self._respellings.alike(text)
        return [] if (number := self.id_of(text)) is None else [number]

    def intern(self, node: Node) -> int:
        """The id of `node`, new if need be."""
        number = self._ids.get(to_text(node)) or self.intern_spelling(node)
        return self._unified(number, number)

    def intern_texts(self, texts: Sequence[str]) -> Ints:
        return self.twins.unified.apply(self.intern_spellings(texts))

    def intern_spelling(self, node: Node) -> int:
        text = to_text(node)
        number = self._ids.get(text)
        if number is None:
            with self._lock:
                size = self._texts.size
                number = self._add(text, text if text[-1] in '">' else as_written(node))
                if text[-1] == '"' and number == size:
                    self._given_plain.append(number)
                self.nodes.setdefault(number, node)
        return number

    def intern_spellings(self, texts: Sequence[str]) -> Ints:
        """The empty text gives UNBOUND."""
        if len(texts) >= _MANY:
            return self._intern_packed(PackedTexts.of(texts), codes_of(texts))
        texts = list(texts)
        with self._lock:
            new = dict.fromkeys(filterfalse(self._ids.__contains__, texts))
            if self._texts.table.size:
                new = dict.fromkeys(filterfalse(self._find, new))
            suffixed = _with_suffixes(new)
            for text, usual in _with_capitals(suffixed):
                self._add(usual, text)
                del new[text]
                new.pop(usual, None)
            start = self._texts.size
            self._texts.extend(new)
            if (typed := typed_strings(suffixed)) or self.twins.are_possible:
                self.twins.meet(dict(zip(new, count(start))), typed, self._find)
            self._ids.update(zip(new, count(start)))
        return np.fromiter(map(self._ids.__getitem__, texts), np.int64, len(texts))

    def _intern_packed(self, texts: PackedTexts, codes: Codes) -> Ints:
        # The table knows a term by its very text, and `_ids` also by its other capitals.
        tagged = _tagged(texts)
        aliased = np.concatenate((tagged, np.flatnonzero(texts.lengths == 0)))
        with self._lock:
            for text, usual in _with_capitals(texts.take(tagged)):
                self._add(usual, text)
            table = self._texts.pack()
            ids = table.find_all(texts, codes)
            aliased = aliased[ids[aliased] == ABSENT]
            found = map(self._ids.get, texts.take(aliased), repeat(ABSENT))
            ids[aliased] = np.fromiter(found, np.int64, len(aliased))
            if len(absent := np.flatnonzero(ids == ABSENT)) < len(ids):
                texts, codes = texts.take(absent), codes[absent]
            firsts, places = _distinct(texts, codes)
            texts = texts.take(firsts)
            new = self._texts.extend_packed(texts, codes[firsts])
            self.twins.meet_packed(texts, new, table)
            table.index(new)
        ids[absent] = new[places]
        return ids

    def spelling_for(self, text: str) -> int | None:
        """The id of this very spelling, for a look-up through rdflib's API.

        A file that is read exactly leaves a plain string for a typed one. So a typed string that is
        unknown stands for the plain one, unless a program gave that.
        """
        number = self._ids.get(text) or self._find(text)
        if number is None and is_typed_string(text) and (number := self._find(twin_text(text))):
            given = self._given_plain
            at = bisect_left(given, number)
            return None if at < len(given) and given[at] == number else number
        return number

    def _add(self, text: str, spelling: str) -> int:
        texts, ids = self._texts, self._ids
        if (number := self._find(text) if texts.table.size else ids.get(text)) is None:
            texts[number := texts.size] = spelling
            texts.size = number + 1
            if text[0] == '"' and (
                self.twins.are_possible or (text[-1] == ">" and is_typed_string(text))
            ):
                self.twins.meet({text: number}, typed_strings([text]), self._find)
            ids[text] = number
        return number if spelling is text else ids.setdefault(spelling, number)

    # From ids to terms

    def texts_of(self, ids: Ints | Iterable[int]) -> list[str]:
        return self._texts.of(ids) if isinstance(ids, np.ndarray) else list(map(self.text, ids))

    def packed_texts(self, ids: Ints) -> PackedTexts:
        """`texts_of`, for work on the bytes."""
        table = self._texts.table
        if ids.max(initial=0) < table.size:
            return table.texts(ids)
        return PackedTexts.of(self.texts_of(ids))

    def all_texts(self, start: int = 0) -> list[str]:
        """A new list of the texts in the order of their ids, from `start` on."""
        return self._texts.between(start, len(self))

    def lexical_forms(self, ids: Ints) -> list[str]:
        """The IRI, the blank node's label or the literal's lexical form, for each id."""
        return list(map(lexical_form, self.texts_of(ids)))

    def datatypes(self, ids: Ints) -> Categories:
        """The IRI that SPARQL's DATATYPE gives for each id, or "" where it is no literal."""
        return self._datatypes.of(self, ids)

    def languages(self, ids: Ints) -> Categories:
        """The language tag of each id in lower case, or "" where it has none."""
        return self._languages.of(self, ids)

    def kind(self, number: int) -> int:
        """IRI, BLANK or LITERAL."""
        return ord(self._texts[number][0])

    def kinds(self, ids: Ints) -> NDArray[np.uint8]:
        """IRI, BLANK or LITERAL for each id."""
        if self._known_kinds < self._texts.size:
            if len(ids) <= _FEW:  # not worth a pass over all the new terms
                return np.array([ord(self._texts[number][0]) for number in ids.tolist()], np.uint8)
            with self._lock:
                known, size = self._known_kinds, self._texts.size
                if size > len(self._kinds):
                    self._kinds = np.resize(self._kinds, 2 * size)
                self._kinds[known:size] = self._texts.initials(known, size)
                self._known_kinds = size
        return self._kinds[ids]

    def is_literal(self, ids: Ints) -> Mask:
        mask: Mask = self.kinds(ids) == LITERAL
        return mask

    def decode(self, ids: Ints) -> list[Node]:
        return list(map(self.nodes.__getitem__, ids.tolist()))


def _distinct(texts: PackedTexts, codes: Codes) -> tuple[Ints | slice, Ints | slice]:
    """`texts.distinct`, but only those whose codes meet are compared. Slices if all differ."""
    ordered = np.sort(codes)
    shared = ordered[1:][ordered[1:] == ordered[:-1]]
    is_shared = np.zeros(1 << 20, np.bool_)
    is_shared[shared >> 12] = True
    doubtful = np.flatnonzero(is_shared[codes >> 12])
    firsts, places, _ = texts.take(doubtful).distinct()
    if len(firsts) == len(doubtful):
        return slice(None), slice(None)
    first = np.arange(len(texts))
    first[doubtful] = doubtful[firsts[places]]
    is_first = first == np.arange(len(texts))
    return np.flatnonzero(is_first), (is_first.cumsum() - 1)[first]


def _tagged(texts: PackedTexts) -> Ints:
    """The positions of the literals that have a language tag."""
    finals = texts.finals()
    return np.flatnonzero(
        (texts.initials() == LITERAL) & (finals != LITERAL) & (finals != ord(">"))
    )


def _with_suffixes(texts: Iterable[str]) -> list[str]:
    """The literals that have a datatype or a language tag."""
    return [text for text in texts if text[0] == '"' and text[-1] != '"']


def _with_capitals(literals: Iterable[str]) -> list[tuple[str, str]]:
    """Those that have capitals in a language tag, each beside its usual text."""
    tagged = (text.rpartition("@") for text in literals if text[-1] != ">")
    return [(f"{s}@{tag}", f"{s}@{tag.lower()}") for s, _, tag in tagged if not tag.islower()]
