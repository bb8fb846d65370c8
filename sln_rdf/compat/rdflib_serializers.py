"""rdflib's serializers, mended where they would not write a literal as it is."""

import json
import re
from collections.abc import Callable, Mapping
from io import BytesIO
from typing import IO, Any
from xml.sax.saxutils import escape

from rdflib import XSD, Graph, Literal, URIRef
from rdflib.plugins.serializers.hext import HextuplesSerializer
from rdflib.plugins.serializers.jsonld import from_rdf
from rdflib.plugins.serializers.rdfxml import XMLSerializer
from rdflib.plugins.serializers.trig import TrigSerializer
from rdflib.plugins.serializers.turtle import TurtleSerializer
from rdflib.term import Identifier, Node

from sln_rdf.compat.literals import exact_literal

#: Writes a literal, given the function that writes its datatype.
SpellLiteral = Callable[[Literal, Callable[[URIRef], str]], str]
#: The texts that come back as they were from a JSON boolean, or from a number of 53 bits.
_NATIVE = {
    str(XSD.boolean): re.compile("true|false"),
    str(XSD.integer): re.compile("0|-?[1-9][0-9]{0,14}"),
}


def write_turtle(graph: Graph, stream: IO[bytes], spell: SpellLiteral, trig: bool = False) -> None:
    serializer = _ExactTrig(graph) if trig else _ExactTurtle(graph)
    serializer.spell = spell
    serializer.serialize(stream, graph.base, "utf-8")


class _ExactTurtle(TurtleSerializer):
    """rdflib writes a double with seven digits, and any number or boolean without its quotes."""

    spell: SpellLiteral

    def label(self, node: Node, position: int) -> str:
        if not isinstance(node, Literal):
            return super().label(node, position)
        return self.spell(node, lambda datatype: self.get_pname(datatype, False) or datatype.n3())

    def sortProperties(self, properties: Mapping[Any, list[Node]]) -> list[Any]:
        """rdflib sorts literals by value, and raises at some that have no order."""
        for objects in properties.values():
            try:
                objects.sort()  # type: ignore[call-arg]
            except (TypeError, ValueError, ArithmeticError):
                objects.sort(key=repr)
        return super().sortProperties({predicate: [] for predicate in properties})


class _ExactTrig(_ExactTurtle, TrigSerializer):
    pass


def write_xml(graph: Graph, stream: IO[bytes]) -> None:
    _ExactXML(graph).serialize(stream, graph.base, "utf-8")


class _ExactXML(XMLSerializer):
    """rdflib does not escape a datatype."""

    def predicate(self, predicate: Identifier, object: Identifier, depth: int = 1) -> None:
        if isinstance(object, Literal) and object.datatype:
            escaped = escape(object.datatype, {'"': "&quot;"})
            if escaped != str(object.datatype):
                object = exact_literal(str(object), str.__new__(URIRef, escaped))
        super().predicate(predicate, object, depth)


def write_jsonld(graph: Graph, stream: IO[bytes]) -> None:
    """rdflib's serializer makes JSON numbers and booleans, whatever it is told."""
    document = from_rdf(graph, base=graph.base, use_native_types=False)  # type: ignore[no-untyped-call]
    _make_native(document)
    text = json.dumps(document, indent=2, sort_keys=True, ensure_ascii=False)
    stream.write(text.encode("utf-8", "backslashreplace"))


def _make_native(part: object) -> None:
    """Scripts test a report's `sh:conforms`, and would take the string "false" for true."""
    if isinstance(part, dict) and "@value" in part:
        lossless = _NATIVE.get(str(part.get("@type")))
        if lossless and lossless.fullmatch(part["@value"]):
            part["@value"] = json.loads(part["@value"])
    elif isinstance(part, dict | list):
        for inner in part.values() if isinstance(part, dict) else part:
            _make_native(inner)


def write_trix(graph: Graph, stream: IO[bytes]) -> None:
    """rdflib leaves a carriage return in a CDATA section, where it would be read as a line feed."""
    graph.serialize(draft := BytesIO(), format="trix", encoding="utf-8")
    stream.write(draft.getvalue().replace(b"\r", b"]]>&#13;<![CDATA["))


def write_hextuples(graph: Graph, stream: IO[bytes]) -> None:
    """rdflib lists the default graph twice."""
    serializer = HextuplesSerializer(graph)
    serializer.contexts = list(dict.fromkeys(serializer.contexts))
    serializer.serialize(stream)
