"""Validation from files to report, beside pySHACL and pyshifty. `--full` adds the slow rows."""

from pathlib import Path

import pyshacl
import shifty
from rdflib import Graph

import sln_rdf
from benchmarks.harness import (
    FULL,
    check_equal,
    data,
    heading,
    median_time,
    row,
    scratch,
    timed,
    unpacked,
)
from tests.support import PREFIXES
from tests.validation import lubm
from tests.validation.oracle import results


def compare(work, target, file, repeats=3, **options):
    ours, (_, report, _) = median_time(lambda: sln_rdf.validate(file, **options), repeats=repeats)
    theirs, (_, expected, _) = timed(lambda: pyshacl.validate(file, **options))
    check_equal(results(report), results(expected), work)
    row(f"{work} ({sum(results(report).values()):,} results)", ours, "pySHACL", theirs, target)
    return ours, report


def brick():
    file, soda = str(unpacked("brick/Brick.ttl.gz")), str(data("brick/soda.ttl"))
    graphs = {"shacl_graph": file, "ont_graph": file}
    ours, report = compare("Brick, soda.ttl", 20, soda, **graphs)
    theirs, _ = median_time(lambda: shifty.validate(Path(soda), Path(file), infer=False))
    row("Brick, soda.ttl", ours, "pyshifty (its report differs)", theirs, 1)
    small = sln_rdf.extract_shapes(file, soda, file)
    whole = len(sln_rdf.load(Graph(sln_rdf.SLNStore(entailment="none")), file))
    row("the extract for soda.ttl", len(small), "Brick", whole, 20, unit="triples")
    if not FULL:
        return
    _, advanced = compare("Brick, soda.ttl, advanced", 5, soda, advanced=True, **graphs)
    small.serialize(path := str(scratch("small.ttl")))
    for flag, expected in ((False, report), (True, advanced)):
        found = pyshacl.validate(soda, shacl_graph=path, ont_graph=path, advanced=flag)[1]
        check_equal(results(found), results(expected), "pySHACL on the extract")
    rice = str(data("brick/rice.ttl"))
    compare("Brick, rice.ttl", None, rice, **graphs)
    compare("Brick, rice.ttl, advanced", None, rice, advanced=True, **graphs)


def universities():
    ontology = data("lubm/univ-bench.ttl")
    lubm.shapes_for(ontology).serialize(shapes := scratch("shapes.ttl"))
    graphs = {"shacl_graph": str(shapes), "ont_graph": str(ontology)}
    sizes = []
    for number in (1, 10):
        text = lubm.with_faults(data(f"lubm/lubm{number}.nt.gz"))
        scratch(f"lubm{number}.nt").write_text(text, encoding="utf-8")
        sizes.append(text.count("\n"))
    one, _ = compare("LUBM(1), 100 faults", 20, str(scratch("lubm1.nt")), **graphs)
    ten, _ = timed(lambda: sln_rdf.validate(scratch("lubm10.nt"), **graphs))
    row("LUBM(10), 100 faults", ten, "LUBM(1) scaled by size", one * sizes[1] / sizes[0], 1)


def worst_cases():
    nodes = "\n".join(f"ex:n{n} a ex:C ; ex:value {n} ." for n in range(3000))
    (file := scratch("nodes.ttl")).write_text(PREFIXES + nodes)
    for work, constraint, advanced in (
        ("every node fails", "sh:property [ sh:path ex:value ; sh:datatype xsd:string ]", False),
        ("nothing can be screened", "sh:expression true ; sh:class ex:C", True),
    ):
        (shapes := scratch("worst.ttl")).write_text(
            f"{PREFIXES} ex:S sh:targetClass ex:C ; {constraint} ."
        )
        compare(work, 1 / 1.2, str(file), 1, shacl_graph=str(shapes), advanced=advanced)


if __name__ == "__main__":
    heading("Validation")
    brick()
    universities()
    worst_cases()
