import random

from sln_rdf.constraints import Constraints, extract, satisfiable
from sln_rdf.constraints.reading.shape_graphs import standalone
from tests.constraints.common import assert_conforms, decide_whole, schema
from tests.constraints.random_schemas import Problem, all_worlds, value_shapes, world_of
from tests.support import EX


def check_problem(seed, timeout=60):
    rng = random.Random(seed)
    properties = "pq" if seed % 2 else "p"
    problem = Problem(rng, properties)
    instances = rng.choice([1, 1, 2, rng.randint(1, 12)])
    ask = {"goal": problem.query, "instances": instances, "timeout": timeout}
    constraints = Constraints(schema(problem.text))
    verdict = satisfiable(constraints, **ask)
    small = extract(constraints, goal=problem.query)

    assert decide_whole(constraints, **ask).status == verdict.status
    assert satisfiable(small.schema(), **ask).status == verdict.status
    if problem.holds_in_any(all_worlds(2 if seed % 2 else 3, properties=properties), instances):
        assert verdict.status == "satisfiable"
    if verdict.status == "satisfiable":
        assert problem.holds_in_any(world_of(verdict.witness), instances)
        assert_conforms(verdict.witness, schema(problem.shapes))
    return verdict.status, len(small.dropped), len(small.kept)


def test_the_extract_the_whole_and_brute_force_agree():
    statuses, dropped, kept = zip(*map(check_problem, range(40, 110)), strict=True)
    assert statuses.count("satisfiable") > 40
    assert statuses.count("unsatisfiable") > 5
    assert min(sum(dropped), sum(kept)) > 80


def check_values(seed, timeout=60):
    rng = random.Random(seed)
    shapes = schema(value_shapes(rng))
    ask = {"terms": [EX.A], "instances": rng.choice([1, 2, 12]), "timeout": timeout}
    verdict = satisfiable(shapes, **ask)
    assert decide_whole(shapes, **ask).status == verdict.status
    if verdict.status == "satisfiable":
        assert_conforms(verdict.witness, shapes)
    return verdict.status


def test_the_same_holds_of_shapes_on_values():
    statuses = [check_values(seed) for seed in range(40)]
    assert statuses.count("satisfiable") > 20
    assert statuses.count("unsatisfiable") > 5


def check_as_shapes(seed, timeout=60):
    problem = Problem(random.Random(seed))
    constraints = Constraints(schema(problem.text))
    verdict = satisfiable(constraints, goal=problem.query, timeout=timeout)
    shapes = extract(constraints, goal=problem.query).shapes()
    shapes.bind("ex", EX)
    reread = Constraints(shapes)
    if verdict.status == "satisfiable":
        assert_conforms(verdict.witness, shapes)
    if not reread.unread:
        assert satisfiable(reread, goal=problem.query, timeout=timeout).status == verdict.status
    return not reread.unread


def test_the_extract_as_shacl_has_the_same_verdict():
    assert sum(map(check_as_shapes, range(15))) > 10


def test_a_clash_is_unsatisfiable_and_no_part_of_it_is():
    rng = random.Random(0)
    checked = 0
    while checked < 6:
        problem = Problem(rng)
        constraints = Constraints(schema(problem.text))
        verdict = satisfiable(constraints, goal=problem.query)
        if verdict.status != "unsatisfiable":
            continue
        checked += 1
        assert verdict.minimal
        for left_out in (None, *verdict.clash):
            triples = [t for c in verdict.clash if c is not left_out for t in c.triples]
            part = schema(
                "ex:A a owl:Class . ex:B a owl:Class . ex:C a owl:Class ."
                "ex:p a rdf:Property . ex:q a rdf:Property ."
            )
            part += standalone(constraints._source, triples)
            assert bool(satisfiable(part, goal=problem.query)) == (left_out is not None)
