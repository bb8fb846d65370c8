"""Can any data satisfy this schema? Extraction by constraint dependency, and satisfiability.

Follows Zhao, Shi, Tian and Liu, "RDFS schema extracting method based on analysis of constraint
dependency", Journal of Software 31(2), 2020.
"""

from sln_rdf.constraints.decision import Verdict, check_terms, satisfiable
from sln_rdf.constraints.extraction import Extract, extract
from sln_rdf.constraints.schema import Constraints

__all__ = ["Constraints", "Extract", "Verdict", "check_terms", "extract", "satisfiable"]
