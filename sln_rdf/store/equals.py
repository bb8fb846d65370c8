"""Groups of equal resources so large that a faulty value is the likely cause."""

from collections.abc import Iterator

import numpy as np
from rdflib import OWL, Graph

from sln_rdf.engine.groups import hub_of, hubs
from sln_rdf.engine.keys import Ints, among, distinct, first_of, second_of, unpack
from sln_rdf.engine.relation import EMPTY
from sln_rdf.store.inside import snapshot_of
from sln_rdf.store.snapshot import Snapshot

LARGE_GROUP = 100


def large_groups(graph: Graph) -> list[str]:
    """A sentence for each, largest first."""
    snapshot = snapshot_of(graph)
    facts, same_as = snapshot.closure.facts, snapshot.terms.intern(OWL.sameAs)
    spokes = facts.get(hubs(same_as), EMPTY)
    nodes, sizes = np.unique(first_of(spokes.keys()), return_counts=True)
    found = []
    for hub in distinct([hub_of(spokes, nodes[sizes + 1 >= LARGE_GROUP])]).tolist():
        members = np.array(sorted(facts[same_as].neighbours(hub, False)))
        found.append((-len(members), _describe(snapshot, same_as, members)))
    return [sentence for _, sentence in sorted(found)]


def _describe(snapshot: Snapshot, same_as: int, members: Ints) -> str:
    def show(number: int) -> str:
        return snapshot.prefixes.show(snapshot.terms.nodes[number])

    group = f"{len(members):,} resources are owl:sameAs {show(int(members[0]))}"
    count, predicate, value, is_object = max(_shared(snapshot, same_as, members), default=(0,) * 4)
    if count < 2:
        return f"{group}, and no one value is behind that"
    if is_object:
        return f"{group}: {count:,} of them have {show(predicate)} {show(value)}"
    return f"{group}: {count:,} of them are the {show(predicate)} of {show(value)}"


def _shared(
    snapshot: Snapshot, same_as: int, members: Ints
) -> Iterator[tuple[int, int, int, bool]]:
    """For each link by which a rule equates, the value that most members were given."""
    for rule in snapshot.closure.program.steps:
        if rule.head.predicate != same_as:
            continue
        for subject, predicate, object_ in rule.body:
            if predicate != same_as and object_ < 0 and rule.head.subject in (subject, object_):
                is_object = rule.head.subject == subject
                keys = snapshot.closure.asserted.get(predicate, EMPTY).keys()
                keys = keys[among(unpack(keys)[not is_object], members)]
                ends = second_of(keys) if is_object else first_of(keys)
                values, counts = np.unique(ends, return_counts=True)
                if len(values):
                    yield int(counts.max()), predicate, int(values[counts.argmax()]), is_object
