"""From a DataFrame of triples to its closure."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from pyspark.sql import DataFrame
from rdflib import URIRef
from rdflib.term import Node

from sln_rdf.engine.rule import HornRule
from sln_rdf.errors import InputError, LimitError, SLNError
from sln_rdf.rules import Entailment, RuleReader, RuleSet
from sln_rdf.rules.languages import language_names, require_entailment
from sln_rdf.rules.reading import warn_of_skipped_rules, warn_of_unused_axioms
from sln_rdf.schema.relevance import SelectiveReader
from sln_rdf.spark.axioms import DriverSchema, runnable
from sln_rdf.spark.dictionary import BUILT_IN, KIND, LITERAL, Dictionary
from sln_rdf.spark.facts import ClusterFacts
from sln_rdf.spark.fixpoint import ClusterFixpoint
from sln_rdf.spark.reading import PREFIXES, require_columns
from sln_rdf.spark.session import Tuning, reporting
from sln_rdf.spark.spelling import COLUMNS
from sln_rdf.spark.storage import Checkpoints
from sln_rdf.store.files import Source
from sln_rdf.terms import Prefixes, Terms
from sln_rdf.terms.prefixes import STANDARD


class MalformedRulesError(SLNError):
    """Its arguments are a `Problem` for each rule."""

    def __str__(self) -> str:
        return "\n".join(problem.message for problem in self.args)


def closure(
    triples: DataFrame,
    *,
    entailment: Entailment = "sln",
    rules: Iterable[str] = (),
    only: Iterable[str] | None = None,
    only_inferred: bool = False,
    prefixes: Mapping[str, str] | None = None,
    max_triples: int | None = None,
    checkpoints: Source | None = None,
) -> DataFrame:
    """The triples and all that their rules derive, each once, as the local engine shows them.

    The rules run at once. With `only`, just those run that feed these link types, given as
    `URIRef`s, `<IRI>`s or `prefix:name`s. `prefixes` serve for those names and for `sln:construct`
    queries, beside any that `read_triples` found. `rules` names further languages of rules to run:
    "swrl", "shacl".

    `checkpoints` is a directory that all executors can reach: by default Spark's checkpoint
    directory, or on a local master the temporary one. The result is read from files there, which
    are removed when the driver exits. `max_triples` is checked after each round.

    While it runs, it changes a few `spark.sql` settings of the session, but none that you have set.
    """
    require_columns(triples, "the DataFrame")
    spark = triples.sparkSession
    with reporting(), Tuning(spark) as tuning, Checkpoints(spark, checkpoints) as kept:
        names = declared_prefixes(triples, prefixes)
        closed = close(triples, Task(entailment, names, only, max_triples, rules), kept, tuning)
        return closed.triples(only_inferred)


def declared_prefixes(triples: DataFrame, more: Mapping[str, str] | None = None) -> Prefixes:
    declared = triples.schema["subject"].metadata.get(PREFIXES, {})
    return Prefixes({**declared, **(more or {})}.items())


class Task:
    """Which rules to run, and how far."""

    def __init__(
        self,
        entailment: str,
        prefixes: Prefixes,
        only: Iterable[str] | None = None,
        max_triples: int | None = None,
        rules: Iterable[str] = (),
    ) -> None:
        languages = language_names(rules)
        require_entailment(entailment, languages)
        self.prefixes = prefixes
        self.max_triples = max_triples
        terms = Terms()
        names = [only] if isinstance(only, str) else only or ()
        self.wanted = [terms.intern(n if isinstance(n, URIRef) else prefixes.iri(n)) for n in names]
        self.reader = (
            RuleReader(terms, entailment, languages)
            if only is None
            else SelectiveReader(terms, entailment, self.wanted, languages)
        )


@dataclass(frozen=True)
class ClosedFacts:
    facts: ClusterFacts
    dictionary: Dictionary
    #: The facts that a read shows.
    visible: DataFrame

    def triples(self, only_inferred: bool) -> DataFrame:
        shown = self.visible.where("born > 0") if only_inferred else self.visible
        return self.dictionary.decode(shown, self.facts.latest)

    def counts(self) -> dict[Node, tuple[int, int]]:
        """For each predicate, how many triples are asserted and how many inferred."""
        rows = self.visible.selectExpr("p", "int(born = 0) AS given", "int(born > 0) AS new")
        totals = rows.groupBy("p").sum("given", "new").collect()
        self.dictionary.fetch(p for p, _, _ in totals)
        nodes, local = self.dictionary.terms.nodes, self.dictionary.local
        return {nodes[local[p]]: (given, new) for p, given, new in totals}


def close(triples: DataFrame, task: Task, checkpoints: Checkpoints, tuning: Tuning) -> ClosedFacts:
    reader, facts = task.reader, ClusterFacts(checkpoints)
    triples = triples.select(*COLUMNS)
    dictionary = Dictionary(triples, reader.terms, checkpoints)
    tuning.expect(dictionary.size)
    _assert(dictionary.encode(triples), facts, dictionary)

    def after_round() -> None:
        if task.max_triples is not None and facts.size > task.max_triples:
            raise LimitError(f"the closure has grown past max_triples ({task.max_triples:,})")
        tuning.expect(facts.size)

    axioms = DriverSchema(reader, facts, dictionary, task.prefixes)
    fixpoint = ClusterFixpoint(facts, dictionary, after_round)
    rule_set = axioms.read() if reader.entailment != "none" else None
    _refuse_unknown(task, dictionary, rule_set.stated if rule_set else [])
    # Rules can be derived, so ask for them again until they stand still.
    last = RuleSet()
    while rule_set is not None:
        last = rule_set
        if rule_set.problems:
            raise MalformedRulesError(*rule_set.problems)
        rules = runnable(rule_set, reader.terms, task.prefixes)
        rule_set = axioms.read() if fixpoint.saturate(rules) else None
    warn_of_unused_axioms(last.ignored)
    warn_of_skipped_rules(last.skipped)
    return ClosedFacts(facts, dictionary, facts.read().where(_is_shown(reader, dictionary)))


def _assert(encoded: DataFrame, facts: ClusterFacts, dictionary: Dictionary) -> None:
    seen = facts.add(
        encoded.distinct().selectExpr("*", "true AS generator"),
        lost="any(s IS NULL OR p IS NULL OR o IS NULL)",
        subject=f"max(if(s & {KIND} = {LITERAL}, s, NULL))",
        predicate=f"max(if(p & {KIND} > {BUILT_IN}, p, NULL))",
    )
    if seen["lost"]:
        raise InputError("the triples", "they changed while they were being read")
    for place in ("subject", "predicate"):
        if seen[place] is not None:
            dictionary.fetch([seen[place]])
            term = Prefixes().show(dictionary.terms.nodes[dictionary.local[seen[place]]])
            raise InputError("the triples", f"{term} cannot be a {place}")


def _refuse_unknown(task: Task, dictionary: Dictionary, rules: Iterable[HornRule]) -> None:
    """A slip in the name of a link type must not pass for one that has no links."""
    named = {term for rule in rules for atom in (rule.head, *rule.body) for term in atom}
    for number in dictionary.absent(set(task.wanted) - named):
        node = dictionary.terms.nodes[number]
        if not str(node).startswith(tuple(STANDARD.values())):
            raise SLNError(f"{task.prefixes.show(node)} does not occur in the triples")


def _is_shown(reader: RuleReader, dictionary: Dictionary) -> str:
    """`rules.noise.Noise` in SQL."""
    ids, noise = dictionary.remote, reader.noise
    hidden = [f"p & {KIND} > {BUILT_IN}", f"s & {KIND} = {LITERAL}"]
    if noise.same_as in ids:
        hidden.append(f"p = {ids[noise.same_as]}L AND s = o")
    for predicate, pairs in noise.filler.items():
        for subject, object_ in pairs:
            terms = {"s": subject, "p": predicate, "o": object_}
            fixed = {column: term for column, term in terms.items() if term is not None}
            if all(term in ids for term in fixed.values()):
                hidden.append(" AND ".join(f"{c} = {ids[term]}L" for c, term in fixed.items()))
    return f"born = 0 OR NOT ({' OR '.join(hidden)})"
