from random import Random

import pytest

from sln_rdf.errors import LimitError
from sln_rdf.programs import CONTENT, Limits, Term, TermError, match
from tests.programs.oracle import brute_force, enclose, generalise, ground_term, seeded, term


def bindings(pattern, ground):
    found = match(term(pattern), term(ground))
    return [{name.name: value for name, value in one.steps} for one in found]


@seeded(500)
def test_every_match_applied_gives_the_element(rng):
    ground = ground_term(rng, 4)
    pattern = enclose(generalise(rng, ground))
    found = list(match(pattern, enclose(ground)))
    assert len(found) == len(set(found))
    assert all(one.apply(pattern) == enclose(ground) for one in found)


def test_the_matcher_finds_what_brute_force_finds():
    counts = []
    for seed in range(700):
        rng = Random(seed)
        ground = ground_term(rng)
        pattern = generalise(rng, ground if seed % 5 else ground_term(rng))
        expected = brute_force(pattern, ground, most=600)
        if expected is not None:
            assert set(match(enclose(pattern), enclose(ground))) == expected, (seed, pattern)
            counts.append(len(expected))
    assert counts.count(0) > 50
    assert counts.count(1) > 50
    assert sum(count > 1 for count in counts) > 10


def test_an_expandable_term_reaches_any_depth():
    found = bindings("<TVAR:A>x</TVAR:A>", '<r><s>x</s><t><u a="1">x</u></t></r>')
    assert {one["TVAR:A"] for one in found} == {
        term('<r><s EXP="here"/><t><u a="1">x</u></t></r>'),
        term('<r><s>x</s><t><u a="1" EXP="here"/></t></r>'),
    }


def test_a_t_variable_can_be_a_tag_a_term_or_nothing():
    assert bindings("<TVAR:A>x</TVAR:A>", "<t>x</t>") == [{"TVAR:A": "t"}]
    assert bindings("<t><TVAR:A/></t>", "<t><u>x</u></t>") == [{"TVAR:A": term("<u>x</u>")}]
    assert bindings("<t><TVAR:A>x</TVAR:A></t>", "<t>x</t>") == [{"TVAR:A": ""}]


def test_without_a_p_variable_nothing_may_be_left_over():
    assert bindings("<t><u>CVAR:X</u></t>", "<t><u>x</u><v/></t>") == []


def test_a_p_variable_takes_exactly_what_is_left():
    found = bindings('<t PVAR:P=""><u/></t>', '<t a="1"><u/><v/></t>')
    assert found == [{"PVAR:P": {("a", "1"), (CONTENT, Term("v"))}}]


def test_two_p_variables_share_in_every_way():
    assert len(bindings('<t PVAR:P="" PVAR:Q=""/>', "<t><u/><v/><w/></t>")) == 2**3


def test_two_written_parts_can_be_the_same_part():
    found = bindings("<t><u>CVAR:X</u><u>CVAR:Y</u></t>", "<t><u>x</u></t>")
    assert found == [{"CVAR:X": "x", "CVAR:Y": "x"}]


def test_a_pattern_can_be_wider_than_the_recursion_limit():
    pattern = "".join(f"<p{n}>CVAR:X</p{n}>" for n in range(1100))
    found = bindings(f"<t>{pattern}</t>", f"<t>{pattern.replace('CVAR:X', 'x')}</t>")
    assert found == [{"CVAR:X": "x"}]


def test_a_match_that_explodes_is_stopped():
    wide = Term("t", [(CONTENT, Term(f"p{n}")) for n in range(60)])
    with pytest.raises(LimitError, match="too many ways"):
        sum(1 for _ in match(term('<t PVAR:P="" PVAR:Q=""/>'), wide, limits=Limits(work=10_000)))


def test_the_element_must_be_ground():
    with pytest.raises(TermError):
        match(term("<t/>"), term("<t>CVAR:X</t>"))
