"""Plain pySHACL as the oracle, and reports in a form that can be compared."""

import tarfile
import warnings
from collections import Counter
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlparse
from urllib.request import url2pathname

import pyshacl
from pyshacl.errors import ReportableRuntimeError
from pyshacl.rdfutil.stringify import stringify_blank_node
from rdflib import RDF, SH, XSD, BNode, Graph, Namespace

from sln_rdf import load
from sln_rdf.terms.text import to_text
from tests.support import PREFIXES, shared

FIELDS = (
    *(SH.focusNode, SH.resultPath, SH.value, SH.sourceShape),
    *(SH.sourceConstraintComponent, SH.resultSeverity, SH.resultMessage),
)
MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
SHT = Namespace("http://www.w3.org/ns/shacl-test#")


def parse(text):
    return Graph(bind_namespaces="core").parse(data=PREFIXES + text, format="turtle")


def copy(graph):
    if not isinstance(graph, Graph) or graph.context_aware:
        return graph
    twin = Graph(bind_namespaces="none")
    for prefix, namespace in graph.namespaces():
        twin.bind(prefix, namespace)
    # Subject by subject, which keeps the order of a parameter's values, and so the messages.
    for subject in graph.subjects(unique=True):
        twin += graph.triples((subject, None, None))
    return twin


def spell(report, node, depth=0):
    """A term, or a blank node by what the report says of it: labels differ between runs."""
    if not isinstance(node, BNode):
        return to_text(node).removesuffix(f"^^<{XSD.string}>")  # which is the same term
    said = () if depth > 3 else report.predicate_objects(node)
    return f"[{'; '.join(sorted(f'{p} {spell(report, o, depth + 1)}' for p, o in said))}]"


def words(message):
    """pySHACL lists a set's members in any order, and servers respell language tags."""
    message = message.replace("lang=EN", "lang=en").replace("lang=en-GB", "lang=en-gb")
    return " ".join(sorted(message.translate(dict.fromkeys(map(ord, ",[]()'\""), " ")).split()))


def results(report, fields=FIELDS):
    """Every result, details included, as a multiset."""

    def values(result, field):
        show = words if field == SH.resultMessage else lambda node: spell(report, node)
        return tuple(sorted(map(show, report.objects(result, field))))

    return Counter(
        tuple(values(result, field) for field in fields)
        for result in report.subjects(RDF.type, SH.ValidationResult)
    )


def outcome(validate, data, fields=FIELDS, **options):
    """(conforms, results). An error is raised, so that two of them never pass for agreement."""
    stringify_blank_node.dict_cache.clear()  # keyed by id(graph), which a later graph may reuse
    with warnings.catch_warnings(action="ignore"):
        conforms, report, _ = validate(data, **options)
    return conforms, results(report, fields) if isinstance(report, Graph) else repr(report)


def or_error(function, *arguments, errors=ReportableRuntimeError, **options):
    """What it gives, or ("raised", a name), for a test in which `errors` are an answer too."""
    try:
        return function(*arguments, **options)
    except errors as error:
        return "raised", type(error).__name__


def expected(data, fields=FIELDS, **options):
    """What pySHACL gives. It gets copies, since it changes the graphs that it is given."""
    copies = {name: copy(value) for name, value in options.items()}
    return outcome(pyshacl.validate, copy(data), fields, **copies)


@cache
def _w3c_folder():
    folder = TemporaryDirectory()
    with tarfile.open(shared("w3c/shacl.tar.gz")) as archive:
        archive.extractall(folder.name, filter="data")
    return folder


@cache
def w3c_cases(part):
    """(name, data file, shapes file) for "core" or "sparql"."""
    cases = []
    for file in sorted((Path(_w3c_folder().name) / "shacl" / part).rglob("*.ttl")):
        manifest = load(Graph(bind_namespaces="none"), file)
        for case in manifest.subjects(RDF.type, SHT.Validate):
            action = manifest.value(case, MF.action)
            iris = (manifest.value(action, p) for p in (SHT.dataGraph, SHT.shapesGraph))
            paths = [url2pathname(urlparse(iri).path) for iri in iris]
            cases.append((f"{file.parent.name}/{file.stem}", *paths))
    return cases
