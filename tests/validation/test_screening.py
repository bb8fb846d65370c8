"""The screen must never clear a node that pySHACL would report."""

import numpy as np
import pytest
from pyshacl.constraints import ALL_CONSTRAINT_COMPONENTS
from rdflib import RDF, SH, XSD, Graph, Literal

from sln_rdf import SLNStore, validate
from sln_rdf.validation.run import Options, Run
from sln_rdf.validation.screening import DOUBT, FAIL, PASS
from tests.support import EX
from tests.validation.generate import EX as PREFIX
from tests.validation.generate import PATTERNS, Generator
from tests.validation.oracle import FIELDS, expected, outcome, parse, results, w3c_cases

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")

SEEDS = range(50)
PATH_KINDS = "inverse", "alternative", "zeroOrMore", "oneOrMore", "zeroOrOne"


@pytest.mark.parametrize("seed", SEEDS)
def test_random_core_shapes_give_pyshacls_report(seed):
    data, options = Generator(seed).case()
    options |= [{}, {}, {"allow_warnings": True}, {"allow_infos": True}][seed % 4]
    assert outcome(validate, data, **options) == expected(data, **options)


def test_the_random_shapes_use_every_core_component_and_path():
    used = {p for seed in SEEDS for p in Generator(seed).case()[1]["shacl_graph"].predicates()}
    core = {p for c in ALL_CONSTRAINT_COMPONENTS for p in c.constraint_parameters()} - {SH.sparql}
    paths = {SH[f"{n}Path"] for n in PATH_KINDS}
    assert core | paths <= used


@pytest.mark.parametrize("seed", range(12))
def test_random_sparql_constraints_give_pyshacls_report(seed):
    data, options = Generator(seed, sparql=True).case()
    assert outcome(validate, data, **options) == expected(data, **options)


@pytest.mark.parametrize("seed", range(100, 140))
def test_each_verdict_is_pyshacls_own(seed):
    """On every shape, nested ones too, and every node: a wrong FAIL is a miss under sh:not."""
    data, options = Generator(seed, sparql=seed % 4 == 0, blanks=False).case()
    run = Run(data, options["shacl_graph"], None, Options())
    nodes = np.unique(run.data.numbers(data.all_nodes()))
    with run.prepared() as graph:
        for shape in sorted(run.judge.shapes.shapes, key=lambda s: str(s.node)[-3:])[:6]:
            verdicts = run.screen.run(run.judge.translator.translate(shape), nodes)
            for node, verdict in zip(run.data.terms.decode(nodes), verdicts, strict=True):
                if verdict != DOUBT:
                    found = shape.validate(run.judge.executor, graph, focus=[node])[1]
                    assert verdict == (FAIL if found else PASS), (shape, node)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_sparql_constraint_clears_just_the_nodes_without_a_solution(pattern):
    generator = Generator(PATTERNS.index(pattern), blanks=False, odd=False)
    generator.literals = ["1", "2", '"a"']
    data = parse(generator.data() + generator.data())
    query = f"{PREFIX} SELECT $this WHERE {{ {pattern} }}"
    shapes = parse(f'ex:S sh:targetSubjectsOf ex:p, ex:q ; sh:sparql [ sh:select "{query}" ] .')
    run = Run(data, shapes, None, Options())
    failing = set(run.outcome()[1].objects(None, SH.focusNode))
    targets = {*data.subjects(EX.p), *data.subjects(EX.q)}
    assert failing == {n for n in targets if data.query(query, initBindings={"this": n}).bindings}
    left_to_pyshacl = "{ SELECT" in pattern or "|| NOT" in pattern
    assert run.judged == (targets if left_to_pyshacl else failing)


@pytest.mark.parametrize("part", ["core", "sparql"])
def test_every_w3c_case_that_pyshacl_passes(part):
    fields = (SH.focusNode, SH.sourceConstraintComponent, SH.resultSeverity)
    matched = 0
    for name, data, shapes in w3c_cases(part):
        # rdflib turns this case's "none"^^xsd:boolean into "false"; we report it as written.
        compared = fields if name == "property/or-datatypes-001" else FIELDS
        ours = outcome(validate, data, compared, shacl_graph=shapes)
        if name == "complex/shacl-shacl":  # it conforms, which takes pySHACL seconds to say
            assert ours == (True, {})
        else:
            assert ours == expected(data, compared, shacl_graph=shapes), name
        matched += 1
    assert matched == {"core": 98, "sparql": 23}[part]


CASES = {
    "an inverted sequence, which pySHACL does not reverse": (
        "ex:S sh:targetNode ex:c ; sh:path [ sh:inversePath ( ex:p ex:q ) ] ; sh:minCount 1 .",
        "ex:a ex:p ex:b . ex:b ex:q ex:c .",
    ),
    "recursion that pySHACL backs out of, under a negation": (
        """ex:S sh:targetNode ex:a ; sh:not ex:T .
        ex:T sh:property [ sh:path ex:p ; sh:node ex:T ; sh:nodeKind sh:IRI ] .""",
        "ex:a ex:p ex:b . ex:b ex:p ex:c . ex:c ex:p ex:d . ex:d ex:p ex:e . ex:e ex:p 1 .",
    ),
    "recursion that passes the depth limit in a branch that is not needed": (
        """ex:S sh:targetNode ex:a ;
        sh:or ( [ sh:nodeKind sh:IRI ] [ sh:path ex:p ; sh:and ( ex:S ) ] ) .""",
        "ex:a ex:p ex:a .",
    ),
    "a blank node under sh:lessThan": (
        "ex:S sh:targetNode ex:a ; sh:path ex:p ; sh:lessThan ex:q .",
        "ex:a ex:p [] .",
    ),
    "a falsy literal at the end of a repetition, which rdflib takes for a wildcard": (
        f"""ex:S sh:targetSubjectsOf ex:p ;
        sh:sparql [ sh:select "{PREFIX} SELECT $this WHERE {{ $this ex:p+ 0 }}" ] .""",
        "ex:a ex:p ex:b .",
    ),
    "a string that rdflib finds greater than a number, where SPARQL has an error": (
        f"""ex:S sh:targetSubjectsOf ex:p ; sh:sparql [ sh:select
        "{PREFIX} SELECT $this WHERE {{ $this ex:p ?x FILTER (?x > 5) }}" ] .""",
        'ex:a ex:p "x" .',
    ),
    "a literal with a type, after inference": (
        "ex:S sh:targetObjectsOf ex:p ; sh:class ex:C .",
        "ex:a ex:p 1 . 1 a ex:C .",
    ),
    "one language in two spellings": (
        "ex:S sh:targetNode ex:a ; sh:path ex:p ; sh:uniqueLang true .",
        'ex:a ex:p "a"@en-US, "b"@en-us .',
    ),
    "equal literals whose tags a query can tell apart": (
        f"""ex:S sh:targetSubjectsOf ex:p ; sh:sparql [ sh:select
        "{PREFIX} SELECT $this WHERE {{ $this ex:p ?x FILTER (lang(?x) != 'en') }}" ] .""",
        'ex:a ex:p "a"@en . ex:b ex:p "a"@EN .',
    ),
    "a blank focus node in a cycle": (
        "ex:S sh:targetSubjectsOf ex:p ; sh:nodeKind sh:IRI ; sh:message 'no' .",
        "_:a ex:p _:a .",
    ),
}


@pytest.mark.parametrize(("shapes", "data"), CASES.values(), ids=CASES)
def test_quirks(shapes, data):
    shapes, data = parse(shapes), parse(data)
    theirs = expected(data, shacl_graph=shapes)
    assert outcome(validate, data, shacl_graph=shapes) == theirs
    assert theirs[0] is not True


def test_equal_literals_that_rdflib_values_differently():
    data = parse('ex:a ex:p false . ex:b ex:p "yes"^^xsd:boolean . ex:c ex:p false .')
    data.add((EX.d, EX.q, Literal("1", datatype=XSD.decimal)))
    data.add((EX.e, EX.q, Literal(1, datatype=XSD.decimal)))
    shapes = parse(
        """ex:S sh:targetSubjectsOf ex:p ; sh:path ex:p ; sh:datatype xsd:boolean .
        ex:T sh:targetSubjectsOf ex:q ; sh:path ex:q ; sh:datatype xsd:decimal ."""
    )
    report = validate(data, shacl_graph=shapes)[1]
    assert set(report.objects(None, SH.focusNode)) == {EX.b, EX.e}


def test_pyshacl_sees_only_the_failing_nodes():
    data = Graph(SLNStore())
    data += [(EX[f"n{n}"], RDF.type, EX.C) for n in range(2000)]
    data += [(EX[f"n{n}"], EX.age, Literal(n - 3)) for n in range(2000)]
    shapes = parse(
        "ex:S sh:targetClass ex:C ; sh:property [ sh:path ex:age ; sh:minInclusive 0 ] ."
    )
    run = Run(data, shapes, None, Options())
    assert sum(results(run.outcome()[1]).values()) == 3
    assert run.judged == {EX.n0, EX.n1, EX.n2}
