"""Loading beside sparq-rdf and pyoxigraph. `--full` adds two million literals, and GO ×100.

Each load runs in a new process. GO ×100 needs 1.1 GB of disk and 2 GB of memory.
"""

import re
import statistics
from datetime import UTC, datetime, timedelta
from random import Random

from benchmarks import harness
from benchmarks.harness import check_equal, isolated, peak_megabytes, row, scratch, timed
from benchmarks.inference import GO_RULES, fingerprint

UB = "http://swat.cse.lehigh.edu/onto/univ-bench.owl#"
XSD = "http://www.w3.org/2001/XMLSchema#"
LITERALS = 2_000_000
UNLABELLED = 'SELECT (IF(isBlank(?a), "", ?a) AS ?s) ?p (IF(isBlank(?b), "", ?b) AS ?o) {?a ?p ?b}'
FILTER = "SELECT (COUNT(*) AS ?n) { ?s <urn:value> ?v FILTER (?v * 2 + 1 > 1000000.5) }"


def timed_load(*files):
    """(seconds, graph), without the time of the imports."""
    from rdflib import Graph

    from sln_rdf import SLNStore, load

    load(Graph(store="SLN")).query("ASK {}")
    return timed(load, Graph(SLNStore(max_triples=10**9)), *files)


def ours(path, checked):
    seconds, graph = timed_load(path)
    return seconds, peak_megabytes(), fingerprint(graph.query(UNLABELLED)) if checked else None


def sparq(path, checked):
    import sparq

    seconds, graph = timed(sparq.Graph.load, str(path))
    memory, rows = peak_megabytes(), graph.query(UNLABELLED) if checked else ()
    return seconds, memory, fingerprint([r[v].value for v in "spo"] for r in rows)


def nested(turtle):
    """The same file, with each telephone number in a blank node and a list."""
    pattern, path = r'ub:telephone ("[^"]*")', scratch("nested.ttl")
    path.write_text(re.sub(pattern, r"ub:telephone [ ub:name ( \1 ) ]", turtle.read_text()))
    return path


def lubm():
    import pyoxigraph

    lines, turtle = harness.unpacked("lubm/lubm10.nt.gz"), scratch("lubm10.ttl")
    triples = pyoxigraph.parse(path=lines)
    pyoxigraph.serialize(triples, turtle, pyoxigraph.RdfFormat.TURTLE, prefixes={"ub": UB})
    files = [("N-Triples", lines, 1), ("Turtle", turtle, 1 / 1.5)]
    for name, path, target in [*files, ("Turtle with `[ ]`", nested(turtle), 1 / 1.5)]:
        turns = [[isolated(side, path, not turn) for side in (ours, sparq)] for turn in range(5)]
        check_equal(turns[0][0][2], turns[0][1][2], f"LUBM(10) as {name}")
        mine, theirs = (
            [statistics.median(run[n] for run in runs) for n in (0, 1)]
            for runs in zip(*turns, strict=True)
        )
        row(f"LUBM(10) as {name}", mine[0], "sparq-rdf", theirs[0], target)
        row(f"LUBM(10) as {name}, peak memory", mine[1], "sparq-rdf", theirs[1], unit="MB")


def write_literals():
    """Integers, decimals, doubles and dateTimes in turn, each with a subject of its own."""
    rng, start, path = Random(0), datetime(2000, 1, 1, tzinfo=UTC), scratch("literals.nt")
    forms = [
        ("integer", str),
        ("decimal", lambda n: f"{n}.{rng.randrange(100):02}"),
        ("double", lambda n: f"{n + rng.random():.12E}"),
        ("dateTime", lambda n: f"{start + timedelta(minutes=n):%Y-%m-%dT%H:%M:%SZ}"),
    ]
    with path.open("w") as file:
        for n in range(LITERALS):
            name, form = forms[n % len(forms)]
            predicate = "time" if name == "dateTime" else "value"
            file.write(f'<urn:s{n}> <urn:{predicate}> "{form(n)}"^^<{XSD}{name}> .\n')
    return path


def our_literals(path):
    loading, graph = timed_load(path)
    filtering, ((count,),) = timed(lambda: list(graph.query(FILTER)))
    return loading, filtering, peak_megabytes(), (len(graph), int(count))


def oxigraph_literals(path):
    import pyoxigraph

    store = pyoxigraph.Store()
    loading, _ = timed(lambda: store.bulk_load(path=path))
    filtering, ((count,),) = timed(lambda: list(store.query(FILTER)))
    return loading, filtering, peak_megabytes(), (len(store), int(count.value))


def literals():
    path = write_literals()
    mine, theirs = isolated(our_literals, path), isolated(oxigraph_literals, path)
    check_equal(mine[3], theirs[3], "the literals")
    work = "two million distinct literals"
    row(f"{work}, load", mine[0], "pyoxigraph", theirs[0], 1)
    row(f"{work}, the first FILTER with arithmetic", mine[1], "pyoxigraph", theirs[1], 1)
    row(f"{work}, peak memory", mine[2], "pyoxigraph", theirs[2], 1, unit="MB")
    path.unlink()


def load_and_close(path):
    """(seconds, peak megabytes, how many links between GO's terms)."""
    loading, graph = timed_load(GO_RULES, path)
    closing, size = timed(len, graph)
    return loading + closing, peak_megabytes(), size - len(timed_load(GO_RULES)[1])


def copies_of_go(count):
    text, path = harness.unpacked("go/links.nt.gz").read_text(), scratch("copies.nt")
    with path.open("w") as file:
        file.writelines(text.replace("/GO_", f"/GO_{copy}_") for copy in range(count))
    try:
        return isolated(load_and_close, path)
    finally:
        path.unlink()


def hundred_times():
    (tenth, _, _), (seconds, memory, links) = copies_of_go(10), copies_of_go(100)
    check_equal(links, 100 * 899_216, "GO ×100")
    row("GO ×100, load and close", seconds, "GO ×10", tenth, 1 / 12)
    row("GO ×100, peak memory for each link", memory * 2**20 / links, "the aim", 24, 1, unit="B")


def main():
    harness.heading("Loading")
    lubm()
    if harness.FULL:
        literals()
        hundred_times()


if __name__ == "__main__":
    main()
