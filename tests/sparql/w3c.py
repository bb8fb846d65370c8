"""Read the manifests of the W3C's SPARQL suites, and run one case.

Expected results are read by Oxigraph, which keeps each term as the suite wrote it.
"""

import tarfile
from collections import Counter
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pyoxigraph as ox
import pytest
from rdflib import RDF, RDFS, BNode, Dataset, Graph, Namespace, URIRef

import sln_rdf
from sln_rdf.errors import InputError
from sln_rdf.sparql import result_chunks
from sln_rdf.syntax.sparql.parser import parse_query, parse_update
from sln_rdf.syntax.sparql.writing import write_query, write_update
from tests.support import shared

MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
QT = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-query#")
UT = Namespace("http://www.w3.org/2009/sparql/tests/test-update#")
RS = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#"
SD = Namespace("http://www.w3.org/ns/sparql-service-description#")
XSD = "http://www.w3.org/2001/XMLSchema#"

NUMBERS = {XSD + name for name in ("integer", "decimal", "float", "double")}


def unpack(directory):
    for suite in ("sparql10", "sparql11"):
        with tarfile.open(shared(f"w3c/{suite}.tar.gz")) as archive:
            archive.extractall(directory, filter="data")
    return directory


def path_of(iri):
    return Path(url2pathname(urlparse(iri).path))


def text_of(iri):
    return path_of(iri).read_bytes().decode()


def cases(path):
    """Those of a manifest, and of the manifests that it includes."""
    manifest = Graph(sln_rdf.SLNStore(entailment="none"))
    sln_rdf.load(manifest, path)
    for included in manifest.objects(None, MF.include):
        for source in manifest.items(included):
            yield from cases(path_of(source))
    for entries in manifest.objects(None, MF.entries):
        for node in manifest.items(entries):
            yield Case(manifest, node, path.parent.name)


class Case:
    def __init__(self, manifest, node, folder):
        self.manifest = manifest
        self.name = f"{folder}/{node.fragment}"
        self.kind = manifest.value(node, RDF.type).fragment
        self.action = manifest.value(node, MF.action)
        self.result = manifest.value(node, MF.result)
        self.may_repeat = (node, MF.resultCardinality, MF.LaxCardinality) in manifest

    def listed(self, predicate):
        value = self.manifest.value(self.action, predicate)
        return set(self.manifest.items(value)) if isinstance(value, BNode) else {value}

    def fault(self, entailment="none"):
        """None if the case passes."""
        try:
            if "Syntax" in self.kind:
                self._check_syntax()
            elif self.kind == "UpdateEvaluationTest":
                self._check_update(entailment)
            else:
                self._check_query(entailment)
        except (Exception, pytest.fail.Exception) as error:
            return f"{type(error).__name__}: {error}"
        return None

    def _check_syntax(self):
        is_update = self.action.endswith(".ru")
        parse, write = (parse_update, write_update) if is_update else (parse_query, write_query)
        if "Negative" in self.kind:
            with pytest.raises(InputError):
                parse(text_of(self.action), base=str(self.action))
        else:
            tree = parse(text_of(self.action), base=str(self.action))
            assert parse(write(tree)) == tree

    def _sources(self, node, vocabulary):
        """The name of each graph, and its file."""
        yield from ((None, source) for source in self.manifest.objects(node, vocabulary.data))
        for source in self.manifest.objects(node, vocabulary.graphData):
            name = self.manifest.value(source, RDFS.label, default=source)
            yield URIRef(name), self.manifest.value(source, UT.graph, default=source)

    def _check_query(self, entailment):
        source = self.manifest.value(self.action, QT.query)
        text, sources = text_of(source), list(self._sources(self.action, QT))
        query = parse_query(text, base=str(source))
        if query.dataset:
            names = {URIRef(name.value) for name in query.dataset.default + query.dataset.named}
            sources = [(name, name) for name in names]
        ours = dataset_of(sources, entailment).query(text, base=source)
        expected = path_of(self.result)
        if ours.type in ("CONSTRUCT", "DESCRIBE"):
            assert canonical(map(as_quad, ours)) == canonical(read(self.result))
        elif expected.suffix == ".csv":
            lines = b"".join(result_chunks(ours, "csv")).decode().splitlines()
            wanted = expected.read_text("utf-8").splitlines()
            assert [x.split("_:")[0] for x in lines] == [x.split("_:")[0] for x in wanted]
        else:
            self._check_solutions(ours, expected, ordered=bool(query.body.order_by))

    def _check_solutions(self, ours, expected, ordered):
        form = {".srj": "json", ".tsv": "tsv"}.get(expected.suffix, "xml")
        written = b"".join(result_chunks(ours, form))
        mine = solutions(
            ox.parse_query_results(written, ox.QueryResultsFormat.from_extension(form))
        )
        if expected.suffix in (".ttl", ".rdf"):
            theirs = solutions_in(read(self.result))
        else:
            extension = ox.QueryResultsFormat.from_extension(expected.suffix[1:])
            theirs = solutions(ox.parse_query_results(expected.read_bytes(), extension))
        if ours.type == "ASK":
            assert mine == theirs
            return
        mine, theirs = (
            [frozenset((name, by_value(term)) for name, term in row) for row in rows]
            for rows in (mine, theirs)
        )
        if self.may_repeat:
            assert set(mine) == set(theirs) and not Counter(mine) - Counter(theirs)
        elif mine != theirs if ordered else Counter(mine) != Counter(theirs):
            # Only now, since older releases of pyoxigraph take hours over many equal rows.
            assert canonical(as_quads(mine, ordered)) == canonical(as_quads(theirs, ordered))

    def _check_update(self, entailment):
        dataset = dataset_of(self._sources(self.action, UT), entailment)
        request = self.manifest.value(self.action, UT.request)
        dataset.update(text_of(request), base=request, fetch=False)
        default = dataset.default_graph.identifier
        ours = [
            as_quad(triple, None if graph.identifier == default else graph.identifier)
            for graph in dataset.graphs()
            for triple in graph
        ]
        theirs = [
            ox.Quad(*quad.triple, name and ox.NamedNode(name))
            for name, source in self._sources(self.result, UT)
            for quad in read(source)
        ]
        assert canonical(ours) == canonical(theirs)


def dataset_of(sources, entailment):
    dataset = Dataset(sln_rdf.SLNStore(entailment=entailment))
    for name, source in sources:
        graph = dataset.graph(name) if name else dataset.default_graph
        sln_rdf.load(graph, path_of(source), exact=True)
    return dataset


def read(source):
    return list(ox.parse(path=path_of(source), base_iri=str(source), rename_blank_nodes=True))


def as_term(node):
    if isinstance(node, URIRef):
        return ox.NamedNode(node)
    if isinstance(node, BNode):
        return ox.BlankNode(node)
    datatype = node.datatype and ox.NamedNode(node.datatype)
    return ox.Literal(str(node), datatype=datatype, language=node.language)


def as_quad(triple, graph=None):
    return ox.Quad(*map(as_term, triple), graph and as_term(graph))


def canonical(quads):
    dataset = ox.Dataset(quads)
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return sorted(map(str, dataset))


def solutions(results):
    if isinstance(results, ox.QueryBoolean):
        return bool(results)
    names = results.variables
    return [[(v.value, row[v]) for v in names if row[v] is not None] for row in results]


def solutions_in(quads):
    """The first suite writes its results in RDF."""

    def values(subject, name):
        return [q.object for q in quads if q.subject == subject and q.predicate.value == RS + name]

    [whole] = [quad.subject for quad in quads if quad.object.value == RS + "ResultSet"]
    if answer := values(whole, "boolean"):
        return answer[0].value == "true"
    rows = sorted(
        values(whole, "solution"), key=lambda r: [int(i.value) for i in values(r, "index")]
    )
    return [
        [(values(b, "variable")[0].value, values(b, "value")[0]) for b in values(row, "binding")]
        for row in rows
    ]


def by_value(term):
    """The suite respells numbers in its results, also those that a query only passes on."""
    if isinstance(term, ox.Literal) and term.datatype.value in NUMBERS:
        with suppress(ValueError):
            return ox.Literal(repr(float(term.value)), datatype=term.datatype)
    return term


def as_quads(rows, ordered):
    for position, row in enumerate(rows):
        solution = ox.BlankNode()
        yield ox.Quad(solution, ox.NamedNode(RS + "index"), ox.Literal(position if ordered else 0))
        yield from (ox.Quad(solution, ox.NamedNode(RS + name + "/"), term) for name, term in row)
