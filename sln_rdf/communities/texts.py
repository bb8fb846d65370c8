"""Communities, rankings, learning paths and differences, as the commands print them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count as numbers
from textwrap import indent

import numpy as np
from rdflib.term import Node

from sln_rdf.communities.community import Communities, Community
from sln_rdf.communities.comparison import CommunityChange, Difference
from sln_rdf.communities.learning import LearningPath
from sln_rdf.communities.network import component_labels
from sln_rdf.communities.ranking import LinkRank, NodeRank, Ranking
from sln_rdf.store.proof_trees import tree_text
from sln_rdf.syntax.names import Names
from sln_rdf.terms import Prefixes
from sln_rdf.wording import counted, format_table

_DEEPEST_INDENT = 16
#: When another method is suggested: the fewest nodes, and the shares of them that are suspect.
_WORTH_DIVIDING, _MANY_LEFT_OUT, _NEARLY_ALL = 50, 0.2, 0.8


def communities_table(
    found: Communities, rows: list[tuple[int, Community]], names: Prefixes
) -> str:
    columns = ["community", "nodes", "central nodes", "main link types"]
    cells: list[list[object]] = [
        [
            "· " * min(depth, _DEEPEST_INDENT) + community.name,
            len(community),
            _show(community.central, names),
            _show(community.link_types, names),
        ]
        for depth, community in rows
    ]
    if found.hierarchy:
        columns[2:2] = "class", "diameter"
        for row, (_, community) in zip(cells, rows, strict=True):
            row[2:2] = _show(filter(None, [community.root]), names), community.diameter
    return format_table(columns, cells)


def summary_lines(
    found: Communities, count: int | None, min_size: int, names: Prefixes
) -> Iterator[str]:
    """What was found, and which option would find more."""
    nodes = counted(found._network.size, "node")
    yield f"{counted(len(found), 'community', 'communities')} among {nodes}"
    if outside := found.unassigned:
        yield f"in no community ({len(outside):,}): {_show(outside, names, 10)}"
    if found.hierarchy:
        yield f"classified by {_show(found.hierarchy, names)}"
    if found.separation is not None:
        widest = max(community.diameter or 0 for community in found)
        yield f"semantic distance: at most {widest} inside, at least {found.separation} between"
    most = int(found._tree.counts.max())
    if not found._network.links.size and not found:
        yield "there are no links; rdfs:subClassOf and rdf:type are links with --entailment rdfs"
    elif not found and min_size > 2:
        yield f"none has {min_size:,} nodes: lower --min-size"
    elif not found and found.method in ("decom", "rules"):
        yield "too few links take part in a rule: load rules, or try --method modularity"
    elif count is None and most > len(found):
        yield f"deeper levels have up to {most:,}: choose one with --count and --min-size"
    elif count is not None and count != len(found):
        yield f"no level has exactly {count:,}"
    if found and (advice := _advice(found, count)):
        yield advice


def _advice(found: Communities, count: int | None) -> str | None:
    """Whether the result says little about this network, and which method would say more."""
    network = found._network
    if found.method == "modularity":
        return None if count else "--count divides the largest further"
    if network.size < _WORTH_DIVIDING or not network.links.size:
        return None
    component = component_labels(network.size, network.source, network.target)
    largest = found[0]._members
    whole = np.count_nonzero(np.isin(component, component[largest]))
    if len(found.unassigned) > network.size * _MANY_LEFT_OUT:
        fault = f"{len(found.unassigned) / network.size:.0%} of the nodes are left out"
    elif len(largest) >= max(whole * _NEARLY_ALL, _WORTH_DIVIDING):
        fault = "the largest is all or nearly all of a connected part of the network"
    else:
        return None
    return f"{fault}: --method modularity divides by the density of links instead"


def path_lines(path: LearningPath, names: Prefixes, labels: Names | None) -> Iterator[str]:
    """With `labels`, each concept has its label in a column of its own."""
    step, width = numbers(1), len(str(len(path.concepts))) + 2
    for community, concepts in path.stages:
        if community is None:
            yield "in no community"
        else:
            yield f"community {community.name}, around {_show(community.central, names)}"
        for concept in concepts:
            label = labels.label(concept) if labels else None
            shown = f"{names.name(concept)}  {label}" if label else names.name(concept)
            yield f"{next(step):{width}}. {shown}"
    for cycle in path.cycles:
        verb = "needs itself" if len(cycle) == 1 else "need one another"
        yield f"cycle: {_show(cycle, names)} {verb}"


def ranking_tables(nodes: Sequence[NodeRank], links: Sequence[LinkRank], names: Prefixes) -> str:
    node_rows = [(names.show(node), round(value, 3)) for node, value in nodes]
    link_rows = [
        (names.show_triple(r.link), _origin(r.asserted), r.betweenness, round(r.value, 3))
        for r in links
    ]
    tables = (
        format_table(("node", "value"), node_rows),
        format_table(("link", "origin", "betweenness", "value"), link_rows),
    )
    return "\n\n".join(tables)


def ranking_summary(ranked: Ranking, nodes: int, links: int) -> str:
    network = ranked._network
    return f"{nodes:,} of {network.size:,} nodes, {links:,} of {network.links.size:,} links"


def difference_text(
    links: Difference,
    changes: Iterable[CommunityChange],
    old: Prefixes,
    new: Prefixes,
    *,
    proofs: bool,
) -> str:
    """`old` and `new` name the terms of each state."""
    lines = (_change_line(change, old, new) for change in changes)
    return "\n".join([*_link_lines(links, old, new, proofs), *lines])


def _link_lines(links: Difference, old: Prefixes, new: Prefixes, proofs: bool) -> Iterator[str]:
    for sign, names, changes in (("+", new, links.emerged), ("-", old, links.vanished)):
        for link, asserted in changes:
            if proofs and not asserted and (proof := links.explain(link)):
                yield sign + indent(tree_text(proof, names), "  ")[1:]
            else:
                yield f"{sign} {names.show_triple(link)}  [{_origin(asserted)}]"


def _change_line(change: CommunityChange, old: Prefixes, new: Prefixes) -> str:
    def describe(community: Community, names: Prefixes) -> str:
        central = _show(community.central[:1], names)
        return f"{central} ({counted(len(community), 'node')})"

    sides = (
        " + ".join(describe(community, names) for community in side)
        for side, names in ((change.old, old), (change.new, new))
        if side
    )
    return f"{change.kind}: {' -> '.join(sides)}"


def _origin(asserted: bool) -> str:
    return "asserted" if asserted else "derived"


def _show(nodes: Iterable[Node], names: Prefixes, most: int | None = None) -> str:
    """Their names, with the number of those past `most`."""
    listed = list(nodes)
    shown = ", ".join(map(names.show, listed[:most]))
    return (
        shown if most is None or len(listed) <= most else f"{shown} and {len(listed) - most:,} more"
    )
