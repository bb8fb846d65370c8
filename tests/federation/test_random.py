import random

import pytest

from sln_rdf.federation import Federation
from tests.federation.oracle import Oracle, counted, pattern_text, random_premises, random_world
from tests.remote.fixtures import running

# Random bridges often name a term that their source lacks.
pytestmark = pytest.mark.filterwarnings("ignore:.*terms of bridges")


def compare(seed, server=None, queries=8):
    world = random_world(seed)
    sources = world.graphs()
    if server:
        sources = {name: server.endpoint(server.load(graph)) for name, graph in sources.items()}
    federation, oracle = Federation(world.description(), sources=sources), Oracle(world)
    rng, answered = random.Random(seed), 0
    for _ in range(queries):
        premises = random_premises(world, oracle, rng)
        text = f"SELECT * {{ {pattern_text(premises)} }}"
        expected = oracle.answer(premises)
        assert counted(federation.query(text).bindings) == expected, (text, federation.plan(text))
        if len(premises) == 2:  # a FILTER keeps them apart, so the evaluator makes the join
            first, second = (pattern_text([premise]) for premise in premises)
            apart = f"SELECT * {{ {{ {first} FILTER (true) }} {{ {second} FILTER (true) }} }}"
            assert counted(federation.query(apart).bindings) == expected, apart
        answered += bool(expected)
    assert answered


@pytest.mark.parametrize("seed", range(16))
def test_graphs_answer_as_the_oracle_does(seed):
    compare(seed)


@pytest.mark.parametrize("seed", range(100, 106))
def test_endpoints_answer_as_the_oracle_does(seed):
    compare(seed, running("oxigraph"), queries=5)


@pytest.mark.parametrize("seed", [401, 406])
def test_virtuoso_answers_as_the_oracle_does(seed):
    """These have a number that is joined with a subject, and a pattern that repeats a variable."""
    compare(seed, running("virtuoso"))
