"""The look-ups that reading a shapes graph needs, and the errors for what is ill-formed.

The errors are pySHACL's classes, which programs catch.
"""

from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property

from pyshacl.errors import (
    ConstraintLoadError,
    ReportableRuntimeError,
    RuleLoadError,
    ShapeLoadError,
)
from rdflib import OWL, RDF, RDFS, SH, XSD, Graph
from rdflib.term import BNode, Literal, Node, URIRef

from sln_rdf.syntax.paths import PropertyPath
from sln_rdf.syntax.shacl.spelling import Speller
from sln_rdf.syntax.shacl_paths import PathError, read_shacl_path
from sln_rdf.terms.graphs import reader_of
from sln_rdf.terms.lists import ListError, list_members
from sln_rdf.terms.text import to_text
from sln_rdf.terms.xsd.casts import as_string
from sln_rdf.terms.xsd.datatypes import Promotion, number_of

SHACL = str(SH)

LoadError = type[ShapeLoadError] | type[ConstraintLoadError] | type[RuleLoadError]

_SYNTAX_RULES = "https://www.w3.org/TR/shacl/#syntax-rules"
_STRING = XSD.string


class ShapeStatements:
    """A shapes graph's triples, in the order of its store. A dataset is the union of its graphs."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.triples = reader_of(graph)
        #: What was read and has no effect, each as a phrase that names its shape.
        self.ignored: dict[str, None] = {}

    @cached_property
    def speller(self) -> Speller:
        return Speller(self.triples, self.graph.namespaces())

    @cached_property
    def prefixes(self) -> dict[str, str]:
        return {prefix: str(namespace) for prefix, namespace in self.graph.namespaces()}

    def objects(self, subject: Node | None, predicate: Node, /) -> list[Node]:
        return [triple[2] for triple in self.triples((subject, predicate, None))]

    def subjects(self, predicate: Node, object_: Node | None = None) -> list[Node]:
        return [triple[0] for triple in self.triples((None, predicate, object_))]

    def instances(self, class_: Node) -> dict[Node, None]:
        """The SHACL instances, in order."""
        return {node: None for c in self.subclasses(class_) for node in self.subjects(RDF.type, c)}

    def subclasses(self, class_: Node) -> list[Node]:
        """With the class itself. An OWL class counts as an RDFS class."""
        classes = [class_, OWL.Class] if class_ == RDFS.Class else [class_]
        seen = set(classes)
        for known in classes:
            below = [c for c in self.subjects(RDFS.subClassOf, known) if c not in seen]
            seen.update(below)
            classes += below
        return classes

    def about(self, node: Node, error: LoadError, owner: Node | None = None) -> "ShapeNode":
        """What is said of `node`. A fault in it raises `error`, and is blamed on `owner`."""
        return ShapeNode(self, node, error, node if owner is None else owner)

    def name(self, shape: Node) -> str:
        """A shape's IRI. One that has none is told by its path and the shape that holds it."""
        spell = self.speller.briefly
        owner: Node | None = shape
        seen = set()
        while isinstance(owner, BNode) and owner not in seen:
            seen.add(owner)
            owner = next((triple[0] for triple in self.triples((None, None, owner))), None)
        if owner is None or owner is shape or isinstance(owner, BNode):
            return spell(shape)
        if paths := self.objects(shape, SH.path):
            return f"{spell(owner)}, path {spell(paths[0])}"
        return f"{spell(owner)}, at {spell(shape)}"

    def fault(
        self, shape: Node, cause: str, error: LoadError = ConstraintLoadError
    ) -> ReportableRuntimeError:
        return error(f"the shape {self.name(shape)}: {cause}", _SYNTAX_RULES)


class ShapeNode:
    """One node's values. A parameter goes by its local name in the SHACL namespace."""

    def __init__(self, source: ShapeStatements, node: Node, error: LoadError, owner: Node) -> None:
        self.source, self.node, self.error, self.owner = source, node, error, owner
        #: By the IRI of the predicate.
        self.values: dict[str, list[Node]] = {}
        for _, predicate, value in source.triples((node, None, None)):
            self.values.setdefault(str(predicate), []).append(value)

    def at(self, node: Node) -> "ShapeNode":
        """Another node that is part of the same shape."""
        return ShapeNode(self.source, node, self.error, self.owner)

    def fault(self, cause: str, error: LoadError | None = None) -> ReportableRuntimeError:
        return self.source.fault(self.owner, cause, error or self.error)

    def ignore(self, what: str) -> None:
        self.source.ignored[f"{what} in {self.source.name(self.owner)}"] = None

    def all(self, name: str) -> list[Node]:
        return self.values.get(SHACL + name, [])

    def types(self) -> list[Node]:
        return self.values.get(str(RDF.type), [])

    def optional(self, name: str) -> Node | None:
        values = self.all(name)
        if len(values) > 1:
            raise self.fault(f"it has more than one sh:{name}")
        return values[0] if values else None

    def one(self, name: str) -> Node:
        if (value := self.optional(name)) is None:
            raise self.fault(f"sh:{name} is missing")
        return value

    def literals(self, name: str) -> tuple[Literal, ...]:
        literals = tuple(value for value in self.all(name) if isinstance(value, Literal))
        if len(literals) < len(self.all(name)):
            raise self.fault(f"sh:{name} must be a literal")
        return literals

    def string(self, name: str, value: Node) -> str:
        if not isinstance(value, Literal) or value.datatype not in (None, _STRING):
            raise self.fault(f"sh:{name} takes strings, not {self.source.speller.briefly(value)}")
        return str(value)

    def count(self, name: str) -> int:
        number = number_of(to_text(self.one(name)))
        if not number or number.datatype.promotion is not Promotion.INTEGER or number.data < 0:
            raise self.fault(f"sh:{name} must be an integer, and not negative")
        return int(number.data)

    def flag(self, name: str) -> bool:
        """SHACL names the term `true`, so `"1"^^xsd:boolean` switches nothing on."""
        if (value := self.optional(name)) is None:
            return False
        if not isinstance(value, Literal):
            raise self.fault(f"sh:{name} must be true or false")
        if str(value) not in ("true", "false", "0"):
            self.ignore(f'sh:{name} "{value}", which is not the term true,')
        return str(value) == "true"

    def order(self) -> Decimal | None:
        if (value := self.optional("order")) is None:
            return None
        if (number := number_of(to_text(value))) and number.data == number.data:  # not NaN
            return Decimal(as_string(number))
        raise self.fault("sh:order must be a number")

    def is_list(self, node: Node) -> bool:
        return node == RDF.nil or bool(self.source.objects(node, RDF.first))

    def members(self, name: str, head: Node, error: LoadError | None = None) -> tuple[Node, ...]:
        try:
            return tuple(list_members(self.source, head))
        except ListError as cause:
            raise self.fault(f"sh:{name} is ill-formed, as {cause}", error) from None

    def path(self, node: Node) -> PropertyPath:
        try:
            return read_shacl_path(self.source, node)
        except PathError as cause:
            raise self.fault(str(cause), ShapeLoadError) from None


def iris(nodes: Iterable[Node]) -> list[URIRef]:
    return [node for node in nodes if isinstance(node, URIRef)]
