"""Verdicts and extracts as text and as JSON."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from rdflib import OWL, URIRef

from sln_rdf.constraints.decision import Verdict
from sln_rdf.constraints.deds import Constraint
from sln_rdf.constraints.extraction import Extract
from sln_rdf.constraints.formulas import Predicate
from sln_rdf.constraints.notation import ded_text, statement_text
from sln_rdf.constraints.schema import Constraints
from sln_rdf.syntax.names import Names
from sln_rdf.terms import Prefixes
from sln_rdf.terms.prefixes import printable
from sln_rdf.wording import counted, format_table

_Verdicts = Mapping[URIRef, Verdict]

_LISTED = 60  # longer lists of DEDs are left to --json
_WHY = {
    4: "the goal cannot lead to it",
    5: "no repair that is left adds a predicate it needs",
    6: "it has a repair that violates nothing",
}


def verdict_json(verdict: Verdict) -> dict[str, object]:
    return {
        "status": verdict.status,
        "clash": [str(constraint) for constraint in verdict.clash],
        "minimal": verdict.minimal,
        "reason": verdict.reason,
    }


def explanation(verdict: Verdict, names: Prefixes) -> str:
    """Of a verdict other than "satisfiable"."""
    return _indented(verdict._lines(names))


def _indented(lines: Iterable[tuple[int, str]]) -> str:
    return "\n".join(f"{' ' * (4 * depth - 2)}{text}" for depth, text in lines)


def schema_names(constraints: Constraints, language: str | None) -> Names:
    return Names(constraints._source.prefixes, constraints._source.graph, language=language)


def count_terms(constraints: Constraints) -> int:
    """How many verdicts `check_terms` will give."""
    return len(constraints._terms())


def failures_json(constraints: Constraints, failures: _Verdicts) -> list[dict[str, object]]:
    terms = sorted(failures, key=constraints._source.show)
    return [{"term": str(term), **verdict_json(failures[term])} for term in terms]


def failures_text(
    constraints: Constraints, failures: _Verdicts, names: Prefixes, instances: int
) -> str:
    """With labels, a term that fails only by way of another comes after it, and says so."""
    if names is names.plain:
        terms = sorted(failures, key=names.name)
        return "\n".join(f"{names.show(t)} is {explanation(failures[t], names)}" for t in terms)
    if hopeless := [verdict for verdict in failures.values() if not verdict._grounds.needs_goal]:
        return f"The schema is {explanation(hopeless[0], names)}"
    empty: set[Predicate] = set()
    roots, followers, undecided = list[str](), list[str](), list[str]()
    first_with: dict[Constraint, URIRef] = {}
    for term in sorted(failures, key=lambda term: (len(failures[term].clash), names.name(term))):
        verdict = failures[term]
        text = f"{names.show(term)} is {_indented(verdict._lines(names, empty))}"
        if verdict.status == "undecided":
            undecided.append(text)
            continue
        if verdict._grounds.follows_from(empty):
            followers.append(text)
        else:
            roots.append(text + _overlap(verdict.clash, first_with, names))
            first_with = dict.fromkeys(verdict.clash, term) | first_with
        if instances == 1:  # or else it may still have some
            empty |= verdict._grounds.asked_for
    heading = _heading(constraints, len(roots), len(followers), instances, names)
    return "\n\n".join(filter(None, [heading, *roots, *followers, *undecided]))


def _overlap(
    clash: Sequence[Constraint], first_with: Mapping[Constraint, URIRef], names: Prefixes
) -> str:
    """Clashes that are mostly alike tend to be one defect."""
    for term, count in Counter(first_with[c] for c in clash if c in first_with).most_common(1):
        if 2 * count > len(clash) > 1:
            shared = f"{count:,} of these constraints are in the clash of {names.show(term)} too"
            return f"\n  {shared}, so one change may mend both"
    return ""


def _heading(
    constraints: Constraints, roots: int, followers: int, instances: int, names: Prefixes
) -> str:
    if not roots:
        return ""
    graph = constraints._source.graph
    versions = sorted(names.name(iri) for iri in graph.objects(None, OWL.versionIRI, unique=True))
    terms = counted(roots + followers, "class or property", "classes and properties")
    lack = "can have no instance" if instances == 1 else f"cannot have {instances:,} instances"
    place = f" in {', '.join(versions)}" if 0 < len(versions) <= 3 else ""
    first = "the first" if roots == 1 else f"the first {roots:,}"
    causes = f"\nStart with {first}, which the rest follow from." if followers else ""
    return f"{terms} {lack}{place}.{causes}"


def extract_json(constraints: Constraints, small: Extract) -> dict[str, object]:
    return {
        "deds": [
            {
                "number": ded.number,
                "ded": str(ded),
                "constraint": str(ded.constraint),
                "dropped_by": small.dropped.get(ded),
            }
            for ded in constraints.deds
        ],
        "cut_edges": [
            {"from": source.number, "to": target.number, "theorem": theorem}
            for (source, target), theorem in small.cut_edges.items()
        ],
        "removed": small.removed,
        "unread": [str(entry) for entry in constraints.unread],
    }


def extract_summary(constraints: Constraints, small: Extract, names: Prefixes | None = None) -> str:
    dropped, names = small.dropped, names or constraints._source.prefixes
    whole = len(constraints.deds) <= _LISTED
    rows = [
        (
            ded.number,
            f"theorem {dropped[ded]}" if ded in dropped else "kept",
            ded_text(ded.body, ded.repairs, names),
        )
        for ded in (constraints.deds if whole else small.kept[:_LISTED])
    ]
    lines = [format_table(["DED", "outcome", "dependency"], rows), ""] if rows else []
    more = "" if whole else " (--json lists them all)"
    lines.append(f"kept {len(small.kept):,} of {len(constraints.deds):,} DEDs{more}")
    for theorem, why in _WHY.items():
        if count := sum(found == theorem for found in dropped.values()):
            lines.append(f"theorem {theorem} dropped {count:,}: {why}")
    for theorem in (1, 2, 3):
        if count := sum(found == theorem for found in small.cut_edges.values()):
            lines.append(f"theorem {theorem} cut {count:,} edge{'s' * (count != 1)}")
    removed = (f"{kind.replace('_', ' ')} {count:,}" for kind, count in small.removed.items())
    lines.append(f"removed: {', '.join(removed)}")
    for entry in constraints.unread:
        statement = statement_text(entry.constraint.triples, names)
        lines.append(printable(f"kept because it cannot be read: {statement} ({entry.reason})"))
    lines.append(
        "This extract keeps whether the goal is satisfiable. It is not for validating data."
    )
    return "\n".join(lines)
