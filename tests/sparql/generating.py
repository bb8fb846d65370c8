"""Seeded random datasets and queries, and their answers from pyoxigraph."""

import random
from collections import Counter

import pyoxigraph
from rdflib import Dataset

from sln_rdf import SLNStore
from sln_rdf.terms.text import to_text

PREFIX = "PREFIX : <http://example.org/> "
NODES = [f":n{n}" for n in range(6)]
LINKS = [":p", ":q", ":r"]
LITERALS = ["1", "2", "10", "2.5", '"a"', '"ab"', '"B"', '"a"@en']
VARIABLES = ["?a", "?b", "?c", "?d"]


def random_data(seed):
    """The same quads in a Dataset on our store and in an Oxigraph store."""
    choose = random.Random(seed).choice

    def triples(count):
        links = [f"{choose(NODES)} {choose(LINKS)} {choose(NODES)} ." for _ in range(count)]
        return " ".join(links + [f"{choose(NODES)} :v {choose(LITERALS)} ." for _ in links[::2]])

    text = f"{PREFIX} {{ {triples(20)} }} :g1 {{ {triples(8)} }} :n1 {{ {triples(8)} }}"
    ours, theirs = Dataset(SLNStore(entailment="none")), pyoxigraph.Store()
    ours.parse(data=text, format="trig")
    theirs.load(text, pyoxigraph.RdfFormat.TRIG)
    return ours, theirs


def our_rows(result):
    names = sorted(result.vars)
    return [tuple(to_text(row[v]) if v in row else None for v in names) for row in result.bindings]


def their_rows(solutions):
    names = sorted(variable.value for variable in solutions.variables)
    return [tuple(None if row[v] is None else str(row[v]) for v in names) for row in solutions]


def agree(ours, theirs, query):
    mine, yours = our_rows(ours.query(query)), their_rows(theirs.query(query))
    return (
        mine == yours if "ORDER BY" in query.rpartition("}")[2] else Counter(mine) == Counter(yours)
    )


class Queries:
    """Random queries whose answers the standard fixes."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.choose = self.random.choice
        self.names = 0

    def one_of(self, *makers):
        return self.choose(makers)()

    def variable(self):
        return self.choose(VARIABLES)

    def fresh(self):
        self.names += 1
        return f"?x{self.names}"

    def end(self):
        return self.variable() if self.random.random() < 0.85 else self.choose(NODES)

    def path(self, depth):
        if not depth:
            return self.choose(LINKS)
        a, b = self.path(depth - 1), self.path(self.random.randrange(depth))
        return self.choose([f"({a}/{b})", f"(^{a})", f"({a})+", f"({a}|{b})+", f"({a}/({b})?)+"])

    def triple(self):
        return self.one_of(
            *[lambda: f"{self.end()} {self.choose(LINKS)} {self.end()} ."] * 6,
            lambda: f"{self.end()} :v {self.variable()} .",
            lambda: f"{self.end()} :v {self.variable()} .",
            lambda: f"{self.end()} {self.variable()} {self.end()} .",
            lambda: f"{self.end()} {self.path(2)} {self.end()} .",
            lambda: f"{self.variable()} {self.path(1)}/{self.choose(LINKS)}* {self.variable()} .",
        )

    def value(self):
        return self.variable() if self.random.random() < 0.4 else self.choose(NODES + LITERALS)

    def test(self, depth):
        v = self.variable()
        simple = [
            lambda: f"{v} {self.choose(['=', '!='])} {self.value()}",
            lambda: f"{v} {self.choose(['<', '>'])} {self.value()}",
            lambda: f"{v} {self.choose(['<=', '>='])} {self.choose(LITERALS[:4])}",
            lambda: f"{self.choose(['BOUND', '!BOUND', 'isIRI', 'isLiteral', 'isNumeric'])}({v})",
            lambda: f"{v} {self.choose(['IN', 'NOT IN'])} ({self.value()}, {self.value()})",
            lambda: f"sameTerm({v}, {self.value()})",
            lambda: f'{self.choose(["CONTAINS", "STRENDS", "REGEX"])}(STR({v}), "[1-3]|a")',
            lambda: f'STRSTARTS(LCASE({v}), "{self.choose("ab")}")',
            lambda: f'LANG({v}) = ""',
            lambda: f"{v} + 1 > STRLEN(STR({self.variable()}))",
        ]
        if not depth:
            return self.one_of(*simple)
        return self.one_of(
            *simple[:6],
            lambda: (
                f"({self.test(depth - 1)}) {self.choose(['&&', '||'])} ({self.test(depth - 1)})"
            ),
            lambda: f"!({self.test(depth - 1)})",
            lambda: f"EXISTS {{ {self.triple()} {self.triple()} }}",
            lambda: f"NOT EXISTS {{ {self.triple()} FILTER({self.test(depth - 1)}) }}",
            lambda: f"EXISTS {{ {self.triple()} OPTIONAL {self.group(0)} }}",
            lambda: f"NOT EXISTS {{ {{ {self.triple()} }} UNION {{ {self.triple()} }} }}",
        )

    def values(self):
        names = " ".join(self.random.sample(VARIABLES, 2))
        cells = [*NODES, "UNDEF", "UNDEF", ":absent", "2"]
        rows = " ".join(f"({self.choose(cells)} {self.choose(cells)})" for _ in range(4))
        return f"VALUES ({names}) {{ {rows} }}"

    def group(self, depth):
        parts = [self.triple()]
        for _ in range(self.random.randrange(3 if depth else 2)):
            parts.append(self.part(depth - 1) if depth else self.triple())
        if self.random.random() < 0.3:
            parts.append(f"FILTER({self.test(min(depth, 1) + 1)})")
        return f"{{ {' '.join(parts)} }}"

    def part(self, depth):
        return self.one_of(
            self.triple,
            self.values,
            lambda: self.group(depth),
            lambda: f"OPTIONAL {self.group(depth)}",
            lambda: f"OPTIONAL {self.group(depth)}",
            lambda: f"MINUS {self.group(depth)}",
            lambda: f"{self.group(depth)} UNION {self.group(depth)}",
            lambda: f"GRAPH {self.choose([':g1', '?g', '?a'])} {{ {self.triple()} }}",
            lambda: f"BIND(IF({self.test(0)}, {self.value()}, {self.value()}) AS {self.fresh()})",
            lambda: f"BIND(COALESCE({self.variable()}, {self.value()}) AS {self.fresh()})",
            lambda: f"{{ {self.select(depth)} }}",
        )

    def select(self, depth):
        names = " ".join(self.random.sample(VARIABLES, self.random.randint(1, 3)))
        where, distinct = self.group(depth), self.choose(["", "DISTINCT"])
        counted = f"(COUNT({distinct} {self.choose([*VARIABLES, '*'])}) AS {self.fresh()})"
        # How literals of different kinds sort is left open, so sort by their text.
        keys = [f"{self.choose(['ASC', 'DESC'])}(STR({v})) (LANG({v}))" for v in names.split()]
        window = f"LIMIT {self.random.randint(1, 6)} OFFSET {self.random.randrange(3)}"
        return self.one_of(
            *[lambda: f"SELECT * {where}"] * 2,
            lambda: f"SELECT {distinct} {names} {where}",
            lambda: f"SELECT {distinct} {names} {where} ORDER BY {' '.join(keys)} {window}",
            lambda: f"SELECT {names} {counted} {where} GROUP BY {names}",
            lambda: f"SELECT {names} {where} GROUP BY {names} HAVING (COUNT(*) > 1)",
            lambda: f"SELECT {counted} {where}",
        )

    def query(self):
        return PREFIX + self.select(self.random.randint(1, 2))
