"""Which predicates feed which. Importing SciPy or NetworkX for this would outlast most closures."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def reachable(edges: Mapping[Node, Collection[Node]], starts: Iterable[Node]) -> set[Node]:
    """`starts`, and every node that they lead to."""
    seen = set(starts)
    frontier = list(seen)
    while frontier:
        for node in edges.get(frontier.pop(), ()):
            if node not in seen:
                seen.add(node)
                frontier.append(node)
    return seen


def reverse(edges: Mapping[Node, Collection[Node]]) -> dict[Node, list[Node]]:
    sources: dict[Node, list[Node]] = {}
    for node, targets in edges.items():
        for target in targets:
            sources.setdefault(target, []).append(node)
    return sources


def components(edges: Mapping[Node, Collection[Node]]) -> list[list[Node]]:
    """The strongly connected components, each before those it leads to (Kosaraju)."""
    sources = reverse(edges)
    placed: set[Node] = set()
    found = []
    for root in reversed(_postorder(edges)):
        if root not in placed:
            placed.add(root)
            component = [root]
            for node in component:
                fresh = {source: None for source in sources.get(node, ()) if source not in placed}
                placed.update(fresh)
                component.extend(fresh)
            found.append(component)
    return found


def _postorder(edges: Mapping[Node, Collection[Node]]) -> list[Node]:
    order = []
    seen: set[Node] = set()
    for root in edges:
        stack = [] if root in seen else [(root, iter(edges[root]))]
        seen.add(root)
        while stack:
            for target in stack[-1][1]:
                if target not in seen:
                    seen.add(target)
                    stack.append((target, iter(edges.get(target, ()))))
                    break
            else:
                order.append(stack.pop()[0])
    return order
