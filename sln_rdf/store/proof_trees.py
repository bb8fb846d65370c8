"""Proofs and conflicts as users get them: as objects, as a tree of text or HTML, and as JSON."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from rdflib import OWL, RDF
from rdflib.term import BNode, Node

from sln_rdf.notebook import html_heading, html_output, html_tree
from sln_rdf.syntax.owl.spelling import CARDINALITIES, CLASS_CONSTRUCTORS, DATA_CONSTRUCTORS
from sln_rdf.syntax.sparql.writing import for_people
from sln_rdf.syntax.terms import leaf_of
from sln_rdf.terms import Prefixes
from sln_rdf.terms.prefixes import OWL_RULES
from sln_rdf.terms.text import for_json
from sln_rdf.terms.view import Triple
from sln_rdf.wording import counted

#: Lines deeper than this are numbered, not indented further.
_MAX_INDENT = 24
#: With these RDF spells out a list or a class expression.
SCAFFOLDING = frozenset(
    (
        *(RDF.first, RDF.rest, OWL.members, OWL.distinctMembers, OWL.inverseOf),
        *(OWL.someValuesFrom, OWL.allValuesFrom, OWL.hasValue, OWL.hasSelf),
        *(OWL.onClass, OWL.onDataRange, *CARDINALITIES, *CLASS_CONSTRUCTORS, *DATA_CONSTRUCTORS),
    )
)


@dataclass(frozen=True, eq=False)
class Tally:
    """An aggregate that a rule used: `expression` is `value` for the group with these `keys`.

    Each of `rows` has the proofs of the triples that make one row of the group.
    """

    expression: str
    value: Node | None
    keys: dict[str, Node]
    rows: tuple[tuple["Proof", ...], ...]
    #: For each row, the aggregates that it reads in turn.
    _inner: tuple[tuple["Tally", ...], ...] = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Proof:
    """`triple` follows from `premises` by `rule`, or is asserted if `rule` is None.

    `certainty` is the product of the certainties of all rules in the proof. `gate` proves the
    types that `sln:connects` asked for. `str()` gives a tree, with the gate where it is derived.

    `absent` has the patterns that the rule needs to have no match, as SPARQL. `aggregates` has the
    rows behind each aggregate; their proofs are among `premises` too. In a recursion, those are
    the rows that suffice and do not rest on `triple`.

    An RDF list is shown up to the member that is used. A SWRL or SHACL rule that is a blank node
    goes by its label, or else by what it says.
    """

    triple: Triple
    rule: Node | None = None
    premises: tuple["Proof", ...] = ()
    certainty: float = 1.0
    gate: tuple["Proof", ...] = ()
    _prefixes: Prefixes = field(default_factory=Prefixes)
    absent: tuple[str, ...] = ()
    aggregates: tuple[Tally, ...] = ()

    def __str__(self) -> str:
        return tree_text(self, self._prefixes.plain)

    def __repr__(self) -> str:
        return f"<Proof of {_line(self, self._prefixes.plain)}>"

    def _repr_html_(self) -> str:
        return html_output(tree_html([self], self._prefixes))


@dataclass(frozen=True, eq=False, repr=False)
class Conflict:
    """Triples that `rule` forbids together, each with its proof.

    A rule of your own may also have `absent` and `aggregates`, as in a `Proof`. Its matches that
    rest on the same triples are one conflict.
    """

    rule: Node
    premises: tuple[Proof, ...]
    _prefixes: Prefixes = field(default_factory=Prefixes)
    absent: tuple[str, ...] = ()
    aggregates: tuple[Tally, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In a pickle of format 1, the prefixes may be with the premises alone."""
        vars(self).update(state)
        if "_prefixes" not in state:
            vars(self)["_prefixes"] = self.premises[0]._prefixes

    def __str__(self) -> str:
        return conflict_text(self, self._prefixes.plain)

    def __repr__(self) -> str:
        return f"<Conflict by {self._prefixes.plain.show_rule(self.rule)}>"

    def _repr_html_(self) -> str:
        return html_output(tree_html([_conflict_remark(self, self._prefixes)], self._prefixes))


class Conflicts(list[Conflict]):
    """A list that a notebook can show."""

    def _repr_html_(self) -> str:
        names = self[0]._prefixes if self else Prefixes()
        trees = tree_html((_conflict_remark(conflict, names) for conflict in self), names)
        heading = counted(len(self), "conflict") if self else "no conflicts"
        return html_output(html_heading(heading), trees)


class Remark(NamedTuple):
    """A line of the tree that is no triple."""

    text: str
    children: Sequence["Line"] = ()


#: With the words that stand before it.
Line: TypeAlias = tuple[Proof | Remark, str]


def conflict_text(conflict: Conflict, names: Prefixes) -> str:
    return tree_text(_conflict_remark(conflict, names), names)


def _conflict_remark(conflict: Conflict, names: Prefixes) -> Remark:
    premises = unscaffolded(conflict.rule, conflict.premises, names)
    lines = premise_lines(premises, conflict.aggregates, names)
    lines += absence_lines(conflict.absent, names)
    return Remark(f"conflict by {names.show_rule(conflict.rule)}", lines)


def _line(proof: Proof, names: Prefixes) -> str:
    reason = "asserted" if proof.rule is None else f"by {names.show_rule(proof.rule)}"
    doubt = f", certainty {proof.certainty:.6g}" if proof.certainty != 1 else ""
    return f"{names.show_triple(proof.triple)}  [{reason}{doubt}]"


def _children(proof: Proof, names: Prefixes) -> list[Line]:
    premises = unscaffolded(proof.rule, proof.premises, names, proof.triple)
    children = premise_lines(premises, proof.aggregates, names)
    children += [(p, "gate: ") for p in proof.gate if p.rule is not None]
    return children + absence_lines(proof.absent, names)


def unscaffolded(
    rule: Node | None, premises: Sequence[Proof], names: Prefixes, beside: Iterable[Node] = ()
) -> Sequence[Proof]:
    """Without the triples that spell out a blank node which `names` writes whole on another line.

    That is only for OWL's rules. One of the user's may be about those very triples.
    """
    if names is names.plain or not str(rule).startswith(OWL_RULES):
        return premises
    parts: dict[Node, list[Proof]] = {}
    rest = []
    for premise in premises:
        subject, predicate, _ = premise.triple
        if premise.rule is None and predicate in SCAFFOLDING and isinstance(subject, BNode):
            parts.setdefault(subject, []).append(premise)
        else:
            rest.append(premise)
    shown = {*beside, *(node for premise in rest for node in premise.triple)}
    written = [node for node in shown if node in parts and names.description(node)]
    hidden: set[Proof] = set()
    for node in written:  # grows as it is walked
        hidden.update(found := parts.pop(node, ()))
        written += (premise.triple[2] for premise in found)
    if written:  # a rule may use a list's member without the cells that lead to it
        cells = (p for found in parts.values() for p in found if p.triple[1] == RDF.first)
        hidden.update(cells)
    return [premise for premise in premises if premise not in hidden]


def absence_lines(patterns: Iterable[str], names: Prefixes) -> list[Line]:
    return [(Remark(names.labelled(pattern)), "absent: ") for pattern in patterns]


def premise_lines(
    premises: Sequence[Proof], aggregates: Sequence[Tally], names: Prefixes
) -> list[Line]:
    """A premise or an aggregate that is in a row of an aggregate stands only there."""
    nested = {inner for tally in aggregates for row in tally._inner for inner in row}
    in_rows = {premise for tally in aggregates for row in tally.rows for premise in row}
    lines: list[Line] = [(p, "") for p in premises if p not in in_rows]
    return lines + [
        (_tally_remark(tally, names), "") for tally in aggregates if tally not in nested
    ]


def _tally_remark(tally: Tally, names: Prefixes) -> Remark:
    show = for_people(names)
    value = "unbound" if tally.value is None else show(leaf_of(tally.value))
    keys = ", ".join(f"{name} = {show(leaf_of(n))}" for name, n in tally.keys.items())
    each = (premise_lines(*row, names) for row in zip(tally.rows, tally._inner, strict=True))
    rows = [
        lines[0] if len(lines) == 1 else (Remark(f"row {n}", lines), "")
        for n, lines in enumerate(each, 1)
    ]
    size = counted(len(rows), "row")
    return Remark(f"{tally.expression} = {value}{keys and ' for '}{keys}  [{size}]", rows)


def tree_text(root: Proof | Remark, names: Prefixes) -> str:
    lines, margins = [], ["", ""]
    for depth, is_last, text in _walk(root, names):
        joint = ("└── " if is_last else "├── ") if depth else ""
        level = f"(depth {depth}) " if depth > _MAX_INDENT else ""
        margin = margins[min(depth, _MAX_INDENT)]
        lines.append(f"{margin}{joint}{level}{text}")
        if 0 < depth < _MAX_INDENT:
            margins[depth + 1 :] = [margin + ("    " if is_last else "│   ")]
    return "\n".join(lines)


def tree_html(roots: Iterable[Proof | Remark], names: Prefixes) -> str:
    return html_tree((depth, text) for root in roots for depth, _, text in _walk(root, names))


def _walk(root: Proof | Remark, names: Prefixes) -> Iterator[tuple[int, bool, str]]:
    """Each line, with its depth and whether it is the last of its siblings.

    A derived triple is proved once, however often it is used. Proofs can be very deep.
    """
    proved: set[Proof] = set()
    stack: list[tuple[Proof | Remark, str, bool, int]] = [(root, "", True, 0)]
    while stack:
        item, role, is_last, depth = stack.pop()
        if isinstance(item, Remark):
            line, children = item
        elif item in proved:
            line, children = f"{_line(item, names)} (see above)", []
        else:
            line, children = _line(item, names), _children(item, names)
            proved.update([item] if item.rule is not None else [])
        yield depth, is_last, role + line
        for n, (child, role) in enumerate(reversed(children)):
            stack.append((child, role, n == 0, depth + 1))


def _tally_fields(tally: Tally, places: dict[Proof, int]) -> dict[str, object]:
    return {
        "expression": tally.expression,
        "value": None if tally.value is None else for_json(tally.value),
        "keys": {name: for_json(node) for name, node in tally.keys.items()},
        "rows": [[places[proof] for proof in row] for row in tally.rows],
    }


def _further_fields(item: Proof | Conflict) -> dict[str, object]:
    fields: dict[str, object] = {"absent": item.absent} if item.absent else {}
    if item.aggregates:
        places = {premise: n for n, premise in enumerate(item.premises)}
        fields["aggregates"] = [_tally_fields(tally, places) for tally in item.aggregates]
    return fields


def proof_json(proof: Proof) -> str:
    """The proof as nested JSON objects. A derived triple met again has `"repeated": true`.

    The rows of an aggregate are lists of positions in `premises`.
    """
    proved: set[Proof] = set()
    parts: list[str] = []
    stack: list[Proof | str] = [proof]
    while stack:
        item = stack.pop()
        if isinstance(item, str):
            parts.append(item)
            continue
        fields: dict[str, object] = {
            "triple": list(map(for_json, item.triple)),
            "rule": None if item.rule is None else for_json(item.rule),
            "certainty": item.certainty,
        }
        repeated = item in proved
        if repeated:
            fields["repeated"] = True
        elif item.rule is not None:
            proved.add(item)
            fields |= _further_fields(item)
        sequel: list[Proof | str] = [json.dumps(fields)[:-1]]
        for key, children in (("premises", item.premises), ("gate", item.gate)):
            sequel.append(f', "{key}": [')
            for n, child in enumerate(() if repeated else children):
                sequel += [", ", child] if n else [child]
            sequel.append("]")
        stack += ["}", *reversed(sequel)]
    return "".join(parts)


def conflict_json(conflict: Conflict) -> str:
    premises = ", ".join(map(proof_json, conflict.premises))
    fields = json.dumps({"rule": for_json(conflict.rule), **_further_fields(conflict)})
    return f'{fields[:-1]}, "premises": [{premises}]}}'
