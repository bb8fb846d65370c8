"""Read a file of mappings, whose content tells its format."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sln_rdf.errors import InputError
from sln_rdf.federation.mappings.alignments import NAMESPACE, mended_xml, read_cells
from sln_rdf.federation.mappings.model import TermMapping
from sln_rdf.federation.mappings.sssom import is_table, read_table
from sln_rdf.federation.mappings.statements import IN_A_MAPPING_FILE, StatedRows, read_statements
from sln_rdf.ignored import warn_ignored
from sln_rdf.store.files import Document
from sln_rdf.store.origins import FileOrigin
from sln_rdf.store.rdfxml import parse_rdfxml
from sln_rdf.store.reading import ReadOptions, is_store, parse_document
from sln_rdf.store.syntax import candidate_syntaxes
from sln_rdf.terms import Prefixes


class MappingFile(NamedTuple):
    path: Path
    metadata: Path | None
    min_confidence: float


def read_mappings(file: MappingFile, prefixes: Prefixes, reading: ReadOptions) -> list[TermMapping]:
    document = Document(file.path)
    text = "" if is_store(document) else document.text()
    mappings: Iterable[TermMapping]
    if is_table(document, text):
        mappings = read_table(document, text, file.metadata, prefixes.namespaces)
    elif file.metadata:
        raise InputError(document.name, "it has sln:mappingMetadata, but is not an SSSOM table")
    else:
        if NAMESPACE in text and candidate_syntaxes(document) == ["xml"]:
            # Matchers seldom write valid RDF/XML. Each cell is checked, so its flaws go unsaid.
            parsed = parse_rdfxml(mended_xml(text), document.name, reading.base or document.base)
        else:
            parsed = parse_document(document, replace(reading, format=None))
        stated = StatedRows(document.name, FileOrigin(document, parsed))
        mappings = [*read_cells(stated, prefixes), *read_statements(stated, IN_A_MAPPING_FILE)]
    found = [_held_to(file.min_confidence, mapping) for mapping in mappings]
    if not found:
        warn_ignored("it has no mappings", source=document.name)
    return found


def _held_to(least: float, mapping: TermMapping) -> TermMapping:
    if mapping.fault or mapping.confidence is None or mapping.confidence >= least:
        return mapping
    return mapping._replace(fault=f"their confidence is below {least:g}")
