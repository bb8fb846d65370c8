"""An RDF graph as elements, one for each described resource.

Every record has the same form, the basic syntax of RDF/XML, however its file abbreviated it. So
one pattern fits all the records that state the same thing.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable

from rdflib import BNode, Literal, URIRef
from rdflib.term import Node

from sln_rdf.errors import SLNError
from sln_rdf.programs.terms import CONTENT, LANG, RDF, ROOT, Pair, Term

DESCRIPTION = RDF + "Description"
ABOUT = RDF + "about"
RESOURCE = RDF + "resource"
NODE_ID = RDF + "nodeID"
DATATYPE = RDF + "datatype"

# Blank nodes inside one another. A longer chain, such as a list, goes on in a record of its own,
# which leaves clauses room below the default limit on depth.
MAX_NESTING = 16


def to_elements(graph: Iterable[tuple[Node, ...]]) -> list[Term]:
    """One element for each subject of the graph, sorted by subject.

    A blank node that is used once is nested where it is used. Any other has an rdf:nodeID.
    A literal keeps its white space, and has its xml:lang or rdf:datatype as an attribute.
    A Dataset is read as the union of its graphs.
    """
    return _Records(graph).elements()


class _Records:
    def __init__(self, graph: Iterable[tuple[Node, ...]]) -> None:
        self._statements: dict[Node, set[tuple[Node, Node]]] = defaultdict(set)
        for subject, predicate, value, *_ in graph:
            self._statements[subject].add((predicate, value))
        uses = [
            (value, subject)
            for subject, statements in self._statements.items()
            for _, value in statements
            if isinstance(value, BNode)
        ]
        counts = Counter(node for node, _ in uses)
        # Blank nodes that are used once and not placed yet, each with the subject that uses it.
        self._unplaced: dict[Node, Node] = {node: user for node, user in uses if counts[node] == 1}
        self._waiting = [node for node in self._statements if node not in self._unplaced]
        self._shared: dict[tuple[Node, Node], Pair] = {}

    def elements(self) -> list[Term]:
        records: dict[Node, Term] = {}
        while self._waiting or self._unplaced:
            # What is still unplaced when nothing waits hangs on a cycle of blank nodes.
            subject = self._waiting.pop() if self._waiting else self._break_cycle()
            if subject in self._statements:
                pairs = [_reference(subject, ABOUT), *self._properties(subject, 0)]
                records[subject] = Term(ROOT, [(CONTENT, Term(DESCRIPTION, pairs))])
        return [records[subject] for subject in sorted(records, key=str)]

    def _break_cycle(self) -> Node:
        # Each node left is used by another one left, so walking up ends on the cycle itself.
        node, seen = next(reversed(self._unplaced)), set()
        while node not in seen:
            seen.add(node)
            node = self._unplaced[node]
        del self._unplaced[node]
        return node

    def _properties(self, subject: Node, nesting: int) -> set[Pair]:
        pairs: set[Pair] = set()
        for statement in self._statements.get(subject, ()):
            predicate, value = statement
            if self._unplaced and value in self._unplaced:
                del self._unplaced[value]
                if nesting < MAX_NESTING:
                    pairs.add(self._nested(predicate, value, nesting + 1, pairs))
                    continue
                self._waiting.append(value)
            pair = self._shared.get(statement)
            if pair is None:
                pair = self._shared[statement] = (CONTENT, Term(str(predicate), _object(value)))
            pairs.add(pair)
        return pairs

    def _nested(self, predicate: Node, node: Node, nesting: int, siblings: set[Pair]) -> Pair:
        def holding(pairs: Iterable[Pair]) -> Pair:
            return CONTENT, Term(str(predicate), [(CONTENT, Term(DESCRIPTION, pairs))])

        properties = self._properties(node, nesting)
        pair = holding(properties)
        # Content is a set: without a label, two blank nodes that say the same would become one.
        return holding([*properties, (NODE_ID, str(node))]) if pair in siblings else pair


def _reference(node: Node, attribute: str) -> Pair:
    if not isinstance(node, URIRef | BNode):
        raise SLNError(f"a record cannot describe or refer to {node!r}: it is no IRI or blank node")
    return (NODE_ID if isinstance(node, BNode) else attribute), str(node)


def _object(value: Node) -> list[Pair]:
    if not isinstance(value, Literal):
        return [_reference(value, RESOURCE)]
    pairs: list[Pair] = [(CONTENT, str(value))]
    if value.language:
        pairs.append((LANG, value.language))
    elif value.datatype:
        pairs.append((DATATYPE, str(value.datatype)))
    return pairs
