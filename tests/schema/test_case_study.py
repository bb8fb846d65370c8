"""Section 6 of the schema paper, on examples/science/."""

from sln_rdf.schema import Rule, Schema, decompose, is_lossless
from tests.schema.samples import SCI, names, rule_numbers, science

L11 = {
    *("textbook", "sameField", "acknowledgeIn", "productOf", "publishedIn", "subFieldOf"),
    *("belongTo", "authorOf", "editorOf", "leaderOf", "takePartIn", "chairOf", "engageIn"),
}
L12 = {"readerOf", "editorOf", "publishedIn"}
L21 = {
    *("classmateOf", "partOf", "teach", "studyIn"),
    *("supervisorOf", "colleague", "headOf", "facultyOf"),
}
RS11 = {2, 6, 8, *range(12, 25), 32}
R12 = {"Professor", "Student", "Book", "Journal", "Paper", "Proceeding"}


def by_bottom(parts):
    return {min(names(part.bottom_link_types)): part for part in parts}


def untouched(before, after):
    old = by_bottom(before)
    return {name for name, part in by_bottom(after).items() if old.get(name) is part}


def test_six_parts_in_rc_nf1_and_nine_in_rc_nf2():
    first, second = decompose(science(), "rc-nf1"), decompose(science(), "rc-nf2")
    assert (len(first), len(second)) == (6, 9)
    assert not science().is_rc_nf1
    assert all(part.is_rc_nf1 for part in first)
    assert [part.is_rc_nf2 for part in first] == [False, False, True, True, True, True]
    assert all(part.is_rc_nf2 for part in second)
    assert is_lossless(science(), first)
    assert is_lossless(science(), second)


def test_the_five_up_closures():
    parts = by_bottom(decompose(science()))
    r11 = R12 | {"Course", "Project", "Conference", "Field"}
    r22 = {"Department", "University", "Course"}
    for bottom, link_types, resource_types, rules in [
        ("engageIn", L11, r11, RS11),
        ("readerOf", L12, R12, {1, 5, 13}),
        ("attenantOf", {"chairOf", "attenantOf"}, {"Professor", "Student", "Conference"}, {3}),
        ("facultyOf", L21, r22 | {"Professor", "Student"}, {4, 7, 9, 10, 11, 26, 27, 31, 33}),
        ("setup", {"setup", "partOf"}, r22, {25}),
    ]:
        assert names(science().up_closure(SCI[bottom])) == link_types
        assert names(parts[bottom].link_types) == link_types
        assert names(parts[bottom].resource_types) == resource_types
        assert rule_numbers(parts[bottom]) == rules


def test_algorithm_4_moves_the_shared_rule_to_a_new_part():
    found = decompose(science(), "factored")
    parts = by_bottom(found)
    assert len(found) == 10
    assert names(parts["editorOf"].link_types) == {"publishedIn", "editorOf"}
    assert names(parts["editorOf"].resource_types) == R12
    assert rule_numbers(parts["editorOf"]) == {13}
    for bottom, link_types, rules in ("engageIn", L11, RS11 - {13}), ("readerOf", L12, {1, 5}):
        assert names(parts[bottom].link_types) == link_types
        assert rule_numbers(parts[bottom]) == rules
        assert parts[bottom].references == {(SCI.editorOf, SCI.editorOf)}
    assert is_lossless(science(), found)


def test_algorithm_5_refers_to_the_larger_part():
    found = decompose(science(), "redundancy-free")
    parts = by_bottom(found)
    assert len(found) == 9
    assert parts["engageIn"] == by_bottom(decompose(science()))["engageIn"]
    assert names(parts["readerOf"].link_types) == L12
    assert names(parts["readerOf"].resource_types) == R12
    assert rule_numbers(parts["readerOf"]) == {1, 5}
    assert parts["readerOf"].references == {(SCI.editorOf, SCI.engageIn)}
    assert is_lossless(science(), found)


def test_algorithm_6_adds_one_part_and_changes_one():
    visiting = SCI.vistingScholarOf
    addition = Schema(
        [
            Rule(visiting / SCI.partOf, visiting, name=SCI.rule34),
            Rule(SCI.publishedIn, SCI.sameField, name=SCI.rule35),
        ],
        type_pairs=[(SCI.Professor, visiting, to) for to in (SCI.Department, SCI.University)],
    )
    before = decompose(science())
    after = before.revise(science() | addition)
    parts = by_bottom(after)
    assert names(parts["vistingScholarOf"].link_types) == {"vistingScholarOf", "partOf"}
    assert names(parts["vistingScholarOf"].resource_types) == {
        "Professor",
        "Department",
        "University",
    }
    assert rule_numbers(parts["vistingScholarOf"]) == {34}
    assert rule_numbers(parts["engageIn"]) == RS11 | {35}
    assert untouched(before, after) == by_bottom(before).keys() - {"engageIn"}


def test_algorithm_7_splits_a_part_in_four_and_drops_one():
    before = decompose(science())
    after = before.revise(science().without(link_types=[SCI.engageIn]))
    gone = Schema(science().rules - after.schema.rules)
    assert rule_numbers(gone) == {8, 14, 15, 16, 17, 18, 21}
    pieces = decompose(by_bottom(before)["engageIn"].without(link_types=[SCI.engageIn]))
    assert by_bottom(pieces).keys() == {"belongTo", "takePartIn", "sameField", "chairOf"}
    assert by_bottom(after).keys() - untouched(before, after) == {
        "belongTo",
        "takePartIn",
        "sameField",
    }
    assert len(after) == 11
