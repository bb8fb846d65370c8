"""Timing, isolation and reporting, shared by the benchmarks."""

import gc
import gzip
import multiprocessing
import resource
import shutil
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"

#: Whether to include the rows that take minutes.
FULL = "--full" in sys.argv


def data(relative):
    path = DATA / relative
    if not path.exists():
        sys.exit(f"the benchmarks need {path}")
    return path


@cache
def _scratch_directory():
    return tempfile.TemporaryDirectory(prefix="sln-rdf-bench-")


def scratch(name):
    """A path that is removed when the benchmark ends."""
    return Path(_scratch_directory().name) / name


@cache
def unpacked(relative):
    """A plain copy of a gzipped data file, so that no tool is timed on decompression."""
    target = scratch(Path(relative).stem)
    with gzip.open(data(relative)) as source, target.open("wb") as copy:
        shutil.copyfileobj(source, copy)
    return target


def timed(function, *arguments):
    """(seconds, result) of one call."""
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def median_time(function, *arguments, repeats=3):
    """(median seconds, last result) of several calls."""
    times = []
    for _ in range(repeats):
        gc.collect()
        seconds, result = timed(function, *arguments)
        times.append(seconds)
    return statistics.median(times), result


def in_turns(function, *sides, repeats=5):
    """`median_time` of the function on each side. They take turns, so a slow spell hits all."""
    turns = [[median_time(function, side, repeats=1) for side in sides] for _ in range(repeats)]
    return [
        (statistics.median(seconds for seconds, _ in runs), runs[-1][1])
        for runs in zip(*turns, strict=True)
    ]


def peak_megabytes():
    """This process's peak resident memory so far."""
    status = Path("/proc/self/status")
    if status.exists():  # unlike getrusage, this does not count the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def isolated(function, *arguments):
    """Call a module-level function in a new process, so that `peak_megabytes` is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def check_equal(ours, theirs, what):
    if ours != theirs:
        sys.exit(f"{what}: the results differ, so no figure is reported")


def _amount(value, unit):
    if unit == "s" and value < 0.1:
        value, unit = (value * 1e3, "ms") if value >= 1e-4 else (value * 1e6, "µs")
    return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def heading(title):
    print(f"\n### {title}\n\n| work | sln-rdf | compared with | ratio | target | met |")
    print("| --- | --- | --- | --- | --- | --- |", flush=True)


def row(work, ours, peer, theirs, target=None, unit="s"):
    """One line of Markdown. The ratio is theirs over ours, and should be at least `target`."""
    ratio = theirs / ours
    shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
    goal = "|" if target is None else f"{target:.4g}× | {'yes' if ratio >= target else '**no**'}"
    compared = f"{peer}: {_amount(theirs, unit)}"
    print(f"| {work} | {_amount(ours, unit)} | {compared} | {shown}× | {goal} |", flush=True)
