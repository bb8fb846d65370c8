"""Seeded random histories of a graph, and what a fresh validation says at each step."""

import random

from pyshacl.errors import ValidationFailure
from rdflib import SH, Graph

import sln_rdf
from tests.support import PREFIXES
from tests.validation import generate
from tests.validation.oracle import or_error, outcome, parse
from tests.validation.queried import DECLARATIONS, Queried

#: Rules of the store, and axioms that let triples clash.
AXIOMS = [
    "ex:p rdfs:subPropertyOf ex:q .",
    "ex:q a owl:TransitiveProperty .",
    "ex:r owl:inverseOf ex:p .",
    "ex:r a owl:SymmetricProperty .",
    "ex:p rdfs:domain ex:A .",
    "ex:q rdfs:range ex:B .",
    "ex:r owl:propertyChainAxiom ( ex:p ex:p ) .",
    "ex:n1 owl:sameAs ex:n2 .",
    "ex:A owl:disjointWith ex:D .",
    "ex:p a owl:IrreflexiveProperty .",
    "ex:p sln:incompatibleWith ex:r .",
    "[] a owl:AllDisjointClasses ; owl:members ( ex:B ex:C ex:D ) .",
    "[] a owl:AllDifferent ; owl:members ( ex:n1 ex:n2 ex:n3 ) .",
]
#: Under this rule an addition retracts, and a removal derives.
UNLESS = f"""ex:unless a sln:Rule ; sln:construct '''{generate.EX} CONSTRUCT {{ ?x ex:r ?y }}
    WHERE {{ ?x ex:q ?y FILTER NOT EXISTS {{ ?x ex:stop 1 }} }}''' ."""
#: Rules whose conclusions are counted, negated, or new nodes, and shapes that read them all.
RICH_RULES = [
    "{ ?x ex:reach ?n } WHERE { SELECT ?x (COUNT(?y) AS ?n) { ?x ex:p+ ?y } GROUP BY ?x }",
    "{ ?x ex:total ?t } WHERE { SELECT ?x (SUM(?v) AS ?t) { ?x ex:p/ex:v ?v } GROUP BY ?x }",
    "{ ?x a ex:Root } WHERE { ?x ex:p ?y FILTER NOT EXISTS { ?z ex:p ?x } }",
    "{ ?x ex:state ex:on } WHERE { ?x a ex:A FILTER NOT EXISTS { ?x ex:state ?any } }",
    "{ ?x ex:home [ a ex:B ] } WHERE { ?x a ex:Root FILTER NOT EXISTS { ?x ex:home ?any } }",
    "{ ex:A rdfs:subClassOf ex:B } WHERE { ex:n0 ex:v ?v MINUS { ex:n1 ex:v ?v } }",
    "{ [] a sln:Conflict } WHERE { ?x ex:v 3 FILTER NOT EXISTS { ?x ex:p ?y } }",
]
RICH_SHAPES = """
ex:S0 sh:targetClass ex:Root ; sh:property [ sh:path ex:reach ; sh:maxInclusive 2 ] ,
    [ sh:path ex:home ; sh:minCount 1 ; sh:node ex:S1 ] .
ex:S1 sh:targetClass ex:B ;
    sh:property [ sh:path ( [ sh:inversePath ex:home ] ex:state ) ; sh:hasValue ex:on ] .
ex:S2 sh:targetSubjectsOf ex:total ; sh:property [ sh:path ex:total ; sh:lessThan ex:reach ] ,
    [ sh:path ex:p ; sh:node ex:S2 ] ."""
#: SHACL rules that the store keeps applied, and equalities that come and go beneath them.
KEPT_RULES = """
ex:R0 sh:targetClass ex:A ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate ex:state ;
    sh:object ex:on ; sh:condition [ sh:path ex:stop ; sh:maxCount 0 ] ] .
ex:R1 sh:targetSubjectsOf ex:p ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ;
    sh:predicate rdf:type ; sh:object ex:Hub ; sh:condition [ sh:path ex:p ; sh:minCount 2 ] ] .
ex:R2 sh:targetClass ex:Hub ; sh:rule [ a sh:SPARQLRule ; sh:construct
    "CONSTRUCT { $this ex:home [ ex:v ?v ] } WHERE { $this ex:v ?v }" ] .
ex:id a owl:InverseFunctionalProperty . ex:Hub owl:disjointWith ex:B ."""
KEPT_SHAPES = """
ex:S0 sh:targetClass ex:A ; sh:property [ sh:path ex:state ; sh:hasValue ex:on ] ,
    [ sh:path ex:v ; sh:maxCount 1 ] .
ex:S1 sh:targetClass ex:Hub ; sh:property [ sh:path ex:home ; sh:minCount 1 ] .
ex:S2 sh:targetObjectsOf ex:home ; sh:property [ sh:path ex:v ; sh:maxInclusive 1 ] ."""
#: Patterns in which it would be wrong to trace some triple back to `$this`, or nearly so.
AWKWARD = [
    "$this ex:p ?value . { ?x ex:q ?y OPTIONAL { ?y ex:r ?value } }",
    "$this ex:p ?value . { ?x ex:q ?y FILTER NOT EXISTS { ?y ex:r ?value } }",
    "OPTIONAL { $this ex:p ?x } ?x ex:q ?value",
    "OPTIONAL { $this ex:p ?x } OPTIONAL { ?x ex:q ?value }",
    "OPTIONAL { $this ex:p ?x } FILTER NOT EXISTS { ?x ex:q ?y }",
    "{ $this ex:p ?x } UNION { $this ex:q ?y } ?x ex:r ?value",
    "{ $this ex:p ?x } UNION { $this ex:q/ex:q ?x } ?x ex:r ?value",
    "$this ex:p ?x { SELECT ?x (COUNT(?y) AS ?value) { ?x ex:q ?y } GROUP BY ?x }",
    "$this ex:p ?x { SELECT (COUNT(?x) AS ?value) { ?x ex:q ?y } }",
    "$this ex:p ?x { SELECT DISTINCT ?x { ?x ex:q ?y } ORDER BY STR(?x) LIMIT 1 }",
    "$this ex:p ?x { SELECT DISTINCT ?value { ?x ex:q ?value } }",
    "$this ex:p ?x . BIND (?x AS ?y) ?y ex:q ?value",
    "$this ex:p ?x . BIND (EXISTS { ?x ex:q/a ex:A } AS ?value)",
    "$this ex:p ?x . ?value ex:q ?y FILTER (?x = ?y)",
    "$this ex:p ?x . ex:n1 ex:q ?value",
    "?value ex:q+ ex:n1 . FILTER (?value = $this)",
    "?x ex:q* ?value . FILTER (?x = $this)",
    "ex:n1 ex:p*/ex:q? ?value",
    "$this ex:p?/ex:q* ?value",
    "$this !(ex:p|^ex:q) ?x . ?x ^(ex:p/!ex:r) ?value",
    "$this ?p ?x . ?value ?p ?x",
    "?x ?p ?value . $this ex:r ?p",
    "$this ex:p ?x FILTER NOT EXISTS { ?a ex:q ?b FILTER NOT EXISTS { ?x ex:r ?a } }",
    "$this ex:p ?x FILTER EXISTS { ?a ex:q ?b OPTIONAL { ?x ex:r ?c } FILTER (?c = ?a) }",
    "$this ex:p ?x FILTER EXISTS { SELECT DISTINCT ?y { ?x ex:r ?y } }",
    "$this ex:p [ ex:q 1 ]",
    "GRAPH ?value { $this ex:p ?x }",
    "$this ex:p ?value GRAPH ex:g1 { ?value ?p ?o }",
    "GRAPH ?value { }",
]


class Recursive(generate.Generator):
    """Its named shapes refer to one another at every turn, mostly without negation."""

    def shapes(self):
        lines = []
        for n in range(3):
            parts = [self.link() for _ in range(self.random.randint(1, 2))]
            own = self.pick(["", "", "; sh:class ex:A", "; sh:nodeKind sh:BlankNodeOrIRI"])
            lines.append(f"ex:S{n} {self.target()} ; {' ; '.join(parts)} {own} .")
        below = f"sh:property ex:P ; sh:maxCount 2 ; sh:node ex:S{self.random.randrange(3)}"
        return "\n".join([*lines, f"ex:P sh:path {self.path()} ; {below} ."])

    def link(self):
        one, other = (f"ex:S{self.random.randrange(3)}" for _ in range(2))
        said = self.pick(
            [
                *4 * [f"sh:node {one}"],
                f"sh:or ( {one} [ sh:class ex:B ] [ sh:nodeKind sh:Literal ] )",
                f"sh:and ( {one} {other} )",
                f"sh:qualifiedValueShape {one} ; sh:qualifiedMinCount 1",
                "sh:not [ sh:class ex:C ]",
                "sh:property ex:P",
                self.pick([f"sh:not {one}", "sh:maxCount 1", "sh:minCount 1"]),
            ]
        )
        return f"sh:property [ sh:path {self.path()} ; {said} ]"


class History:
    """Shapes of one kind, and a stock of triples that come and go."""

    def __init__(self, seed, kind):
        self.random = random.Random(seed)
        self.options = {"advanced": kind in ("queried", "rules", "expressions")}
        plain = generate.Generator(seed, sparql=kind != "core", rules=kind == "rules", odd=False)
        maker = {"queried": Queried, "expressions": Queried}.get(kind, lambda _: plain)(seed)
        if kind == "recursive":
            text = Recursive(seed, odd=False).shapes()
        elif kind == "awkward":
            text = "\n".join(self._awkward(plain, n) for n in range(4))
        elif kind == "expressions":
            text = "\n".join([DECLARATIONS, *(self._expression(maker, n) for n in range(3))])
        else:
            text = None if kind == "queried" else plain.shapes()
        self.shapes = maker.case()[1]["shacl_graph"] if text is None else parse(text)
        stock = "\n".join(maker.data() for _ in range(3))
        self.stock = [[triple] for triple in self.triples(stock)]
        self.stock += map(self.triples, self.random.sample(AXIOMS, 5))
        self.random.shuffle(self.stock)
        if seed % 4 in (1, 2):  # beside owl:sameAs, which reads every predicate, it has no strata
            self.stock.insert(0, self.triples(UNLESS))
            self.stock += (self.triples(f"{node} ex:stop 1 .") for node in 2 * generate.RESOURCES)
        for name in ("ont_graph", "background"):
            if self.random.random() < 0.25:
                self.options[name] = fixed = parse(plain.hierarchy())
                fixed += (part[0] for part in self.random.sample(self.stock, 3))

    def _awkward(self, maker, n):
        query = f"{generate.EX} SELECT $this ?value WHERE {{ {maker.pick(AWKWARD)} }}"
        return f'ex:S{n} {maker.target()} ; sh:sparql [ sh:select "{query}" ] .'

    def _expression(self, maker, n):
        nodes = f"[ sh:filterShape {maker.pick(['ex:OfA', 'ex:Linking'])} ; sh:nodes {{}} ]"
        nodes = maker.pick(["{}", nodes]).format(maker.expression())
        said = f"sh:expression [ ex:isTyped ( {nodes} ) ]"
        rule = f"; {maker.rule(0)}" * (n == 0)
        return f"ex:S{n} sh:order {n} ; {maker.target()} ; {said} {rule} ."

    @staticmethod
    def triples(text):
        """In the same order at every run, whatever the labels of blank nodes."""
        store = sln_rdf.SLNStore(entailment="none")
        return list(Graph(store).parse(data=PREFIXES + text, format="turtle"))

    def fill(self, graphs):
        for triples in self.stock[: len(self.stock) // 3]:
            graph = self.random.choice(graphs)
            graph += triples

    def change(self, graphs):
        """One triple, as a rule, comes or goes."""
        for _ in range(self.random.choice([1, 1, 1, 2, 5])):
            graph, triples = self.random.choice(graphs), self.random.choice(self.stock)
            if triples[0] in sln_rdf.asserted(graph):
                graph -= triples
            elif self.random.random() < 0.6:
                graph += triples

    def fresh(self, graph):
        return or_error(outcome, sln_rdf.validate, graph, shacl_graph=self.shapes, **self.options)


class RichHistory(History):
    """Most of what the shapes read is derived, and an addition often retracts some of it."""

    def __init__(self, seed):
        self.random, self.options, self.shapes = random.Random(seed), {}, parse(RICH_SHAPES)
        lines = ["ex:n0 ex:state ex:off .", "ex:n1 ex:home ex:n2 ."]
        for n in range(4):
            lines += f"ex:n{n} a ex:A .", f"ex:n{n} ex:v {self.random.randint(1, 3)} ."
            lines += (f"ex:n{n} ex:p ex:n{m} ." for m in self.random.sample(range(4), 2))
        self.stock = list(map(self.triples, self.random.sample(lines, len(lines))))

    def fill(self, graphs):
        rules = (f'[] a sln:Rule ; sln:construct "CONSTRUCT {rule}" .' for rule in RICH_RULES)
        graphs[0].parse(data=PREFIXES + "".join(rules), format="turtle")
        super().fill(graphs)


class KeptHistory(History):
    """For a store that runs SHACL rules. Under OWL 2 RL, nodes with one `ex:id` are equal."""

    def __init__(self, seed):
        self.random, self.options, self.shapes = random.Random(seed), {}, parse(KEPT_SHAPES)
        lines = ["ex:n0 owl:sameAs ex:n1 .", "ex:n1 owl:differentFrom ex:n2 .", "ex:n3 a ex:B ."]
        for n in range(4):
            said = "a ex:A", "ex:stop 1", f"ex:id {n % 2}", f"ex:v {self.random.randint(1, 2)}"
            links = (f"ex:p ex:n{m}" for m in self.random.sample(range(4), 2))
            lines += (f"ex:n{n} {part} ." for part in (*said, *links))
        self.stock = list(map(self.triples, self.random.sample(lines, len(lines))))

    def fill(self, graphs):
        graphs[0].parse(data=PREFIXES + KEPT_RULES, format="turtle")
        super().fill(graphs)


def history_of(seed, kind):
    own = {"rich": RichHistory, "kept": KeptHistory}
    return own[kind](seed) if kind in own else History(seed, kind)


def live(validator):
    """In the form of `History.fresh`."""

    def validate(_):
        try:
            report = validator.report()
        except ValidationFailure as failure:
            return False, failure, None
        size, graph = len(report.results), report.to_graph()
        assert size == len(list(report.results)) == len(list(graph.objects(None, SH.result)))
        return report.conforms, graph, None

    return or_error(outcome, validate, None)
