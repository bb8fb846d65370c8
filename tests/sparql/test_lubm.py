"""LUBM's 14 queries under OWL 2 RL."""

import csv

from rdflib import Graph

import sln_rdf
from tests.support import shared

ROWS_IN_LUBM10 = [4, 28, 6, 34, 719, 99566, 67, 7790, 2540, 4, 224, 15, 33, 75547]


def answers(data):
    graph = Graph(sln_rdf.SLNStore(entailment="owl-rl"))
    sln_rdf.load(graph, shared("lubm/univ-bench.ttl"), shared(f"lubm/{data}.nt.gz"))
    return [graph.query(shared(f"lubm/queries/q{n}.rq").read_text()) for n in range(1, 15)]


def test_the_published_answers_for_one_university():
    for number, result in enumerate(answers("lubm1"), 1):
        with shared(f"lubm/answers/q{number}.csv").open(newline="") as stream:
            published = [sorted(row.items()) for row in csv.DictReader(stream)]
        ours = [sorted((name, str(node)) for name, node in row.asdict().items()) for row in result]
        assert sorted(ours) == sorted(published), f"query {number}"


def test_the_row_counts_for_ten_universities():
    assert [len(result) for result in answers("lubm10")] == ROWS_IN_LUBM10
