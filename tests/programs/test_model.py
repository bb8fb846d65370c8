from random import Random

import pytest
from rdflib import URIRef

from sln_rdf.errors import InputError, LimitError, SLNError
from sln_rdf.programs import (
    CONTENT,
    Clause,
    Limits,
    Program,
    Term,
    TermError,
    Variable,
    least_model,
    match,
    parse_term,
    read_program,
    read_query,
)
from sln_rdf.programs.matching import Matcher
from sln_rdf.programs.replacing import Replacement
from sln_rdf.programs.terms import subterms, variables
from tests.programs.oracle import element, enclose, generalise, ground_term, naive_steps
from tests.support import EXAMPLES

EXAMPLE = EXAMPLES / "discovery"
PROGRAM = read_program(EXAMPLE / "program.xml")


def rule(head, *body, name="r"):
    return Clause(element(head), tuple(map(element, body)), name=name)


def model_of(clauses, facts, **limits):
    return least_model(Program(clauses), map(element, facts), limits=Limits(**limits))


def resource2(creator):
    text = f"""<rdf:RDF><rdf:Description rdf:about="http://www.example.com/resource2/">
        <dc:title>Searching on the Web</dc:title><dc:creator>{creator}</dc:creator>
        <dc:subject>Internet</dc:subject><dc:subject>WWW</dc:subject>
        <dc:subject>Resource Discovery</dc:subject></rdf:Description></rdf:RDF>"""
    return parse_term(text, prefixes=PROGRAM.prefixes)


def john_at(affiliation):
    return f"""<rdf:Description><bib:name>John Smith</bib:name><bib:email>john@ait.ac.th</bib:email>
        <bib:affiliation>{affiliation}</bib:affiliation></rdf:Description>"""


A2 = resource2("John Smith")
A2_1 = resource2(john_at("Asian Institute of Technology"))
A2_2 = resource2(john_at("AIT"))


def test_the_papers_steps():
    a1 = PROGRAM.clauses[0].head
    assert least_model(PROGRAM).steps == ((a1, A2), (A2_1,), (A2_2,))


def test_the_papers_query_returns_resource2_alone():
    query = read_query(EXAMPLE / "query.xml")
    (answer,) = least_model(PROGRAM).query(query)
    assert answer.resource == URIRef("http://www.example.com/resource2/")
    assert answer.specialisation.apply(query) == answer.element == A2_2
    assert answer.bindings.keys() == {"PVAR:C", "PVAR:D"}


def test_an_element_explains_itself():
    model = least_model(PROGRAM)
    last = model.explain(A2_2)
    (middle,) = last.premises
    (first,) = middle.premises
    chain = [(d.element, d.step, d.clause.name) for d in (first, middle, last)]
    assert chain == [(A2, 1, "c2"), (A2_1, 2, "c3"), (A2_2, 3, "c4")]
    assert "#3 by clause c4" in str(last)
    assert "Scott Ring" not in str(last)
    assert model.explain(resource2("Nobody")) is None


def test_the_model_answers_sparql():
    rows = (
        least_model(PROGRAM).to_graph().query('SELECT ?r { ?r dc:creator/bib:affiliation "AIT" }')
    )
    assert [str(row.r) for row in rows] == ["http://www.example.com/resource2/"]


def random_clause(rng, facts):
    body = [generalise(rng, rng.choice(facts)) for _ in range(rng.choice([1, 1, 2, 2, 3]))]
    for _ in range(50):
        head = generalise(rng, rng.choice([*facts, ground_term(rng, 2)]))
        if not head.ground and set(variables(head)) <= set(variables(enclose(*body))):
            break
    else:
        head = ground_term(rng, 2)
    # The oracle matches atoms apart, which is right if a T-variable is empty in all or in none.
    uses = [use for atom in [head, *body] for use in subterms(atom)]
    forms = {(use.tag, use.atomic) for use in uses if isinstance(use.tag, Variable)}
    if len(forms) > len(dict(forms)):
        return random_clause(rng, facts)
    return Clause(enclose(head), tuple(map(enclose, body)))


def test_the_fixpoint_equals_naive_iteration_and_explains_itself():
    lengths = []
    for seed in range(150):
        rng = Random(seed)
        terms = [ground_term(rng, 2) for _ in range(4)]
        clauses = [random_clause(rng, terms) for _ in range(3)]
        facts = [enclose(ground) for ground in terms]
        expected = naive_steps(clauses, facts, most=25)
        if expected is None:
            continue
        model = least_model(Program(clauses), facts)
        assert [set(step) for step in model.steps] == expected, seed
        lengths.append(len(expected))
        for derivation in map(model.explain, set(model) - set(facts)):
            clause, apply = derivation.clause, derivation.specialisation.apply
            assert apply(clause.head) == derivation.element
            assert list(map(apply, clause.body)) == [p.element for p in derivation.premises]
            assert max(premise.step for premise in derivation.premises) == derivation.step - 1
        query = clauses[0].body[0]
        answers = {(answer.element, answer.specialisation) for answer in model.query(query)}
        assert answers == {(found, one) for found in model for one in match(query, found)}
    assert sum(length >= 3 for length in lengths) > 20


def links(count):
    return [f'<link from="{n}" to="{n + 1}"/>' for n in range(count)]


def test_a_body_joins_records():
    link = '<link from="CVAR:{}" to="CVAR:{}"/>'.format
    model = model_of([rule(link("X", "Z"), link("X", "Y"), link("Y", "Z"))], links(16))
    assert len(model) == 16 * 17 // 2
    assert len(model.steps) == 5


def test_a_body_can_have_hundreds_of_atoms():
    body = [f'<link from="CVAR:N{n}" to="CVAR:N{n + 1}"/>' for n in range(300)]
    body[0] = body[0].replace("CVAR:N0", "0")
    assert element("<end>300</end>") in model_of([rule("<end>CVAR:N300</end>", *body)], links(300))


def test_an_empty_t_variable_in_the_head_removes_a_part():
    clause = rule("<TVAR:A/>", "<TVAR:A><email>CVAR:E</email></TVAR:A>")
    model = model_of([clause], ["<r><by><name>x</name><email>y</email></by></r>"])
    assert model.steps[1:] == ((element("<r><by><name>x</name></by></r>"),),)


def test_a_head_that_would_be_no_term_is_no_instance():
    clause = rule('<t a="1" PVAR:P=""/>', '<s PVAR:P=""/>')
    model = model_of([clause], ['<s a="2"/>', '<s b="2"/>'])
    assert model.steps[1:] == ((element('<t a="1" b="2"/>'),),)


def test_a_clause_is_tried_only_where_it_can_match(monkeypatch):
    tried = []
    matches = Matcher.matches
    monkeypatch.setattr(Matcher, "matches", lambda *args: tried.append(args[2]) or matches(*args))
    heads = Replacement.heads
    monkeypatch.setattr(Replacement, "heads", lambda *args: tried.append(args[1]) or heads(*args))
    join = rule(
        "<two>CVAR:Y</two>", '<link from="7" to="CVAR:X"/>', '<link from="CVAR:X" to="CVAR:Y"/>'
    )
    model = model_of([*PROGRAM.clauses, join], links(100))
    assert element("<two>9</two>") in model
    assert set(tried) == {A2, A2_1, *map(element, links(9)[7:])}
    assert len(tried) == 4


def test_an_unbound_head_variable_is_refused():
    with pytest.raises(InputError, match="clause r has CVAR:Y, which its body does not bind"):
        rule("<t>CVAR:Y</t>", "<t>CVAR:X</t>")


@pytest.mark.parametrize("fact", [element("<t>CVAR:X</t>"), Term("t")])
def test_facts_are_ground_elements(fact):
    with pytest.raises(TermError):
        least_model(PROGRAM, [fact])


DEEPER = rule("<s><TVAR:X/></s>", "<TVAR:X/>", name="runaway")
DOUBLE = rule("<s><a><TVAR:X/></a><b><TVAR:X/></b></s>", "<TVAR:X/>", name="runaway")
PAIRS = rule("<s><TVAR:X/><TVAR:Y/></s>", "<TVAR:X/>", "<TVAR:Y/>", name="runaway")
SPLIT = rule('<s PVAR:P=""/>', '<s PVAR:P="" PVAR:Q=""/>', name="runaway")
WIDE = "<s>" + "".join(f"<p{n}/>" for n in range(50)) + "</s>"


@pytest.mark.parametrize(
    ("clause", "fact", "limit"),
    [
        (DEEPER, "<z/>", "depth"),
        (DOUBLE, "<z/>", "size"),
        (PAIRS, "<z/>", "work"),
        (SPLIT, WIDE, "work"),
    ],
)
def test_a_runaway_meets_a_limit_that_names_the_clause(clause, fact, limit):
    with pytest.raises(LimitError, match=f"^clause runaway .* limit on {limit}"):
        model_of([clause], [fact], work=500_000)


@pytest.mark.parametrize("clause", [DEEPER, DOUBLE, PAIRS])
def test_a_runaway_is_named_when_another_clause_meets_the_limit(clause):
    with pytest.raises(LimitError, match="clause runaway"):
        model_of([*PROGRAM.clauses, clause], [], work=200_000)


def test_a_runaway_in_many_records_is_found_on_a_few(monkeypatch):
    tried = []
    matches = Matcher.matches
    monkeypatch.setattr(Matcher, "matches", lambda *args: tried.append(1) or matches(*args))
    with pytest.raises(LimitError, match="limit on depth"):
        model_of([DEEPER], links(1000))
    assert len(tried) < 1100


def test_the_limit_on_steps_is_exact():
    clause = rule("<at>CVAR:Y</at>", "<at>CVAR:X</at>", '<link from="CVAR:X" to="CVAR:Y"/>')
    facts = ["<at>0</at>", *links(9)]
    assert len(model_of([clause], facts, steps=10).steps) == 10
    with pytest.raises(LimitError, match="limit on steps of 9"):
        model_of([clause], facts, steps=9)


def test_the_greatest_depth_fits_in_pythons_stack():
    deep = Term("s", [(CONTENT, "x")])
    pattern = Term("s", [(CONTENT, Variable("CVAR:X"))])
    for n in range(126):
        deep = Term("s", [(CONTENT, deep)])
        pattern = Term("s", [(CONTENT, pattern)], [Variable(f"PVAR:P{n}")])
    copy = Clause(enclose(pattern, Term("seen")), (enclose(pattern),))
    model = least_model(Program([copy]), [enclose(deep)], limits=Limits(depth=128))
    assert "<seen/>" in str(model.explain(enclose(deep, Term("seen"))))
    with pytest.raises(SLNError, match="at most 128"):
        Limits(depth=129)


def test_a_query_that_explodes_is_stopped():
    with pytest.raises(LimitError, match="the query"):
        model_of([], [WIDE], work=10_000).query(SPLIT.body[0])


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: least_model(EXAMPLE / "program.xml"), "call read_program"),
        (lambda: least_model(PROGRAM, EXAMPLE / "records.rdf"), "into a Graph"),
        (lambda: least_model(PROGRAM).query("<rdf:RDF/>"), "parse_term"),
    ],
)
def test_a_path_or_text_in_the_place_of_what_it_holds_is_named(slip, message):
    with pytest.raises(SLNError, match=message):
        slip()
