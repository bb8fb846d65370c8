from random import Random

import pytest

from sln_rdf.errors import LimitError
from sln_rdf.programs import CONTENT, Clause, Limits, Program, Term, Variable, least_model
from sln_rdf.programs.replacing import Replacement
from sln_rdf.programs.terms import pair_order, subterms, term_order, with_child
from tests.programs.oracle import element, enclose, ground_term, heads


def some_parts(rng, ground):
    """Some of the attributes and content of a term inside, under a T-variable."""
    pairs = sorted(rng.choice(sorted(subterms(ground), key=term_order)).pairs, key=pair_order)
    return enclose(Term(Variable("TVAR:A"), rng.sample(pairs, min(len(pairs), rng.randint(1, 2)))))


def test_a_replacement_derives_what_the_matcher_does():
    counts = []
    for seed in range(600):
        rng = Random(seed)
        fact = enclose(*(ground_term(rng, 4) for _ in range(rng.choice([1, 1, 1, 2]))))
        clause = Clause(some_parts(rng, ground_term(rng)), (some_parts(rng, fact),))
        if replacement := Replacement.of(clause):
            expected = set(heads(clause, {fact}))
            assert set(replacement.heads(fact)) == expected, seed
            counts.append(min(len(expected), 2))
    assert min(map(counts.count, range(3))) > 20


@pytest.mark.parametrize(
    ("head", "body"),
    [
        ("<TVAR:A/>", ["<TVAR:A>x</TVAR:A>"]),
        ("<TVAR:A>CVAR:X</TVAR:A>", ["<TVAR:A><t>CVAR:X</t></TVAR:A>"]),
        ("<TVAR:A><TVAR:A>y</TVAR:A></TVAR:A>", ["<TVAR:A>x</TVAR:A>"]),
        ("<TVAR:A>y</TVAR:A><t/>", ["<TVAR:A>x</TVAR:A>"]),
        ("<TVAR:A>y</TVAR:A>", ["<TVAR:A>x</TVAR:A>", "<t/>"]),
        ("<TVAR:A>y</TVAR:A>", ['<TVAR:A CONTENT=""/>']),
        ("<t>y</t>", ["<TVAR:A>x</TVAR:A>"]),
        ("<t>y</t>", ["<t>x</t>"]),
    ],
)
def test_other_clauses_go_to_the_matcher(head, body):
    assert Replacement.of(Clause(element(head), tuple(map(element, body)))) is None


def test_a_changed_child_gives_the_term_that_building_it_anew_does():
    for seed in range(400):
        rng = Random(seed)
        *others, old, new = (ground_term(rng, rng.randint(1, 3)) for _ in range(rng.randint(2, 5)))
        kept = {(CONTENT, other) for other in others if other != old}
        outer = Term("t", kept | {(CONTENT, old)})
        assert with_child(outer, old, new) == Term("t", kept | {(CONTENT, new)}), seed


def test_a_replacement_in_too_many_places_is_stopped():
    clause = Clause(element("<TVAR:A>y</TVAR:A>"), (element("<TVAR:A>x</TVAR:A>"),), name="all")
    record = element("<s>" + "".join(f"<p{n}>x</p{n}>" for n in range(40)) + "</s>")
    with pytest.raises(LimitError, match=r"^clause all .* limit on work"):
        least_model(Program([clause]), [record], limits=Limits(work=50_000))
