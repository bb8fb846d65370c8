"""SERVICE: https://www.w3.org/TR/sparql11-federated-query/"""

from collections.abc import Iterator, Mapping
from functools import partial
from math import inf

import numpy as np

from sln_rdf.budget import Budget
from sln_rdf.client.credentials import find_credentials, parse_url
from sln_rdf.client.failures import EndpointError
from sln_rdf.client.outline import outline
from sln_rdf.client.paging import Habits, Pager
from sln_rdf.client.results import Page, read_page
from sln_rdf.client.transport import Operation, Transport
from sln_rdf.engine.join import UNIT, Table
from sln_rdf.engine.keys import Ints, group_by
from sln_rdf.errors import LimitError, SLNError, UndecidedError
from sln_rdf.sparql.context import Context, Pattern, Term, Variables, variables_in
from sln_rdf.sparql.tables import (
    by_boundness,
    collect,
    cut,
    distinct_rows,
    join_by,
    only,
)
from sln_rdf.sparql.values import Values
from sln_rdf.syntax.sparql import tree
from sln_rdf.syntax.sparql.walking import certainly_bound
from sln_rdf.syntax.sparql.writing import spell_in_full, write_query
from sln_rdf.syntax.terms import Iri, Var
from sln_rdf.terms.dictionary import IRI, LITERAL
from sln_rdf.terms.text import is_iri, lexical_form
from sln_rdf.terms.xsd import rdflib_text

#: How many rows of known values go with one request, and the seconds that it may take.
ROWS_AT_ONCE, TIMEOUT = 200, 300
_RETRIES = 1


class ServiceCall(Pattern):
    """`shown` has the number of each variable that the endpoint's solutions may bind.

    The IRIs that are known so far go with the pattern as VALUES. Literals do not, since a server
    may send one back in another spelling, and the answer is joined here in any case.
    """

    def __init__(
        self, name: Term, pattern: tree.GraphPattern, shown: Mapping[Var, int], *, silent: bool
    ) -> None:
        self.name, self.pattern, self.shown, self.silent = name, pattern, shown, silent
        self.possible = frozenset(shown.values())
        self.mentioned = self.possible | variables_in([name])
        self._narrowable = {shown[variable]: variable for variable in certainly_bound(pattern)}

    def fan_out(self, context: Context, bound: Variables) -> float:
        return inf  # last, when the most is known

    def extend(self, context: Context, seed: Table) -> Iterator[Table]:
        name, respell = context.resolve(self.name), partial(_as_in_rdflib, context.values)
        for part in by_boundness(seed, self.mentioned):
            if not part.knows(name):
                raise SLNError("a SERVICE is named by a variable that has no value")
            for endpoint, rows in group_by(part.column(name)):
                asked = part.take(rows)
                answer = self._answer(context, context.values.text(endpoint), asked)
                yield from context.budget.watching(join_by(respell, asked, answer))

    def _answer(self, context: Context, endpoint: str, seed: Table) -> Table:
        kinds = context.values.kinds
        sent = [
            n for n in self._narrowable if seed.knows(n) and (kinds(seed.columns[n]) == IRI).all()
        ]
        known, _ = distinct_rows(only(seed, sent))
        batches = range(0, known.size, ROWS_AT_ONCE)
        try:
            parts = (self._ask(context, endpoint, cut(known, n, n + ROWS_AT_ONCE)) for n in batches)
            return collect(parts, context.budget)
        except SLNError as error:
            if self.silent and not isinstance(error, LimitError):
                return UNIT
            if isinstance(error, EndpointError):
                raise UndecidedError(f"a SERVICE gave no answer: {error}") from error
            raise

    def _ask(self, context: Context, endpoint: str, known: Table) -> Table:
        context.budget.check()
        pattern, values = self.pattern, context.values
        if known.columns:
            columns = (map(Iri, values.texts(ids)) for ids in known.columns.values())
            names = tuple(self._narrowable[number] for number in known.columns)
            pattern = tree.Join(
                (tree.InlineData(names, tuple(zip(*columns, strict=True))), pattern)
            )
        text = write_query(tree.Query("SELECT", tree.Select(pattern)), spell_in_full)
        url = parse_url(lexical_form(endpoint) if is_iri(endpoint) else endpoint)
        # The login in the environment is for the user's own endpoint, not for any in a query.
        login = find_credentials(url, None, None, None, auth="basic", environment=False)
        transport = Transport(url, login, TIMEOUT, _RETRIES, lambda _: None)

        def fetch(query: str, budget: Budget) -> Page:
            return transport.send(Operation(query, "SELECT"), partial(read_page, budget=budget))

        pager, parts = Pager(transport.url, fetch, context.budget, Habits()), outline(text)
        page = fetch(text, context.budget)
        # Not every service can count its rows, so only one that gives cause is asked to.
        if page.capped or page.doubtful:
            page = pager.complete(parts, page)
        page = pager.unrounded(parts, page)
        found = {
            self.shown[variable]: np.array([values.intern(row[at]) for row in page.rows], np.int64)
            for at, name in enumerate(page.names)
            if (variable := Var(f"?{name}")) in self.shown
        }
        return Table(len(page.rows), found)


def _as_in_rdflib(values: Values, ids: Ints) -> Ints:
    """A graph that rdflib filled has `+00:00` where the endpoint has `Z`, and the two must join."""
    literals = values.kinds(ids) == LITERAL
    if not literals.any():
        return ids
    different, places = np.unique(ids[literals], return_inverse=True)
    spelt = [values.id_of(rdflib_text(text)) for text in values.texts(different)]
    ids = ids.copy()
    ids[literals] = np.array(spelt, np.int64)[places]
    return ids
