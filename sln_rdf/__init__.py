"""An rdflib graph that keeps itself closed under your rules and explains what it derives."""

from sln_rdf.errors import SchemaWarning, SLNError

__all__ = ["SLNError", "SchemaWarning"]
