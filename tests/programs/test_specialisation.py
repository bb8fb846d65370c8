import pytest

from sln_rdf.programs import CONTENT, Specialisation, Term, TermError, Variable
from sln_rdf.programs.terms import EXP, variables
from tests.programs.oracle import (
    NAMES,
    TAGS,
    TEXTS,
    enclose,
    generalise,
    ground_term,
    seeded,
    term,
    variable,
)

B, C, P, Q, R, T = map(Variable, ["BVAR:B", "CVAR:C", "PVAR:P", "PVAR:Q", "PVAR:R", "TVAR:T"])
EXPANDABLE = term('<h><k a="1" EXP="here"><old/></k></h>')

DEFINITION_11 = {
    "attribute name": ('<t BVAR:B="CVAR:C"/>', B, "a", '<t a="CVAR:C"/>'),
    "attribute name to content": ('<t BVAR:B="x"/>', B, CONTENT, "<t>x</t>"),
    "constant": ('<t a="CVAR:C"><u>CVAR:C</u></t>', C, "x", '<t a="x"><u>x</u></t>'),
    "empty constant": ("<t>CVAR:C</t>", C, "", "<t/>"),
    "pair of variables": ('<t PVAR:P=""/>', P, [(B, C)], '<t BVAR:B="CVAR:C"/>'),
    "pair with a term": ('<t PVAR:P=""/>', P, [(CONTENT, Term(T))], "<t><TVAR:T/></t>"),
    "expansion": ('<t PVAR:P=""/>', P, [Q, R], '<t PVAR:Q="" PVAR:R=""/>'),
    "expansion to nothing": ('<t PVAR:P="">x</t>', P, [], "<t>x</t>"),
    "tag": ("<TVAR:T><TVAR:T/></TVAR:T>", T, "t", "<t><t/></t>"),
    "term": ("<t><TVAR:T/></t>", T, term("<u>CVAR:C</u>"), "<t><u>CVAR:C</u></t>"),
    "expandable term": (
        '<TVAR:T b="2" PVAR:P=""><new/></TVAR:T>',
        T,
        EXPANDABLE,
        '<h><k a="1" b="2" PVAR:P=""><old/><new/></k></h>',
    ),
    "expandable term inside itself": (
        "<TVAR:T><TVAR:T>x</TVAR:T></TVAR:T>",
        T,
        term('<h><k EXP="here"/></h>'),
        "<h><k><h><k>x</k></h></k></h>",
    ),
    "expandable term around nothing": ("<TVAR:T/>", T, EXPANDABLE, '<h><k a="1"><old/></k></h>'),
    "epsilon around text": ("<t><TVAR:T>x</TVAR:T></t>", T, "", "<t>x</t>"),
    "epsilon around a term": ("<t><TVAR:T><u/></TVAR:T></t>", T, "", "<t><u/></t>"),
}


@pytest.mark.parametrize("case", DEFINITION_11)
def test_definition_11(case):
    before, name, value, after = DEFINITION_11[case]
    assert Specialisation([(name, value)]).apply(term(before)) == term(after)


@pytest.mark.parametrize(
    ("before", "name", "value"),
    [
        (Term("t", [(B, Term("u"))]), B, "a"),
        (term('<t a="1" BVAR:B="2"/>'), B, "a"),
        (term("<TVAR:T>x</TVAR:T>"), T, Term("u")),
        (term("<TVAR:T><TVAR:T/></TVAR:T>"), T, EXPANDABLE),
        (term('<TVAR:T a="2"/>'), T, EXPANDABLE),
        (term('<t><TVAR:T a="1">x</TVAR:T></t>'), T, ""),
        (term("<t><TVAR:T><u/><v/></TVAR:T></t>"), T, ""),
        (term("<TVAR:T>x</TVAR:T>"), T, ""),
    ],
)
def test_steps_that_are_not_applicable(before, name, value):
    with pytest.raises(TermError):
        Specialisation([(name, value)]).apply(before)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        (C, Term("t")),
        (B, ""),
        (P, "text"),
        (T, [Q]),
        (T, term('<t EXP="here"><u EXP="here"/></t>')),
    ],
)
def test_a_variable_takes_only_values_of_its_kind(name, value):
    with pytest.raises(TermError, match="cannot take"):
        Specialisation([(name, value)])


def random_specialisation(rng):
    def step():
        pattern = generalise(rng, ground_term(rng, 2))
        pair = variable(rng, "BVAR"), variable(rng, "CVAR")
        kind, values = rng.choice(
            [
                ("BVAR", [CONTENT, *NAMES]),
                ("CVAR", ["", *TEXTS]),
                ("PVAR", [[], [pair], [(CONTENT, pattern)], [variable(rng, "PVAR"), Q]]),
                ("TVAR", ["", *TAGS, pattern, Term("s", [EXP, (CONTENT, pattern)])]),
            ]
        )
        return variable(rng, kind), rng.choice(values)

    return Specialisation(step() for _ in range(rng.randint(0, 4)))


def applied(specialisation, subject):
    """The partial mapping, with None where it is undefined."""
    try:
        return subject and specialisation.apply(subject)
    except TermError:
        return None


@seeded(300)
def test_axiom_1_specialisations_compose(rng):
    subject = enclose(generalise(rng, ground_term(rng)))
    first, second = random_specialisation(rng), random_specialisation(rng)
    assert applied(first.then(second), subject) == applied(second, applied(first, subject))


@seeded(100)
def test_axiom_2_there_is_an_identity(rng):
    subject, other = generalise(rng, ground_term(rng)), random_specialisation(rng)
    assert Specialisation().apply(subject) == subject
    assert other.then(Specialisation()) == other == Specialisation().then(other)


@seeded(200)
def test_axiom_3_ground_objects_are_the_objects_without_variables(rng):
    ground = ground_term(rng)
    assert ground.ground
    assert random_specialisation(rng).apply(ground) == ground
    subject = generalise(rng, ground)
    assert subject.ground == ("Variable" not in repr(subject)) == (not any(variables(subject)))
