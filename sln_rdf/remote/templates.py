"""CONSTRUCT as a SELECT whose solutions fill the template here.

A capped graph looks like a whole one, and Virtuoso sends no header with it. Rows can be counted.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from rdflib import BNode, Graph, Literal, URIRef, Variable
from rdflib.term import Node

from sln_rdf.budget import Budget
from sln_rdf.client.limits import TripleLimit
from sln_rdf.client.outline import Outline
from sln_rdf.client.paging import Pager
from sln_rdf.errors import SLNError
from sln_rdf.syntax.sparql.cursor import SparqlError
from sln_rdf.syntax.sparql.parser import parse_query
from sln_rdf.syntax.sparql.prologues import with_usual_prefixes
from sln_rdf.syntax.terms import node_of


def construct(
    query: Outline, pager: Callable[[Budget], Pager], budget: Budget, limit: TripleLimit
) -> Graph:
    pattern = query.head or query.where[query.where.find("{") :]
    try:
        text = f"{query.prologue}CONSTRUCT {pattern} WHERE {{}}"
        parsed = parse_query(text, with_usual_prefixes({}))
    except SparqlError as error:
        raise SLNError(f"cannot read the template of the CONSTRUCT query: {error.cause}") from None
    template = [tuple(map(node_of, triple)) for triple in parsed.template]
    terms = {term for triple in template for term in triple}
    head = " ".join(sorted(term.n3() for term in terms if isinstance(term, Variable))) or "*"
    if not (query.is_sliced or any(isinstance(term, BNode) for term in terms)):
        query, head = replace(query, order=""), f"DISTINCT {head}"
    variables = {term for term in terms if isinstance(term, Variable)}
    # Where each row makes a triple of its own, the reply need not be read past the limit.
    if limit.max_rows < budget.max_rows and any(
        BNode in map(type, triple) or (head.startswith("DISTINCT") and variables <= set(triple))
        for triple in template
    ):
        budget = limit
    page = pager(budget).solutions(replace(query, form="SELECT", head=head))

    graph = Graph()
    for prefix, namespace in parsed.prefixes.items():
        graph.bind(prefix, namespace, replace=True)
    columns = list(map(Variable, page.names))
    for row in page.rows:
        values: dict[Node, Node | None] = dict(zip(columns, row, strict=True))
        fresh: dict[Node, Node] = defaultdict(BNode)
        for triple in template:
            s, p, o = (
                values.get(t) if isinstance(t, Variable) else fresh[t] if type(t) is BNode else t
                for t in triple
            )
            if not (s is None or o is None or isinstance(s, Literal)) and isinstance(p, URIRef):
                graph.add((s, p, o))
        limit.hold(len(graph))
    return graph
