"""Random federations, and their answers by materialising every bridge in sets of triples."""

import random
from collections import Counter
from dataclasses import dataclass, field
from itertools import combinations, product

from rdflib import OWL, RDF, RDFS, BNode, Graph, Literal, Namespace, Variable

from sln_rdf import SLN

EX = Namespace("http://example.org/")
GLOBAL = None
X, Y, Z, W = map(Variable, "xyzw")
SCHEMA = (RDFS.subClassOf, RDFS.subPropertyOf, RDFS.domain, RDFS.range, OWL.inverseOf)


@dataclass
class World:
    sources: dict
    #: (kind, source, name, source or GLOBAL, name)
    correspondences: list = field(default_factory=list)
    #: (target, head, [(source, triple)], whether ?w is ?y + 1)
    rules: list = field(default_factory=list)

    def description(self):
        graph = Graph()
        for source in self.sources:
            graph.add((source, RDF.type, SLN.Source))
        for kind, *parts in self.correspondences:
            graph.add((node := BNode(), RDF.type, SLN[f"{kind}Correspondence"]))
            keys = (SLN.fromSource, SLN.fromName, SLN.toSource, SLN.toName)
            graph += [(node, key, part) for key, part in zip(keys, parts, strict=True) if part]
        for number, (target, head, body, computes) in enumerate(self.rules):
            bind = "BIND (?y + 1 AS ?w)" if computes else ""
            text = f"CONSTRUCT {{ {words(head)} }} WHERE {{ {pattern_text(body)} {bind} }}"
            graph.add((node := EX[f"rule{number}"], RDF.type, SLN.BridgeRule))
            graph.add((node, SLN.query, Literal(text)))
            graph += [(node, SLN.toSource, target)] if target else []
        return graph

    def graphs(self):
        return {name: Graph().__iadd__(triples) for name, triples in self.sources.items()}


def words(triple):
    return " ".join(term.n3() for term in triple)


def pattern_text(premises):
    return " ".join(
        f"GRAPH {scope.n3()} {{ {words(triple)} }}" if scope else f"{words(triple)} ."
        for scope, triple in premises
    )


def classes(n):
    return [EX[f"C{n}{k}"] for k in range(3)]


def properties(n):
    return [EX[f"p{n}{k}"] for k in range(3)]


def things(n):
    return [EX[f"shared{k}"] for k in range(3)] + [EX[f"own{n}{k}"] for k in range(2)]


def random_world(seed):
    """Bridges lead from lower sources to higher ones, so they have no cycle."""
    rng = random.Random(seed)
    pick, size = rng.choice, rng.randint(3, 4)
    names = [EX[f"source{n}"] for n in range(size)]
    world = World({})
    for n, name in enumerate(names):
        c, p = classes(n), properties(n)
        nodes = things(n) + ([BNode(), BNode()] if rng.random() < 0.25 else [])
        values = nodes * 2 + [Literal(1), Literal(2), Literal("a"), Literal("b", lang="en")]
        axioms = [
            (pick(c), RDFS.subClassOf, pick(c)),
            (pick(c), RDFS.subClassOf, pick(c)),
            (pick(p), RDFS.subPropertyOf, pick(p)),
            (pick(p), RDFS.domain, pick(c)),
            (pick(p), RDFS.range, pick(c)),
            (pick(p), OWL.inverseOf, pick(p)),
            (pick(p), RDF.type, OWL.TransitiveProperty),
        ]
        world.sources[name] = {
            *rng.sample(axioms, rng.randint(0, 5)),
            *((pick(nodes), RDF.type, pick(c)) for _ in range(rng.randint(0, 3))),
            *((pick(nodes), pick(p), pick(values)) for _ in range(rng.randint(2, 9))),
        }
    kinds = {"Class": classes, "Property": properties}
    kinds |= {"Resource": things} if rng.random() < 0.6 else {}
    for _ in range(rng.randint(2, 9)):
        low, high = sorted(rng.sample(range(size + 1), 2))
        kind, of = pick(list(kinds.items()))
        target = names[high] if high < size else GLOBAL
        world.correspondences.append((kind, names[low], pick(of(low)), target, pick(of(high))))
    for _ in range(rng.randint(1, 4)):
        high = rng.randint(1, size)
        one, other = rng.randrange(high), rng.randrange(high)
        first, link = (names[one], (X, pick(properties(one)), Y)), pick(properties(high))
        head, body, computes = pick(
            [
                ((Y, link, X), [first], False),
                ((X, link, X), [first], False),
                ((X, link, W), [first], True),
                ((X, link, pick(things(high))), [first], False),
                ((X, link, Z), [first, (names[other], (Y, pick(properties(other)), Z))], False),
                ((X, link, Y), [first, (names[other], (X, RDF.type, pick(classes(other))))], False),
                ((Y, RDF.type, pick(classes(high))), [first], False),
            ]
        )
        world.rules.append((names[high] if high < size else GLOBAL, head, body, computes))
    return world


def random_premises(world, oracle, rng):
    """Made from triples that hold, so that most queries have answers."""
    premises, variables = [], {}
    for _ in range(rng.randint(1, 3)):
        scope = rng.choice([GLOBAL, GLOBAL, *world.sources])
        facts = sorted(
            oracle.views[scope], key=lambda t: [(type(n) is BNode or n.n3()) for n in t].__repr__()
        )
        linked = [fact for fact in facts if variables.keys() & set(fact)]
        triple = []
        for place, node in enumerate(rng.choice(linked or facts)):
            if node in variables or type(node) is BNode or rng.random() < (0.8, 0.15, 0.6)[place]:
                fresh = Variable(f"v{len(variables)}")
                # Now and then two values share a variable, which only a correspondence can join.
                reused = rng.choice([*variables.values(), fresh]) if rng.random() < 0.15 else fresh
                node = variables.setdefault(node, reused)
            triple.append(node)
        premises.append((scope, tuple(triple)))
    return premises


def transitive(pairs):
    pairs = set(pairs)
    while more := {(a, d) for (a, b), (c, d) in product(pairs, pairs) if b == c} - pairs:
        pairs |= more
    return pairs


def close(triples):
    """RDFS with inverse and transitive properties. A literal may be a subject on the way."""
    facts = set(triples)
    while True:
        new = set()
        for (a, axiom, b), (s, p, o) in product([f for f in facts if f[1] in SCHEMA], facts):
            if p == a:
                new |= {
                    RDFS.subPropertyOf: {(s, b, o)},
                    RDFS.domain: {(s, RDF.type, b)},
                    RDFS.range: {(o, RDF.type, b)},
                    OWL.inverseOf: {(o, b, s)},
                }.get(axiom, set())
            if axiom == OWL.inverseOf and p == b:
                new.add((o, a, s))
            if axiom == RDFS.subClassOf and p == RDF.type and o == a:
                new.add((s, p, b))
        links = {s for s, _, o in facts if o == OWL.TransitiveProperty}
        for link in links | {RDFS.subClassOf, RDFS.subPropertyOf}:
            new |= {(s, link, o) for s, o in transitive((s, o) for s, p, o in facts if p == link)}
        if new <= facts:
            return facts
        facts |= new


def legal(triples):
    return {triple for triple in triples if not isinstance(triple[0], Literal)}


class Oracle:
    def __init__(self, world):
        self.world = world
        self.later = transitive(((i, a), (j, b)) for _, i, a, j, b in world.correspondences)
        self.renamed = transitive(
            (a, b) for kind, _, a, _, b in world.correspondences if kind == "Resource" and a != b
        )
        self.views, concluded = {}, set()
        for target in [*world.sources, GLOBAL]:
            stated = {t for rule in world.rules if rule[0] == target for t in self.apply(*rule)}
            concluded |= stated
            if target is not GLOBAL:
                implied = {t for rule in self.implied(target) for t in self.apply(*rule)}
                self.views[target] = legal(close(world.sources[target] | stated | implied))
        axioms = {
            (a, RDFS.subClassOf if kind == "Class" else RDFS.subPropertyOf, b)
            for kind, _, a, _, b in world.correspondences
            if kind != "Resource"
        }
        everything = concluded.union(axioms, *world.sources.values())
        self.views[GLOBAL] = legal(
            close((a, p, b) for s, p, o in everything for a in self.last(s) for b in self.last(o))
        )

    def implied(self, target):
        for kind, origin, name, to, counterpart in self.world.correspondences:
            if to == target and kind == "Class":
                yield to, (X, RDF.type, counterpart), [(origin, (X, RDF.type, name))], False
            elif to == target and kind == "Property":
                yield to, (X, counterpart, Y), [(origin, (X, name, Y))], False

    def apply(self, target, head, body, computes):
        for row in self.solutions(body):
            names = {v: self.carry(*value, target) for v, value in row.items()}
            if computes:
                if not isinstance(number := getattr(row[Y][1], "value", None), int):
                    continue
                names[W] = {Literal(number + 1)}
            for values in product(*(names.get(term, {term}) for term in head)):
                yield from legal([values])

    def last(self, name):
        def after(node):
            return {b for a, b in self.renamed if a == node}

        ends = {n for n in after(name) if all(n in after(m) for m in after(n))}
        return {min(after(end) | {end}, key=lambda n: n.n3()) for end in ends} or {name}

    def carry(self, origin, name, target):
        if origin == target:
            return {name}
        if target is GLOBAL:
            return self.last(name)
        if stated := {b for start, (j, b) in self.later if start == (origin, name) and j == target}:
            return stated
        placed = any((target, name) in pair for pair in self.later)
        used = any(name in triple[::2] for triple in self.world.sources[target])
        return {name} if placed or used else self.last(name)

    def joins(self, one, other):
        (i, a), (j, b) = one, other
        return a == b or b in self.carry(i, a, j) or a in self.carry(j, b, i)

    def solutions(self, premises):
        """Each maps a variable to its first source and its value there."""
        rows = [{}]
        for scope, triple in premises:
            extended = []
            for row, fact in product(rows, self.views[scope]):
                if all(type(t) is Variable or t == v for t, v in zip(triple, fact, strict=True)):
                    new = dict(row)
                    places = [
                        (t, v) for t, v in zip(triple, fact, strict=True) if type(t) is Variable
                    ]
                    if all(new.setdefault((t, scope), v) == v for t, v in places) and all(
                        self.joins((i, new[v, i]), (j, new[w, j]))
                        for (v, i), (w, j) in combinations(new, 2)
                        if v == w
                    ):
                        extended.append(new)
            rows = extended
        return [{v: (scope, x) for (v, scope), x in reversed(row.items())} for row in rows]

    def answer(self, premises):
        return counted({v: x for v, (_, x) in row.items()} for row in self.solutions(premises))


def counted(rows):
    """Blank nodes are told apart only within a row."""

    def blurred(row):
        blanks = {}
        return tuple(
            (str(v), f"_:{blanks.setdefault(x, len(blanks))}" if type(x) is BNode else x.n3())
            for v, x in sorted(row.items())
        )

    return Counter(map(blurred, rows))
