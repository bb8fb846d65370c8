"""One SWRL rule as CONSTRUCT queries. The order of its atoms does not matter."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rdflib import OWL, BNode, URIRef

from sln_rdf.rules.conflicts import CONFLICT
from sln_rdf.rules.reading import MalformedRuleError
from sln_rdf.rules.swrl.builtins import BUILTINS, as_test, call, equations
from sln_rdf.rules.swrl.concluding import Conclusion, conclusions, unless
from sln_rdf.rules.swrl.matching import Argument, AtomMatcher, argument_of, link, same
from sln_rdf.rules.swrl.ranges import in_range
from sln_rdf.syntax.owl import tree as owl
from sln_rdf.syntax.owl.manchester import arguments_of, variable_names
from sln_rdf.syntax.sparql import tree
from sln_rdf.syntax.sparql.walking import join_of
from sln_rdf.syntax.terms import Var, iri
from sln_rdf.wording import counted

#: In a body. Each built-in that binds a variable makes the tree deeper.
MAX_ATOMS = 100
#: Where Protégé and the OWL API put the names of variables.
_VARIABLE_IRIS = "urn:swrl#", "urn:swrl:var#"


class Translation:
    def __init__(self, rule: owl.SwrlRule, matcher: AtomMatcher) -> None:
        self._rule, self._matcher = rule, matcher
        self._show = matcher.around.reader.show
        self._variables = {variable: Var(name) for variable, name in variable_names(rule).items()}
        self._bound: set[Var] = set()
        self._tests: list[tree.Expr] = []

    def queries(self) -> list[tree.Query]:
        """One for the plain conclusions, and one for each that has further conditions."""
        body = self._body()
        found = [conclusion for atom in self._rule.head for conclusion in self._conclusions(atom)]
        templates = defaultdict(list)
        for triple, patterns, tests in found if self._rule.head else [Conclusion(CONFLICT)]:
            templates[patterns, (*self._tests, *tests)].append(triple)
        queries = []
        for (patterns, tests), triples in templates.items():
            pattern = join_of([body, *patterns])
            select = tree.Select(tree.Filter(pattern, tests) if tests else pattern)
            if CONFLICT in triples:  # one conflict, in however many ways its atoms hold
                # A projection cannot be empty, but may name a variable that nothing binds.
                own = tuple(self._variables.values()) or (self._matcher.fresh(),)
                select = replace(select, projection=own, duplicates="DISTINCT")
            queries.append(tree.Query("CONSTRUCT", select, tuple(dict.fromkeys(triples))))
        return queries

    def _arguments(self, atom: owl.SwrlAtom) -> list[Argument]:
        found: list[Argument] = []
        for argument in arguments_of(atom):
            if isinstance(argument, owl.SwrlVariable):
                found.append(self._variables[argument])
            elif isinstance(argument, URIRef) and str(argument).startswith(_VARIABLE_IRIS):
                raise MalformedRuleError(f"{self._show(argument)} is not declared a swrl:Variable")
            elif isinstance(argument, BNode) and _is_computed(atom):
                raise MalformedRuleError("a built-in or a data range in it is given a blank node")
            else:
                found.append(argument_of(argument))
        return found

    def _unbound(self, atom: owl.SwrlAtom) -> list[Var]:
        return [a for a in self._arguments(atom) if isinstance(a, Var) and a not in self._bound]

    def _body(self) -> tree.GraphPattern:
        if len(self._rule.body) > MAX_ATOMS:
            raise MalformedRuleError(f"its body has more than {MAX_ATOMS} atoms")
        parts = []
        # These two hold of every individual, so they bind only what nothing else does.
        for atom in sorted(self._rule.body, key=lambda a: (_is_thing(a), _is_same(a))):
            if not _is_computed(atom):
                parts += self._patterns(atom)
                self._bound.update(self._unbound(atom))
        return self._computed(join_of(parts), list(filter(_is_computed, self._rule.body)))

    def _patterns(self, atom: owl.SwrlAtom) -> list[tree.GraphPattern]:
        matcher, arguments, unbound = self._matcher, self._arguments(atom), self._unbound(atom)
        match atom:
            case owl.ClassAtom(class_):
                return (
                    [] if _is_thing(atom) and not unbound else [matcher.members(class_, *arguments)]
                )
            case owl.PropertyAtom(property_):
                return [matcher.linked(property_, *arguments)]
            case owl.SameIndividualAtom():
                start = [matcher.individuals(unbound[0])] if len(unbound) == 2 else []
                return [*start, same(*arguments)]
        return [matcher.different(*arguments)]

    def _computed(
        self, pattern: tree.GraphPattern, atoms: Sequence[owl.SwrlAtom]
    ) -> tree.GraphPattern:
        """Each built-in runs once enough of its arguments are known."""
        for atom in atoms:
            self._check(atom)
        waiting = list(atoms)
        while waiting:
            atom = next(filter(self._is_ready, waiting), None) or self._refuse_stuck(waiting)
            waiting.remove(atom)
            if not self._unbound(atom):
                self._tests.append(self._test(atom))
                continue
            for argument, value in self._equations(atom):
                if isinstance(argument, Var) and argument not in self._bound:
                    pattern = tree.Extend(pattern, argument, value)
                    self._bound.add(argument)
                    self._tests.append(call("BOUND", argument))
                else:
                    self._tests.append(call("=", argument, value))
        return pattern

    def _refuse_stuck(self, atoms: Sequence[owl.SwrlAtom]) -> owl.SwrlAtom:
        results = {a for atom in atoms if _has_result(atom) for a in self._arguments(atom)[:1]}
        missing = [(variable, atom) for atom in atoms for variable in self._unbound(atom)]
        variable, atom = min(missing, key=lambda pair: pair[0] in results)
        user = self._show(atom.builtin) if isinstance(atom, owl.BuiltinAtom) else "a data range"
        raise MalformedRuleError(f"{user} needs a value for {variable}, which no other atom gives")

    def _is_ready(self, atom: owl.SwrlAtom) -> bool:
        return not self._unbound(atom) or bool(self._equations(atom))

    def _equations(self, atom: owl.SwrlAtom) -> list[tuple[tree.Expr, tree.Expr]]:
        if not isinstance(atom, owl.BuiltinAtom):
            return []
        return equations(atom.builtin, self._arguments(atom), self._bound)

    def _check(self, atom: owl.SwrlAtom) -> None:
        if isinstance(atom, owl.BuiltinAtom):
            name, number = self._show(atom.builtin), len(atom.arguments)
            if atom.builtin not in BUILTINS:
                raise MalformedRuleError(f"the built-in {name} is not supported")
            if number not in BUILTINS[atom.builtin].counts:
                raise MalformedRuleError(f"{name} cannot take {counted(number, 'argument')}")

    def _test(self, atom: owl.SwrlAtom) -> tree.Expr:
        if isinstance(atom, owl.BuiltinAtom):
            return as_test(atom.builtin, self._arguments(atom))
        assert isinstance(atom, owl.ClassAtom)
        return in_range(atom.predicate, self._arguments(atom)[0], self._show)

    def _conclusions(self, atom: owl.SwrlAtom) -> Iterator[Conclusion]:
        self._check(atom)
        if unbound := self._unbound(atom):
            raise MalformedRuleError(f"{unbound[0]} is in its head, but not in its body")
        arguments = self._arguments(atom)
        match atom:
            case owl.ClassAtom(class_):
                yield from conclusions(self._matcher, class_, *arguments)
            case owl.PropertyAtom(property_):
                yield Conclusion(link(property_, *arguments))
            case owl.BuiltinAtom():
                yield unless(self._test(atom))
            case _:
                name = OWL.sameAs if _is_same(atom) else OWL.differentFrom
                yield Conclusion((arguments[0], iri(name), arguments[1]))


def _is_thing(atom: owl.SwrlAtom) -> bool:
    return isinstance(atom, owl.ClassAtom) and atom.predicate == OWL.Thing


def _is_same(atom: owl.SwrlAtom) -> bool:
    return isinstance(atom, owl.SameIndividualAtom)


def _is_computed(atom: owl.SwrlAtom) -> bool:
    is_range = isinstance(atom, owl.ClassAtom) and owl.is_data_range(atom.predicate)
    return is_range or isinstance(atom, owl.BuiltinAtom)


def _has_result(atom: owl.SwrlAtom) -> bool:
    return isinstance(atom, owl.BuiltinAtom) and not BUILTINS[atom.builtin].is_test
