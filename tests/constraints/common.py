import time

import pyshacl
from rdflib import Graph

from sln_rdf.constraints import Constraints, satisfiable
from sln_rdf.constraints.decision import decide_reduced
from sln_rdf.constraints.reduction import Reduction
from tests.support import EX, EXAMPLES, PREFIXES

TEACHING = EXAMPLES / "teaching"


def schema(text):
    return Graph().parse(data=PREFIXES + text, format="turtle")


def question(goal):
    """Keyword arguments for a local name, or for the inside of an ASK."""
    return {"terms": [EX[goal]]} if goal.isalnum() else {"goal": f"ASK {{ {goal} }}"}


def decide(text, goal, **options):
    return satisfiable(schema(text), **question(goal), **options)


def decide_whole(graph, *, terms=(), goal=None, instances=1, timeout=60):
    """The verdict when the solver is given every DED."""
    constraints = Constraints.of(graph)
    whole = constraints._graph.extended(constraints._goal(terms, goal, instances).deds)
    nothing_dropped = Reduction(whole, list(whole.deds))
    prefixes, deadline = constraints._source.prefixes, time.monotonic() + timeout
    return decide_reduced(nothing_dropped, constraints.unread, prefixes, deadline)[0]


def assert_conforms(witness, shapes):
    conforms, _, text = pyshacl.validate(witness, shacl_graph=shapes + Graph())
    assert conforms, f"{text}\n{witness.serialize()}"
