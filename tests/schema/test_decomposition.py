import random
from itertools import combinations

import networkx as nx
import pytest

from sln_rdf import SLNError
from sln_rdf.schema import Rule, Schema, decompose, decomposition, is_lossless, networks
from tests.schema.samples import SCI, graph_of, links_of, random_triples, science
from tests.store import naive
from tests.support import EX, shared

FORMS = ["rc-nf1", "rc-nf2", "redundancy-free", "factored"]


@pytest.mark.parametrize("seed", range(26))
def test_the_closures_of_the_parts_make_the_whole_closure(seed):
    general = seed % 2
    graph = graph_of(random_triples(seed, general=general), "sln")
    whole = links_of(graph if general else naive.closure(graph_of(random_triples(seed))))
    schema = Schema.from_graph(graph)
    for form in FORMS:
        parts = decompose(schema, form)
        assert is_lossless(schema, parts)
        assert all(part.is_rc_nf1 if form == "rc-nf1" else part.is_rc_nf2 for part in parts)
        if form != "rc-nf2":
            assert sum(len(part.rules) for part in parts) == len(schema.rules)
        closures = list(map(links_of, networks.decompose(graph, parts)))
        assert set().union(*closures) == whole
        for part, closure in zip(parts, closures, strict=True):
            assert closure == {link for link in whole if link[1] in part.link_types}


@pytest.mark.parametrize("seed", range(15))
def test_the_analysis_agrees_with_networkx(seed):
    graph = graph_of(random_triples(seed))
    schema = Schema.from_graph(graph)
    net = nx.DiGraph()
    net.add_nodes_from(EX[f"p{n}"] for n in range(8))
    net.add_edges_from((p, c) for _, ps, c, *_ in naive.stated_rules(graph) for p, _ in ps)
    differing = set(net.edges) ^ set(schema.relative_net().edges)
    assert all(p == c for p, c in differing)  # `p subPropertyOf p` is no rule
    for t in net:
        above, below = nx.ancestors(net, t) | {t}, nx.descendants(net, t) | {t}
        assert (schema.up_closure(t), schema.down_closure(t)) == (above, below)
        assert schema.closure(t) == nx.node_connected_component(net.to_undirected(), t)
        assert (t in schema.bottom_link_types) == (below <= above)
        assert (t in schema.top_link_types) == (above <= below)


def changed(schema, pick, seed):
    def some(items):
        return pick.sample(sorted(items, key=str), min(len(items), pick.choice([0, 0, 1, 2])))

    if pick.random() < 0.45:
        kinds = "link_types", "resource_types", "rules"
        return schema.without(**{kind: some(getattr(schema, kind)) for kind in kinds})
    other = Schema.from_graph(graph_of(random_triples(seed, link_types=12, general=seed % 5 == 0)))
    taken = {rule.name for rule in schema.rules} - {None}
    return schema | Schema(
        [rule for _ in range(2) for rule in some(other.rules) if rule.name not in taken],
        link_types=some(other.link_types),
        type_pairs=some(other.type_pairs),
        subtypes=some(other.subtypes),
        incompatible=some(list(combinations(sorted(schema.link_types), 2))),
    )


@pytest.mark.parametrize("seed", range(20))
def test_a_maintained_decomposition_equals_a_fresh_one(seed):
    pick = random.Random(seed)
    schema = Schema.from_graph(graph_of(random_triples(seed, link_types=12, rules=9)))
    maintained = [decompose(schema, form) for form in FORMS]
    for turn in range(8):
        schema = changed(schema, pick, 100 * seed + turn)
        maintained = [parts.revise(schema) for parts in maintained]
        assert maintained == [decompose(schema, form) for form in FORMS]


@pytest.mark.parametrize("form", FORMS)
def test_maintenance_looks_only_at_the_affected_link_types(form, monkeypatch):
    regions, real = [], decomposition.Net
    monkeypatch.setattr(decomposition, "Net", lambda *a: regions.append(a[0]) or real(*a))
    decompose(science(), form).revise(science().without(rules=[SCI.ruleB]))
    assert regions == [{SCI.extend, SCI.cite, SCI.buildOn}]


def test_the_papers_lossy_decomposition_is_found_out():
    rule = Rule(EX.a1 / EX.b1, EX.c)
    schema = Schema([rule], link_types=[EX.a2, EX.b2])
    one, other = schema.subschema([EX.a1, EX.b2, EX.c]), schema.subschema([EX.a2, EX.b1])
    assert not is_lossless(schema, [one, other])
    assert is_lossless(schema, [Schema([rule]), other, Schema(link_types=[EX.b2])])
    assert not is_lossless(schema, [Schema([rule]), other])


def test_a_part_needs_the_rules_of_its_premises_or_a_reference():
    first, second = Rule(EX.a, EX.b), Rule(EX.b, EX.c)
    schema = Schema([first, second])
    for references, lossless in ([], False), ([(EX.b, EX.b)], True), ([(EX.b, EX.c)], False):
        parts = [Schema([first]), Schema([second], references=references)]
        assert is_lossless(schema, parts) is lossless


def test_a_part_that_drops_a_type_pair_is_not_lossless():
    rules = [Rule(EX.a, EX.b)]
    assert not is_lossless(Schema(rules, type_pairs=[(EX.A, EX.b, EX.A)]), [Schema(rules)])


def test_an_unknown_form_is_refused():
    with pytest.raises(SLNError, match="use rc-nf1, rc-nf2"):
        decompose(science(), "bcnf")


def test_an_empty_schema_has_no_parts():
    assert list(decompose(Schema())) == []


def test_the_relation_ontology():
    schema = Schema.load(shared("ro/ro.owl.gz"))
    assert sum(len(rule.premises) > 1 for rule in schema.rules) > 195  # chains and transitivity
    assert Schema.from_graph(schema.to_graph()) == schema
    for form in ("rc-nf1", "factored"):
        assert is_lossless(schema, decompose(schema, form))
