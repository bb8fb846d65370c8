"""Read the Turtle file that describes a federation.

It is checked against `shapes/sln-shapes.ttl`. A correspondence says whether it is of resources,
classes or properties, so that its implied rules and their cycles are known without a source.
"""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit
from urllib.request import url2pathname

from rdflib import RDF, SH, BNode, Graph, Literal, URIRef
from rdflib.term import Node

from sln_rdf.errors import InputError, SLNError
from sln_rdf.federation.atoms import GLOBAL
from sln_rdf.federation.bridges import BridgeRule, Bridges, Correspondence, Kind, read_bridge_rule
from sln_rdf.federation.mappings.files import MappingFile, read_mappings
from sln_rdf.federation.mappings.model import TermMapping
from sln_rdf.federation.mappings.sifting import sift
from sln_rdf.federation.mappings.statements import IN_A_FEDERATION, StatedRows, read_statements
from sln_rdf.rules.reading import MalformedRuleError
from sln_rdf.store import SLNStore, load
from sln_rdf.store.expansion import live_copy
from sln_rdf.store.files import Document, Source
from sln_rdf.store.loading import load_documents
from sln_rdf.store.origins import FileOrigin, Sought, find_places, noting_origins
from sln_rdf.store.reading import ReadOptions, is_store
from sln_rdf.store.unused import advising
from sln_rdf.terms import SLN, Prefixes
from sln_rdf.terms.prefixes import printable
from sln_rdf.terms.text import to_text
from sln_rdf.terms.vocabulary import defined_terms, shipped
from sln_rdf.validation import validate

KINDS: dict[Kind, URIRef] = {
    "resource": SLN.ResourceCorrespondence,
    "class": SLN.ClassCorrespondence,
    "property": SLN.PropertyCorrespondence,
}
_PARTS, _TO_SOURCE = (SLN.fromSource, SLN.fromName, SLN.toName), SLN.toSource
_OF_MAPPING_FILES = (SLN.mappings, SLN.mappingMetadata, SLN.minConfidence)
_MOST_COMPLAINTS = 20

#: A federation takes no --rules.
FOR_OTHER_RULES = "give the closure from `sln-rdf infer --rules {}` as the source"


class Location(NamedTuple):
    """Where a source is. With neither files nor an endpoint, the program must supply it."""

    files: tuple[Path, ...]
    endpoint: str | None
    graphs: tuple[str, ...]


def empty_graph(entailment: Any = "none") -> Graph:
    return Graph(SLNStore(entailment=entailment), bind_namespaces="none")


class Description:
    def __init__(self, source: Source | Graph, reading: ReadOptions) -> None:
        self._document = None if isinstance(source, Graph) else Document(source)
        self._origins: list[FileOrigin] = []
        if self._document is None:
            assert isinstance(source, Graph)
            self.name, self.base, self._folder = "the federation", None, Path.cwd()
            self.graph = live_copy(source, "none")
        else:
            self.name, self.base = self._document.name, self._document.base
            self._folder = Path(os.path.abspath(self._document.path)).parent  # noqa: PTH100
            # Its relative IRIs name files, so no other base applies to it.
            with noting_origins(self._origins), advising(FOR_OTHER_RULES):
                self.graph = load_documents(
                    empty_graph(), [self._document], replace(reading, base=None)
                )
        self.prefixes = Prefixes(self.graph.namespaces())
        self._check()
        # The shapes allow one value of each, and this is much quicker than asking for each.
        self._values: dict[tuple[Node, Node], Any] = {(s, p): o for s, p, o in self.graph}
        self.sources = {to_text(node): self._location(node) for node in self._all(SLN.Source)}
        if not self.sources:
            raise InputError(self.name, "it names no sln:Source, so it is not a federation")
        correspondences = [
            self._correspondence(node, kind) for kind in KINDS for node in self._all(KINDS[kind])
        ]
        rules = [rule for node in self._all(SLN.BridgeRule) for rule in self._rules(node)]
        try:
            self.bridges = Bridges(sorted(correspondences), rules)
        except SLNError as error:
            raise InputError(self.name, str(error)) from None
        self.mappings = list(self._mappings(reading))
        self.sifted = sift(self.mappings, self.prefixes)

    def own_statements(self) -> list[Any]:
        """What the file says beside its sources and bridges. It is part of the global schema."""
        classes = (SLN.Source, SLN.BridgeRule, *KINDS.values())
        parts = {node for class_ in classes for node in self.graph.subjects(RDF.type, class_)}
        return [t for t in self.graph if t[0] not in parts and t[1] not in _OF_MAPPING_FILES]

    def lines_of(self, patterns: Sequence[Sought]) -> list[int | None]:
        places = find_places(self._origins[:1], [[pattern] for pattern in patterns])
        return [place and place.line for place in places]

    def _mappings(self, reading: ReadOptions) -> Iterator[TermMapping]:
        own = [StatedRows(origin.document.name, origin) for origin in self._origins]
        for stated in own or [StatedRows(self.name, self.graph)]:
            yield from read_statements(stated, IN_A_FEDERATION)
        files = set()
        for node, file in self.graph.subject_objects(SLN.mappings):
            metadata = self._values.get((node, SLN.mappingMetadata))
            least = float(self._values.get((node, SLN.minConfidence), 0))
            files.add(
                MappingFile(self.path(node, file), metadata and self.path(node, metadata), least)
            )
        for one in sorted(files, key=str):
            yield from read_mappings(one, self.prefixes, reading)

    def _all(self, class_: URIRef) -> list[Node]:
        return sorted(self.graph.subjects(RDF.type, class_), key=str)

    def _check(self) -> None:
        used = {*self.graph.predicates(), *self.graph.objects(None, RDF.type)}
        for term in sorted(str(node) for node in used if str(node).startswith(SLN)):
            if term.removeprefix(SLN) not in defined_terms():
                node = URIRef(term)
                raise self._error(node, f"{self.prefixes.show(node)} is not in the vocabulary")
        conforms, report, _ = validate(self.graph, shacl_graph=_shapes())
        if not conforms:
            results = report.objects(None, SH.result)
            lines = sorted({str(self._complaint(report, result)) for result in results})
            raise SLNError("\n".join(lines[:_MOST_COMPLAINTS]))

    def _complaint(self, report: Graph, result: Node) -> InputError:
        node: Any = report.value(result, SH.focusNode)
        message, about = report.value(result, SH.resultMessage), self.prefixes.show(node)
        if isinstance(node, BNode):
            keys = (SLN.fromName, SLN.toName, SLN.toSource, SLN.mappings)
            names = (self.graph.value(node, key) for key in keys)
            node = next(filter(None, names), None)
            about = "a blank node" + (f" with {self.prefixes.show(node)}" if node else "")
        return self._error(node, f"{about}: {message}")

    def _error(self, node: Node | None, cause: str) -> InputError:
        """Parsers keep no line numbers for triples, so this looks for the node's name."""
        line = None
        if isinstance(node, URIRef) and self._document and not is_store(self._document):
            text, name = self._document.text(), re.escape(self.prefixes.show(node))
            found = re.search(rf"(?m)^[ \t]*{name}\s", text) or re.search(rf"{name}(?!\w)", text)
            line = None if found is None else text.count("\n", 0, found.start()) + 1
        return InputError(self.name, cause, line)

    def _location(self, node: Node) -> Location:
        files = sorted(self.path(node, file) for file in self.graph.objects(node, SLN.file))
        endpoint = self.graph.value(node, SLN.endpoint)
        graphs = sorted(map(str, self.graph.objects(node, SLN.defaultGraph)))
        return Location(tuple(files), None if endpoint is None else str(endpoint), tuple(graphs))

    def path(self, source: Node, file: Node) -> Path:
        if "\0" not in str(file):
            if isinstance(file, Literal) and "://" not in file:
                return self._folder / str(file)
            if str(file).startswith("file:///"):
                return Path(url2pathname(urlsplit(str(file)).path))
        cause = f"{printable(str(file))} is not a local file, and files are never fetched"
        if isinstance(source, URIRef):
            raise self._error(source, f"{self.prefixes.show(source)}: {cause}")
        raise InputError(self.name, cause, *self.lines_of([(None, None, to_text(file))]))

    def _target(self, node: Node) -> str:
        target = self._values.get((node, _TO_SOURCE))
        return GLOBAL if target is None else to_text(target)

    def _correspondence(self, node: Node, kind: Kind) -> Correspondence:
        origin, name, counterpart = (self._values[node, part] for part in _PARTS)
        label = f"{self.prefixes.show(name)} -> {self.prefixes.show(counterpart)}"
        if isinstance(node, URIRef):
            label = f"{self.prefixes.show(node)} ({label})"
        return Correspondence(
            label, kind, to_text(origin), to_text(name), self._target(node), to_text(counterpart)
        )

    def _rules(self, node: Node) -> list[BridgeRule]:
        label, text = self.prefixes.show(node), str(self.graph.value(node, SLN.query))
        try:
            rules = read_bridge_rule(
                label, text, self._target(node), self.sources, self.prefixes.namespaces, self.base
            )
        except (MalformedRuleError, InputError) as error:
            raise self._error(node, f"the bridge rule {label} cannot be used: {error}") from None
        return [rule._replace(node=to_text(node)) for rule in rules]


@cache
def _shapes() -> Graph:
    return load(Graph(), shipped("shapes") / "sln-shapes.ttl")
