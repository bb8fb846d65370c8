"""N3's rules, and the CONSTRUCT queries that say the same. https://w3c.github.io/N3/spec/

`?x` and `@forAll` give variables, and so does a blank node or `@forSome` in a premise. One in a
conclusion is a new node for each row of values of the conclusion's variables. As in CONSTRUCT, a
match that gives a subject a literal concludes no such triple.

A built-in does not hold of an argument of the wrong kind, nor on a division by zero. The
comparisons of `math:` also order dates.
"""
