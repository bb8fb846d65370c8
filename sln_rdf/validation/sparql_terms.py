"""Tests on one term as SPARQL expressions that are true only if pySHACL is sure to agree.

Servers and rdflib read literals differently, so only the forms that all read alike are decided.
"""

import re
from collections.abc import Iterable
from typing import Any

from rdflib import RDF, RDFS, XSD, Literal, URIRef
from rdflib.term import Node, XSDToPython

from sln_rdf.remote.escaping import sparql_term
from sln_rdf.validation.survey import can_name
from sln_rdf.validation.translation import kind_of

TRUE, FALSE = "true", "false"

_DAY = (
    "[1-9][0-9]{3}-((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])"
    "|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)"
)
_ZONE = "(Z|[+-](0[0-9]|1[0-3]):[0-5][0-9])?"
_TIME = "([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]{1,6})?" + _ZONE
_DECIMAL = "-?[0-9]{1,15}([.][0-9]{1,15})?"
#: Lexical forms that are valid beyond doubt.
_VALID: dict[Node, str] = {
    XSD.integer: "-?[0-9]{1,18}",
    XSD.long: "-?[0-9]{1,18}",
    XSD.int: "-?[0-9]{1,9}",
    XSD.short: "-?[0-9]{1,4}",
    XSD.byte: "-?[0-9]{1,2}",
    XSD.nonNegativeInteger: "[0-9]{1,18}",
    XSD.positiveInteger: "[1-9][0-9]{0,17}",
    XSD.decimal: _DECIMAL,
    XSD.double: _DECIMAL + "([eE][+-]?[0-9]{1,2})?",
    XSD.float: _DECIMAL + "([eE][+-]?[0-9]{1,2})?",
    XSD.boolean: "true|false|1|0",
    XSD.date: _DAY,
    XSD.time: _TIME,
    XSD.dateTime: f"{_DAY}T{_TIME}",
}
_OPERATORS = {"MinInclusive": ">=", "MinExclusive": ">", "MaxInclusive": "<=", "MaxExclusive": "<"}
_OPPOSITE = {">=": "<", ">": "<=", "<=": ">", "<": ">="}
# Patterns that mean the same to Python and to XPath, on printable ASCII.
_COMMON_PATTERN = re.compile(
    r"(?:[\w @:/,#=.*+?|^$)-]|\((?!\?)|\\[d.\\+*?()|-]"
    r"|\{\d+(?:,\d*)?\}|\[\^?(?:\w-\w|[\w @:/,.+])+-?\])*",
    re.ASCII,
)


def all_of(parts: Iterable[str]) -> str:
    return _connect(parts, " && ", TRUE, FALSE)


def any_of(parts: Iterable[str]) -> str:
    return _connect(parts, " || ", FALSE, TRUE)


def _connect(parts: Iterable[str], operator: str, neutral: str, decisive: str) -> str:
    kept = [part for part in dict.fromkeys(parts) if part != neutral]
    if decisive in kept or not kept:
        return decisive if kept else neutral
    return kept[0] if len(kept) == 1 else f"({operator.join(kept)})"


class _Negation(str):
    """Remembers what it negates, so that two negations cancel."""

    of: str


def negate(part: str) -> str:
    if part in (TRUE, FALSE):
        return TRUE if part == FALSE else FALSE
    if isinstance(part, _Negation):
        return part.of
    negation = _Negation(f"(!{part})")
    negation.of = part
    return negation


def exists(pattern: str, test: str = TRUE) -> str:
    if test == FALSE or not pattern:
        return test
    return f"EXISTS {{ {pattern} }}" if test == TRUE else f"EXISTS {{ {pattern} FILTER({test}) }}"


def has_kind(term: str, initials: str) -> str:
    """`initials` holds `<` for an IRI, `_` for a blank node and `"` for a literal."""
    # Virtuoso takes isIRI of any subject to be true, blank or not.
    tests = {"_": f"isBlank({term})", '"': f"isLiteral({term})"}
    if "<" in initials:
        return negate(any_of(test for kind, test in tests.items() if kind not in initials))
    return any_of(tests[kind] for kind in initials)


def is_in(term: str, iris: Iterable[Node]) -> str:
    names = sorted(map(sparql_term, iris))
    return f"({term} IN ({', '.join(names)}))" if names else FALSE


def _text(text: str) -> str:
    return sparql_term(Literal(str(text)))


def _safely(test: str) -> str:
    """False where `test` is an error. An error would drop the node from the suspects."""
    return test if test in (TRUE, FALSE) else f"(COALESCE(IF({test}, 1, 0), 0) = 1)"


def _has_datatype(term: str, datatype: Node) -> str:
    return f'(isLiteral({term}) && LANG({term}) = "" && DATATYPE({term}) = {sparql_term(datatype)})'


def _is_printable(term: str) -> str:
    return f'!REGEX(STR({term}), "[^ -~]")'


def _is_valid(term: str, datatype: Node) -> str:
    pattern = f'REGEX(STR({term}), "^({_VALID[datatype]})$")'
    return all_of([_has_datatype(term, datatype), pattern, _is_printable(term)])


def _is_tagged(term: str) -> str:
    return f'(isLiteral({term}) && LANG({term}) != "")'


def _is_text(term: str) -> str:
    """Whether STR gives what pySHACL measures. rdflib respells other literals."""
    return any_of([has_kind(term, "<"), _is_tagged(term), _has_datatype(term, XSD.string)])


def same(one: str, other: str, *, surely: bool) -> str:
    """That two terms are surely the same to rdflib, or else that they may be.

    Not by sameTerm. In Virtuoso that may hold of 1 and 1.0, and fail of an IRI and itself.
    """
    if one == other:
        return TRUE
    resources = f"(!isLiteral({one}) && !isLiteral({other}) && {one} = {other})"
    alike = [f"STR({one}) = STR({other})", _safely(f"{one} = {other}")]
    if surely:
        alike.append(f"LCASE(LANG({one})) = LCASE(LANG({other}))")
        alike.append(_safely(f'LANG({one}) != "" || DATATYPE({one}) = DATATYPE({other})'))
    literals = [f"isLiteral({one})", f"isLiteral({other})", (all_of if surely else any_of)(alike)]
    return any_of([resources, all_of(literals)])


def one_of(term: str, members: frozenset[Node], passes: bool) -> str:
    iris = is_in(term, filter(can_name, members))
    literals = sorted((m for m in members if isinstance(m, Literal)), key=sparql_term)
    if passes:
        return any_of([iris, _safely(any_of(_equals(term, literal) for literal in literals))])
    unlike = all_of([_is_text(term), *(f"STR({term}) != {_text(m)}" for m in literals)])
    other_literal = _safely(all_of([f"isLiteral({term})", unlike if literals else TRUE]))
    return any_of([all_of([negate(f"isLiteral({term})"), negate(iris)]), other_literal])


def _equals(term: str, literal: Literal) -> str:
    spelt = f"STR({term}) = {_text(literal)}"
    if literal.language:
        tag = f"LCASE(LANG({term})) = {_text(literal.language.lower())}"
        return all_of([_is_tagged(term), tag, spelt])
    if literal.datatype is None:
        return all_of([_has_datatype(term, XSD.string), spelt])
    is_normal = Literal(str(literal), datatype=literal.datatype) == literal
    if is_normal and literal.datatype in (XSD.integer, XSD.boolean):
        return all_of([_has_datatype(term, literal.datatype), spelt])
    return FALSE


def ordered(left: str, operator: str, right: str | Literal) -> str:
    """That two integers, other numbers or dates are in this order."""

    def both(first: Iterable[Node], second: Iterable[Node]) -> str:
        if isinstance(right, Literal):
            form = next((_VALID[d] for d in second if d == right.datatype), None)
            known = TRUE if form and re.fullmatch(form, right) else FALSE
        else:
            known = any_of(_is_valid(right, datatype) for datatype in second)
        return all_of([known, any_of(_is_valid(left, datatype) for datatype in first)])

    other = sparql_term(right) if isinstance(right, Literal) else right
    numbers = XSD.integer, XSD.decimal, XSD.double
    cases = [
        (both([XSD.integer], [XSD.integer]), f"{left} {operator} {other}"),
        # The server rounds to compare a double, which can make a tie but not undo an order.
        (both(numbers, numbers), f"{left} {operator[0]} {other}"),
        (both([XSD.date], [XSD.date]), f"STR({left}) {operator} STR({other})"),
    ]
    return any_of(_safely(f"IF({kinds}, {test}, false)") for kinds, test in cases if kinds != FALSE)


def term_test(term: str, component: Any, passes: bool) -> str:
    """True only if `term` is sure to pass the component, or else sure to fail it."""
    kind = kind_of(component)
    if kind == "Datatype":
        return _safely(_datatype(term, component.datatype_rule, passes))
    if kind in _OPERATORS:
        bounds = component.min_vals if kind.startswith("Min") else component.max_vals
        if passes:
            return all_of(ordered(term, _OPERATORS[kind], bound) for bound in bounds)
        beyond = (ordered(term, _OPPOSITE[_OPERATORS[kind]], bound) for bound in bounds)
        return any_of([negate(f"isLiteral({term})"), *beyond])
    if kind == "LanguageIn":
        graph = component.shape.sg.graph
        test = _language(term, [str(tag).lower() for tag in graph.items(component.string_rules[0])])
        return _safely(test) if passes else negate(_safely(test))
    known = _is_text(term)
    if kind == "Pattern":
        known = all_of([known, _is_printable(term)])
        tests = [_pattern(term, compiled) for compiled in component.compiled_cache.values()]
        if None in tests:
            return FALSE if passes else f"isBlank({term})"
        test = all_of(filter(None, tests))
    elif (length := int(component.string_rules[0].value)) == 0 and kind == "MinLength":
        return TRUE if passes else FALSE
    else:
        test = f"(STRLEN(STR({term})) {'>=' if kind == 'MinLength' else '<='} {length})"
    decided = _safely(all_of([known, test if passes else negate(test)]))
    return decided if passes else any_of([f"isBlank({term})", decided])


def _datatype(term: str, datatype: Node, passes: bool) -> str:
    if not can_name(datatype) or datatype == RDFS.Datatype:
        return FALSE
    assert isinstance(datatype, URIRef)
    if datatype == RDFS.Literal:
        return f"isLiteral({term})" if passes else negate(f"isLiteral({term})")
    if datatype == RDF.langString:
        return _is_tagged(term) if passes else negate(_is_tagged(term))
    if not passes:
        return negate(_has_datatype(term, datatype))
    if datatype in _VALID:
        return _is_valid(term, datatype)
    is_unchecked = datatype in (XSD.string, XSD.anyURI) or datatype not in XSDToPython
    return _has_datatype(term, datatype) if is_unchecked else FALSE


def _language(term: str, tags: list[str]) -> str:
    tag = f"LCASE(LANG({term}))"
    tests = [f"{tag} = {_text(wanted)}" for wanted in tags]
    tests += [f"STRSTARTS({tag}, {_text(f'{wanted}-')})" for wanted in tags if "-" not in wanted]
    return all_of([_is_tagged(term), TRUE if "*" in tags else any_of(tests)])


def _pattern(term: str, compiled: re.Pattern[str]) -> str | None:
    if not _COMMON_PATTERN.fullmatch(compiled.pattern) or re.search(r"[*+?}]\+", compiled.pattern):
        return None
    flags = ', "i"' if compiled.flags & re.IGNORECASE else ""
    return f"REGEX(STR({term}), {_text(compiled.pattern)}{flags})"
