"""A report for a terminal: grouped by shape, with a few examples of each."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from textwrap import indent

from sln_rdf.terms.prefixes import printable
from sln_rdf.validation.reporting.entries import ShownResult
from sln_rdf.validation.reporting.groups import by_shape
from sln_rdf.validation.reporting.proofs import DerivedCauses
from sln_rdf.validation.reporting.review import Review


def write_table(review: Review, proofs: DerivedCauses | None = None) -> str:
    """With `proofs`, every result is listed, with those of the derived triples behind it."""
    naming = review.naming
    groups = by_shape(review.new, naming)
    chosen = [group.parts if proofs else list(group.examples()) for group in groups]
    shown = iter(review.shown(part for parts in chosen for part in parts))
    lines = []
    for group, parts in zip(groups, chosen, strict=True):
        lines.append(group.heading(naming))
        by_message = defaultdict(list)
        for results in islice(shown, len(parts)):
            for result in sorted(results, key=lambda result: _order(result, review)):
                by_message[result.message].append(result)
        for message, results in by_message.items():
            lines.append(f"  {message}")
            lines += (line for result in results for line in _lines(result, review, proofs))
        if rest := group.total - sum(map(len, parts)):
            lines.append(f"    and {rest:,} more")
        lines.append("")
    return "\n".join([*lines, _verdict(review, sum(g.total for g in groups), len(groups))])


def _order(result: ShownResult, review: Review) -> tuple[str, int, str]:
    file, line = result.place or ("", 0)
    return file, line or 0, result.subject(review.naming)


def _lines(result: ShownResult, review: Review, proofs: DerivedCauses | None) -> Iterator[str]:
    place = f"  ({result.place})" if result.place else ""
    yield printable(f"    {result.subject(review.naming)}{place}")
    yield from (printable(f"      {line}") for line in result.cause_lines(review.naming))
    for proof in proofs.behind(result) if proofs else ():
        yield indent(proof, " " * 6)


def _verdict(review: Review, total: int, shapes: int) -> str:
    verdict = "conforms" if review.report.conforms else "does not conform"
    if review.baseline is not None and not total:
        return f"{verdict}: no new results"
    kind = "result(s)" if review.baseline is None else "new result(s)"
    return f"{verdict}: {total:,} {kind} from {shapes:,} shape(s)" if total else verdict
