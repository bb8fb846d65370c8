"""Data on which a rule engine tends to fall off a cliff. Each row is held against plain work."""

import statistics
from itertools import combinations
from random import Random

from rdflib import OWL, RDF, RDFS, SH, BNode, Graph, Literal, Namespace

from benchmarks import harness
from benchmarks.harness import check_equal, isolated, median_time, row, timed
from benchmarks.inference import GO_RULES, closed
from sln_rdf import SLN, SLNStore, Validator, explain, inferred

EX = Namespace("http://example.org/")


def graph_of(triples, entailment, rules=()):
    graph = Graph(SLNStore(entailment=entailment, rules=rules))
    graph += triples
    return graph


def seconds_per_link(graph, expected):
    seconds, derived = timed(lambda: len(inferred(graph)))
    check_equal(derived, expected, "the size of a closure")
    return seconds / derived


def gene_ontology():
    links = harness.unpacked("go/links.nt.gz")
    seconds, graph = median_time(closed, GO_RULES, links)
    return seconds / len(inferred(graph))


def tree(size):
    random = Random(0)
    yield from ((EX.p, RDF.type, kind) for kind in (OWL.SymmetricProperty, OWL.TransitiveProperty))
    yield from ((EX[f"n{n}"], EX.p, EX[f"n{random.randrange(n)}"]) for n in range(1, size))


def equals(size):
    yield from ((EX[f"n{n}"], OWL.sameAs, EX[f"n{n + 1}"]) for n in range(size - 1))
    yield from ((EX[f"n{n}"], EX.p, EX[f"v{n}"]) for n in range(size))


def groups(per_link):
    for size in (1500, 2500, 5000):
        ours = seconds_per_link(graph_of(tree(size), "sln"), size * size - size + 1)
        row(f"symmetric and transitive on {size:,} nodes, per link", ours, "GO", per_link, 0.5)
    for size in (300, 1000, 5000):
        expected = 2 * size * size - 3 * size + 1 + 2  # and two facts about owl:Thing and Nothing
        ours = seconds_per_link(graph_of(equals(size), "owl-rl"), expected - 2)
        row(f"`owl:sameAs` among {size:,} members, per link", ours, "GO", per_link, 0.5)


def after(graph, change):
    change()
    return len(graph)


def after_closing(triples, change, entailment="owl-rl"):
    """Seconds to close, seconds to change and read, and the graph."""
    graph = graph_of(triples, entailment)
    closing, _ = timed(len, graph)
    return closing, timed(after, graph, lambda: change(graph))[0], graph


def mending():
    link = EX.n298, OWL.sameAs, EX.n299
    closing, seconds, graph = after_closing(equals(300), lambda graph: graph.remove(link))
    check_equal(len(graph), 2 * 299 * 299 - 299 + 1, "a group less one member")
    row("remove one of 300 equal members", seconds, "closing", closing, 1)

    records = [(EX.key, RDF.type, OWL.InverseFunctionalProperty)]
    records += [(EX[f"n{n}"], EX.key, Literal("n/a")) for n in range(300)]
    records += [(EX[f"n{n}"], EX.p, EX[f"v{n}"]) for n in range(300)]
    mended = EX.n0, EX.key, Literal("mended")
    closing, seconds, graph = after_closing(records, lambda graph: graph.set(mended))
    check_equal(set(graph.objects(EX.n0, EX.p)), {EX.v0}, "a mended record")
    row('mend one of 300 records whose key is "n/a"', seconds, "closing", closing, 1)

    graph = graph_of(equals(1000), "owl-rl")
    closing, _ = timed(len, graph)
    seconds, proof = timed(explain, graph, (EX.n0, EX.p, EX.v999))
    check_equal(proof.premises[1].triple, (EX.n999, EX.p, EX.v999), "a proof")
    row("explain a link among 1,000 equal members", seconds, "closing", closing, 1)


def keyed(size):
    yield from Graph().parse(data=f"<{EX.C}> <{OWL.hasKey}> (<{EX.key}>) .")
    for n in range(size):
        yield EX[f"n{n}"], RDF.type, EX.C
        yield from ((EX[f"n{n}"], EX.key, Literal(value)) for value in ("n/a", f"key {n}"))


def chain(size, axiom, use):
    """`size` terms in a row, each of which is used once."""
    yield from ((EX[f"t{n}"], axiom, EX[f"t{n + 1}"]) for n in range(size - 1))
    yield from (use(EX[f"n{n}"], EX[f"t{n}"]) for n in range(size))


def crowds(per_link):
    ours = seconds_per_link(graph_of(keyed(1000), "owl-rl"), 2 * 1000 * 999)
    row(
        "1,000 records with a key of their own and a shared one, per link",
        ours,
        "GO",
        per_link,
        0.5,
    )
    classes = chain(1000, OWL.equivalentClass, lambda node, class_: (node, RDF.type, class_))
    ours = seconds_per_link(graph_of(classes, "owl-rl"), 3 * 1000 * 1000 - 1999)
    row("1,000 equivalent classes, per link", ours, "GO", per_link, 0.5)
    properties = chain(1000, RDFS.subPropertyOf, lambda node, p: (node, p, EX.o))
    ours = seconds_per_link(graph_of(properties, "rdfs"), 999 * 999)
    row("properties 1,000 deep, per link", ours, "GO", per_link, 0.5)
    nodes = [EX[f"n{n}"] for n in range(1000)]
    graph = graph_of(((one, EX.p, other) for one, other in combinations(nodes, 2)), "sln")
    size = len(graph)
    seconds, _ = timed(after, graph, lambda: graph.add((EX.p, RDF.type, OWL.TransitiveProperty)))
    check_equal(len(inferred(graph)), 0, "a closed relation")
    row("a chain of 1,000 that is closed already, per link", seconds / size, "GO", per_link, 0.5)


def hierarchy(size):
    """Seconds to remove a link and read, and to add a sub-property and read."""
    triples = [(EX[f"p{n}"], RDFS.subPropertyOf, EX[f"p{(n - 1) // 10}"]) for n in range(1, size)]
    links = [(EX[f"s{n}"], EX[f"p{n}"], EX[f"o{n}"]) for n in range(size)]
    graph = graph_of(triples + links, "rdfs")
    len(graph)
    removals = [timed(after, graph, lambda t=t: graph.remove(t))[0] for t in links[-21:]]
    graph.add((EX.s, EX.q0, EX.o))
    axioms = [(EX[f"q{n}"], RDFS.subPropertyOf, EX.p5) for n in range(5)]
    additions = [timed(after, graph, lambda t=t: graph.add(t))[0] for t in axioms]
    check_equal((links[-1] in graph, (EX.s, EX.p0, EX.o) in graph), (False, True), "a hierarchy")
    return statistics.median(removals), statistics.median(additions)


OTHER_RULES = f"""
@prefix : <{EX}> . @prefix sln: <{SLN}> . @prefix sh: <{SH}> .
@prefix swrl: <http://www.w3.org/2003/11/swrl#> .
:default a sln:Rule ;
    sln:construct '''PREFIX : <{EX}>
        CONSTRUCT {{ ?x a :Open }} WHERE {{ ?x a :C0 MINUS {{ ?x a :Shut }} }}''' .
:shape sh:targetClass :C0 ;
    sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :seen ; sh:object true ] .
:x a swrl:Variable .
:swrl a swrl:Imp ; swrl:body ([ a swrl:ClassAtom ; swrl:classPredicate :C0 ; swrl:argument1 :x ]) ;
    swrl:head ([ a swrl:ClassAtom ; swrl:classPredicate :Known ; swrl:argument1 :x ]) .
"""


def restrictions(size, other_rules=""):
    """Seconds to add a domain and read, and to add a link that 2% of the restrictions are on."""
    triples = [(EX.s, EX.q0, EX.o), *Graph().parse(data=other_rules)]
    for n in range(size):
        node = BNode()
        triples += [(EX[f"C{n}"], RDFS.subClassOf, node), (node, RDF.type, OWL.Restriction)]
        triples += [
            (node, OWL.onProperty, EX[f"p{n % 50}"]),
            (node, OWL.someValuesFrom, EX[f"D{n}"]),
        ]
    graph = graph_of(triples, "owl-rl", ["swrl", "shacl"] if other_rules else [])
    len(graph)
    axioms = [(EX[f"q{n}"], RDFS.domain, EX.C0) for n in range(5)]
    links = [(EX[f"s{n}"], EX.p0, EX.s) for n in range(21)]
    times = [
        statistics.median(timed(after, graph, lambda t=t: graph.add(t))[0] for t in some)
        for some in (axioms, links)
    ]
    expected = {EX.C0, EX.Open, EX.Known} if other_rules else {EX.C0}
    check_equal({c for c in graph.objects(EX.s, RDF.type) if c in EX}, expected, "a domain")
    return times


def hub(size):
    """Seconds to add a link to a node that is a target for being an object, and get the report."""
    graph = graph_of(((EX[f"n{n}"], EX.p, EX.hub) for n in range(size)), "sln")
    shapes = graph_of([(EX.shape, SH.targetObjectsOf, EX.p), (EX.shape, SH["class"], EX.C)], "none")
    validator = Validator(graph, shapes)

    def change(n):
        graph.add((EX[f"new{n}"], EX.p, EX.hub))
        check_equal(len(validator.report().results), 1, "the results for a hub")

    return statistics.median(timed(change, n)[0] for n in range(21))


def schemas():
    (few, small), (many, large) = hierarchy(1000), hierarchy(10_000)
    row("remove one link among 10,000 predicates", many, "among 1,000", few, 0.5)
    row("add one sub-property there", large, "among 1,000", small, 0.5)
    (large, many), (small, few) = restrictions(50_000), restrictions(5000)
    row("add one domain among 50,000 restrictions", large, "among 5,000", small, 0.5)
    row("add one link there", many, "among 5,000", few, 0.5)
    (large, _), (small, _) = (restrictions(size, OTHER_RULES) for size in (50_000, 5000))
    row("the domain, beside SWRL, SHACL and negation", large, "among 5,000", small, 0.5)
    row("validate one more of 300,000 links to a target", hub(300_000), "30,000", hub(30_000), 0.5)


def churn(cycles):
    """The peak of memory."""
    graph = graph_of(tree(10), "sln")
    for n in range(cycles):
        triple = EX[f"fresh{n}"], EX.name, Literal(f"name {n}")
        check_equal(triple in graph.add(triple), True, "an added triple")
        graph.remove(triple)
    return harness.peak_megabytes()


if __name__ == "__main__":
    harness.heading("Cliffs")
    groups(per_link := gene_ontology())
    crowds(per_link)
    mending()
    schemas()
    many, few = isolated(churn, 200_000), isolated(churn, 20_000)
    row("memory after 200,000 fresh terms came and went", many, "20,000", few, 0.9, unit="MB")
