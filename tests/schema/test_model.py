import pickle
from dataclasses import FrozenInstanceError, replace

import owlrl
import pytest
from pyshacl import validate
from rdflib import OWL, RDF, RDFS, Graph, Literal
from rdflib.compare import isomorphic

import sln_rdf
from sln_rdf import SchemaWarning, SLNError
from sln_rdf.schema import Rule, Schema
from tests.schema.samples import (
    SCI,
    graph_of,
    links_of,
    names,
    random_triples,
    rule_numbers,
    schema_of,
    science,
)
from tests.support import EX, ROOT, SCIENCE, turtle

EVERY_SPELLING = """
ex:A a owl:Class ; rdfs:label "ay"@en , "ah"@de ;
    rdfs:subClassOf ex:B , [ owl:onProperty ex:p ; owl:someValuesFrom ex:B ] .
ex:p a owl:ObjectProperty , owl:TransitiveProperty ; rdfs:domain ex:A ; owl:inverseOf ex:q ;
    rdfs:subPropertyOf ex:r , [ owl:inverseOf ex:s ] ; owl:propertyDisjointWith ex:t .
ex:q owl:inverseOf ex:p ; owl:equivalentProperty ex:u .
ex:r owl:propertyChainAxiom ( ex:p [ owl:inverseOf ex:q ] ex:s ) ; sln:reverseOf ex:v .
ex:s a owl:SymmetricProperty ; sln:incompatibleWith ex:s ;
    sln:connects [ sln:from ex:A ; sln:to ex:B ; rdfs:comment "why" ] .
ex:alone a sln:LinkType .
[] a sln:Rule ; sln:premises ( ex:p ex:q ) ; sln:conclusion [ sln:reverseOf ex:t ] ;
    sln:certainty 0.25 ; sln:irreflexive true ; rdfs:label "anonymous" .
ex:any a sln:Rule ; sln:premises ( sln:anyLinkType ex:u ) ; sln:conclusion sln:anyLinkType .
ex:old a sln:Rule ;
    sln:construct "PREFIX e: <http://example.org/> CONSTRUCT { ?x a e:A } WHERE { ?x e:age 9 }" .
"""

BUILT = Schema(
    [
        Rule(EX.authorOf / EX.belongTo, EX.engageIn, name=EX.r1, certainty=1e-7),
        Rule([~EX.teaches, EX.teaches], ~EX.knows, irreflexive=True),
        Rule(construct=f"CONSTRUCT {{ ?x a <{EX.Old}> }} WHERE {{ ?x <{EX.age}> 90 }}"),
    ],
    link_types=[EX.alone],
    resource_types=[EX.Unused],
    type_pairs=[(EX.Person, EX.engageIn, EX.Field)],
    subtypes=[(EX.Student, EX.Person)],
    incompatible=[(EX.knows, EX.teaches)],
    references=[(EX.belongTo, EX.elsewhere)],
)


def test_rdf_comes_back_as_it_was():
    for graph in turtle(EVERY_SPELLING, "none"), Graph().parse(SCIENCE[0]):
        assert isomorphic(Schema.from_graph(graph).to_graph(), graph)


def test_the_instance_is_left_out_and_no_rule_runs():
    graph = sln_rdf.load(Graph(sln_rdf.SLNStore(max_triples=1)), *SCIENCE)
    assert len(sln_rdf.Schema.from_graph(graph).to_graph()) == len(science().to_graph())


@pytest.mark.parametrize("syntax", ["turtle", "nt"])
def test_a_built_schema_is_read_back_equal(syntax):
    graph = Graph().parse(data=BUILT.to_graph().serialize(format=syntax), format=syntax)
    assert Schema.from_graph(graph) == BUILT


def test_what_is_written_conforms_to_the_vocabularys_shapes():
    shapes = Graph().parse(ROOT / "shapes" / "sln-shapes.ttl")
    assert validate(BUILT.to_graph(), shacl_graph=shapes)[0]


@pytest.mark.parametrize("seed", range(12))
def test_the_rules_read_derive_what_the_graph_does(seed):
    triples = random_triples(seed, link_types=5, general=seed % 2)
    read = Schema.from_graph(graph_of(triples))
    respelt = Schema(read.rules, type_pairs=read.type_pairs, subtypes=read.subtypes).to_graph()
    instance = [triple for triple in triples if triple[0].startswith(EX.n)]
    assert links_of(graph_of([*respelt, *instance], "sln")) == links_of(graph_of(triples, "sln"))


def test_a_query_takes_its_files_prefixes_along():
    schema = schema_of('ex:r a sln:Rule; sln:construct "CONSTRUCT {?x ex:q ?y} {?x ex:p ?y}".')
    bare = Graph(bind_namespaces="none").parse(data=schema.to_graph().serialize(format="nt"))
    assert Schema.from_graph(bare) == schema
    assert schema.up_closure(EX.q) == {EX.p, EX.q}


def test_half_an_axiom_is_written_as_a_rule():
    half = schema_of("ex:p owl:inverseOf ex:q .").without(rules=[Rule(~EX.p, EX.q)])
    assert Schema.from_graph(half.to_graph()).rules == {Rule(~EX.q, EX.p)}


def test_one_file_read_twice_is_one_schema():
    twice = science() | Schema.load(SCIENCE[0])
    assert len(twice.to_graph()) == len(science().to_graph())


def test_it_is_a_value():
    copy = pickle.loads(pickle.dumps(science()))
    assert {copy, science()} == {science()}
    assert repr(copy) == "<Schema: 13 resource types, 31 link types, 35 rules>"
    with pytest.raises(FrozenInstanceError):
        copy.rules = frozenset()
    rule = Rule(~(EX.a / ~EX.b), EX.c)
    assert rule == Rule([EX.b, ~EX.a], EX.c) != replace(rule, certainty=0.5)


def test_a_malformed_rule_is_reported_and_left_out():
    with pytest.warns(SchemaWarning, match="ex:r is inactive"):
        assert not schema_of("ex:r a sln:Rule ; sln:premises () ; sln:conclusion ex:p .").rules


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Rule([], EX.p), "premises and a conclusion"),
        (lambda: Rule(EX.p, EX.q, construct="x"), "premises and a conclusion"),
        (lambda: Rule("p", EX.q), "'p' is not a link type"),
        (lambda: Rule(EX.p | EX.q, EX.r), "is not a link type"),
        (lambda: Rule(EX.p, EX.q / EX.r), "not one link type"),
        (lambda: Rule(EX.p, EX.q, certainty=2), "from 0 to 1"),
        (lambda: Rule(EX.p, sln_rdf.SLN.anyLinkType), "among its premises"),
        (lambda: Rule(construct="SELECT * {}"), "not a CONSTRUCT"),
        (lambda: Schema(Graph()), "from_graph"),
        (lambda: Schema([(EX.p, EX.q)]), "is not a sln_rdf.schema.Rule"),
        (lambda: Schema.from_graph("schema.ttl"), "needs an rdflib Graph"),
        (lambda: Schema(type_pairs=[(EX.A, EX.B)]), "from, link type, to"),
        (lambda: BUILT | Schema([Rule(EX.p, EX.q, name=EX.r1)]), "both named"),
        (lambda: science().up_closure(SCI.engagedIn), "did you mean ex:engageIn"),
        (lambda: science().without(rules=[SCI.rule99]), "no rule ex:rule99"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(SLNError, match=message):
        make()


def test_link_types_between_two_resource_types():
    between = science().link_types_between(SCI.Professor, SCI.Paper)
    assert names(between) == {"authorOf", "editorOf", "readerOf"}
    assert BUILT.link_types_between(EX.Student, EX.Field) == BUILT.link_types
    assert BUILT.link_types_between(EX.Field, EX.Student) == BUILT.link_types - {EX.engageIn}


def test_implication_and_incompatibility():
    rules = [Rule(EX.mother, EX.parent), Rule(EX.parent, ~EX.child), Rule(EX.son, EX.child)]
    schema = Schema(rules, incompatible=[(EX.parent, EX.child)])
    assert schema.implies(EX.mother, ~EX.child) and schema.implies(~EX.mother, EX.child)
    assert not schema.implies(EX.mother, EX.child) and not schema.implies(EX.parent, EX.mother)
    assert schema.excludes(EX.mother, EX.son)
    assert not schema.excludes(EX.mother, ~EX.son)


def test_the_influence_set_has_the_rules_on_both_sides():
    assert rule_numbers(Schema(science().influence_set(SCI.classmateOf))) == {9, 10, 11, 26, 27, 31}


def test_sub_schemas():
    part = science().subschema([SCI.editorOf, SCI.readerOf])
    assert rule_numbers(part) == {1}
    assert part < science() and not science() <= part
    assert (part | science(), part & science()) == (science(), part)


def test_a_link_type_goes_with_its_last_type_pair():
    smaller = science().without(resource_types=[SCI.Publisher])
    assert names(science().link_types - smaller.link_types) == {"imprintOf", "publish"}
    assert rule_numbers(Schema(science().rules - smaller.rules)) == {29}


def test_a_rule_for_any_link_type_joins_all_until_it_goes():
    any_type = sln_rdf.SLN.anyLinkType
    rule = Rule(any_type / EX.eq, any_type)
    schema = Schema([rule], link_types=[EX.p])
    assert schema.is_rc_nf2
    assert schema.without(rules=[rule]) == Schema(link_types=[EX.p, EX.eq])


def test_schemas_whose_type_pairs_disagree_share_no_rule():
    one, other = (Schema([Rule(EX.p, EX.q)], type_pairs=[(t, EX.q, t)]) for t in (EX.A, EX.B))
    assert not (one & other).rules
    assert one & Schema(one.rules) == one


def test_owl_spellings():
    rules = [Rule(EX.t / EX.t, EX.t), Rule(EX.s, ~EX.s), Rule(~EX.a, EX.b), Rule(EX.a, ~EX.b)]
    rules += [Rule(~EX.b, EX.a), Rule(EX.c, EX.d)]
    graph, omitted = Schema(rules).to_owl()
    assert not omitted
    assert {triple for triple in graph if triple[2] != OWL.ObjectProperty} == {
        (EX.t, RDF.type, OWL.TransitiveProperty),
        (EX.s, RDF.type, OWL.SymmetricProperty),
        (EX.a, OWL.inverseOf, EX.b),
        (EX.c, RDFS.subPropertyOf, EX.d),
    }


def test_what_owl_cannot_say_is_named():
    graph, omitted = schema_of(EVERY_SPELLING).to_owl()
    assert set(omitted.values()) == {
        "it is a CONSTRUCT query",
        "it ranges over link types",
        "it is irreflexive",
        "it holds only between the type pairs of its conclusion",
    }
    assert (EX.A, RDFS.label, Literal("ay")) in graph
    reasons = {rule.name: why for rule, why in science().to_owl().omitted.items()}
    assert reasons[SCI.rule8] == "it is not certain" and SCI.rule1 not in reasons


@pytest.mark.parametrize("seed", range(4))
def test_owlrl_derives_from_the_axioms_what_the_rules_do(seed):
    triples = random_triples(seed, link_types=5, rules=6, links=7)
    schema = Schema.from_graph(graph_of(triples))
    graph, omitted = schema.to_owl()
    graph += links_of(triples)
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
    ours = graph_of([*Schema(schema.rules - omitted.keys()).to_graph(), *links_of(triples)], "sln")
    assert {link for link in links_of(graph) if link[1].startswith(EX.p)} == links_of(ours)


def test_a_notebook_shows_the_net_with_labels():
    picture = schema_of('ex:p rdfs:subPropertyOf ex:q ; rdfs:label "<b>" .')._repr_svg_()
    assert ">&lt;b&gt;</text>" in picture and ">ex:q</text>" in picture
    assert Schema(link_types=[EX[f"p{n}"] for n in range(2001)])._repr_svg_() is None
