"""Compile the SWRL rules that a graph asserts."""

from rdflib import BNode, Literal

from sln_rdf.engine.rule import HornRule
from sln_rdf.rules.construct import query_rules
from sln_rdf.rules.look_ups import NotingView
from sln_rdf.rules.lowering import Lowering
from sln_rdf.rules.reading import MalformedRuleError, Problem, Reading
from sln_rdf.rules.selections import QueryCompiler
from sln_rdf.rules.swrl.matching import AtomMatcher
from sln_rdf.rules.swrl.ontology import Surroundings
from sln_rdf.rules.swrl.translation import Translation
from sln_rdf.syntax.owl.axioms import enabled_rules, read_rule
from sln_rdf.syntax.owl.expressions import ExpressionReader
from sln_rdf.syntax.owl.manchester import write_rule
from sln_rdf.syntax.owl.spelling import SWRLB, SWRLM, AxiomError
from sln_rdf.syntax.owl.tree import SwrlRule
from sln_rdf.syntax.sparql.writing import for_people
from sln_rdf.syntax.terms import leaf_of
from sln_rdf.terms import Prefixes
from sln_rdf.terms.labels import label_of


def swrl_rules(reading: Reading) -> list[HornRule]:
    view = NotingView(reading.terms, reading.asserted)
    reading.look_ups.append(view.look_ups)
    usual = {"swrlb": str(SWRLB), "swrlm": str(SWRLM)}
    prefixes = Prefixes((usual | reading.prefixes.namespaces).items())
    around, spell = Surroundings(ExpressionReader(view, prefixes)), for_people(prefixes)
    rules: list[HornRule] = []
    for node in enabled_rules(view):
        name = reading.id(node)
        label = label_of(view, node) if isinstance(node, BNode) else None
        if label:
            reading.captions[name] = prefixes.show(Literal(label))
        try:
            rule = read_rule(around.reader, node)
        except AxiomError as error:
            with reading.skipping(name, f"the SWRL rule {reading.show(name)}"):
                raise MalformedRuleError(str(error)) from None
            continue
        reading.texts[name] = write_rule(rule, lambda term: spell(leaf_of(term)))
        if isinstance(node, BNode) and not label:
            reading.captions[name] = reading.texts[name]
        with reading.skipping(name, f"the SWRL rule {reading.show(name)}"):
            rules += _compiled(reading, name, rule, AtomMatcher(around))
    return rules


def _compiled(reading: Reading, name: int, rule: SwrlRule, matcher: AtomMatcher) -> list[HornRule]:
    rules = []
    for query in Translation(rule, matcher).queries():
        compiler = QueryCompiler(Lowering(reading, name, query), query.body, None)
        compiler.rows_as_branches = 1  # a rule may have many lists, which would multiply
        rules += query_rules(compiler, query, irreflexive=False)
    if matcher.gaps:
        shown = reading.show(name)
        message = f"the SWRL rule {shown} runs only in part: {'; '.join(matcher.gaps)}"
        reading.skipped.append(Problem(name, message, shown))
    return rules
