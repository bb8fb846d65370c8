"""SPARQL on the engine's integer arrays. Users reach it through `Graph.query` and `Graph.update`.

`planner` turns the tree of a request into patterns (`matching`, `operators`, `graphs`, `service`,
`grouping`, `selection`) that pass chunks of id columns to one another, and `fallback` hands the few
requests that need rdflib's own evaluator to it. Only `Budget` is public: the other names here
are for the store, the server, validation and the command.

Each pattern is solved from all the rows found so far at once. A query is answered in full when it
returns, and rdflib terms are built as its rows are read. Values that it mentions or computes are
forgotten with its result. Of a document that FROM fetched, the store keeps the terms only.
"""

from sln_rdf.budget import Budget
from sln_rdf.sparql.paths import follow_path as follow_path
from sln_rdf.sparql.query import run_query as run_query
from sln_rdf.sparql.results import result_graph as result_graph
from sln_rdf.sparql.update import run_update as run_update
from sln_rdf.sparql.writers import RESULT_TYPES as RESULT_TYPES
from sln_rdf.sparql.writers import result_chunks as result_chunks

__all__ = ["Budget"]
