"""The two kinds of value in a store file. Both are zlib streams, which carry a checksum."""

import json
import zlib
from typing import Any

import numpy as np

from sln_rdf.engine.keys import Ints


def pack_json(value: object) -> bytes:
    return zlib.compress(json.dumps(value, separators=(",", ":")).encode(), 1)


def unpack_json(blob: bytes) -> Any:
    return json.loads(zlib.decompress(blob))


def pack_sorted(numbers: Ints) -> bytes:
    """The gaps between the numbers, one byte position after another, so that zeros lie together."""
    gaps = np.diff(numbers, prepend=0).astype("<i8")
    return zlib.compress(gaps.view(np.uint8).reshape(-1, 8).T.tobytes(), 1)


def unpack_sorted(blob: bytes) -> Ints:
    planes = np.frombuffer(zlib.decompress(blob), np.uint8).reshape(8, -1)
    numbers = np.ascontiguousarray(planes.T).view("<i8").ravel().cumsum()
    if not len(numbers) or numbers[0] <= 0 or (numbers[1:] <= numbers[:-1]).any():
        raise ValueError("numbers out of order")
    return numbers
