"""Where RDF terms meet the engine's integers."""

from sln_rdf.terms.dictionary import Terms
from sln_rdf.terms.prefixes import Prefixes
from sln_rdf.terms.view import View, view_of
from sln_rdf.terms.vocabulary import SLN

__all__ = ["SLN", "Prefixes", "Terms", "View", "view_of"]
