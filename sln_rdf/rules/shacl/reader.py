"""Read each `sh:rule` into CONSTRUCT queries, and those into the engine's rules.

An ontology may have thousands, so what was compiled is kept from one reading to the next.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from textwrap import shorten
from typing import NamedTuple, cast
from weakref import WeakKeyDictionary

from pyshacl.errors import ReportableRuntimeError, RuleLoadError
from rdflib import RDFS, SH, BNode
from rdflib.term import Node

from sln_rdf.engine.relation import Facts, Relation, changes
from sln_rdf.engine.rule import UNBOUND, Atom, Condition, HornRule
from sln_rdf.rules.branches import matching
from sln_rdf.rules.construct import pattern_of_rule, query_rules
from sln_rdf.rules.look_ups import LookUps
from sln_rdf.rules.lowering import Lowering
from sln_rdf.rules.reading import MalformedRuleError, Problem, Reading
from sln_rdf.rules.selections import QueryCompiler
from sln_rdf.rules.shacl.conformance import ShapePatterns, conjuncts, every
from sln_rdf.rules.shacl.queries import RuleQueries
from sln_rdf.rules.shacl.source import StoredShapes
from sln_rdf.rules.shacl.targets import ClassTargets, FocusNodes, focus_branch, focus_nodes
from sln_rdf.rules.working import Holds, Working
from sln_rdf.syntax.shacl import tree as shacl
from sln_rdf.syntax.shacl.prebinding import THIS
from sln_rdf.syntax.sparql import tree
from sln_rdf.syntax.sparql.cursor import TRUE
from sln_rdf.syntax.sparql.walking import join_of
from sln_rdf.syntax.sparql.writing import Speller, for_people, write_expression, write_query
from sln_rdf.syntax.terms import Lit
from sln_rdf.terms import Prefixes
from sln_rdf.terms.prefixes import printable

#: More ways to meet a condition go into a helper, and do not multiply those of the next.
_MOST_WAYS = 8


class _Lowered(NamedTuple):
    """All that a rule's compiled form depends on. `condition` is a test of `$this`."""

    name: int
    focus: FocusNodes
    condition: tree.Expr
    query: tree.Query


@dataclass(frozen=True)
class _ShapesRead:
    """What one reading found, and what it rests on."""

    asserted: Facts
    prefixes: Prefixes
    look_ups: LookUps
    #: What keeps helpers from the facts that no read shows.
    hiding: list[Condition]
    compiled: dict[_Lowered, list[HornRule]] = field(default_factory=dict)
    skipped: list[Problem] = field(default_factory=list)
    captions: dict[int, str] = field(default_factory=dict)
    texts: dict[int, str] = field(default_factory=dict)

    def is_current(self, reading: Reading) -> bool:
        changed = changes(*cast(list[Mapping[int, Relation]], [self.asserted, reading.asserted]))
        journal = [change for part in changed for change in part.items()]
        is_touched = self.look_ups.have_changed(reading.asserted, journal)
        return self.prefixes is reading.prefixes and not is_touched


#: The last one of each store.
_LAST: WeakKeyDictionary[Working, _ShapesRead] = WeakKeyDictionary()


def read_shacl_rules(reading: Reading) -> list[HornRule]:
    hiding = reading.conditions_to_show(Atom(-1, -2, -3))
    last = _LAST.get(reading.working)
    last = last if last and last.hiding == hiding else None
    if last is None or not last.is_current(reading):
        last = _read(reading, hiding, last.compiled if last else {})
    _LAST[reading.working] = replace(last, asserted=reading.asserted)
    reading.skipped += last.skipped
    reading.captions.update(last.captions)
    reading.texts.update(last.texts)
    reading.foreign.update(last.captions)
    reading.look_ups.append(last.look_ups)
    classes = dict.fromkeys(class_ for rule in last.compiled for class_ in rule.focus.classes)
    targets = ClassTargets(reading, classes)
    reading.extensions += [targets.added_rules] if classes else []
    own = (rule for rules in last.compiled.values() for rule in rules)
    return [*own, *targets.rules(reading.facts, classes)]


def _read(
    reading: Reading, hiding: list[Condition], known: Mapping[_Lowered, list[HornRule]]
) -> _ShapesRead:
    shapes = StoredShapes(reading.terms, reading.asserted, reading.prefixes.namespaces)
    found = _ShapesRead(reading.asserted, reading.prefixes, shapes.look_ups, hiding)
    start, targets, spell = len(reading.skipped), {}, cache(for_people(reading.prefixes))
    for shape, _, node in list(shapes.triples((None, SH.rule, None))):
        name = reading.id(node)
        caption = _caption(reading, shapes, shape, node)
        found.captions.setdefault(name, caption)
        with reading.skipping(name, f"the SHACL rule {caption}"), _as_malformed(shapes, shape):
            if shapes.about(shape, RuleLoadError).flag("deactivated"):
                continue
            if (rule := shapes.rule(shape, node)) is None:
                continue
            if shape not in targets:
                targets[shape] = focus_nodes(reading, shapes, shape)
            if (focus := targets[shape]) is None:
                raise MalformedRuleError("its shape has no target")
            parts = [_Lowered(name, focus, *part) for part in _queries(shapes, shape, rule)]
            found.compiled.update({p: known.get(p) or _compiled(reading, p) for p in parts})
            found.texts[name] = "\n".join(_written(part, spell) for part in parts)
    found.skipped.extend(reading.skipped[start:])
    del reading.skipped[start:]
    at = reading.id(SH.rule)
    found.skipped.extend(Problem(at, f"{what} was not used", "sh:rule") for what in shapes.ignored)
    return found


def _caption(reading: Reading, shapes: StoredShapes, shape: Node, rule: Node) -> str:
    show = reading.prefixes.show
    if not isinstance(rule, BNode):
        return show(rule)
    owner = shapes.name(shape) if isinstance(shape, BNode) else show(shape)
    for predicate in (RDFS.label, SH.name, RDFS.comment):
        for text in shapes.objects(rule, predicate):
            return f'"{printable(shorten(str(text), 60, placeholder="…"))}" of {owner}'
    concluded = [show(p) for p in shapes.objects(rule, SH.predicate) if not isinstance(p, BNode)]
    return f"[{concluded[0] if concluded else '…'}] of {owner}"


def _written(rule: _Lowered, spell: Speller) -> str:
    text = write_query(rule.query, spell)
    return (
        text if rule.condition == TRUE else f"{text} if {write_expression(rule.condition, spell)}"
    )


@contextmanager
def _as_malformed(shapes: StoredShapes, shape: Node) -> Iterator[None]:
    try:
        yield
    except ReportableRuntimeError as error:
        cause = str(error.message).removeprefix(f"the shape {shapes.name(shape)}: ")
        raise MalformedRuleError(cause) from None
    except RecursionError:
        raise MalformedRuleError("it is nested too deeply") from None


def _queries(
    shapes: StoredShapes, shape: Node, rule: shacl.ShapeRule
) -> list[tuple[tree.Expr, tree.Query]]:
    """Each with the rule's condition."""
    texts = RuleQueries(shapes)
    patterns = ShapePatterns(texts)
    if isinstance(body := rule.body, shacl.TripleTemplate):
        parts = [
            patterns.results(part, THIS) for part in (body.subject, body.predicate, body.object)
        ]
        (_, subject), (_, predicate), (_, object_) = parts
        if isinstance(predicate, Lit):
            raise MalformedRuleError("its sh:predicate is a literal")
        where = tree.Select(join_of(pattern for pattern, _ in parts))
        queries = [tree.Query("CONSTRUCT", where, ((subject, predicate, object_),))]
    else:
        queries = [texts.parsed(shape, text, {THIS: THIS}) for text in body]
    condition = every([patterns.conforms(other, THIS) for other in rule.conditions])
    return [(condition, query) for query in queries]


def _compiled(reading: Reading, rule: _Lowered) -> list[HornRule]:
    name, focus, condition, query = rule
    lowering, whole = Lowering(reading, name, rule), query.body
    if condition != TRUE:
        whole = tree.Select(tree.Filter(query.body, (condition,)))
        pattern_of_rule(tree.Query("ASK", whole))  # which refuses what is not repeatable
    compiler = QueryCompiler(lowering, whole, query.base)
    this = compiler.term(THIS)
    compiler.given, compiler.given_names = [focus_branch(lowering, focus, this)], (THIS,)
    for at, test in enumerate(conjuncts(condition)):
        passing = compiler.filtered(compiler.given, [test], frozenset([this]))
        compiler.given = [branch.as_a_set([this]) for branch in passing]
        if len(passing) > _MOST_WAYS:
            head = Atom(this, lowering.predicate(Holds.LISTED, "passing", at), UNBOUND)
            for branch in passing:
                lowering.define(head, branch)
            compiler.given = [matching(head)]
    return query_rules(compiler, query, irreflexive=False)
