"""SLN-ConCom (section 5.2): grow communities around the nodes that have the most links.

Degrees and neighbours come from the asserted links, and "semantically linked" from the closure. A
new community merges into the oldest one that holds more than the intensity's share of its centre's
neighbours, or has more than that share of its nodes linked to the centre. A neighbour joins the
community that it has most links to, and leaves none. A tie goes to one that it is in, then to the
new one, then to the oldest. A node that is already in a community founds none.

The paper reports that ConCom and DeCom agree on its networks. They need not: on our example,
ConCom at 33% puts most nodes in one community.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sln_rdf.budget import checking_budget
from sln_rdf.communities.network import Network
from sln_rdf.communities.tree import Tree


def construct(network: Network, intensity: float, count: int | None, min_size: int) -> Tree:
    """Stops at `count` communities of `min_size` nodes. Smaller ones are left out at the end."""
    ends = np.concatenate([network.source[network.asserted], network.target[network.asserted]])
    queue = np.argsort(-np.bincount(ends, minlength=network.size), kind="stable")
    # From here a node is its place in the queue, so its neighbours come in that order too.
    given = network.adjacency(network.asserted)[queue][:, queue]
    given.sort_indices()
    closed = network.adjacency()[queue][:, queue]
    growth = _Growth(closed.indptr.data, closed.indices.data, intensity, min_size)
    first, neighbours = given.indptr.data, given.indices.data
    for centre in checking_budget(range(network.size)):
        if count is not None and growth.large >= count:
            break
        if not growth.homes[centre]:
            growth.found(centre, neighbours[first[centre] : first[centre + 1]])
    return Tree.flat(queue[c].tolist() for c in growth.communities if len(c) >= min_size)


class _Growth:
    """The communities so far, and for each node how many members of each it is linked to."""

    def __init__(
        self, first: Sequence[int], linked: Sequence[int], intensity: float, min_size: int
    ) -> None:
        self._first, self._linked = first, linked
        self._share = Fraction(intensity).limit_denominator(10**6).as_integer_ratio()
        self._min_size = min_size
        self._pull: list[dict[int, int]] = [{} for _ in range(len(first) - 1)]
        # The most links that each node has to one community, and the oldest such community.
        self._strongest, self._leader = [0] * len(self._pull), [0] * len(self._pull)
        self.communities: list[list[int]] = []
        self.homes: list[tuple[int, ...]] = [()] * len(self._pull)
        #: How many communities have reached the least size.
        self.large = 0

    def found(self, centre: int, neighbours: Sequence[int]) -> None:
        """Steps 4 to 6, or step 3 if it is the first."""
        new = len(self.communities)
        founders = self._share_out(centre, neighbours) if new else [centre, *neighbours]
        home = self._absorber(centre, neighbours)
        if home is None:
            home = new
            self.communities.append([])
        for node in checking_budget(founders):
            self._join(node, home)

    def _share_out(self, centre: int, neighbours: Sequence[int]) -> list[int]:
        """Step 5. Returns the members of the new community, which may yet be merged away.

        A tie goes to a community that the node is in, else to the new one, else to the oldest.
        """
        founders = [centre]
        to_founders = dict.fromkeys(neighbours, 1)
        for node in neighbours:
            pull, strongest = self._pull[node], self._strongest[node]
            if to_founders[node] <= strongest and strongest in map(pull.get, self.homes[node]):
                continue
            if to_founders[node] >= strongest:
                founders.append(node)
                for other in to_founders.keys() & self._links_of(node):
                    to_founders[other] += 1
            else:
                self._join(node, self._leader[node])
        return founders

    def _absorber(self, centre: int, neighbours: Sequence[int]) -> int | None:
        """Step 6: the oldest community that the new one is to be merged into."""
        part, whole = self._share
        held = Counter(home for node in neighbours for home in self.homes[node])
        close = [c for c, n in held.items() if n * whole > part * len(neighbours)]
        pull = self._pull[centre]
        close += [c for c, n in pull.items() if n * whole > part * len(self.communities[c])]
        return min(close, default=None)

    def _join(self, node: int, home: int) -> None:
        if home in self.homes[node]:
            return
        self.homes[node] += (home,)
        self.communities[home].append(node)
        self.large += len(self.communities[home]) == self._min_size
        pulls, strongest, leader = self._pull, self._strongest, self._leader
        for other in self._links_of(node):
            pull = pulls[other]
            links = pull[home] = pull.get(home, 0) + 1
            if links > strongest[other] or (links == strongest[other] and home < leader[other]):
                strongest[other], leader[other] = links, home

    def _links_of(self, node: int) -> Sequence[int]:
        return self._linked[self._first[node] : self._first[node + 1]]
