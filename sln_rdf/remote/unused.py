"""Warn of the rules that an endpoint holds in a language that was not asked for."""

from rdflib import SH

from sln_rdf.ignored import warn_ignored
from sln_rdf.remote.client import Client
from sln_rdf.rules import RuleReader
from sln_rdf.store.unused import leaves_out, remedy_for
from sln_rdf.syntax.owl.spelling import SWRL, SWRLA

_OFF = 'FILTER(STR(?flag) IN ("false", "0"))'
_ON = 'FILTER(STR(?flag) IN ("true", "1"))'
#: For each language, what to call its rules, and the pattern of those that are not switched off.
_RULES = {
    "swrl": (
        "SWRL rules",
        f"?rule <{SWRL.head}> ?head"
        f" FILTER NOT EXISTS {{ ?rule <{SWRLA.isRuleEnabled}> ?flag {_OFF} }}",
    ),
    "shacl": (
        "sh:rule rules",
        f"?shape <{SH.rule}> ?rule"
        f" FILTER NOT EXISTS {{ ?shape <{SH.deactivated}> ?flag {_ON} }}"
        f" FILTER NOT EXISTS {{ ?rule <{SH.deactivated}> ?flag {_ON} }}",
    ),
}


def warn_of_rules_at(endpoint: Client, reader: RuleReader) -> None:
    """They are counted there: most are blank nodes, which need not fit in one response."""
    for language, (name, pattern) in _RULES.items():
        if leaves_out(reader, language):
            rows = endpoint.select(f"SELECT (COUNT(DISTINCT ?rule) AS ?n) WHERE {{ {pattern} }}")
            if count := sum(int(str(n)) for (n,) in rows if str(n).isdecimal()):
                what = f"{name} held there that were not run ({count:,})"
                warn_ignored(what, source=endpoint.url, remedy=remedy_for(language))
