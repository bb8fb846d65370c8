"""Read the manifests of the W3C SPARQL 1.1 test suite, and run one case on a given store."""

import tarfile
from collections import Counter
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from rdflib import RDF, RDFS, BNode, Dataset, Graph, Literal, Namespace, URIRef
from rdflib.compare import isomorphic
from rdflib.query import Result

from tests.support import shared

MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
QT = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-query#")
UT = Namespace("http://www.w3.org/2009/sparql/tests/test-update#")
RS = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/result-set#")
SD = Namespace("http://www.w3.org/ns/sparql-service-description#")

RESULT_FORMATS = {".srx": "xml", ".srj": "json", ".tsv": "tsv"}


def unpack(directory):
    with tarfile.open(shared("w3c/sparql11.tar.gz")) as archive:
        archive.extractall(directory, filter="data")
    return directory / "sparql11"


def path_of(iri):
    return Path(url2pathname(urlparse(iri).path))


def cases(folder):
    manifest = Graph().parse(folder / "manifest.ttl")
    for entries in manifest.objects(None, MF.entries):
        for node in manifest.items(entries):
            yield Case(manifest, node)


class Case:
    def __init__(self, manifest, node):
        self.manifest = manifest
        self.name = node.fragment
        self.kind = manifest.value(node, RDF.type).fragment
        self.action = manifest.value(node, MF.action)
        self.result = manifest.value(node, MF.result)

    def listed(self, predicate):
        value = self.manifest.value(self.action, predicate)
        return set(self.manifest.items(value)) if isinstance(value, BNode) else {value}

    def passes(self, make_store):
        try:
            if "Syntax" in self.kind:
                return self._syntax_passes(make_store)
            if self.kind == "UpdateEvaluationTest":
                return self._update_passes(make_store)
            return self._query_passes(make_store)
        except Exception as error:
            self.error = error
            return False

    def _dataset(self, node, vocabulary, store):
        dataset = Dataset(store)
        for source in self.manifest.objects(node, vocabulary.data):
            dataset.default_graph.parse(source)
        for source in self.manifest.objects(node, vocabulary.graphData):
            name = self.manifest.value(source, RDFS.label, default=source)
            dataset.graph(URIRef(name)).parse(self.manifest.value(source, UT.graph, default=source))
        return dataset

    def _query_passes(self, make_store):
        source = self.manifest.value(self.action, QT.query)
        text = path_of(source).read_text("utf-8")
        ours = self._dataset(self.action, QT, make_store()).query(text, base=source)
        expected = path_of(self.result)
        if ours.type in ("CONSTRUCT", "DESCRIBE"):
            return isomorphic(ours.graph, Graph().parse(self.result))
        if expected.suffix == ".csv":
            from sln_rdf.sparql import result_chunks

            lines = b"".join(result_chunks(ours, "csv")).decode().splitlines()
            wanted = expected.read_text("utf-8").splitlines()
            return [x.split("_:")[0] for x in lines] == [x.split("_:")[0] for x in wanted]
        if expected.suffix not in RESULT_FORMATS:
            return same_solutions(ours.bindings, _solutions_in(Graph().parse(self.result)))
        with expected.open("rb") as stream:
            theirs = Result.parse(stream, format=RESULT_FORMATS[expected.suffix])
        if ours.type == "ASK":
            return ours.askAnswer == theirs.askAnswer
        return same_solutions(ours.bindings, theirs.bindings, ordered=_is_ordered(text))

    def _update_passes(self, make_store):
        dataset = self._dataset(self.action, UT, make_store())
        text = path_of(self.manifest.value(self.action, UT.request)).read_text("utf-8")
        dataset.update(text, **({} if make_store() == "Memory" else {"fetch": False}))
        ours, theirs = _graphs(dataset), _graphs(self._dataset(self.result, UT, "Memory"))
        return ours.keys() == theirs.keys() and all(isomorphic(ours[n], theirs[n]) for n in ours)

    def _syntax_passes(self, make_store):
        """Only parsed, since some of these name hosts."""
        from rdflib.plugins.sparql import prepareQuery, prepareUpdate

        from sln_rdf.sparql import query, update

        source = path_of(self.action)
        is_update = source.suffix == ".ru"
        try:
            if make_store() == "Memory":
                (prepareUpdate if is_update else prepareQuery)(source.read_text("utf-8"))
            else:
                (update if is_update else query).plans.get(source.read_text("utf-8"), None, None)
        except Exception as error:
            self.error = error
            return "Negative" in self.kind
        return "Positive" in self.kind


def _is_ordered(text):
    return "ORDER BY" in text.upper().rpartition("}")[2]


def _graphs(dataset):
    return {graph.identifier: graph for graph in dataset.graphs() if len(graph)}


def _solutions_in(graph):
    return [
        {
            graph.value(b, RS.variable): graph.value(b, RS.value)
            for b in graph.objects(s, RS.binding)
        }
        for s in graph.objects(None, RS.solution)
    ]


def _canonical(node):
    """Numbers by datatype and value: the suite spells them in several ways."""
    if isinstance(node, Literal) and node.datatype and node.datatype.fragment == "string":
        return Literal(str(node))
    if isinstance(node, Literal) and node.datatype and node.datatype.fragment == "decimal":
        return Literal(repr(float(node)), datatype=node.datatype)
    return node


def same_solutions(ours, theirs, ordered=False):
    one, other = (
        [
            frozenset((str(v), _canonical(n)) for v, n in row.items() if n is not None)
            for row in rows
        ]
        for rows in (ours, theirs)
    )
    if any(isinstance(node, BNode) for row in one for _, node in row):
        return isomorphic(_as_graph(one), _as_graph(other))
    return one == other if ordered else Counter(one) == Counter(other)


def _as_graph(rows):
    graph = Graph()
    for row in rows:
        solution = BNode()
        graph.add((solution, RDF.type, RS.Solution))
        graph += ((solution, RS[name], node) for name, node in row)
    return graph
