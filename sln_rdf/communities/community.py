"""What discovery returns: the communities of one level, and the tree around them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import overload

import numpy as np
from rdflib import Graph
from rdflib.term import Node

from sln_rdf.communities.network import Network, Numbers, listed
from sln_rdf.communities.picture import DrawnCommunity, draw_communities, require_drawable
from sln_rdf.communities.rdf import write_communities
from sln_rdf.communities.tree import Tree
from sln_rdf.drawing import Drawing
from sln_rdf.engine.keys import (
    NO_KEYS,
    Ints,
    among,
    distinct,
    enumerate_spans,
    first_of,
    pack,
    second_of,
)
from sln_rdf.errors import SLNError
from sln_rdf.terms import Prefixes
from sln_rdf.terms.dictionary import BLANK
from sln_rdf.terms.view import Triple

#: How many central nodes and main link types describe a community.
DESCRIBED_BY = 3


class Community:
    """Some nodes and the links that hold them together. `len` and `in` are of its nodes.

    `name` is "1" for the largest of its level, "2" for the next, and so on. The communities above
    the level follow those in number, and the parts of "2" are "2.1", "2.2" and so on.
    """

    def __init__(self, found: "Communities", number: int, name: str) -> None:
        self.name = name
        self._found, self._number = found, number
        self._network, self._group = found._network, found._tree.groups[number]

    @cached_property
    def _members(self) -> Ints:
        return self._found._tree.nodes(self._number)

    @cached_property
    def nodes(self) -> frozenset[Node]:
        return frozenset(self._network.nodes(self._members))

    @property
    def central(self) -> tuple[Node, ...]:
        """The nodes with the most asserted links in it, most first. Blank only if all are."""
        return self._description[0]

    @property
    def link_types(self) -> tuple[Node, ...]:
        """The commonest types of its asserted links, commonest first."""
        return self._description[1]

    @property
    def root(self) -> Node | None:
        """With the method "classes", the class that its nodes have in common."""
        return None if self._group.root is None else self._network.terms.nodes[self._group.root]

    @property
    def diameter(self) -> int | None:
        """With the method "classes", the greatest semantic distance between two of its nodes."""
        return self._group.diameter

    @property
    def parent(self) -> "Community | None":
        """The smallest community that contains this one."""
        found, parent = self._found, self._group.parent
        return found._made.get(parent) or found._above.get(parent)

    @cached_property
    def parts(self) -> tuple["Community", ...]:
        """The communities that it divides into, largest first."""
        found = self._found
        parts = found._largest_first(found._tree.parts.get(self._number, ()))
        return tuple(
            found._above.get(number) or found._make(number, f"{self.name}.{place}")
            for place, number in enumerate(parts, 1)
        )

    def links(self) -> list[Triple]:
        """Its links, asserted and derived."""
        network = self._network
        return network.triples(network.in_order(self._own(self._found._all_links)))

    def _own(self, by_source: "_BySource") -> Numbers:
        links = by_source.leaving(self._members)
        return self._owned(links[among(self._network.target[links], self._members)])

    def _owned(self, links: Numbers) -> Numbers:
        owns = self._found._tree.owns
        return links if owns is None else links[owns(self._group, links)]

    @cached_property
    def _description(self) -> tuple[tuple[Node, ...], tuple[Node, ...]]:
        network, members = self._network, self._members
        links = self._own(self._found._asserted_links)
        if not len(links):
            links = self._own(self._found._all_links)
        ends = np.concatenate([network.source[links], network.target[links]])
        degrees = np.bincount(members.searchsorted(ends), minlength=len(members))
        counts = np.bincount(network.type[links])
        order = (-degrees).argsort(kind="stable")
        named = order[network.terms.kinds(network.ids[members[order]]) != BLANK]
        central = members[(named if len(named) else order)[:DESCRIBED_BY]]
        types = (-counts).argsort(kind="stable")[:DESCRIBED_BY].tolist()
        names = (network.terms.nodes[network.types[n]] for n in types if counts[n])
        return tuple(network.nodes(central)), tuple(names)

    def __len__(self) -> int:
        return len(self._members)

    def __iter__(self) -> Iterator[Node]:
        """Its nodes, in the order of their names."""
        return iter(self._network.nodes(self._members))

    def __contains__(self, node: object) -> bool:
        return node in self.nodes

    def __repr__(self) -> str:
        central = ", ".join(map(self._network.prefixes.show, self.central))
        return f"<Community {self.name}: {len(self):,} nodes around {central}>"


class Communities(Sequence[Community]):
    """The communities of one level, largest first. Later changes to the graph do not show."""

    def __init__(self, network: Network, tree: Tree, level: int, method: str) -> None:
        self.method = method
        #: With the method "classes": the link types that made the trees, and the least semantic
        #: distance between nodes of different communities, if any two are in one tree.
        self.hierarchy: tuple[Node, ...] = ()
        self.separation: int | None = None
        self._network, self._tree = network, tree
        self._made: dict[int, Community] = {}
        ordered = self._largest_first(tree.at(level))
        self._level = [self._make(number, str(n)) for n, number in enumerate(ordered, 1)]

    def _make(self, number: int, name: str) -> Community:
        if number not in self._made:
            self._made[number] = Community(self, number, name)
        return self._made[number]

    def _largest_first(self, numbers: Iterable[int]) -> list[int]:
        sets = ((self._tree.nodes(number), number) for number in numbers)
        return [key[-1] for key in sorted((-len(s), s[:4].tolist(), n) for s, n in sets)]

    @cached_property
    def _above(self) -> dict[int, Community]:
        numbers: set[int] = set()
        for community in self:
            parent = community._group.parent
            while parent >= 0 and parent not in numbers:
                numbers.add(parent)
                parent = self._tree.groups[parent].parent
        named = enumerate(sorted(numbers), len(self) + 1)
        return {number: Community(self, number, str(name)) for name, number in named}

    @property
    def roots(self) -> tuple[Community, ...]:
        """The top of the community tree. Follow `parts` down from there."""
        tops = self._largest_first(self._tree.parts.get(-1, ()))
        return tuple(self._made.get(number) or self._above[number] for number in tops)

    @cached_property
    def unassigned(self) -> tuple[Node, ...]:
        """The nodes that are in no community of this level."""
        outside = np.ones(self._network.size, np.bool_)
        outside[first_of(self._homes)] = False
        return tuple(self._network.nodes(np.flatnonzero(outside)))

    def of_node(self, node: Node) -> list[Community]:
        """The communities of this level that hold `node`."""
        number = self._network.node_number(node)
        start, end = self._homes.searchsorted([pack(number, 0), pack(number + 1, 0)])
        return [self._level[place] for place in second_of(self._homes[start:end]).tolist()]

    def of_nodes(self, nodes: Iterable[Node]) -> list[Community]:
        """The communities of this level that hold any of `nodes`, those with the most first."""
        held = Counter(c for node in set(listed(nodes, "nodes")) for c in self.of_node(node))
        return sorted(held, key=lambda community: (-held[community], int(community.name)))

    def of_link(self, link: Triple) -> list[Community]:
        """The communities of this level that own an asserted or derived link.

        With "decom" and "rules", none owns a link that never reasons.
        """
        number = np.array([self._network.link_number(link)])
        return [c for c in self.of_node(link[0]) if link[2] in c and len(c._owned(number))]

    def containing(self, inner: Iterable[Node]) -> Community | None:
        """The smallest community, of this level or above, that holds all of `inner`.

        That is a set of nodes, or a community from any method, which is not its own container.
        """
        numbers = [self._network.node_number(node) for node in listed(inner, "inner")]
        wanted = distinct([np.array(numbers, np.int64)])
        if not len(wanted):
            raise SLNError("name at least one node to locate")
        start, end, _, _ = self._tree.columns
        places = np.flatnonzero(among(self._tree.members, wanted))
        # A group can hold them all only if its span covers enough of their places.
        enough = places.searchsorted(end) - places.searchsorted(start) >= len(wanted)
        candidates = [c for c in (*self, *self._above.values()) if enough[c._number]]
        candidates.sort(key=lambda c: (c._group.end - c._group.start, -c._number))
        holders = (c for c in candidates if c is not inner and among(wanted, c._members).all())
        return next(holders, None)

    def to_graph(self) -> Graph:
        """The communities of this level and those above it, in the `sln:` vocabulary."""
        return self._graph(None)

    def draw(self) -> Drawing:
        """A picture of the asserted links, with the nodes coloured by community.

        A link that no community owns is dashed.
        """
        return self._picture(None)

    def _graph(self, only: Sequence[Community] | None) -> Graph:
        heading = self.method, self._network.prefixes
        if only is not None:
            return write_communities(*heading, only)
        return write_communities(*heading, self, self._above.values(), self.unassigned)

    def _picture(self, only: Sequence[Community] | None, names: Prefixes | None = None) -> Drawing:
        require_drawable(self._network.size if only is None else sum(map(len, only)))
        drawn = (
            DrawnCommunity(
                c.name,
                c.root or c.central[0],
                c.central[0],
                c._members,
                c._own(self._asserted_links),
            )
            for c in (self if only is None else only)
        )
        names = names or self._network.snapshot.names()
        return draw_communities(self._network, self.method, drawn, names, whole=only is None)

    @cached_property
    def _homes(self) -> Ints:
        """Sorted pairs of a node and the place in the level of a community that holds it."""
        return distinct([pack(c._members, place) for place, c in enumerate(self._level)])

    @cached_property
    def _asserted_links(self) -> "_BySource":
        return _BySource(self._network, np.flatnonzero(self._network.asserted))

    @cached_property
    def _all_links(self) -> "_BySource":
        return _BySource(self._network, np.arange(self._network.links.size))

    @overload
    def __getitem__(self, index: int) -> Community: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Community]: ...
    def __getitem__(self, index: int | slice) -> Community | Sequence[Community]:
        return self._level[index]

    def __len__(self) -> int:
        return len(self._level)

    def __repr__(self) -> str:
        return f"<{len(self):,} communities by {self.method}>"


class _BySource:
    """Some links, indexed by the node that they leave."""

    def __init__(self, network: Network, links: Ints) -> None:
        self._links = second_of(distinct([pack(network.source[links].astype(np.int64), links)]))
        self._counts = np.bincount(network.source[links], minlength=network.size)
        self._starts = self._counts.cumsum() - self._counts

    def leaving(self, nodes: Ints) -> Ints:
        spans = enumerate_spans(self._starts[nodes], self._counts[nodes])
        return np.concatenate([NO_KEYS, *(self._links[places] for _, places in spans)])
