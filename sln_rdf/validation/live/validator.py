"""`Validator`: a report that stays current, and a gate on commits."""

from typing import Any, Self

from rdflib import Graph

from sln_rdf.errors import SLNError
from sln_rdf.store import SLNStore
from sln_rdf.store.inside import contents_of, gates_of, require_graph, tidied
from sln_rdf.syntax.shacl import ShapesGraph
from sln_rdf.validation.evaluation import Evaluation
from sln_rdf.validation.inputs import Inputs, read_inputs
from sln_rdf.validation.judging import judge
from sln_rdf.validation.live.gate import CommitGate
from sln_rdf.validation.live.moments import GraphMoment
from sln_rdf.validation.live.upkeep import Upkeep, sources_of
from sln_rdf.validation.native import read_shapes
from sln_rdf.validation.notices import Notices
from sln_rdf.validation.options import Options
from sln_rdf.validation.preparing import prepared
from sln_rdf.validation.report import ValidationReport
from sln_rdf.validation.rules import apply_rules


class Validator:
    """Validates `graph` as it changes. The arguments mean what those of `validate` do.

    `shapes` may be `graph` itself. Shapes, an ontology or a background on the SLN store are
    followed as they change, and any others are read once. A `Dataset` is the union of its graphs.

    On the SLN store, a report costs what changed since the last one, and on another store the data
    is validated anew. A node is judged with all its values, so a link at a hub costs a pass over
    the hub's links of that predicate, if a path starts with them or they make it a target. These
    are run again whole:

    - a SPARQL constraint with a pattern that no shared variable ties to `$this`, when a triple of
      that pattern's predicate changes;
    - a SPARQL target, or a constraint with a SHACL function, GRAPH or FROM, when a predicate that
      it reads changes, and a query that calls NOW() at each report;
    - a recursive shape, when a change spreads more than 64 steps through it;
    - all SHACL rules, when a predicate changes that their targets read, or that the rules or
      conditions of a shape with focus nodes read or write. Only what they then add differently is
      validated;
    - all targets and rules, when a triple changes whose subject the background describes;
    - everything, when the shapes or the ontology change, or a prefix that a query may take from
      the data. Under `sh:entailment`, any change does that. The store's entailment does not.

    A Python function that a query calls is taken to depend on its arguments alone, or if it is
    registered as `raw`, on the whole graph.

    With `enforce`, a commit through any graph on the store that would add a violation or a
    contradiction raises `ValidationError` and stores nothing, until `close` is called.

    - A violation is new if there are more results with its shape, constraint, focus node, path and
      value than in the last commit. Contradictions are looked for in the whole store.
    - The first gate on a store in memory whose last commit is empty commits what the store holds,
      so that its faults are old ones. In any other store, what was pending is judged too.
    - Shapes on the same store are part of the commit. A change to shapes elsewhere makes old
      violations, and so does opening a file with another `entailment` or other `rules`.
    - Prefixes that are bound after the gate is made are part of the commit, since rules depend on
      them. A rollback keeps them, but takes back a second meaning that one was given.

    >>> from rdflib import RDF, URIRef
    >>> shapes = Graph().parse(data='''@prefix sh: <http://www.w3.org/ns/shacl#> .
    ...     <urn:S> sh:targetClass <urn:C> ; sh:path <urn:p> ; sh:minCount 1 .''')
    >>> graph = Graph(store="SLN").add((URIRef("urn:a"), RDF.type, URIRef("urn:C")))
    >>> validator = Validator(graph, shapes)
    >>> len(validator.report().results)
    1
    >>> _ = graph.add((URIRef("urn:a"), URIRef("urn:p"), URIRef("urn:b")))
    >>> validator.report().conforms
    True
    """

    def __init__(
        self,
        graph: Graph,
        shapes: Any,
        *,
        ont_graph: Any = None,
        background: Any = None,
        advanced: bool = False,
        iterate_rules: bool = False,
        allow_infos: bool = False,
        allow_warnings: bool = False,
        enforce: bool = False,
    ) -> None:
        require_graph(graph, "Validator")
        if shapes is None:
            raise SLNError("Validator needs shapes: give the graph itself if they are in it")
        is_ours = isinstance(graph.store, SLNStore)
        if enforce and not is_ours:
            raise SLNError('enforce=True needs a graph on the SLN store, Graph(store="SLN")')
        inputs = read_inputs(graph, shapes, ont_graph, background, {})
        options = Options(
            advanced=advanced,
            iterate_rules=iterate_rules,
            allow_infos=allow_infos,
            allow_warnings=allow_warnings,
        )
        self._graph, self._notices = graph, Notices()
        self._upkeep = Upkeep(inputs, options) if is_ours else _Anew(inputs, options)
        self._gate: CommitGate | None = None
        if enforce and isinstance(self._upkeep, Upkeep):
            with contents_of(graph).lock:
                self._gate = CommitGate(graph, self._upkeep, self._notices)
                gates_of(graph).append(self._gate)

    def report(self) -> ValidationReport:
        """That of the graph as it is now, pending changes included. Later ones do not show in it.

        Raises pySHACL's error for an ill-formed shape that the data reaches, and its
        `ValidationFailure` where SHACL has no answer. Each warning of what was not checked comes
        once. A result becomes an object only when it is read, and they are in no promised order.
        """
        if isinstance(self._upkeep, Upkeep):
            with tidied(self._graph):
                report = self._upkeep.standing(GraphMoment.of(self._graph)).report
        else:
            report = self._upkeep.report()
        self._notices.give(report)
        return report

    def close(self) -> None:
        """Stop enforcing. Reports can still be had."""
        if self._gate is not None:
            with contents_of(self._graph).lock:
                gates_of(self._graph).remove(self._gate)
                self._gate = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _Anew:
    """For a store that cannot say what changed."""

    def __init__(self, inputs: Inputs, options: Options) -> None:
        self._inputs, self._options = inputs, options
        self._shapes, self._mixed = sources_of(inputs)
        self._read: tuple[ShapesGraph, Options] | None = None
        self._evaluation: Evaluation | None = None

    def report(self) -> ValidationReport:
        graph = self._inputs.data
        if self._inputs.shapes is graph:  # they may have changed with it
            self._read = read_shapes(graph, self._options)
        elif self._shapes.catch_up(None) or self._read is None:
            self._read = read_shapes(self._shapes.graph, self._options)
        for source in filter(None, self._mixed):
            source.catch_up(None)
        shapes, options = self._read
        ontology, background = (source.graph if source else None for source in self._mixed)
        data, last = prepared(graph, ontology, background, options), self._evaluation
        if last is None or last.shapes is not shapes or last.data.namespaces != data.namespaces:
            last = Evaluation(shapes, data, options)
        self._evaluation = evaluation = last.on(data)  # with the queries that have been planned
        return judge(apply_rules(evaluation).evaluation)
