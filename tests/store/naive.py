"""A slow, literal reading of the "sln" entailment, and random graphs to try it on."""

from itertools import product

from rdflib import OWL, RDF, RDFS, BNode, Literal
from rdflib.collection import Collection

from sln_rdf import SLN
from tests.support import EX


def stated_rules(graph):
    """(name, [(link type, reversed)], conclusion, certainty, irreflexive) for each rule."""

    def link(node):
        if isinstance(node, BNode):
            return graph.value(node, SLN.reverseOf) or graph.value(node, OWL.inverseOf), True
        return node, False

    for rule in graph.subjects(RDF.type, SLN.Rule):
        premises = [link(node) for node in Collection(graph, graph.value(rule, SLN.premises))]
        certainty = float(graph.value(rule, SLN.certainty, default=Literal(1)))
        irreflexive = (rule, SLN.irreflexive, Literal(True)) in graph
        yield rule, premises, graph.value(rule, SLN.conclusion), certainty, irreflexive
    for p, head in graph.subject_objects(OWL.propertyChainAxiom):
        yield "prp-spo2", [link(node) for node in Collection(graph, head)], p, 1, False
    for p, q in graph.subject_objects(RDFS.subPropertyOf):
        yield "prp-spo1", [(p, False)], q, 1, False
    for axiom, names, backward in (
        (OWL.equivalentProperty, ("prp-eqp1", "prp-eqp2"), False),
        (OWL.inverseOf, ("prp-inv1", "prp-inv2"), True),
        (SLN.reverseOf, (SLN.reverseOf, SLN.reverseOf), True),
    ):
        for p, q in graph.subject_objects(axiom):
            if (None, RDF.first, p) not in graph or not isinstance(p, BNode):
                yield names[0], [(p, backward)], q, 1, False
                yield names[1], [(q, backward)], p, 1, False
    for p in graph.subjects(RDF.type, OWL.SymmetricProperty):
        yield "prp-symp", [(p, True)], p, 1, False
    for p in graph.subjects(RDF.type, OWL.TransitiveProperty):
        yield "prp-trp", [(p, False), (p, False)], p, 1, False


def passes_gate(graph, start, link_type, end):
    def types(node):
        return {
            above
            for class_ in graph.objects(node, RDF.type)
            for above in graph.transitive_objects(class_, RDFS.subClassOf)
        }

    pairs = {
        (graph.value(pair, SLN["from"]), graph.value(pair, SLN.to))
        for pair in graph.objects(link_type, SLN.connects)
    }
    return not pairs or bool(pairs & set(product(types(start), types(end))))


def closure(graph):
    """Each entailed triple, with its highest certainty."""
    best = dict.fromkeys(graph, 1.0)
    rules = list(stated_rules(graph))
    changed = True
    while changed:
        changed = False
        for _, premises, conclusion, certainty, irreflexive in rules:
            paths = None
            for link_type, backward in premises:
                links = [
                    ((o, s) if backward else (s, o), c)
                    for (s, p, o), c in best.items()
                    if p == link_type
                ]
                if paths is not None:
                    links = [
                        ((x, z), c * d) for (x, y), c in paths for (w, z), d in links if y == w
                    ]
                paths = dict(sorted(links, key=lambda link: link[1])).items()
            for (x, z), c in paths:
                better = c * certainty > best.get((x, conclusion, z), -1) + 1e-12
                if better and not (irreflexive and x == z) and passes_gate(graph, x, conclusion, z):
                    best[x, conclusion, z] = c * certainty
                    changed = True
    return best


class RandomNetwork:
    """Makes groups of triples, each of which is one link, type, rule, axiom or gate."""

    def __init__(self, random, nodes=6, link_types=3):
        self.random = random
        self.nodes = [EX[f"n{n}"] for n in range(nodes)]
        self.link_types = [EX[f"p{n}"] for n in range(link_types)]
        self.classes = [EX.A, EX.B, EX.C]
        self.rules = 0

    def link(self):
        pick = self.random.choice
        return [(pick(self.nodes), pick(self.link_types), pick(self.nodes))]

    def type(self):
        pick = self.random.choice
        if self.random.random() < 0.3:
            return [(pick(self.classes), RDFS.subClassOf, pick(self.classes))]
        return [(pick(self.nodes), RDF.type, pick(self.classes))]

    def gate(self):
        pick, pair = self.random.choice, BNode()
        ends = [(pair, end, pick(self.classes)) for end in (SLN["from"], SLN.to)]
        return [(pick(self.link_types), SLN.connects, pair), *ends]

    def axiom(self):
        pick = self.random.choice
        p, q = pick(self.link_types), pick(self.link_types)
        if self.random.random() < 0.6:
            return [(p, RDF.type, pick([OWL.TransitiveProperty] * 4 + [OWL.SymmetricProperty]))]
        axioms = [RDFS.subPropertyOf, OWL.equivalentProperty, OWL.inverseOf, SLN.reverseOf]
        return [(p, pick(axioms), q)]

    def rule(self):
        random, pick = self.random, self.random.choice
        as_owl = random.random() < 0.3
        triples, head = [], RDF.nil
        premises = random.choices(self.link_types, k=pick([1, 2, 2, 2, 2, 3]))
        for member in premises:
            if random.random() < 0.15:
                triples.append((BNode(), OWL.inverseOf if as_owl else SLN.reverseOf, member))
                member = triples[-1][0]
            cell = BNode()
            triples += [(cell, RDF.first, member), (cell, RDF.rest, head)]
            head = cell
        conclusion = pick(premises if random.random() < 0.6 else self.link_types)
        if as_owl:
            return [*triples, (conclusion, OWL.propertyChainAxiom, head)]
        self.rules += 1
        rule = EX[f"rule{self.rules}"]
        triples += [(rule, RDF.type, SLN.Rule), (rule, SLN.premises, head)]
        triples.append((rule, SLN.conclusion, conclusion))
        if random.random() < 0.25:
            triples.append((rule, SLN.certainty, Literal(pick([0.5, 0.9]))))
        if random.random() < 0.1:
            triples.append((rule, SLN.irreflexive, Literal(True)))
        return triples

    def anything(self):
        makers = [self.link, self.rule, self.axiom, self.type, self.gate]
        return self.random.choices(makers, [12, 4, 2, 3, 0.4])[0]()
