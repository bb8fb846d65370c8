"""The updates that close an endpoint's data under a schema's rules, in their order."""

from collections.abc import Iterator
from functools import partial

from rdflib import BNode, Graph, URIRef

from sln_rdf.engine.keys import each_pair
from sln_rdf.engine.program import RuleGroup, RulePlan
from sln_rdf.engine.relation import Facts
from sln_rdf.engine.rule import Atom, HornRule, is_auxiliary
from sln_rdf.engine.step import ANY, JoinStep
from sln_rdf.engine.transitive import generators
from sln_rdf.errors import SLNError
from sln_rdf.remote.client import Client
from sln_rdf.remote.escaping import sparql_term
from sln_rdf.remote.target import SCRATCH, TargetGraph
from sln_rdf.remote.updates import UpdateWriter, is_not_working, obstacle
from sln_rdf.rules.features import plain_rules
from sln_rdf.store.inside import snapshot_of, store_of
from sln_rdf.store.snapshot import Snapshot
from sln_rdf.terms import SLN
from sln_rdf.terms.text import IRI, is_blank

#: The schema's own triples go up in updates of this many.
_UPLOAD = 500


class UpdateSchedule:
    """The updates of one run. It sends none of them."""

    def __init__(
        self, snapshot: Snapshot, stated: Facts, sources: tuple[URIRef, ...], target: TargetGraph
    ) -> None:
        """`snapshot` has the rules. `stated` is the schema's triples, which are data too."""
        self.snapshot, self._stated = snapshot, stated
        self.program = RulePlan(_runnable(snapshot))
        self.writer = UpdateWriter(snapshot.terms, self.program, target.everything)
        self._sources, self._target = sources, target
        atoms = (atom for rule in self.program.steps for atom in (rule.head, *rule.body))
        self._concerned = {max(p, ANY) for _, p, _ in atoms if not is_auxiliary(p)}

    def copying(self) -> Iterator[str]:
        """Fill both working graphs with the asserted triples."""
        target, terms = self._target, self.snapshot.terms
        using = "".join(f"USING {sparql_term(graph)} " for graph in self._sources)
        predicates = [ANY] if ANY in self._concerned else sorted(self._concerned)
        for predicate in predicates:
            if predicate == ANY or terms.kind(predicate) == IRI:
                triple = self.writer.triples([Atom(-2, predicate, -3)])
                template = f"GRAPH {target.given} {{ {triple} }}"
                # A default graph that is a union shows our own scratch graphs too.
                if predicate == ANY and not using:
                    link, register = triple.split()[1], sparql_term(SLN.scratchGraph)
                    triple += f" FILTER({link} != {register} && {is_not_working(link)})"
                yield f"INSERT {{ {template} }}\n{using}WHERE {{ {triple} }}"
        yield from self._uploading()
        every = "?s ?p ?o"
        yield (
            f"INSERT {{ GRAPH {target.everything} {{ {every} }} }}\n"
            f"WHERE {{ GRAPH {target.given} {{ {every} }} }}"
        )
        for predicate in sorted(self.program.transitive):
            link, copy = (
                self.writer.triples([Atom(-1, p, -2)]) for p in (predicate, generators(predicate))
            )
            yield (
                f"INSERT {{ GRAPH {target.everything} {{ {copy} }} }}\n"
                f"WHERE {{ GRAPH {target.given} {{ {link} }} }}"
            )

    def _uploading(self) -> Iterator[str]:
        nodes, graph = self.snapshot.terms.nodes, self._target.given
        named: list[str] = []
        blank: list[str] = []
        for predicate, pairs in self._stated.items():
            if predicate in self._concerned or ANY in self._concerned:
                for subject, object_ in each_pair(pairs.keys()):
                    words = [
                        f"_:b{n}" if isinstance(nodes[n], BNode) else sparql_term(nodes[n])
                        for n in (subject, predicate, object_)
                    ]
                    has_blank = any(is_blank(word) for word in words)
                    (blank if has_blank else named).append(" ".join(words))
        batches = [named[n : n + _UPLOAD] for n in range(0, len(named), _UPLOAD)]
        for batch in filter(None, [*batches, blank]):  # blank nodes must share one request
            triples = " .\n  ".join(batch)
            yield f"INSERT {{ GRAPH {graph} {{\n  {triples}\n}} }}\nWHERE {{}}"

    def split(self, group: RuleGroup) -> tuple[list[JoinStep], dict[JoinStep, list[int]]]:
        """The steps that run once, and the others with the places of their recursive premises."""
        heads = {max(p, ANY) for step in group.steps for _, p, _ in self.writer.conclusions(step)}
        # What an absorbing step finds need not become a generator, so it should find it first.
        places = {
            step: [n for n, (_, p, _) in enumerate(step.body) if p < 0 or {p, ANY} & heads]
            for step in sorted(group.steps, key=lambda step: not step.absorbing)
        }
        once = [step for step, found in places.items() if not found]
        return once, {step: found for step, found in places.items() if found}

    def show(self, rule: HornRule) -> str:
        return self.snapshot.captioned.show_rule(self.snapshot.terms.nodes[rule.name])


def _runnable(snapshot: Snapshot) -> list[HornRule]:
    rules = snapshot.rule_set.rules if snapshot.rule_set else []
    terms = snapshot.terms
    return plain_rules(rules, partial(obstacle, terms), "at an endpoint", terms, snapshot.captioned)


def check_arguments(local: Graph, sources: tuple[URIRef, ...], into: URIRef) -> None:
    if (entailment := store_of(local).entailment) != "sln":
        raise SLNError(f'only the "sln" entailment can run at an endpoint, not "{entailment}"')
    if into in sources or into.startswith(SCRATCH):
        raise SLNError(f"{sparql_term(into)} cannot receive the closure: name a graph of its own")
    _runnable(snapshot_of(local))


def script(endpoint: Client, local: Graph, into: URIRef) -> str:
    """The updates of a run, as one SPARQL document in which comments mark the loops."""
    check_arguments(local, endpoint.graphs, into)
    target = TargetGraph(endpoint, into, "RUN")
    snapshot = snapshot_of(local)
    plan = UpdateSchedule(snapshot, snapshot.quads.union, endpoint.graphs, target)
    old, new = target.scratch("found"), target.scratch("next")
    parts = [
        "# A run puts a name of its own for RUN, and skips the updates that cannot match.\n"
        "# Copy the asserted triples that the rules concern.\n"
        + target.registering(target.given, target.everything, old, new),
        *plan.copying(),
    ]

    def insert(step: JoinStep, into: str | None = None, news: tuple[int, str] | None = None) -> str:
        return f"# {plan.show(step.rule)}\n{plan.writer.insert(step, into, news)}"

    for group in plan.program.groups:
        once, recursive = plan.split(group)
        parts += [*map(insert, once), *(insert(step, old) for step in recursive)]
        if loop := [insert(s, new, (n, old)) for s, places in recursive.items() for n in places]:
            loop[0] = f"# Repeat, until {old} is empty:\n{loop[0]}"
            parts += [*loop, f"# The last update of the repeat.\nMOVE SILENT {new} TO {old}"]
    parts += [
        f"# Bring the target up to date.\n{target.publishing()}",
        target.sealing("COUNT:CHECKSUM"),
        target.dropping(target.given, target.everything, old, new),
        target.closing(),
    ]
    return " ;\n\n".join(parts)
