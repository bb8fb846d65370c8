"""The public `Schema`: its value, with the ways to read, write and draw it."""

from collections.abc import Iterable
from dataclasses import dataclass

from rdflib import Graph

from sln_rdf.drawing import Drawing
from sln_rdf.errors import LimitError, SLNError
from sln_rdf.schema.owl import OwlExport, write_owl
from sln_rdf.schema.picture import draw_schema
from sln_rdf.schema.reading import read_schema
from sln_rdf.schema.value import Reference as Reference  # pickles look for it here
from sln_rdf.schema.value import SchemaValue
from sln_rdf.schema.writing import write_schema
from sln_rdf.store import SLNStore, load
from sln_rdf.store.files import Source as File


@dataclass(frozen=True, init=False, repr=False)
class Schema(SchemaValue):
    """Resource types, link types and rules.

    >>> EX = Namespace("http://example.org/")
    >>> schema = Schema(
    ...     [Rule(EX.authorOf / EX.belongTo, EX.engageIn)],
    ...     type_pairs=[(EX.Professor, EX.engageIn, EX.Field)],
    ... )

    Each argument is also an attribute, a frozen set. From RDF they are read so:

    - `rules`: each `sln:Rule`, `rdfs:subPropertyOf` and OWL property axiom. A SWRL or SHACL rule
      has no `conclusion` or `construct`, and is written as the triples that stated it.
    - `link_types`: each `sln:LinkType`, `owl:ObjectProperty` and `rdf:Property`.
    - `resource_types`: each `sln:ResourceType`, `owl:Class` and `rdfs:Class`.
    - `type_pairs`, `(from, link type, to)`: `sln:connects`.
    - `subtypes`, `(subtype, supertype)`: `rdfs:subClassOf`.
    - `incompatible`, sets of two link types: `sln:incompatibleWith`, `owl:propertyDisjointWith`.
    - `references`, `(link_type, part)`: `sln:importedFrom`. A part goes by its bottom link type.

    The types that rules, type pairs and subtypes name need not be listed again. `a | b` merges two
    schemas, `a & b` is what they share, and `a <= b` tests for a sub-schema. Labels, prefixes,
    domains, ranges, other class axioms and the spelling of rules travel with a schema, and do not
    count in comparisons. A notebook shows it as `draw()` does, or as text if that is too large.
    """

    @staticmethod
    def from_graph(graph: Graph, *, rules: Iterable[str] | None = None) -> "Schema":
        """The schema that a graph on any store asserts. A malformed rule is a SchemaWarning.

        `rules` names further languages to read, "swrl" or "shacl": by default the store's own.
        """
        fields, source = read_schema(graph, rules)
        return Schema(**fields)._read_from(source)._with_rest(source.rest)

    @staticmethod
    def load(*files: File, rules: Iterable[str] = ()) -> "Schema":
        """The schema in RDF files, which are read as `sln_rdf.load` reads them."""
        graph = Graph(SLNStore(entailment="none"), bind_namespaces="none")
        return Schema.from_graph(load(graph, *files), rules=rules)

    def to_graph(self) -> Graph:
        """The schema as RDF. What was read from RDF keeps its spelling and its annotations.

        So do class axioms, and datatype and annotation properties. A CONSTRUCT query gains the
        PREFIX lines that it took from its file.
        """
        return write_schema(self)

    def to_owl(self) -> OwlExport:
        """`(graph, omitted)`: the OWL axioms, and for each rule that OWL cannot say, why not.

        From data that keeps to its type pairs, the axioms derive what their rules do.
        """
        return write_owl(self)

    def draw(self) -> Drawing:
        """The relative net, whose `str()` is SVG. An arrow's rules show on hovering."""
        return draw_schema(self)

    def _repr_svg_(self) -> str | None:
        try:
            return str(self.draw())
        except LimitError:
            return None


def a_schema(value: object) -> Schema:
    if not isinstance(value, Schema):
        raise SLNError(
            f"this needs a Schema, not a {type(value).__name__}:"
            " call Schema.from_graph(graph) or Schema.load(file)"
        )
    return value
