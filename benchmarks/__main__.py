"""Run the benchmarks, each in a process of its own: `python -m benchmarks [NAME...] [--full]`."""

import subprocess
import sys

AREAS = [
    *("inference", "negation", "cliffs", "loading", "owl"),
    *("sparql", "requests", "values", "frames", "storage", "server", "startup"),
    *("validation", "live_validation", "reports", "remote_validation"),
    *("remote", "federation", "schema", "constraints", "communities", "programs", "spark"),
]

flags = [argument for argument in sys.argv[1:] if argument.startswith("-")]
chosen = [argument for argument in sys.argv[1:] if argument not in flags]
if unknown := set(chosen) - set(AREAS):
    sys.exit(f"no benchmark named {', '.join(sorted(unknown))}: choose from {', '.join(AREAS)}")
runs = [
    subprocess.run([sys.executable, "-m", f"benchmarks.{area}", *flags]) for area in chosen or AREAS
]
sys.exit(any(run.returncode for run in runs))
