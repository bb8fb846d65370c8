"""A Datalog engine for triples of integers. It knows nothing of RDF.

Read it from the bottom:

1. Facts: `keys` (sorted arrays), then `index` and `relation` (immutable sets of pairs).
2. Rules: `rule`, `join`, `step` (a rule as it is run), `dependency` and `program` (their plan).
3. One update: `workspace`, `retraction` and `fixpoint`, which `closure` puts together.
4. Negation and aggregates: `strata` and `tuples`.
5. `proof`.

The rest are shortcuts, which change the cost but no fact, and can wait for a second reading:

- for a transitive predicate, `transitive` and `reduction`;
- for groups of equals, `groups`, `equivalence`, `equating`, `splitting` and `narrowing`;
- for many rules and predicates, `amendment`, `directory` and `layered`.
"""
