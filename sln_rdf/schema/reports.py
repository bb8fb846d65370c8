"""What the `schema` commands print and write. JSON has whole IRIs, and text has prefixed names."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from textwrap import fill
from typing import Any

from rdflib import Graph
from rdflib.term import Node

from sln_rdf.errors import SLNError
from sln_rdf.schema.checking import Finding
from sln_rdf.schema.decomposition import Decomposition, name_of
from sln_rdf.schema.induction import Proposal
from sln_rdf.schema.model import Schema
from sln_rdf.schema.rule import Rule, in_order, local_name
from sln_rdf.store.files import atomic_writer
from sln_rdf.store.writing import write_graph
from sln_rdf.terms.prefixes import printable
from sln_rdf.terms.text import for_json, to_text
from sln_rdf.wording import counted, format_table

#: Values are flags, sets of types or rules, or lists of such sets.
Report = dict[str, Any]

_Show = Callable[[Node], str]

_BRIEF = 5


def overview(schema: Schema) -> Report:
    return {
        "resource_types": schema.resource_types,
        "link_types": schema.link_types,
        "top_link_types": schema.top_link_types,
        "bottom_link_types": schema.bottom_link_types,
        "cycles": sorted((unit for unit in schema._net.units if len(unit) > 1), key=sorted),
        "closures": sorted(schema._net.classes, key=lambda types: (-len(types), sorted(types))),
        "rc_nf1": schema.is_rc_nf1,
        "rc_nf2": schema.is_rc_nf2,
        "relative_net": {t: frozenset(fed) for t, fed in schema._net.feeds.items() if fed},
        "rules": schema.rules,
    }


def about(schema: Schema, link_type: Node) -> Report:
    return {
        "up_closure": schema.up_closure(link_type),
        "down_closure": schema.down_closure(link_type),
        "closure": schema.closure(link_type),
        "influence_set": schema.influence_set(link_type),
    }


def as_json(value: Any) -> Any:
    """A rule is its IRI, or its text if it has none."""
    match value:
        case Rule():
            return str(value.name or value._text(to_text))
        case Node():
            return for_json(value)
        case Finding() | Proposal():
            return as_json(vars(value))
        case dict():
            return {as_json(key): as_json(item) for key, item in value.items()}
        case frozenset() | set():
            return as_json(_sorted(value))
        case list() | tuple():
            return list(map(as_json, value))
    return value


def piped_name(schema: Schema, node: Node) -> str:
    """`show` and `decompose` have labels in a pipe too, in this form, which programs may read."""
    name, label = schema._prefixes.show(node), schema._label(node)
    return f"{name} ({printable(label)})" if label and label != local_name(node) else name


def as_text(report: Report, show: _Show) -> str:
    return "\n".join(line for key in report for line in _section(key, report[key], show))


def parts_json(parts: Decomposition) -> Any:
    """A reference gives the position of the other part in the list, counted from 0."""
    places = _places(parts)
    return [
        {
            **{
                key: as_json(getattr(part, key))
                for key in ("link_types", "resource_types", "rules")
            },
            "references": [
                {"link_type": as_json(link_type), "part": places.get(name)}
                for link_type, name in sorted(part.references)
            ],
        }
        for part in parts
    ]


def parts_text(parts: Decomposition, show: _Show) -> str:
    schema, places, blocks = parts.schema, _places(parts), []
    for number, part in enumerate(parts, 1):
        sizes = counted(len(part.link_types), "link type"), counted(len(part.rules), "rule")
        lines = [f"part {number}: {', '.join(sizes)}"]
        names = [rule.name for rule in in_order(part.rules) if rule.name]
        unnamed = len(part.rules) - len(names)
        rules = [*map(schema._prefixes.show, names), *[f"{unnamed:,} unnamed"] * bool(unnamed)]
        references = [
            f"{show(t)} from " + (f"part {places[name] + 1}" if name in places else show(name))
            for t, name in sorted(part.references)
        ]
        for title, items in (
            ("bottom", _captions(part.bottom_link_types, show)),
            ("link types", _captions(part.link_types, show)),
            ("resource types", _captions(part.resource_types, show)),
            ("rules", rules),
            ("references", references),
        ):
            lines += [_wrapped(f"{title}: {', '.join(items)}")] if items else []
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def findings_text(findings: Sequence[Finding], *, brief: bool) -> str:
    """With `brief`, a long run of findings that change no answer is cut short."""
    lines = []
    for kind, run in groupby(findings, lambda finding: finding.kind):
        texts = ["\n".join(map(printable, str(finding).split("\n"))) for finding in run]
        if brief and kind in ("redundant", "partly-blocked") and len(texts) > 2 * _BRIEF:
            texts[_BRIEF:] = [f"{kind}: {len(texts) - _BRIEF:,} more; --all lists them"]
        lines += texts
    return "\n".join(lines)


def link_type_named(schema: Schema, name: str) -> Node:
    """The IRI that `prefix:name` or `<IRI>` means, with the schema's prefixes."""
    return schema._prefixes.iri(name)


def omissions(schema: Schema, omitted: Mapping[Rule, str]) -> list[str]:
    """A line for each rule that `to_owl` left out."""
    show = schema._prefixes.show
    return [printable(f"{rule._text(show)}: {why}") for rule, why in omitted.items()]


def proposals_table(proposals: Iterable[Proposal], show: _Show) -> str:
    rows = [(p.kind, p.support, f"{p.confidence:.3f}", _proposal_text(p, show)) for p in proposals]
    return format_table(["kind", "support", "confidence", "proposal"], rows)


def _proposal_text(proposal: Proposal, show: _Show) -> str:
    subject = proposal.subject
    if isinstance(subject, Rule):
        return subject._text(show)
    return " ".join(map(show, subject)) if isinstance(subject, tuple) else show(subject)


def write_parts(parts: Decomposition, graphs: Iterable[Graph], folder: Path) -> None:
    """One Turtle file for each part. Parts of another decomposition are not mixed in."""
    files = []
    for number, part in enumerate(parts, 1):
        name = re.sub(r"[^A-Za-z0-9_-]", "", local_name(name_of(part)))[:60]
        files.append(folder / f"part-{number:0{len(str(len(parts)))}}-{name}.ttl")
    if folder.exists() and not folder.is_dir():
        raise SLNError(f"{folder} is a file; the parts need a folder")
    if stale := sorted(set(folder.glob("part-*.ttl")) - set(files)):
        raise SLNError(f"{stale[0]} is from another decomposition; remove it, or use a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, graph in zip(files, graphs, strict=True):
        with atomic_writer(path) as stream:
            write_graph(graph, stream, "turtle")


def _places(parts: Decomposition) -> dict[Node, int]:
    referring = any(part.references for part in parts)
    return {name_of(part): n for n, part in enumerate(parts)} if referring else {}


def _section(key: str, value: Any, show: _Show) -> Iterator[str]:
    if isinstance(value, bool):
        yield f"{key.upper().replace('_', '-')}: {'yes' if value else 'no'}"
        return
    yield f"{key.replace('_closure', '-closure').replace('_', ' ')} ({len(value):,})"
    if isinstance(value, dict):
        for premise, fed in value.items():
            yield _wrapped(f"{show(premise)} → {', '.join(_captions(fed, show))}")
    elif any(isinstance(item, Rule) for item in value):
        for rule in in_order(value):
            yield f"  {printable(rule._text(show))}"
    else:
        for group in filter(None, value if isinstance(value, list) else [value]):
            yield _wrapped(", ".join(_captions(group, show)))


def _sorted(items: Iterable[Any]) -> list[Any]:
    return sorted(items, key=lambda item: item._order if isinstance(item, Rule) else str(item))


def _captions(nodes: Iterable[Node], show: _Show) -> list[str]:
    return [show(node) for node in _sorted(nodes)]


def _wrapped(text: str) -> str:
    indents = {"initial_indent": "  ", "subsequent_indent": "    "}
    return fill(text, 100, break_long_words=False, break_on_hyphens=False, **indents)  # type: ignore[arg-type]
