"""Semantic communities beside NetworkX's Louvain. `--full` adds GO ×10."""

import statistics
from collections import deque
from random import Random

import networkx as nx
from rdflib import Graph

from benchmarks import harness
from benchmarks.harness import check_equal, isolated, peak_megabytes, row, timed
from sln_rdf import asserted, load
from sln_rdf.communities import discover, rank, subscribe
from sln_rdf.communities.discovery import METHODS
from tests.communities.networks import nmi, planted

GO_RULES = harness.data("go/rules-sln.ttl")
SEEDS = range(3)

#: Links to other groups, for each node: those that no rule reads, and those that reason.
PLANTED = [(1, 0), (4, 0), (8, 0), (0, 0.05), (0, 0.5), (4, 0.05)]


def louvain(graph, is_node):
    """(seconds, communities, the graph) on the asserted links, without their direction and type."""
    links = nx.Graph(sorted((str(s), str(o)) for s, _, o in asserted(graph) if is_node(s)))
    return *timed(lambda: nx.community.louvain_communities(links, seed=0)), links


def as_strings(communities):
    return [set(map(str, community)) for community in communities]


def table(title, *columns):
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{' --- |' * len(columns)}", flush=True)


def recovery():
    methods = [method for method in METHODS if method != "classes"]
    table(
        "Recovering 6 planted groups of 30 nodes, with 3 links a node inside (mean NMI)",
        *("links a node between groups", *methods, "Louvain"),
    )
    for idle, reasoning in PLANTED:
        scores = []
        for seed in SEEDS:
            graph, groups = planted(seed, idle=idle, reasoning=reasoning)
            truth = {str(node): group for node, group in groups.items()}
            found = [as_strings(discover(graph, method)) for method in methods]
            found.append(louvain(graph, groups.__contains__)[1])
            scores.append([nmi(truth, communities) for communities in found])
        kinds = (idle, "in no rule"), (reasoning, "that reason")
        between = ", ".join(f"{number} {kind}" for number, kind in kinds if number)
        means = (f"{statistics.mean(column):.2f}" for column in zip(*scores, strict=True))
        print(f"| {between} | {' | '.join(means)} |", flush=True)


def run(method, links, keep=False):
    """(seconds, megabytes, result). The time covers reasoning and describing every community."""
    graph = load(Graph(store="SLN"), GO_RULES, links)

    def work():
        if method == "rank":
            return rank(graph).links(20)
        found = discover(graph, method)
        deque((community.central for community in found), 0)
        return found

    seconds, result = timed(work)
    return seconds, peak_megabytes(), as_strings(result) if keep else len(result)


def gene_ontology(links):
    graph = load(Graph(store="SLN"), GO_RULES, links)
    theirs, partition, plain = louvain(graph, lambda node: "GO_" in node)
    runs = {method: isolated(run, method, links, True) for method in METHODS}
    harness.heading("Communities of GO, reasoning included")
    for method, (seconds, _, _) in runs.items():
        row(method, seconds, "Louvain on the asserted links", theirs, 1)

    compare("GO", graph, plain, {m: r[2] for m, r in runs.items()} | {"Louvain": partition})
    return graph


def lectures():
    graph = load(Graph(store="SLN"), harness.data("lectures/prerequisites.ttl"))
    _, partition, plain = louvain(graph, lambda node: not node.endswith("#before"))
    found = {method: as_strings(discover(graph, method)) for method in METHODS}
    compare("LectureBank", graph, plain, found | {"Louvain": partition})


def compare(name, graph, plain, results):
    """Neither network has right answers. Louvain aims at one measure, and Leiden at the other."""
    weighted = nx.Graph()
    for link in rank(graph).links():
        start, _, end = map(str, link.link)
        if start != end:
            before = weighted.get_edge_data(start, end, {"weight": 0})["weight"]
            weighted.add_edge(start, end, weight=before + 1 + link.betweenness)
    table(
        f"What each finds in {name}",
        *("method", "communities", "largest", "nodes in none"),
        *("modularity, asserted links", "modularity, weighted closure"),
    )
    for method, found in results.items():
        rest, disjoint = set(plain), []
        for nodes in found:
            disjoint.append(nodes & rest)
            rest -= nodes
        disjoint += [{node} for node in rest]
        scores = (f"{nx.community.modularity(g, disjoint):.2f}" for g in (plain, weighted))
        sizes = f"{len(found):,} | {max(map(len, found)):,} | {len(rest):,}"
        print(f"| {method} | {sizes} | {' | '.join(scores)} |", flush=True)


def subscription(graph):
    """One link removed and added again, with a subscriber that reads each report."""
    sample = Random(0).sample(sorted(t for t in asserted(graph) if "GO_" in t[0]), 100)
    balance = []

    def change(link):
        for method in (graph.remove, graph.add):
            method(link)
            len(graph)

    def hear(report):
        balance.append(len(report.added) - len(report.retracted))

    alone = statistics.median(timed(change, link)[0] for link in sample)
    with subscribe(graph, hear):
        heard = statistics.median(timed(change, link)[0] for link in sample)
    check_equal((sum(balance), any(balance)), (0, True), "the reports of undone changes")
    harness.heading("Subscriptions on GO")
    row("remove and add a link, with a subscriber", heard, "with none", alone)


def growth(links):
    text, copies = links.read_text(), harness.scratch("go-10.nt")
    with copies.open("w") as stream:
        stream.writelines(text.replace("GO_", f"GO_{copy}_") for copy in range(10))
    table("From GO to GO ×10", "work", "GO", "GO ×10", "time grows", "peak memory grows")
    for method in (*METHODS, "rank"):
        small, large = (isolated(run, method, file) for file in (links, copies))
        figures = " | ".join(f"{seconds:.1f} s, {mb:,.0f} MB" for seconds, mb, _ in (small, large))
        ratios = f"{large[0] / small[0]:.1f}× | {large[1] / small[1]:.1f}×"
        print(f"| {method} | {figures} | {ratios} |", flush=True)


def main():
    links = harness.unpacked("go/links.nt.gz")
    recovery()
    lectures()
    subscription(gene_ontology(links))
    if harness.FULL:
        growth(links)


if __name__ == "__main__":
    main()
