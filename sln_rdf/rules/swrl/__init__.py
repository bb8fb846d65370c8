"""SWRL in RDF, as CONSTRUCT trees: https://www.w3.org/submissions/SWRL/

Only asserted triples state rules. In a body, `sameAs` holds of one resource, or of two that
`owl:sameAs` links join in either direction. `differentFrom` holds either way round, or by an
`owl:AllDifferent`. `owl:Thing` takes any value that another atom gives, or else each resource with
a class or a link of a declared property. In a head, a maximum of 1 equates resources; for literals,
and for 0 or 2, a value too many is a conflict.
"""
