"""The relative net as a picture."""

from rdflib.term import Node

from sln_rdf import drawing
from sln_rdf.schema.rule import in_order, local_name
from sln_rdf.schema.source import labelled_names
from sln_rdf.schema.value import SchemaValue
from sln_rdf.terms import Prefixes
from sln_rdf.terms.text import to_text

#: With more edges than this, the names of rules show only on hovering.
_MOST_LABELLED = 80

_LEGEND: dict[drawing.Style, str] = {
    "accent": "top: nothing outside its cycle feeds it",
    "strong": "bottom: it feeds nothing outside its cycle",
    "muted": "derived in another part",
}


def draw_schema(schema: SchemaValue, names: Prefixes | None = None) -> drawing.Drawing:
    names, net = names or labelled_names(schema._sources, schema._prefixes), schema.relative_net()
    styles: dict[Node, drawing.Style] = dict.fromkeys(schema.top_link_types, "accent")
    styles.update(dict.fromkeys(schema.bottom_link_types, "strong"))
    styles.update(dict.fromkeys((link_type for link_type, _ in schema.references), "muted"))

    captions = names.captions(net)

    def caption(node: Node) -> str:
        text = captions.get(node) or names.name(node)
        return local_name(node) if text == to_text(node) else text

    nodes = [drawing.Vertex(t, caption(t), styles.get(t, "plain"), note=names.name(t)) for t in net]
    edges, labelled = [], net.number_of_edges() <= _MOST_LABELLED
    for premise, conclusion, rules in net.edges(data="rules"):
        rules = in_order(rules)
        label = ", ".join(local_name(rule.name) for rule in rules if rule.name) if labelled else ""
        note = "\n".join(rule._text(caption) for rule in rules)
        edges.append(drawing.Edge(premise, conclusion, label, note=note))
    legend = {style: text for style, text in _LEGEND.items() if style in styles.values()}
    return drawing.draw(nodes, edges, legend=legend)
