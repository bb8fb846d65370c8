import pytest
from rdflib import Dataset, Graph

from sln_rdf import SLNError, SLNStore, load
from sln_rdf.errors import LimitError
from tests.federation.support import corresponds, federation, graph, rows, rule
from tests.support import EX, turtle


def test_correspondences_are_directed_and_transitive(at):
    bridges = corresponds("Class", "a", "A", "b", "B") + corresponds("Class", "b", "B", "c", "C")
    asked = federation(bridges, at, a="ex:x a ex:A .", b="ex:y a ex:B .", c="ex:z a ex:C .")
    assert rows(asked.query("SELECT ?x { GRAPH ex:c { ?x a ex:C } }")) == ["x", "y", "z"]
    assert rows(asked.query("SELECT ?x { GRAPH ex:a { ?x a ?any } }")) == ["x"]
    assert rows(asked.query("SELECT ?x { ?x a ex:B }")) == ["x", "y"]
    joined = "SELECT ?c { GRAPH ex:c { ex:z a ?c } GRAPH ex:a { ex:x a ?c } }"
    assert rows(asked.query(joined, all_names=True)) == ["A/C"]


def test_a_resource_correspondence_is_not_same_as():
    bridges = corresponds("Resource", "a", "x", "c", "z") + corresponds(
        "Resource", "b", "y", "c", "z"
    )
    asked = federation(bridges, a="ex:x ex:p 1 .", b="ex:y ex:q 2 .", c="ex:z ex:r 3 .")
    assert rows(asked.query("SELECT ?p { GRAPH ?g { ex:z ?p ?o } }")) == ["r"]
    assert rows(asked.query("SELECT ?s { GRAPH ex:a { ?s ?p [] } GRAPH ex:b { ?s ?q [] } }")) == []
    assert rows(asked.query("SELECT ?s { GRAPH ex:a { ?s ?p [] } GRAPH ex:c { ?s ?q [] } }")) == [
        "x"
    ]
    assert rows(asked.query("SELECT ?s { ?s ex:p 1 ; ex:q 2 ; ex:r 3 }")) == ["z"]
    with pytest.raises(SLNError, match="knows ex:x as ex:z"):
        asked.query("ASK { ex:x ex:p 1 }")


def test_resources_may_correspond_both_ways():
    bridges = corresponds("Resource", "a", "x", "b", "y") + corresponds(
        "Resource", "b", "y", "a", "x"
    )
    asked = federation(bridges, a="ex:x ex:p 1 .", b="ex:y ex:p 2 .")
    assert rows(asked.query("SELECT * { ?s ex:p ?o }")) == ["x 1", "x 2"]
    assert rows(asked.query("SELECT * { ex:y ex:p ?o }")) == ["1", "2"]


@pytest.mark.filterwarnings("ignore:.*terms of bridges")
def test_a_name_that_the_target_uses_is_kept(at):
    bridges = corresponds("Resource", "a", "x", "b", "y") + corresponds(
        "Property", "a", "p", "c", "r"
    )
    asked = federation(bridges, at, a="ex:x ex:p 1 .", b="ex:y ex:q 2 .", c="ex:x ex:s 3 .")
    assert rows(asked.query("SELECT * { GRAPH ex:c { ?x ex:r ?r ; ex:s ?s } }")) == ["x 1 3"]


def test_rules_filter_compute_and_branch(at):
    body = """
        { GRAPH ex:a { ?x ex:cm ?n } BIND (?n * 10 AS ?mm) } UNION { GRAPH ex:a { ?x ex:mm ?mm } }
        GRAPH ex:b { ?x ex:in/ex:in ex:shop } FILTER (?mm > 5)
    """
    asked = federation(
        rule("r", None, "?x ex:length ?mm ; a ex:Long", body),
        at,
        a='ex:x ex:cm 2 . ex:y ex:mm 7 . ex:z ex:mm 1 . ex:w ex:cm "wide" . ex:v ex:cm 9 .',
        b="ex:box ex:in ex:shop . " + " ".join(f"ex:{n} ex:in ex:box ." for n in "xyzw"),
    )
    assert rows(asked.query("SELECT * { ?x a ex:Long ; ex:length ?mm }")) == ["x 20", "y 7"]
    assert rows(asked.query("SELECT * { ?x ex:length 20 }")) == ["x"]


def test_a_cycle_is_refused_and_shown():
    bridges = (
        corresponds("Property", "a", "p", "b", "q")
        + rule("second", "c", "?x ex:r ?y", "GRAPH ex:b { ?x ex:q ?y }")
        + rule("third", "a", "?y ex:p ?x", "GRAPH ex:c { ?x ex:r ?y }")
        + rule("harmless", "c", "?x ex:s ?y", "GRAPH ex:a { ?x ex:p ?y }")
    )
    with pytest.raises(SLNError, match="form a cycle") as caught:
        federation(bridges, a="", b="", c="")
    steps = str(caught.value).split("\n  ")[1:]
    assert len(steps) == 4 and steps[0] == steps[-1]
    assert "ex:p -> ex:q, ex:second, ex:third" in ", ".join(steps[:-1] * 2)


def test_a_cycle_through_a_sources_own_axioms_is_refused_too():
    bridges = corresponds("Class", "a", "A", "b", "B") + corresponds("Class", "b", "C", "a", "A")
    asked = federation(bridges, a="ex:x a ex:A .", b="ex:B rdfs:subClassOf ex:C .")
    with pytest.raises(SLNError, match="cycle") as caught:
        asked.query("ASK { GRAPH ex:a { ?x a ex:A } }")
    assert "ex:A -> ex:B" in str(caught.value) and "ex:C -> ex:A" in str(caught.value)


def test_layers_of_bridges_share_their_sub_queries(at):
    """Unfolded as the paper does it, these would be more than 2 ** 24 queries."""
    layers = 24
    bridges = "".join(
        rule(f"keep{n}", "b", f"?x ex:p{n + 1} ?y", f"GRAPH ex:b {{ ?x ex:p{n} ?y }}")
        + rule(
            f"both{n}", "b", f"?x ex:p{n + 1} ?z", f"GRAPH ex:b {{ ?x ex:p{n} ?y . ?y ex:p{n} ?z }}"
        )
        for n in range(layers)
    )
    chain = " ".join(f"ex:n{n} ex:next ex:n{n + 1} ." for n in range(4))
    asked = federation(bridges + corresponds("Property", "a", "next", "b", "p0"), at, a=chain, b="")
    query = f"SELECT ?y {{ GRAPH ex:b {{ ex:n0 ex:p{layers} ?y }} }}"
    assert rows(asked.query(query)) == ["n1", "n2", "n3", "n4"]
    assert asked.plan(query).count(" ask ") <= 4


def test_fifty_bridges_in_a_row_are_the_limit():
    bridges = "".join(
        corresponds("Property", "ab"[n % 2], f"p{n}", "ba"[n % 2], f"p{n + 1}") for n in range(51)
    )
    own = " ".join(f"ex:x ex:p{n} {n} ." for n in range(52))
    asked = federation(bridges, a=own, b=own)
    assert len(asked.query("SELECT * { GRAPH ex:a { ?s ex:p50 ?o } }")) == 51
    with pytest.raises(LimitError, match="50 bridges in a row"):
        asked.query("SELECT * { GRAPH ex:b { ?s ex:p51 ?o } }")


def test_the_file_may_state_axioms_of_the_global_schema(at):
    bridges = corresponds("Property", "a", "p", None, "in") + corresponds(
        "Property", "b", "q", None, "in"
    )
    bridges += "ex:in a owl:TransitiveProperty ; owl:inverseOf ex:holds ; rdfs:range ex:Place ."
    asked = federation(bridges, at, a="ex:x ex:p ex:y .", b="ex:y ex:q ex:z .")
    assert rows(asked.query("SELECT ?s { ex:z ex:holds ?s }")) == ["x", "y"]
    assert rows(asked.query("SELECT ?s { ?s a ex:Place }")) == ["y", "z"]
    with pytest.raises(SLNError, match="write it as an sln:BridgeRule"):
        federation("ex:r owl:propertyChainAxiom ( ex:p ex:q ) .", a="").query("ASK { ?s ex:r ?o }")


@pytest.mark.parametrize("make", [graph, turtle, lambda text: turtle(text, "rdfs")])
def test_a_graph_is_read_as_it_now_is_and_left_alone(make):
    source = make("ex:A rdfs:subClassOf ex:B . ex:x a ex:A .")
    asked, size = federation(a=source), len(source)
    assert rows(asked.query("SELECT * { ?x a ex:B }")) == ["x"]
    assert len(source) == size
    source += graph("ex:p rdfs:domain ex:A . ex:y ex:p 1 .")
    assert rows(asked.query("SELECT * { ?x a ex:B }")) == ["x", "y"]


def test_a_graph_under_rdfs_is_not_copied(monkeypatch):
    monkeypatch.delattr("sln_rdf.federation.catalog.working_copy")
    asked = federation(a=turtle("ex:p rdfs:domain ex:A . ex:x ex:p 1 .", "rdfs"))
    assert rows(asked.query("SELECT * { ?x a ex:A }")) == ["x"]


def test_named_graphs_of_one_store_are_separate_sources():
    dataset = Dataset(SLNStore(entailment="rdfs"))
    dataset.graph(EX.one).add((EX.x, EX.p, EX.y))
    dataset.graph(EX.two).add((EX.z, EX.p, EX.y))
    asked = federation(a=dataset.graph(EX.one), b=dataset.graph(EX.two))
    assert rows(asked.query("SELECT ?g ?s { GRAPH ?g { ?s ex:p ?o } }")) == ["a x", "b z"]


def test_a_store_is_a_source_and_refresh_reads_it_again(cli, tmp_path):
    data, store = tmp_path / "data.nt", tmp_path / "data.sln"
    data.write_text(f"<{EX.x}> <{EX.p}> <{EX.y}> .")
    assert cli("load", store, data).returncode == 0
    asked = federation(a=store, b=data)
    assert rows(asked.query("SELECT ?g ?s { GRAPH ?g { ?s ex:p ?o } }")) == ["a x", "b x"]
    data.write_text(f"<{EX.z}> <{EX.p}> <{EX.y}> .")
    asked.refresh()
    assert rows(asked.query("SELECT ?g ?s { GRAPH ?g { ?s ex:p ?o } }")) == ["a x", "b z"]
    assert len(load(Graph(SLNStore()), store)) == 1
