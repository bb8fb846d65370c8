"""The rules that a change to an ontology adds, found without reading all the others again."""

from collections import defaultdict

from rdflib import OWL, RDF, RDFS

from sln_rdf.engine.closure import Journal
from sln_rdf.engine.keys import Ints, distinct, first_of
from sln_rdf.engine.relation import EMPTY, Facts, Relation
from sln_rdf.terms import Terms
from sln_rdf.terms.text import BLANK

#: Only the tables read these, and a table's rule is harmless when its axiom has gone.
_TABLED = (
    *(RDFS.subPropertyOf, RDFS.subClassOf, RDFS.domain, RDFS.range, OWL.equivalentProperty),
    *(OWL.someValuesFrom, OWL.allValuesFrom, OWL.onClass, OWL.onProperty),
    *(OWL.inverseOf, RDF.type),
)
#: The same holds of these classes.
TABLED_CLASSES = OWL.SymmetricProperty, OWL.TransitiveProperty, OWL.FunctionalProperty


def tabled_axioms(terms: Terms, facts: Facts, changes: Journal) -> Facts | None:
    """Those of the changed axioms that hold now, or None if one needs more than the tables.

    Of the classes that state axioms, `changes` may have only the tabled ones.
    """
    touched: dict[int, list[Ints]] = defaultdict(list)
    for predicate, keys in changes:
        touched[predicate].append(keys)
    if not touched.keys() <= set(map(terms.find, _TABLED)):
        return None
    # The property of an owl:hasValue also gets the rules for equal values.
    restrictions = first_of(distinct(touched.get(terms.intern(OWL.onProperty), [])))
    if facts.get(terms.intern(OWL.hasValue), EMPTY).count(restrictions, False):
        return None
    # A chain or a rule may name `[ owl:inverseOf p ]`.
    inverses = first_of(distinct(touched.get(terms.intern(OWL.inverseOf), [])))
    if (terms.kinds(inverses) == BLANK).any():
        return None
    changed = {predicate: distinct(parts) for predicate, parts in touched.items()}
    return {p: Relation.of(keys[facts.get(p, EMPTY).contains(keys)]) for p, keys in changed.items()}
