"""Terms that have gone out of use are forgotten, and nobody can tell."""

import gc
import itertools
import pickle
import random
import sqlite3
import threading
import weakref
from contextlib import suppress

import pytest
from rdflib import OWL, RDF, RDFS, XSD, Dataset, Graph, Literal, Namespace

import sln_rdf
from sln_rdf import SLNStore, Validator, budget
from sln_rdf.budget import Budget, check_budget
from sln_rdf.errors import InputError, ValidationError
from sln_rdf.schema import close_only, entails
from sln_rdf.store import subscriptions, sweeping
from sln_rdf.store.contents import Contents
from sln_rdf.store.disk import Disk
from sln_rdf.store.inside import contents_of

EX = Namespace("http://example.org/")
PREFIXES = """@prefix : <http://example.org/> . @prefix sh: <http://www.w3.org/ns/shacl#> .
    @prefix sln: <https://w3id.org/sln-rdf#> ."""
SHAPES = PREFIXES + ":S sh:targetClass :C ; sh:path :name ; sh:minCount 1 ."
RULES = (
    PREFIXES
    + '''
    :new a sln:Rule ;
        sln:construct "CONSTRUCT { ?x :has [ :of ?y ] } WHERE { ?x :q ?y }" .
    :count a sln:Rule ; sln:construct """CONSTRUCT { ?x :links ?n } WHERE {
        SELECT ?x (COUNT(?y) AS ?n) { ?x :p ?y FILTER NOT EXISTS { ?y :q ?x } } GROUP BY ?x }""" .
    :T a sh:NodeShape ; sh:targetSubjectsOf :q ; sh:rule :asks .
    :asks a sh:TripleRule ; sh:subject sh:this ; sh:predicate :is ; sh:object :asking .
    '''
)


@pytest.fixture
def eager(monkeypatch):
    """A sweep after every few removals."""
    for name, value in ("FEWEST_REMOVALS", 3), ("FEWEST_UNUSED", 1), ("LEAST_SHARE", 0):
        monkeypatch.setattr(sweeping, name, value)
    monkeypatch.setattr(sweeping, "FACTS_A_REMOVAL", 10**9)


def churn(graph, cycles, stem="fresh"):
    for n in range(cycles):
        triple = EX[f"{stem}{n}"], EX.name, Literal(f"{stem} {n}")
        graph.add(triple).remove(triple)


def make_a_sweep_due(graph):
    contents_of(graph).terms.intern(EX.unused)
    contents_of(graph).turnover.removals = sweeping.FEWEST_REMOVALS


def sweep(graph):
    before = contents_of(graph).terms
    churn(graph, 5)
    assert contents_of(graph).terms is not before


def test_the_dictionary_stays_small_at_the_usual_settings():
    graph = Graph(store="SLN").add((EX.a, EX.p, EX.b))
    for step in range(3 * sweeping.FEWEST_REMOVALS // 256):
        graph += ((EX[f"s{step}-{n}"], EX.name, Literal(f"{step} {n}")) for n in range(256))
        graph.remove((None, EX.name, None))
    assert len(contents_of(graph).terms) < 2 * sweeping.FEWEST_REMOVALS + 500
    assert set(graph) == {(EX.a, EX.p, EX.b)}


def test_terms_in_use_are_not_swept(monkeypatch):
    monkeypatch.setattr(sweeping, "FEWEST_REMOVALS", 3)
    graph = Graph(store="SLN")
    terms = contents_of(graph).terms
    churn(graph, 10)
    assert contents_of(graph).terms is terms


def changing_a_factor():
    rule = "CONSTRUCT { ?x :cost ?c } { ?x :n ?n . :k :rate ?r BIND (?n * ?r AS ?c) }"
    graph = Graph(store="SLN").parse(data=f'{PREFIXES} :r a sln:Rule ; sln:construct "{rule}" .')
    graph += ((EX[f"i{n}"], EX.n, Literal(1_000_003 * n + 1)) for n in range(50))
    return graph, lambda step: len(graph.set((EX.k, EX.rate, Literal(step))))


def asking_why_not():
    graph = Graph(store="SLN")
    return graph, lambda step: [
        sln_rdf.why_not(graph, (EX[f"a{step}-{n}"], EX.p, EX[f"b{step}-{n}"])) for n in range(25)
    ]


def with_shacl_rules(ask):
    rule = 'sh:construct "CONSTRUCT { $this <urn:has> [] } WHERE {}"'
    shapes = f"{PREFIXES} :S sh:targetClass :C ; sh:rule [ a sh:SPARQLRule ; {rule} ] ."
    graph = Graph(store="SLN")
    graph += ((EX[f"i{n}"], RDF.type, EX.C) for n in range(50))
    validator = Validator(graph, Graph().parse(data=shapes), advanced=True, enforce=True)
    return graph, lambda step: ask(graph.add((EX[f"j{step}"], RDF.type, EX.C)), validator)


@pytest.mark.parametrize(
    "work",
    [
        changing_a_factor,
        asking_why_not,
        lambda: with_shacl_rules(lambda graph, _: graph.commit()),
        lambda: with_shacl_rules(lambda _, validator: validator.report()),
    ],
)
def test_terms_that_no_removal_accounts_for_are_forgotten_too(work, monkeypatch):
    monkeypatch.setattr(sweeping, "FEWEST_REMOVALS", 200)
    monkeypatch.setattr(sweeping, "FEWEST_UNUSED", 100)
    graph, step = work()
    for number in range(40):  # each makes 50 terms or more
        step(number)
        assert len(contents_of(graph).terms) < 800


def test_a_slow_sweep_leaves_an_update_its_time(eager, monkeypatch):
    graph = Graph(store="SLN")
    make_a_sweep_due(graph)
    begun = []

    def endless(*_):
        begun.append(True)
        while True:
            check_budget()

    monkeypatch.setattr(Contents, "swept", endless)
    monkeypatch.setattr(budget, "monotonic", itertools.count().__next__)
    graph.update("INSERT DATA { <urn:a> <urn:p> 1 }", budget=Budget(seconds=1_000))
    assert begun
    assert len(graph) == 1


@pytest.mark.parametrize("failure", [KeyboardInterrupt, MemoryError])
def test_a_sweep_that_is_cut_short_loses_nothing(eager, monkeypatch, tmp_path, failure):
    failures = [failure]

    def fail(*_):
        raise failures.pop()

    graph = opened(path := tmp_path / "a.sln").add((EX.a, EX.p, EX.b))
    make_a_sweep_due(graph)
    with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(Disk, "renumbered", fail)  # its last step
        graph.remove((EX.x, None, None))
    assert not failures
    graph.add((EX.c, EX.p, EX.d)).close()
    assert set(opened(path)) == {(EX.a, EX.p, EX.b), (EX.c, EX.p, EX.d)}


@pytest.mark.parametrize("step", ["_write_terms", "_write_changes", "_accept"])
def test_ctrl_c_while_the_file_is_written_anew_loses_nothing(eager, monkeypatch, tmp_path, step):
    def interrupt(*_):
        raise KeyboardInterrupt

    old, new = {(EX.a, EX.p, EX.b)}, {(EX.a, EX.p, EX.b), (EX.c, EX.q, EX.d)}
    graph = opened(path := tmp_path / "a.sln")
    churn(graph, 2, "early")
    graph.add((EX.a, EX.p, EX.b)).commit()
    sweep(graph)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Disk, step, interrupt)
        graph.add((EX.c, EX.q, EX.d)).commit()
    assert set(opened(path)) == (new if step == "_accept" else old)
    churn(graph, 5)
    graph.add((EX.e, EX.p, EX.f)).close()
    assert set(opened(path)) == {*new, (EX.e, EX.p, EX.f)}


def test_a_subscription_that_waited_for_a_sweep_is_kept(eager, monkeypatch):
    graph, changes = Graph(SLNStore(entailment="rdfs")).add((EX.p, RDFS.domain, EX.C)), []
    stale = [contents_of(graph)]
    sweep(graph)
    monkeypatch.setattr(
        subscriptions, "contents_of", lambda store: stale.pop() if stale else contents_of(store)
    )
    with sln_rdf.subscribe(graph, changes.append):
        graph.add((EX.a, EX.p, EX.b))
    assert (EX.a, RDF.type, EX.C) in changes[0].added


def random_triple(rng, step):
    def node():
        return EX[f"n{rng.randrange(step // 4, step // 4 + 5)}"]

    strings = [Literal(f"s{step // 6}", datatype=d) for d in (None, XSD.string)]
    literal = rng.choice([*strings, Literal(step // 9), Literal(f"t{step // 5}", lang="en-GB")])
    if rng.random() < 0.3:
        return node(), EX.name, literal
    return node(), rng.choice([EX.p, EX.p, EX.q, OWL.sameAs, RDF.type, RDFS.subClassOf]), node()


def history(seed, path):
    """What a user sees of a Dataset on a file through random changes, and the dictionaries used."""
    rng, seen, dictionaries = random.Random(seed), [], []
    store = SLNStore(entailment="rdfs" if seed % 2 else "sln", rules=("shacl",))
    store.open(path, create=True)
    dataset = Dataset(store, default_union=True)
    dataset.parse(data=RULES, format="turtle")
    dataset.add((EX.p, RDF.type, OWL.TransitiveProperty))
    dataset.commit()
    sln_rdf.subscribe(dataset, lambda c: seen.append((c.added, c.retracted)))
    added = []
    for step in range(150):
        graph, choice = dataset.graph(EX[f"g{step // 30 + rng.randrange(2)}"]), rng.random()
        if choice < 0.45:
            added.append(random_triple(rng, step))
            graph.add(added[-1])
        elif choice < 0.7 and added:
            dataset.remove(added.pop(0))
        elif choice < 0.75:
            dataset.update(f"DELETE WHERE {{ GRAPH ?g {{ <{EX}n{step // 4}> ?p ?o }} }}")
        elif choice < 0.78:
            dataset.remove_graph(graph)
        elif choice < 0.82:
            dataset.rollback()
        elif choice < 0.9:
            dataset.commit()
            seen.append(set(sln_rdf.asserted(sln_rdf.load(Dataset("SLN"), path))))
        else:
            seen.append(quads_of(dataset))
            seen.append({str(g.identifier) for g in dataset.graphs()})
        dictionaries.append(contents_of(dataset).terms)
    seen.append(quads_of(pickle.loads(pickle.dumps(dataset))))
    dataset.close()
    return seen, len(set(dictionaries))


def quads_of(dataset):
    return {(*triple, getattr(name, "identifier", name)) for *triple, name in dataset.quads()}


@pytest.mark.parametrize("seed", range(4))
def test_a_store_that_sweeps_shows_what_one_that_does_not_shows(seed, tmp_path, request):
    expected, dictionaries = history(seed, tmp_path / "plain.sln")
    assert dictionaries == 1
    request.getfixturevalue("eager")
    seen, dictionaries = history(seed, tmp_path / "swept.sln")
    assert dictionaries > 3
    assert seen == expected


def test_what_was_begun_before_a_sweep_ends_rightly(eager):
    dataset = Dataset(store="SLN", default_union=True)
    churn(dataset, 2, "early")
    quads = {(EX[f"s{n}"], EX.p, Literal(n), EX[f"g{n}"]) for n in range(20)}
    for quad in quads:
        dataset.add(quad)
    rows, seen = dataset.query("SELECT ?o { ?s ?p ?o }"), set()
    for s, p, o, name in dataset.quads():
        dataset.remove((s, p, o))
        seen.add((s, p, o, getattr(name, "identifier", name)))
    assert seen == quads
    assert {row.o for row in rows} == {quad[2] for quad in quads}
    assert len(dataset) == 0


def test_nothing_keeps_the_old_dictionary(eager):
    graph = Graph(SLNStore(entailment="owl-rl", rules=("shacl", "swrl")))
    graph.parse(data=RULES + ":a :q :b ; :p :c ; a :C ; :name 3 .", format="turtle")
    validator = Validator(graph, Graph().parse(data=SHAPES), enforce=True)
    sln_rdf.subscribe(graph, lambda _: None)

    def use():
        assert len(graph.query("SELECT * { ?s ?p ?o FILTER (?o + 1 > 3) }")) == 1
        assert sln_rdf.explain(graph, (EX.a, EX["is"], EX.asking))
        assert entails(graph, (EX.a, EX.p, EX.c))
        assert validator.report().conforms
        graph.commit()

    use()
    old = weakref.ref(contents_of(graph).terms)
    sweep(graph)
    use()
    for _ in range(3):  # a weak dictionary lets go one turn later
        gc.collect()
    assert old() is None


def test_the_gate_still_tells_old_faults_from_new(eager):
    graph = Graph(store="SLN")
    churn(graph, 2, "early")
    graph.add((EX.old, RDF.type, EX.C))
    validator = Validator(graph, Graph().parse(data=SHAPES), enforce=True)
    sweep(graph)
    graph.add((EX.a, EX.p, EX.b)).commit()
    graph.add((EX.new, RDF.type, EX.C))
    sweep(graph)
    with pytest.raises(ValidationError) as refusal:
        graph.commit()
    assert [result.focus for result in refusal.value.results] == [EX.new]
    graph.rollback()
    assert [result.focus for result in validator.report().results] == [EX.old]


def test_the_gate_still_says_how_to_adopt_what_was_pending(eager):
    graph = Graph(store="SLN").add((EX.a, EX.p, EX.b)).commit().add((EX.new, RDF.type, EX.C))
    Validator(graph, Graph().parse(data=SHAPES), enforce=True)
    sweep(graph)
    with pytest.raises(ValidationError, match="commit before you make the Validator"):
        graph.commit()


def test_a_subscriber_that_removes_does_not_set_off_a_sweep(eager):
    graph = Graph(SLNStore(entailment="rdfs")).add((EX.p, RDFS.domain, EX.C))
    sln_rdf.subscribe(graph, lambda _: churn(graph, 10))
    terms = contents_of(graph).terms
    assert (EX.a, RDF.type, EX.C) in graph.add((EX.a, EX.p, EX.b))
    assert contents_of(graph).terms is terms


def test_a_copy_that_runs_some_rules_keeps_to_those(eager):
    graph = Graph(SLNStore(entailment="owl-rl"))
    for link in EX.p, EX.q:
        graph.add((link, RDF.type, OWL.SymmetricProperty)).add((EX.a, link, EX.b))
    copy = close_only(graph, [EX.p])
    sweep(copy)
    assert set(copy.predicates(EX.b, EX.a)) == {EX.p}


def test_a_plain_string_that_a_program_gave_stays_apart_from_the_typed(eager):
    graph = Graph(store="SLN")
    churn(graph, 2, "early")
    graph.add((EX.a, EX.p, Literal("x")))
    sweep(graph)
    assert (EX.a, EX.p, Literal("x", datatype=XSD.string)) not in graph


def test_no_write_of_another_thread_is_lost(eager):
    graph = Graph(store="SLN")
    kept = {(EX[f"s{n}"], EX.p, Literal(n)) for n in range(400)}
    misread = []

    def write():
        for triple in kept:
            if triple not in graph.add(triple):
                misread.append(triple)

    writer = threading.Thread(target=write)
    writer.start()
    while writer.is_alive():
        churn(graph, 5)
    assert not misread
    assert set(graph) == kept


def size_of_terms(path):
    database = sqlite3.connect(path)
    try:
        return database.execute("SELECT total(length(texts)) FROM terms").fetchone()[0]
    finally:
        database.close()


def opened(path):
    graph = Graph(store="SLN")
    graph.open(str(path), create=True)
    return graph


def test_a_file_sheds_the_terms_that_earlier_runs_removed(tmp_path):
    graph = opened(path := tmp_path / "a.sln")
    graph += ((EX[f"s{n}"], EX.p, Literal(n)) for n in range(5_000))
    graph.commit()
    graph.remove((None, EX.p, None)).add((EX.a, EX.q, EX.b)).close()
    full, before = size_of_terms(path), path.read_bytes()

    opened(path).close()
    assert path.read_bytes() == before  # reading writes nothing
    opened(path).add((EX.c, EX.q, EX.d)).close()
    assert size_of_terms(path) < full / 20
    assert set(opened(path)) == {(EX.a, EX.q, EX.b), (EX.c, EX.q, EX.d)}


def test_a_swept_store_does_not_write_over_another_writer(eager, tmp_path):
    opened(path := tmp_path / "a.sln").add((EX.a, EX.p, EX.b)).close()
    late = opened(path)
    opened(path).add((EX.c, EX.p, EX.d)).close()
    sweep(late)
    with pytest.raises(InputError, match="another writer"):
        late.add((EX.e, EX.p, EX.f)).commit()
    assert len(opened(path)) == 2
