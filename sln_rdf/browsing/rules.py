"""The rules in force, under the link type that each concludes, with its counts."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from textwrap import dedent
from typing import NamedTuple, TypeAlias

import numpy as np
from rdflib import RDF, SH

from sln_rdf.browsing.captions import Captions, Json
from sln_rdf.browsing.words import Searchable, holds_words, words_of
from sln_rdf.engine.relation import EMPTY
from sln_rdf.engine.rule import UNBOUND, Atom, HornRule, is_auxiliary
from sln_rdf.rules.features import CompiledRule, compiled_rules, holds
from sln_rdf.rules.links import ANY_LINK_TYPE, Link, as_path
from sln_rdf.rules.templates import CELL, MEMBER, VALUE
from sln_rdf.rules.working import Holds
from sln_rdf.schema.rule import natural
from sln_rdf.store.snapshot import Snapshot
from sln_rdf.syntax.sparql import tokens
from sln_rdf.terms import SLN
from sln_rdf.terms.rule_labels import RULE_LABELS
from sln_rdf.terms.text import is_blank, is_iri

_FIRST_RULES = 12
_DECLARATION = re.compile(r"PREFIX\s+([\w.-]*):\s*<([^>]*)>", re.IGNORECASE)
_WORKING_DATA = {CELL: "has the cell", MEMBER: "holds", VALUE: "has the value"}
_HELPERS = {
    Holds.PATH: "has a path to",
    Holds.GRAPH_NODE: "is a node",
    Holds.ABSENT: "meets no exception",
    Holds.TOTAL: "has the total",
    Holds.PART: "holds",
    Holds.NEW_NODE: "has the new node",
}


#: Terms, and the words and signs between them.
Phrase: TypeAlias = list[Json | str]


class StatedRules(NamedTuple):
    #: Rules that can conclude any link type are under ANY_LINK_TYPE.
    by_conclusion: dict[int, list[HornRule]]
    by_name: dict[int, list[HornRule]]
    #: Each of these is listed by one of its branches, once under each link type that it concludes.
    compiled: dict[int, CompiledRule]


class _LinkTypeRow(NamedTuple):
    link_type: int
    asserted: int
    derived: int
    rules: list[HornRule]


def list_rules(captions: Captions, index: StatedRules, words: list[str], part: slice) -> Json:
    """`words` keep the link types that they find, and the rules that mention a term they find."""
    rows = _rows(captions, index, words)
    items = [
        {
            "key": row.link_type,
            "linkType": captions.term(row.link_type) if row.link_type > 0 else None,
            "asserted": row.asserted,
            "derived": row.derived,
            "rules": _listed(captions, row.rules[:_FIRST_RULES], len(row.rules)),
        }
        for row in rows[part]
    ]
    different = {r.name if r.name in index.compiled else r for row in rows for r in row.rules}
    return {"total": len(rows), "ruleCount": len(different), "items": items}


def rules_under(
    captions: Captions, index: StatedRules, words: list[str], key: str, part: slice
) -> Json:
    """More rules of the item of `list_rules` that has this key."""
    found = next((r.rules for r in _rows(captions, index, words) if str(r.link_type) == key), [])
    return _listed(captions, found[part], len(found))


def _rows(captions: Captions, index: StatedRules, words: list[str]) -> list[_LinkTypeRow]:
    snapshot, by_conclusion = captions.snapshot, index.by_conclusion
    distances = _found_terms(captions, index, words) if words else {}
    rows = []
    for link_type in snapshot.visible.keys() | by_conclusion.keys():
        own = by_conclusion.get(link_type, [])
        if words and link_type not in distances:
            own = [rule for rule in own if not distances.keys().isdisjoint(_mentioned(index, rule))]
            if not own:
                continue
        asserted = len(snapshot.quads.union.get(link_type, EMPTY))
        derived = len(snapshot.visible.get(link_type, EMPTY)) - asserted
        if own or asserted or derived:
            rows.append(_LinkTypeRow(link_type, asserted, derived, own))

    def order(row: _LinkTypeRow) -> tuple[float, ...]:
        distance = distances.get(row.link_type, np.inf)
        return distance, -row.derived, not row.rules, -row.asserted, row.link_type

    return sorted(rows, key=order)


def _mentioned(index: StatedRules, rule: HornRule) -> Iterator[int]:
    whole = index.compiled.get(rule.name)
    atoms = [*whole.premises, *(b.head for b in whole.branches)] if whole else rule.body
    return chain([rule.name], rule.head, *atoms)


def _found_terms(captions: Captions, index: StatedRules, words: list[str]) -> dict[int, int]:
    """The link types and the terms of rules that hold the words, and how loosely."""
    rules = chain(*index.by_conclusion.values())
    used = set(captions.snapshot.visible).union(*(_mentioned(index, rule) for rule in rules))
    ids = sorted(number for number in used if number > 0 and not is_auxiliary(number))
    terms = Searchable(captions.snapshot, np.array(ids, np.int64))
    rows = terms.holding_all(words).nonzero()[0].tolist()

    def is_called(name: int) -> bool:
        """By what is shown and is no label of the graph. A proof links to a blank one by its id."""
        text, shown = captions.snapshot.terms.text(name), captions.rule_name(name)
        if is_blank(text):
            return words_of(text) == words or holds_words(shown, words)
        return holds_words(RULE_LABELS.get(shown, ""), words)

    captioned = filter(is_called, index.by_name)
    return dict.fromkeys(captioned, 0) | {ids[row]: terms.distance(row, words) for row in rows}


def stated_form(captions: Captions, index: StatedRules, name: int) -> Json | None:
    """How the rule of this name reads, unless the name stands for several."""
    found = index.by_name.get(name, [])
    return _form(captions, found[0]) if len(found) == 1 else None


def index_rules(snapshot: Snapshot) -> StatedRules:
    stated, text = snapshot.rule_set.stated if snapshot.rule_set else [], snapshot.terms.text
    index = StatedRules(defaultdict(list), defaultdict(list), compiled_rules(stated))
    listed: set[tuple[int, int]] = set()

    def order(rule: HornRule) -> tuple[object, ...]:
        """An ontology's many sub-properties and sub-classes would hide its few chains."""
        return bool(rule.support) and len(rule.body) < 2, natural(text(rule.name))

    for rule in sorted(stated, key=order):
        link_type = max(rule.head.predicate, ANY_LINK_TYPE)
        if Holds.CONFLICT.includes(link_type):
            link_type = snapshot.terms.intern(SLN.Conflict)
        is_compiled = rule.name in index.compiled
        if is_auxiliary(link_type) or (is_compiled and (rule.name, link_type) in listed):
            continue
        listed.add((rule.name, link_type))
        index.by_conclusion[link_type].append(rule)
        if not (is_compiled and index.by_name[rule.name]):
            index.by_name[rule.name].append(rule)
    return index


def _listed(captions: Captions, shown: Sequence[HornRule], total: int) -> Json:
    items = [
        {"term": captions.rule(r.name), "certainty": r.certainty, "form": _form(captions, r)}
        for r in shown
    ]
    return {"total": total, "items": items}


def _text_form(captions: Captions, text: str) -> Json:
    """The text with the network's terms in it, except where it gives a prefix its own meaning."""
    text, namespaces = text.strip(), captions.snapshot.prefixes.namespaces
    foreign = {
        prefix for prefix, iri in _DECLARATION.findall(text) if namespaces.get(prefix) != iri
    }
    pieces: Phrase = []
    end = 0
    for token, start in tokens.spans(text):
        prefix, _, local = token.partition(":")
        is_name = is_iri(token) or (prefix in namespaces and prefix not in foreign)
        if local and is_name and (number := captions.find(token)):
            pieces += text[end:start], captions.term(number)
            end = start + len(token)
    return {"text": [*pieces, text[end:]], "isQuery": "{" in text}


def _form(captions: Captions, rule: HornRule) -> Json:
    """A rule's own text, or else a path of link types, or else its triple patterns."""
    terms, name = captions.snapshot.terms, captions.term
    for predicate in (SLN.construct, SH.construct):
        constructs = captions.snapshot.quads.union.get(terms.find(predicate) or 0, EMPTY)
        if texts := constructs.neighbours(rule.name, False):
            return _text_form(captions, "\n".join(dedent(str(terms.nodes[t])) for t in texts))
    rule_set = captions.snapshot.rule_set
    if rule_set and rule.name in rule_set.texts:
        return _text_form(captions, rule_set.texts[rule.name])

    def link(step: Link) -> Phrase:
        link_type = name(step.type) if step.type > 0 else "?any"
        return ["^", link_type] if step.reversed else [link_type]

    path = as_path(rule)
    predicates = {atom.predicate for atom in (rule.head, *rule.body)}
    if path and not any(map(is_auxiliary, predicates)) and sum(p < 0 for p in predicates) < 2:
        return {
            "premises": list(map(link, path[0])),
            "conclusion": link(Link(rule.head.predicate)),
            "note": "between different resources" if path[1] else "",
        }
    variables: dict[int, str] = {}

    def word(term: int) -> Json | str:
        if term < 0:
            number = len(variables)
            return variables.setdefault(term, f"?{'xyz'[number]}" if number < 3 else f"?v{number}")
        if is_auxiliary(term):
            return _WORKING_DATA.get(term, "is matched with")
        return "a" if term == terms.find(RDF.type) else name(term)

    def pattern(atom: Atom) -> Phrase:
        if kind := holds(atom.predicate):
            ends = [word(end) for end in atom[::2] if end != UNBOUND]
            return [*ends[:1], _HELPERS.get(kind, "is a target"), *ends[1:]]
        return list(map(word, atom))

    return {
        "premises": list(map(pattern, rule.body or rule.support)),
        "conclusion": pattern(rule.head),
        "note": "where its conditions hold" if rule.conditions else "",
    }
