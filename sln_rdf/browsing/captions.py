"""Terms as the page shows them."""

from hashlib import sha256
from typing import Any, TypeAlias

from rdflib import URIRef

from sln_rdf.store.snapshot import Snapshot
from sln_rdf.terms.prefixes import clipped
from sln_rdf.terms.rule_labels import RULE_LABELS
from sln_rdf.terms.text import from_text, is_blank, is_iri, is_literal, split_literal

Json: TypeAlias = dict[str, Any]

#: Begins the id of a literal that is too long for a URL.
DIGEST = "sha256-"

_LONGEST_TEXT = 10_000
_LONGEST_ID = 300
_LONGEST_RULE_NAME = 80


class Captions:
    """The terms of one reply. Labels are in `language` where there is a choice."""

    def __init__(self, snapshot: Snapshot, language: str | None = None) -> None:
        self.snapshot = snapshot
        self.names = snapshot.names(language)
        self._text = snapshot.terms.text
        self._nodes = snapshot.terms.nodes
        self._prefixes = snapshot.prefixes
        self._given: dict[str, Json] = {}

    def term(self, number: int) -> Json:
        return self.spelt(self._text(number))

    def spelt(self, text: str) -> Json:
        """The page asks for a term by its `id`. `name` and `label` are for reading."""
        if text not in self._given:
            self._given[text] = self._literal(text) if is_literal(text) else self._resource(text)
        return self._given[text]

    def _literal(self, text: str) -> Json:
        lexical, suffix = split_literal(text)
        note = self._prefixes.show(URIRef(suffix[3:-1])) if suffix[:1] == "^" else suffix
        name = clipped(lexical, _LONGEST_TEXT)
        return {"kind": "literal", "id": literal_id(text), "name": name, "note": note}

    def _resource(self, text: str) -> Json:
        name = self._prefixes.show(node := from_text(text))
        term = {"kind": "iri" if is_iri(text) else "blank", "id": text, "name": name}
        label = self.names.label(node) or self.names.description(node)
        return term | {"label": label} if label else term

    def tell_apart(self) -> None:
        """Mark those of the terms given so far whose label alone would read as another's."""
        labelled = {from_text(text): term for text, term in self._given.items() if "label" in term}
        for node, caption in self.names.captions(labelled).items():
            if caption != labelled[node]["label"]:
                labelled[node]["isAmbiguous"] = True

    def find(self, text: str) -> int | None:
        """The id of a term given as N-Triples writes it, or as `prefix:name`."""
        terms = self.snapshot.terms
        is_spelt_out = is_iri(text) or is_literal(text) or (is_blank(text) and text[1:2] == ":")
        return (terms.id_of(text) if is_spelt_out else terms.find(self._prefixes.iri(text))) or None

    def name(self, number: int) -> str:
        return self._prefixes.show(self._nodes[number])

    def rule(self, number: int) -> Json:
        term, name = self.term(number), self.rule_name(number)
        label = None if term["kind"] == "blank" else RULE_LABELS.get(name, term.get("label"))
        return term | {"name": name, "label": label}

    def rule_name(self, number: int) -> str:
        """The W3C's rules go by their short names. A text is no name: the page shows it beside."""
        node, rule_set = self._nodes[number], self.snapshot.rule_set
        caption = self.names.rule_captions.get(node)
        if caption and rule_set and caption == rule_set.texts.get(number):
            kind = "SWRL rule" if self.names.description(node) else "unnamed rule"
            return clipped(self.names.label(node) or kind, _LONGEST_RULE_NAME)
        return self.names.labelled(caption) if caption else self._prefixes.show_rule(node)


def literal_id(text: str) -> str:
    return text if len(text) <= _LONGEST_ID else DIGEST + digest(text)


def digest(text: str) -> str:
    return sha256(text.encode(errors="surrogatepass")).hexdigest()[:16]
