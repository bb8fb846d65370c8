"""Reads the Advanced Features: targets, functions, node expressions and rules.

https://www.w3.org/TR/shacl-af/
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from rdflib import SH, XSD
from rdflib.term import BNode, Literal, Node, URIRef

from sln_rdf.syntax.shacl import tree
from sln_rdf.syntax.shacl.queries import ShapeQueries, read_arguments, read_parameters
from sln_rdf.syntax.shacl.statements import SHACL, ShapeNode

#: Node expressions may be nested this deep, and have this many parts. They may share parts.
MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_PARTS = 50, 10_000

_THIS, _TRIPLE_RULE, _SPARQL_RULE = SH.this, SH.TripleRule, SH.SPARQLRule


def read_targets(target: ShapeNode, queries: ShapeQueries) -> Iterator[tree.SparqlTarget]:
    """What one value of `sh:target` selects: once, or for each combination of its arguments."""
    if target.all("select") or SH.SPARQLTarget in target.types():
        yield tree.SparqlTarget(target.node, queries.query(target, "select"), ())
        return
    for kind in map(target.at, target.types()):
        if kind.all("select"):
            parameters = read_parameters(kind)
            for parameter in parameters:
                if not parameter.optional and str(parameter.predicate) not in target.values:
                    raise target.fault(f"its sh:target has no value for {parameter.name}")
            query = queries.query(kind, "select")
            for arguments in read_arguments(parameters, target):
                yield tree.SparqlTarget(target.node, query, arguments)
            return
        if kind.all("jsFunctionName") or kind.node == SH.JSTarget:
            target.ignore("a target in JavaScript")
            return
    raise target.fault("its sh:target has no sh:select, and no type that has one")


def read_function(said: ShapeNode, queries: ShapeQueries) -> tree.ShapeFunction | None:
    """None if it has no query, as where a vocabulary only describes a function."""
    forms = [form for form in ("select", "ask") if said.all(form)]
    if not isinstance(said.node, URIRef) or not (forms or SH.SPARQLFunction in said.types()):
        return None
    if len(forms) != 1:
        raise said.fault("a function needs either sh:select or sh:ask")
    returned = said.optional("returnType")
    if forms == ["ask"] and returned not in (None, XSD.boolean):
        raise said.fault("a function with sh:ask returns an xsd:boolean")
    query = queries.query(said, forms[0])
    return tree.ShapeFunction(said.node, read_parameters(said), query)


def read_rule(rule: ShapeNode, queries: ShapeQueries) -> tree.ShapeRule | None:
    """None if it is deactivated, or in JavaScript."""
    if rule.flag("deactivated"):
        return None
    types = rule.types()
    body: tree.TripleTemplate | tuple[tree.ShapeQuery, ...]
    if _TRIPLE_RULE in types and _SPARQL_RULE not in types:
        parts = (read_expression(rule, rule.one(p)) for p in ("subject", "predicate", "object"))
        body = tree.TripleTemplate(*parts)
    elif _SPARQL_RULE in types and _TRIPLE_RULE not in types:
        texts = rule.all("construct") or [rule.one("construct")]
        body = tuple(queries.query(rule, "construct", text) for text in texts)
    elif SH.JSRule in types:
        rule.ignore("a rule in JavaScript")
        return None
    else:
        raise rule.fault("a rule must be either a sh:TripleRule or a sh:SPARQLRule")
    return tree.ShapeRule(rule.node, rule.order() or Decimal(0), tuple(_conditions(rule)), body)


def _conditions(rule: ShapeNode) -> Iterator[Node]:
    """pySHACL also takes a list of them."""
    for value in rule.all("condition"):
        for shape in rule.members("condition", value) if rule.is_list(value) else (value,):
            if not rule.at(shape).values and not isinstance(shape, BNode):
                raise rule.fault(f"the condition {rule.source.name(shape)} is not defined")
            yield shape


def read_expression(holder: ShapeNode, root: Node) -> tree.NodeExpression:
    parts = 0

    def read(node: Node, depth: int) -> tree.NodeExpression:
        nonlocal parts
        if not isinstance(node, BNode):
            return tree.FocusExpression() if node == _THIS else tree.ConstantExpression(node)
        parts += 1
        if depth > MAX_EXPRESSION_DEPTH or parts > MAX_EXPRESSION_PARTS:
            raise holder.fault("a node expression contains itself, or is too large")
        said = holder.at(node)

        def each(name: str, head: Node) -> tuple[tree.NodeExpression, ...]:
            return tuple(read(member, depth + 1) for member in said.members(name, head))

        kinds: list[Any] = [
            kind for kind in ("path", "filterShape", "union", "intersection") if said.all(kind)
        ]
        if len(kinds) > 1:
            raise said.fault(f"a node expression has both sh:{kinds[0]} and sh:{kinds[1]}")
        if kinds == ["path"]:
            start = said.optional("nodes")
            nodes = read(_THIS if start is None else start, depth + 1)
            return tree.PathExpression(said.path(said.one("path")), nodes)
        if kinds == ["filterShape"]:
            nodes = read(said.one("nodes"), depth + 1)
            return tree.FilterShapeExpression(said.one("filterShape"), nodes)
        if kinds:
            return tree.SetExpression(kinds[0], each(kinds[0], said.one(kinds[0])))
        function, arguments = _call(said)
        return tree.FunctionExpression(function, each("expression", arguments))

    return read(root, 0)


def _call(said: ShapeNode) -> tuple[URIRef, Node]:
    calls = [
        (URIRef(predicate), value)
        for predicate, values in said.values.items()
        for value in values
        if not predicate.startswith(SHACL)
        and not isinstance(value, Literal)
        and said.is_list(value)
    ]
    if len(calls) != 1:
        raise said.fault(f"{said.source.speller.briefly(said.node)} is not a node expression")
    return calls[0]
