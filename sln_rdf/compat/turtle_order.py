"""The order in which pyoxigraph gives the triples of nested Turtle. Line numbers rely on it.

It gives a triple once it has read enough, and those that one token completes in reverse.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

_QUOTES = list(b"\"'")


class Completion(IntEnum):
    """What a token completes, in the order in which it comes out."""

    #: The triple whose object ends with it.
    END = 0
    #: The triple that leads to the cell, or the end, of a list that it starts.
    LINK = 1
    #: The triple whose object is the string before it, which now cannot get a tag or a datatype.
    STRING = 2
    #: Its own, if it is a string with a tag or a datatype.
    SUFFIX = 3

    def at(self, tokens: NDArray[np.int64]) -> NDArray[np.int64]:
        return tokens * len(Completion) + self.value


def moments_of_terms(initials: NDArray[np.uint8], finals: NDArray[np.uint8]) -> NDArray[np.int64]:
    """For each token, by its first and last byte, when a triple comes out that has it as object."""
    tokens = np.arange(len(initials))
    plain, suffixed = Completion.STRING.at(tokens + 1), Completion.SUFFIX.at(tokens)
    of_string = np.where(initials == finals, plain, suffixed)
    return np.where(np.isin(initials, _QUOTES), of_string, Completion.END.at(tokens))
