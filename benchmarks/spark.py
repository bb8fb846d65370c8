"""The Spark engine on a real cluster of two executors, on this machine's loopback.

Name the parts to run: `speed` (the default), `exact` and `memory`. `--full` runs all three.
"""

import gzip
import os
import re
import signal
import sys
import threading
import time
from contextlib import contextmanager
from functools import cache, reduce
from pathlib import Path
from zlib import crc32

from benchmarks import harness
from benchmarks.harness import check_equal, isolated, peak_megabytes, row, scratch, timed

GO = harness.data("go/rules-sln.ttl"), harness.data("go/links.nt.gz")
LUBM = harness.data("lubm/univ-bench.ttl"), harness.data("lubm/lubm1.nt.gz")
QUICK_START = "-XX:+UseSerialGC -XX:TieredStopAtLevel=1"
BLANK = re.compile(rb"_:\S+")


def fingerprint(files):
    """The lines' number, a checksum that ignores order and blank labels, and their bytes."""
    count = checksum = size = 0
    for file in files:
        with file.open("rb") as lines:
            for line in lines:
                line = BLANK.sub(b"_:", line) if b"_:" in line else line
                count, checksum, size = count + 1, checksum + crc32(line), size + len(line)
    return count, checksum, size


def close_locally(files, entailment, output):
    from rdflib import Graph

    from sln_rdf import SLNStore, load
    from sln_rdf.store.writing import write_graph

    start = time.perf_counter()
    with output.open("wb") as stream:
        write_graph(load(Graph(SLNStore(entailment=entailment)), *files), stream, "nt")
    return time.perf_counter() - start, peak_megabytes(), fingerprint([output])


@cache
def local(files, entailment="sln"):
    return isolated(close_locally, files, entailment, scratch("local.nt"))


@contextmanager
def cluster(megabytes, executor_options="-XX:+UseSerialGC"):
    import pyspark

    from sln_rdf.spark.session import started

    # A local cluster starts its executors from SPARK_HOME, and keeps their logs under it.
    home = scratch("home")
    home.mkdir()
    (home / "RELEASE").touch()
    for name in ("bin", "jars", "python"):
        (home / name).symlink_to(Path(pyspark.__file__).parent / name)
    os.environ.update(SPARK_HOME=str(home), SPARK_SCALA_VERSION="2.13")
    settings = {
        "spark.executor.memory": f"{megabytes}m",
        "spark.driver.memory": "512m",
        # Three JVMs share the cores, so none should spend them on compiling and collecting.
        "spark.driver.extraJavaOptions": QUICK_START,
        "spark.executor.extraJavaOptions": executor_options,
        "spark.locality.wait": "0",
        "spark.executorEnv.PYTHONPATH": str(harness.ROOT),
    }
    with started(f"local-cluster[2,1,{megabytes}]", settings) as spark:
        deadline = time.monotonic() + 300
        while len(executors(spark)) < 2:
            if time.monotonic() > deadline:
                sys.exit("the executors did not start")
            time.sleep(0.5)
        yield spark


def executors(spark, *, active=True):
    found = spark.sparkContext._jsc.sc().statusStore().executorList(active)
    return [e for e in map(found.apply, range(found.size())) if e.id() != "driver"]


def shuffled(spark):
    return sum(executor.totalShuffleWrite() for executor in executors(spark, active=False))


def written(directory):
    return fingerprint(directory.glob("part-*"))


def infer(files, name, entailment="sln"):
    """What the command does, from the files to N-Triples: (seconds, fingerprint)."""
    from sln_rdf.spark.job import infer_files

    output = scratch(name)
    seconds, _ = timed(lambda: infer_files([*map(str, files)], str(output), entailment=entailment))
    print(f"{name}: {seconds:.0f} s", file=sys.stderr)
    return seconds, written(output)


def plain_loop(spark, files, output):
    """One join for each rule, on the terms as text, until a pass adds nothing."""
    from pyspark.sql import DataFrame
    from rdflib import Graph

    from sln_rdf.spark import read_triples, write_triples
    from sln_rdf.spark.session import Tuning
    from tests.store.naive import stated_rules

    rules = [
        ([p for p, _ in body], head) for _, body, head, *_ in stated_rules(Graph().parse(GO[0]))
    ]

    def links(link_type, start, end):
        chosen = triples.where(triples.predicate == link_type.n3())
        return chosen.selectExpr(f"subject AS n{start}", f"object AS n{end}")

    def conclusions(body, head):
        steps = [links(link_type, n, n + 1) for n, link_type in enumerate(body)]
        paths = steps[0] if len(steps) == 1 else steps[0].join(steps[1], "n1")
        return paths.selectExpr("n0", f"'{head.n3()}'", f"n{len(body)}")

    triples, sizes = read_triples(spark, *files), []
    with Tuning(spark) as tuning:
        tuning.expect(0)
        while len(sizes) < 2 or sizes[-1] > sizes[-2]:
            derived = [conclusions(*rule) for rule in rules]
            triples = reduce(DataFrame.union, derived, triples).distinct().localCheckpoint()
            sizes.append(triples.count())
        write_triples(triples, output)


def speed():
    """The sides take turns, ours first. The JVMs are still compiling for the first few."""
    local_seconds, _, expected = local(GO)
    harness.heading(f"GO on local-cluster[2,1,2048], files to N-Triples ({expected[0]:,} triples)")
    with cluster(2048) as spark:
        for turn in range(1, 5):
            seconds, ours = infer(GO, f"ours-{turn}")
            plain, _ = timed(plain_loop, spark, GO, output := scratch(f"plain-{turn}"))
            check_equal((ours, written(output)), (expected, expected), "GO")
            row(f"run {turn} on a new cluster", seconds, "one join for each rule", plain, 2)
    row("run 4", seconds, "the local engine", local_seconds)


def kill_an_executor(spark, after):
    """Kill one of this cluster's executors, once it has shuffled `after` bytes more."""

    def executor_process(_):
        """The JVM that started this Python worker. Nested, so that Spark sends its code."""
        process = Path("/proc/self").resolve()
        while (process / "comm").read_text().strip() != "java":
            process = Path("/proc", (process / "status").read_text().split("PPid:")[1].split()[0])
        return int(process.name)

    victim = spark.sparkContext.parallelize([0], 1).map(executor_process).first()
    threshold = shuffled(spark) + after

    def wait_and_kill():
        while shuffled(spark) < threshold:
            time.sleep(0.2)
        os.kill(victim, signal.SIGKILL)

    threading.Thread(target=wait_and_kill, daemon=True).start()


def exact():
    print("\n### Equal to the local engine, on local-cluster[2,1,2048]\n")
    print("| work | triples | seconds |\n| --- | --- | --- |")
    with cluster(2048, QUICK_START) as spark:
        seconds, ours = infer(LUBM, "lubm", "owl-rl")
        check_equal(ours, local(LUBM, "owl-rl")[2], "LUBM(1)")
        print(f"| LUBM(1) under OWL 2 RL | {ours[0]:,} | {seconds:.0f} |", flush=True)

        before = {executor.id() for executor in executors(spark)}
        kill_an_executor(spark, after=20_000_000)
        seconds, ours = infer(GO, "killed")
        check_equal(len(before - {e.id() for e in executors(spark)}), 1, "executors lost")
        check_equal(ours, local(GO)[2], "GO with an executor killed")
        print(f"| GO, one executor killed mid-run | {ours[0]:,} | {seconds:.0f} |", flush=True)


def capped(files):
    """One closure on a new cluster with the smallest executors that Spark allows."""
    from sln_rdf.spark.storage import Checkpoints

    with cluster(512) as spark:
        write, marks, stored = Checkpoints.write, [0], []

        def measuring(checkpoints, *arguments, **options):
            result = write(checkpoints, *arguments, **options)
            marks.append(shuffled(spark))
            files = Path(checkpoints.directory.local).rglob("*.parquet")
            stored.append(sum(file.stat().st_size for file in files))
            return result

        Checkpoints.write = measuring
        seconds, found = infer(files, "capped")
        marks.append(shuffled(spark))
        java = spark._jvm.java.lang
        java.System.gc()
        heap = java.Runtime.getRuntime().totalMemory() - java.Runtime.getRuntime().freeMemory()
        status = Path(f"/proc/{java.ProcessHandle.current().pid()}/status").read_text()
        return found, {
            "triples": found[0],
            "closure as text, MB": found[2] / 2**20,
            "seconds": seconds,
            "checkpointed queries": len(stored),
            "driver's Python, peak MB": peak_megabytes(),
            "driver's JVM, peak MB": int(status.split("VmHWM:")[1].split()[0]) / 1024,
            "driver's live heap at the end, MB": heap / 2**20,
            "checkpoint bytes per triple": max(stored) / found[0],
            "shuffle bytes per triple, in all": marks[-1] / found[0],
            "shuffle bytes per triple, largest query": max(map(int.__sub__, marks[1:], marks))
            / found[0],
        }


def ten_copies():
    links, target = gzip.decompress(GO[1].read_bytes()), scratch("go10.nt")
    target.write_bytes(b"".join(links.replace(b"/GO_", b"/GO%d_" % n) for n in range(10)))
    return GO[0], target


def memory():
    columns = []
    for files in (GO, ten_copies()):
        found, figures = isolated(capped, files)
        check_equal(found, local(files)[2], "GO with small executors")
        columns.append(figures)
        print(figures, file=sys.stderr)
    print("\n### Two executors and a driver with 512 MB of heap each\n")
    print("| | GO | GO ×10 |\n| --- | --- | --- |")
    for name in columns[0]:
        print(f"| {name} | {columns[0][name]:,.0f} | {columns[1][name]:,.0f} |", flush=True)


def run_part(name):
    globals()[name]()


if __name__ == "__main__":
    parts = ["speed", "exact", "memory"]
    for name in parts if harness.FULL else [p for p in parts if p in sys.argv] or parts[:1]:
        isolated(run_part, name)  # a Python process can start only one JVM
