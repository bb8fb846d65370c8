"""Seeded random shapes and data, over so few terms that every constraint both passes and fails."""

import random

from tests.validation.oracle import parse

CLASSES = ["ex:A", "ex:B", "ex:C", "ex:D"]
PROPERTIES = ["ex:p", "ex:q", "ex:r"]
RESOURCES = [f"ex:n{n}" for n in range(6)]
BLANKS = ["_:a", "_:b"]
NUMBERS = ["0", "1", "2", "7", "1.0", "2.5", "1.0e0", '"2"^^xsd:int', '"INF"^^xsd:double']
STRINGS = ['""', '"a"', '"ab"', '"Abc"', '"a"@en', '"b"@EN', '"c"@en-GB', '"a"@de', r'"a\n\"\\"']
OTHERS = ["true", "false", '"2020-01-01"^^xsd:date', '"2021-01-01T00:00:00Z"^^xsd:dateTime']
ODD = [
    *('"x"^^xsd:integer', '"300"^^xsd:byte', '"yes"^^xsd:boolean', '"2020-13-01"^^xsd:date'),
    *('"a"^^xsd:string', '"a"^^ex:own', '"NaN"^^xsd:double'),
]
DATATYPES = ["string", "integer", "decimal", "double", "boolean", "date", "dateTime", "int", "byte"]
PATTERNS = [
    "$this ex:p ?value",
    "$this ex:p ?value . FILTER (?value > 1)",
    "$this ex:p/ex:q* ?value . FILTER (isIRI(?value) && ?value != $this)",
    "$this ex:p ?value . FILTER NOT EXISTS { ?value a/rdfs:subClassOf* ex:A }",
    "$this ?path ?value . FILTER EXISTS { ?value ?path $this }",
    "FILTER NOT EXISTS { $this ex:q ?x . FILTER (isLiteral(?x)) }",
    "$this a ?c . OPTIONAL { $this ex:r ?x } FILTER (!bound(?x))",
    "$this ex:q ?y . OPTIONAL { ?y ex:p ?x FILTER (?x != ?y) } FILTER (bound(?x))",
    "{ $this ex:p ?x } UNION { ?x ex:r $this } ?x a ex:B",
    "$this ex:r ?x . BIND (?x + 1 AS ?value) FILTER (?value < 3)",
    "$this ex:p ?x . { ?y ex:q ?x FILTER (?y != $this) }",
    "$this ex:p ?x . { FILTER (bound(?x)) }",
    "$this ex:p ?x . FILTER NOT EXISTS { $this ex:q ?y . FILTER (?y = ?x) }",
    "$this ex:q+ ?x . ?x ^ex:p|ex:r ?value",
    "$this ex:p ?x . FILTER (?x = 1 || NOT EXISTS { ?x ex:q [] })",
    "$this ex:p ?x . { SELECT $this ?x WHERE { $this ex:q ?x } }",
    "$this ex:p ?x . FILTER NOT EXISTS { ?x ex:q ?y FILTER NOT EXISTS { ?y a ex:A } }",
]
COMPONENT = """
ex:Linked a sh:ConstraintComponent ; sh:parameter [ sh:path ex:linkedBy ] ;
    sh:validator [ sh:ask "ASK { $value $linkedBy ?x }" ] .
ex:Unlike a sh:ConstraintComponent ; sh:parameter [ sh:path ex:unlike ] ;
    sh:propertyValidator [ sh:select "SELECT $this WHERE { $this $unlike $value }" ] ;
    sh:nodeValidator [ sh:select "SELECT $this WHERE { $this $unlike $this }" ] .
"""
EX = "PREFIX ex: <http://example.org/>"


class Generator:
    def __init__(self, seed, *, sparql=False, rules=False, odd=True, blanks=True):
        self.random = random.Random(seed)
        self.sparql, self.rules = sparql, rules
        self.literals = NUMBERS + STRINGS + OTHERS + (ODD if odd else [])
        self.subjects = RESOURCES + (BLANKS if blanks else [])

    def pick(self, options):
        return self.random.choice(options)

    def some(self, make, least=1, most=3):
        return " ".join(make() for _ in range(self.random.randint(least, most)))

    def term(self):
        return self.pick(self.pick([RESOURCES, self.literals]))

    def data(self):
        pick, lines = self.pick, []
        for _ in range(self.random.randint(8, 22)):
            value = pick(pick([self.subjects, self.subjects, self.literals]))
            subject = pick(self.subjects)
            # How pySHACL spells out a cycle of blank nodes depends on which it meets first.
            if not (subject in BLANKS and value in BLANKS and subject >= value):
                lines.append(f"{subject} {pick(PROPERTIES)} {value} .")
        lines += [f"{pick(self.subjects)} a {pick(CLASSES)} ." for _ in range(7)]
        return "\n".join([*lines, self.hierarchy()])

    def hierarchy(self):
        return self.some(
            lambda: f"{self.pick(CLASSES)} rdfs:subClassOf {self.pick(CLASSES)} .", 0, 2
        )

    def path(self, depth=0):
        if depth > 1 or self.random.random() < 0.55:
            return self.pick(PROPERTIES)
        form = self.pick(["inverse", "zeroOrMore", "oneOrMore", "zeroOrOne", "alternative", ""])
        if form in ("alternative", ""):
            items = f"( {self.some(lambda: self.path(depth + 1), 2, 3)} )"
            return f"[ sh:alternativePath {items} ]" if form else items
        return f"[ sh:{form}Path {self.path(depth + 1)} ]"

    def shape(self, depth, is_property=None):
        if is_property is None:
            is_property = self.random.random() < 0.4
        if not is_property and self.random.random() < 0.12:
            return f"ex:S{self.random.randrange(3)}"
        return f"[ {self.body(depth + 1, is_property)} ]"

    def body(self, depth, is_property):
        makers = self.constraints(depth, is_property)
        chosen = self.random.sample(makers, self.pick([1, 1, 1, 2]))
        parts = [f"sh:path {self.path()}"] * is_property + [make() for make in chosen]
        if self.random.random() < 0.1:
            extras = ["sh:severity sh:Warning", "sh:severity sh:Info", "sh:deactivated true"]
            parts.append(self.pick([*extras, 'sh:message "no"']))
        return " ; ".join(parts)

    def constraints(self, depth, is_property):
        pick, count = self.pick, lambda: self.random.randint(0, 2)
        kinds = [
            "IRI",
            "BlankNode",
            "Literal",
            "BlankNodeOrIRI",
            "BlankNodeOrLiteral",
            "IRIOrLiteral",
        ]
        makers = [
            lambda: f"sh:class {pick(CLASSES)}",
            lambda: f"sh:datatype {pick([*(f'xsd:{d}' for d in DATATYPES), 'rdf:langString'])}",
            lambda: f"sh:nodeKind sh:{pick(kinds)}",
            lambda: f"sh:{pick(['min', 'max'])}{pick(['In', 'Ex'])}clusive {self.bound()}",
            lambda: f"sh:{pick(['min', 'max'])}Length {count()}",
            lambda: "sh:pattern " + pick(['"^a"', '"b$"', '"^a.*c" ; sh:flags "i"', '"[0-2]"']),
            lambda: "sh:languageIn " + pick(['( "en" )', '( "de" "en-GB" )', '( "*" )']),
            lambda: f"sh:in ( {self.some(self.term, 0, 8)} )",
            lambda: f"sh:hasValue {self.term()}",
            lambda: f"sh:{pick(['equals', 'disjoint'])} {pick(PROPERTIES)}",
            lambda: f"sh:closed true ; sh:ignoredProperties ( rdf:type {pick(PROPERTIES)} )",
        ]
        if is_property:
            makers += [
                lambda: f"sh:minCount {count()}",
                lambda: f"sh:maxCount {count()}",
                lambda: "sh:uniqueLang true",
                lambda: f"sh:lessThan{pick(['', 'OrEquals'])} {pick(PROPERTIES)}",
            ]
        if self.sparql:
            select = f"{EX} SELECT $this ?value WHERE {{{{ {{}} }}}}"
            makers += 6 * [lambda: f'sh:sparql [ sh:select "{select.format(pick(PATTERNS))}" ]']
            makers += 2 * [lambda: f"ex:{pick(['linkedBy', 'unlike'])} {pick(PROPERTIES)}"]
        if depth < 3:
            makers += (3 - depth) * [
                lambda: f"sh:property {self.shape(depth, True)}",
                lambda: f"sh:node {self.shape(depth, False)}",
                lambda: f"sh:not {self.shape(depth)}",
                lambda: f"sh:{pick(['and', 'or', 'xone'])} {self.members(depth)}",
                lambda: f"sh:property {self.qualified(depth)}, {self.qualified(depth)}",
            ]
        return makers

    def members(self, depth):
        return f"( {self.some(lambda: self.shape(depth))} )"

    def bound(self):
        return self.pick(self.pick([NUMBERS, NUMBERS, self.literals]))

    def qualified(self, depth):
        count = f"sh:qualified{self.pick(['Min', 'Max'])}Count {self.random.randint(0, 2)}"
        disjoint = f"sh:qualifiedValueShapesDisjoint {self.pick(['true', 'false'])}"
        shape = self.shape(depth + 1)
        return f"[ sh:path {self.path()} ; sh:qualifiedValueShape {shape} ; {count} ; {disjoint} ]"

    def target(self):
        return self.pick(
            [
                f"sh:targetClass {self.pick(CLASSES)}",
                f"sh:targetSubjectsOf {self.pick(PROPERTIES)}",
                f"sh:targetObjectsOf {self.pick(PROPERTIES)}",
                f"sh:targetNode {self.term()}, {self.term()}",
                "sh:targetClass ex:Unused",
            ]
        )

    def rule(self, order):
        pick = self.pick
        if self.random.random() < 0.5:
            head = pick([f"$this a {pick(CLASSES)}", "$this ex:r ?value", "?x ex:q $this"])
            body = f'a sh:SPARQLRule ; sh:construct "{EX} CONSTRUCT {{ {head} }}'
            body += f' WHERE {{ {pick(PATTERNS)} }}"'
        else:
            value = pick([f"[ sh:path {self.path()} ]", self.term()])
            end = pick([f"rdf:type ; sh:object {pick(CLASSES)}", f"ex:q ; sh:object {value}"])
            body = f"a sh:TripleRule ; sh:subject sh:this ; sh:predicate {end}"
        condition = pick(["", "", "; sh:condition ex:S2"])
        return f"sh:rule [ {body} ; sh:order {order} {condition} ]"

    def shapes(self):
        lines = [COMPONENT] if self.sparql else []
        for n in range(3):
            lines.append(f"ex:S{n} a sh:NodeShape ; {self.target()} ; {self.body(0, False)} .")
            if self.rules:
                lines.append(f"ex:S{n} sh:order {n} ; {self.rule(0)} ; {self.rule(1)} .")
        lines.append(f"ex:P {self.target()} ; {self.body(1, True)} .")
        lines.append(f"{self.pick(CLASSES)} a rdfs:Class, sh:NodeShape ; {self.body(1, False)} .")
        return "\n".join(lines)

    def case(self):
        """Data, and the graphs that go with it."""
        data, shapes = parse(self.data()), parse(self.shapes())
        ontology = parse(self.hierarchy()) if self.random.random() < 0.3 else None
        return data, {"shacl_graph": shapes, "ont_graph": ontology}
