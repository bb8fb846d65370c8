"""Set aside the mappings that cannot be used, whatever the sources hold."""

from collections.abc import Sequence
from typing import NamedTuple

from rdflib import SKOS

from sln_rdf.federation.mappings.model import DIFFERENT, MEANINGS, SAME_AS, LeftOut, TermMapping
from sln_rdf.terms import Prefixes
from sln_rdf.terms.text import from_text, is_iri


class SiftedMappings(NamedTuple):
    usable: list[TermMapping]
    #: The terms that one of those calls the same as another.
    equated: set[str]
    #: The pairs of terms that are said not to be the same, each with the mapping that says so.
    apart: dict[frozenset[str], TermMapping]
    left_out: list[LeftOut]
    #: The `owl:sameAs` and SKOS mappings that hold, used or not. A query can ask for them.
    statements: list[tuple[str, str, str]]


def sift(mappings: Sequence[TermMapping], prefixes: Prefixes) -> SiftedMappings:
    denials = {_claim(m): m for m in mappings if m.denies and not _fault(m)}
    apart = {claim: denial for claim, denial in denials.items() if isinstance(claim, frozenset)}
    sifted = SiftedMappings([], set(), apart, [], [])
    for mapping in mappings:
        reason = _fault(mapping)
        if not reason and mapping.denies:
            if mapping.predicate == DIFFERENT:  # which does all that it can: it is no omission
                continue
            reason = "they are negated"
        if not reason and denials and _claim(mapping) in denials:
            reason = f"a mapping in {denials[_claim(mapping)].file} denies them"
        if not reason and mapping.predicate.startswith((SAME_AS, f"<{SKOS}")):
            sifted.statements.append(mapping[:3])
        if not reason and mapping.predicate not in MEANINGS:
            shown = prefixes.show(from_text(mapping.predicate))
            reason = f"{shown} means neither the same, broader nor narrower"
        if reason:
            sifted.left_out.append(LeftOut(mapping, reason))
        else:
            sifted.usable.append(mapping)
            if mapping.meaning.subject_is == "same":
                sifted.equated.update((mapping.subject, mapping.object))
    return sifted


def _fault(mapping: TermMapping) -> str | None:
    if mapping.fault:
        return mapping.fault
    if not all(text and is_iri(text) for text in mapping[:3]):
        return "only IRIs can be mapped"
    return "their confidence is 0" if mapping.confidence == 0 else None


def _claim(mapping: TermMapping) -> object:
    """The same for all the ways to state one mapping."""
    if mapping.predicate not in MEANINGS and mapping.predicate != DIFFERENT:
        return mapping[:3]
    if mapping.predicate == DIFFERENT or mapping.meaning.subject_is == "same":
        return frozenset((mapping.subject, mapping.object))
    return mapping.inclusions()[0]
