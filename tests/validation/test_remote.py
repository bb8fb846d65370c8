"""Validation at real servers, against a local run on what they hold."""

import gzip

import pytest
from rdflib import SH, Graph, Literal

from sln_rdf import SLNError, extract_shapes, validate
from sln_rdf.errors import UndecidedError
from sln_rdf.validation.endpoint.validating import screening_queries
from sln_rdf.validation.inputs import Inputs
from tests.remote import servers
from tests.support import EX, PREFIXES, SCIENCE, shared
from tests.validation import lubm
from tests.validation.generate import Generator
from tests.validation.oracle import FIELDS, outcome, parse, results, w3c_cases
from tests.validation.test_brick import brick

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")

ROW_CAP = 200
NAMED = "ex:S sh:targetClass ex:C ; sh:property [ sh:path ex:name ; sh:minCount 1 ] ."


@pytest.fixture(scope="module")
def oxigraph():
    with servers.oxigraph() as server:
        yield server


@pytest.fixture(scope="module")
def virtuoso():
    with servers.virtuoso(row_cap=ROW_CAP) as server:
        yield server


@pytest.fixture(params=["oxigraph", "virtuoso"])
def server(request):
    return request.getfixturevalue(request.param)


def serve(server, *sources):
    return server.endpoint(server.load(*sources), retries=0)


def assert_as_local(endpoint, local=None, fields=FIELDS[:-1], **options):
    """Without `local`, against a download: servers respell some literals."""
    if local is None:
        local = parse("")
        local += endpoint.select("SELECT ?s ?p ?o WHERE { ?s ?p ?o }")
    theirs = outcome(validate, local, fields, **options)
    assert outcome(validate, endpoint, fields, **options) == theirs
    return theirs


@pytest.mark.parametrize("seed", range(12))
def test_random_shapes(server, seed):
    data, options = Generator(seed, sparql=seed % 3 == 0, odd=server.name == "oxigraph").case()
    assert_as_local(serve(server, data), fields=FIELDS, **options)


def test_the_w3c_core_cases(oxigraph):
    cases = [case for case in w3c_cases("core") if case[0] != "complex/shacl-shacl"]
    assert len(cases) == 97
    for _, data, shapes in cases:
        assert_as_local(serve(oxigraph, Graph().parse(data)), shacl_graph=shapes)


def test_the_science_example_with_its_schema_here(server):
    faults = """@prefix ex: <http://example.org/science#> .
        ex:s a ex:Student ; ex:authorOf ex:b . ex:b a ex:Book ; ex:belongTo ex:s ."""
    local = Graph().parse(SCIENCE[1]).parse(data=faults)
    found = assert_as_local(serve(server, local), local, ont_graph=Graph().parse(SCIENCE[0]))
    assert len(found[1]) == 2


def test_brick(server):
    building = shared("brick/rice.ttl")
    found = assert_as_local(serve(server, building), building, **brick())
    assert sum(found[1].values()) == 59


def test_the_railway_shapes_with_their_queries(oxigraph, tmp_path):
    (file := tmp_path / "era.nt").write_bytes(
        gzip.decompress(shared("era/instances.nt.gz").read_bytes())
    )
    found = assert_as_local(serve(oxigraph, file), shacl_graph=shared("era/shapes-all.ttl.gz"))
    assert found[1].total() > 100


def test_lubm_with_planted_faults(server, tmp_path):
    (file := tmp_path / "lubm.nt").write_text(lubm.with_faults(shared("lubm/lubm1.nt.gz")))
    ontology = shared("lubm/univ-bench.ttl")
    options = {"shacl_graph": lubm.shapes_for(ontology), "ont_graph": ontology}
    endpoint = serve(server, file)
    assert sum(assert_as_local(endpoint, file, **options)[1].values()) >= 100
    assert endpoint.traffic.rows < 2000


def test_gene_ontology_links(server, tmp_path):
    with gzip.open(shared("go/links.nt.gz"), "rt") as links:
        lines = [line for number, line in enumerate(links) if number % 8 == 0]
    (file := tmp_path / "go.nt").write_text("".join(lines))
    predicates = [line.split()[1] for line in lines]
    is_a = max(set(predicates), key=predicates.count)
    shapes = parse(
        f"ex:S sh:targetObjectsOf {is_a} ; sh:path [ sh:inversePath {is_a} ] ; sh:maxCount 9 ."
    )
    endpoint = serve(server, file)
    assert assert_as_local(endpoint, file, shacl_graph=shapes)[0] is False
    assert endpoint.traffic.rows < len(lines) / 5


def test_requests_do_not_grow_with_the_data_that_conforms(server):
    traffic = []
    for size in (5, 1500):
        good = " ".join(f"ex:n{n} a ex:C ; ex:name '{n}' ." for n in range(size))
        endpoint = serve(server, f"{PREFIXES} ex:bad a ex:C . {good}")
        assert set(validate(endpoint, shacl_graph=parse(NAMED))[1].objects(None, SH.focusNode)) == {
            EX.bad
        }
        traffic.append(endpoint.traffic[:2])
    assert traffic[0] == traffic[1]


def test_more_suspects_than_one_response_holds(virtuoso):
    endpoint = serve(
        virtuoso, PREFIXES + " ".join(f"ex:n{n} a ex:C ." for n in range(ROW_CAP + 30))
    )
    assert len(results(validate(endpoint, shacl_graph=parse(NAMED))[1])) == ROW_CAP + 30


def test_too_many_blank_nodes_for_one_response_is_undecided(virtuoso):
    good = "[] a ex:C ; ex:name 'x' . " * ROW_CAP
    assert validate(serve(virtuoso, PREFIXES + good), shacl_graph=parse(NAMED))[0]
    with pytest.raises(UndecidedError, match="blank nodes"):
        validate(serve(virtuoso, f"{PREFIXES} {good} [] a ex:C ."), shacl_graph=parse(NAMED))


def test_awkward_literals_survive(server):
    data, shapes = parse("ex:b ex:p 'x' ."), parse("ex:S sh:targetSubjectsOf ex:p ; sh:path ex:p .")
    awkward = Literal('a "quote" \\ \\u0041 } # and a\nnew line')
    data.add((EX.a, EX.p, awkward))
    shapes.add((EX.S, SH.hasValue, awkward))
    shapes.add((EX.S, SH.maxLength, Literal(3)))
    report = validate(serve(server, data), shacl_graph=shapes)[1]
    assert set(report.objects(None, SH.value)) == {awkward}
    assert len(results(report)) == 2


@pytest.mark.parametrize(
    "constraint",
    [
        "sh:path ex:unit ; sh:not [ sh:class ex:Unit ]",
        "sh:path ( ex:unit rdfs:label ) ; sh:maxCount 1",
        "sh:path ex:unit ; sh:node [ sh:closed true ; sh:ignoredProperties ( rdfs:label ) ]",
        "sh:sparql [ sh:select 'SELECT $this WHERE { $this a ?c . ?c owl:deprecated true }' ]",
        "sh:path [ sh:oneOrMorePath ex:next ] ; sh:nodeKind sh:IRI",
    ],
)
def test_faults_that_only_the_ontology_or_a_long_path_shows(server, constraint):
    ontology = parse(
        "ex:metre a owl:NamedIndividual, ex:Unit ; rdfs:label 'm' . ex:Old owl:deprecated true ."
    )
    chain = "ex:a ex:next ex:b . ex:b ex:next ex:c . ex:c ex:next ex:d . ex:d ex:next 4 ."
    data = parse(f"ex:a a ex:Old ; ex:unit ex:metre . ex:metre rdfs:label 'metre' . {chain}")
    shapes = parse(f"ex:S sh:targetClass ex:Old ; {constraint} .")
    found = assert_as_local(serve(server, data), data, shacl_graph=shapes, ont_graph=ontology)
    assert found[0] is False


@pytest.mark.parametrize("constraint", ["sh:equals ex:q", "sh:disjoint ex:q"])
def test_literals_that_a_server_takes_for_the_same_or_not(server, constraint):
    pairs = [
        "1 ; ex:q 1.0",
        "1 ; ex:q true",
        "2 ; ex:q '2'^^xsd:int",
        "1.0e0 ; ex:q 1",
        "1 ; ex:q 1",
    ]
    pairs += ["'a' ; ex:q 'a'^^xsd:string", "'a'@en ; ex:q 'a'@de", "'a'@en ; ex:q 'a'@EN"]
    data = " ".join(f"ex:n{n} ex:p {pair} ." for n, pair in enumerate(pairs))
    shapes = parse(f"ex:S sh:targetSubjectsOf ex:p ; sh:path ex:p ; {constraint} .")
    assert assert_as_local(serve(server, PREFIXES + data), shacl_graph=shapes)[0] is False


def test_the_background_is_visible_and_never_a_target(server):
    data = parse("ex:a ex:unit ex:m . ex:b ex:unit ex:odd . ex:own a ex:C .")
    background = parse("ex:m a ex:Unit, ex:C ; ex:unit ex:odd . ex:own ex:note 1 .")
    shapes = parse(
        NAMED + "ex:U sh:targetSubjectsOf ex:unit ; sh:path ex:unit ; sh:class ex:Unit ."
    )
    found = assert_as_local(serve(server, data), data, shacl_graph=shapes, background=background)
    assert {result[0] for result in found[1]} == {(EX.b.n3(),), (EX.own.n3(),)}


def test_a_recursive_shape_fetches_only_what_leads_to_a_fault(server):
    sound = " ".join(f"ex:n{n} ex:p ex:n{(n + 1) % 150} ; ex:name 1 ." for n in range(150))
    faulty = " ".join(f"ex:m{n} ex:p ex:m{n + 1} ; ex:name 1 ." for n in range(8))
    data = parse(f"{sound} {faulty} ex:n0 a ex:C . ex:m0 a ex:C .")
    shapes = parse(NAMED + "ex:S sh:property [ sh:path ex:p ; sh:node ex:S ] .")
    endpoint = serve(server, data)
    assert assert_as_local(endpoint, data, shacl_graph=shapes)[0] is False
    assert endpoint.traffic.rows < 100


FUNCTION = """ex:far a sh:SPARQLFunction ; sh:parameter [ sh:path ex:x ] ;
    sh:ask "ASK { $x ex:p/ex:p [] }" ."""


@pytest.mark.parametrize(
    "shape",
    [
        "sh:path [ sh:inversePath ( ex:p ex:q ) ] ; sh:maxCount 0 ; sh:targetNode 1",
        "sh:in ( ex:a ex:b ) ; sh:target [ sh:select 'SELECT ?this { ex:a ex:p/ex:p ?this }' ]",
        "sh:expression [ ex:far ( sh:this ) ]",
        "sh:sparql [ sh:select 'SELECT $this { FILTER ex:far($this) }' ]",
        "sh:sparql [ sh:select 'SELECT $this { $this ex:p+ ?x }"
        " GROUP BY $this HAVING (COUNT(*) > 1)' ]",
        "sh:sparql [ sh:select 'SELECT $this { ?x ex:q ?n . $this ex:r ?m FILTER (?n < ?m) }' ]",
    ],
)
def test_paths_queries_and_advanced_features(server, shape):
    data = parse("ex:a a ex:C ; ex:p ex:b . ex:b a ex:C ; ex:p ex:c ; ex:r 2 . ex:c ex:q 1 .")
    shapes = parse(f"{FUNCTION} ex:S sh:targetClass ex:C ; {shape} .")
    assert assert_as_local(serve(server, data), data, shacl_graph=shapes, advanced=True)[0] is False


def test_a_link_from_a_node_to_itself(server):
    data = parse("ex:a a ex:A ; ex:p ex:a . ex:b a ex:B ; ex:p ex:a .")
    shapes = parse("ex:S sh:targetClass ex:A, ex:B ; sh:disjoint ex:p .")
    assert len(assert_as_local(serve(server, data), data, shacl_graph=shapes)[1]) == 1


def test_instances_of_a_blank_class(server):
    data = parse("_:c rdfs:subClassOf ex:C . ex:a a _:c . [] a _:c . ex:b a [ a owl:Class ] .")
    assert len(assert_as_local(serve(server, data), data, shacl_graph=parse(NAMED))[1]) == 2


def test_a_refused_screening_query_costs_only_traffic(oxigraph):
    def refuse(request, forward):
        return (
            servers.Response(400, {}, b"too hard")
            if "EXISTS" in request.sparql
            else forward(request)
        )

    graph = oxigraph.load(PREFIXES + "ex:a a ex:C . ex:b a ex:C ; ex:name 'b' .")
    with servers.FaultProxy(oxigraph, refuse) as proxy, pytest.warns(UserWarning, match="too hard"):
        report = validate(proxy.endpoint(graph), shacl_graph=parse(NAMED))[1]
    assert set(report.objects(None, SH.focusNode)) == {EX.a}


def test_what_cannot_run_there_is_refused(oxigraph):
    endpoint = serve(oxigraph, PREFIXES + "ex:a a ex:C .")
    with pytest.raises(SLNError, match="materialise"):
        validate(endpoint, shacl_graph=parse(NAMED), inference="rdfs")
    with pytest.raises(SLNError, match="needs shacl_graph"):
        validate(endpoint)


def test_extraction_follows_the_endpoints_hierarchy(server):
    endpoint = serve(server, PREFIXES + "ex:a a ex:B . ex:B rdfs:subClassOf ex:C .")
    small = extract_shapes(parse(NAMED + "ex:T sh:targetClass ex:D ; sh:in () ."), endpoint)
    assert set(small.subjects(SH.targetClass)) == {EX.S}


def test_the_commands_and_their_queries(server, cli, tmp_path):
    graph = server.load(
        PREFIXES + "ex:a a ex:B . ex:B rdfs:subClassOf ex:C . ex:b a ex:C ; ex:name 1 ."
    )
    (shapes := tmp_path / "s.ttl").write_text(PREFIXES + NAMED)
    flags = "--endpoint", server.url, "--graph", graph, "-s", shapes
    done = cli("validate", *flags, "--emit-sparql", tmp_path / "queries")
    assert done.returncode == 1
    assert "Focus Node: ex:a" in done.stdout
    assert "checked 2 node(s) against 1 of 1 shape(s)" in done.stderr
    (query,) = (tmp_path / "queries").glob("ex-S-*.rq")
    assert server.endpoint(graph).select(query.read_text()) == [(EX.a,)]
    assert "kept 4 of 4 triples" in cli("extract", *flags).stderr


def test_causes_and_a_baseline_at_an_endpoint(server, cli, tmp_path):
    graph = server.load(PREFIXES + "ex:a a ex:C ; ex:home [ ex:zip 'x' ] .")
    (shapes := tmp_path / "s.ttl").write_text(
        f"""{PREFIXES} ex:S sh:targetClass ex:C ; sh:path ex:home ; sh:or (
        [ sh:nodeKind sh:IRI ] [ sh:path ex:zip ; sh:datatype xsd:integer ] ) ."""
    )
    flags = "validate", "--endpoint", server.url, "--graph", graph, "-s", shapes
    assert 'for shape 2: ex:zip "x": Value is not' in cli(*flags, "-f", "table").stdout
    assert cli(*flags, "-o", tmp_path / "old.sarif").returncode == 1
    assert cli(*flags, "--baseline", tmp_path / "old.sarif").returncode == 0


@pytest.mark.parametrize(
    "constraint",
    [
        "sh:maxCount 1",
        "sh:minCount 2",
        "sh:uniqueLang true",
        "sh:equals ex:p",
        "sh:in ( 'a' 1 'a'@en ex:x )",
        "sh:not [ sh:datatype xsd:integer ; sh:minInclusive 2 ]",
        "sh:or ( [ sh:nodeKind sh:IRI ] [ sh:pattern '^[a-z]$' ; sh:maxLength 1 ] )",
    ],
)
def test_the_queries_return_just_the_failing_nodes_of_ordinary_data(server, constraint):
    values = "ex:x", "ex:x, ex:y", "1", "1, 2", "'a'", "'a', 'bb'", "'a'@en", "'a'@en, 'b'@en"
    data = parse(" ".join(f"ex:n{n} ex:p {value} ." for n, value in enumerate(values)))
    shapes = parse(f"ex:S sh:targetSubjectsOf ex:p ; sh:path ex:p ; {constraint} .")
    endpoint = serve(server, data)
    queries = screening_queries(Inputs(Graph(), shapes), endpoint).values()
    found = {node for query in queries for (node,) in endpoint.select(query)}
    assert found == set(validate(data, shacl_graph=shapes)[1].objects(None, SH.focusNode))


def test_a_mistyped_graph_does_not_conform_in_silence(oxigraph):
    with pytest.warns(UserWarning, match="no triples in <urn:test:typo>"):
        assert validate(oxigraph.endpoint("urn:test:typo"), shacl_graph=parse(NAMED))[0]
