"""The blank nodes of a template: one for each match, with a label that the match decides.

So a node is the same after a change, and after the store is opened again. It goes with its match.
"""

from dataclasses import dataclass
from hashlib import blake2b

import numpy as np

from sln_rdf.engine.keys import Ints, Mask, among, distinct
from sln_rdf.terms import Terms
from sln_rdf.terms.text import blank_text


def digest(text: str, size: int) -> str:
    return blake2b(text.encode(errors="surrogatepass"), digest_size=size).hexdigest()


@dataclass(frozen=True)
class NewNode:
    """A label starts with the rule's `stem`. Ids have no part in it, so it is the same each run."""

    terms: Terms
    stem: str
    #: Which blank node of the template, in which branch.
    place: str

    def __call__(self, *columns: Ints) -> Ints:
        rows = zip(*map(self.terms.texts_of, columns), strict=True) if columns else [()]
        labels = [self.stem + digest(repr((self.place, row)), 12) for row in rows]
        return self.terms.intern_texts(list(map(blank_text, labels)))


@dataclass(frozen=True)
class NotMadeBy:
    """Whether a term is anything but a blank node of the rule with this `stem`."""

    terms: Terms
    stem: str

    def __call__(self, ids: Ints) -> Mask:
        start, different = blank_text(self.stem), distinct([ids])
        own = [text.startswith(start) for text in self.terms.texts_of(different)]
        return ~among(ids, different[np.array(own, np.bool_)])
