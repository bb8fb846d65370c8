"""`validate` as a drop-in: its arguments, results and exceptions."""

import gzip
import pickle

import pyshacl
import pytest
from pyshacl.errors import ReportableRuntimeError, ShapeLoadError, ValidationFailure
from rdflib import RDF, SH, Dataset, Graph
from rdflib.compare import isomorphic
from rdflib.graph import ReadOnlyGraphAggregate

from sln_rdf import IgnoredInputWarning, validate
from sln_rdf.errors import SLNError
from sln_rdf.terms import view_of
from tests.support import EX, PREFIXES, turtle
from tests.validation.oracle import expected, or_error, outcome, parse

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")

SHAPES = "ex:S sh:targetClass ex:Person ; sh:property [ sh:path ex:name ; sh:minCount 1 ] ."
DATA = 'ex:ann a ex:Student . ex:bob a ex:Person . ex:cy a ex:Person ; ex:name "Cy" .'
ONTOLOGY = "ex:Student rdfs:subClassOf ex:Person ."
RULE = """ex:R sh:targetSubjectsOf ex:name ; sh:rule [ a sh:TripleRule ;
    sh:subject sh:this ; sh:predicate rdf:type ; sh:object ex:Named ] ."""


def focus_nodes(report):
    return set(report.objects(None, SH.focusNode))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"abort_on_first": True},
        {"focus_nodes": [EX.ann]},
        {"use_shapes": [EX.S]},
        {"meta_shacl": True},
        {"inference": "both"},
        {"max_validation_depth": 2},
        {"advanced": True, "inference": "rdfs"},
    ],
    ids=str,
)
def test_options_give_pyshacls_result_and_change_no_graph(options):
    graphs = data, shapes, ontology = parse(DATA), parse(SHAPES + RULE), parse(ONTOLOGY)
    before = [(set(graph), set(graph.namespaces())) for graph in graphs]
    options = {**options, "shacl_graph": shapes, "ont_graph": ontology}
    assert outcome(validate, data, **options) == expected(data, **options)
    assert [(set(graph), set(graph.namespaces())) for graph in graphs] == before


@pytest.mark.parametrize("options", [{"inference": "nonsense"}, {"max_validation_depth": 1}])
def test_options_raise_pyshacls_error(options):
    for function in (validate, pyshacl.validate):
        with pytest.raises(ReportableRuntimeError):
            function(parse(DATA), shacl_graph=parse(SHAPES), **options)


def test_the_text_is_pyshacls_from_files_texts_and_streams(tmp_path):
    for name, text in (("data", DATA), ("shapes", SHAPES), ("onto", ONTOLOGY)):
        (tmp_path / f"{name}.ttl").write_text(PREFIXES + text)
    data, shapes, onto = (str(tmp_path / f"{name}.ttl") for name in ("data", "shapes", "onto"))
    text = pyshacl.validate(data, shacl_graph=shapes, ont_graph=onto)[2]
    (packed := tmp_path / "shapes.ttl.gz").write_bytes(gzip.compress((PREFIXES + SHAPES).encode()))
    with (tmp_path / "data.ttl").open("rb") as stream:
        for source in (data, tmp_path / "data.ttl", [data, onto], PREFIXES + DATA, stream):
            assert validate(source, shacl_graph=packed, ont_graph=onto)[2] == text
    each = validate([data, onto], shacl_graph=shapes, multi_data_graphs_mode="validate_each")
    assert [result[0] for result in each.values()] == [False, True]
    report = validate(data, shacl_graph=shapes, serialize_report_graph="nt")[1]
    assert focus_nodes(Graph().parse(data=report, format="nt")) == {EX.bob}


@pytest.mark.parametrize("value", ["01", '"01"^^xsd:integer', "1.0e0", "+1.50", '"1"^^xsd:boolean'])
def test_a_literal_is_the_same_in_the_shapes_and_in_the_data(tmp_path, value):
    file = tmp_path / "both.ttl"
    shape = f"ex:S sh:targetNode ex:a ; sh:path ex:p ; sh:hasValue {value} ."
    file.write_text(f"{PREFIXES} {shape} ex:a ex:p {value} .")
    assert validate(file, shacl_graph=file, ont_graph=file)[0]


def test_a_file_may_state_its_base_in_a_comment_and_be_named_by_its_address(tmp_path):
    (file := tmp_path / "d.ttl").write_text(f"# baseURI: {EX}\n{PREFIXES} <bob> a ex:Person .")
    assert focus_nodes(validate(file.as_uri(), shacl_graph=PREFIXES + SHAPES)[1]) == {EX.bob}


@pytest.mark.parametrize(
    "format", ["text/turtle", "application/rdf+xml", "application/ld+json", "application/n-triples"]
)
def test_a_format_may_be_a_media_type(format):
    data, shapes = (parse(text).serialize(format=format) for text in (DATA, SHAPES))
    formats = {"data_graph_format": format, "shacl_graph_format": format}
    assert focus_nodes(validate(data, shacl_graph=shapes, **formats)[1]) == {EX.bob}


@pytest.mark.parametrize("format", ["turtle", "xml", "json-ld", "nt"])
def test_results_that_share_a_path_survive_rdflibs_serialisers(format):
    shapes = parse("ex:S sh:targetClass ex:Person ; sh:path ( ex:p ex:q ) ; sh:minCount 1 .")
    text = validate(parse(DATA), shacl_graph=shapes)[1].serialize(format=format)
    report = Graph().parse(data=text, format=format)
    paths = [report.value(result, SH.resultPath) for result in report.objects(None, SH.result)]
    assert [list(report.items(path)) for path in paths] == [[EX.p, EX.q]] * 2


def test_imports_are_followed_from_files_and_from_graphs(tmp_path):
    (other := tmp_path / "other.ttl").write_text(PREFIXES + SHAPES)
    (file := tmp_path / "s.ttl").write_text(f"{PREFIXES} ex:o owl:imports <{other.as_uri()}> .")
    for shapes in (file, Graph().parse(file)):
        report = validate(parse(DATA), shacl_graph=shapes, do_owl_imports=True)[1]
        assert focus_nodes(report) == {EX.bob}
        with pytest.warns(IgnoredInputWarning, match="owl:imports"):
            assert validate(parse(DATA), shacl_graph=shapes)[0]


def test_the_report_is_an_ordinary_graph():
    report = validate(parse(DATA), shacl_graph=parse(SHAPES))[1]
    theirs = pyshacl.validate(parse(DATA), shacl_graph=parse(SHAPES))[1]
    assert type(report) is Graph
    for twin in (
        report,
        pickle.loads(pickle.dumps(report)),
        Graph().parse(data=report.serialize()),
    ):
        assert isomorphic(twin, theirs)
    assert [row.n for row in report.query("SELECT ?n { ?r sh:focusNode ?n }")] == [EX.bob]
    assert not focus_nodes(report.remove((None, SH.focusNode, None)))


def test_focus_nodes_and_shapes_may_be_named_with_prefixes():
    options = {"shacl_graph": parse(SHAPES), "focus_nodes": ["ex:ann"], "use_shapes": ["ex:S"]}
    assert outcome(validate, parse(DATA), **options) == expected(parse(DATA), **options)
    assert focus_nodes(validate(parse(DATA), **options)[1]) == {EX.ann}
    with pytest.raises(ShapeLoadError, match="ex:T: it is not in the shapes graph"):
        validate(parse(DATA), shacl_graph=parse(SHAPES), use_shapes=["ex:T"])


def test_the_ontology_gives_its_axioms_and_named_individuals_alone():
    ontology = parse(
        """ex:C a owl:Class ; ex:note 1 ; rdfs:subClassOf [ ex:on ( [ ex:x 1 ] ) ] . ex:i a ex:C .
        ex:j a owl:NamedIndividual ; ex:p ex:k . ex:k ex:q 2 . ex:l ex:r ex:j ; ex:s 3 ."""
    )
    ours, theirs = parse(DATA), parse(DATA)
    validate(ours, shacl_graph=parse(SHAPES), ont_graph=ontology, inplace=True)
    pyshacl.validate(theirs, shacl_graph=parse(SHAPES), ont_graph=ontology, inplace=True)
    assert isomorphic(ours, theirs)
    assert (EX.k, EX.q, None) in ours and (EX.i, None, None) not in ours


def test_the_background_is_visible_and_never_a_target():
    data = parse("ex:a a ex:Reading ; ex:unit ex:metre, ex:foot . ex:own a ex:Unit .")
    background = parse(
        """ex:metre a ex:Length . ex:Length rdfs:subClassOf ex:Unit . ex:own ex:note 1 .
        ex:sample a ex:Reading ; ex:unit ex:odd ."""
    )
    shapes = parse(
        """ex:R sh:targetClass ex:Reading ; sh:property [ sh:path ex:unit ; sh:class ex:Unit ] .
        ex:U sh:targetClass ex:Unit ; sh:targetObjectsOf ex:unit ; sh:in () ."""
    )
    for inference in (None, "rdfs"):
        report = validate(data, shacl_graph=shapes, background=background, inference=inference)[1]
        assert focus_nodes(report) == {EX.a, EX.own, EX.foot}
        assert set(report.objects(None, SH.value)) == {EX.own, EX.foot}


def test_a_stores_dictionary_gains_nothing_from_the_ontology_or_the_rules():
    data = turtle(DATA)
    size = len(view_of(data).terms)
    validate(data, shacl_graph=parse(SHAPES + RULE), ont_graph=parse(ONTOLOGY), advanced=True)
    assert len(view_of(data).terms) == size


def test_an_unknown_engine_is_refused():
    with pytest.raises(SLNError, match="native or pyshacl"):
        validate(parse(DATA), engine="jena")


def test_unreadable_files_raise_what_pyshacl_raises(tmp_path):
    (tmp_path / "bad.ttl").write_text("@prefix ex: <x:> . ex:a ex:b")
    for name in ("bad.ttl", "absent.ttl"):
        theirs = or_error(expected, str(tmp_path / name), errors=Exception)
        assert theirs[0] == "raised"
        assert or_error(validate, str(tmp_path / name), errors=Exception) == theirs


def test_shapes_may_be_in_the_data():
    assert focus_nodes(validate(parse(DATA + SHAPES))[1]) == {EX.bob}


def test_without_shapes_the_schema_gives_them():
    report = validate(parse("ex:a ex:p ex:b ."), ont_graph=parse("ex:p rdfs:domain ex:C ."))[1]
    assert set(report.objects(None, SH.sourceShape)) == {EX["p-domain"]}


def test_inplace_adds_what_pyshacl_adds():
    ours, theirs = parse(DATA), parse(DATA)
    options = {"advanced": True, "inplace": True}
    validate(ours, shacl_graph=parse(SHAPES + RULE), ont_graph=parse(ONTOLOGY), **options)
    pyshacl.validate(theirs, shacl_graph=parse(SHAPES + RULE), ont_graph=parse(ONTOLOGY), **options)
    assert set(ours) == set(theirs)
    assert (EX.cy, RDF.type, EX.Named) in ours


def test_on_our_store_it_sees_derived_triples():
    data = turtle("ex:knows a owl:SymmetricProperty . ex:a ex:knows ex:b .")
    shapes = parse("ex:S sh:targetSubjectsOf ex:knows ; sh:in ( ex:a ) .")
    assert focus_nodes(validate(data, shacl_graph=shapes)[1]) == {EX.b}


@pytest.mark.parametrize("store", ["default", "SLN"])
def test_a_dataset_is_the_union_of_its_graphs(store):
    data = Dataset(store)
    data.graph(EX.one).add((EX.a, RDF.type, EX.Person))
    data.graph(EX.one).add((EX.b, RDF.type, EX.Person))
    data.graph(EX.two).add((EX.a, EX.name, EX.x))
    assert focus_nodes(validate(data, shacl_graph=parse(SHAPES))[1]) == {EX.b}
    query = f"SELECT $this WHERE {{ GRAPH <{EX.two}> {{ $this ?p ?o }} }}"
    by_graph = parse(f'ex:S sh:targetClass ex:Person ; sh:sparql [ sh:select "{query}" ] .')
    assert focus_nodes(validate(data, shacl_graph=by_graph)[1]) == {EX.a}
    assert not data.default_union


ILL_FORMED = [
    "ex:S a sh:NodeShape ; sh:path ex:p .",
    "ex:S a sh:PropertyShape .",
    "ex:S sh:targetClass ex:Person ; sh:minCount 0 .",
    "ex:S sh:targetClass ex:Person ; sh:path ex:p ; sh:maxCount 'many' .",
    "ex:S sh:targetClass ex:Person ; sh:path ex:p ; sh:pattern '(' .",
    "ex:S sh:targetClass ex:Person ; sh:path ex:p ; sh:minInclusive ex:x .",
    "ex:S sh:targetClass ex:Person ; sh:path ex:p ; sh:languageIn ( 1 ) .",
    "ex:S sh:targetClass ex:Person ; sh:path ( ex:p ) ; sh:minCount 0 .",
    "ex:S sh:targetClass ex:Person ; sh:path 'p' .",
    "ex:S sh:targetClass ex:Person ; sh:property ex:nothing .",
    "ex:S sh:targetClass ex:Person ; sh:or ( [ ] [ sh:datatype xsd:int, xsd:long ] ) .",
    "ex:S sh:targetClass ex:Person ; sh:sparql [ sh:select 'SELECT $this WHERE { nonsense' ] .",
    "ex:S sh:targetClass ex:Person . ex:C a sh:ConstraintComponent .",
    "ex:S sh:targetClass ex:Person ; sh:rule [ a sh:TripleRule ] .",
]


@pytest.mark.parametrize("shapes", ILL_FORMED)
def test_ill_formed_shapes_raise_pyshacls_errors(shapes):
    with pytest.raises(Exception) as theirs:
        pyshacl.validate(parse(DATA), shacl_graph=parse(shapes), advanced=True)
    # For some faults pySHACL lets out whatever its own code happens to raise.
    kind = (
        theirs.type if issubclass(theirs.type, ReportableRuntimeError) else ReportableRuntimeError
    )
    with pytest.raises(kind, match="the shape ex:"):
        validate(parse(DATA), shacl_graph=parse(shapes), advanced=True)


def test_a_validation_failure_takes_the_place_of_the_report():
    query = "SELECT $this WHERE { $this ?p ?o MINUS { $this a ?c } }"
    shapes = parse(f'ex:S sh:targetClass ex:Person ; sh:sparql [ sh:select "{query}" ] .')
    conforms, failure, _ = validate(parse(DATA), shacl_graph=shapes)
    assert not conforms
    assert isinstance(failure, ValidationFailure)


def test_meta_shacl_refuses_bad_shapes():
    with pytest.raises(ReportableRuntimeError, match="MetaSHACL"):
        validate(parse(DATA), shacl_graph=parse("ex:S sh:nodeKind ex:odd ."), meta_shacl=True)


def test_functions_expressions_and_sparql_targets():
    shapes = parse(
        """
        ex:double a sh:SPARQLFunction ; sh:parameter [ sh:path ex:n ] ; sh:returnType xsd:integer ;
            sh:select "SELECT ($n + $n AS ?r) WHERE { }" .
        ex:R a sh:NodeShape ; sh:target [ sh:select "SELECT ?this WHERE { ?this ex:age ?a }" ] ;
            sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate ex:twice ;
                      sh:object [ ex:double ( [ sh:path ex:age ] ) ] ] ;
            sh:property [ sh:path ex:twice ; sh:maxInclusive 10 ] ;
            sh:expression [ sh:path ex:ok ] ."""
    )
    data = parse("ex:a ex:age 3 ; ex:ok true . ex:b ex:age 9 ; ex:ok true . ex:c ex:age 1 .")
    ours = outcome(validate, data, shacl_graph=shapes, advanced=True)
    assert ours == expected(data, shacl_graph=shapes, advanced=True)
    assert len(ours[1]) == 2


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("options", [{}, {"focus_nodes": [EX.a]}])
def test_an_aggregate_is_read_through_its_graphs(options):
    parts = [parse("ex:a a ex:C ; ex:p 1 ."), parse("ex:a ex:p 1, 2 .")]
    shapes = parse("ex:S sh:targetClass ex:C ; sh:path ex:p ; sh:maxCount 1 .")
    theirs = expected(ReadOnlyGraphAggregate(parts), shacl_graph=shapes, **options)
    assert theirs[0] is False
    assert outcome(validate, ReadOnlyGraphAggregate(parts), shacl_graph=shapes, **options) == theirs


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("data.ttl", "<urn:a> <urn:p> <urn:b> {| <urn:q> 1 |} ."),
        ("data.nt", "<urn:a> <urn:p> <<( <urn:a> <urn:p> <urn:b> )>> ."),
    ],
)
def test_rdf_12_is_refused_as_such(tmp_path, name, text):
    (file := tmp_path / name).write_text(f"\n{text}\n")
    with pytest.raises(SLNError, match=rf"{name}, line 2: .* is RDF 1\.2"):
        validate(file, shacl_graph=parse(SHAPES))
