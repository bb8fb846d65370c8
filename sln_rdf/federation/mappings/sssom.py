"""SSSOM/TSV: a table of mappings, with metadata in YAML above it or in a file of its own.

See https://mapping-commons.github.io/sssom/spec-formats-tsv/. What a spreadsheet makes of such a
table is read too.
"""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from rdflib import OWL, RDF, RDFS, SKOS, XSD

from sln_rdf.errors import InputError
from sln_rdf.federation.mappings.model import (
    DIFFERENT,
    MEANINGS,
    SSSOM,
    TermMapping,
    read_confidence,
    review_fault,
)
from sln_rdf.ignored import warn_ignored
from sln_rdf.store.files import Document
from sln_rdf.terms.prefixes import printable
from sln_rdf.terms.text import iri_text

BUILT_IN = {
    "owl": str(OWL),
    "rdf": str(RDF),
    "rdfs": str(RDFS),
    "skos": str(SKOS),
    "xsd": str(XSD),
    "sssom": SSSOM,
    "semapv": "https://w3id.org/semapv/vocab/",
    "linkml": "https://w3id.org/linkml/",
}

_IDS = ("subject_id", "predicate_id", "object_id")
_READ = (*_IDS, "predicate_modifier", "confidence", "reviewer_agreement")
_HEADER = re.compile(r'(?im)^(?!"?#)(?:.*[\t,;|])? *"?predicate[_ ]id"? *(?:[\t,;|]|$)')
#: The second is its name before version 1.0.
_NO_TERM = {iri_text(SSSOM + "NoTermFound"), iri_text(SSSOM + "NoMapping")}
_UNDECLARED = (
    "has a prefix that no curie_map declares: add it there, or in a file that"
    " sln:mappingMetadata names"
)
_NOT_IN_IRI = re.compile(r'[\s<>"{}|\\^`\x00-\x1f]')


def is_table(document: Document, text: str) -> bool:
    return document.suffix in (".tsv", ".csv") or _HEADER.search(text) is not None


def read_table(
    document: Document, text: str, metadata: Path | None, fallback: Mapping[str, str]
) -> Iterator[TermMapping]:
    """`fallback` are the prefixes for a table that has no `curie_map` anywhere."""
    name, text = document.name, text.replace("\r\n", "\n")
    if (header := _HEADER.search(text)) is None:
        raise InputError(name, "it has no column predicate_id, so it is not an SSSOM table")
    above, table = text[: header.start()], text[header.start() :]
    delimiter = max("\t,;|", key=table.partition("\n")[0].count)
    declared = _curie_map(_embedded(above, delimiter, name), name)
    if external := metadata or (None if declared else _beside(document.path)):
        declared = _curie_map(Document(external).text(), str(external)) | declared
    prefixes = {**(declared or fallback), **BUILT_IN}
    for line, row in _rows(table, delimiter, name, above.count("\n")):
        yield _mapping(row, prefixes, name, line)


def _embedded(above: str, delimiter: str, name: str) -> str:
    """The YAML, line for line."""
    lines = []
    for number, line in enumerate(above.split("\n"), 1):
        line = line.rstrip(delimiter + " \t")
        if line.startswith('"'):  # a spreadsheet took it for a cell
            line = delimiter.join(next(csv.reader([line], delimiter=delimiter))).rstrip(delimiter)
        if line and not line.startswith("#"):
            cause = "only metadata, in lines that start with #, may stand above the header"
            raise InputError(name, cause, number)
        lines.append(line[1:])
    return "\n".join(lines)


def _beside(table: Path) -> Path | None:
    stem = re.sub(r"(?i)(\.sssom)?\.\w+(\.gz|\.bz2|\.xz)?$", "", table.name)
    endings = (".sssom.yml", ".sssom.yaml", ".yml", ".yaml")
    return next(filter(Path.is_file, (table.parent / (stem + end) for end in endings)), None)


def _curie_map(text: str, name: str) -> dict[str, str]:
    import yaml  # only a federation with a table pays for the import

    # Nodes know their lines, and keep a prefix such as NO from becoming a Boolean.
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        cause = f"its metadata is not valid YAML: {printable(str(problem))}"
        raise InputError(name, cause, mark and mark.line + 1) from None
    found: dict[str, str] = {}
    slots = root.value if isinstance(root, yaml.MappingNode) else ()
    for entries in (value for key, value in slots if key.value == "curie_map" and value.value):
        if not isinstance(entries, yaml.MappingNode):
            cause = "curie_map must list prefixes, each as `name: IRI`"
            raise InputError(name, cause, entries.start_mark.line + 1)
        for key, value in entries.value:
            prefix, iri, line = key.value, value.value, key.start_mark.line + 1
            if not (isinstance(prefix, str) and isinstance(iri, str) and ":" in iri):
                raise InputError(name, "a prefix in curie_map must be `name: IRI`", line)
            if found.setdefault(prefix, iri) != iri:
                raise InputError(name, f"the prefix {printable(prefix)} has two IRIs", line)
            if BUILT_IN.get(prefix, iri) != iri:
                what = f"the prefix {prefix} is built in, and stays {BUILT_IN[prefix]}"
                warn_ignored(what, source=name, line=line)
    return found


def _rows(
    table: str, delimiter: str, name: str, offset: int
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row that is not empty, with the line on which it starts."""
    reader = csv.reader(io.StringIO(table), delimiter=delimiter, strict=True)
    line = offset + 1
    try:
        columns = [cell.strip().lower().replace(" ", "_") for cell in next(reader)]
        _check_columns(columns, name, line)
        line = offset + reader.line_num + 1
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells[len(columns) :]):
                cause = f"the row has {len(cells)} cells, and the header {len(columns)}"
                raise InputError(name, cause, line)
            if any(cells) and not cells[0].startswith("#"):
                yield line, dict(zip(columns, cells, strict=False))
            line = offset + reader.line_num + 1
    except csv.Error as error:
        cause = f"the row cannot be read ({printable(str(error))}): check its quotation marks"
        raise InputError(name, cause, line) from None


def _check_columns(columns: list[str], name: str, line: int) -> None:
    for side in ("subject", "object"):
        if f"{side}_id" not in columns and f"{side}_label" not in columns:
            raise InputError(name, f"it has no column {side}_id", line)
    for column in _READ:
        if columns.count(column) > 1:
            raise InputError(name, f"it has two columns {column}", line)


def _mapping(
    row: Mapping[str, str], prefixes: Mapping[str, str], name: str, line: int
) -> TermMapping:
    curies = [row.get(column, "") for column in _IDS]
    fault = review_fault(row.get("reviewer_agreement", ""))
    try:
        subject, predicate, object_ = (_expand(curie, prefixes, name, line) for curie in curies)
    except InputError:
        if _joins(curies[1], prefixes):
            raise
        # Cross-references and notes of failed matches are seldom tidy, and would join nothing.
        subject = predicate = object_ = ""
        fault = "they have a faulty id, and a predicate that joins nothing"
    modifier = row.get("predicate_modifier", "")
    if modifier.lower() not in ("", "not"):
        cause = f"predicate_modifier is Not or empty, and here it is {printable(modifier)}"
        raise InputError(name, cause, line)
    if _NO_TERM.intersection((subject, object_)):
        fault = "they say that no term was found"
    elif not (fault or (subject and predicate and object_)):
        fault = "they map a literal, or lack an id"
    words = [
        curie or '"{}"'.format(row.get(column.replace("_id", "_label"), ""))
        for curie, column in zip(curies, _IDS, strict=True)
    ]
    words[1:1] = ["Not"] if modifier else []
    confidence = read_confidence(row.get("confidence", ""), name, line)
    return TermMapping(
        subject, predicate, object_, name, line, confidence, bool(modifier), fault, " ".join(words)
    )


def _joins(predicate: str, prefixes: Mapping[str, str]) -> bool:
    with suppress(InputError):
        return _expand(predicate, prefixes, "", 0) in (*MEANINGS, DIFFERENT)
    return False


def _expand(curie: str, prefixes: Mapping[str, str], name: str, line: int) -> str:
    """The format asks for CURIEs, but a whole IRI leaves no doubt either."""
    if not curie:
        return ""
    prefix, colon, local = curie.partition(":")
    if curie[0] + curie[-1] == "<>":
        iri = curie[1:-1]
    elif local.startswith("//") or (prefix == "urn" and prefix not in prefixes):
        iri = curie
    elif colon and prefix in prefixes:
        iri = prefixes[prefix] + local
    else:
        cause = _UNDECLARED if colon else "is not a CURIE"
        raise InputError(name, f"{printable(curie)} {cause}", line)
    if _NOT_IN_IRI.search(iri):
        raise InputError(name, f"{printable(curie)} has a character that no IRI may have", line)
    return iri_text(iri)
