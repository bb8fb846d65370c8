import json
from collections import Counter
from random import Random

import pytest
from rdflib import DC, DCTERMS, Graph, Literal, Namespace

from sln_rdf.errors import InputError, LimitError, SLNError
from sln_rdf.programs import (
    CONTENT,
    Clause,
    Limits,
    Program,
    Term,
    TermError,
    least_model,
    match,
    read_program,
    rewrite,
)
from sln_rdf.programs.limits import WorkCounter
from sln_rdf.programs.terms import pair_order, term_order, variables
from tests.programs.oracle import element, enclose, generalise, ground_term, heads
from tests.support import EXAMPLES, shared

PAPER = EXAMPLES / "discovery" / "program.xml"


def clause(head, *body):
    return Clause(element(head), tuple(map(element, body)), name="c")


def anywhere(new, old, *look_ups):
    return clause(f"<TVAR:A>{new}</TVAR:A>", f"<TVAR:A>{old}</TVAR:A>", *look_ups)


def final(clauses, *records):
    return list(rewrite(Program(clauses), map(element, records)))


def one_at_a_time(clauses, record):
    """The naive way: build a whole new record for one match, and start again."""
    while versions := {head for one in clauses for head in heads(one, {record})} - {record}:
        record = min(versions, key=term_order)
    return record


def altered(rng, pattern):
    """A head that is much like the body."""
    if pattern.atomic:  # the oracle matches the body alone, in which <TVAR:T/> has no inside
        return pattern
    pairs = []
    for name, value in sorted(pattern.pairs, key=pair_order):
        if rng.random() < 0.8:
            pairs.append((name, altered(rng, value) if isinstance(value, Term) else value))
    if rng.random() < 0.3:
        pairs.append(rng.choice([(CONTENT, Term("new")), (CONTENT, "z"), ("a", "z")]))
    rest = [variable for variable in sorted(pattern.rest) if rng.random() < 0.9]
    return Term("other" if rng.random() < 0.05 else pattern.tag, pairs, rest)


def test_random_clauses_end_as_the_naive_way_does():
    seen = Counter()
    for seed in range(1500):
        rng = Random(seed)
        record = enclose(inner := ground_term(rng, 4))
        try:
            body = generalise(rng, inner)
            rule = Clause(enclose(altered(rng, body)), (enclose(body),))
            model = rewrite(Program([rule]), [record], limits=Limits(depth=8, work=20_000))
        except (TermError, InputError, LimitError):
            continue
        for last in model:
            assert set(heads(rule, {last})) <= {last}, seed
        versions = set(heads(rule, {record})) - {record}
        assert bool(versions) == (len(model.steps) > 1), seed
        if len(versions) == 1 == len(list(match(rule.body[0], record))):
            assert set(model.steps[1]) == versions, seed
            seen[any(v.kind in ("PVAR", "TVAR") for v in variables(rule.head))] += 1
    assert min(seen[True], seen[False]) > 100


#: No two overlap, so the order of the matches makes no difference.
CONFLUENT = [
    anywhere("<b>CVAR:X</b>", "<a>CVAR:X</a>"),
    anywhere('<c v="CVAR:X"/>', "<b>CVAR:X</b>"),
    anywhere('<box PVAR:P=""/>', '<crate PVAR:P=""/>'),
    anywhere("<e>short</e>", "<e>long</e>"),
    anywhere('<d PVAR:P=""><g>CVAR:X</g></d>', '<d PVAR:P=""><f>CVAR:X</f></d>'),
    clause("<TVAR:A/>", "<TVAR:A><junk>CVAR:X</junk></TVAR:A>"),
    clause('<TVAR:A PVAR:P=""/>', '<TVAR:A><wrap PVAR:P=""/></TVAR:A>'),
    clause(
        '<r id="CVAR:I" PVAR:P=""><h of="CVAR:I">CVAR:X</h></r>',
        '<r id="CVAR:I" PVAR:P=""><i>CVAR:X</i></r>',
    ),
]


def parts(rng, depth):
    for _ in range(rng.randint(1, 4)):
        if depth and rng.random() < 0.4:
            tag = rng.choice(["crate", "d", "wrap", "plain"])
            yield f"<{tag}>{''.join(parts(rng, depth - 1))}</{tag}>"
        else:
            tag = rng.choice(["a", "b", "e", "f", "i", "junk"])
            yield f"<{tag}>{rng.choice(['long', 'x', 'y'])}</{tag}>"


def test_all_at_once_gives_what_one_match_at_a_time_does():
    for seed in range(80):
        rng = Random(seed)
        record = element(f'<r id="1">{"".join(parts(rng, 3))}</r>')
        clauses = rng.sample(CONFLUENT, len(CONFLUENT))
        assert list(rewrite(Program(clauses), [record])) == [one_at_a_time(clauses, record)], seed


def test_the_papers_author_has_one_name_and_one_affiliation():
    program = read_program(PAPER)
    model, bib = rewrite(program), Namespace("http://www.example.com/bib#")
    assert len(model) == 2 and set(model) < set(least_model(program))
    graph = model.to_graph()
    assert list(graph.objects(None, bib.affiliation)) == [Literal("AIT")]
    assert (None, DC.creator, Literal("John Smith")) not in graph
    last = model.explain(list(model)[1])
    assert (last.clause.name, last.premises[0].clause.name) == ("c4", "c3")
    assert last.premises[0].element not in model
    with pytest.raises(SLNError, match="many specialisations"):
        last.specialisation  # noqa: B018


def test_a_place_that_matches_in_two_ways_gets_both_results():
    rule = anywhere("<s>CVAR:X</s>", '<old PVAR:P=""><v>CVAR:X</v></old>')
    assert final([rule], "<r><old><v>1</v><v>2</v></old></r>") == [
        element("<r><s>1</s><s>2</s></r>")
    ]


def test_matches_that_cancel_out_are_taken_one_at_a_time():
    rule = anywhere("<s>CVAR:X</s>", "<s>CVAR:X</s><s>CVAR:Y</s>")
    assert final([rule], "<r><s>1</s><s>2</s><s>3</s></r>") == [element("<r><s>1</s></r>")]


def test_a_clause_that_only_adds_ends():
    rule = anywhere("<a>CVAR:X</a><b>CVAR:X</b>", "<a>CVAR:X</a>")
    assert final([rule], "<r><a>1</a></r>") == [element("<r><a>1</a><b>1</b></r>")]


def test_a_head_that_is_a_new_record_replaces_the_old_one_for_each_match():
    rule = clause("<topic>CVAR:X</topic>", '<r PVAR:P=""><s>CVAR:X</s></r>')
    expected = ["<topic>1</topic>", "<topic>2</topic>", "<other/>"]
    assert final([rule], "<r><s>1</s><s>2</s></r>", "<other/>") == list(map(element, expected))


@pytest.mark.parametrize("order", [1, -1])
def test_other_atoms_look_up_records_that_stay_and_may_come_later(order):
    body = ['<TVAR:A><by ref="CVAR:I"/></TVAR:A>', '<person id="CVAR:I">CVAR:N</person>']
    name = clause("<TVAR:A><by>CVAR:N</by></TVAR:A>", *body[::order])
    later = clause('<person PVAR:P=""/>', '<author PVAR:P=""/>')
    book = '<book><by ref="1"/><by ref="2"/><by ref="3"/></book>'
    assert final([name, later], book, '<person id="1">A</person>', '<author id="2">B</author>') == [
        element('<book><by>A</by><by>B</by><by ref="3"/></book>'),
        element('<person id="1">A</person>'),
        element('<person id="2">B</person>'),
    ]


def test_a_replaced_record_is_not_looked_up():
    rename = clause("<k>new</k>", "<k>old</k>")
    copy = anywhere("<got>CVAR:X</got>", "<want/>", "<k>CVAR:X</k>")
    asks = anywhere("<want/>", "<soon/>")
    records = final([copy, rename, asks], "<r><soon/></r>", "<k>old</k>")
    assert records[0] == element("<r><got>new</got></r>")


def test_two_texts_for_one_place_are_refused():
    rule = anywhere("CVAR:Y", "CVAR:X", '<map from="CVAR:X" to="CVAR:Y"/>')
    with pytest.raises(InputError, match=r"clause c .* exclude each other"):
        final([rule], "<r>a</r>", '<map from="a" to="b"/>', '<map from="a" to="c"/>')


@pytest.fixture
def work(monkeypatch):
    spent, spend = [], WorkCounter.spend
    monkeypatch.setattr(WorkCounter, "spend", lambda self, n: (spent.append(n), spend(self, n)))
    return spent


@pytest.mark.parametrize(
    "rule",
    [
        anywhere("<n>CVAR:X</n>", "<o>CVAR:X</o>"),
        clause('<r PVAR:P=""><n>CVAR:X</n></r>', '<r PVAR:P=""><o>CVAR:X</o></r>'),
        anywhere('<n t="CVAR:T">CVAR:X</n><t>CVAR:T</t>', "<o>CVAR:X</o><t>CVAR:T</t>"),
        anywhere("<n>CVAR:Y</n>", "<o>CVAR:X</o>", '<TVAR:T><m k="CVAR:X">CVAR:Y</m></TVAR:T>'),
    ],
)
def test_the_work_is_linear_in_the_places(rule, work):
    def cost(places):
        record = "".join(f"<o>{n}</o>" for n in range(places))
        table = "".join(f'<m k="{n}">{n}</m>' for n in range(places))
        work.clear()
        result, _ = final([rule], f"<r><t>x</t>{record}</r>", f"<table>{table}</table>")
        assert Counter(child.tag for child in result.children[0].children) == {"n": places, "t": 1}
        return sum(work)

    assert cost(800) < 8.5 * cost(100)


def test_a_large_record_needs_no_higher_limits():
    record = enclose(Term("r", [(CONTENT, Term("a", [(CONTENT, str(n))])) for n in range(500)]))
    (result,) = rewrite(Program(CONFLUENT[:2]), [record], limits=Limits(size=1, work=1))
    assert {child.tag for child in result.children[0].children} == {"c"}


@pytest.mark.parametrize(
    ("clauses", "message"),
    [
        ([anywhere("<b/>", "<a/>"), anywhere("<a/>", "<b/>")], "does not end: clause c .* back to"),
        ([anywhere("<w><a/></w>", "<a/>")], "clause c .* may never end, past the limit on depth"),
        ([anywhere("<w><a/></w>", "<a/>", '<r id="0" PVAR:P=""/>')], "limit on depth"),
        (
            [clause("<r><x><TVAR:T/></x><y><TVAR:T/></y></r>", "<TVAR:T/>")],
            "may never end, past the limit on size",
        ),
    ],
)
def test_rewriting_that_does_not_end_is_refused_after_little_work(clauses, message, work):
    records = [element(f'<r id="{n}"><a/></r>') for n in range(1000)]
    with pytest.raises(LimitError, match=message):
        rewrite(Program(clauses), records)
    assert sum(work) < 1_000_000


def test_the_limit_on_steps():
    chain = [anywhere(f"<a{n + 1}/>", f"<a{n}/>") for n in range(5)]
    with pytest.raises(LimitError, match="still rewriting, past the limit on steps of 3"):
        rewrite(Program(chain), [element("<r><a0/></r>")], limits=Limits(steps=3))


def test_the_least_model_points_to_rewriting_at_the_work_limit():
    record = element("<r>" + "".join(f"<a>{n}</a>" for n in range(30)) + "</r>")
    with pytest.raises(LimitError, match=r"limit on work.* use --rewrite"):
        least_model(Program(CONFLUENT[:1]), [record], limits=Limits(work=20_000))


def test_the_command_traces_the_versions_and_prints_the_last(cli):
    done = cli("program", PAPER, "--rewrite", "--trace", "--json")
    assert done.stderr == "2 facts, 1 rewritten in 3 steps\n"
    printed = json.loads(done.stdout)
    assert len(printed["elements"]) == 2
    assert [entry["step"] for entry in printed["trace"]] == [1, 1, 2, 3]


def test_a_real_record_is_flattened(cli):
    files = shared("records/flatten.xml"), shared("records/pg76.rdf")
    done = cli("program", *files, "--rewrite", "--format", "nt")
    assert done.returncode == 0 and "note" not in done.stderr
    graph, before = Graph().parse(data=done.stdout, format="nt"), Graph().parse(files[1])
    assert len(set(graph.objects(None, DC.subject))) == 12
    assert (None, DCTERMS.subject, None) not in graph
    assert len(graph) == len(before) - 2 * 12
