import math
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from random import Random
from urllib.parse import unquote
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyoxigraph
import pytest
from rdflib import RDF, XSD, BNode, Dataset, Graph, Literal, URIRef

from sln_rdf import IgnoredInputWarning, SLNError, add_frame, to_frame
from tests.support import EX, turtle

MAKE = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "pyarrow": pa.table}
SUBJECT = "http://example.org/{id}"


def objects(values, backend="pandas", **options):
    """What each cell of a column becomes."""
    table = MAKE[backend]({"id": list(range(len(values))), "v": values})
    options = {name: {"v": value} for name, value in options.items()}
    graph = add_frame(Graph("SLN"), table, SUBJECT, {"v": EX.v}, **options)
    return [graph.value(EX[str(n)], EX.v, any=False) for n in range(len(values))]


def exactly(form, datatype):
    return Literal(form, datatype=datatype, normalize=False)


@pytest.mark.parametrize(
    "values",
    [
        [60, -30, 60],
        [0.1, -0.0, 0.0, 1e300, math.inf],
        [True, False],
        ['a "b" \\ \n\r é', " ", "nan"],
        [Decimal("1.50"), Decimal("-0.01")],
        [date(1, 1, 1), date(2024, 2, 29)],
        [datetime(2020, 1, 1), datetime(1969, 1, 1, 2, 3, 4, 5000)],
        [datetime(2020, 1, 1, tzinfo=UTC)],
        [time(1, 2, 3), time(1, 2, 3, 400)],
        [timedelta(0), timedelta(days=-1, microseconds=1), timedelta(hours=36)],
    ],
    ids=lambda values: type(values[0]).__name__,
)
def test_a_cell_becomes_the_literal_that_rdflib_makes_and_an_empty_one_nothing(values, backend):
    assert objects(values, backend) == list(map(Literal, values))
    assert objects([None, *values], backend) == [None, *map(Literal, values)]


def test_a_time_keeps_the_offset_of_its_zone_on_that_day(backend):
    values = [datetime(2020, month, 1, tzinfo=ZoneInfo("America/St_Johns")) for month in (1, 7)]
    column = pa.array(values) if backend == "polars" else values  # an old Polars would take UTC
    assert objects(column, backend) == list(map(Literal, values))


def test_nan_and_the_empty_string_are_empty(backend):
    assert objects([math.nan, 0.5], backend) == [None, Literal(0.5)]
    assert objects(["", "a"], backend) == [None, Literal("a")]
    assert objects([None, None], backend) == [None, None]


def test_floats_are_integers_only_where_pandas_needed_room_for_gaps():
    assert objects([1.0, 2.0]) == [Literal(1.0), Literal(2.0)]
    assert objects([1.0, None, 1e20]) == [Literal(1.0), None, Literal(1e20)]
    assert objects(pd.array([1.0, None], "Float64")) == [Literal(1.0), None]
    assert objects([1.0, None], "polars") == [Literal(1.0), None]
    assert objects([1, None], datatypes=XSD.double) == [Literal(1.0), None]


@pytest.mark.parametrize(
    ("backend", "values", "expected"),
    [
        ("pandas", pd.array([2**63 - 1, None], "Int64"), [Literal(2**63 - 1), None]),
        ("pandas", pd.array([2**63 - 1, None], "int64[pyarrow]"), [Literal(2**63 - 1), None]),
        ("pyarrow", pa.array([2**64 - 1, None], pa.uint64()), [Literal(2**64 - 1), None]),
        ("polars", pl.Series([2**100, None], dtype=pl.Int128), [Literal(2**100), None]),
        ("pandas", pd.Categorical(["a", None]), [Literal("a"), None]),
        ("pandas", pd.Categorical([7, None]), [Literal(7), None]),
        ("polars", pl.Series(["a", None], dtype=pl.Categorical), [Literal("a"), None]),
        ("pyarrow", pa.array(["a", None]).dictionary_encode(), [Literal("a"), None]),
        ("polars", np.array([0.1], np.float32), [exactly("0.1", XSD.float)]),
        ("pyarrow", pa.array(["a", None], pa.string_view()), [Literal("a"), None]),
        ("polars", [b"ab"], [exactly("YWI=", XSD.base64Binary)]),
        ("polars", np.array(["-0044-03-15"], "M8[D]"), [exactly("-0044-03-15", XSD.date)]),
        ("polars", np.array([1], "m8[ns]"), [exactly("PT0.000000001S", XSD.dayTimeDuration)]),
        ("polars", pl.Series([1]).cast(pl.Time), [exactly("00:00:00.000000001", XSD.time)]),
        (
            "pandas",
            np.array([1], "M8[ns]"),
            [exactly("1970-01-01T00:00:00.000000001", XSD.dateTime)],
        ),
        (
            "pandas",
            pd.to_datetime(["2020-01-01T00:00:00+05:30"]),
            [exactly("2020-01-01T00:00:00+05:30", XSD.dateTime)],
        ),
        (
            "pyarrow",
            [datetime(1900, 1, 1, 0, 9, 21, tzinfo=ZoneInfo("Europe/Paris"))],
            [Literal(datetime(1900, 1, 1, tzinfo=UTC))],
        ),
    ],
)
def test_each_librarys_own_types(backend, values, expected):
    assert objects(values, backend) == expected


def test_each_object_in_a_pandas_column_has_its_own_type():
    values = [*["a"] * 100, 1, 1.0, True, 2**70, Decimal("1.0"), date(2020, 1, 1)]
    terms = [EX.a, BNode("b"), Literal("x", "en")]
    others = [np.int8(3), UUID(int=0), pd.NA, pd.NaT, None, math.nan]
    expected = [*map(Literal, values), *terms, Literal(3), Literal(str(UUID(int=0))), *[None] * 4]
    assert objects(values + terms + others) == expected


def test_a_list_gives_a_triple_for_each_member(backend):
    table = MAKE[backend]({"id": [1, 2, 3], "v": [["a", None, "b c"], [], None]})
    graph = add_frame(Graph("SLN"), table, SUBJECT, {"v": EX.v}, iris={"v": EX + "{v}"})
    assert set(graph) == {(EX["1"], EX.v, EX.a), (EX["1"], EX.v, EX["b%20c"])}


@pytest.mark.parametrize(
    ("values", "datatype", "form"),
    [
        (["007"], XSD.integer, "7"),
        ([3.0], XSD.int, "3"),
        ([Decimal("30.00")], XSD.integer, "30"),
        ([1e-7], XSD.decimal, "0.0000001"),
        ([3], XSD.double, "3.0"),
        ([1], XSD.boolean, "true"),
        ([987.0], XSD.gYear, "0987"),
        ([datetime(2020, 1, 2)], XSD.date, "2020-01-02"),
        ([date(2020, 1, 2)], XSD.dateTime, "2020-01-02T00:00:00"),
        ([12], XSD.string, "12"),
        (['POINT("1")'], EX.own, 'POINT("1")'),
    ],
)
def test_a_datatype(values, datatype, form, backend):
    assert objects(values, backend, datatypes=datatype) == [exactly(form, datatype)]


@pytest.mark.parametrize(
    ("datatype", "cells", "forms"),
    [
        (XSD.integer, [" 3", "  ", "3\r", "4.0"], ["3", None, "3", "4"]),
        (XSD.boolean, ["True", "FALSE "], ["true", "false"]),
        (XSD.dateTime, ["2020-01-31 10:00:00", " "], ["2020-01-31T10:00:00", None]),
        (XSD.date, [" "], [None]),
        (XSD.string, [" a ", " "], [" a ", " "]),
    ],
)
def test_text_from_an_untidy_csv_file(datatype, cells, forms, backend):
    expected = [form and exactly(form, datatype) for form in forms]
    assert objects(cells, backend, datatypes=datatype) == expected


def test_stray_spaces_make_no_iri_of_their_own(backend):
    assert objects([" ", f" {EX.a}\r"], backend, iris="{v}") == [None, EX.a]
    assert objects([" ", "a "], backend, iris=f"{EX}{{v}}") == [None, EX["a%20"]]


def test_a_language(backend):
    assert objects(['"a"', None], backend, languages="en-GB") == [Literal('"a"', "en-GB"), None]


def test_any_text_makes_a_valid_iri_from_which_it_can_be_read_back(backend):
    rng = Random(0)
    letters = [*map(chr, range(128)), *"é日\x85\ue000\ufffe\U0001f600\U000e0001", "%41"]
    cells = list({"".join(rng.choices(letters, k=rng.randint(1, 5))) for _ in range(500)})
    cells = [cell for cell in cells if not cell.isspace()]
    found = objects(cells, backend, iris="http://e/{v}/x")
    parts = [pyoxigraph.NamedNode(str(iri)).value.split("/") for iri in found]
    assert [unquote(part[3]) for part in parts] == cells
    assert [objects([cell], backend, iris="http://e/{v}/x")[0] for cell in cells[:40]] == found[:40]
    assert not set("".join(found)) & set("?#")
    assert objects(["é a/b"], backend, iris="http://e/{v}") == [URIRef("http://e/é%20a%2Fb")]


def test_a_cell_that_starts_a_template_is_an_iri_or_a_blank_node(backend):
    found = objects(["http://e/a b?q=%41#%", "_:b1", None], backend, iris="{v}")
    assert found == [URIRef("http://e/a%20b?q=%41#%25"), BNode("b1"), None]


def test_a_whole_float_names_what_its_integer_does():
    assert objects([1.0, 2.5], iris=EX + "{v}") == [EX["1"], EX["2.5"]]


def test_templates_of_several_columns_of_an_index_and_of_none():
    table = pd.DataFrame({"a": ["x", "y"], 0: [1, 2], "first name": ["p/q", "r"]}).set_index("a")
    graph = add_frame(
        Graph(),
        table.iloc[::-1],
        "http://example.org/{a}-{0}",
        {0: EX.n, "first name": EX.of, "class": RDF.type},
        iris={"first name": EX + "{a}/{first name}", "class": EX.Thing},
    )
    assert len(graph) == 6
    assert set(graph.predicate_objects(EX["x-1"])) == {
        (EX.n, Literal(1)),
        (EX.of, EX["x/p%2Fq"]),
        (RDF.type, EX.Thing),
    }


def test_cells_that_lack_a_subject_or_part_of_an_iri_are_named(backend):
    table = MAKE[backend]({"id": [1, None, None, 4], "v": ["a", "b", None, "d"]})
    with pytest.warns(IgnoredInputWarning, match=r"rows were skipped.*subject.* \(1\): row 1$"):
        graph = add_frame(Graph("SLN"), table, SUBJECT, {"v": EX.v})
    assert set(graph.subjects()) == {EX["1"], EX["4"]}
    with pytest.warns(IgnoredInputWarning, match=r"cells of 'v' were skipped.*: row 1$"):
        add_frame(graph, table, EX + "{v}", {"v": EX.v}, iris={"v": EX + "{id}/{v}"})


@pytest.mark.parametrize("store", ["SLN", "Memory"])
@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (["1", "x"], {"datatypes": {"v": XSD.integer}}, "column 'v', row 1: 'x' is not a valid"),
        ([1, 2.5], {"datatypes": {"v": XSD.integer}}, "row 1: '2.5' is not a valid"),
        ([1, 300], {"datatypes": {"v": XSD.byte}}, "row 1: '300' is not a valid"),
        ([None, datetime(2020, 1, 1, 5)], {"datatypes": {"v": XSD.date}}, "row 1: .* not a valid"),
        ([None, 2**53 + 1], {"datatypes": {"v": XSD.integer}}, "row 1: .* a rounded integer"),
        ([None, 2**53 + 1], {"subject": EX + "{v}"}, "row 1: .* a rounded integer"),
        ([1.5, math.inf], {"datatypes": {"v": XSD.decimal}}, "row 1: 'inf' is not a valid"),
        ([None, Decimal("inf")], {}, "row 1: 'Infinity' is not a valid"),
        ([1, {}], {}, "row 1: RDF has no form for the type dict"),
        (["a:b", "www.e.org"], {"iris": {"v": "{v}"}}, "row 1: <www.e.org> is no absolute IRI"),
        ([[1], [2, 3]], {"subject": EX + "{v}"}, "row 1: a list"),
        ([1, 2], {"subject": EX + "{nope}"}, "no column 'nope', only 'id', 'v'"),
        ([1, 2], {"subject": "people/{id}"}, "does not give absolute IRIs"),
        ([1, 2], {"subject": EX + "{id"}, "does not give absolute IRIs"),
        ([1, 2], {"subject": EX.one}, "names no column"),
        ([1, 2], {"columns": {"v": "age"}}, "the predicate of 'v', 'age', is no absolute IRI"),
        ([1, 2], {"columns": ["v"]}, "maps at least one column"),
        ([1, 2], {"languages": {"v": "e n"}}, "not a tag"),
        ([1, 2], {"datatypes": {"v": "xsd:integer"}}, "prefixed name"),
        ([1, 2], {"languages": {"w": "en"}}, "languages has 'w'"),
        ([1, 2], {"languages": {"v": "en"}, "iris": {"v": "{v}"}}, "in both iris and languages"),
        ([1, 2], {"frame": {"id": [1]}}, "a pandas, Polars or Arrow table, not a dict"),
        ([1, 2], {"frame": pd.DataFrame([[1, 2]], columns=["id", "id"])}, "one name"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_added(values, options, message, store):
    graph, table = Graph(store), pd.DataFrame({"id": [1, 2], "v": values})
    usual = {"frame": table, "subject": SUBJECT, "columns": {"id": EX.id, "v": EX.v}}
    with pytest.raises(SLNError, match=message):
        add_frame(graph, **usual | options)
    assert len(graph) == 0


def test_a_warning_that_is_an_error_adds_nothing():
    graph = Graph("SLN")
    with pytest.raises(IgnoredInputWarning):
        add_frame(graph, pd.DataFrame({"id": [1, None], "v": [1, 2]}), SUBJECT, {"v": EX.v})
    assert len(graph) == 0


def test_rules_run_on_the_rows_and_a_rollback_takes_them_out():
    graph = turtle("ex:v rdfs:domain ex:Thing .", "rdfs")
    graph.commit()
    add_frame(graph, pl.LazyFrame({"id": [1], "v": [2]}), SUBJECT, {"v": EX.v})
    assert (EX["1"], RDF.type, EX.Thing) in graph
    graph.rollback()
    assert (EX["1"], None, None) not in graph


@pytest.mark.parametrize("store", ["SLN", "Memory"])
def test_rows_go_into_the_graph_that_is_given(store, backend):
    dataset, table = Dataset(store), MAKE[backend]({"id": [1], "v": [2]})
    add_frame(dataset.graph(EX.g), table, SUBJECT, {"v": EX.v})
    add_frame(dataset, table, SUBJECT, {"v": EX.w})
    add_frame(dataset, table[:0], SUBJECT, {"v": EX.x})
    assert set(dataset.graph(EX.g).predicates()) == {EX.v}
    assert set(dataset.default_graph.predicates()) == {EX.w}


def test_a_result_comes_back_as_the_triples_that_it_came_from(backend):
    graph = turtle("""
        ex:a ex:i 9007199254740993 ; ex:d 1e0 ; ex:t "2020-01-01T00:00:00+00:00"^^xsd:dateTime .
        [] ex:i 2 ; ex:day "2020-01-01"^^xsd:date ; ex:r ex:a .""")
    names = ["i", "d", "t", "day", "r"]
    parts = " UNION ".join(f"{{ ?s <{EX[name]}> ?{name} }}" for name in names)
    table = to_frame(graph.query(f"SELECT * {{ {parts} }}"), backend)
    columns = {name: EX[name] for name in names}
    copy = add_frame(Graph(), table, "{s}", columns, iris={"r": "{r}"}, datatypes={"day": XSD.date})
    assert set(copy) == set(graph)
