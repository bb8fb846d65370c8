"""Readers from each spelling of a rule (SLN, RDFS and OWL, CONSTRUCT) into the engine's form."""

from sln_rdf.rules.ruleset import ENTAILMENTS, Entailment, RuleReader, RuleSet

__all__ = ["ENTAILMENTS", "Entailment", "RuleReader", "RuleSet"]
