"""From the expressions of rdflib's algebra to ours."""

from collections.abc import Callable
from typing import Any

from rdflib import RDF, XSD, Literal, URIRef, Variable
from rdflib.plugins.sparql.algebra import translateGroupGraphPattern, translatePath, traverse
from rdflib.plugins.sparql.parserutils import Expr
from rdflib.term import Identifier

from sln_rdf.errors import InputError
from sln_rdf.sparql.comparison import STRING_SUFFIX, Comparison
from sln_rdf.sparql.context import Pattern
from sln_rdf.sparql.expressions import (
    And,
    Bound,
    Coalesce,
    Conditional,
    Constant,
    Exists,
    Expression,
    HasKind,
    Not,
    OneOf,
    Or,
    Reference,
    SameTerm,
)
from sln_rdf.sparql.functions import Arithmetic, Call
from sln_rdf.sparql.mended import MENDED
from sln_rdf.sparql.strings import StringTest, shortcut_for
from sln_rdf.terms.dictionary import BLANK, IRI, LITERAL
from sln_rdf.terms.text import quote, to_text

_KINDS = {"isIRI": IRI, "isURI": IRI, "isBLANK": BLANK, "isLITERAL": LITERAL}
_NEW_EACH_TIME = ("RAND", "UUID", "STRUUID", "BNODE")


class NeedsRdflibError(Exception):
    """The request has a part that only rdflib's evaluator can do."""


class FormulaReader:
    def __init__(self, number: Callable[[Variable], int], plan: Callable[[Any], Pattern]) -> None:
        self._number = number
        self._plan = plan
        #: The IRIs of the functions called, which users can register at any time.
        self.functions: set[URIRef] = set()

    def read(self, node: Any) -> Expression:
        if isinstance(node, Variable):
            return Reference(self._number(node))
        if isinstance(node, Identifier):
            return Constant(to_text(node))
        if getattr(node, "name", "").startswith("Aggregate_"):
            cause = "an aggregate may stand only in SELECT, HAVING or ORDER BY, and not in another"
            raise InputError("the query", cause)
        if not isinstance(node, Expr):
            raise NeedsRdflibError
        general = self._operation(node)
        if shortcut := shortcut_for(node):
            return StringTest(self.read(shortcut.variable), shortcut, general)
        return general

    def _operation(self, node: Any) -> Expression:
        match name := node.name.removeprefix("Builtin_"):
            case "TrueFilter":
                return And()
            case "ConditionalAndExpression" | "ConditionalOrExpression":
                connective = And if name == "ConditionalAndExpression" else Or
                return connective(*map(self.read, [node.expr, *(node.other or ())]))
            case "UnaryNot":
                return Not(self.read(node.expr))
            case "RelationalExpression":
                return self._relation(node.expr, node.op, node.other)
            case "BOUND":
                return Bound(self.read(node.arg))
            case "sameTerm":
                return SameTerm(self.read(node.arg1), self.read(node.arg2))
            case "IF":
                return Conditional(*map(self.read, (node.arg1, node.arg2, node.arg3)))
            case "COALESCE":
                return Coalesce(*map(self.read, _listed(node.arg)))
            case "EXISTS" | "NOTEXISTS":
                if node.graph.name in ("GroupGraphPatternSub", "SubSelect"):
                    # Outside a WHERE, rdflib leaves the pattern as it was parsed.
                    parsed = traverse(node.graph, visitPost=translatePath)
                    node.graph = translateGroupGraphPattern(parsed)
                test = Exists(self._plan(node.graph))
                return test if name == "EXISTS" else Not(test)
        if name in _KINDS:
            return HasKind(self.read(node.arg), _KINDS[name])
        return self._call(node, name)

    def _relation(self, left: Any, sign: str, right: Any) -> Expression:
        if sign in ("!=", "NOT IN"):
            return Not(self._relation(left, "=" if sign == "!=" else "IN", right))
        if sign not in ("=", "IN"):
            return Comparison(sign, self.read(left), self.read(right))
        if sign == "=" and _spellings(left):
            left, right = right, left
        subject, choices = self.read(left), _listed(right) if sign == "IN" else [right]
        tests: list[Expression] = [
            Comparison("=", subject, self.read(choice))
            for choice in choices
            if not _spellings(choice)
        ]
        if texts := [text for choice in choices for text in _spellings(choice)]:
            tests.append(OneOf(subject, texts))
        return tests[0] if len(tests) == 1 else Or(*tests)

    def _call(self, node: Any, name: str) -> Expression:
        operands: list[Expression] = []
        slots: dict[str, int | slice] = {}
        fixed = {}
        for key, value in dict.items(node):
            if key in ("op", "iri", "distinct", "_vars"):
                fixed[key] = value
            elif isinstance(value, list) or name in ("CONCAT", "Function"):
                slots[key] = slice(len(operands), len(operands) + len(_listed(value)))
                operands += map(self.read, _listed(value))
            else:
                slots[key] = len(operands)
                operands.append(self.read(value))
        repeatable = name not in _NEW_EACH_TIME
        if name == "Function":
            self.functions.add(node.iri)
            repeatable = str(node.iri).startswith(str(XSD))
            if "expr" not in slots:
                fixed["expr"] = []
        function = MENDED.get(name) or node._evalfn.__func__
        kind = Arithmetic if name in ("AdditiveExpression", "MultiplicativeExpression") else Call
        return kind(node.name, function, operands, slots, fixed, repeatable=repeatable)


def _listed(value: Any) -> list[Any]:
    """rdflib parses an empty list of expressions as rdf:nil."""
    return value if isinstance(value, list) else [] if value == RDF.nil else [value]


def _spellings(node: Any) -> list[str]:
    """The texts of all terms equal to `node`, if it is a constant for which they can be listed."""
    if isinstance(node, URIRef) or (isinstance(node, Literal) and node.language):
        return [to_text(node)]
    if isinstance(node, Literal) and node.datatype in (None, XSD.string):
        return [quote(node), quote(node) + STRING_SUFFIX]
    return []
