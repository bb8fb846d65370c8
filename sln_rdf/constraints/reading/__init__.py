"""Readers from each spelling of a constraint (RDFS and OWL, SHACL, SLN, SPARQL) into formulas."""
