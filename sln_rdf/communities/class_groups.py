"""Classification-constraint communities (Definitions 5 and 6): the nodes under one class.

The method is ours. The community in which two nodes lie farthest apart is the next to divide, into
its subclasses. The nodes of subclasses that are too small stay together, with the class's own.

A link type that is itself classified belongs only to communities whose root is above it.

Definition 6 wants no distance inside a community to exceed one between communities. An unbalanced
tree may have no such level, so both are reported: it holds if the greatest `Community.diameter` is
at most `Communities.separation`.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sln_rdf.budget import check_budget, checking_budget
from sln_rdf.communities.classification import Classification
from sln_rdf.communities.network import Network, Numbers
from sln_rdf.communities.tree import NEVER, Tree, TreeGroup
from sln_rdf.engine.keys import Mask


class _Extent(NamedTuple):
    """Some nodes under a class: how many, the most steps down to one, and the most between two."""

    size: int = 0
    height: int = -1
    diameter: int = 0

    def with_subclass(self, other: "_Extent") -> "_Extent":
        across = self.height + other.height + 1 if self.size else 0
        height = max(self.height, other.height + 1)
        return _Extent(self.size + other.size, height, max(self.diameter, other.diameter, across))


def group_by_classes(network: Network, classes: Classification, min_size: int) -> Tree:
    own: dict[int, list[int]] = defaultdict(list)
    for node, concept in checking_budget(enumerate(classes.concept[network.ids].tolist())):
        if concept >= 0:
            own[concept].append(node)

    # From the bottom up: the extent of each class, and of what is not in its large subclasses.
    nothing = _Extent()
    whole = {concept: _Extent(len(nodes), 0) for concept, nodes in own.items()}
    rest = dict(whole)
    large: dict[int, list[int]] = defaultdict(list)
    small: dict[int, list[int]] = defaultdict(list)
    parents = classes.parent.tolist()
    for concept in checking_budget(np.argsort(-classes.depth, kind="stable").tolist()):
        if extent := whole.get(concept):
            parent = parents[concept]
            (large if extent.size >= min_size else small)[parent].append(concept)
            if parent >= 0:
                whole[parent] = whole.get(parent, nothing).with_subclass(extent)
                if extent.size < min_size:
                    rest[parent] = rest.get(parent, nothing).with_subclass(extent)

    ids = classes.ids.tolist()
    widest = max((whole[top].diameter for top in large[-1]), default=0)
    members: list[int] = []
    groups: list[TreeGroup] = []

    def add_group(concept: int, extent: _Extent, parent: int, divides: int) -> None:
        span = len(members), len(members) + extent.size
        groups.append(TreeGroup(*span, parent, divides, ids[concept], extent.diameter))

    stack = [(top, -1) for top in large[-1]]
    while stack:
        check_budget()
        concept, parent = stack.pop()
        extent, others = whole[concept], rest.get(concept, nothing)
        subclasses = large.get(concept, [])
        if others.size or len(subclasses) > 1:  # else the one subclass is the nearer root
            divides = widest + 1 - extent.diameter if subclasses else NEVER
            add_group(concept, extent, parent, divides)
            parent = len(groups) - 1
            if subclasses and others.size >= min_size:
                add_group(concept, others, parent, NEVER)
            below = [concept]
            for lower in below:
                members += own.get(lower, ())
                below += small.get(lower, ())
        stack += [(subclass, parent) for subclass in subclasses]

    lineages = {
        number: classes.ids[classes.lineage(concept)].tolist()
        for number, concept in enumerate(classes.concept[network.types].tolist())
        if concept >= 0
    }

    def owns(group: TreeGroup, links: Numbers) -> Mask:
        """A link type that is itself classified belongs only where its class does."""
        foreign = [number for number, above in lineages.items() if group.root not in above]
        return np.isin(network.type[links], foreign, invert=True)

    return Tree(np.array(members, np.int64), groups, owns if lineages else None)


def least_distance(
    network: Network, classes: Classification, tree: Tree, chosen: Sequence[int]
) -> int | None:
    """Between two nodes of different communities. None if no two are in one tree."""
    owner = np.full(network.size, -1)
    for number in chosen:
        owner[tree.members[tree.groups[number].start : tree.groups[number].end]] = number
    inside = owner >= 0
    concepts = classes.concept[network.ids[inside]].tolist()
    # From the bottom up, each class keeps the nearest node under it and that node's community.
    nearest = {c: (0, number) for c, number in zip(concepts, owner[inside].tolist(), strict=True)}
    distances = []
    parents = classes.parent.tolist()
    for concept in checking_budget(np.argsort(-classes.depth, kind="stable").tolist()):
        if concept in nearest and (parent := parents[concept]) >= 0:
            steps, number = nearest[concept]
            rival = nearest.setdefault(parent, (steps + 1, number))
            if rival[1] != number:
                distances.append(rival[0] + steps + 1)
            nearest[parent] = min(rival, (steps + 1, number))
    return min(distances, default=None)
