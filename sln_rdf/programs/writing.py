"""Terms as XML that the reader takes back unchanged, and as JSON values."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from xml.sax.saxutils import escape, quoteattr

from sln_rdf.errors import SLNError
from sln_rdf.programs.terms import CONTENT, KINDS, RDF, Name, Term, Variable, pair_order

_USUAL_PREFIXES = {
    "rdf": RDF,
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcterms": "http://purl.org/dc/terms/",
    "foaf": "http://xmlns.com/foaf/0.1/",
}
_LOCAL_NAME = re.compile(r"[^\W\d][\w.-]*\Z")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_VARIABLE_PREFIXES = tuple(f"{kind}:" for kind in KINDS)
_ELSEWHERE = "Ask for JSON or Turtle instead."


def to_xml(term: Term, *, prefixes: Mapping[str, str] | None = None) -> str:
    """The term as indented XML that declares the namespaces it uses.

    >>> print(to_xml(Term("urn:dc:title", [(CONTENT, "AIT")]), prefixes={"dc": "urn:dc:"}))
    <dc:title xmlns:dc="urn:dc:">AIT</dc:title>
    """
    writer = XMLWriter(prefixes or {})
    text = "\n".join(writer.lines(term))
    opening = "<" + writer.name(term.tag)
    return opening + writer.declarations(" ") + text.removeprefix(opening)


class XMLWriter:
    """Writes terms and remembers the prefixes they needed.

    Text for people to read need not be `strict`: then what XML cannot hold is shown, not refused.
    """

    def __init__(self, prefixes: Mapping[str, str], *, strict: bool = True) -> None:
        self._strict = strict
        offered = {p: ns for p, ns in prefixes.items() if p and p not in (*KINDS, "xml")}
        usual = {p: ns for p, ns in _USUAL_PREFIXES.items() if p not in offered}
        self._prefix_of = {str(ns): p for p, ns in (*usual.items(), *reversed(offered.items()))}
        self._fresh = (f"ns{n}" for n in count(1) if f"ns{n}" not in offered)
        self._names: dict[Name, str] = {}
        self._used: dict[str, str] = {}

    def lines(self, term: Term, indent: str = "") -> Iterator[str]:
        tag = self.name(term.tag)
        attributes = [f'{variable}=""' for variable in sorted(term.rest)]
        texts: list[str | Variable] = []
        children = []
        for name, value in sorted(term.pairs, key=pair_order):
            if isinstance(value, Term):
                if name != CONTENT:
                    raise SLNError(f"XML cannot show a term as the value of {name}")
                children.append(value)
            elif name == CONTENT:
                texts.append(value)
            else:
                attributes.append(f"{self.name(name)}={self.attribute(str(value))}")
        if len(texts) + bool(children) > 1:
            raise SLNError(f"XML cannot show the text of <{tag}> beside its other content")
        text = texts[0] if texts else ""
        if isinstance(text, str) and (text != text.strip() or text.startswith(_VARIABLE_PREFIXES)):
            attributes.append('xml:space="preserve"')
        opening = " ".join([f"{indent}<{tag}", *attributes])
        if children:
            yield opening + ">"
            for child in children:
                yield from self.lines(child, indent + "  ")
            yield f"{indent}</{tag}>"
        else:
            yield f"{opening}>{self.text(str(text))}</{tag}>" if text else opening + "/>"

    def text(self, text: str) -> str:
        return escape(self._characters(text), {"\r": "&#13;"})

    def attribute(self, text: str) -> str:
        return quoteattr(self._characters(text))

    def _characters(self, text: str) -> str:
        if self._strict and _NOT_XML.search(text):
            raise SLNError(f"XML cannot hold a control character of {text[:60]!r}. {_ELSEWHERE}")
        return text if self._strict else _NOT_XML.sub(lambda m: ascii(m[0])[1:-1], text)

    def name(self, name: Name) -> str:
        if name not in self._names:
            self._names[name] = str(name) if isinstance(name, Variable) else self._abbreviate(name)
        return self._names[name]

    def _abbreviate(self, name: str) -> str:
        if _LOCAL_NAME.match(name.removeprefix("xml:")):
            return name
        known = [
            n for n in self._prefix_of if name.startswith(n) and _LOCAL_NAME.match(name, len(n))
        ]
        if known:
            namespace = max(known, key=len)
        elif local := _LOCAL_NAME.search(name):
            namespace = name[: local.start()]
            self._prefix_of[namespace] = next(self._fresh)
        elif self._strict:
            raise SLNError(f"<{name}> does not end in an XML name, so it is no tag. {_ELSEWHERE}")
        else:
            return f"{{{name}}}"
        prefix = self._prefix_of[namespace]
        self._used[prefix] = namespace
        return f"{prefix}:{name[len(namespace) :]}"

    def declarations(self, separator: str) -> str:
        used = sorted(self._used.items())
        return "".join(f"{separator}xmlns:{prefix}={quoteattr(ns)}" for prefix, ns in used)

    def document(self, root: str, lines: Iterable[str]) -> str:
        body = "".join(line + "\n" for line in lines)  # first, to learn the prefixes
        declarations = self.declarations("\n    ")
        return f'<?xml version="1.0" encoding="UTF-8"?>\n<{root}{declarations}>\n{body}</{root}>'


def to_json(term: Term) -> dict[str, object]:
    """A term without variables as its "tag", and any "attributes", "text" and "children"."""
    attributes, children = {}, []
    text = None
    for name, value in sorted(term.pairs, key=pair_order):
        if isinstance(value, Term):
            children.append(to_json(value))
        elif name == CONTENT:
            text = value
        else:
            attributes[name] = value
    parts = {"tag": term.tag, "attributes": attributes, "text": text, "children": children}
    return {key: value for key, value in parts.items() if value}
