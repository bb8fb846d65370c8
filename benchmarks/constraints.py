"""The paper's experiment: one solver before and after extraction.

For three random classes or properties of each ontology, and 1 to 12 instances, both sides build
the dependency graph, run the same Z3 searches and end with a witness checked against every DED.
Ours also reduces the graph first, and needs no solver where that leaves no DED. Reading the
ontology is the same for both, and is shown apart. The two sides take turns, and each one's time for
a goal is the best of the same number of runs.
"""

import gc
import random
import statistics
import time

from rdflib import OWL, RDFS, BNode, Graph, Namespace, URIRef

import sln_rdf
from benchmarks.harness import FULL, check_equal, data, heading, median_time, row, timed
from sln_rdf.constraints import Constraints, check_terms
from sln_rdf.constraints.graph import DependencyGraph
from sln_rdf.constraints.reduction import Reduction, reduce_graph
from sln_rdf.constraints.solving.solver import Open, solve

# The file, and the least median ratio that is wanted of it.
ONTOLOGIES = {
    "LUBM": ("lubm/univ-bench.ttl", None),
    "Relation Ontology": ("ro/ro.owl.gz", 5),
    "Brick": ("brick/Brick.ttl.gz", 23),
}
INSTANCES = range(1, 13)
ELEMENTS = 12 if FULL else 3
TIME_LIMIT = 60
# For each goal. A call of 20 ms needs many rounds before one is left undisturbed.
LEAST_ROUNDS, LEAST_SECONDS = 3, 0.3


def verdict(reduction):
    outcome = solve(reduction, time.monotonic() + TIME_LIMIT)
    if isinstance(outcome, Open):
        raise SystemExit(f"undecided, so no figure is reported: {outcome.reason}")
    return type(outcome)


def on_the_whole(deds):
    return verdict(Reduction(DependencyGraph(deds), deds))


def reduced(deds):
    return reduce_graph(DependencyGraph(deds))


def on_the_extract(deds):
    return verdict(reduced(deds))


def best_times(deds, what):
    """The least seconds on the extract and on the whole. They take turns to go first."""
    times, verdicts = {on_the_extract: [], on_the_whole: []}, {}
    order, until = list(times), time.perf_counter() + LEAST_SECONDS
    while len(times[on_the_whole]) < LEAST_ROUNDS or time.perf_counter() < until:
        for side in order:
            gc.collect()
            seconds, verdicts[side] = timed(side, deds)
            times[side].append(seconds)
        check_equal(verdicts[on_the_extract], verdicts[on_the_whole], what)
        order.reverse()
    return min(times[on_the_extract]), min(times[on_the_whole])


def measure(constraints, predicate):
    """For each number of instances, the seconds after and before extraction."""
    times = []
    for instances in INSTANCES:
        deds = [*constraints._goal([predicate], None, instances).deds, *constraints._all]
        times.append(best_times(deds, f"{predicate.name} with {instances} instances"))
    return times


def experiment(schemas):
    print("\n### Extraction for a goal, averaged over 1 to 12 instances\n")
    print(
        "| ontology | element | DEDs | kept | extraction | whole | extract, all included | ratio |"
    )
    print("| --- " * 8 + "|")
    results = {}
    for name, constraints in schemas.items():
        results[name] = []
        for predicate in random.Random(0).sample(sorted(constraints._terms()), ELEMENTS):
            deds = [*constraints._goal([predicate], None, 1).deds, *constraints._all]
            seconds, reduction = median_time(reduced, deds)
            kept = sum(ded.number is not None for ded in reduction.kept)
            times = measure(constraints, predicate)
            results[name] += times
            after, before = map(statistics.mean, zip(*times, strict=True))
            element = constraints._source.show(URIRef(predicate.name))
            shown = " | ".join(f"{1000 * s:.1f} ms" for s in (seconds, before, after))
            counts = f"{len(constraints.deds):,} | {kept}"
            print(
                f"| {name} | `{element}` | {counts} | {shown} | {before / after:.1f}× |", flush=True
            )

    heading("Satisfiability, extraction included")
    for name, times in results.items():
        ranked = sorted(times, key=lambda pair: pair[1] / pair[0])
        for label, (after, before), target in (
            ("median", ranked[(len(ranked) - 1) // 2], ONTOLOGIES[name][1]),
            ("worst", ranked[0], 1 / 1.2),
        ):
            row(f"{name}, {label} of {len(times)} goals", after, "Z3 on the whole", before, target)


def hub_deds(size):
    """`size` subclasses of one class with `size` restrictions: `size` squared edges."""
    ex, graph = Namespace("http://example.org/"), Graph()
    for n in range(size):
        restriction = BNode()
        graph.add((ex[f"C{n}"], RDFS.subClassOf, ex.Hub))
        graph.add((ex.Hub, RDFS.subClassOf, restriction))
        graph.add((restriction, OWL.onProperty, ex[f"p{n}"]))
        graph.add((restriction, OWL.someValuesFrom, ex[f"C{n}"]))
    constraints = Constraints(graph)
    return [*constraints._goal([ex.Hub], None, 1).deds, *constraints._all]


def growth():
    heading("Ten times the schema, all of it reachable (a ratio of 1 is linear)")
    # Ten small schemas, not one ten times, so that both sides fill the processor's caches alike.
    large, *small = (hub_deds(size) for size in [10_000] + [1_000] * 10)
    gc.freeze()
    for work, function, repeats in (
        ("build", DependencyGraph, 9),
        ("build and reduce", reduced, 3),
    ):
        one = median_time(for_each, function, [large], repeats=repeats)[0]
        ten = median_time(for_each, function, small, repeats=repeats)[0]
        row(f"{work} the graph of 20,000 DEDs", one, "ten graphs of 2,000", ten, 0.5)


def for_each(function, schemas):
    for deds in schemas:
        function(deds)


def main():
    schemas = {}
    for name, (file, _) in ONTOLOGIES.items():
        seconds, schemas[name] = timed(Constraints, sln_rdf.load(Graph(), data(file)))
        print(f"{name}: {len(schemas[name].deds):,} DEDs read in {seconds:.2f} s")
    gc.freeze()  # or each collection would walk all three ontologies
    experiment(schemas)
    growth()
    for name, constraints in schemas.items() if FULL else ():
        seconds, verdicts = timed(list, check_terms(constraints))
        print(f"{name}: all {len(verdicts):,} classes and properties decided in {seconds:.1f} s")


if __name__ == "__main__":
    main()
