"""Results by shape, with a few examples of each."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from rdflib.term import Node

from sln_rdf.validation.findings import Findings
from sln_rdf.validation.reporting.naming import Naming

_SHOWN = 5


class ShapeGroup(NamedTuple):
    title: str
    total: int
    parts: list[Findings]

    def heading(self, naming: Naming) -> str:
        severity = naming.show(self.parts[0].shape.severity).removeprefix("sh:")
        return f"{self.title}: {self.total:,} × {severity}"

    def examples(self) -> Iterator[Findings]:
        """One of each constraint at least. Low ids are early in the files, and quick to find."""
        counts = [1] * len(self.parts)
        for turn in range(1, _SHOWN):
            for n, part in enumerate(self.parts):
                counts[n] += len(part) > turn and sum(counts) < _SHOWN
        for part, count in zip(self.parts, counts, strict=True):
            yield part.take(np.lexsort((part.value, part.focus))[:count])


def by_shape(findings: Iterable[Findings], naming: Naming) -> list[ShapeGroup]:
    """The shape with the most results comes first."""
    found: dict[Node, list[Findings]] = defaultdict(list)
    for part in findings:
        found[part.shape.node].append(part)
    groups = (
        ShapeGroup(naming.title(parts[0].shape), sum(map(len, parts)), parts)
        for parts in found.values()
    )
    return sorted(groups, key=lambda group: (-group.total, group.title))
