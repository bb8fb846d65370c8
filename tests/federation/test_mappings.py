import gzip
import warnings

import pytest
from rdflib import SKOS, Graph

from sln_rdf import IgnoredInputWarning, SLNError
from sln_rdf.federation import Federation, PartialAnswerWarning
from tests.federation.support import alignment, cell, corresponds, federation, rows, rule, table
from tests.support import EX, PREFIXES

pytestmark = pytest.mark.filterwarnings("error::sln_rdf.IgnoredInputWarning")

HEAD = f"@prefix skos: <{SKOS}> . "
A = "ex:ann a ex:Prof ; ex:teaches ex:logic ."
B = "ex:p1 ex:age 40 . ex:p2 a ex:Teacher ; ex:works ex:lab ."
TEACHERS = "SELECT ?x { ?x a ex:Teacher }"


def said(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = work()
    return result, "\n".join(str(warning.message) for warning in caught)


@pytest.fixture
def described(tmp_path):
    """A federation's file whose own statements start on line 3."""

    def write(statements, **files):
        for name, text in {"a_ttl": PREFIXES + A, "b_ttl": PREFIXES + B, **files}.items():
            data = text if isinstance(text, bytes) else text.encode()
            (tmp_path / name.replace("_", ".")).write_bytes(data)
        sources = " ".join(f'ex:{n} a sln:Source ; sln:file "{n}.ttl" .' for n in "ab")
        path = tmp_path / "federation.ttl"
        path.write_text(f"{HEAD}{' '.join(PREFIXES.split())}\n{sources}\n{statements}")
        return path

    return write


@pytest.fixture
def teachers(described):
    """Who is a teacher under this file of mappings, and the warnings."""

    def ask(text, settings="", **files):
        path = described(f'[] sln:mappings "m" ; {settings} .', m=text, **files)
        return said(lambda: rows(Federation(path).query(TEACHERS)))

    return ask


@pytest.mark.parametrize("predicate", ["owl:sameAs", "skos:exactMatch"])
def test_individuals_join_under_any_of_their_names(predicate, at):
    asked = federation(
        f"{HEAD} ex:p1 {predicate} ex:hub . ex:ann {predicate} ex:hub .", at, a=A, b=B
    )
    for pattern in (
        "?x a ex:Prof ; ex:age ?n",
        "GRAPH ex:a { ?x a ex:Prof } GRAPH ex:b { ?x ex:age ?n }",
        "GRAPH ex:b { ?x ex:age ?n } FILTER EXISTS { GRAPH ex:a { ?x a ex:Prof } }",
        "ex:p1 a ex:Prof . ex:hub ex:age ?n",
        "GRAPH ex:b { ex:ann ex:age ?n }",
        "VALUES ?x { ex:hub } GRAPH ex:b { ?x ex:age ?n }",
        "?x ex:age ?n VALUES ?x { ex:p1 ex:p2 }",
    ):
        assert rows(asked.query(f"SELECT ?n {{ {pattern} }}")) == ["40"], pattern
    assert rows(asked.query("SELECT ?n { ?x ex:age ?n } VALUES ?x { ex:p1 }")) == ["40"]
    with pytest.warns(IgnoredInputWarning, match="ex:p1 as ex:ann"):
        asked.query("ASK { ?x ex:age ?n FILTER (?x = ex:p1) }")
    assert asked.query("ASK { GRAPH ex:b { ?x ex:age ?n } ?x a ex:Prof FILTER (?x = ex:p1) }")


def test_a_source_may_have_two_names_for_one_individual():
    asked = federation("ex:x owl:sameAs ex:y .", a="ex:x ex:p 1 . ex:y ex:p 2 .")
    assert rows(asked.query("SELECT ?n { GRAPH ex:a { ex:y ex:p ?n } }")) == ["1", "2"]


@pytest.mark.parametrize(
    "mappings",
    [
        "ex:Prof skos:broadMatch ex:Teacher . ex:teaches skos:broadMatch ex:works .",
        "ex:Teacher skos:narrowMatch ex:Prof . ex:works skos:narrowMatch ex:teaches .",
    ],
)
def test_the_narrower_goes_under_the_broader(mappings, at):
    asked = federation(HEAD + mappings, at, a=A, b=B)
    for scope in ("", "GRAPH ex:b"):
        query = f"SELECT ?x {{ {scope} {{ ?x a ex:Teacher ; ex:works [] }} }}"
        assert rows(asked.query(query)) == ["ann", "p2"]
    for scope, pattern in (("", "?x a ex:Prof"), ("GRAPH ex:a", "?x ex:teaches []")):
        assert rows(asked.query(f"SELECT ?x {{ {scope} {{ {pattern} }} }}")) == ["ann"]


def test_classes_that_are_values_join_as_values(at):
    asked = federation(
        HEAD + "ex:Fever skos:exactMatch ex:Pyrexia .",
        at,
        a="ex:Fever a owl:Class . ex:ann ex:has ex:Fever . ex:f1 a ex:Fever .",
        b="ex:Pyrexia rdfs:subClassOf ex:Sign . ex:aspirin ex:treats ex:Pyrexia ."
        " ex:f2 a ex:Pyrexia .",
    )
    assert rows(asked.query("SELECT ?d { ex:ann ex:has ?s . ?d ex:treats ?s }")) == ["aspirin"]
    assert asked.query("ASK { ex:ann ex:has/rdfs:subClassOf ex:Sign }")
    for pattern in ("?x a ex:Pyrexia", "?x a ex:Sign", "GRAPH ex:b { ?x a ex:Pyrexia }"):
        assert rows(asked.query(f"SELECT ?x {{ {pattern} }}")) == ["f1", "f2"]
    assert rows(asked.query("SELECT ?c { ex:f2 a ?c }")) == ["Fever", "Sign"]


def test_mappings_work_beside_correspondences_and_rules():
    bridges = (
        corresponds("Resource", "a", "ann", "c", "z")
        + rule("r", "b", "?x a ex:Old", "GRAPH ex:b { ?x ex:age 40 }")
        + "ex:Old owl:equivalentClass ex:Prof . ex:p1 owl:sameAs ex:q ."
    )
    asked = federation(bridges, a=A + "ex:q ex:teaches ex:art .", b=B, c="ex:z ex:r 1 .")
    assert rows(asked.query("SELECT ?x { GRAPH ex:a { ?x a ex:Prof } }")) == ["ann", "q"]
    assert rows(asked.query("SELECT ?x { ?x a ex:Old }")) == ["p1", "z"]


def test_a_cycle_through_a_mapping_and_a_rule_is_refused():
    bridges = rule("r", "b", "?x ex:works ex:u", "GRAPH ex:a { ?x ex:teaches [] }")
    asked = federation(bridges + "ex:works owl:equivalentProperty ex:teaches .", a=A, b=B)
    with pytest.raises(SLNError, match=r"(?s)cycle.*owl:equivalentProperty"):
        asked.query(TEACHERS)


def test_what_is_left_out_is_named_with_its_line(described):
    path = described(
        """ex:Prof skos:closeMatch ex:Teacher .
        ex:ann skos:broadMatch ex:p1 .
        ex:Prof skos:exactMatch ex:works .
        ex:nobody owl:sameAs ex:nothing .
        ex:Prof owl:equivalentClass [ owl:onProperty ex:works ] .
        ex:Prof skos:exactMatch ex:Taecher .
        ex:lab owl:sameAs ex:logic , ex:p2 .
        ex:logic owl:differentFrom ex:p2 ."""
    )
    asked, first = said(lambda: Federation(path))
    plan, second = said(lambda: asked.plan(TEACHERS))
    for expected in (
        "narrower (1): ex:Prof skos:closeMatch ex:Teacher (line 3)",
        "broader or narrower (1): ex:ann skos:broadMatch ex:p1 (line 4)",
        "a class with a property (1): ex:Prof skos:exactMatch ex:works (line 5)",
        "either term (1): ex:nobody owl:sameAs ex:nothing (line 6)",
        "can be mapped (1): ex:Prof owl:equivalentClass [...] (line 7)",
        "no source has (1): ex:Taecher (line 8)",
        "makes the same (1): ex:logic owl:differentFrom ex:p2 (line 10)",
    ):
        assert expected in first + second
    assert all(line.startswith(str(path)) for line in f"{first}\n{second}".splitlines())
    assert plan.startswith("?x a ex:Teacher") and plan.count("left out: ") == 5
    assert "left out: ex:ann skos:broadMatch ex:p1 (federation.ttl, line 4): only" in plan
    assert rows(asked.query("SELECT ?c { ex:Prof skos:closeMatch ?c }")) == ["Teacher"]


def test_a_declared_term_needs_no_source():
    asked = federation(HEAD + "ex:Prof skos:broadMatch ex:Agent . ex:Agent a owl:Class .", a=A)
    assert rows(asked.query("SELECT ?x { ?x a ex:Agent }")) == ["ann"]


def test_no_source_needs_to_have_a_term_of_owl(teachers):
    assert teachers(table("ex:works\trdfs:subPropertyOf\towl:topObjectProperty")) == (["p2"], "")


def test_a_failed_source_is_not_blamed_for_its_terms(described):
    path = described("ex:Prof skos:exactMatch ex:Teacher .", b_ttl="not Turtle")
    with pytest.warns(PartialAnswerWarning) as caught:
        assert rows(Federation(path).query(TEACHERS, partial=True)) == ["ann"]
    assert len(caught) == 1


def test_mappings_in_a_sources_data_are_pointed_out(described):
    linked = PREFIXES + A + "ex:ann owl:sameAs ex:p1 , ex:elsewhere ."
    query = "SELECT ?n { ?x a ex:Prof ; ex:age ?n }"
    with pytest.warns(IgnoredInputWarning, match=r"ex:a.*\(1\): ex:ann owl:sameAs ex:p1; name"):
        assert rows(Federation(described("", a_ttl=linked)).query(query)) == []
    path = described("ex:a sln:mappings <a.ttl> .", a_ttl=linked)
    assert rows(Federation(path).query(query)) == ["40"]


def test_a_bridge_whose_term_its_source_lacks_is_warned_of(described, at):
    bridges = [
        corresponds("Class", "a", "Porf", "b", "Teacher"),
        corresponds("Property", "a", "teaches", "b", "wroks"),
        rule("r", None, "?x ex:new ?n", "GRAPH ex:b { ?x ex:aeg ?n }"),
        corresponds("Resource", "a", "ann", "b", "p1"),
        rule("s", None, "?x ex:newer ?n", "?x ex:new ?n ; ex:nwe ?n"),
    ]
    _, words = said(lambda: Federation(described("\n".join(bridges))).query(TEACHERS))
    assert [line.partition("bridges that ")[2] for line in words.splitlines()] == [
        "ex:a does not have (1): ex:Porf (line 3)",
        "ex:b does not have (2): ex:wroks (line 4), ex:aeg (line 5)",
        "no source has (1): ex:nwe (line 7)",
    ]
    declared = federation(bridges[0], at, a="ex:Porf a owl:Class .", b=B)
    assert rows(declared.query(TEACHERS)) == ["p2"]
    with pytest.warns(IgnoredInputWarning, match="ex:a does not have"):
        federation(bridges[0], at, a=A, b=B).query(TEACHERS)


ROW = "ex:Prof\tskos:broadMatch\tex:Teacher"
BARE = table(ROW).split("\n", 2)[2]
YAML = f"curie_map:\n  NO: http://no.example/\n  ex: '{EX}'\n"


@pytest.mark.parametrize(
    "text",
    [
        table(ROW),
        table(ROW).replace("#", "# "),
        table("ex:Teacher\tskos:narrowMatch\tex:Prof"),
        table("ex:Prof\trdfs:subClassOf\tex:Teacher"),
        table(f"{EX.Prof}\t{SKOS.exactMatch}\t<{EX.Teacher}>"),
        table(f'{ROW}\t"two\nlines, a\ttab and ""quotes"""', "", "\t\t", columns="\tcomment"),
        table(ROW + "\t0,9", columns="\tconfidence").replace("\t", ";"),
        '"#comment: one, two",,\r\n' + table(ROW).replace("\t", ",").replace("\n", ",,\r\n"),
        table(ROW).encode("utf-16"),
        gzip.compress(table(ROW).encode()),
        BARE,
        alignment(cell("Prof", "&lt;", "Teacher")),
        alignment(cell("Prof", "<", "Teacher")),
        alignment(cell("Prof", "⊑", "Teacher")),
        alignment(cell("Teacher", " Subsumes ", "Prof")).replace("alignment'", "alignment#'"),
        alignment(cell("<edoal:Class rdf:about='&ex;Prof'/>", "=", "Teacher")),
        f"""@prefix : <http://knowledgeweb.semanticweb.org/heterogeneity/alignment#> .
        [] :entity1 <{EX.Teacher}> ; :entity2 <{EX.Prof}> ; :relation ">" ; :measure 0.5 .""",
        PREFIXES + "ex:Prof rdfs:subClassOf ex:Teacher .",
    ],
    ids=lambda _: "",
)
def test_each_spelling_of_one_mapping(text, teachers):
    assert teachers(text) == (["ann", "p2"], "")


@pytest.mark.parametrize(
    "text",
    [
        table("ex:Prof\tskos:narrowMatch\tex:Teacher"),
        alignment(cell("Prof", "&gt;", "Teacher")),
        alignment(cell("Teacher", "&lt;", "Prof")),
    ],
    ids=lambda _: "",
)
def test_the_broader_does_not_go_under_the_narrower(text, teachers):
    assert teachers(text) == (["p2"], "")


def test_metadata_may_be_beside_the_table_or_named(described, teachers):
    text, metadata = BARE.replace("ex:", "my:"), YAML.replace("ex:", "my:")
    assert teachers(text, 'sln:mappingMetadata "x.yml"', x_yml=metadata) == (["ann", "p2"], "")
    path = described("[] sln:mappings <m.sssom.tsv> .", m_sssom_tsv=text, m_sssom_yml=metadata)
    assert rows(Federation(path).query(TEACHERS)) == ["ann", "p2"]


def test_rows_of_a_table_that_are_left_out(teachers):
    text = table(
        ROW,
        "ex:Teacher\tskos:narrowMatch\tex:Prof\tNot",
        "ex:Prof\tskos:exactMatch\tsssom:NoTermFound",
        "ex:Prof\tskos:exactMatch\tex:Teacher\t\t0.79",
        "\tskos:exactMatch\tex:Teacher\t\t\tlecturer",
        "ex:ann\towl:sameAs\tex:p2\t\t0.8",
        columns="\tpredicate_modifier\tconfidence\tsubject_label",
    )
    found, words = teachers(text, "sln:minConfidence 0.8")
    assert found == ["ann"] and len(words.splitlines()) == 5
    for expected in (
        "denies them (1): ex:Prof skos:broadMatch ex:Teacher (line 4)",
        "negated (1): ex:Teacher Not skos:narrowMatch ex:Prof (line 5)",
        "no term was found (1): ex:Prof skos:exactMatch sssom:NoTermFound (line 6)",
        "below 0.8 (1): ex:Prof skos:exactMatch ex:Teacher (line 7)",
        'lack an id (1): "lecturer" skos:exactMatch ex:Teacher (line 8)',
    ):
        assert expected in words


def test_a_mapping_that_its_reviewer_rejects_is_left_out(teachers):
    annotated = f"""{HEAD}{PREFIXES} [] owl:annotatedSource ex:Prof ;
        owl:annotatedProperty skos:broadMatch ; owl:annotatedTarget ex:Teacher ;
        <https://w3id.org/sssom/reviewer_agreement> SCORE ."""
    for text in (table(ROW + "\tSCORE", columns="\treviewer_agreement"), annotated):
        found, words = teachers(text.replace("SCORE", "-0.9"))
        assert found == ["p2"] and "their reviewer disagrees (1)" in words
        for score in ("0.9", "-0.0"):
            assert teachers(text.replace("SCORE", score)) == (["ann", "p2"], "")


def test_a_faulty_id_in_a_row_that_joins_nothing_does_not_refuse_the_table(teachers):
    found, words = teachers(table(ROW, "ex:a\tnoMatch\t:NONE", "ex:a\tskos:closeMatch\tW:a b"))
    assert found == ["ann", "p2"]
    assert "(2): ex:a noMatch :NONE (line 5), ex:a skos:closeMatch W:a b (line 6)" in words


def test_an_ampersand_that_a_matcher_did_not_escape(teachers):
    entities = (f"<edoal:Class rdf:about='&ex;{name}'/>" for name in ("R&D", "R&amp;D"))
    text = alignment(cell("Prof", "=", next(entities)), cell(next(entities), "&#60;", "Teacher"))
    assert teachers(text) == (["ann", "p2"], "")


def test_cells_that_are_left_out(teachers):
    union = "<edoal:or rdf:parseType='Collection'><edoal:Class rdf:about='&ex;Prof'/></edoal:or>"
    change = "<edoal:transformation><edoal:Transformation/></edoal:transformation></Cell>"
    text = alignment(
        cell(f"<edoal:Class>{union}</edoal:Class>", "=", "Teacher"),
        cell("Prof", "=", "Teacher").replace("</Cell>", change),
        cell("Prof", "%", "Teacher"),
        cell("Prof", "=", "Teacher", "0.0"),
        "<map><Cell><entity1 rdf:resource='&ex;Prof'/></Cell></map>",
        cell("teaches", "=", "works").replace("</Cell>", "<linkkey><Linkkey/></linkkey></Cell>"),
    )
    found, words = teachers(text)
    assert found == ["p2"]
    for expected in (
        "sln:BridgeRule (2): [...] = ex:Teacher (line 6), ex:Prof = ex:Teacher (line 7)",
        "not =, < or > (1): ex:Prof % ex:Teacher (line 8)",
        "confidence is 0 (1): ex:Prof = ex:Teacher (line 9)",
        "one relation (1): ex:Prof = [...] (line 10)",
        "not run (1): the key of ex:teaches = ex:works (line 11)",
    ):
        assert expected in words


def test_an_annotation_speaks_for_its_triple(teachers):
    text = f"""{HEAD}{PREFIXES} ex:Prof skos:exactMatch ex:Teacher .
        [] owl:annotatedSource ex:Prof ; owl:annotatedProperty skos:exactMatch ;
            owl:annotatedTarget ex:Teacher ; <https://w3id.org/sssom/confidence> 0.4 ."""
    assert teachers(text) == (["ann", "p2"], "")
    assert teachers(text, "sln:minConfidence 0.5")[0] == ["p2"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (table(ROW, "HP:1\tskos:exactMatch\tex:b"), "line 5: HP:1 has a prefix that no curie_map"),
        (table("Prof\tskos:exactMatch\tex:b"), "line 4: Prof is not a CURIE"),
        (table("ex:a> ?\tskos:exactMatch\tex:b"), "line 4: .* no IRI may have"),
        (table(ROW + "\t95", columns="\tconfidence"), "line 4: the confidence 95 is not"),
        (table(ROW + "\tnan", columns="\tconfidence"), "line 4: the confidence nan is not"),
        (table(ROW + "\tMaybe", columns="\tpredicate_modifier"), "line 4: predicate_modifier"),
        (table(ROW + '\t"open', ROW, columns="\tcomment"), "line 4: .* quotation marks"),
        (table(ROW + "\textra"), "line 4: the row has 4 cells"),
        (table(ROW, columns="\tobject_id"), "line 3: it has two columns object_id"),
        (table().replace("subject_id", "from"), "line 3: it has no column subject_id"),
        ("#a: 1\n#b: c: d\n" + table(ROW), "line 2: its metadata is not valid YAML"),
        ("#curie_map: [a]\n" + BARE, "line 1: curie_map must list prefixes"),
        ("Our mappings\n" + table(ROW), "line 1: only metadata"),
        (alignment(cell("a", "=", "b", "high")), "line 6: the confidence high"),
        (alignment("<map>"), "line 7: not valid XML"),
    ],
    ids=lambda _: "",
)
def test_a_faulty_file_is_refused_with_its_line(text, expected, teachers):
    with pytest.raises(SLNError, match=f"m, {expected}"):
        teachers(text)


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ('[] sln:mappings "gone.tsv" .', "gone.tsv: no such file"),
        ("[] sln:mappings <http://example.org/m.tsv> .", "line 3: .* never fetched"),
        ('[] sln:mappings "a.ttl" ; sln:minConfidence 80 .', "a number from 0 to 1"),
        ('[] sln:mappings "a.ttl" ; sln:minConfidence "high" .', "a number from 0 to 1"),
        ("[] sln:minConfidence 0.5 .", "must name a file"),
    ],
)
def test_a_faulty_reference_is_refused(statements, expected, described):
    with pytest.raises(SLNError, match=expected):
        Federation(described(statements))


def test_the_integrated_file_keeps_the_mappings(described, tmp_path):
    text = table(ROW, "ex:ann\towl:sameAs\tex:p1")
    (folder := tmp_path / "out").mkdir()
    schema = Federation(described('[] sln:mappings "m.tsv" .', m_tsv=text)).integrate(
        relative_to=folder
    )
    schema.serialize(folder / "global.ttl")
    assert Graph().parse(folder / "global.ttl").query(f"ASK {{ <{EX.Prof}> rdfs:subClassOf ?c }}")
    query = "SELECT ?n { GRAPH ex:b { ?x a ex:Teacher ; ex:age ?n } }"
    assert rows(Federation(folder / "global.ttl").query(query)) == ["40"]


def test_the_command_warns_and_goes_on_unless_strict(cli, described):
    path = described('[] sln:mappings "m.tsv" .', m_tsv=table(ROW, "ex:ann\towl:sameAs\tex:pl"))
    command = "query", "--federation", path, "--query", TEACHERS
    done, strict = cli(*command), cli(*command, "--strict")
    assert (done.returncode, {*done.stdout.split()}) == (0, {"x", str(EX.ann), str(EX.p2)})
    assert done.stderr.count("m.tsv: mapped terms that no source has (1): ex:pl (line 5)") == 1
    assert (strict.returncode, strict.stdout) == (2, "")
