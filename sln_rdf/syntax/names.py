"""Terms for people: each name with its label, and each blank node as what it stands for."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from copy import copy
from functools import cached_property
from typing import Any

from rdflib import OWL, RDF, RDFS, SH, XSD, BNode, Graph, Literal, URIRef
from rdflib.term import Node

from sln_rdf.syntax.owl import tree
from sln_rdf.syntax.owl.axioms import read_rule
from sln_rdf.syntax.owl.expressions import ExpressionReader, HasTriples
from sln_rdf.syntax.owl.manchester import write_chain, write_class, write_property, write_rule
from sln_rdf.syntax.owl.spelling import SWRL, SWRLB, SWRLM, AxiomError
from sln_rdf.syntax.sparql.writing import for_people
from sln_rdf.syntax.terms import leaf_of
from sln_rdf.terms import SLN, Prefixes
from sln_rdf.terms.labels import labelling, labels_in, locale_language
from sln_rdf.terms.prefixes import clipped, printable
from sln_rdf.terms.rule_labels import RULE_LABELS

_WIDEST_LABEL, _WIDEST_DESCRIPTION, _MOST_MEMBERS = 160, 2_000, 20
_WELL_KNOWN = tuple(map(str, (RDF, RDFS, OWL, XSD, SH, SLN, SWRL, SWRLB)))
_OF_BUILT_INS = {"swrlb": str(SWRLB), "swrlm": str(SWRLM)}
_GROUPS = OWL.AllDisjointClasses, OWL.AllDisjointProperties, OWL.AllDifferent
#: A string or a label, which is passed over; or an IRI, a blank node or a prefixed name.
_NAME = re.compile(
    r""""(?:[^"\\]|\\.)*"(?:\^\^\S+)?|‘[^’]*’"""
    r"|<(?P<iri>[^\s<>]+)>"
    r"|(?<![\w:?$.])(?P<prefix>(?:\w[\w.-]*)?):(?P<local>\w(?:(?:[\w.]|-(?!>))*\w)?)"
)
#: These would turn the rest of the line around.
_REORDERING = re.compile("[\u202a-\u202e\u2066-\u2069]")


class Names(Prefixes):
    """Goes wherever `Prefixes` do. What it gives is one line, with no control characters.

    Of several graphs, the first that has a label for a term gives it.

    >>> from rdflib import Graph
    >>> graph = Graph().parse(data='''PREFIX ex: <http://example.org/>
    ...     PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
    ...     ex:C7 rdfs:label "wheel"@en, "Rad"@de .''')
    >>> print(Names.of(graph, language="de").show(URIRef("http://example.org/C7")))
    ex:C7 ‘Rad’
    """

    def __init__(
        self, prefixes: Prefixes, *graphs: HasTriples, language: str | None = None
    ) -> None:
        super().__init__()
        self.namespaces = _OF_BUILT_INS | prefixes.namespaces
        self.rule_captions = prefixes.rule_captions
        self._language = language
        self._plain, self._graphs = prefixes.plain, graphs
        self._shown: dict[Node, str] = {}
        self._spell = for_people(self._plain)

    @staticmethod
    def of(*graphs: Graph, language: str | None = None) -> "Names":
        """With the graphs' prefixes, and what they assert. This runs no rules."""
        prefixes = Prefixes(pair for graph in graphs[::-1] for pair in graph.namespaces())
        return Names(prefixes, *map(asserted_in, graphs), language=language)

    @property
    def plain(self) -> Prefixes:
        return self._plain

    @cached_property
    def language(self) -> str | None:
        return self._language or locale_language()

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled proof or verdict does not take the graph along."""
        return copy, (self._plain,)

    def label(self, node: Node) -> str | None:
        if isinstance(node, Literal) or str(node).startswith(_WELL_KNOWN):
            return None
        for graph in self._graphs:
            if label := labels_in(labelling(graph, node), self.language).get(node):
                words = printable(clipped(" ".join(label.split()), _WIDEST_LABEL))
                return _REORDERING.sub(lambda found: f"\\u{ord(found[0]):04X}", words)
        return None

    def show(self, node: Node) -> str:
        if (shown := self._shown.get(node)) is None:
            shown = (self.description(node) or self.name(node)) + self._after(node)
            self._shown[node] = shown
        return shown

    def labelled(self, text: str) -> str:
        """With the label after each name that is outside quotation marks."""

        def shown(found: re.Match[str]) -> str:
            iri, prefix, local = found.groups()
            if prefix == "_":
                return self.show(BNode(local))
            if prefix in self.namespaces:
                iri = self.namespaces[prefix] + local
            # Not URIRef(), which logs a text that is no IRI.
            return found[0] + (self._after(str.__new__(URIRef, iri)) if iri else "")

        return _NAME.sub(shown, text)

    def captions(self, nodes: Iterable[Node]) -> dict[Node, str]:
        """The label alone. Where two nodes would read alike, each has its name too."""
        texts = {n: self.label(n) or self.description(n) or self.name(n) for n in nodes}
        uses = Counter(text.casefold() for text in texts.values())
        return {
            node: text if uses[text.casefold()] == 1 or text == name else f"{text} ({name})"
            for node, text in texts.items()
            for name in [self.name(node)]
        }

    def show_triple(self, triple: Iterable[Node]) -> str:
        """A chain reads from left to right, and a node that is an axiom reads as that axiom."""
        subject, predicate, object_ = triple
        if predicate == OWL.propertyChainAxiom:
            for reader in self._readers(object_):
                with suppress(AxiomError):
                    chain = write_chain(reader.properties(object_), self.show)
                    return f"{chain} {self.name(RDFS.subPropertyOf)} {self.show(subject)}"
        if predicate == RDF.type and object_ in _GROUPS and self.description(subject):
            return self.show(subject)
        if (predicate, object_) == (RDF.type, SWRL.Imp):
            for reader in self._readers(subject):
                with suppress(AxiomError):
                    name = "" if isinstance(subject, BNode) else f" {self.name(subject)}"
                    text = self.rule_text(read_rule(reader, subject))
                    return f"SWRL rule{name}{self._after(subject)}: {text}"
        return " ".join(map(self.show, (subject, predicate, object_)))

    def show_rule(self, rule: Node) -> str:
        name = self._plain.show_rule(rule)
        if isinstance(rule, URIRef):
            return name + (f" ‘{RULE_LABELS[name]}’" if name in RULE_LABELS else self._after(rule))
        label = self.label(rule)
        return _quoted(label) if label else self.description(rule) or self.labelled(name)

    def rule_text(self, rule: tree.SwrlRule) -> str:
        return write_rule(rule, self._operand)

    def class_text(self, expression: tree.ClassExpression) -> str:
        return write_class(expression, self._operand)

    def description(self, node: Node) -> str | None:
        """Of a blank node that is a class expression, an inverse, a list, or a SWRL rule."""
        if isinstance(node, BNode):
            for reader in self._readers(node):
                with suppress(AxiomError):
                    if text := self._described(reader, node):
                        return clipped(text, _WIDEST_DESCRIPTION)
        return None

    def _described(self, reader: ExpressionReader, node: BNode) -> str | None:
        said = {p: value for _, p, value in reader.graph.triples((node, None, None))}
        if RDF.first in said:
            return self._listed(reader, node)
        if SWRL.head in said:
            return self.rule_text(read_rule(reader, node))
        for kind in set(reader.graph.objects(node, RDF.type)).intersection(_GROUPS):
            members = reader.one(node, OWL.members, OWL.distinctMembers)
            return f"{self.name(kind)} {self._listed(reader, members)}"
        return self._expression(reader, node)

    def _expression(self, reader: ExpressionReader, node: Node) -> str | None:
        if isinstance(property_ := reader.property(node), tree.ObjectInverseOf):
            return write_property(property_, self._operand)
        class_ = reader.expression(node)
        return None if isinstance(class_, tree.AnonymousClass) else self.class_text(class_)

    def _listed(self, reader: ExpressionReader, head: Node) -> str:
        members = reader.members(head)
        shown = [
            (isinstance(m, BNode) and self._expression(reader, m)) or self._operand(m)
            for m in members[:_MOST_MEMBERS]
        ]
        more = [f"and {len(members) - len(shown):,} more"] * (len(members) > len(shown))
        return f"({', '.join(shown + more)})"

    def _operand(self, node: Node) -> str:
        """A blank node is not opened here, so that no description leads back to itself."""
        if isinstance(node, URIRef):
            return self.show(node)
        return self._spell(leaf_of(node)) + self._after(node)

    def _after(self, node: Node) -> str:
        """A label that only repeats the name, as "has part" does `ex:hasPart`, is left out."""
        label = self.label(node)
        return f" {_quoted(label)}" if label and not _repeats(label, node) else ""

    def _readers(self, node: Node) -> Iterator[ExpressionReader]:
        """Those of the graphs that say something of the node."""
        for reader in self._every_reader:
            if any(True for _ in reader.graph.triples((node, None, None))):
                yield reader

    @cached_property
    def _every_reader(self) -> list[ExpressionReader]:
        return [ExpressionReader(graph, self._plain) for graph in self._graphs]


def asserted_in(graph: Graph) -> HasTriples:
    asserted = getattr(graph.store, "sln_asserted", None)
    return graph if asserted is None else asserted(graph)


def _quoted(label: str) -> str:
    # Not the apostrophe, which many labels have: 5'-3' exonuclease.
    return "‘{}’".format(re.sub("[‘’]", "'", label))


def _repeats(label: str, node: Node) -> bool:
    words, local = (re.sub(r"[\s_-]", "", t).casefold() for t in (label, str(node)))
    return words == re.split("[/#:]", local)[-1]
