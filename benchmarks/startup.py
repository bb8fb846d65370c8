"""How long the command takes to show its help, beside pySHACL's."""

import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks import harness


def help_time(program):
    command = [Path(sys.executable).with_name(program), "--help"]
    run = partial(subprocess.run, command, check=True, capture_output=True)
    return harness.median_time(run, repeats=9)[0]


if __name__ == "__main__":
    harness.heading("Start-up")
    harness.row("`sln-rdf --help`", help_time("sln-rdf"), "pyshacl", help_time("pyshacl"), 1)
