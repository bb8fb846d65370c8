"""The messages of results. The default ones are worded as pySHACL's, which programs match."""

from collections.abc import Sequence

from rdflib.term import Literal, Node, URIRef

from sln_rdf.engine.keys import Ints
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.syntax.shacl import ShapesGraph, tree
from sln_rdf.syntax.shacl.spelling import Speller
from sln_rdf.syntax.shacl.statements import SHACL
from sln_rdf.syntax.shacl.tree import LENGTH_SIGNS, RANGE_SIGNS
from sln_rdf.terms.text import as_written, is_iri, lexical_form, split_literal
from sln_rdf.validation.data import DataView
from sln_rdf.validation.findings import Findings, Message

# Where a template takes the focus node and the value. No term is spelt with a lone surrogate.
_FOCUS, _VALUE = "\ud800f", "\ud800v"

_SIGNS = {
    **RANGE_SIGNS,
    **LENGTH_SIGNS,
    "equals": "!=",
    "disjoint": "==",
    "lessThan": "<=",
    "lessThanOrEquals": "<",
}
_HOW_MANY = {"and": "all shapes", "or": "one or more shapes", "xone": "exactly one shape"}


class Wording(dict[int, str]):
    """The spelling of each of the data's terms, made when it is first needed."""

    def __init__(self, shapes: ShapesGraph, data: DataView) -> None:
        super().__init__({UNBOUND: ""})
        self.shapes, self.data, self.terms = shapes, data, data.terms
        self._spell = Speller(data.view.triples, data.namespaces)
        self._messages: dict[Findings, Sequence[tuple[Message, ...]]] = {}

    def __missing__(self, number: int) -> str:
        if is_iri(text := self.terms.text(number)):
            spelt = self[number] = self._spell.iri(lexical_form(text))
        else:
            spelt = self[number] = self._spell(self.terms.nodes[number])
        return spelt

    def column(self, ids: Ints) -> list[str]:
        return list(map(self.__getitem__, ids.tolist()))

    def messages(self, findings: Findings) -> Sequence[tuple[Message, ...]]:
        """For each row."""
        if findings.messages is not None:
            return findings.messages
        if findings not in self._messages:
            self._messages[findings] = self._compose(findings)
        return self._messages[findings]

    def _compose(self, findings: Findings) -> Sequence[tuple[Message, ...]]:
        if own := findings.shape.messages:
            return [tuple(sorted(map(as_message, own)))] * len(findings)
        text = _default(self.shapes, self._spell, findings.shape, findings.constraint)
        if text is None or not (_FOCUS in text or _VALUE in text):
            return [() if text is None else ((text, ""),)] * len(findings)
        template = text.replace("{", "{{").replace("}", "}}")
        template = template.replace(_FOCUS, "{0}").replace(_VALUE, "{1}")
        texts = map(template.format, self.column(findings.focus), self.column(findings.value))
        return [((text, ""),) for text in texts]


def as_message(node: Node) -> Message:
    return split_literal(as_written(node)) if isinstance(node, Literal) else (str(node), "")


def _default(
    shapes: ShapesGraph, in_data: Speller, shape: tree.Shape, constraint: tree.ShapeConstraint
) -> str | None:
    """It names all the shape's values of the parameter, whichever of them failed."""
    spell = shapes.speller
    place = _FOCUS if shape.path_node is None else f"{_FOCUS}->{spell(shape.path_node)}"

    def values(parameter: str) -> list[Node]:
        return shapes.objects(shape.node, URIRef(SHACL + parameter))

    def listed(parameter: str, separator: str = ", ") -> str:
        return separator.join(map(spell, values(parameter)))

    def several(parameter: str) -> bool:
        return len(values(parameter)) > 1

    match constraint:
        case tree.ClassConstraint() if several("class"):
            return f"Value class is not in classes ({listed('class')})"
        case tree.ClassConstraint(class_):
            return f"Value does not have class {spell(class_)}"
        case tree.DatatypeConstraint(datatype):
            return f"Value is not Literal with datatype {spell(datatype)}"
        case tree.NodeKindConstraint(kind):
            return f"Value is not of Node Kind {spell(kind)}"
        case tree.CountConstraint(name, count):
            return f"{'Less' if name == 'minCount' else 'More'} than {count} values on {place}"
        case tree.RangeConstraint(name, bound):
            limit = f"in ({listed(name)})" if several(name) else spell(bound)
            return f"Value is not {_SIGNS[name]} {limit}"
        case tree.LengthConstraint(name):
            return f"String length not {_SIGNS[name]} {in_data(values(name)[0])}"
        case tree.PatternConstraint() if several("pattern"):
            patterns = "', '".join(map(str, values("pattern")))
            return f"Value does not match every pattern in ('{patterns}')"
        case tree.PatternConstraint(pattern):
            return f"Value does not match pattern '{pattern}'"
        case tree.LanguageInConstraint():
            return f"String language is not in {listed('languageIn')}"
        case tree.UniqueLangConstraint():
            return "More than one String shares the same Language"
        case tree.PairConstraint(name):
            return f"Value of {_FOCUS}->{listed(name)} {_SIGNS[name]} {_VALUE}"
        case tree.NotConstraint():
            which = "any shapes in" if several("not") else "shape"
            return f"Node {_VALUE} must not conform to {which} {listed('not', ' , ')}"
        case tree.LogicalConstraint(name):
            lists = [
                " , ".join(map(spell, other.shapes))
                for other in shape.constraints
                if isinstance(other, tree.LogicalConstraint) and other.parameter == name
            ]
            members = " and ".join(f"({text})" for text in lists) if several(name) else lists[0]
            return f"Node {_VALUE} must conform to {_HOW_MANY[name]} in {members}"
        case tree.NodeConstraint():
            names = listed("node", "', '")
            words = f"must conform to every Shape in ('{names}')"
            words = words if several("node") else f"does not conform to Shape {names}"
            return f"Value {words}. See details for more information."
        case tree.QualifiedConstraint():
            sides = ((side, values(f"qualified{side}Count")) for side in ("Min", "Max"))
            counts = "".join(f" {side}Count {int(str(n))}" for side, found in sides for n in found)
            names = listed("qualifiedValueShape", ",")
            if several("qualifiedValueShape"):
                return f"Focus node does not conform to shapes{counts}: ({names})"
            return f"Focus node does not conform to shape{counts}: {names}"
        case tree.ClosedConstraint():
            return f"Node {_FOCUS} is closed. It cannot have value: {_VALUE}"
        case tree.HasValueConstraint():
            wanted = list(map(spell, values("hasValue")))
            if shape.path is None:
                return f"Node {_FOCUS} value is not a in the set of values: {wanted}"
            return f"Node {place} does not contain a value in the set: {wanted}"
        case tree.InConstraint(members):
            return f"Value {_VALUE} not in list {list(map(spell, dict.fromkeys(members)))}"
        case tree.ComponentConstraint():
            return "Parameterised SHACL Query generated constraint validation reports."
        case tree.ExpressionConstraint():
            return "Expression evaluation generated constraint did not return true."
    return None
