"""Random and planted networks, and how well a partition recovers the planted one."""

from collections import Counter
from math import log
from random import Random

from tests.support import EX, turtle


def random_statements(seed, nodes=12, links=18):
    """Turtle statements: links, types, and rules of every form that a path can take."""
    random = Random(seed)

    def node():
        return f"ex:n{random.randrange(nodes)}"

    def link_type():
        return f"ex:p{random.randrange(3)}"

    def class_():
        return f"ex:C{random.randrange(2)}"

    lines = [f"{node()} {link_type()} {node()} ." for _ in range(links)]
    for number in range(random.randint(1, 4)):
        premises = [link_type() for _ in range(random.choice((1, 2, 2, 2, 3)))]
        conclusion = link_type()
        if random.random() < 0.15:
            premises[0] = conclusion = "sln:anyLinkType"
        path = " ".join(f"[ sln:reverseOf {p} ]" if random.random() < 0.2 else p for p in premises)
        extra = "; sln:irreflexive true" if random.random() < 0.25 else ""
        rule = f"sln:premises ( {path} ) ; sln:conclusion {conclusion} {extra}"
        lines.append(f"ex:r{number} a sln:Rule ; {rule} .")
    if random.random() < 0.3:
        lines.append(f"{link_type()} a owl:TransitiveProperty .")
    if random.random() < 0.4:
        gated = link_type()
        lines += [f"{node()} a {class_()} ." for _ in range(2 * nodes)]
        lines += [
            f"{gated} sln:connects [ sln:from {class_()} ; sln:to {class_()} ] ." for _ in range(2)
        ]
    return lines


def random_network(seed, **sizes):
    return turtle("\n".join(random_statements(seed, **sizes)))


def planted(seed, groups=6, size=30, inside=3, idle=0, reasoning=0):
    """A graph and the group of each node. Inside a group, links of a transitive type run one way.

    Per node there are `inside` of those, `idle` links to other groups that no rule reads, and
    `reasoning` links to other groups of the transitive type.
    """
    random = Random(seed)
    graph = turtle("ex:leadsTo a owl:TransitiveProperty .")
    names = random.sample(range(groups * size), groups * size)
    node = {(g, n): EX[f"n{names.pop()}"] for g in range(groups) for n in range(size)}
    for group in range(groups):
        for _ in range(round(inside * size)):
            one, other = sorted(random.sample(range(size), 2))
            graph.add((node[group, one], EX.leadsTo, node[group, other]))
    for link_type, per_node in ((EX.mentions, idle), (EX.leadsTo, reasoning)):
        for _ in range(round(per_node * groups * size)):
            ends = zip(
                random.sample(range(groups), 2), sorted(random.sample(range(size), 2)), strict=True
            )
            one, other = map(node.get, ends)
            graph.add((one, link_type, other))
    return graph, {name: group for (group, _), name in node.items()}


def nmi(truth, communities):
    """Normalised mutual information. A node counts for its first community, or stands alone."""
    found = {node: n for n, members in reversed(list(enumerate(communities))) for node in members}
    pairs = [(group, found.get(node, node)) for node, group in truth.items()]

    def entropy(labels):
        return -sum(n / len(pairs) * log(n / len(pairs)) for n in Counter(labels).values())

    apart = entropy(a for a, _ in pairs) + entropy(b for _, b in pairs)
    return 2 * (apart - entropy(pairs)) / apart
