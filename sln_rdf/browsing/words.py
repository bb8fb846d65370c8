"""How every search box and filter of the page compares typed words with terms."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from rdflib import DCTERMS, FOAF, SDO, SKOS, Namespace

from sln_rdf.budget import checking_budget
from sln_rdf.engine.keys import Ints, Mask
from sln_rdf.engine.relation import EMPTY
from sln_rdf.store.snapshot import Snapshot
from sln_rdf.terms.labels import LABEL_PROPERTIES
from sln_rdf.terms.text import is_iri, is_literal, lexical_form

_OBO = Namespace("http://www.geneontology.org/formats/oboInOwl#")
_OTHER_NAMES = (
    *(SKOS.altLabel, SKOS.hiddenLabel, SKOS.notation, SDO.alternateName, FOAF.nick),
    *(DCTERMS.alternative, DCTERMS.identifier, _OBO.id, _OBO.hasAlternativeId),
    *(_OBO[f"has{kind}Synonym"] for kind in ("Exact", "Narrow", "Broad", "Related")),
    Namespace("http://purl.obolibrary.org/obo/").IAO_0000118,  # "alternative label"
)
_SEPARATORS = re.compile(r"[\s_:/#.,;()<>\"'-]+")
_ACCENTS = re.compile("[\u0300-\u036f]")
# Unicode does not take these apart, and keyboards that lack them do.
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "\u0131": "i", "æ": "ae", "œ": "oe"})


def plain(text: str) -> str:
    """Without capitals and accents.

    >>> plain("Café Łódź")
    'cafe lodz'
    """
    if text.isascii():
        return text.lower()
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold()).translate(
        _PLAIN_LETTERS
    )


def words_of(text: str) -> list[str]:
    """Punctuation only parts words, so that GO:0006915 is in GO_0006915."""
    return [word for word in _SEPARATORS.split(plain(text)) if word]


def holds_words(text: str, words: Sequence[str]) -> bool:
    return all(word in plain(text) for word in words)


def names_of(snapshot: Snapshot, ids: Ints) -> Iterator[tuple[int, str]]:
    """Each label and synonym in any language, after the position of its resource in `ids`."""
    for predicate in (*LABEL_PROPERTIES, *_OTHER_NAMES):
        pairs = snapshot.visible.get(snapshot.terms.find(predicate) or 0, EMPTY)
        for rows, values in pairs.lookup(ids, False):
            texts = snapshot.terms.texts_of(values)
            named = zip(rows.tolist(), texts, strict=True)
            yield from ((row, lexical_form(text)) for row, text in named if is_literal(text))


class Searchable:
    """Some terms, ready to be searched. Answers are by position in `ids`."""

    def __init__(self, snapshot: Snapshot, ids: Ints) -> None:
        self.ids = ids
        self._namespaces = snapshot.prefixes.namespaces
        self._texts = snapshot.terms.texts_of(ids)
        self.names: dict[int, list[str]] = defaultdict(list)
        for row, name in checking_budget(names_of(snapshot, ids)):
            self.names[row].append(name)

    @cached_property
    def _plain(self) -> list[str]:
        return [
            plain("\n".join([_own_text(text), *self.names.get(row, ())]))
            for row, text in checking_budget(enumerate(self._texts))
        ]

    def holding(self, word: str) -> Mask:
        """In the IRI or the literal, in a name, or in the prefix by which the IRI is shown."""
        found = np.array([word in text for text in self._plain], np.bool_)
        prefixed = (iri for prefix, iri in self._namespaces.items() if word in words_of(prefix))
        if starts := tuple(f"<{iri}" for iri in prefixed):
            found |= np.array([text.startswith(starts) for text in self._texts], np.bool_)
        return found

    def holding_all(self, words: Sequence[str]) -> Mask:
        found = np.ones(len(self.ids), np.bool_)
        for word in checking_budget(dict.fromkeys(words)):
            found &= self.holding(word)
        return found

    def distance(self, row: int, words: Sequence[str]) -> int:
        """How loosely a term that holds the words is named by them: 0 if they are a whole name."""
        text = _own_text(self._texts[row])
        local = text[max(text.rfind("#"), text.rfind("/")) + 1 :]
        return min(_distance(name, words) for name in (local, *self.names.get(row, ())))


def _own_text(text: str) -> str:
    return lexical_form(text) if is_iri(text) or is_literal(text) else ""


def _distance(name: str, words: Sequence[str]) -> int:
    own, phrase = "".join(words_of(name)), "".join(words)
    if own == phrase:
        return 0
    if words[1:] and own == "".join(words[1:]):  # the first word is the prefix
        return 1
    if phrase in own:
        return 2 if own.startswith(phrase) else 3
    return 4 if any(word in own for word in words) else 5
