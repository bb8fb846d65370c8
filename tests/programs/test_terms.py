import copy
import pickle

import pytest

from sln_rdf.programs import CONTENT, Term, TermError, Variable
from tests.programs.oracle import term


def test_order_and_repetition_do_not_matter():
    one = term('<t a="1" b="2"><x/><y>z</y></t>')
    other = term('<t b="2" a="1"><y>z</y><x/><x/></t>')
    assert one == other
    assert len({one, other}) == 1
    assert one != term('<t a="1" b="2"><x/></t>')


def test_the_empty_form_is_the_simple_form_with_no_text():
    assert term("<t/>") == term("<t> \n</t>") == Term("t", [(CONTENT, "")])


def test_content_can_be_written_as_an_attribute():
    assert term('<t CONTENT="x"/>') == term("<t>x</t>")


def test_terms_are_immutable_and_can_be_copied():
    original = term('<TVAR:T PVAR:P="" BVAR:B="CVAR:C"><x>y</x></TVAR:T>')
    with pytest.raises(AttributeError):
        original.tag = "other"
    assert pickle.loads(pickle.dumps(original)) == copy.deepcopy(original) == original


def test_a_text_is_never_a_variable():
    assert Term("t", [(CONTENT, "CVAR:X")]).ground
    assert Term("t", [(CONTENT, "CVAR:X")]) != term("<t>CVAR:X</t>")


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        ([("a", "1"), ("a", "2")], "two values"),
        ([("a", Term("x"))], "cannot hold a term"),
        ([(CONTENT, "1"), (CONTENT, "2")], "one text"),
        ([(CONTENT, "1"), (CONTENT, Term("x"))], "one text"),
        ([("a", Variable("TVAR:X"))], "takes a CVAR"),
        ([(Variable("CVAR:X"), "1")], "takes a BVAR"),
    ],
)
def test_what_is_no_term_is_refused(pairs, cause):
    with pytest.raises(TermError, match=cause):
        Term("t", pairs)


@pytest.mark.parametrize("name", ["X", "CVAR:", "XVAR:X"])
def test_a_variable_needs_a_kind_and_a_name(name):
    with pytest.raises(TermError):
        Variable(name)
