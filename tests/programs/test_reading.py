import pytest

from sln_rdf.errors import InputError, SLNError
from sln_rdf.programs import CONTENT, Term, parse_program, parse_term, read_program, to_xml
from sln_rdf.programs.terms import RDF
from tests.programs.oracle import EX, element, term

OPEN = f'<program xmlns:rdf="{RDF}" xmlns:ex="{EX}">'


def with_fact(inside, prolog=""):
    return f"{prolog}{OPEN}\n<rdf:RDF>\n{inside}\n</rdf:RDF></program>"


def fact(text):
    return parse_program(text).clauses[0].head


def test_names_compare_by_namespace_not_by_prefix():
    expected = element('<ex:t ex:a="1"/>')
    assert fact(with_fact(f'<o:t xmlns:o="{EX}" o:a="1"/>')) == expected
    assert fact(with_fact(f'<t xmlns="{EX}" ex:a="1"/>')) == expected
    assert fact(with_fact('<ex:t xmlns:ex="urn:other:" ex:a="1"/>')) != expected


def test_a_clause_has_any_number_of_body_atoms():
    atom = "<rdf:RDF><t>CVAR:X</t></rdf:RDF>"
    text = (
        f'{OPEN}\n\n<clause name="c"><head>{atom}</head><body>{atom * 3}</body></clause></program>'
    )
    (clause,) = parse_program(text).clauses
    assert (clause.name, clause.line, len(clause.body)) == ("c", 3, 3)


def test_a_p_variable_is_an_attribute_or_an_empty_tag():
    assert term("<t><PVAR:P/>x</t>") == term('<t PVAR:P="">x</t>')


def test_text_is_trimmed_unless_its_space_is_preserved():
    assert term("<t>\n  AIT\n</t>") == term("<t>AIT</t>")
    assert term('<t xml:space="preserve"> CVAR:X</t>') == Term("t", [(CONTENT, " CVAR:X")])


@pytest.mark.parametrize(
    ("inside", "line", "cause"),
    [
        ("<t>CVAR:X</t>", 2, "CVAR:X, which its body does not bind"),
        ("<t PVAR:P></t>", 3, 'write PVAR:P=""'),
        ('<t PVAR:P="x"/>', 3, "has no value"),
        ("<t><PVAR:P>x</PVAR:P></t>", 3, "holds nothing"),
        ("<dc:t/>", 3, "xmlns:dc"),
        ("<CVAR:X/>", 3, "takes a TVAR"),
        ("<t>TVAR:X</t>", 3, "takes a CVAR"),
        ("<t>CVAR:X and more</t>", 3, "not one variable"),
        ("<t>text<u/></t>", 3, "both tags and the text"),
        ('<t EXP="here"/>', 2, "value of a T-variable"),
        ("text", 2, "holds only terms"),
        ("<t>", 4, "mismatched tag"),
        ("<t>&nbsp;</t>", 3, "undefined entity"),
        ("<t>" * 5000, 3, "nested more than 128"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_mistake_in_an_element_is_refused_with_its_line(inside, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse_program(with_fact(inside), source="p.xml")
    assert (caught.value.source, caught.value.line) == ("p.xml", line)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no element found"),
        (f'<rdf:RDF xmlns:rdf="{RDF}"/>', "starts with <program>"),
        (f"{OPEN}<rule/></program>", "not <rule>"),
        (f"{OPEN}<clause/></program>", "exactly one"),
        (f"{OPEN}<clause><if/></clause></program>", "not <if>"),
        (f'{OPEN}<clause nam="c"/></program>', "no attribute nam"),
        (f"{OPEN}<clause><head><t/></head></clause></program>", "enclosed in rdf:RDF"),
        (f"{OPEN}<clause><head>CVAR:X</head></clause></program>", "stray text"),
    ],
)
def test_a_mistake_in_the_structure_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_program(text)


def test_internal_entities_are_expanded():
    prolog = f'<!DOCTYPE program [<!ENTITY ex "{EX}"><!ENTITY a "&ex;a&amp;">]>'
    assert fact(with_fact("<t>&a;</t>", prolog)) == element(f"<t>{EX}a&amp;</t>")


@pytest.mark.parametrize(
    "doctype",
    [
        '[<!ENTITY e SYSTEM "{}">]',
        '[<!ENTITY % p SYSTEM "{}"> %p;]',
        "[%undeclared;]",
        'SYSTEM "{}"',
    ],
)
def test_external_entities_are_never_read(tmp_path, doctype):
    other = tmp_path / "other.dtd"
    other.write_text('<!ENTITY e "from outside">')
    prolog = f"<!DOCTYPE program {doctype.format(other.as_uri())}>"
    with pytest.raises(InputError, match="never read"):
        parse_program(
            with_fact('<t a="&e;"/>' if "SYSTEM" not in doctype else "<t>&e;</t>", prolog)
        )


@pytest.mark.parametrize(
    ("entities", "cause"),
    [
        ([f"&e{n - 1};" * 10 if n else "ha" for n in range(10)], "expands to more than"),
        ([f"&e{n + 1};" * 10 if n < 9 else "ha" for n in range(10)], "declared before"),
        (["x"] * 1001, "more than 1,000 entities"),
    ],
)
def test_entity_expansion_is_bounded(entities, cause):
    declared = "".join(f'<!ENTITY e{n} "{value}">' for n, value in enumerate(entities))
    with pytest.raises(InputError, match=cause):
        parse_program(with_fact("<t>&e0;&e9;</t>", f"<!DOCTYPE program [{declared}]>"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "shift_jis"])
def test_a_program_is_read_in_its_encoding(tmp_path, encoding):
    declaration = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\n'
    path = tmp_path / "p.xml"
    path.write_text(with_fact("<t>図書館</t>", declaration), encoding, newline="\r\n")
    assert read_program(path).clauses[0].head == element("<t>図書館</t>")


def test_a_pattern_is_written_as_it_is_read():
    pattern = term(
        '<TVAR:T PVAR:P="" BVAR:B="CVAR:C" ex:a="&lt;&#10;"><ex:t>CVAR:X</ex:t></TVAR:T>'
    )
    assert parse_term(to_xml(pattern)) == pattern


@pytest.mark.parametrize("unfit", [Term(f"{EX}12"), Term("t", [(CONTENT, "\x01")])])
def test_what_xml_cannot_hold_is_refused(unfit):
    with pytest.raises(SLNError, match="JSON or Turtle"):
        to_xml(unfit)
