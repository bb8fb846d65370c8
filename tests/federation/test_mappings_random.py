"""Random mappings in every format, against owlrl on the merged graph with the axioms they mean."""

import random
from html import escape
from itertools import product

import owlrl
import pytest
from rdflib import OWL, RDF, RDFS, SKOS, Graph, Literal

from sln_rdf import SLN
from sln_rdf.federation import Federation
from tests.federation.oracle import close
from tests.federation.support import alignment, cell, table
from tests.remote.fixtures import running
from tests.support import EX

pytestmark = pytest.mark.filterwarnings("ignore::sln_rdf.IgnoredInputWarning")

SOURCES = [EX[f"source{n}"] for n in range(3)]
AXIOMS = {
    "C": {"=": OWL.equivalentClass, "<": RDFS.subClassOf},
    "p": {"=": OWL.equivalentProperty, "<": RDFS.subPropertyOf},
    "i": {"=": OWL.sameAs},
}
SKOS_NAMES = {"=": "exactMatch", "<": "broadMatch", ">": "narrowMatch"}


def terms(kind, n):
    return [EX[f"{kind}{n}{k}"] for k in range(3)]


def random_source(n, rng):
    c, p, i = (terms(kind, n) for kind in "Cpi")
    pick = rng.choice
    axioms = [
        (pick(c), RDFS.subClassOf, pick(c)),
        (pick(p), RDFS.subPropertyOf, pick(p)),
        (pick(p), RDFS.domain, pick(c)),
        (pick(p), OWL.inverseOf, pick(p)),
        (pick(p), RDF.type, OWL.TransitiveProperty),
    ]
    return {
        *rng.sample(axioms, rng.randint(0, 3)),
        *((node, RDF.type, class_) for node, class_ in zip(i, rng.sample(c, 3), strict=True)),
        *((pick([*i, EX.shared]), link, pick(i)) for link in p),
    }


def random_mappings(rng):
    """The terms numbered 3 are in no source."""
    for _ in range(rng.randint(6, 12)):
        kind, (one, other) = rng.choice("Cpii"), rng.sample(range(4), 2)
        sign = "=" if kind == "i" else rng.choice("=<>")
        yield kind, rng.choice(terms(kind, one)), sign, rng.choice(terms(kind, other))


def described(mappings, folder, rng):
    graph, rows, cells = Graph(), [], []
    graph += [(source, RDF.type, SLN.Source) for source in SOURCES]
    for kind, one, sign, other in mappings:
        form = rng.randrange(4)
        if form == 0:
            rows.append(f"{one}\tskos:{SKOS_NAMES[sign]}\t{other}".replace(EX, "ex:"))
        elif form == 1:
            cells.append(cell(one.removeprefix(EX), escape(sign), other.removeprefix(EX)))
        else:
            in_owl = form == 2 and sign == "="
            graph.add((one, AXIOMS[kind]["="] if in_owl else SKOS[SKOS_NAMES[sign]], other))
    for name, text in (("m.tsv", table(*rows)), ("m.rdf", alignment(*cells))):
        (folder / name).write_text(text)
        graph.add((EX.these, SLN.mappings, Literal(str(folder / name))))
    return graph


def is_data(triple):
    s, p, o = triple
    return str(s).startswith((EX.i, EX.shared)) and (o if p == RDF.type else p).startswith(EX)


def compare(seed, folder, server=None):
    rng = random.Random(seed)
    stated = {source: random_source(n, rng) for n, source in enumerate(SOURCES)}
    mappings = list(random_mappings(rng))
    places = {source: Graph().__iadd__(triples) for source, triples in stated.items()}
    if server:
        places = {source: server.endpoint(server.load(graph)) for source, graph in places.items()}
    federation = Federation(described(mappings, folder, rng), sources=places)

    merged = Graph().__iadd__(set().union(*stated.values()))
    included = []
    for kind, one, sign, other in mappings:
        lower, upper = (other, one) if sign == ">" else (one, other)
        merged.add((lower, AXIOMS[kind][sign.replace(">", "<")], upper))
        included += [(lower, upper), (upper, lower)][: 1 + (sign == "=")] if kind != "i" else []
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(merged)
    facts = set(filter(is_data, merged))

    def same(node):
        return {node, *merged.objects(node, OWL.sameAs)}

    def names(node, source=None):
        used = {end for triple in stated.get(source, ()) for end in triple}
        return same(node) & used or {min(same(node))}

    def ask(query):
        return sorted(map(tuple, federation.query(query)))

    everything = {(min(same(s)), p, min(same(o))) for s, p, o in facts}
    assert list(filter(is_data, ask("SELECT ?s ?p ?o { ?s ?p ?o }"))) == sorted(everything)
    for s, p, _ in rng.sample(sorted(facts), 3):
        expected = sorted((o,) for *start, o in everything if start == [min(same(s)), p])
        for pattern in (f"<{s}> <{p}> ?o", f"VALUES ?s {{ <{s}> }} ?s <{p}> ?o"):
            assert [
                row for row in ask(f"SELECT ?o {{ {pattern} }}") if row[0].startswith(EX)
            ] == expected

    views = {}
    for n, source in enumerate(SOURCES):
        brought = {
            (a, *rest)
            for (lower, upper), (s, p, o) in product(included, facts)
            if upper in terms("C", n) + terms("p", n) and lower in (p, o)
            for a in names(s, source)
            for rest in ([(p, upper)] if p == RDF.type else product([upper], names(o, source)))
        }
        views[source] = sorted(filter(is_data, close(stated[source] | brought)))
        found = ask(f"SELECT ?s ?p ?o {{ GRAPH <{source}> {{ ?s ?p ?o }} }}")
        assert list(filter(is_data, found)) == views[source]
        for class_, link in zip(terms("C", n), terms("p", n), strict=True):
            found = ask(f"SELECT ?s {{ GRAPH <{source}> {{ ?s a <{class_}> }} }}")
            assert found == [(s,) for s, _, o in views[source] if o == class_]
            found = ask(f"SELECT ?s ?o {{ GRAPH <{source}> {{ ?s <{link}> ?o }} }}")
            assert found == [(s, o) for s, p, o in views[source] if p == link]
    first, second = (f"GRAPH <{SOURCES[n]}> {{ ?s a ?c{n} }}" for n in range(2))
    joined = {
        (s, c, d)
        for (s, p, c), (t, q, d) in product(views[SOURCES[0]], views[SOURCES[1]])
        if p == q == RDF.type and t in same(s)
    }
    for pattern in (f"{first} {second}", f"{first} OPTIONAL {{ {second} }} FILTER BOUND(?c1)"):
        found = ask(f"SELECT ?s ?c0 ?c1 {{ {pattern} }}")
        assert {row for row in found if row[1].startswith(EX)} == joined


@pytest.mark.parametrize("seed", range(6))
def test_graphs_answer_as_the_merged_graph_does(seed, tmp_path):
    compare(seed, tmp_path)


@pytest.mark.parametrize("server", ["oxigraph", "virtuoso"])
def test_endpoints_answer_as_the_merged_graph_does(server, tmp_path):
    compare(100, tmp_path, running(server))
