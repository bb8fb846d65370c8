"""Validation where the data lives: screen there, fetch what the suspects touch, judge here.

`survey` asks what the endpoint holds. `screen` turns shapes into SPARQL, with `ways` for paths,
`terms` for single terms and `queries` for SHACL-SPARQL. `suspects` runs that. `reach` then has the
`mirror` fetch all that the suspects' results depend on, and `validating` puts the steps together.

The endpoint clears a node only where all servers agree: on classes, node kinds, counts, closed
shapes, languages, `sh:equals`, `sh:disjoint`, and logical and qualified shapes; on the common XSD
datatypes in their plain spellings, and the order of numbers and dates; on lengths, and plain
patterns over ASCII; on recursion without negation, a level at a time; and on a query's required
triple patterns, with NOT EXISTS over plain ones. A shape's own query is never sent as it stands,
since a server knows nothing of pre-binding or of the local triples. A node of which the ontology or
the background says something that the shape reads is always judged here.
"""
