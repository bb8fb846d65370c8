"""One validation: prepare the data as pySHACL would, screen it, and let pySHACL judge the rest."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from pyshacl.constraints.sparql.sparql_based_constraint_components import (
    SPARQLConstraintComponentValidator,
)
from pyshacl.functions import apply_functions, gather_functions, unapply_functions
from pyshacl.graph_abstraction import DataGraph
from pyshacl.pytypes import SHACLExecutor
from pyshacl.rdfutil.inoculate import inoculate
from pyshacl.rdfutil.stringify import stringify_blank_node
from pyshacl.rules import gather_rules
from pyshacl.shape import Shape
from pyshacl.shapes_graph import ShapesGraph
from pyshacl.target import apply_target_types, gather_target_types
from pyshacl.validator import Validator
from rdflib import SH, BNode, Graph
from rdflib.plugins.stores.memory import SimpleMemory
from rdflib.term import Node

from sln_rdf.engine.keys import NO_KEYS, Ints, distinct
from sln_rdf.validation import inference
from sln_rdf.validation.layers import Data, Layer
from sln_rdf.validation.queries import UnsupportedError, select_this
from sln_rdf.validation.screening import PASS, Screen
from sln_rdf.validation.shacl_rules import RuleRunner
from sln_rdf.validation.targets import Targets, read_targets
from sln_rdf.validation.translation import Translator

Outcome = tuple[bool, Graph, str]

#: pySHACL checks one focus node in about the time that we take to number this many triples.
_TRIPLES_PER_NODE = 200
_FEW_NODES = 50


@dataclass(frozen=True)
class Options:
    advanced: bool = False
    inference: str | None = None
    iterate_rules: bool = False
    abort_on_first: bool = False
    allow_infos: bool = False
    allow_warnings: bool = False
    max_validation_depth: int = 15

    def __post_init__(self) -> None:
        if self.inference == "owl-rl":  # as `entailment` spells it
            object.__setattr__(self, "inference", "owlrl")

    @property
    def infers(self) -> bool:
        return bool(self.inference) and str(self.inference) != "none"


class Judge:
    """pySHACL, holding a shapes graph. It raises here what it raises on loading one."""

    def __init__(self, shapes: Graph, options: Options) -> None:
        self.executor = SHACLExecutor(
            advanced_mode=options.advanced,
            abort_on_first=options.abort_on_first,
            allow_infos=options.allow_infos,
            allow_warnings=options.allow_warnings,
            iterate_rules=options.iterate_rules,
            max_validation_depth=options.max_validation_depth,
        )
        self.graph = Layer.over(shapes)
        self.shapes: Any = ShapesGraph(self.graph, False, logging.getLogger("pyshacl-validate"))
        self.translator = Translator(self.executor)
        self.targets = read_targets(self.graph, advanced=options.advanced)
        #: The shapes that have targets, in the order in which pySHACL takes them.
        self.roots: list[Shape] = [s for s in self.shapes.shapes if s.node in self.targets]
        self.functions: list[Any] = []
        self.rules: dict[Shape, list[Any]] = {}
        if options.advanced:
            target_types = gather_target_types(self.shapes)
            self.functions = list(gather_functions(self.executor, self.shapes))
            self.rules = gather_rules(self.executor, self.shapes)
            for shape in self.shapes.shapes:
                shape.set_advanced(True)
            apply_target_types(target_types)

    @contextmanager
    def reading(self, graph: Graph) -> Iterator[Any]:
        """`graph` as pySHACL takes it, with the shapes' functions registered."""
        wrapped = DataGraph.from_rdflib(graph)
        apply_functions(self.executor, self.functions, wrapped)
        try:
            yield wrapped
        finally:
            unapply_functions(self.functions, wrapped)
            _forget({id(graph), id(self.graph)})

    def report(self, graph: Any, suspects: Iterable[tuple[Shape, list[Node]]]) -> Outcome:
        conforms, results = True, []
        for shape, nodes in suspects:
            passed, found = shape.validate(self.executor, graph, focus=nodes)  # type: ignore[arg-type]
            conforms &= passed
            results += found
            if self.executor.abort_on_first and not conforms:
                break
        report, text = Validator.create_validation_report(self.shapes, conforms, results)
        return conforms, report, text


def targeted_by(shape: Any, graph: Any) -> set[Node]:
    """The focus nodes as pySHACL itself finds them."""
    return set(shape.focus_nodes(graph))


def _forget(graphs: set[int]) -> None:
    """pySHACL caches by `id(graph)` for ever, and a later graph may have the same id."""
    blank_nodes = stringify_blank_node.dict_cache
    for cache in (blank_nodes, SPARQLConstraintComponentValidator.validator_cache):
        for key in [key for key in list(cache) if key[0] in graphs]:
            cache.pop(key, None)


def mixed_part(ontology: Graph, data: Graph) -> Graph:
    """What pySHACL adds to the data: the RDFS and OWL statements. `data` gains the prefixes."""
    part = Graph(SimpleMemory(), namespace_manager=data.namespace_manager)
    inoculate(part, Layer.over(ontology))  # type: ignore[arg-type]
    return part


class Run:
    def __init__(
        self,
        graph: Graph,
        shapes: Graph,
        ontology: Graph | None,
        options: Options,
        *,
        exact_closure: bool = False,
    ) -> None:
        """With `exact_closure`, inference adds all that owlrl would, not just what is read."""
        self._inputs = graph, shapes, ontology, options
        grows = ontology is not None or options.infers or options.advanced
        self.data = data = Data(graph, will_grow=grows)
        if ontology is not None:
            for triple in mixed_part(ontology, data.graph):
                data.add(triple, data.graph)
        self._lacks_filler = False
        if options.inference == "owlrl" and not (exact_closure or options.advanced):
            self._lacks_filler = inference.infer_owl_rl(data, Layer.over(shapes))
        done = self._lacks_filler or (options.inference == "rdfs" and inference.infer_rdfs(data))
        if options.infers and not done:
            inference.infer_with_owlrl(data, str(options.inference))
        self.judge = Judge(shapes, options)
        self.screen = Screen(data)
        #: The shapes that had a focus node, and the (shape, rule) pairs that added a triple.
        self.reached: list[Node] = []
        self.fired: list[tuple[Node, Node]] = []
        #: The nodes that the screen could not clear.
        self.judged: set[Node] = set()

    def outcome(self) -> Outcome:
        with self.prepared() as graph:
            outcome = self.judge.report(graph, self.suspects(graph))
        named = (node for p in (SH.focusNode, SH.value) for node in outcome[1].objects(None, p))
        if self._lacks_filler and any(isinstance(node, BNode) for node in named):
            # A report spells out a blank node's triples, owlrl's filler among them.
            return Run(*self._inputs, exact_closure=True).outcome()
        return outcome

    def find_targets(self) -> list[Node]:
        """Apply the rules and fill in `reached`, judging nothing."""
        with self.prepared() as graph:
            self.reached = [s.node for s in self.judge.roots if len(self.focus(s, graph))]
        return self.reached

    @contextmanager
    def prepared(self) -> Iterator[Any]:
        """The data as pySHACL takes it, after the SHACL rules."""
        judge = self.judge
        with judge.reading(self.data.graph) as graph:
            runner = RuleRunner(
                self.screen, judge.translator, lambda shape: self.focus(shape, graph), graph
            )
            runner.run(judge.rules, iterate=judge.executor.iterate_rules)
            self.fired = list(runner.fired)
            yield graph

    def focus(self, shape: Shape, graph: Any) -> Ints:
        targets: Targets | None = self.judge.targets.get(shape.node)
        if targets is None:
            return NO_KEYS
        core = self.screen.classes.focus_nodes(targets)
        if not targets.custom:
            return core
        helpers = [target.get("qh") for target in shape.advanced_target().values()]  # type: ignore[no-untyped-call]
        if all(helpers):
            with suppress(UnsupportedError):
                texts = (helper.apply_prefixes(helper.select_text) for helper in helpers)
                return distinct([core, *(select_this(self.data, text) for text in texts)])
        return distinct([self.data.numbers(targeted_by(shape, graph))])

    def suspects(self, graph: Any) -> Iterator[tuple[Shape, list[Node]]]:
        """For each shape, at least the focus nodes that give a result or an error."""
        data, unindexed = self.data, self.data.unindexed_size
        for shape in self.judge.roots:
            if shape.deactivated or not len(nodes := self.focus(shape, graph)):
                continue
            self.reached.append(shape.node)
            if max(len(nodes), _FEW_NODES) * _TRIPLES_PER_NODE * len(self.judge.roots) > unindexed:
                nodes = nodes[
                    self.screen.run(self.judge.translator.translate(shape), nodes) != PASS
                ]
            if not data.ambiguous.isdisjoint(nodes.tolist()):
                # Which of two equal literals is the focus node is pySHACL's to say.
                yield shape, list(targeted_by(shape, graph))
            elif len(nodes):
                self.judged.update(suspects := data.terms.decode(nodes))
                yield shape, suspects
