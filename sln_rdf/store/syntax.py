"""Tell a file's RDF syntax.

The extension decides, unless it is missing or unknown, says XML or JSON for another syntax or the
reverse, or is `.nt` or `.ttl` on a file that starts with prefixes, quads or graphs that it lacks.
"""

import csv
import io
import re

from sln_rdf.errors import InputError, SLNError
from sln_rdf.store.files import Document

#: rdflib's name for the syntax of each extension.
SYNTAXES = {
    ".nt": "nt",
    ".nq": "nquads",
    ".ttl": "turtle",
    ".trig": "trig",
    ".n3": "n3",
    ".rdf": "xml",
    ".owl": "xml",
    ".xml": "xml",
    ".jsonld": "json-ld",
    ".json": "json-ld",
    ".trix": "trix",
    ".hext": "hext",
}
TITLES = {
    "nt": "N-Triples",
    "nquads": "N-Quads",
    "turtle": "Turtle",
    "trig": "TriG",
    "n3": "N3",
    "xml": "RDF/XML",
    "json-ld": "JSON-LD",
    "trix": "TriX",
    "hext": "HexTuples",
}
_ALIASES = {
    **dict.fromkeys(("ntriples", "nt11", "application/n-triples"), "nt"),
    **dict.fromkeys(("rdfxml", "pretty-xml", "application/rdf+xml"), "xml"),
    "text/turtle": "turtle",
    "text/n3": "n3",
    "application/n-quads": "nquads",
    "application/trig": "trig",
    "application/trix": "trix",
    "application/ld+json": "json-ld",
}

_XML = re.compile(r"\s*<([?!]|[\w:.-]+\s+[\w:.-]+\s*=)")
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*(\{|\]\s*\Z))')
_TERM = r'(<[^>\s]*>|_:\S+|"([^"\\\n]|\\.)*"(@[\w-]+|\^\^<[^>\s]*>)?)'
_QUAD = re.compile(rf"(?m)^({_TERM}[ \t]+){{3}}{_TERM}[ \t]*\.")

_LIKE_RDF = re.compile(r"(?i)\s*([<@#\[{(]|(prefix|base)\s|[\w-]*:(?!//)\S*\s)")
_GRAPH = re.compile(r"(?im)^\s*(graph\s+)?[^\s\"'#]*\s*\{")
#: Ontology editors save these too, often as `.owl`.
_ONTOLOGY_SYNTAXES = {
    "OWL's functional syntax": re.compile(r"(?m)^(Prefix\([\w.-]*:=|Ontology\()"),
    "OWL's Manchester syntax": re.compile(r"(?m)^Prefix: +[\w.-]*: *<"),
    "an OBO file": re.compile(r"\Aformat-version: "),
}


def syntax_named(name: str) -> str:
    """rdflib's name for a syntax given by a name, an extension or a media type."""
    name = name.lower()
    syntax = SYNTAXES.get(f".{name}") or _ALIASES.get(name.replace("-", "")) or _ALIASES.get(name)
    if syntax is None and name not in SYNTAXES.values():
        known = ", ".join(dict.fromkeys(SYNTAXES.values()))
        raise SLNError(f"unknown RDF syntax {name!r}: use {known}")
    return syntax or name


def candidate_syntaxes(document: Document) -> list[str]:
    """What to try, in order. The content decides where the extension is missing or wrong."""
    head, named = document.head, SYNTAXES.get(document.suffix)
    if _XML.match(head):
        if re.search(r"<(owl:)?Ontology\s", head) and "RDF" not in head:
            raise InputError(document.name, "this is OWL/XML; save it as RDF/XML or Turtle")
        return ["trix" if "<TriX" in head or "<trix" in head else "xml"]
    if _JSON.match(head):
        return ["json-ld"]
    if named == "nt" and _QUAD.match(head):
        return ["nt", "nquads"]
    if named == "nt":
        return ["nt", "turtle"] if re.search(r"(?im)^\s*@?(prefix|base)\s", head) else ["nt"]
    if named == "turtle" and _GRAPH.search(head):
        return ["turtle", "trig"]
    if named and named not in ("xml", "trix", "json-ld"):
        return [named]
    return ["nquads"] if _QUAD.search(head) else ["trig", "nquads", "n3"]


def refuse_other_format(document: Document) -> None:
    """For a file that did not parse: say what it is, if it is an ontology or a table."""
    for title, opening in _ONTOLOGY_SYNTAXES.items():
        if opening.search(document.head):
            raise InputError(document.name, f"this is {title}; save it as RDF/XML or Turtle")
    kind = {".csv": "CSV", ".tsv": "TSV"}.get(document.suffix)
    if kind is None and not _LIKE_RDF.match(head := document.head):
        for delimiter, name in {",": "CSV", ";": "CSV", "\t": "TSV"}.items():
            try:
                rows = [
                    row for row in csv.reader(io.StringIO(head, None), delimiter=delimiter) if row
                ]
            except csv.Error:
                continue
            widths = {len(row) for row in rows[: max(len(rows) - 1, 2)]}  # the last may be cut
            if len(rows) > 1 and len(widths) == 1 and widths != {1}:
                kind = name
    if kind:
        cause = f"this is a {kind} file, not RDF; turn its rows into triples first"
        raise InputError(document.name, cause)
