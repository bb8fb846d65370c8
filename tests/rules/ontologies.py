"""Random ontologies, and owlrl's closure of them less the noise that we do not show."""

import owlrl
from owlrl.Namespaces import ERRNS
from rdflib import OWL, RDF, RDFS, XSD, BNode, Graph, Literal, URIRef

from tests.support import EX

TOPS = (OWL.Thing, RDFS.Resource)
BUILT_IN = tuple(map(str, (RDF, RDFS, OWL, XSD)))


def is_noise(triple):
    s, p, o = triple
    return (
        isinstance(s, Literal)
        or not isinstance(p, URIRef)
        or (p == OWL.sameAs and s == o)
        or (p in (RDF.type, RDFS.subClassOf, RDFS.domain, RDFS.range) and o in TOPS)
        or (p == RDFS.subClassOf and s == OWL.Nothing)
    )


def reflexive_steps(graph):
    """What scm-sco, scm-spo, scm-eqc and scm-eqp say of a term and itself, which owlrl skips."""
    for under, same in (
        (RDFS.subClassOf, OWL.equivalentClass),
        (RDFS.subPropertyOf, OWL.equivalentProperty),
    ):
        for term in {*graph.subjects(same), *(s for s, o in graph[:under:] if s == o)}:
            yield from (t for t in ((term, under, term), (term, same, term)) if t not in graph)


def owlrl_closure(graph, semantics):
    """(what owlrl derives beyond the graph, whether it found a contradiction)."""
    empty, closed = Graph(), Graph()
    closed += graph
    for target in (empty, closed):
        owlrl.DeductiveClosure(semantics).expand(target)
    while semantics is owlrl.OWLRL_Semantics and (skipped := set(reflexive_steps(closed))):
        closed += skipped
        owlrl.DeductiveClosure(semantics).expand(closed)
    errors = set(closed.subjects(RDF.type, ERRNS.ErrorMessage))
    derived = {t for t in closed if not (is_noise(t) or t[0] in errors or t in empty or t in graph)}
    return derived, bool(errors)


class RandomOntology:
    """Makes groups of triples, each of which is one axiom or fact."""

    def __init__(self, random):
        self.random = random
        self.classes = [EX[f"C{n}"] for n in range(5)]
        self.properties = [EX[f"p{n}"] for n in range(4)]
        self.individuals = [EX[f"i{n}"] for n in range(6)]

    def c(self):
        return self.random.choice(self.classes)

    def p(self):
        return self.random.choice(self.properties)

    def i(self):
        return self.random.choice(self.individuals)

    def listing(self, subject, predicate, pool, sizes=(1, 2, 2, 3)):
        triples, head = [], RDF.nil
        members = self.random.sample(pool, self.random.choice(sizes))
        # owlrl overlooks the last property of a key, so say it twice.
        for member in members[:1] * (predicate == OWL.hasKey) + members:
            cell = BNode()
            triples += [(cell, RDF.first, member), (cell, RDF.rest, head)]
            head = cell
        return [*triples, (subject, predicate, head)]

    def fact(self):
        if self.random.random() < 0.4:
            return [(self.i(), RDF.type, self.c())]
        return [(self.i(), self.p(), self.i())]

    def rdfs_axiom(self):
        return [
            self.random.choice(
                [
                    (self.c(), RDFS.subClassOf, self.c()),
                    (self.p(), RDFS.subPropertyOf, self.p()),
                    (self.p(), RDFS.domain, self.c()),
                    (self.p(), RDFS.range, self.c()),
                ]
            )
        ]

    def restriction(self):
        node, pick = BNode(), self.random.choice
        one = Literal(1, datatype=XSD.nonNegativeInteger)
        details = pick(
            [
                *[[(OWL.someValuesFrom, pick([self.c(), self.c(), OWL.Thing]))]] * 2,
                *[[(OWL.allValuesFrom, self.c())]] * 2,
                [(OWL.hasValue, pick(self.individuals[:2]))],
                [(OWL.maxCardinality, one)],
                [(OWL.maxQualifiedCardinality, one), (OWL.onClass, pick([self.c(), OWL.Thing]))],
            ]
        )
        link = pick([(self.c(), RDFS.subClassOf, node), (self.c(), OWL.equivalentClass, node)])
        return [(node, OWL.onProperty, self.p()), *((node, *pair) for pair in details), link]

    def owl_axiom(self):
        pick = self.random.choice
        kinds = "Symmetric Transitive Functional InverseFunctional Object Datatype".split()  # noqa: SIM905
        return pick(
            [
                [(self.p(), RDF.type, OWL[pick(kinds) + "Property"])],
                [(self.p(), RDF.type, OWL[pick(kinds) + "Property"])],
                [(self.p(), pick([OWL.inverseOf, OWL.equivalentProperty]), self.p())],
                [(self.c(), OWL.equivalentClass, self.c())],
                [(self.c(), RDF.type, OWL.Class)],
                [(self.i(), OWL.sameAs, self.i())],
                [pick([(self.p(), OWL.sameAs, self.p()), (self.c(), OWL.sameAs, self.c())])],
                self.listing(self.p(), OWL.propertyChainAxiom, self.properties),
                self.listing(self.c(), OWL.hasKey, self.properties, (1, 1, 2)),
                self.listing(self.c(), pick([OWL.intersectionOf, OWL.unionOf]), self.classes),
                self.listing(self.c(), OWL.oneOf, self.individuals),
            ]
        )

    def meta_axiom(self):
        """Facts that become axioms only by inference."""
        return self.random.choice(
            [
                [
                    (EX.under, RDFS.subPropertyOf, RDFS.subPropertyOf),
                    (self.p(), EX.under, self.p()),
                ],
                [(EX.Kind, RDFS.subClassOf, OWL.TransitiveProperty), (self.p(), RDF.type, EX.Kind)],
                [(EX.kindOf, RDFS.subPropertyOf, RDFS.subClassOf), (self.c(), EX.kindOf, self.c())],
            ]
        )

    def anything(self):
        makers = [self.fact, self.rdfs_axiom, self.owl_axiom, self.restriction, self.meta_axiom]
        return self.random.choices(makers, [10, 3, 4, 3, 0.7])[0]()
