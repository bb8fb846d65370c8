"""Each construct in a schema that clashes, and in one a single edit away that does not."""

# One case to a line reads best.
# ruff: noqa: E501

import pytest
from rdflib import RDF, Graph

import sln_rdf
from sln_rdf.constraints import Constraints, extract, satisfiable
from sln_rdf.errors import InputError, SchemaWarning
from tests.constraints.common import assert_conforms, decide, question, schema
from tests.support import EX


def shape(constraints, target="ex:A"):
    return f"[] sh:targetClass {target} ; sh:property [ sh:path ex:p ; {constraints} ] ."


def restrict(restriction):
    return f"ex:A rdfs:subClassOf [ owl:onProperty ex:p ; {restriction} ] ."


BC = "ex:B owl:disjointWith ex:C ."
NO_Q = "ex:q rdfs:domain owl:Nothing ."
RULE = "[] a sln:Rule ;"
SWRL = """
@prefix swrl: <http://www.w3.org/2003/11/swrl#> . ex:x a swrl:Variable .
[] a swrl:Imp ;
   swrl:body ( [ a swrl:ClassAtom ; swrl:classPredicate ex:A ; swrl:argument1 ex:x ] ) ;
   swrl:head ( [ a swrl:IndividualPropertyAtom ; swrl:propertyPredicate @@ ;
                 swrl:argument1 ex:x ; swrl:argument2 ex:x ] ) .
"""

# The schema, the goal, what `@@` is where it clashes, and what it is where it does not.
# fmt: off
CASES = {
    "equivalentClass": (f"ex:B owl:equivalentClass ex:A . ex:A rdfs:subClassOf @@ . {BC}", "B", "ex:C", "ex:D"),
    "named intersection": (f"ex:A owl:intersectionOf ( ex:B @@ ) . {BC}", "A", "ex:C", "ex:D"),
    "its converse": ("ex:A owl:intersectionOf ( ex:B @@ ) ; rdfs:subClassOf owl:Nothing . ex:C a owl:Class .", "?x a ex:B , ex:C", "ex:C", "ex:D"),
    "disjointUnionOf": ("ex:A owl:disjointUnionOf ( ex:B @@ ) . ex:C a owl:Class .", "?x a ex:B , ex:C", "ex:C", "ex:D"),
    "AllDisjointClasses": ("[] a owl:AllDisjointClasses ; owl:members ( ex:A ex:B ex:C ) . ex:A rdfs:subClassOf @@ .", "A", "ex:C", "ex:D"),
    "AllDisjointProperties": ("[] a owl:AllDisjointProperties ; owl:members ( ex:p ex:q ) . ex:p owl:equivalentProperty @@ .", "p", "ex:q", "ex:r"),
    "cardinality": (restrict("owl:cardinality 2") + restrict("owl:minCardinality @@"), "A", "3", "2"),
    "large counts": (restrict("owl:maxCardinality 60") + restrict("owl:minCardinality @@"), "A", "61", "60"),
    "hasValue": (restrict("owl:hasValue ex:a") + restrict("owl:hasValue @@") + "ex:p a owl:FunctionalProperty .", "A", "ex:b", "ex:a"),
    "hasSelf": (restrict("owl:hasSelf true") + "ex:p a @@ .", "A", "owl:IrreflexiveProperty", "owl:SymmetricProperty"),
    "reflexive": ("ex:A a owl:Class . ex:p a owl:ReflexiveProperty , @@ .", "A", "owl:AsymmetricProperty", "owl:TransitiveProperty"),
    "chain": (f"ex:q owl:propertyChainAxiom ( ex:p @@ ) . {NO_Q}", "p", "[ owl:inverseOf ex:p ]", "ex:p"),
    "value spaces": ("ex:p rdfs:range xsd:positiveInteger , @@ .", "p", "xsd:nonPositiveInteger", "xsd:decimal"),
    "declarations": ("ex:p a @@ ; rdfs:range xsd:date .", "p", "owl:ObjectProperty", "owl:DatatypeProperty"),
    "defined datatype": ("ex:Age a rdfs:Datatype ; owl:equivalentClass [ owl:onDatatype xsd:integer ; owl:withRestrictions ( [ xsd:minInclusive 18 ] ) ] . ex:p rdfs:range ex:Age .", "?x ex:p @@", "17", "18"),
    "negative assertion": ("[] a owl:NegativePropertyAssertion ; owl:sourceIndividual ex:a ; owl:assertionProperty ex:p ; owl:targetIndividual ex:b .", "ex:a ex:p @@", "ex:b", "ex:c"),
    "SWRL": (SWRL + NO_Q, "A", "ex:q", "ex:p"),
    "a named individual's facts": (restrict("owl:hasValue ex:a") + f"ex:p rdfs:range ex:B . ex:a a @@ . {BC}", "A", "ex:C", "ex:B"),
    "those of the goal's": (f"ex:b ex:p @@ . ex:p rdfs:range ex:C . {BC}", "ex:a a ex:B", "ex:a", "ex:c"),

    "sln:connects": (f"ex:p sln:connects [ sln:from ex:A ; sln:to ex:B ] , [ sln:from ex:D ; sln:to @@ ] . {BC}", "?x ex:p [ a ex:C ]", "ex:B", "ex:C"),
    "sln:incompatibleWith": ("ex:p sln:reverseOf ex:q ; sln:incompatibleWith ex:q .", "?x ex:p @@", "?x", "?y"),
    "sln:Rule": (f"{RULE} sln:premises ( ex:p ex:p ) ; sln:conclusion ex:q . {NO_Q}", "?x @@ ?y", "ex:p/ex:p", "ex:p"),
    "sln:irreflexive": (f"{RULE} sln:premises ( ex:p ) ; sln:conclusion ex:q ; sln:irreflexive @@ . {NO_Q}", "p", "false", "true"),
    "sln:anyLinkType": (f"{RULE} sln:premises ( ex:same sln:anyLinkType ) ; sln:conclusion sln:anyLinkType . ex:p rdfs:domain ex:B . {BC}", "?x a @@ ; ex:same/ex:p ?y", "ex:C", "ex:B"),
    "a rule's type pairs": (f"{RULE} sln:premises ( ex:p ) ; sln:conclusion ex:q . ex:q sln:connects [ sln:from ex:B ; sln:to ex:B ] . {NO_Q} {BC}", "?x a ex:B ; ex:p [ a @@ ]", "ex:B", "ex:C"),
    "sln:construct": (f'{RULE} sln:construct "CONSTRUCT {{ ?x a ex:B }} WHERE {{ ?x ex:p ?a FILTER (?a > 60) }}" . {BC}', "?x a ex:C ; ex:p ?a FILTER (?a >= @@)", "61", "60"),
    "sln:forbids": ('[] a sln:Constraint ; sln:forbids "ASK { ?x a ex:A FILTER NOT EXISTS { ?x ex:p ?y . ?y @@ ?x } }" .' + NO_Q, "A", "ex:q", "ex:p"),

    "implicit class target": ("ex:A a @@ , sh:NodeShape ; sh:in () . [] sh:targetClass ex:Z ; sh:class ex:A .", "A", "rdfs:Class", "ex:Meta"),
    "targetNode": (f"[] sh:targetNode @@ ; sh:class ex:B . {BC}", "ex:a a ex:C", "ex:a", "ex:b"),
    "deactivated": (shape("sh:minCount 1 ; sh:maxCount 0 ; sh:deactivated @@"), "A", "false", "true"),
    "datatype": (shape("sh:minCount 1 ; sh:datatype xsd:integer") + shape("sh:datatype @@"), "A", "xsd:decimal", "xsd:integer"),
    "two booleans": (shape("sh:datatype xsd:boolean ; sh:minCount @@"), "A", "3", "2"),
    "a range of integers": (shape("sh:datatype xsd:integer ; sh:minExclusive 0 ; sh:maxInclusive 3 ; sh:minCount @@"), "A", "4", "3"),
    "a range of decimals": (shape("sh:datatype xsd:decimal ; sh:minCount 9 ; sh:minExclusive 0.1 ; sh:maxExclusive @@"), "A", "0.1", "0.2"),
    "lengths": (shape("sh:datatype xsd:string ; sh:minCount 2 ; sh:minLength 30 ; sh:maxLength @@"), "A", "29", "30"),
    "nodeKind": (shape("sh:minCount 1 ; sh:class ex:B ; sh:nodeKind @@"), "A", "sh:Literal", "sh:BlankNode"),
    "in": (shape('sh:in ( "a" "b"@en 3 ) ; sh:minCount @@'), "A", "4", "3"),
    "equals": (shape("sh:minCount 1 ; sh:equals @@") + NO_Q, "A", "ex:q", "ex:r"),
    "xone": (shape("sh:minCount 1 ; sh:class ex:B ; sh:xone ( [ sh:class ex:B ] [ sh:class @@ ] )"), "A", "ex:B", "ex:C"),
    "closed": ("[] sh:targetClass ex:A ; sh:closed true ; sh:ignoredProperties ( rdf:type @@ ) ." + shape("sh:minCount 1"), "A", "ex:q", "ex:p"),
    "closed and typed": ("[] sh:targetClass ex:A ; sh:closed true ; sh:ignoredProperties ( @@ ) .", "A", "", "rdf:type"),
    "sequence path": ("[] sh:targetClass ex:A ; sh:property [ sh:path ( ex:p @@ ) ; sh:minCount 2 ] ." + NO_Q, "A", "ex:q", "ex:p"),
    "alternative path": ("[] sh:targetClass ex:A ; sh:property [ sh:path [ sh:alternativePath ( ex:q @@ ) ] ; sh:minCount 2 ] ." + NO_Q, "A", "[ sh:inversePath ex:q ]", "ex:p"),
    "type as a path": (f"[] sh:targetClass ex:B ; sh:property [ sh:path rdf:type ; sh:hasValue @@ ] . {BC}", "B", "ex:C", "ex:D"),
    "disjoint qualified shapes": ("[] sh:targetClass ex:A ; sh:property [ sh:path ex:p ; sh:maxCount 1 ] , " + " , ".join(f"[ sh:path ex:p ; sh:qualifiedValueShape [ sh:class ex:{c} ] ; sh:qualifiedMinCount 1 ; sh:qualifiedValueShapesDisjoint @@ ]" for c in "BC") + ".", "A", "true", "false"),
    "shared shape": (shape("sh:minCount 1 ; sh:node ex:S ; sh:not @@") + "ex:S sh:property [ sh:path ex:q ; sh:minCount 2 ] . ex:T sh:property [ sh:path ex:q ; sh:minCount 1 ] .", "A", "ex:T", "[ sh:class ex:B ]"),
    "sh:sparql": ('[] sh:targetClass ex:A ; sh:sparql [ sh:select "PREFIX ex: <http://example.org/> SELECT $this WHERE { $this ex:p @@ }" ] .' + shape("sh:minCount 1"), "A", "?y", "$this"),

    "UNION": (f"ex:A rdfs:subClassOf owl:Nothing . {NO_Q} ex:p a rdf:Property .", "{ ?x a ex:A } UNION { ?x @@ ?y }", "ex:q", "ex:p"),
    "IN": ("ex:p rdfs:range [ owl:oneOf ( ex:a ex:b ) ] .", "?x ex:p ?y FILTER (?y NOT IN (ex:a, @@))", "ex:b", "ex:c"),
    "a FILTER's error is not false": ("ex:p rdfs:range @@ .", "?x ex:p ?y FILTER (!(?y > 5))", "xsd:string", "xsd:double"),
    "DATATYPE": ("ex:p rdfs:range @@ .", "?x ex:p ?y FILTER (DATATYPE(?y) = xsd:int && ?y = 7)", "xsd:negativeInteger", "xsd:integer"),
    "nested negation": (restrict("owl:someValuesFrom @@") + BC, "?x a ex:A FILTER NOT EXISTS { ?x ex:p ?y FILTER NOT EXISTS { ?y a ex:B } }", "ex:C", "ex:D"),
}
# fmt: on


@pytest.mark.parametrize("name", CASES)
def test_a_clash_is_found_and_its_near_miss_has_a_witness(name):
    text, goal, clashing, harmless = CASES[name]
    bad, ask = schema(text.replace("@@", clashing)), question(goal.replace("@@", clashing))
    assert satisfiable(bad, **ask).status == "unsatisfiable"
    assert satisfiable(extract(bad, **ask).schema(), **ask).status == "unsatisfiable"

    good, ask = schema(text.replace("@@", harmless)), question(goal.replace("@@", harmless))
    verdict = satisfiable(good, **ask)
    assert verdict.status == "satisfiable", verdict.reason
    assert satisfiable(extract(good, **ask).schema(), **ask)
    assert_conforms(verdict.witness, good)
    assert_conforms(verdict.witness, extract(good, **ask).shapes())
    if "goal" in ask:
        assert verdict.witness.query(ask["goal"], initNs=dict(good.namespaces())).askAnswer
    else:
        (term,) = ask["terms"]
        assert (None, RDF.type, term) in verdict.witness or (None, term, None) in verdict.witness


def test_a_recursive_shape_has_a_small_witness():
    text = (
        "ex:S sh:targetClass ex:A ; sh:property [ sh:path ex:p ; sh:minCount 1 ; sh:node ex:S ] ."
    )
    witness = decide(text, "A").witness
    assert set(witness.objects(None, EX.p)) <= set(witness.subjects(EX.p))
    assert 2 <= len(witness) <= 6


def test_the_witness_of_an_sln_schema_is_closed_under_its_rules():
    graph = schema(
        f"""{RULE} sln:premises ( [ sln:reverseOf ex:p ] ex:p ) ; sln:conclusion ex:q ;
            sln:irreflexive true .
        ex:q sln:reverseOf ex:r . ex:p sln:connects [ sln:from ex:A ; sln:to ex:B ] ."""
    )
    witness = satisfiable(graph, goal="ASK { ?x ex:p ?y , ?z FILTER (?y != ?z) }").witness
    assert (None, EX.r, None) in witness
    closed = Graph(sln_rdf.SLNStore())
    closed += graph + witness
    assert set(sln_rdf.inferred(closed)) == set()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (restrict("owl:minCardinality -1"), "not a whole number"),
        ("ex:A rdfs:subClassOf [ owl:someValuesFrom ex:B ] .", "exactly one owl:onProperty"),
        ("ex:A owl:unionOf ex:B .", "its list is broken"),
        ("ex:A rdfs:subClassOf _:c . _:c owl:complementOf _:c .", "circular"),
        ('ex:A rdfs:subClassOf "B" .', "is not a class"),
        (shape('sh:maxCount "many"'), "must be an integer"),
        (shape("sh:nodeKind ex:Thing"), "not a node kind"),
        ("[] sh:targetClass ex:A ; sh:minCount 1 .", "needs a sh:path"),
        (
            "[] sh:targetClass ex:A ; sh:property [ sh:path [] ; sh:minCount 1 ] .",
            "neither a list nor",
        ),
        ('[] sln:forbids "ASK { ?x }" .', "not SPARQL"),
        ('[] sln:forbids "SELECT * { ?x a ex:A }" .', "not an ASK"),
        ('[] sln:forbids "ASK FROM <urn:x> { ?x a ex:A }" .', "FROM is not allowed"),
        (
            '[] sln:forbids "ASK { FILTER EXISTS { SERVICE <urn:x> { ?x a ex:A } } }" .',
            "SERVICE is not",
        ),
    ],
)
def test_a_malformed_statement_is_named(text, cause):
    with pytest.raises(InputError, match=f"mine.ttl: cannot read `.+`: .*{cause}"):
        Constraints(schema(text), name="mine.ttl")


def test_a_malformed_rule_is_inactive_as_in_the_store():
    with pytest.warns(SchemaWarning, match="no sln:conclusion"):
        assert not Constraints(schema(f"{RULE} sln:premises ( ex:p ) .")).deds


@pytest.mark.parametrize(
    ("stated", "asked", "other"),
    [
        (r'"a\tb"', '"a\tb"', '"a b"'),
        ("<http://example.org/a-b>", r"ex:a\-b", "ex:ab"),
        (r'"a\\u0062"', r'"a\\u0062"', '"ab"'),
        ("1e0", "1e0", "2e0"),
    ],
)
def test_a_goal_means_the_term_that_it_spells(stated, asked, other):
    graph = schema(f"ex:p rdfs:range [ owl:oneOf ( {stated} ) ] .")
    assert satisfiable(graph, goal=f"ASK {{ ?x ex:p {asked} }}").status == "satisfiable"
    assert satisfiable(graph, goal=f"ASK {{ ?x ex:p {other} }}").status == "unsatisfiable"


@pytest.mark.parametrize(
    "pattern",
    [
        "?x ex:p ?y FILTER NOT EXISTS { " * 99 + "}" * 99,
        "?x ex:p ?y " + "MINUS { ?x ex:p 1 } " * 3000,
    ],
    ids=["deep", "long"],
)
def test_a_goal_that_nests_too_far_is_refused(pattern):
    with pytest.raises(InputError, match="deep"):
        satisfiable(schema("ex:p a rdf:Property ."), goal=f"ASK {{ {pattern} }}")


@pytest.mark.parametrize(
    "text",
    [
        "ex:A rdfs:subClassOf [ a owl:Class ] .",
        "ex:A rdfs:subClassOf [ owl:onProperty rdf:type ; owl:minCardinality 1 ] .",
        "ex:A rdfs:range [ owl:onDatatype xsd:string ; owl:withRestrictions ( [ xsd:pattern 'a' ] ) ] ; rdfs:subPropertyOf owl:sameAs .",
        "[] sh:targetClass ex:B ; sh:path ex:p ; sh:lessThan ex:A .",
        "[] sh:targetClass ex:B ; sh:sparql [ sh:select 'SELECT $this { $this a ?c FILTER(?c = ex:A) }' ] .",
    ],
)
def test_a_term_that_only_an_unread_constraint_names_is_undecided(text):
    verdict = decide(text, "A")
    assert verdict.status == "undecided"
    assert "cannot be read" in verdict.reason
    with pytest.raises(InputError, match="is no class or property"):
        decide(text, "Typo")


def test_the_witness_for_the_inverse_of_a_sequence_is_valid():
    text = "[] sh:targetClass ex:A ; sh:property [ sh:path [ sh:inversePath ( ex:p ex:q ) ] ; sh:minCount 1 ] ."
    witness = decide(text, "A").witness
    assert witness.query("ASK { ?start ex:p/ex:q [ a ex:A ] }", initNs={"ex": EX}).askAnswer
    assert sln_rdf.validate(witness, shacl_graph=schema(text))[0]


def test_the_swrl_rules_are_those_that_the_store_runs():
    rule = SWRL.replace("@@", "ex:q") + NO_Q
    enabled = "<http://swrl.stanford.edu/ontologies/3.3/swrla.owl#isRuleEnabled>"
    assert not decide(rule.replace("a swrl:Imp ;", ""), "A")
    assert decide(
        rule.replace("a swrl:Imp", f"{enabled} false; a swrl:Imp") + "ex:A a owl:Class.", "A"
    )


@pytest.mark.parametrize(("kind", "holds"), [("Annotation", True), ("Datatype", False)])
def test_an_annotation_with_the_range_any_uri_may_have_an_iri(kind, holds):
    text = (
        f"ex:p a owl:{kind}Property ; rdfs:range xsd:anyURI . ex:a ex:p ex:b . ex:A a owl:Class ."
    )
    assert bool(decide(text, "ex:a a ex:A")) == holds
