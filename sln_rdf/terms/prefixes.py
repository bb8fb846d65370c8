"""Terms as people read and type them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from copy import copy
from functools import cached_property
from types import MappingProxyType

from rdflib import OWL, RDF, RDFS, XSD
from rdflib.term import Literal, Node, URIRef

from sln_rdf.errors import SLNError
from sln_rdf.terms.text import quote, to_text
from sln_rdf.terms.vocabulary import SLN

#: The W3C's rules are named by these IRIs and their own names, such as `prp-trp` and `rdfs9`.
OWL_RULES = "https://www.w3.org/TR/owl2-profiles/#"
RDFS_RULES = "https://www.w3.org/TR/rdf11-mt/#"

STANDARD = {"rdf": str(RDF), "rdfs": str(RDFS), "owl": str(OWL), "xsd": str(XSD), "sln": str(SLN)}

_LOCAL_NAME = re.compile(r"(?:\w(?:[\w.-]*[\w-])?)?")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it cannot drive a terminal."""
    return _CONTROL.sub(lambda found: f"\\u{ord(found[0]):04X}", text)


def clipped(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[:width]}…"


class Prefixes:
    """A fixed copy of a graph's prefixes. Unlike rdflib's `n3()`, using it binds no new ones."""

    #: On the class, because a pickled proof's prefixes may lack it.
    rule_captions: Mapping[Node, str] = MappingProxyType({})

    def __init__(
        self, namespaces: Iterable[tuple[str, str]] = (), declared: Iterable[tuple[str, str]] = ()
    ) -> None:
        self._declared = declared
        self.namespaces = STANDARD | {prefix: str(iri) for prefix, iri in namespaces}

    @cached_property
    def _longest_first(self) -> list[tuple[str, str]]:
        return sorted(self.namespaces.items(), key=lambda item: -len(item[1]))

    @cached_property
    def for_rules(self) -> tuple[tuple[tuple[str, str], ...], frozenset[str]]:
        """The prefixes that a rule's text may use, and those that have several meanings.

        A graph keeps one prefix for a namespace and renames one that is taken, so what was declared
        goes before what is bound. Otherwise a rule's meaning would hang on the order of the files.
        """
        counts = Counter(prefix for prefix, _ in self._declared)
        ambiguous = frozenset(prefix for prefix, count in counts.items() if count > 1)
        known = self.namespaces | dict(self._declared)
        return tuple(pair for pair in known.items() if pair[0] not in ambiguous), ambiguous

    def name(self, node: Node) -> str:
        """As Turtle writes it."""
        if isinstance(node, URIRef):
            iri = str(node)
            for prefix, namespace in self._longest_first:
                if iri.startswith(namespace) and _LOCAL_NAME.fullmatch(iri, len(namespace)):
                    return f"{prefix}:{iri[len(namespace) :]}"
        if isinstance(node, Literal) and node.datatype:
            return f"{printable(quote(node))}^^{self.name(node.datatype)}"
        return printable(to_text(node))

    def show(self, node: Node) -> str:
        """For a line of text. `syntax.names.Names` adds the label."""
        return self.name(node)

    @property
    def plain(self) -> "Prefixes":
        """Without labels."""
        return self

    def label(self, node: Node) -> str | None:
        return None

    def labelled(self, text: str) -> str:
        """For a text that has its names already."""
        return text

    def description(self, node: Node) -> str | None:
        """What a blank node stands for. Prefixes alone cannot tell."""
        return None

    def captions(self, nodes: Iterable[Node]) -> dict[Node, str]:
        """For a picture: a different text for each node."""
        return {node: self.name(node) for node in nodes}

    def show_triple(self, triple: Iterable[Node]) -> str:
        return " ".join(map(self.show, triple))

    def show_rule(self, rule: Node) -> str:
        if isinstance(rule, URIRef) and str(rule).startswith((OWL_RULES, RDFS_RULES)):
            return printable(rule.fragment)
        return self.rule_captions.get(rule) or self.show(rule)

    def with_captions(self, captions: Mapping[Node, str]) -> "Prefixes":
        """A copy that calls these rules by these texts."""
        other = copy(self)
        other.rule_captions = captions
        return other

    def iri(self, name: str) -> URIRef:
        """The IRI that a user means by `prefix:name`, `<IRI>` or a bare `scheme://` IRI."""
        if name.startswith("<") and name.endswith(">"):
            return URIRef(name[1:-1])
        prefix, colon, local = name.partition(":")
        if colon and (
            local.startswith("//") or (prefix == "urn" and prefix not in self.namespaces)
        ):
            return URIRef(name)
        if colon and prefix in self.namespaces:
            return URIRef(self.namespaces[prefix] + local)
        cause = f"the prefix {prefix}: is not declared" if colon else "it has no prefix"
        raise SLNError(f"cannot read the name {name}: {cause}. Write prefix:name or <IRI>")
