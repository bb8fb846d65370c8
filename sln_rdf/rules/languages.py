"""The further languages of rules that a store runs when asked: `rules=` and `--rules`."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from rdflib import OWL, RDFS, SH, XSD, URIRef

from sln_rdf.engine.rule import HornRule
from sln_rdf.errors import SLNError
from sln_rdf.rules.reading import Reading
from sln_rdf.syntax.owl.spelling import (
    BOUNDS,
    CARDINALITIES,
    CLASS_CONSTRUCTORS,
    DATA_CONSTRUCTORS,
    LANG_RANGE,
    LENGTHS,
    SWRL,
    SWRLA,
)


class RuleLanguage(NamedTuple):
    """How its rules are read, and the triples that can state them."""

    read: Callable[[Reading], list[HornRule]]
    #: Every predicate and class in these namespaces is watched.
    namespaces: tuple[str, ...] = ()
    predicates: tuple[URIRef, ...] = ()
    classes: tuple[URIRef, ...] = ()
    #: The predicates whose objects are lists that it reads.
    listed: tuple[URIRef, ...] = ()


def _read_swrl(reading: Reading) -> list[HornRule]:
    from sln_rdf.rules.swrl.compiling import swrl_rules  # it needs the evaluator, which is large

    return swrl_rules(reading)


_SWRL = RuleLanguage(
    _read_swrl,
    namespaces=(str(SWRL), str(SWRLA)),
    predicates=(
        *(*CLASS_CONSTRUCTORS, *DATA_CONSTRUCTORS, *CARDINALITIES, *BOUNDS, *LENGTHS),
        *(OWL.someValuesFrom, OWL.allValuesFrom, OWL.hasValue, OWL.hasSelf, OWL.inverseOf),
        *(OWL.onClass, OWL.onDataRange, OWL.equivalentClass, XSD.pattern, LANG_RANGE),
    ),
    classes=(OWL.AllDifferent, OWL.DatatypeProperty, RDFS.Datatype),
    listed=(
        *(SWRL.body, SWRL.head, SWRL.arguments, OWL.members, OWL.distinctMembers),
        *(OWL.intersectionOf, OWL.unionOf, OWL.oneOf, OWL.withRestrictions),
    ),
)


def _read_shacl(reading: Reading) -> list[HornRule]:
    from sln_rdf.rules.shacl.reader import read_shacl_rules  # it needs pySHACL, which is large

    return read_shacl_rules(reading)


_SHACL = RuleLanguage(
    _read_shacl,
    namespaces=(str(SH),),
    predicates=(RDFS.subClassOf, OWL.imports),
    classes=(RDFS.Class, OWL.Class, OWL.Ontology),
    listed=(
        *(SH["and"], SH["or"], SH.xone, SH["in"], SH.languageIn, SH.ignoredProperties),
        *(SH.path, SH.alternativePath, SH.inversePath, SH.zeroOrMorePath, SH.oneOrMorePath),
        *(SH.zeroOrOnePath, SH.union, SH.intersection, SH.condition),
    ),
)

LANGUAGES: dict[str, RuleLanguage] = {"swrl": _SWRL, "shacl": _SHACL}


def language_names(names: Iterable[str] | str) -> tuple[str, ...]:
    """Checked, and in one order. A string may hold several, with commas between them."""
    given = names.split(",") if isinstance(names, str) else names
    chosen = {str(name).strip() for name in given} - {""}
    if unknown := sorted(chosen - LANGUAGES.keys()):
        raise SLNError(f"unknown language of rules {unknown[0]!r}: use {', '.join(LANGUAGES)}")
    return tuple(name for name in LANGUAGES if name in chosen)


def require_entailment(entailment: str | None, languages: tuple[str, ...] | None) -> None:
    if languages and entailment == "none":
        raise SLNError(
            f'the entailment "none" runs no rules; choose another to run {" and ".join(languages)}'
        )
