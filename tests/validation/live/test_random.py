"""After each step of a random history, the live report is a fresh one, and the gate is right."""

import os
from collections import Counter

import pytest
from rdflib import SH, BNode, Dataset, Graph

from sln_rdf import SLNStore, Validator, conflicts, validate
from sln_rdf.errors import ValidationError
from sln_rdf.store import sweeping
from sln_rdf.store.inside import contents_of
from tests.support import EX
from tests.validation.live.histories import History, history_of, live

pytestmark = pytest.mark.filterwarnings("ignore::sln_rdf.IgnoredInputWarning")

KINDS = "core", "sparql", "awkward", "queried", "recursive", "rules", "expressions", "rich"
#: SLN_RDF_SEEDS=200 makes a longer search.
SEEDS = range(int(os.environ.get("SLN_RDF_SEEDS", "4")))
STEPS = range(10 if len(SEEDS) <= 4 else 16)
ENTAILMENTS = "none", "sln", "rdfs", "owl-rl"


def graphs_for(seed):
    """The graph to validate, and those to write to."""
    store = SLNStore(entailment=ENTAILMENTS[seed % 4])
    if seed % 3:
        return (graph := Graph(store)), [graph]
    dataset = Dataset(store, default_union=True)
    parts = [dataset.default_graph, dataset.graph(EX.g1), dataset.graph(EX.g2)]
    return dataset if seed % 9 != 6 else parts[seed % 2], parts


def sweep(graph, monkeypatch):
    """Have the store give its terms other ids, as it does when many are out of use."""
    terms, triple = contents_of(graph).terms, (BNode(), EX.passing, BNode())
    graph.add(triple).remove(triple)
    with monkeypatch.context() as patch:
        patch.setattr(sweeping.Turnover, "is_due", lambda *_: True)
        patch.setattr(sweeping, "FEWEST_UNUSED", 1)
        patch.setattr(sweeping, "LEAST_SHARE", 0)
        graph.remove(triple)
    assert contents_of(graph).terms is not terms


def alike(ours, fresh):
    """Of several failures, or several ill-formed shapes, either may be the one that is named."""
    if ours[0] == fresh[0] == "raised":
        return all(name.endswith("LoadError") for _, name in (ours, fresh)) or ours == fresh
    failed = [isinstance(outcome[1], str) for outcome in (ours, fresh)]
    return ours == fresh or (all(failed) and ours[0] is fresh[0] is False)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_report_is_always_a_fresh_one(kind, seed, monkeypatch):
    history, (graph, parts) = history_of(seed, kind), graphs_for(seed)
    history.fill(parts)
    validator = Validator(graph, history.shapes, **history.options)
    for step in STEPS:
        ours, fresh = live(validator), history.fresh(graph)
        assert alike(ours, fresh), (step, ours, fresh)
        history.change(parts)
        if step % 8 == 5:
            sweep(parts[0], monkeypatch)
        history.random.choice([*6 * [lambda: None], graph.commit, graph.commit, graph.rollback])()


@pytest.mark.parametrize("seed", SEEDS)
def test_shapes_that_come_and_go_with_the_data(seed, monkeypatch):
    history, graph = History(seed, "sparql" if seed % 2 else "recursive"), Graph(store="SLN")
    history.fill([graph])
    graph += history.shapes
    graph.commit()
    history.stock += [[triple] for triple in list(graph) if triple[1].startswith(SH)][::4]
    history.shapes, validator = graph, Validator(graph, graph, **history.options)
    for step in STEPS:
        ours, fresh = live(validator), history.fresh(graph)
        assert alike(ours, fresh), (step, ours, fresh)
        history.change([graph])
        if step % 8 == 6:
            sweep(graph, monkeypatch)
        if step % 4 == 3:
            graph.rollback()


def faults(graph, history):
    """The violations and contradictions of a graph, found from nothing. None if there is no way."""
    _, report, _ = validate(graph, shacl_graph=history.shapes, **history.options)
    if not isinstance(report, Graph):
        return None
    fields = SH.focusNode, SH.value, SH.sourceShape, SH.sourceConstraintComponent
    grave = report.subjects(SH.resultSeverity, SH.Violation)
    found = Counter(
        tuple(report.value(result, field) for field in fields)
        for result in grave
        if (None, SH.result, result) in report
    )
    return found, set(map(clash_of, conflicts(graph)))


def clash_of(conflict):
    triples = (proof.triple for proof in conflict.premises)
    return conflict.rule, frozenset((p, frozenset((s, o))) for s, p, o in triples)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["core", "queried", "rules", "rich", "kept"])
def test_the_gate_refuses_just_what_adds_a_fault(kind, seed, tmp_path, monkeypatch):
    rules = ("shacl",) if kind == "kept" else ()
    entailment = ("sln", "owl-rl")[seed % 2] if rules else ENTAILMENTS[seed % 4]
    history, graph = history_of(seed, kind), Graph(SLNStore(entailment=entailment, rules=rules))
    if on_disk := seed % 3 == 0:
        graph.open(str(tmp_path / "kb.sln"), create=True)
    history.fill([graph])
    graph.commit()
    validator = Validator(graph, history.shapes, enforce=True, **history.options)
    committed, triples = faults(graph, history), set(graph)
    for step in STEPS:
        history.change([graph])
        if step % 4 == 2:
            sweep(graph, monkeypatch)
        if (now := faults(graph, history)) is None or committed is None:
            assert seed > 3, "the seeds that always run must run to their end"
            break
        violations, clashes = now[0] - committed[0], now[1] - committed[1]
        try:
            graph.commit()
        except ValidationError as error:
            found = error.results[: len(error.results) - len(error.conflicts)]
            assert set(map(clash_of, error.conflicts)) == clashes
            assert Counter((r.focus, r.value, r.shape, r.component) for r in found) == violations
            if step % 3:
                graph.rollback()
                assert set(graph) == triples
        else:
            assert not (violations or clashes)
            committed, triples = now, set(graph)
        if step % 2:
            assert alike(live(validator), history.fresh(graph))
    if on_disk:
        reopened = Graph(store="SLN")
        reopened.open(str(tmp_path / "kb.sln"))
        assert set(reopened) == triples


@pytest.mark.parametrize("kind", ["sparql", "rules"])
def test_another_store_is_validated_anew(kind):
    history, graph = History(1, kind), Graph()
    validator = Validator(graph, history.shapes, **history.options)
    for triples in history.stock[:: len(history.stock) // 8]:
        graph += triples
        assert alike(live(validator), history.fresh(graph))
