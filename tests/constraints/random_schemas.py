"""Random schemas, each axiom in OWL, in SHACL, and as a plain Python test of a world.

The tests know nothing of DEDs. A truth value is an integer with one bit for each world, so that
one evaluation is a brute-force search of all the worlds over a tiny domain.
"""

import itertools
from collections.abc import Callable
from functools import cache, reduce
from operator import and_, or_
from typing import NamedTuple

from rdflib import RDF

from tests.support import EX

CLASSES, PROPERTIES = "ABC", "pq"


class Worlds:
    def __init__(self, nodes, truth, true):
        self.nodes, self.true = nodes, true
        self.holds = lambda *atom: truth.get(atom, 0)

    def all(self, values):
        return reduce(and_, values, self.true)

    def any(self, values):
        return reduce(or_, values, 0)

    def no(self, value):
        return self.true ^ value

    def at_least(self, count, values):
        reached = [self.true] + [0] * count
        for value in values:
            for n in range(count, 0, -1):
                reached[n] |= reached[n - 1] & value
        return reached[count]

    def never(self, arity, test):
        return self.no(self.any(itertools.starmap(test, self.tuples(arity))))

    def tuples(self, arity):
        return itertools.product(self.nodes, repeat=arity)


@cache
def all_worlds(size, classes=CLASSES, properties=PROPERTIES):
    nodes = [EX.a, *range(1, size)]
    atoms = [(c, x) for c in classes for x in nodes]
    atoms += [(p, x, y) for p in properties for x in nodes for y in nodes]
    tables, width = [], 1
    for _ in atoms:
        tables = [table << width | table for table in tables] + [((1 << width) - 1) << width]
        width *= 2
    return Worlds(nodes, dict(zip(atoms, tables, strict=True)), (1 << width) - 1)


def world_of(graph):
    def name(iri):
        return iri.removeprefix(EX)

    truth = {(name(o), s) if p == RDF.type else (name(p), s, o): 1 for s, p, o in graph}
    return Worlds(list({node for atom in truth for node in atom[1:]}), truth, 1)


class Spelt(NamedTuple):
    """`owl` or `shacl` is None where that language has no way to say it."""

    owl: str | None
    shacl: str | None
    test: Callable


def role(rng, properties):
    p = rng.choice(properties)
    if rng.random() < 0.7:
        return Spelt(f"ex:{p}", f"ex:{p}", lambda w, x, y: w.holds(p, x, y))
    return Spelt(
        f"[ owl:inverseOf ex:{p} ]", f"[ sh:inversePath ex:{p} ]", lambda w, x, y: w.holds(p, y, x)
    )


def concept(rng, properties, depth):
    if depth == 0 or rng.random() < 0.15:
        if rng.random() < 0.06:
            return Spelt(
                "[ owl:oneOf ( ex:a ) ]", "[ sh:in ( ex:a ) ]", lambda w, x: w.true * (x == EX.a)
            )
        name = rng.choice(CLASSES)
        return Spelt(f"ex:{name}", f"[ sh:class ex:{name} ]", lambda w, x: w.holds(name, x))
    c, d = (concept(rng, properties, rng.randrange(depth)) for _ in range(2))
    r, n = role(rng, properties), rng.choice([1, 1, 2])

    def restriction(owl, shacl, test):
        return Spelt(
            f"[ owl:onProperty {r.owl} ; {owl} ]",
            f"[ sh:property [ sh:path {r.shacl} ; {shacl} ] ]",
            test,
        )

    def values(w, x, qualifier=lambda w, _: w.true):
        return [r.test(w, x, y) & qualifier(w, y) for y in w.nodes]

    def outside(w, x):
        return w.no(c.test(w, x))

    either, both = (
        f"[ owl:unionOf ( {c.owl} {d.owl} ) ]",
        f"[ owl:intersectionOf ( {c.owl} {d.owl} ) ]",
    )
    pair, qualified = f"( {c.shacl} {d.shacl} )", f"sh:qualifiedValueShape {c.shacl}"
    return rng.choice(
        [
            Spelt(f"[ owl:complementOf {c.owl} ]", f"[ sh:not {c.shacl} ]", outside),
            Spelt(either, f"[ sh:or {pair} ]", lambda w, x: c.test(w, x) | d.test(w, x)),
            Spelt(both, f"[ sh:and {pair} ]", lambda w, x: c.test(w, x) & d.test(w, x)),
            Spelt(
                f"[ owl:intersectionOf ( {either} [ owl:complementOf {both} ] ) ]",
                f"[ sh:xone {pair} ]",
                lambda w, x: c.test(w, x) ^ d.test(w, x),
            ),
            restriction(
                f"owl:minCardinality {n}",
                f"sh:minCount {n}",
                lambda w, x: w.at_least(n, values(w, x)),
            ),
            restriction(
                f"owl:maxCardinality {n - 1}",
                f"sh:maxCount {n - 1}",
                lambda w, x: w.no(w.at_least(n, values(w, x))),
            ),
            restriction(
                f"owl:someValuesFrom {c.owl}",
                f"{qualified} ; sh:qualifiedMinCount 1",
                lambda w, x: w.any(values(w, x, c.test)),
            ),
            restriction(
                f"owl:allValuesFrom {c.owl}",
                f"sh:node {c.shacl}",
                lambda w, x: w.no(w.any(values(w, x, outside))),
            ),
            restriction(
                f"owl:onClass {c.owl} ; owl:minQualifiedCardinality {n}",
                f"{qualified} ; sh:qualifiedMinCount {n}",
                lambda w, x: w.at_least(n, values(w, x, c.test)),
            ),
            restriction(
                f"owl:onClass {c.owl} ; owl:maxQualifiedCardinality {n}",
                f"{qualified} ; sh:qualifiedMaxCount {n}",
                lambda w, x: w.no(w.at_least(n + 1, values(w, x, c.test))),
            ),
        ]
    )


def axiom(rng, properties):
    a, b = rng.sample(CLASSES, 2)
    p, q = rng.choice(properties), rng.choice(properties)
    c, d = concept(rng, properties, 2), concept(rng, properties, 1)

    def never(arity, owl, test, shacl=None):
        return Spelt(
            f"{owl} .",
            shacl and f"[] {shacl} .",
            lambda w: w.never(arity, lambda *xs: test(w, w.holds, *xs)),
        )

    if rng.random() < 0.5:
        return never(
            1,
            f"ex:{a} rdfs:subClassOf {c.owl}",
            lambda w, h, x: h(a, x) & w.no(c.test(w, x)),
            f"sh:targetClass ex:{a} ; sh:node {c.shacl}",
        )
    has_p = f"sh:targetSubjectsOf ex:{p} ; sh:path ex:{p}"
    return rng.choice(
        [
            never(
                1, f"{d.owl} rdfs:subClassOf ex:{a}", lambda w, h, x: d.test(w, x) & w.no(h(a, x))
            ),
            never(
                1,
                f"ex:{a} owl:disjointWith ex:{b}",
                lambda w, h, x: h(a, x) & h(b, x),
                f"sh:targetClass ex:{a} ; sh:not [ sh:class ex:{b} ]",
            ),
            never(
                2,
                f"ex:{p} rdfs:domain {d.owl}",
                lambda w, h, x, y: h(p, x, y) & w.no(d.test(w, x)),
                f"sh:targetSubjectsOf ex:{p} ; sh:node {d.shacl}",
            ),
            never(
                2,
                f"ex:{p} rdfs:range {d.owl}",
                lambda w, h, x, y: h(p, x, y) & w.no(d.test(w, y)),
                f"sh:targetObjectsOf ex:{p} ; sh:node {d.shacl}",
            ),
            never(
                2,
                f"ex:{p} rdfs:subPropertyOf ex:{q}",
                lambda w, h, x, y: h(p, x, y) & w.no(h(q, x, y)),
            ),
            never(2, f"ex:{p} owl:inverseOf ex:{q}", lambda w, h, x, y: h(p, x, y) ^ h(q, y, x)),
            never(
                3,
                f"ex:{p} a owl:FunctionalProperty",
                lambda w, h, x, y, z: h(p, x, y) & h(p, x, z) * (y != z),
                f"{has_p} ; sh:maxCount 1",
            ),
            never(
                3,
                f"ex:{p} a owl:InverseFunctionalProperty",
                lambda w, h, x, y, z: h(p, y, x) & h(p, z, x) * (y != z),
            ),
            never(
                3,
                f"ex:{a} owl:hasKey ( ex:{p} )",
                lambda w, h, x, y, z: h(a, y) & h(a, z) & h(p, y, x) & h(p, z, x) * (y != z),
            ),
            never(
                3,
                f"ex:{p} a owl:TransitiveProperty",
                lambda w, h, x, y, z: h(p, x, y) & h(p, y, z) & w.no(h(p, x, z)),
            ),
            never(
                1,
                f"ex:{p} a owl:IrreflexiveProperty",
                lambda w, h, x: h(p, x, x),
                f"sh:targetSubjectsOf ex:{p} ; sh:disjoint ex:{p}",
            ),
            never(
                2, f"ex:{p} a owl:AsymmetricProperty", lambda w, h, x, y: h(p, x, y) & h(p, y, x)
            ),
            never(
                2,
                f"[] a sln:Rule ; sln:premises ( [ sln:reverseOf ex:{p} ] ) ;"
                f" sln:conclusion ex:{q} ; sln:irreflexive true",
                lambda w, h, x, y: h(p, y, x) & w.no(h(q, x, y)) * (x != y),
            ),
        ]
    )


class Goal(NamedTuple):
    query: str
    arity: int
    test: Callable


def goal(rng, properties):
    a, b = rng.sample(CLASSES, 2)
    p = rng.choice(properties)
    return rng.choice(
        [
            Goal(f"?x a ex:{a}", 1, lambda w, x: w.holds(a, x)),
            Goal(f"?x ex:{p} ?y", 2, lambda w, x, y: w.holds(p, x, y)),
            Goal(f"?x a ex:{a} , ex:{b}", 1, lambda w, x: w.holds(a, x) & w.holds(b, x)),
            Goal(
                f"?y a ex:{a} . ?x ex:{p} ?y FILTER NOT EXISTS {{ ?x a ex:{b} }}",
                2,
                lambda w, x, y: w.holds(a, y) & w.holds(p, x, y) & w.no(w.holds(b, x)),
            ),
            Goal(
                f"?x a ex:{a} MINUS {{ ?y ex:{p} ?x }}",
                1,
                lambda w, x: w.holds(a, x) & w.no(w.any(w.holds(p, y, x) for y in w.nodes)),
            ),
        ]
    )


class Problem:
    def __init__(self, rng, properties=PROPERTIES):
        self.axioms = [axiom(rng, properties) for _ in range(rng.randint(2, 8))]
        self.goal = goal(rng, properties)
        self.query = f"ASK {{ {self.goal.query} }}"
        declarations = [f"ex:{c} a owl:Class ." for c in CLASSES]
        declarations += [f"ex:{p} a owl:ObjectProperty ." for p in properties]
        mixed = [rng.choice([a.owl, a.shacl or a.owl]) for a in self.axioms]
        self.text = "\n".join(declarations + mixed)
        self.shapes = "\n".join(a.shacl for a in self.axioms if a.shacl)

    def holds_in_any(self, worlds, instances):
        solutions = [self.goal.test(worlds, *xs) for xs in worlds.tuples(self.goal.arity)]
        enough = worlds.at_least(instances, solutions)
        return bool(worlds.all([enough, *(a.test(worlds) for a in self.axioms)]))


def value_shapes(rng):
    """Shapes on literals, where the clashes are between values and not between triples."""
    tests = [
        *(
            f"sh:datatype xsd:{name}"
            for name in ("string", "integer", "decimal", "boolean", "date")
        ),
        *(f"sh:nodeKind sh:{kind}" for kind in ("IRI", "Literal", "BlankNode", "IRIOrLiteral")),
        *(f"sh:{facet} {n}" for facet in ("minInclusive", "maxExclusive") for n in (1, 4)),
        *("sh:minLength 3", "sh:maxLength 2", 'sh:in ( 1 "one" ex:a )', "sh:class ex:B"),
    ]

    def part():
        one, other = rng.sample(tests, 2)
        return rng.choice(
            [
                *[one] * 4,
                *(f"sh:minCount {n}" for n in (1, 1, 2, 3)),
                "sh:maxCount 1",
                "sh:hasValue 2",
                "sh:equals ex:q",
                f"sh:not [ {one} ]",
                f"sh:or ( [ {one} ] [ {other} ] )",
            ]
        )

    return "ex:A a owl:Class .\n" + "\n".join(
        f"[] sh:targetClass ex:{rng.choice('AAAB')} ;"
        f" sh:property [ sh:path ex:{rng.choice('ppq')} ; {part()} ] ."
        for _ in range(rng.randint(3, 8))
    )
