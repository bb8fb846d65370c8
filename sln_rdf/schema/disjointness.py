"""Find the link types and rules that ask one resource to be in disjoint classes.

Each finding holds under the schema's RDFS and OWL axioms, for data that keeps to its type pairs.
A fault is reported where it arises, and not again for what inherits it.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain, pairwise
from typing import Literal, NamedTuple

from rdflib.term import Node

from sln_rdf.ignored import warn_ignored
from sln_rdf.schema.classes import ANY_VALUE, MAX_CASES, NO_VALUE, Exclusion
from sln_rdf.schema.domains import EndType
from sln_rdf.schema.rule import ANY_LINK_TYPE, Rule, Step, in_order
from sln_rdf.schema.value import SchemaValue
from sln_rdf.syntax.owl.manchester import write_class
from sln_rdf.terms import Prefixes

#: Of the cases of a union, so many are spelt out.
_MOST_CASES = 3


class TypeClash(NamedTuple):
    kind: Literal["contradiction", "never-fires", "type-mismatch"]
    subject: Rule | Node
    #: The steps that start from the resource, and what is said of them and of those they imply.
    steps: Sequence[Step]
    ends: list[EndType]
    exclusions: list[Exclusion]


def type_clashes(schema: SchemaValue) -> Iterator[TypeClash]:
    domains, implied = schema._domains, cache(schema._surely_implied)
    unsettled: set[Node] = set()

    @cache
    def clash(*steps: Step) -> tuple[list[EndType], list[Exclusion]]:
        before = domains.classes.given_up
        ends, why = domains.clash(domains.at_start(s for step in steps for s in implied(step)))
        if not ends and domains.classes.given_up > before:
            unsettled.update(step.link_type for step in steps)
        return ends, why

    def is_empty(link_type: Node) -> bool:
        return any(clash(Step(link_type, backward))[0] for backward in (False, True))

    for link_type in sorted(filter(is_empty, schema.link_types), key=str):
        # Those that imply each other have one fault between them.
        above = {step.link_type for step in implied(Step(link_type))} - {link_type}
        equals = {t for t in above if any(s.link_type == link_type for s in implied(Step(t)))}
        if not any(map(is_empty, above - equals)) and all(str(link_type) < str(t) for t in equals):
            step = next(s for s in (Step(link_type), Step(link_type, True)) if clash(s)[0])
            yield TypeClash("contradiction", link_type, [step], *clash(step))

    for rule in in_order(schema.rules):
        if rule._path is None or ANY_LINK_TYPE in rule._link_types[0]:
            continue
        premises, conclusion = rule._path[0], Step(rule._path[1])
        if any(is_empty(step.link_type) for step in (*premises, conclusion)):
            continue
        meetings = [(before.turned(), after) for before, after in pairwise(premises)]
        ends = [(premises[0], conclusion), (premises[-1].turned(), conclusion.turned())]
        if steps := next((two for two in meetings if clash(*two)[0]), None):
            yield TypeClash("never-fires", rule, steps, *clash(*steps))
        elif steps := next((two for two in ends if clash(*two)[0]), None):
            yield TypeClash("type-mismatch", rule, steps, *clash(*steps))

    if unsettled:
        what = f"link types whose ends have over {MAX_CASES:,} cases, and were not fully checked"
        names = sorted(map(schema._prefixes.show, unsettled))
        warn_ignored(what, names, remedy="try satisfiable")


def reasons_for(schema: SchemaValue, clash: TypeClash, names: Prefixes) -> list[str]:
    """The statements that it rests on, and then which classes are disjoint."""

    def statement(end: EndType) -> str:
        own = (step for step in clash.steps if step == end.step)
        heirs = (step for step in clash.steps if end.step in schema._surely_implied(step))
        step, class_ = next(chain(own, heirs)), write_class(end.class_, names.show)
        if end.stated_by == "type pairs":
            claim = f"connects {'to' if step.backward else 'from'} {class_}"
        elif end.stated_by == "axiom":
            claim = f"has the {'range' if step.backward else 'domain'} {class_}"
        else:
            can = "can only" if end.class_ == ANY_VALUE else "cannot"
            claim = f"{can} {'lead to' if step.backward else 'start from'} a literal"
        origin = f", by way of {names.show(end.step.link_type)}" * (step != end.step)
        return f"{names.show(step.link_type)} {claim}{origin}"

    def exclusion(classes: Exclusion) -> str:
        texts = [write_class(class_, names.show) for class_ in classes]
        return " is disjoint with ".join(texts) if texts[1:] else f"{texts[0]} has no members"

    # That a literal is no resource goes without saying.
    cases = [classes for classes in clash.exclusions if NO_VALUE not in classes]
    reasons = [*map(exclusion, cases[:_MOST_CASES])]
    reasons += [f"and so on for {len(cases):,} cases"] * (len(cases) > _MOST_CASES)
    return [*map(statement, clash.ends), *reasons]
