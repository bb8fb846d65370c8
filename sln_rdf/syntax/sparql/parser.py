"""Parse a query or an update: https://www.w3.org/TR/sparql11-query/#grammar

Each production is a function of a `Cursor`, here and in `patterns`, `triples` and `expressions`.
"""

from collections.abc import Collection, Mapping
from typing import Any, Literal, cast

from sln_rdf.errors import InputError
from sln_rdf.syntax.sparql.cursor import Cursor, SparqlError
from sln_rdf.syntax.sparql.patterns import Projection, read_group, read_projection, read_select
from sln_rdf.syntax.sparql.scope import block_fault
from sln_rdf.syntax.sparql.tokens import END
from sln_rdf.syntax.sparql.tree import (
    EMPTY_GROUP,
    Bgp,
    DatasetClause,
    DeleteData,
    InsertData,
    Load,
    Manage,
    Modify,
    QuadBlock,
    Query,
    Transfer,
    TripleTemplate,
    Update,
    UpdateOperation,
)
from sln_rdf.syntax.sparql.triples import read_template
from sln_rdf.syntax.sparql.walking import in_scope, pattern_of
from sln_rdf.syntax.terms import Blank, Iri, Leaf, Var

_QUERIES = ("SELECT", "ASK", "CONSTRUCT", "DESCRIBE")
_UPDATES = ("INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY")


def parse_query(
    text: str,
    namespaces: Mapping[str, Any] | None = None,
    base: str | None = None,
    *,
    given: Collection[Var] = (),
    lenient: bool = False,
    source: str = "the query",
) -> Query:
    """Raises `SparqlError`. The variables in `given` will be pre-bound, so need no GROUP BY.

    `lenient` lets through what breaks only the rules in `scope.py`, as rdflib does.

    >>> parse_query("ASK { ?who a ex:Cat }", {"ex": "http://e/"}).body.pattern.triples[0][2]
    '<http://e/Cat>'
    """
    cursor = Cursor(text, source, namespaces or {}, base, read_group, given, lenient)
    try:
        query = _query(cursor)
    except RecursionError:
        raise too_deep(source) from None
    if cursor.peek() != END:
        cursor.expected("the end of the query")
    return query


def parse_update(
    text: str,
    namespaces: Mapping[str, Any] | None = None,
    base: str | None = None,
    *,
    given: Collection[Var] = (),
    source: str = "the update",
) -> Update:
    cursor = Cursor(text, source, namespaces or {}, base, read_group, given)
    operations = []
    inserted: dict[Leaf, int] = {}
    try:
        while read_prologue(cursor) != END:
            operations.append(_operation(cursor, inserted))
            if not cursor.accept(";") and cursor.peek() != END:
                cursor.missing('";" or the end of the update')
    except RecursionError:
        raise too_deep(source) from None
    return tuple(operations)


def too_deep(source: str) -> InputError:
    """For a chain of operators so long that a walk of its tree overflows Python's stack."""
    return SparqlError(source, "it is too long or too deeply nested")


def read_prologue(cursor: Cursor) -> str:
    """Read PREFIX and BASE, and return the keyword that follows."""
    while (keyword := cursor.word()) in ("PREFIX", "BASE"):
        cursor.at += 1
        prefix = None
        if keyword == "PREFIX":
            prefix, colon, local = cursor.peek().partition(":")
            if not colon or local or not cursor.at_iri() or prefix.startswith("<"):
                cursor.expected('a prefix such as "ex:"')
            cursor.at += 1
        if not cursor.peek().startswith("<"):
            cursor.expected("an IRI in < and >")
        cursor.declare(prefix, cursor.iri().value)
    return keyword


def _query(cursor: Cursor) -> Query:
    form = read_prologue(cursor)
    if form not in _QUERIES:
        if form in _UPDATES:
            cursor.refuse("this is an update, and a query only reads", cursor.at)
        if not cursor.text.strip():
            cursor.refuse("it is empty", 0)
        cursor.expected("SELECT, ASK, CONSTRUCT or DESCRIBE")
    cursor.at += 1
    head = read_projection(cursor) if form == "SELECT" else Projection()
    template, pattern = None, None
    described: list[Iri | Var] = []
    if form == "CONSTRUCT" and cursor.peek() == "{":
        template = _template(cursor)
        cursor.labels.clear()
    elif form == "DESCRIBE" and not cursor.accept("*"):
        while not described or cursor.at_variable() or cursor.at_iri():
            described.append(cursor.iri_or_variable())
    dataset = _dataset(cursor, "FROM")
    if form == "CONSTRUCT" and template is None:
        cursor.expect("WHERE")
        pattern = Bgp(template := _template(cursor))
    elif form == "DESCRIBE" and cursor.word() not in ("WHERE", "{"):
        pattern = EMPTY_GROUP
    body = read_select(cursor, head, pattern)
    if form == "DESCRIBE" and not described:
        described += in_scope(body)
    kind = cast(Literal["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"], form)
    return Query(
        kind, body, template or (), tuple(described), dataset, cursor.base, cursor.declared
    )


def _template(cursor: Cursor) -> tuple[TripleTemplate, ...]:
    cursor.open("{")
    triples = read_template(cursor)
    cursor.close("}", _more_triples(cursor))
    return triples


def _more_triples(cursor: Cursor) -> str:
    return "a triple" if cursor.tokens[cursor.at - 1] in "{.}" else '".", ";", ","'


def _dataset(cursor: Cursor, keyword: str) -> DatasetClause | None:
    default: list[Iri] = []
    named: list[Iri] = []
    while cursor.accept(keyword):
        (named if cursor.accept("NAMED") else default).append(cursor.iri())
    return DatasetClause(tuple(default), tuple(named)) if default or named else None


def _operation(cursor: Cursor, inserted: dict[Leaf, int]) -> UpdateOperation:
    """`inserted` has the labels of each INSERT DATA, which no other may use."""
    verb = cursor.word()
    if verb not in _UPDATES:
        if verb in _QUERIES:
            cursor.refuse("this is a query, not an update", cursor.at)
        cursor.expected("an operation such as INSERT or DELETE")
    cursor.labels, cursor.block = {}, cursor.at
    if verb in ("INSERT", "DELETE") and cursor.tokens[cursor.at + 1].upper() == "DATA":
        cursor.at += 2
        if verb == "DELETE":
            return DeleteData(_quads(cursor, Blank, Var))
        cursor.labels = inserted
        return InsertData(_quads(cursor, Var))
    if verb in ("INSERT", "DELETE", "WITH"):
        return _modify(cursor)
    cursor.at += 1
    silent = cursor.accept("SILENT")
    match verb:
        case "LOAD":
            return Load(cursor.iri(), _graph(cursor) if cursor.accept("INTO") else None, silent)
        case "CREATE":
            return Manage(verb, _graph(cursor), silent)
        case "CLEAR" | "DROP":
            for keyword in ("DEFAULT", "NAMED", "ALL"):
                if cursor.accept(keyword):
                    return Manage(verb, keyword, silent)
            if cursor.word() != "GRAPH":
                cursor.expected("GRAPH, DEFAULT, NAMED or ALL")
            return Manage(verb, _graph(cursor), silent)
    origin = _graph_or_default(cursor)
    cursor.expect("TO")
    transfer = cast(Literal["ADD", "MOVE", "COPY"], verb)
    return Transfer(transfer, origin, _graph_or_default(cursor), silent)


def _graph(cursor: Cursor) -> Iri:
    cursor.expect("GRAPH")
    return cursor.iri()


def _graph_or_default(cursor: Cursor) -> Iri | None:
    if cursor.accept("DEFAULT"):
        return None
    cursor.accept("GRAPH")
    return cursor.iri("DEFAULT or the IRI of a graph")


def _modify(cursor: Cursor) -> Modify:
    graph = cursor.iri() if cursor.accept("WITH") else None
    deletes = cursor.accept("DELETE")
    if deletes and graph is None and cursor.accept("WHERE"):
        blocks = _quads(cursor, Blank)
        return Modify(blocks, (), pattern_of(blocks), base=cursor.base, short=True)
    delete = _quads(cursor, Blank) if deletes else ()
    if not deletes and cursor.word() != "INSERT":
        cursor.expected("DELETE or INSERT")
    insert = _quads(cursor) if cursor.accept("INSERT") else ()
    dataset = _dataset(cursor, "USING")
    cursor.expect("WHERE")
    cursor.labels = {}
    return Modify(delete, insert, read_group(cursor), graph, dataset, cursor.base)


def _quads(cursor: Cursor, *forbidden: type) -> tuple[QuadBlock, ...]:
    start = cursor.at
    cursor.open("{")
    blocks = []
    while True:
        if triples := read_template(cursor):
            blocks.append(QuadBlock(None, triples))
        if not cursor.accept("GRAPH"):
            break
        blocks.append(QuadBlock(cursor.iri_or_variable(), _template(cursor)))
        cursor.accept(".")
    cursor.close("}", _more_triples(cursor))
    if found := block_fault(blocks, forbidden):
        openings = ("?", "$") if found[0] is Var else ("_:", "[", "(")
        places = (at for at in range(start, cursor.at) if cursor.tokens[at].startswith(openings))
        cursor.refuse(found[1], next(places))
    return tuple(blocks)
