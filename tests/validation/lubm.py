"""LUBM with faults planted in it, and shapes from its ontology."""

import gzip
import random

from rdflib import RDF, SH, Graph, Namespace

from sln_rdf.validation.schema_shapes import translate_schema

UB = Namespace("http://swat.cse.lehigh.edu/onto/univ-bench.owl#")


def shapes_for(ontology):
    """Without the two shapes that the generator's own data breaks, leaving the planted faults."""
    shapes, _ = translate_schema(Graph().parse(ontology))
    # It gives research assistants no group, and says of a department only what it is part of.
    for name in ("ResearchAssistant-restriction",):
        for triple in shapes.cbd(UB[name]):
            shapes.remove(triple)
    assert (None, RDF.type, SH.PropertyShape) in shapes
    return shapes


def with_faults(archive, faults=100, lines=None):
    """N-Triples in which that many students have a course for an advisor, or the reverse."""
    with gzip.open(archive, "rt", encoding="utf-8") as file:
        triples = [line for _, line in zip(range(lines or 1 << 30), file, strict=False)]
    taking = [line.split() for line in triples if f" <{UB.takesCourse}> " in line]
    students = {student: course for student, _, course, _ in taking}
    chosen = random.Random(0).sample(sorted(students), faults)
    for number, student in enumerate(chosen):
        if number % 2:
            triples.append(f"{student} <{UB.advisor}> {students[student]} .\n")
        else:
            triples.append(f"{students[student]} <{UB.advisor}> {student} .\n")
    return "".join(triples)
