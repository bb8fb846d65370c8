"""LUBM with faults planted in it, and shapes from its ontology."""

import gzip
import random

from rdflib import Graph, Namespace

from sln_rdf.validation.schema_shapes import translate_schema

UB = Namespace("http://swat.cse.lehigh.edu/onto/univ-bench.owl#")


def shapes_for(ontology):
    """Without the one shape that LUBM itself breaks: its research assistants have no group."""
    shapes, _ = translate_schema(Graph().parse(ontology))
    shapes -= shapes.cbd(UB["ResearchAssistant-restriction"])
    return shapes


def with_faults(archive, faults=100):
    """N-Triples in which that many students have a course for an advisor, or the reverse."""
    with gzip.open(archive, "rt", encoding="utf-8") as file:
        triples = list(file)
    taking = [line.split() for line in triples if f" <{UB.takesCourse}> " in line]
    students = {student: course for student, _, course, _ in taking}
    chosen = random.Random(0).sample(sorted(students), faults)
    for number, student in enumerate(chosen):
        if number % 2:
            triples.append(f"{student} <{UB.advisor}> {students[student]} .\n")
        else:
            triples.append(f"{students[student]} <{UB.advisor}> {student} .\n")
    return "".join(triples)
