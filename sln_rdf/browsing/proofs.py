"""Why a link holds, or why not, as a flat list of steps.

A proof can be deeper than JSON may nest, and steps are shared, so each names others by position.
"""

from collections.abc import Sequence

from rdflib import Graph, Variable
from rdflib.term import Node

from sln_rdf.browsing.captions import Captions, Json
from sln_rdf.browsing.rules import StatedRules, stated_form
from sln_rdf.store.near_misses import NearMiss, Obstacle, near_misses
from sln_rdf.store.proof_trees import Proof, Tally, unscaffolded
from sln_rdf.store.proofs import explain_in
from sln_rdf.terms.text import to_text
from sln_rdf.terms.view import Triple


def explain_link(captions: Captions, index: StatedRules, graph: Graph, link: Triple) -> Json:
    """If the link holds, the first step is its proof. `graph` is that of the captions."""
    writer = _StepWriter(captions, index)
    answer: Json = {"link": writer.triple(link)}
    if proof := explain_in(captions.snapshot, link):
        writer.positions([proof])
        answer |= {"holds": True}
    else:
        found = near_misses(graph, link)
        notes, entailment = list(found.notes), captions.snapshot.reader.entailment
        if not found and entailment != "owl-rl":
            notes.append(f"The entailment is {entailment}: owl-rl may derive more")
        answer |= {"holds": False, "notes": notes, "misses": [*map(writer.miss, found)]}
    return answer | {"steps": writer.steps(), "rules": writer.rules}


class _StepWriter:
    def __init__(self, captions: Captions, index: StatedRules) -> None:
        self._captions, self._names, self._index = captions, captions.names, index
        self._met: list[Proof] = []
        self._positions: dict[Proof, int] = {}
        self.rules: dict[int, Json] = {}

    def positions(self, proofs: Sequence[Proof]) -> list[int]:
        for proof in proofs:
            if proof not in self._positions:
                self._positions[proof] = len(self._met)
                self._met.append(proof)
        return [self._positions[proof] for proof in proofs]

    def steps(self) -> list[Json]:
        return [self._step(proof) for proof in self._met]  # which grows as premises are met

    def triple(self, triple: Triple) -> list[Json]:
        return list(map(self._term, triple))

    def miss(self, miss: NearMiss) -> Json:
        lacking = [node for obstacle in miss.obstacles for node in obstacle.triple or ()]
        premises = unscaffolded(miss.rule, miss.premises, self._names, lacking)
        return {
            "rule": self._rule(miss.rule),
            **self._grounds(premises, miss.aggregates),
            "obstacles": list(map(self._obstacle, miss.obstacles)),
        }

    def _obstacle(self, obstacle: Obstacle) -> Json:
        return {
            "kind": obstacle.kind,
            "text": self._names.labelled(obstacle.text),
            "triple": obstacle.triple and self.triple(obstacle.triple),
            "premises": self.positions(obstacle.proofs),
            "absent": list(map(self._names.labelled, obstacle.absent)),
        }

    def _step(self, step: Proof) -> Json:
        premises = unscaffolded(step.rule, step.premises, self._names, step.triple)
        return {
            "triple": self.triple(step.triple),
            "rule": None if step.rule is None else self._rule(step.rule),
            "certainty": step.certainty,
            **self._grounds(premises, step.aggregates),
            # As in `str(proof)`, a type that `sln:connects` asked for shows only if it is derived.
            "gate": self.positions([premise for premise in step.gate if premise.rule is not None]),
            "absent": list(map(self._names.labelled, step.absent)),
        }

    def _grounds(self, premises: Sequence[Proof], tallies: Sequence[Tally]) -> Json:
        counted = {premise for tally in tallies for row in tally.rows for premise in row}
        return {
            "premises": self.positions([premise for premise in premises if premise not in counted]),
            "aggregates": list(map(self._tally, tallies)),
        }

    def _tally(self, tally: Tally) -> Json:
        return {
            "expression": tally.expression,
            "value": None if tally.value is None else self._term(tally.value),
            "keys": [[name, self._term(node)] for name, node in tally.keys.items()],
            "rows": list(map(self.positions, tally.rows)),
        }

    def _rule(self, name: Node) -> int:
        captions = self._captions
        if (rule := captions.snapshot.terms.intern(name)) not in self.rules:
            form = stated_form(captions, self._index, rule)
            self.rules[rule] = {"term": captions.rule(rule), "form": form}
        return rule

    def _term(self, node: Node) -> Json:
        if isinstance(node, Variable):
            return {"kind": "variable", "name": f"?{node}"}
        return self._captions.spelt(to_text(node))
