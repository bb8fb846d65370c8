"""Programs, queries and terms from XML.

Names compare by namespace. The prefixes CVAR, BVAR, PVAR and TVAR need no declaration. A tag
without content has the empty text.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, NoReturn

from sln_rdf.errors import InputError
from sln_rdf.programs.clauses import Clause, Program
from sln_rdf.programs.limits import MAX_DEPTH
from sln_rdf.programs.terms import (
    CONTENT,
    EXP,
    KINDS,
    RDF,
    Name,
    Pair,
    Term,
    TermError,
    Variable,
    check_element,
)
from sln_rdf.programs.xml_tree import XmlElement, parse_xml
from sln_rdf.store.files import Document, Source

_SPACE = " \t\r\n"


def read_program(path: Source) -> Program:
    """The clauses of a program file. Raises InputError with the line of any mistake."""
    document = Document(path)
    return parse_program(document.text(), source=document.name)


def read_query(path: Source) -> Term:
    """The one rdf:RDF element, with or without variables, that a query file holds."""
    document = Document(path)
    root = parse_xml(document.text(), document.name)
    return _ProgramReader(document.name).element(root, _XmlScope({}))


def parse_program(text: str, *, source: str = "program") -> Program:
    """As `read_program`, from a string. Errors call it `source`."""
    reader = _ProgramReader(source)
    clauses = reader.program(parse_xml(text, source))
    return Program(tuple(clauses), prefixes=reader.prefixes)


def parse_term(text: str, *, prefixes: Mapping[str, str] | None = None) -> Term:
    """One term or element from a string, in which rdf: and `prefixes` need no declaration.

    >>> parse_term("<dc:title>CVAR:X</dc:title>", prefixes={"dc": "urn:dc:"})
    Term('urn:dc:title', [('CONTENT', Variable(name='CVAR:X'))])
    """
    scope = _XmlScope({"rdf": RDF, **(prefixes or {})})
    return _ProgramReader("term").term(parse_xml(text, "term"), scope)


class _XmlScope(NamedTuple):
    namespaces: dict[str, str]
    verbatim: bool = False  # inside xml:space="preserve"


class _ProgramReader:
    def __init__(self, source: str) -> None:
        self._source = source
        self.prefixes: dict[str, str] = {}

    def program(self, root: XmlElement) -> list[Clause]:
        if root.name != "program":
            self._refuse(root, f"a program starts with <program>, not <{root.name}>")
        scope = self._enter_wrapper(root, _XmlScope({}))
        return [self._clause(node, scope) for node in root.children]

    def _clause(self, node: XmlElement, scope: _XmlScope) -> Clause:
        if node.name != "clause":
            if not node.name.endswith("RDF"):
                self._refuse(node, f"a program holds <clause> and <rdf:RDF>, not <{node.name}>")
            return Clause(self.element(node, scope), source=self._source, line=node.line)
        scope = self._enter_wrapper(node, scope, allowed="name")
        atoms: dict[str, list[Term]] = {"head": [], "body": []}
        for part in node.children:
            if part.name not in atoms:
                self._refuse(part, f"a clause holds <head> and <body>, not <{part.name}>")
            inside = self._enter_wrapper(part, scope)
            atoms[part.name] += [self.element(atom, inside) for atom in part.children]
        if len(atoms["head"]) != 1:
            self._refuse(node, "a clause needs a <head> with exactly one rdf:RDF element")
        name = node.attributes.get("name")
        head, body = atoms["head"][0], tuple(atoms["body"])
        return Clause(head, body, name=name, source=self._source, line=node.line)

    def element(self, node: XmlElement, scope: _XmlScope) -> Term:
        term = self.term(node, scope)
        try:
            check_element(term)
        except TermError as error:
            self._refuse(node, str(error))
        return term

    def term(self, node: XmlElement, scope: _XmlScope) -> Term:
        scope, attributes = self._enter(node, scope)
        pairs: list[Pair] = []
        rest: list[Variable] = []
        try:
            for written, value in attributes.items():
                if written.startswith("PVAR:"):
                    if value:
                        self._refuse(node, f'a P-variable has no value: write {written}=""')
                    rest.append(Variable(written))
                elif written == EXP[0] and value != EXP[1]:
                    self._refuse(node, 'EXP is reserved for the attribute EXP="here"')
                else:
                    pairs.append((self._name(written, node, scope), _constant(value)))
            for child in node.children:
                if not child.name.startswith("PVAR:"):
                    pairs.append((CONTENT, self.term(child, scope)))
                elif child.attributes or child.children or _text(child):
                    self._refuse(child, f"a P-variable holds nothing: write <{child.name}/>")
                else:
                    rest.append(Variable(child.name))
            pairs += self._text_pair(node, scope)
            term = Term(self._name(node.name, node, scope, is_tag=True), pairs, rest)
        except TermError as error:
            self._refuse(node, str(error))
        if term.depth > MAX_DEPTH:
            self._refuse(node, f"tags are nested more than {MAX_DEPTH} deep")
        return term

    def _text_pair(self, node: XmlElement, scope: _XmlScope) -> list[Pair]:
        text = _text(node)
        if scope.verbatim and node.text and (text or not node.children):
            pair: Pair = (CONTENT, "".join(node.text))
        elif text:
            pair = (CONTENT, _constant(text))
        else:
            return []
        if any(not child.name.startswith("PVAR:") for child in node.children):
            self._refuse(node, f"<{node.name}> holds both tags and the text {text[:40]!r}")
        return [pair]

    def _name(
        self, written: str, node: XmlElement, scope: _XmlScope, *, is_tag: bool = False
    ) -> Name:
        prefix, colon, local = written.partition(":")
        if not colon:
            return scope.namespaces.get("", "") + written if is_tag else written
        if prefix in KINDS:
            return Variable(written)
        if prefix == "xml":
            return written
        if not scope.namespaces.get(prefix):
            self._refuse(node, f'{written} needs a declaration xmlns:{prefix}="..."')
        return scope.namespaces[prefix] + local

    def _enter(self, node: XmlElement, scope: _XmlScope) -> tuple[_XmlScope, dict[str, str]]:
        """The scope inside the node, and its attributes other than those that set the scope."""
        attributes = {}
        for name, value in node.attributes.items():
            if name == "xmlns" or name.startswith("xmlns:"):
                prefix = name.partition(":")[2]
                scope = scope._replace(namespaces={**scope.namespaces, prefix: value})
                if prefix and prefix not in KINDS:
                    self.prefixes.setdefault(prefix, value)
            elif name == "xml:space":
                scope = scope._replace(verbatim=value == "preserve")
            else:
                attributes[name] = value
        return scope, attributes

    def _enter_wrapper(self, node: XmlElement, scope: _XmlScope, allowed: str = "") -> _XmlScope:
        scope, attributes = self._enter(node, scope)
        if unknown := sorted(attributes.keys() - {allowed}):
            self._refuse(node, f"<{node.name}> takes no attribute {unknown[0]}")
        if text := _text(node):
            self._refuse(node, f"<{node.name}> holds the stray text {text[:40]!r}")
        return scope

    def _refuse(self, node: XmlElement, cause: str) -> NoReturn:
        raise InputError(self._source, cause, node.line) from None


def _text(node: XmlElement) -> str:
    return "".join(node.text).strip(_SPACE)


def _constant(text: str) -> str | Variable:
    """A text, or the variable it names. Term refuses a variable of the wrong kind."""
    prefix, colon, label = text.strip(_SPACE).partition(":")
    if not colon or prefix not in KINDS:
        return text
    if len(label.split()) > 1 or label != label.lstrip():
        raise TermError(
            f"{text[:40]!r} is not one variable. A variable stands for a whole text; "
            'for these very characters, add xml:space="preserve"'
        )
    return Variable(f"{prefix}:{label}")
