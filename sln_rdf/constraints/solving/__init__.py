"""Deciding a set of DEDs with Z3, and turning its answer into a witness or a clash."""
