"""The manual's table: where pySHACL and the W3C text disagree, and we follow the text."""

import pyshacl
import pytest

from sln_rdf import validate
from tests.support import EX, PREFIXES
from tests.validation.oracle import or_error, outcome, parse

pytestmark = pytest.mark.filterwarnings("ignore::sln_rdf.IgnoredInputWarning")

CHAIN = " ".join(f"ex:n{n} ex:p ex:n{n + 1} ; ex:q 1 ." for n in range(9))
WARNING = "[ sh:severity sh:Warning ; sh:in () ]"

#: What is said of ex:S, whose target is ex:a; the data; the options; whether it conforms.
CASES = {
    "pattern": ('sh:path ex:p ; sh:pattern "^[0-9]{5}$"', "ex:a ex:p 00800 .", {}, True),
    "pattern, rewritten": ('sh:path ex:p ; sh:pattern "^8"', "ex:a ex:p 0800 .", {}, False),
    "pattern, XPath": ('sh:path ex:p ; sh:pattern "^a$"', r'ex:a ex:p "a\n" .', {}, False),
    "datatype": ("sh:path ex:p ; sh:datatype xsd:int", 'ex:a ex:p "1_0"^^xsd:int .', {}, False),
    "rdfs:Literal": ("sh:path ex:p ; sh:datatype rdfs:Literal", "ex:a ex:p 1 .", {}, False),
    "string": ('sh:path ex:p ; sh:in ( "MIT" )', 'ex:a ex:p "MIT"^^xsd:string .', {}, True),
    "terms, not values": ("sh:path ex:p ; sh:maxCount 1", "ex:a ex:p 1, 01 .", {}, False),
    "flags": ('sh:path ex:p ; sh:pattern "a.b" ; sh:flags "q"', 'ex:a ex:p "axb" .', {}, False),
    "a date as a time": (
        "sh:path ex:p ; sh:datatype xsd:dateTime",
        'ex:a ex:p "2021-02-03"^^xsd:dateTime .',
        {},
        False,
    ),
    "no order": (
        "sh:path ex:p ; sh:maxInclusive 3",
        'ex:a ex:p "2020-01-01"^^xsd:date .',
        {},
        False,
    ),
    "tagged order": ('sh:path ex:p ; sh:minInclusive "a"', 'ex:a ex:p "b"@en .', {}, False),
    "years": (
        'sh:path ex:p ; sh:minInclusive "2020"^^xsd:gYear',
        'ex:a ex:p "2021"^^xsd:gYear .',
        {},
        True,
    ),
    "deactivated": ('sh:in () ; sh:deactivated "false"', "", {}, False),
    "recursion": (
        "sh:property [ sh:path ex:p ; sh:node ex:S ], [ sh:path ex:q ; sh:minCount 1 ]",
        f"ex:a ex:p ex:n0 ; ex:q 1 . {CHAIN}",
        {},
        False,
    ),
    "inverse": (
        "sh:path [ sh:inversePath ( ex:p ex:q ) ] ; sh:maxCount 0",
        "ex:c ex:p ex:b . ex:b ex:q ex:a .",
        {},
        False,
    ),
    "IRIs in order": ("sh:path ex:p ; sh:lessThan ex:q", "ex:a ex:p ex:x ; ex:q ex:y .", {}, False),
    "blank in order": ("sh:path ex:p ; sh:lessThan ex:q", "ex:a ex:p [] ; ex:q 1 .", {}, False),
    "blank length": ("sh:path ex:p ; sh:minLength 0", "ex:a ex:p [] .", {}, False),
    "language": (
        'sh:path ex:p ; sh:languageIn ( "de-CH" )',
        'ex:a ex:p "x"@de-CH-1996 .',
        {},
        True,
    ),
    "closed": ("sh:closed true", "ex:a a rdfs:Resource .", {}, False),
    "empty or": ("sh:or ()", "", {}, False),
    "empty and": ("sh:and ()", "", {}, True),
    "no count": ("sh:path ex:p ; sh:qualifiedValueShape []", "", {}, True),
    "implicit target": (
        "sh:path ex:p ; sh:node ex:C . ex:C a rdfs:Class ; sh:in ()",
        "ex:b a ex:C .",
        {},
        True,
    ),
    "a warning's violations": (
        "sh:severity sh:Warning ; sh:property [ sh:path ex:p ; sh:minCount 1 ]",
        "",
        {"allow_warnings": True},
        False,
    ),
    "a nested warning": (f"sh:or ( {WARNING} )", "", {"allow_warnings": True}, False),
    "focus nodes": (
        "sh:path ex:p ; sh:node [ sh:in () ]",
        "ex:a ex:p ex:b .",
        {"focus_nodes": [EX.a]},
        False,
    ),
    "chosen shapes": (
        "sh:property ex:P . ex:P sh:path ex:p ; sh:minCount 1",
        "",
        {"use_shapes": [EX.S]},
        False,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_we_follow_the_text(name, tmp_path):
    shape, data, options, conforms = CASES[name]
    (tmp_path / "s.ttl").write_text(f"{PREFIXES} ex:S sh:targetNode ex:a ; {shape} .")
    (tmp_path / "d.ttl").write_text(f"{PREFIXES} ex:other ex:other 1 . {data}")
    data, options = str(tmp_path / "d.ttl"), {**options, "shacl_graph": str(tmp_path / "s.ttl")}
    assert validate(data, **options)[0] is conforms
    assert or_error(pyshacl.validate, data, **options)[0] is not conforms


def test_a_boolean_that_rdflib_has_made_false_is_still_ill_typed():
    data = parse('ex:a ex:p "maybe"^^xsd:boolean . ex:b ex:p false .')
    options = {"shacl_graph": parse("ex:S sh:targetSubjectsOf ex:p ; sh:path ex:p .")}
    options["shacl_graph"] += parse("ex:S sh:datatype xsd:boolean .")
    ours = outcome(validate, data, **options)
    assert ours == outcome(pyshacl.validate, data, **options)
    assert len(ours[1]) == 1
