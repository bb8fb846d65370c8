"""The public names, signatures and flags are promised, so any change to them must be deliberate.

`python -m tests.test_public_surface` records the present ones, and `test_released_surface.py`
holds that record to the last release's.
"""

import inspect
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import typer

from sln_rdf.cli.app import build_app
from sln_rdf.errors import ValidationError
from sln_rdf.store.near_misses import NearMiss, NearMisses, Obstacle
from sln_rdf.store.proof_trees import Tally
from sln_rdf.validation.report import ValidationReport, ValidationResult
from tests.support import require

RECORD = Path(__file__).with_name("public_surface.txt")
PACKAGES = [
    "sln_rdf",
    *(
        f"sln_rdf.{name}"
        for name in ("errors", "store", "sparql", "remote", "validation", "schema")
    ),
    *(
        f"sln_rdf.{name}"
        for name in ("schema.networks", "constraints", "communities", "federation")
    ),
    *(f"sln_rdf.{name}" for name in ("programs", "spark")),
]

# Users are handed these and never make them, so how they are made is not promised.
RESULTS = {"Proof", "Conflict", "Decomposition", "Finding", "Extract", "Verdict", "Change"}
RESULTS |= {"Communities", "Community", "Difference", "Ranking", "Subscription", "Answer"}
RESULTS |= {"Derivation", "Model", "PartialAnswerWarning", "ValidationError"}
# What is promised of those that no package exports, or whose constructor sets their fields.
FIELDS = {
    "ValidationError": "results report conflicts",
    "ValidationReport": "conforms results to_graph to_text",
    "ValidationResult": "focus path value shape component severity messages details",
    "NearMisses": "notes",
    "NearMiss": "rule premises missing obstacles aggregates",
    "Obstacle": "kind text triple proofs absent",
    "Tally": "expression value keys rows",
}
# Each holds a part of a public class.
PRIVATE_BASES = {"SchemaValue"}
INTERNAL = {f"Budget.{name}" for name in ("check", "compute", "hold", "hold_table", "keep")}
INTERNAL |= {"Budget.reserve", "Budget.rows_that_fit", "Budget.watching", "SchemaWarning.about"}
INTERNAL |= {f"{name}.__init__" for name in RESULTS}


def parameters(function):
    signature = inspect.signature(function)
    bare = [
        parameter.replace(annotation=parameter.empty)
        for name, parameter in signature.parameters.items()
        if name not in ("self", "cls") and not name.startswith("_")
    ]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def describe(name, value):
    if inspect.isfunction(value):
        yield name + parameters(value)
        return
    yield name
    if inspect.isclass(value):
        hidden = [c for c in value.__mro__[1:] if c.__name__ in PRIVATE_BASES]
        fields = [
            member
            for class_ in (*hidden, value)
            for member in (*getattr(class_, "__annotations__", ()), *vars(class_))
        ]
        for member in dict.fromkeys(fields):
            is_named = member == "__init__" or not member.startswith(("_", "sln_"))
            if is_named and f"{value.__name__}.{member}" not in INTERNAL:
                found = getattr(value, member, None)
                is_method = inspect.isfunction(found) or inspect.ismethod(found)
                yield f"{name}.{member}" + (parameters(found) if is_method else "")


def python_surface(packages):
    described = set()
    for package in map(import_module, packages):
        for name in package.__all__:
            value = getattr(package, name)
            lines = list(describe(f"{package.__name__}.{name}", value))
            yield from lines[:1] if id(value) in described else lines
            described.add(id(value))


def field_surface():
    examples = ValidationError(""), ValidationReport, ValidationResult
    for example in *examples, NearMisses, NearMiss, Obstacle, Tally:
        name = getattr(example, "__name__", type(example).__name__)
        present = {*dir(example), *getattr(example, "__annotations__", ())}
        yield from (f"{name}.{field}" for field in FIELDS[name].split() if field in present)


def command_surface(command, path):
    words = ("/".join(p.opts + p.secondary_opts) for p in command.params)
    yield " ".join([path, *words])
    for name, inner in sorted(getattr(command, "commands", {}).items()):
        yield from command_surface(inner, f"{path} {name}")


def surface(packages):
    command = typer.main.get_command(build_app())
    return [*python_surface(packages), *field_surface(), *command_surface(command, "sln-rdf")]


def test_the_public_surface_is_the_recorded_one():
    require(find_spec("z3"), "the solve extra")
    recorded = sorted(RECORD.read_text().splitlines())
    if find_spec("pyspark"):
        assert sorted(surface(PACKAGES)) == recorded
    else:
        others = [r for r in recorded if not r.startswith(PACKAGES[-1])]
        assert sorted(surface(PACKAGES[:-1])) == others


if __name__ == "__main__":
    RECORD.write_text("\n".join(surface(PACKAGES)) + "\n")
