"""Find the rules of a schema that cannot do what they say, or add nothing."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

from rdflib.term import Node

from sln_rdf.notebook import html_heading, html_output, html_tree
from sln_rdf.schema.disjointness import reasons_for, type_clashes
from sln_rdf.schema.fitting import Ends, fit
from sln_rdf.schema.model import Schema, a_schema
from sln_rdf.schema.redundancy import redundant_rules
from sln_rdf.schema.rule import Rule, Step, in_order
from sln_rdf.schema.source import labelled_names
from sln_rdf.terms import Prefixes
from sln_rdf.wording import counted

__all__ = ["Finding", "check"]

Kind = Literal["contradiction", "never-fires", "type-mismatch", "redundant", "partly-blocked"]
_GRAVITY = {
    "contradiction": 0,
    "never-fires": 1,
    "type-mismatch": 1,
    "redundant": 2,
    "partly-blocked": 3,
}


@dataclass(frozen=True)
class Finding:
    """`subject` is a link type for a contradiction, and otherwise a rule."""

    kind: Kind
    subject: Rule | Node
    message: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"


class SchemaFindings(list[Finding]):
    """A list that a notebook can show."""

    def __init__(self, findings: Iterable[Finding] = (), schema: Schema | None = None) -> None:
        super().__init__(findings)
        self._schema = schema or Schema()

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle does not take the schema along."""
        return list, (list(self),)

    def _repr_html_(self) -> str:
        heading = html_heading(counted(len(self), "finding") if self else "no findings")
        return html_output(heading, html_tree(self._lines()))

    def _lines(self) -> Iterator[tuple[int, str]]:
        """The messages are written again, with labels and a line for each reason."""
        schema, own = self._schema, {(finding.kind, finding.subject) for finding in self}
        told = findings_of(schema, labelled_names(schema._sources, schema._prefixes), "")
        for kind, run in groupby((f for f in told if (f.kind, f.subject) in own), lambda f: f.kind):
            findings = list(run)
            yield 0, f"{kind} ({len(findings):,})"
            for lead, *reasons in (finding.message.split("\n") for finding in findings):
                yield 1, lead
                yield from ((2, reason) for reason in reasons)


def check(schema: Schema) -> list[Finding]:
    """What is wrong with a schema, the gravest first. "partly-blocked" may well be meant.

    Data is taken to keep to its type pairs, and two of those types clash if no class is under
    both. Domains and ranges also hold of sub-properties and inverses. They clash if the axioms make
    them disjoint, by way of subclasses, equivalence, unions, intersections and complements, or if
    just one is a literal. Data on which such a rule fires is inconsistent under OWL. Disjoint
    domains are not reported again for what inherits them.

    Redundancy assumes nothing of the data. A CONSTRUCT rule, or one with `sln:anyLinkType`, is
    found redundant only as a repeat, and one that makes blank nodes never: each makes its own.
    """
    return SchemaFindings(findings_of(schema, a_schema(schema)._prefixes), schema)


def findings_of(schema: Schema, names: Prefixes, indent: str | None = None) -> list[Finding]:
    """With an `indent`, each of several reasons has a line of its own."""
    found = [*_contradictions(schema, names), *_misfits(schema, names)]
    faulty = {finding.subject for finding in found if finding.kind != "partly-blocked"}
    clashes = [
        finding for finding in _type_clashes(schema, names, indent) if finding.subject not in faulty
    ]
    hopeless = {finding.subject for finding in clashes}
    found = [finding for finding in found if finding.subject not in hopeless]
    found += [*clashes, *_redundancies(schema, names, indent)]
    return sorted(found, key=lambda finding: _GRAVITY[finding.kind])


def _listed(lead: str, reasons: Iterable[str], indent: str | None) -> str:
    if indent is None:
        return f"{lead} {'; '.join(reasons)}"
    return f"\n{indent}".join([lead, *reasons])


def _type_clashes(schema: Schema, names: Prefixes, indent: str | None) -> Iterator[Finding]:
    for clash in type_clashes(schema):
        if isinstance(subject := clash.subject, Rule):
            lead = f"{subject._text(names.show)}:"
        else:
            lead = f"{names.show(subject)} can have no links:"
        yield Finding(clash.kind, subject, _listed(lead, reasons_for(schema, clash, names), indent))


def _contradictions(schema: Schema, names: Prefixes) -> Iterator[Finding]:
    show = names.show

    def as_names(link_types: frozenset[Node]) -> list[str]:
        return sorted(map(show, link_types))

    for link_type in sorted(schema.link_types, key=str) if schema.incompatible else ():
        for two in sorted(schema._clashes(schema._implied(Step(link_type))), key=as_names):
            others = as_names(two - {link_type})
            if len(others) == 2:
                cause = f"implies both {others[0]} and {others[1]}, which are incompatible"
            elif others and link_type in two:
                cause = f"implies {others[0]}, which is incompatible with it"
            elif others:
                cause = f"implies {others[0]}, which is incompatible with itself"
            else:
                cause = "is incompatible with itself"
            yield Finding("contradiction", link_type, f"{show(link_type)} {cause}")


def _misfits(schema: Schema, names: Prefixes) -> Iterator[Finding]:
    show = names.show

    def spell(pairs: list[Ends]) -> str:
        return ", ".join(f"[{', '.join(show(t) if t else 'any' for t in ends)}]" for ends in pairs)

    for rule in in_order(schema.rules) if schema.type_pairs else ():
        if rule._path is None:
            continue
        always, sometimes, never = fit(schema, *rule._path)
        text, conclusion = rule._text(show), show(rule._path[1])
        if never:
            kind: Kind = "partly-blocked" if always or sometimes else "type-mismatch"
            cause = f"its premises join {spell(never)}, and {conclusion} does not"
            yield Finding(kind, rule, f"{text}: {cause}")
        elif not (always or sometimes):
            cause = "no resource type ends one premise and starts the next"
            yield Finding("never-fires", rule, f"{text}: {cause}")


def _redundancies(schema: Schema, names: Prefixes, indent: str | None) -> Iterator[Finding]:
    show, found = names.show, redundant_rules(schema)
    for rule in in_order(found):
        others = in_order(found[rule])
        rules = [show(other.name) if other.name else other._text(show) for other in others]
        if not others:
            cause = "its conclusion is its premise"
        elif others[0]._meaning != rule._meaning:
            cause = _listed("it follows from", rules, indent)
        else:
            turned = others[0].conclusion != rule.conclusion
            cause = (
                f"it is {rules[0]} read backward (Lemma 1)" if turned else f"it repeats {rules[0]}"
            )
        yield Finding("redundant", rule, f"{rule._text(show)}: {cause}")
