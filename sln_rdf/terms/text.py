"""A term as one line of text: N-Triples, with the fewest escapes. Equal terms have equal texts."""

import re

from rdflib import RDF, XSD
from rdflib.term import BNode, Literal, Node, URIRef

from sln_rdf.compat.literals import exact_literal, plain_literal
from sln_rdf.errors import SLNError

_ESCAPES = ("\\", "\\\\"), ('"', '\\"'), ("\n", "\\n"), ("\r", "\\r")
_needs_escapes = re.compile(r'[\\"\n\r]').search
_UNESCAPES = {"\\": "\\", '"': '"', "n": "\n", "r": "\r"}
_ESCAPED = re.compile(r"\\(.)")
_QUOTED = re.compile(r'"((?:[^"\\]++|\\.)*+)"')
_NOT_IN_AN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\]')
_NOT_A_CHARACTER = re.compile("[\ud800-\udfff\ufffe\uffff]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

#: The kinds of term. A kind is the first character of the text.
IRI, BLANK, LITERAL = b'<_"'

_STRING, _LANG_STRING = str(XSD.string), str(RDF.langString)

#: rdflib holds these as Python spells them, which no other tool reads.
NOT_FINITE = {"inf": "INF", "-inf": "-INF", "nan": "NaN"}
STANDARD_SPELLINGS = {
    f'"{held}"^^<{datatype}>': f'"{standard}"^^<{datatype}>'
    for held, standard in NOT_FINITE.items()
    for datatype in (XSD.double, XSD.float)
}


def kind_of(text: str) -> int:
    return ord(text[0])


def is_iri(text: str) -> bool:
    return text[0] == "<"


def is_blank(text: str) -> bool:
    return text[0] == "_"


def is_literal(text: str) -> bool:
    return text[0] == '"'


def folded(text: str) -> str:
    """With any language tag in lower case, as `to_text` has it."""
    if text[0] != '"' or text[-1] in '">':
        return text
    string, _, tag = text.rpartition("@")
    return f"{string}@{tag.lower()}"


def is_typed(text: str) -> bool:
    """Whether this is a literal that spells out its datatype."""
    return text[-1] == ">" and text[0] == '"'


def lexical_form(text: str) -> str:
    """The IRI itself, a blank node's label, or a literal's lexical form."""
    if text[0] == '"':
        return split_literal(text)[0]
    return text[1:-1] if text[0] == "<" else text[2:]


def datatype_of(text: str) -> str:
    """The IRI that SPARQL's DATATYPE gives, or "" if this is no literal."""
    if text[0] != '"':
        return ""
    if text[-1] == ">":
        return split_literal(text)[1][3:-1]
    return _STRING if text[-1] == '"' else _LANG_STRING


def language_of(text: str) -> str:
    """The language tag with the capitals that it has in `text`, or "" if there is none."""
    return text.rpartition("@")[2] if text[0] == '"' and text[-1] not in '">' else ""


def iri_text(iri: str) -> str:
    return f"<{iri}>"


def blank_text(label: str) -> str:
    return f"_:{label}"


def literal_text(lexical: str, datatype: str | None = None, language: str | None = None) -> str:
    if language:
        return f"{quote(lexical)}@{language}"
    return f"{quote(lexical)}^^<{datatype}>" if datatype else quote(lexical)


def quote(lexical: str) -> str:
    if _needs_escapes(lexical):
        for character, escape in _ESCAPES:  # `translate` takes many times as long
            lexical = lexical.replace(character, escape)
    return f'"{lexical}"'


def to_text(node: object) -> str:
    if type(node) is URIRef:
        return "".join(("<", node, ">"))  # an f-string would first copy it to a plain str
    if isinstance(node, Literal):
        if node.language:
            return f"{quote(node)}@{node.language.lower()}"
        return quote(node) if node.datatype is None else f"{quote(node)}^^<{node.datatype}>"
    if isinstance(node, BNode):
        return f"_:{node}"
    if isinstance(node, URIRef):
        return f"<{node}>"
    raise SLNError(f"{node!r} is not an RDF term: a graph holds IRIs, blank nodes and literals")


def as_written(node: object) -> str:
    """`to_text`, but with the capitals of a language tag, which do not make a different term."""
    if isinstance(node, Literal) and node.language:
        return f"{quote(node)}@{node.language}"
    return to_text(node)


def for_json(node: Node) -> str:
    """An IRI as it is, and any other term as N-Triples writes it."""
    text = to_text(node)
    return text[1:-1] if text[0] == "<" else text


def split_literal(text: str) -> tuple[str, str]:
    """A literal's lexical form, and what follows it: nothing, `@tag` or `^^<datatype>`."""
    if "\\" not in text:
        end = text.index('"', 1)
        return text[1:end], text[end + 1 :]
    quoted = _QUOTED.match(text)
    assert quoted is not None
    return _ESCAPED.sub(lambda found: _UNESCAPES[found[1]], quoted[1]), text[quoted.end() :]


def from_text(text: str) -> Node:
    # rdflib's constructors check and normalise, which was done when the term came in.
    if text[0] == "<":
        return str.__new__(URIRef, text[1:-1])
    if text[0] == "_":
        return str.__new__(BNode, text[2:])
    lexical, suffix = split_literal(text)
    if suffix.startswith("^"):
        return exact_literal(lexical, str.__new__(URIRef, suffix[3:-1]))
    return Literal(lexical, lang=suffix[1:]) if suffix else plain_literal(lexical)


def writable(text: str) -> str:
    """rdflib lets an IRI hold characters that N-Triples must escape, and misspells infinity."""
    if text[0] == "<":
        start = 1
    elif text[0] == '"' and text[-1] == ">":
        text = STANDARD_SPELLINGS.get(text, text)
        start = text.rindex('"^^<') + 4
    else:
        return text
    if _NOT_IN_AN_IRI.search(text, start, len(text) - 1) is None:
        return text
    iri = _NOT_IN_AN_IRI.sub(lambda found: f"\\u{ord(found[0]):04X}", text[start:-1])
    return f"{text[:start]}{iri}>"


def not_in_xml(text: str) -> str | None:
    """The code, such as U+0001, of the first character that XML cannot carry."""
    found = _NOT_IN_XML.search(text)
    return f"U+{ord(found[0]):04X}" if found else None


def bare(texts: list[str], special: bytes) -> list[str] | None:
    """The insides of `texts`, if all are IRIs or all are plain strings, and none is unusual.

    `special` lists the unusual characters, and must hold the backslash and the line feed. The work
    is done on one joined string, which is several times as fast as a loop.
    """
    first, last = ("<", ">") if is_iri(texts[0]) else ('"', '"')
    joined = "\n".join(texts)
    if joined[0] != first or joined[-1] != last:
        return None
    if not joined.isascii() and _NOT_A_CHARACTER.search(joined):
        return None
    data = joined.encode()
    found = len(data) - len(data.translate(None, special + f"{first}{last}".encode()))
    if found != 3 * len(texts) - 1:  # more than the brackets or quotes, and the line feeds
        return None
    insides = joined[1:-1].split(f"{last}\n{first}")
    return insides if len(insides) == len(texts) else None
