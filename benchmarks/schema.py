"""Decomposition, goal-directed questions and `--only`: python -m benchmarks.schema [--full]"""

import random
import statistics

from rdflib import RDF, RDFS, Graph, Namespace, URIRef

from benchmarks.harness import (
    FULL,
    check_equal,
    data,
    heading,
    median_time,
    row,
    scratch,
    timed,
    unpacked,
)
from sln_rdf import SLN, SLNStore, inferred, load
from sln_rdf.schema import (
    Rule,
    Schema,
    close_only,
    decompose,
    entails,
    is_lossless,
    links_between,
    neighbours,
    networks,
)

OBO = Namespace("http://purl.obolibrary.org/obo/")
QUESTIONS = 1_000 if FULL else 200


def loaded(entailment, *files):
    return load(Graph(SLNStore(entailment=entailment)), *files)


def decomposition():
    heading("Decomposing the Relation Ontology")
    file = unpacked("ro/ro.owl.gz")
    parsing, graph = median_time(lambda: Graph().parse(file))
    for form in ("rc-nf1", "rc-nf2", "redundancy-free", "factored"):
        seconds, parts = median_time(lambda f: decompose(Schema.from_graph(graph), f), form)
        check_equal(is_lossless(parts.schema, parts), True, form)
        work = f"read the schema from the graph, and split it into {len(parts)} {form} parts"
        row(work, seconds, "rdflib parsing it", parsing, 1)

    schema = Schema.from_graph(graph)
    parts, addition = decompose(schema), Schema([Rule(OBO.RO_0002578, OBO.example)])
    seconds, revised = median_time(lambda: parts.revise(schema | addition))
    afresh, fresh = median_time(lambda: decompose(schema | addition))
    check_equal(revised, fresh, "maintenance")
    row("revise the rc-nf2 parts for one new rule", seconds, "decomposing again", afresh)


def equivalence():
    heading("Comparing two parses of one ontology")
    for name, path in ("Relation Ontology", "ro/ro.owl.gz"), ("Brick", "brick/Brick.ttl.gz"):
        file = unpacked(path)
        parsing, _ = median_time(lambda f: [Graph().parse(f) for _ in range(2)], file)
        loading, (one, other) = median_time(lambda f: [loaded("sln", f) for _ in range(2)], file)
        seconds, same = median_time(networks.equivalent, one, other)
        check_equal(same, True, name)
        row(f"{name}: `equivalent`", seconds, "our `load` of both", loading, 1)
        # The statements now differ, so both closures have to be worked out and compared.
        other.add((OBO.example, RDF.type, SLN.LinkType))
        seconds, same = median_time(networks.equivalent, one, other)
        check_equal(same, True, name)
        row("the same, with one declaration added", seconds, "rdflib parsing both", parsing, 1)


def go_times_ten():
    text, file = unpacked("go/links.nt.gz").read_text(), scratch("go10.nt")
    with file.open("w") as copies:
        copies.writelines(text.replace("/GO_", f"/GO{copy}_") for copy in range(10))
    return file


def questions():
    heading(f"One resource's question on GO ×10 (median of {QUESTIONS:,})")
    files = go_times_ten(), data("go/rules-sln.ttl")
    lazy, closed = loaded("none", *files), loaded("sln", *files)
    closing, _ = timed(len, closed)
    check_equal(len(inferred(closed)), 8_992_160 - 857_130, "GO ×10")
    pick = random.Random(0)
    link_types = sorted(lazy.subjects(RDF.type, SLN.LinkType))
    # Each link type is asked about equally often, at resources that have such a link.
    ends = {t: pick.sample(list(lazy.subject_objects(t)), QUESTIONS // 5) for t in link_types}
    links = [(s, t, o) for t in link_types for s, o in ends[t]]
    first, _ = timed(neighbours, lazy, *links[0][:2])
    row("the first question, which reads the rules", first, "the closure", closing)
    far = {link: pick.choice(sorted(closed.objects(*link[:2]))) for link in links}
    for work, ask, read in [
        (
            "what it reaches by a link type",
            lambda s, t, o: neighbours(lazy, s, t),
            lambda s, t, o: set(closed.objects(s, t)),
        ),
        (
            "what reaches it by a link type",
            lambda s, t, o: neighbours(lazy, o, ~t),
            lambda s, t, o: set(closed.subjects(t, o)),
        ),
        (
            "whether a link is entailed",
            lambda s, t, o: entails(lazy, (s, t, far[s, t, o])),
            lambda s, t, o: (s, t, far[s, t, o]) in closed,
        ),
        (
            "which link types join it to another",
            lambda s, t, o: links_between(lazy, s, far[s, t, o]),
            lambda s, t, o: set(closed.predicates(s, far[s, t, o])),
        ),
    ]:
        times, answers = zip(*(timed(ask, *link) for link in links), strict=True)
        check_equal(list(answers), [read(*link) for link in links], work)
        row(work, statistics.median(times), "the closure", closing, 100)


def only():
    heading("`--only` on the Relation Ontology's rules, with 100,000 random links")
    graph = loaded("none", unpacked("ro/ro.owl.gz"))
    schema, pick = Schema.from_graph(graph), random.Random(0)
    link_types = sorted(t for t in schema.link_types if t.startswith(OBO))
    for island in range(5_000):  # small islands, or symmetric transitive types would join all
        nodes = [URIRef(f"http://example.org/{island}/{n}") for n in range(12)]
        graph += [
            (pick.choice(nodes), t, pick.choice(nodes)) for t in pick.choices(link_types, k=20)
        ]

    def close(wanted):
        copy = close_only(graph, wanted)
        len(copy)
        return copy

    def close_all():
        copy = Graph(graph.store._fork("sln"))
        len(copy)
        return copy

    everything, whole = median_time(close_all)
    peer = f"all {len(schema.rules):,} rules, {len(inferred(whole)):,} links derived"
    # Part of, regulates, develops from, overlaps, and the link type that the most others feed.
    chosen = [OBO.BFO_0000050, OBO.RO_0002211, OBO.RO_0002202, OBO.RO_0002131]
    for link_type in [*chosen, min(decompose(schema)[0].bottom_link_types)]:
        seconds, part = median_time(close, [link_type])
        ours, theirs = (set(g.subject_objects(link_type)) for g in (part, whole))
        check_equal(ours, theirs, link_type)
        rules = len(schema.subschema(schema.up_closure(link_type)).rules)
        label = graph.value(link_type, RDFS.label)
        row(
            f"{label}: {rules} rules, {len(inferred(part)):,} links derived",
            seconds,
            peer,
            everything,
        )


if __name__ == "__main__":
    decomposition()
    equivalence()
    questions()
    only()
