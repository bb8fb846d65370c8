"""Why a triple holds, and why a graph contradicts itself."""

import warnings
from collections import Counter
from collections.abc import Sequence

from rdflib import Graph
from rdflib.term import Node

from sln_rdf.engine.relation import EMPTY
from sln_rdf.engine.rule import Atom
from sln_rdf.errors import SchemaWarning, SLNError
from sln_rdf.rules.clashes import concluded_clashes, find_clashes
from sln_rdf.rules.reading import Reading
from sln_rdf.store import unused
from sln_rdf.store.inside import snapshot_of
from sln_rdf.store.proof_trees import Conflict, Conflicts, Proof
from sln_rdf.store.proving import conflicts_of, proofs_of
from sln_rdf.store.snapshot import Snapshot
from sln_rdf.terms.text import to_text
from sln_rdf.terms.view import Triple


def explain(graph: Graph, triple: Triple) -> Proof | None:
    """A proof of `triple` with the highest certainty, or None if the graph does not entail it.

    None comes with an `IgnoredInputWarning` if the graph's axioms would give the triple under
    another entailment.
    """
    snapshot = snapshot_of(graph)
    # A string or a pattern must not pass for a triple that is not entailed.
    if isinstance(triple, str) or len(list(map(to_text, triple))) != 3:
        raise SLNError(f"{triple!r} is not a triple: give a tuple of three rdflib terms")
    if proof := explain_in(snapshot, triple):
        return proof

    def holding(states: Sequence[Snapshot]) -> list[list[Triple]]:
        return [[found.triple] if (found := explain_in(states[0], triple)) else []]

    unused.warn_of_shacl_rules(snapshot)
    unused.warn_if_entailment_matters([snapshot], holding, about=triple[1])
    return None


def explain_in(snapshot: Snapshot, triple: Triple) -> Proof | None:
    terms = snapshot.terms
    subject, predicate, object_ = triple
    s, p = terms.find(subject), terms.find(predicate)
    if s is not None and p is not None:
        for goal in (Atom(s, p, o) for o in terms.alike(to_text(object_))):
            if snapshot.visible.get(p, EMPTY).has(goal.key):
                return proofs_of(snapshot, [goal])[goal]
    return None


def conflicts(graph: Graph) -> list[Conflict]:
    """Every clash, by `sln:incompatibleWith`, or a rule that concludes false: OWL 2 RL's or yours.

    The graph's entailment decides which triples there are to clash. An `IgnoredInputWarning` names
    the axioms that give more under another entailment, and those that no entailment uses whole.
    """
    snapshot = snapshot_of(graph)
    reading = reading_of(snapshot)
    clashes = list(find_clashes(reading))
    if reading.problems:
        warnings.warn("; ".join(p.message for p in reading.problems), SchemaWarning, stacklevel=2)

    found = conflicts_of(snapshot, clashes)

    def further(states: Sequence[Snapshot]) -> list[list[Triple]]:
        (state,), nodes = states, snapshot.terms.nodes
        # Working data is numbered anew for each entailment, so these compare by their triples.
        own = concluded_clashes(state.closure.facts)
        more = Counter(rule for rule, _ in own) - Counter(rule for rule, _ in clashes)
        grown = conflicts_of(state, [clash for clash in own if clash[0] in more])
        grounds = set(map(_grounds, grown)) - set(map(_grounds, found))
        new = set(find_clashes(reading_of(state))) - {*clashes, *own}
        triples = [(nodes[s], nodes[p], nodes[o]) for _, facts in sorted(new) for s, p, o in facts]
        return [[*triples, *(triple for _, premises in grounds for triple in premises)]]

    unused.warn_of_shacl_rules(snapshot)
    unused.warn_if_entailment_matters([snapshot], further)
    unused.warn_of_partly_used_axioms(snapshot)
    return Conflicts(found)


def _grounds(conflict: Conflict) -> tuple[Node, frozenset[Triple]]:
    return conflict.rule, frozenset(proof.triple for proof in conflict.premises)


def reading_of(snapshot: Snapshot) -> Reading:
    closure = snapshot.closure
    return Reading(snapshot.terms, closure.facts, closure.asserted, snapshot.prefixes)
