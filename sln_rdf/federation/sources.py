"""What a plan needs of a source, and the sources that are graphs in this process."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import product

import numpy as np
from rdflib import RDF

from sln_rdf.engine.join import Table, join
from sln_rdf.engine.keys import Ints, distinct, second_of, unpack
from sln_rdf.engine.relation import EMPTY
from sln_rdf.engine.rule import UNBOUND, Atom
from sln_rdf.federation.atoms import ANY, CONCEPTUAL, TYPE, Topic, Triple, variables_of
from sln_rdf.federation.axioms import Alternative, Unfoldings, read_axioms
from sln_rdf.federation.choices import Choice
from sln_rdf.sparql.tables import fresh_variable
from sln_rdf.store.snapshot import Snapshot
from sln_rdf.terms import View
from sln_rdf.terms.text import is_literal, lexical_form
from sln_rdf.terms.twins import twin_text

Row = tuple[str, ...]

_UNWANTED = [fresh_variable() for _ in range(3)]


def spellings(text: str) -> tuple[str, ...] | None:
    """Every way in which a source may hold a term in its plainest form, if they can be listed."""
    if not is_literal(text):
        return (text,)
    return None if (twin := twin_text(text)) == text else (text, twin)


class DataSource:
    """`name` is the text of its IRI, and `label` how messages call it."""

    def __init__(self, name: str, label: str, schema: Snapshot) -> None:
        self.name, self.label, self.schema = name, label, schema

    @cached_property
    def axioms(self) -> Unfoldings:
        return read_axioms(self.schema)

    @cached_property
    def concepts(self) -> View:
        """Its class and property hierarchies, closed, and its domains and ranges."""
        terms, facts = self.schema.terms, self.schema.visible
        return View(terms, {n: facts[n] for n in terms.ids_of(CONCEPTUAL).tolist() if n in facts})

    def holding(self, topics: Collection[Topic]) -> set[Topic]:
        """Those of which it has a triple."""
        raise NotImplementedError

    def vocabulary(self) -> set[Topic]:
        """The predicates and classes that it uses."""
        raise NotImplementedError

    def mentioned(self, names: set[str]) -> set[str]:
        """Those that are the subject or object of a triple."""
        raise NotImplementedError

    def typed(self, names: set[str], classes: Collection[str]) -> set[Row]:
        """The pairs of one of `names` and one of `classes` that it has as a type."""
        raise NotImplementedError

    def values(self, names: set[str], namespaces: tuple[str, ...]) -> set[str]:
        """Those that are the object of a predicate from outside these namespaces."""
        raise NotImplementedError

    @property
    def whole(self) -> "DataSource":
        """Itself, or the source of which it is an extract."""
        return self


class GraphSource(DataSource):
    def __init__(self, name: str, label: str, schema: Snapshot, view: View | None = None) -> None:
        super().__init__(name, label, schema)
        self._view = View(schema.terms, schema.visible) if view is None else view

    def holding(self, topics: Collection[Topic]) -> set[Topic]:
        terms, facts = self._view.terms, self._view.facts
        return {
            (predicate, class_)
            for predicate, class_ in topics
            if len(pairs := facts.get(terms.id_of(predicate) or UNBOUND, EMPTY))
            and (class_ is None or pairs.count(terms.ids_of([class_]), True))
        }

    def vocabulary(self) -> set[Topic]:
        terms, stated = self._view.terms, self.schema.quads.union
        classes = distinct([second_of(stated.get(terms.intern(RDF.type), EMPTY).keys())]).tolist()
        predicates = [predicate for predicate, pairs in stated.items() if len(pairs)]
        return {
            *((terms.text(predicate), None) for predicate in predicates),
            *((TYPE, terms.text(class_)) for class_ in classes),
        }

    def mentioned(self, names: set[str]) -> set[str]:
        used = [ends for pairs in self._view.facts.values() for ends in unpack(pairs.keys())]
        return self._among(names, used)

    def typed(self, names: set[str], classes: Collection[str]) -> set[Row]:
        terms = self._view.terms
        keys = self._view.facts.get(terms.id_of(TYPE) or UNBOUND, EMPTY).keys()
        keys = keys[np.isin(second_of(keys), terms.ids_of(list(classes)))]
        pairs = zip(*map(terms.texts_of, unpack(keys)), strict=True)
        return {pair for pair in pairs if pair[0] in names}

    def values(self, names: set[str], namespaces: tuple[str, ...]) -> set[str]:
        terms = self._view.terms
        objects = [
            second_of(pairs.keys())
            for predicate, pairs in self._view.facts.items()
            if not lexical_form(terms.text(predicate)).startswith(namespaces)
        ]
        return self._among(names, objects)

    def _among(self, names: set[str], columns: list[Ints]) -> set[str]:
        terms = self._view.terms
        present = np.zeros(len(terms), np.bool_)
        for ids in columns:
            present[ids] = True
        ids = terms.ids_of(list(names))
        ids = ids[ids < len(present)]  # a graph that is read in place may have grown since
        return set(terms.texts_of(ids[present[ids]]))

    def match(self, choice: Choice, bound: Sequence[int], keys: Sequence[Row]) -> Iterator[Row]:
        """At least the matches in which `bound` is one of `keys`, by `choice`'s own variables."""
        terms, variables = self._view.terms, variables_of(choice.triple)
        starts: dict[tuple[int, ...], list[Table]] = {}
        # In a hierarchy, one triple is an alternative for each class above its own.
        matches: dict[tuple[Triple, tuple[int, ...]], list[Table]] = {}
        for alternative in choice.alternatives:
            fixed = dict(alternative.values)
            places = tuple(n for n, variable in enumerate(bound) if variable not in fixed)
            if places not in starts:
                narrowed = {tuple(key[n] for n in places) for key in keys}
                starts[places] = self._starts([bound[n] for n in places], narrowed)
            if (asked := (alternative.triple, places)) not in matches:
                matches[asked] = list(self._join(alternative, starts[places]))
            for table in matches[asked]:
                columns = [
                    [fixed[v]] * table.size if v in fixed else terms.texts_of(table.columns[v])
                    for v in variables
                ]
                yield from zip(*columns, strict=True) if columns else [()]

    def _join(self, alternative: Alternative, starts: list[Table]) -> Iterator[Table]:
        texts = [term for term in alternative.triple if isinstance(term, str)]
        ids = dict(zip(texts, self._view.terms.ids_of(texts).tolist(), strict=True))
        if UNBOUND not in ids.values():
            places = zip(alternative.triple, _UNWANTED, strict=True)
            atom = Atom(
                *(ids[t] if isinstance(t, str) else u if t == ANY else t for t, u in places)
            )
            for start in starts:
                yield from join([atom], self._view.facts, start)

    def _starts(self, bound: Sequence[int], keys: Iterable[Row]) -> list[Table]:
        """The keys as our ids. A value whose spellings cannot be listed is left open."""
        id_of = self._view.terms.id_of
        groups: dict[tuple[int, ...], set[tuple[int, ...]]] = {}
        for key in keys:
            known = {v: s for v, text in zip(bound, key, strict=True) if (s := spellings(text))}
            options = ([*filter(None, map(id_of, texts))] for texts in known.values())
            groups.setdefault(tuple(known), set()).update(product(*options))
        return [
            Table(len(rows), dict(zip(names, np.array(list(rows), np.int64).T, strict=True)))
            for names, rows in groups.items()
            if rows
        ]
