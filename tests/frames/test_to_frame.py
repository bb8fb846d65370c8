import math
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from random import Random

import narwhals as nw
import pandas as pd
import pyshacl
import pytest
from rdflib import RDF, SH, XSD, BNode, Dataset, Graph, Literal

import sln_rdf
from sln_rdf import IgnoredInputWarning, SLNError, to_frame
from tests.support import EX, PREFIXES, ROOT, turtle

VALUES = f"SELECT ?v {{ ?s <{EX.n}> ?n OPTIONAL {{ ?s <{EX.v}> ?v }} }} ORDER BY ?n"


def typed(name, *forms):
    return [Literal(form, datatype=XSD[name], normalize=False) for form in forms]


def result_of(nodes, store="SLN"):
    graph = Graph(store)
    for n, node in enumerate(nodes):
        graph.add((EX[f"s{n}"], EX.n, Literal(n)))
        if node is not None:
            graph.add((EX[f"s{n}"], EX.v, node))
    return graph.query(VALUES)


def column(nodes, backend):
    return nw.from_native(to_frame(result_of(nodes), backend))["v"]


def cells(series):
    return [
        None if null else cell
        for cell, null in zip(series.to_list(), series.is_null(), strict=True)
    ]


def rows(frame):
    frame = nw.from_native(frame)
    return list(zip(*(cells(frame[name]) for name in frame.columns), strict=True))


@pytest.mark.parametrize("gap", [[], [None]])
@pytest.mark.parametrize(
    ("nodes", "dtype", "expected"),
    [
        (typed("integer", "60", "+030", "-0", "-25"), nw.Int64, [60, 30, 0, -25]),
        (typed("long", str(2**63 - 1), str(-(2**63))), nw.Int64, [2**63 - 1, -(2**63)]),
        (typed("byte", "1") + typed("int", "2"), nw.Int64, [1, 2]),
        (typed("double", "1e3", "-INF") + typed("float", "0.1"), nw.Float64, [1e3, -math.inf, 0.1]),
        ([Literal(1), Literal(0.5), Literal(Decimal("0.1"))], nw.Float64, [1, 0.5, 0.1]),
        (typed("boolean", "true", "0"), nw.Boolean, [True, False]),
        (
            typed(
                "dateTime", "0001-01-01T00:00:00", "2020-02-28T24:00:00", "9999-12-31T23:59:59.5"
            ),
            nw.Datetime("us"),
            [datetime(1, 1, 1), datetime(2020, 2, 29), datetime(9999, 12, 31, 23, 59, 59, 500000)],
        ),
        (
            typed("dateTime", "2020-01-01T12:00:00+02:00")
            + typed("dateTimeStamp", "2020-01-01T12:00:00Z"),
            nw.Datetime("us", "UTC"),
            [datetime(2020, 1, 1, hour, tzinfo=UTC) for hour in (10, 12)],
        ),
    ],
)
def test_a_column_has_the_type_of_its_values(nodes, dtype, expected, gap, backend):
    series = column(nodes + gap, backend)
    assert (series.dtype, cells(series)) == (dtype, expected + gap)


def test_dates(backend):
    series = column([*typed("date", "0001-01-01", "2024-02-29"), None], backend)
    kind = datetime if backend == "pandas" else date
    assert cells(series) == [kind(1, 1, 1), kind(2024, 2, 29), None]


def test_nanoseconds_are_kept(backend):
    series = column(
        typed("dateTime", "1970-01-01T00:00:01.000000001", "1970-01-01T00:00:02"), backend
    )
    assert series.to_numpy().astype("i8").tolist() == [10**9 + 1, 2 * 10**9]


@pytest.mark.parametrize(
    "nodes",
    [
        typed("decimal", "0.1", "+.2", "5.", "-12345678901234567890.123456789012345678"),
        typed("integer", "1", str(2**64 + 1), str(1 - 10**38)),
        typed("integer", "3") + typed("decimal", "0.25"),
    ],
)
def test_exact_numbers_stay_exact(nodes, backend):
    found = cells(column([*nodes, None], backend))
    assert found == [*map(Decimal, nodes), None]
    assert {type(cell) for cell in found[:-1]} <= {int, Decimal}


def test_nan_is_not_an_unbound_cell(backend):
    series = column([*typed("double", "NaN"), None], backend)
    assert series.is_null().to_list() == [False, True]


def test_other_terms_are_text(backend):
    odd = 'a "b" \\n \n é \U0001f600'
    nodes = [
        EX.a,
        BNode("b"),
        Literal(odd),
        Literal(""),
        Literal("x", "en"),
        *typed("gYear", "1999"),
    ]
    series = column([*nodes, None], backend)
    assert (series.dtype, cells(series)) == (
        nw.String,
        [str(EX.a), "_:b", odd, "", "x", "1999", None],
    )


@pytest.mark.parametrize(
    ("nodes", "why"),
    [
        ([Literal(1), Literal("one")], "no one type holds its integers and text"),
        ([Literal(True), Literal(date(2020, 1, 1))], "booleans and dates"),
        ([Literal(2**53 + 1), Literal(0.5)], "integers and doubles exactly"),
        ([Literal(10**38), Literal(1)], "more than 38 digits"),
        ([Literal(Decimal("1e-30")), Literal(Decimal(10**9))], "more than 38 digits"),
        ([Literal(datetime(2020, 1, 1)), Literal(datetime(2020, 1, 1, tzinfo=UTC))], "time zone"),
    ],
)
def test_what_no_type_holds_is_objects_in_pandas_and_else_text(nodes, why, backend):
    if backend == "pandas":
        found = to_frame(result_of([*nodes, None]))["v"].tolist()
        assert found == [*(node.toPython() for node in nodes), None]
        return
    with pytest.warns(IgnoredInputWarning, match=f"the column v is text, since .*{why}"):
        assert cells(column([*nodes, None], backend)) == [*map(str, nodes), None]


@pytest.mark.parametrize(
    ("name", "good", "bad", "why"),
    [
        ("integer", "1", "1x", "ill-typed"),
        ("integer", "1", "-", "ill-typed"),
        ("integer", "1", "", "ill-typed"),
        ("byte", "1", "128", "ill-typed"),
        ("decimal", "1", "1e3", "ill-typed"),
        ("double", "1", "1_0", "ill-typed"),
        ("date", "2023-02-28", "2023-02-29", "ill-typed"),
        ("date", "2023-02-28", "2023-02-28+02:00", "no column type"),
        ("date", "2023-02-28", "-0044-03-15", "no column type"),
        ("date", "2023-02-28", "0000-03-15", "no column type"),
        ("dateTime", "2020-01-01T00:00:00", "2020-01-01T00:00:00.0000000001", "no column type"),
        ("dateTime", "2020-01-01T00:00:00", "1020-01-01T00:00:00.000000001", "no column type"),
    ],
)
def test_a_literal_with_no_value_to_give_stays_text_and_is_named(name, good, bad, why, backend):
    with pytest.warns(IgnoredInputWarning, match=f"the column v .*{why}") as caught:
        first, second = column(typed(name, good, bad), backend).to_list()
    assert f'"{bad}"^^' in str(caught[0].message) and caught[0].filename == __file__
    assert second == bad and isinstance(first, str) == (backend != "pandas")


def test_mixed_languages_are_named_unless_the_query_asks_for_them():
    graph = turtle('ex:a ex:name "chat"@fr, "chat"@en-GB .')
    with pytest.warns(IgnoredInputWarning, match=r"mixes languages \(2\): en-gb, fr.*LANG\(\?n\)"):
        to_frame(graph.query("SELECT ?n { ?s ?p ?n }"))
    found = rows(to_frame(graph.query("SELECT ?n (LANG(?n) AS ?l) { ?s ?p ?n }")))
    assert sorted((name, tag.lower()) for name, tag in found) == [("chat", "en-gb"), ("chat", "fr")]


def random_value(rng, kind):
    if kind is datetime:
        moment = datetime(1, 1, 2) + timedelta(seconds=rng.randrange(3 * 10**11))
        moment += timedelta(microseconds=rng.choice([0, rng.randrange(10**6)]))
        return moment.replace(tzinfo=timezone(timedelta(minutes=rng.randint(-840, 840))))
    number = rng.randint(-(10 ** rng.randint(0, 18)), 10 ** rng.randint(0, 18))
    text = "".join(rng.choices('ab"\\\n é', k=rng.randint(0, 40)))
    return {int: number, float: number / 7, Decimal: Decimal(number) / 100, str: text}[kind]


@pytest.mark.parametrize("kind", [int, float, Decimal, str, datetime])
@pytest.mark.parametrize("store", ["SLN", "Memory"])
def test_random_columns_have_the_values_that_rdflib_reads(kind, store):
    rng = Random(0)
    values = [None if rng.random() < 0.1 else random_value(rng, kind) for _ in range(200)]
    result = result_of([None if value is None else Literal(value) for value in values], store)
    for backend in ("pandas", "polars", "pyarrow"):
        assert rows(to_frame(result, backend)) == [(value,) for value in values]


def test_terms_that_were_loaded_in_bulk_or_computed(backend):
    graph, size = Graph("SLN"), 40_000
    table = pd.DataFrame({"n": range(size)})
    sln_rdf.add_frame(graph, table, "http://e/{n}", {"n": EX.n})
    query = "SELECT ?s ?n (-?n AS ?m) { ?s ?p ?n FILTER(?n < 3 || ?n > 39998) } ORDER BY ?n"
    expected = [(f"http://e/{n}", n, -n) for n in (0, 1, 2, size - 1)]
    assert rows(to_frame(graph.query(query), backend)) == expected


def test_other_kinds_of_result(backend):
    graph = turtle("ex:a ex:p 1 .")
    assert rows(to_frame(graph.query("ASK { ?s ?p 1 }"), backend)) == [(True,)]
    built = to_frame(graph.query("CONSTRUCT WHERE { ?s ?p ?o }"), backend)
    assert rows(built) == [(str(EX.a), str(EX.p), 1, str(XSD.integer), None)]
    nothing = nw.from_native(to_frame(graph.query("SELECT ?a ?b { ?a ?b 2 }"), backend))
    assert (nothing.columns, len(nothing)) == (["a", "b"], 0)
    assert rows(to_frame(graph.query("SELECT ?x { ?s ?p ?o }"), backend)) == [(None,)]
    changed = graph.query("SELECT ?o { ?s ?p ?o }")
    changed.bindings.append({changed.vars[0]: Literal(2)})
    assert rows(to_frame(changed, backend)) == [(1,), (2,)]


@pytest.mark.parametrize("store", ["SLN", "Memory"])
def test_a_graph_says_what_each_object_is(store, backend):
    graph = Graph(store).parse(data=PREFIXES + 'ex:a ex:p ex:b, "b", "b"@en, 1, "x"^^xsd:int .')
    frame = to_frame(graph, backend)
    assert nw.from_native(frame).columns == [
        "subject",
        "predicate",
        "object",
        "datatype",
        "language",
    ]
    assert {row[2:] for row in rows(frame)} == {
        (str(EX.b), None, None),
        ("b", str(XSD.string), None),
        ("b", str(RDF.langString), "en"),
        (1 if backend == "pandas" else "1", str(XSD.integer), None),
        ("x", str(XSD.int), None),
    }
    assert rows(to_frame(Graph(store), backend)) == []


def test_a_graph_has_its_derived_triples_and_its_views_their_own():
    graph = turtle("ex:p a owl:SymmetricProperty . ex:a ex:p ex:b .", "owl-rl")
    for shown in (graph, sln_rdf.asserted(graph), sln_rdf.inferred(graph)):
        assert {row[:3] for row in rows(to_frame(shown))} == {tuple(map(str, t)) for t in shown}


@pytest.mark.parametrize("store", ["SLN", "Memory"])
def test_a_dataset_names_each_graph(store, backend):
    dataset = Dataset(store)
    dataset.graph(EX.empty)
    dataset.parse(data=PREFIXES + "ex:a ex:p 1 . ex:g { ex:a ex:p 1, 2 }", format="trig")
    found = sorted((row[2], row[5] or "") for row in rows(to_frame(dataset, backend)))
    assert found == [(1, ""), (1, str(EX.g)), (2, str(EX.g))]


SHAPES = """
ex:S sh:targetNode ex:a ; sh:property ex:Age, ex:Boss ; sh:closed true .
ex:Age sh:path ex:age ; sh:minInclusive 0 ; sh:message "negative", "négatif"@fr .
ex:Boss sh:path ( ex:boss [ sh:inversePath ex:boss ] ) ; sh:minCount 1 ; sh:severity sh:Warning ;
    sh:message "no boss" ."""


def test_a_report_gives_the_same_rows_in_every_form(backend):
    data, shapes = turtle("ex:a ex:age -1 ; ex:other 2 ."), turtle(SHAPES)
    report = sln_rdf.Validator(data, shapes).report()
    frame = to_frame(report, backend)
    names = "focus path value datatype language shape component severity message"
    assert nw.from_native(frame).columns == names.split()
    expected = set(rows(frame))
    assert {(row[1], row[2], row[7]) for row in expected} == {
        (str(EX.age), -1, str(SH.Violation)),
        (str(EX.other), 2, str(SH.Violation)),
        (f"<{EX.boss}>/^<{EX.boss}>", None, str(SH.Warning)),
    }
    assert "negative\nnégatif" in {row[8] for row in expected}
    ours = sln_rdf.validate(data, shacl_graph=shapes)
    for form in (ours, ours[1], pyshacl.validate(data, shacl_graph=shapes), report.results):
        assert set(rows(to_frame(form, backend))) == expected
    violations = [result for result in report.results if result.severity == SH.Violation]
    assert set(rows(to_frame(violations, backend))) < expected
    clean = to_frame(
        sln_rdf.validate(
            data, shacl_graph=turtle("ex:S sh:targetNode ex:a ; sh:nodeKind sh:IRI .")
        ),
        backend,
    )
    assert (nw.from_native(clean).columns, rows(clean)) == (names.split(), [])


def test_data_that_includes_a_report_is_a_graph():
    assert len(to_frame(turtle("[] a sh:ValidationReport . ex:a ex:p ex:b ."))) == 2


def test_mistakes_are_named():
    with pytest.raises(SLNError, match="a validation report or a graph, not a str"):
        to_frame("SELECT * {}")
    with pytest.raises(SLNError, match="unknown backend 'excel'"):
        to_frame(Graph(), "excel")
    with pytest.raises(SLNError, match="column v has text that is not Unicode"):
        to_frame(result_of([Literal("\ud800")]), "polars")


def run_without(modules, code):
    blocked = f"import sys; sys.modules.update(dict.fromkeys({modules!r}))\n"
    start = "from rdflib import Graph\nfrom sln_rdf import SLNStore, add_frame, to_frame\n"
    command = [sys.executable, "-c", blocked + start + code]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)


def test_a_missing_library_is_named_only_at_a_call():
    failure = run_without(["narwhals"], "print('imported'); to_frame(Graph())")
    assert failure.stdout == "imported\n"
    assert "to_frame needs narwhals: pip install 'sln-rdf[frames]'" in failure.stderr


def test_pandas_and_polars_need_no_arrow():
    code = """
g = Graph(SLNStore()).parse(data='<a:s> <a:p> "é", 1.5 .')
print(sorted(map(str, to_frame(g)["object"])), sorted(to_frame(g, "polars")["object"]))
for table in to_frame(g), to_frame(g, "polars"):
    print(len(add_frame(Graph(), table, "{subject}", {"object": "a:p"})))
to_frame(g, "arrow")"""
    done = run_without(["pyarrow"], code)
    assert done.stdout == "['1.5', 'é'] ['1.5', 'é']\n2\n2\n", done.stderr
    assert "to_frame needs pyarrow: pip install pyarrow" in done.stderr
