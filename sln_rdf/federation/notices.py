"""Warnings of mappings and bridges that do nothing, so that no row goes missing in silence."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from sln_rdf.engine.keys import each_pair
from sln_rdf.federation.atoms import GLOBAL, Triple, term_of, topic_of
from sln_rdf.federation.catalog import Memory, SourceCatalog
from sln_rdf.federation.description import Description
from sln_rdf.federation.mappings.model import MEANINGS, LeftOut, TermMapping, show_text
from sln_rdf.federation.mappings.placing import Placement
from sln_rdf.federation.sources import DataSource, GraphSource
from sln_rdf.federation.usage import kinds_in
from sln_rdf.ignored import warn_ignored
from sln_rdf.store.origins import Sought
from sln_rdf.terms import SLN, Prefixes
from sln_rdf.terms.prefixes import STANDARD
from sln_rdf.terms.text import is_iri, to_text

_FROM_NAME, _TO_NAME = to_text(SLN.fromName), to_text(SLN.toName)
_BUILT_IN = tuple(f"<{namespace}" for namespace in STANDARD.values())
_EQUALITIES = [
    predicate
    for predicate, (subject_is, kind) in MEANINGS.items()
    if subject_is == "same" and kind != "property"  # which a source's own schema covers
]


class Notice(NamedTuple):
    what: str
    items: tuple[str, ...]
    remedy: str | None
    file: str | None
    line: int | None = None

    def warn(self) -> None:
        warn_ignored(self.what, self.items, remedy=self.remedy, source=self.file, line=self.line)


def of_sources(catalog: SourceCatalog, memory: Memory) -> Iterator[Notice]:
    """What the sources that have been opened show. No other is read for this."""
    description, prefixes = catalog.description, catalog.description.prefixes
    placed = catalog.placed
    yield from memory.get("unplaced", [placed], lambda: list(_of_placement(placed, prefixes)))
    opened = [catalog.opened[name].whole for name in catalog.members if name in catalog.opened]
    scopes = {source.name: [source] for source in opened}
    if len(opened) == len(catalog.members):
        scopes[GLOBAL] = opened
    for scope, sources in scopes.items():
        check = partial(_of_absent_terms, description, scope, sources)
        yield from memory.get(("absent", scope), sources, check)
    local = [source for source in opened if isinstance(source, GraphSource)]
    if len(local) > 1:
        yield from memory.get("in data", local, lambda: _of_mappings_in_data(description, local))


def of_compared(catalog: SourceCatalog, terms: set[str]) -> Iterator[Notice]:
    """For the IRIs in a query's expressions, which no renaming reaches."""
    last, prefixes = catalog.names.last.forward, catalog.description.prefixes
    if renamed := sorted(terms & last.keys()):
        items = (
            f"{show_text(t, prefixes)} as {show_text(min(last[t]), prefixes)}" for t in renamed
        )
        what = "terms in expressions that the global schema knows by another name"
        yield Notice(what, tuple(items), "use that name", None)


def of_left_out(left_out: Iterable[LeftOut], prefixes: Prefixes) -> Iterator[Notice]:
    by_reason = defaultdict(list)
    for mapping, reason in left_out:
        by_reason[reason].append((mapping, mapping.show(prefixes)))
    for reason, items in by_reason.items():
        remedy = "--plan lists them all" if len(items) > 3 else None
        yield from _by_file(f"mappings left out, since {reason}", items, remedy)


def _of_placement(placed: Placement, prefixes: Prefixes) -> Iterator[Notice]:
    yield from of_left_out(placed.left_out, prefixes)
    yield from _by_file(
        "mapped terms that no source has",
        [(m, show_text(t, prefixes)) for m, t in placed.dead_ends if not t.startswith(_BUILT_IN)],
        "declare in the federation's file any that only queries use",
    )
    yield from _by_file(
        "terms that are said to differ, but that a chain of mappings makes the same",
        [(denial, denial.show(prefixes)) for denial in placed.contradicted],
        None,
    )


def _by_file(
    what: str, items: Iterable[tuple[TermMapping, str]], remedy: str | None
) -> Iterator[Notice]:
    files = defaultdict(list)
    for mapping, text in sorted(items, key=lambda item: item[0].line or 0):
        files[mapping.file].append(_at(mapping.line, text))
    return (Notice(what, tuple(texts), remedy, file) for file, texts in files.items())


def _at(line: int | None, text: str) -> str:
    return text if line is None else f"{text} (line {line})"


def _of_absent_terms(
    description: Description, scope: str, sources: Sequence[DataSource]
) -> list[Notice]:
    """The terms that bridges expect in a source or the global schema, and none of `sources` has.

    A term counts as there if one bridge brings it and another takes it on.
    """
    bridges = description.bridges
    # For each term, a pattern by which to find its line.
    read: dict[str, Sought] = {
        name: (rule.node, None, None)
        for rule in bridges.stated
        for where, triple in rule.body
        if where == scope and (name := _term(triple))
    }
    read |= {
        c.name: (None, _FROM_NAME, c.name) for c in bridges.correspondences if c.origin == scope
    }
    brought = bridges.brought(scope).keys()
    written = {
        c.counterpart: (None, _TO_NAME, c.counterpart)
        for c in bridges.correspondences
        if c.target == scope != GLOBAL and c.counterpart not in read
    }
    expected = {name: sought for name, sought in read.items() if name not in brought} | written
    absent = {name for name in expected if not name.startswith(_BUILT_IN)}
    if scope == GLOBAL and absent:
        absent -= {to_text(node) for triple in description.own_statements() for node in triple}
        absent -= {name for mapping in description.sifted.usable for name in mapping[:3]}
    for source in sources:
        absent -= kinds_in(source, absent).keys() if absent else set()
    if not absent:
        return []
    names = sorted(absent)
    lines = description.lines_of([expected[name] for name in names])
    ordered = sorted(zip(lines, names, strict=True), key=lambda pair: pair[0] or 0)
    items = tuple(_at(line, show_text(name, description.prefixes)) for line, name in ordered)
    who = "no source has" if scope == GLOBAL else f"{sources[0].label} does not have"
    return [Notice(f"terms of bridges that {who}", items, None, description.name)]


def _term(triple: Triple) -> str | None:
    topic = topic_of(triple)
    return term_of(topic)[0] if topic else None


def _of_mappings_in_data(description: Description, sources: Sequence[GraphSource]) -> list[Notice]:
    """A source's own `owl:sameAs` and its like are data, even where they reach another source."""
    notices, read = [], None
    for source in sources:
        terms, facts = source.schema.terms, source.schema.quads.union
        triples = [
            (terms.text(s), predicate, terms.text(o))
            for predicate in _EQUALITIES
            if (pairs := facts.get(terms.id_of(predicate) or 0))
            for s, o in each_pair(pairs.keys())
            if s != o
        ]
        if not triples:
            continue
        read = read or {mapping[:3] for mapping in description.mappings}
        triples = [t for t in triples if t not in read and is_iri(t[0]) and is_iri(t[2])]
        names = {name for triple in triples for name in triple[::2]}
        known = {n for other in sources if other is not source for n in other.mentioned(names)}
        if reaching := sorted(t for t in triples if not known.isdisjoint(t[::2])):
            items = (" ".join(show_text(t, description.prefixes) for t in one) for one in reaching)
            what = f"mappings in the data of {source.label}, which join nothing"
            notices.append(Notice(what, tuple(items), "name their file in sln:mappings too", None))
    return notices
