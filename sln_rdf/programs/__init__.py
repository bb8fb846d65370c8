"""RDF declarative programs: clauses and queries over whole metadata records.

After Wuwongse, Anutariya and Nantajeewarawat, "Reasoning about RDF elements" (1998).

`read_program` or `parse_program` gives a `Program`, and `least_model` or `rewrite` runs it. Their
`Model` answers a query from `read_query` or `parse_term`. `to_elements`, `to_graph` and `to_xml`
convert records. `Term`, `Specialisation` and `match` are the paper's theory, for direct use.
"""

from sln_rdf.programs.clauses import Clause, Program
from sln_rdf.programs.limits import Limits
from sln_rdf.programs.matching import match
from sln_rdf.programs.model import Answer, Derivation, Model, least_model, rewrite
from sln_rdf.programs.reading import parse_program, parse_term, read_program, read_query
from sln_rdf.programs.records import to_elements
from sln_rdf.programs.specialisation import Specialisation
from sln_rdf.programs.terms import CONTENT, Term, TermError, Variable
from sln_rdf.programs.triples import to_graph
from sln_rdf.programs.writing import to_xml

__all__ = [
    "CONTENT",
    "Answer",
    "Clause",
    "Derivation",
    "Limits",
    "Model",
    "Program",
    "Specialisation",
    "Term",
    "TermError",
    "Variable",
    "least_model",
    "match",
    "parse_program",
    "parse_term",
    "read_program",
    "read_query",
    "rewrite",
    "to_elements",
    "to_graph",
    "to_xml",
]
