import json
from io import BytesIO
from xml.etree.ElementTree import fromstring

import pytest
from pyoxigraph import RdfFormat, parse
from rdflib import XSD, Dataset, Graph, Literal, Namespace

from sln_rdf.compat import rdflib_serializers as mended
from sln_rdf.compat.literals import exact_literal

EX = Namespace("http://example.org/")


def written(write, *literals, graph=None, **options):
    graph = Graph() if graph is None else graph
    for literal in literals:
        graph.add((EX.s, EX.p, literal))
    write(graph, stream := BytesIO(), **options)
    return stream.getvalue().decode()


@pytest.mark.parametrize("trig", [False, True])
def test_turtle_asks_us_for_each_literal_even_among_those_with_no_order(trig):
    def spell(literal, show):
        return f"[{literal}|{show(literal.datatype)}]"

    literals = exact_literal("NaN", XSD.double), exact_literal("01.0", XSD.decimal)
    text = written(mended.write_turtle, *literals, spell=spell, trig=trig)
    assert "[NaN|xsd:double]" in text and "[01.0|xsd:decimal]" in text
    assert ("{" in text) == trig


def test_rdfxml_escapes_a_datatype():
    text = written(mended.write_xml, Literal("x", datatype=EX["t?a&b"]))
    [quad] = parse(text, RdfFormat.RDF_XML)
    assert quad.object.datatype.value == f"{EX}t?a&b"


@pytest.mark.parametrize(
    ("text", "datatype", "value"),
    [
        ("false", XSD.boolean, False),
        ("-7", XSD.integer, -7),
        *((text, XSD.boolean, text) for text in ("0", "True")),
        *((text, XSD.integer, text) for text in ("007", "+7", "-0", "7\n", str(2**53 + 1))),
        ("1.5e0", XSD.double, "1.5e0"),
    ],
)
def test_jsonld_has_a_boolean_or_a_number_only_where_that_keeps_the_text(text, datatype, value):
    document = written(mended.write_jsonld, exact_literal(text, datatype))
    assert json.loads(document)[0][str(EX.p)] == [{"@type": str(datatype), "@value": value}]
    [quad] = parse(document, RdfFormat.JSON_LD)
    assert (quad.object.value, quad.object.datatype.value) == (text, str(datatype))


def test_trix_keeps_a_carriage_return():
    text = written(mended.write_trix, Literal("a\r<b>"), graph=Dataset())
    assert fromstring(text).findtext(".//{*}plainLiteral") == "a\r<b>"


def test_hextuples_list_a_triple_once():
    assert len(written(mended.write_hextuples, Literal("a"), graph=Dataset()).splitlines()) == 1
