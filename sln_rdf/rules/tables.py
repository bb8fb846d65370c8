"""The RDFS and OWL 2 RL rules, by their W3C names, in the notation of `templates`.

Rules that only state filler are left out: eq-ref, prp-ap, dt-type1 and rdfs1. Those with a premise
for each member of a list are in `lists`.
"""

SUB_PROPERTY = "?P rdfs:subPropertyOf ?Q . ?x ?P ?y => ?x ?Q ?y"

#: The axioms that are SLN rules in another spelling, beside sub-properties and chains.
LINK_AXIOMS = """
prp-eqp1  ?P owl:equivalentProperty ?Q . ?x ?P ?y => ?x ?Q ?y
prp-eqp2  ?P owl:equivalentProperty ?Q . ?x ?Q ?y => ?x ?P ?y
prp-inv1  ?P owl:inverseOf ?Q . ?x ?P ?y => ?y ?Q ?x
prp-inv2  ?P owl:inverseOf ?Q . ?x ?Q ?y => ?y ?P ?x
prp-symp  ?P a owl:SymmetricProperty . ?x ?P ?y => ?y ?P ?x
prp-trp   ?P a owl:TransitiveProperty . ?x ?P ?y . ?y ?P ?z => ?x ?P ?z
"""

SLN = f"prp-spo1 {SUB_PROPERTY}{LINK_AXIOMS}"

# rdfD2 and rdfs4 say the same of every term, so they run only if the ontology builds on them.
RDFS = f"""{LINK_AXIOMS}
rdfD2   rdf:Property rdfs:subClassOf ?C . ?C != rdf:Property . ?C != rdfs:Resource . ?x ?p ?y
        => ?p a rdf:Property
rdfs2   ?P rdfs:domain ?c . ?x ?P ?y => ?x a ?c
rdfs3   ?P rdfs:range ?c . ?x ?P ?y => ?y a ?c
rdfs4a  rdfs:Resource rdfs:subClassOf ?C . ?C != rdfs:Resource . ?x ?p ?y => ?x a rdfs:Resource
rdfs4b  rdfs:Resource rdfs:subClassOf ?C . ?C != rdfs:Resource . ?x ?p ?y => ?y a rdfs:Resource
rdfs5   ?p rdfs:subPropertyOf ?q . ?q rdfs:subPropertyOf ?r => ?p rdfs:subPropertyOf ?r
rdfs6   ?p a rdf:Property => ?p rdfs:subPropertyOf ?p
rdfs7   {SUB_PROPERTY}
rdfs8   ?c a rdfs:Class => ?c rdfs:subClassOf rdfs:Resource
rdfs9   ?c rdfs:subClassOf ?d . ?x a ?c => ?x a ?d
rdfs10  ?c a rdfs:Class => ?c rdfs:subClassOf ?c
rdfs11  ?c rdfs:subClassOf ?d . ?d rdfs:subClassOf ?e => ?c rdfs:subClassOf ?e
rdfs12  ?p a rdfs:ContainerMembershipProperty => ?p rdfs:subPropertyOf rdfs:member
rdfs13  ?d a rdfs:Datatype => ?d rdfs:subClassOf rdfs:Literal
"""

OWL_RL = f"""{SLN}
eq-sym    ?x owl:sameAs ?y => ?y owl:sameAs ?x
eq-trans  ?x owl:sameAs ?y . ?y owl:sameAs ?z => ?x owl:sameAs ?z

prp-dom   ?P rdfs:domain ?c . ?x ?P ?y => ?x a ?c
prp-rng   ?P rdfs:range ?c . ?x ?P ?y => ?y a ?c
prp-fp    ?P a owl:FunctionalProperty . ?x ?P ?y . ?x ?P ?z . ?y != ?z => ?y owl:sameAs ?z
prp-ifp   ?P a owl:InverseFunctionalProperty . ?x ?P ?z . ?y ?P ?z . ?x != ?y => ?x owl:sameAs ?y

cls-thing => owl:Thing a owl:Class
cls-nothing1 => owl:Nothing a owl:Class
cls-int2  ?c owl:intersectionOf ?l . ?l aux:cell ?e . ?e rdf:first ?d . ?x a ?c => ?x a ?d
cls-uni   ?c owl:unionOf ?l . ?l aux:cell ?e . ?e rdf:first ?d . ?x a ?d => ?x a ?c
cls-oo    ?c owl:oneOf ?l . ?l aux:cell ?e . ?e rdf:first ?x => ?x a ?c
cls-svf1  ?R owl:someValuesFrom ?C . ?R owl:onProperty ?P . ?x ?P ?y . ?y a ?C => ?x a ?R
cls-svf2  ?R owl:someValuesFrom owl:Thing . ?R owl:onProperty ?P . ?x ?P ?y => ?x a ?R
cls-avf   ?R owl:allValuesFrom ?C . ?R owl:onProperty ?P . ?x a ?R . ?x ?P ?y => ?y a ?C
cls-hv1   ?R owl:hasValue ?V . ?R owl:onProperty ?P . ?x a ?R => ?x ?P ?V
cls-hv2   ?R owl:hasValue ?V . ?R owl:onProperty ?P . ?x ?P ?V => ?x a ?R
cls-maxc2 ?R owl:maxCardinality ?N . one ?N . ?R owl:onProperty ?P . ?x a ?R
          . ?x ?P ?y . ?x ?P ?z . ?y != ?z => ?y owl:sameAs ?z
cls-maxqc3 ?R owl:maxQualifiedCardinality ?N . one ?N . ?R owl:onProperty ?P . ?R owl:onClass ?C
          . ?x a ?R . ?x ?P ?y . ?y a ?C . ?x ?P ?z . ?z a ?C . ?y != ?z => ?y owl:sameAs ?z
cls-maxqc4 ?R owl:maxQualifiedCardinality ?N . one ?N . ?R owl:onProperty ?P
          . ?R owl:onClass owl:Thing . ?x a ?R . ?x ?P ?y . ?x ?P ?z . ?y != ?z => ?y owl:sameAs ?z

cax-sco   ?c rdfs:subClassOf ?d . ?x a ?c => ?x a ?d
cax-eqc1  ?c owl:equivalentClass ?d . ?c != ?d . ?x a ?c => ?x a ?d
cax-eqc2  ?c owl:equivalentClass ?d . ?c != ?d . ?x a ?d => ?x a ?c

dt-type2  ?R owl:someValuesFrom ?D . datatype ?D . ?R owl:onProperty ?P . ?x ?P ?v
          . has-type ?v ?D => ?v a ?D
dt-type2  ?R owl:someValuesFrom ?C . ?D rdfs:subClassOf ?C . datatype ?D . ?R owl:onProperty ?P
          . ?x ?P ?v . has-type ?v ?D => ?v a ?D
dt-type2  ?R owl:someValuesFrom ?C . ?C rdfs:subClassOf ?D . datatype ?D . ?R owl:onProperty ?P
          . ?x ?P ?v . has-type ?v ?D => ?v a ?D

scm-cls   ?c a owl:Class => ?c rdfs:subClassOf ?c . ?c owl:equivalentClass ?c
          . ?c rdfs:subClassOf owl:Thing . owl:Nothing rdfs:subClassOf ?c
scm-sco   ?c rdfs:subClassOf ?d . ?d rdfs:subClassOf ?e => ?c rdfs:subClassOf ?e
scm-eqc1  ?c owl:equivalentClass ?d => ?c rdfs:subClassOf ?d . ?d rdfs:subClassOf ?c
scm-eqc2  ?c rdfs:subClassOf ?d . ?d rdfs:subClassOf ?c => ?c owl:equivalentClass ?d
scm-op    ?p a owl:ObjectProperty => ?p rdfs:subPropertyOf ?p . ?p owl:equivalentProperty ?p
scm-dp    ?p a owl:DatatypeProperty => ?p rdfs:subPropertyOf ?p . ?p owl:equivalentProperty ?p
scm-spo   ?p rdfs:subPropertyOf ?q . ?q rdfs:subPropertyOf ?r => ?p rdfs:subPropertyOf ?r
scm-eqp1  ?p owl:equivalentProperty ?q => ?p rdfs:subPropertyOf ?q . ?q rdfs:subPropertyOf ?p
scm-eqp2  ?p rdfs:subPropertyOf ?q . ?q rdfs:subPropertyOf ?p => ?p owl:equivalentProperty ?q
scm-dom1  ?p rdfs:domain ?c . ?c rdfs:subClassOf ?d => ?p rdfs:domain ?d
scm-dom2  ?q rdfs:domain ?c . ?p rdfs:subPropertyOf ?q => ?p rdfs:domain ?c
scm-rng1  ?p rdfs:range ?c . ?c rdfs:subClassOf ?d => ?p rdfs:range ?d
scm-rng2  ?q rdfs:range ?c . ?p rdfs:subPropertyOf ?q => ?p rdfs:range ?c
scm-hv    ?r owl:hasValue ?v . ?r owl:onProperty ?p . ?s owl:hasValue ?v . ?s owl:onProperty ?q
          . ?p rdfs:subPropertyOf ?q => ?r rdfs:subClassOf ?s
scm-svf1  ?r owl:someValuesFrom ?c . ?r owl:onProperty ?p . ?s owl:someValuesFrom ?d
          . ?s owl:onProperty ?p . ?c rdfs:subClassOf ?d => ?r rdfs:subClassOf ?s
scm-svf2  ?r owl:someValuesFrom ?c . ?r owl:onProperty ?p . ?s owl:someValuesFrom ?c
          . ?s owl:onProperty ?q . ?p rdfs:subPropertyOf ?q => ?r rdfs:subClassOf ?s
scm-avf1  ?r owl:allValuesFrom ?c . ?r owl:onProperty ?p . ?s owl:allValuesFrom ?d
          . ?s owl:onProperty ?p . ?c rdfs:subClassOf ?d => ?r rdfs:subClassOf ?s
scm-avf2  ?r owl:allValuesFrom ?c . ?r owl:onProperty ?p . ?s owl:allValuesFrom ?c
          . ?s owl:onProperty ?q . ?p rdfs:subPropertyOf ?q => ?s rdfs:subClassOf ?r
scm-int   ?c owl:intersectionOf ?l . ?l aux:cell ?e . ?e rdf:first ?d => ?c rdfs:subClassOf ?d
scm-uni   ?c owl:unionOf ?l . ?l aux:cell ?e . ?e rdf:first ?d => ?d rdfs:subClassOf ?c

list      ?c owl:intersectionOf ?l => ?l aux:cell ?l
list      ?c owl:unionOf ?l => ?l aux:cell ?l
list      ?c owl:oneOf ?l => ?l aux:cell ?l
list      ?l aux:cell ?e . ?e rdf:rest ?f => ?l aux:cell ?f
"""

#: scm-eqc1 and cax-sco derive all that these do, and at far less cost in a large group of classes.
IMPLIED = ("cax-eqc1", "cax-eqc2")

#: These read every predicate, so they join the rest only while some owl:sameAs holds.
EQUALITY = """
eq-rep-s  ?s owl:sameAs ?t . ?s != ?t . ?s ?p ?o => ?t ?p ?o
eq-rep-p  ?p owl:sameAs ?q . ?p != ?q . ?s ?p ?o => ?s ?q ?o
eq-rep-o  ?o owl:sameAs ?t . ?o != ?t . ?s ?p ?o => ?s ?p ?t
"""

_TWO_CELLS = "?l aux:cell ?e . ?e aux:member ?m . ?l aux:cell ?f . ?f aux:member ?n . ?e != ?f"
_SAME_TWICE = _TWO_CELLS.replace("?n", "?m")
_TWINS = "literal ?y . ?y != ?z . equal ?y ?z"

#: Matched on request, against the closure. Some have a second line in place of eq-ref or dt-eq.
CONFLICTS = f"""
sln:incompatibleWith  ?p sln:incompatibleWith ?q . ?x ?p ?y . ?x ?q ?y => false
eq-diff1  ?x owl:sameAs ?y . ?x owl:differentFrom ?y . ?x != ?y => false
eq-diff1  ?x owl:differentFrom ?x => false
eq-diff2  ?a a owl:AllDifferent . ?a owl:members ?l . {_TWO_CELLS} . ?m owl:sameAs ?n => false
eq-diff2  ?a a owl:AllDifferent . ?a owl:members ?l . {_SAME_TWICE} => false
eq-diff3  ?a a owl:AllDifferent . ?a owl:distinctMembers ?l . {_TWO_CELLS} . ?m owl:sameAs ?n
          => false
eq-diff3  ?a a owl:AllDifferent . ?a owl:distinctMembers ?l . {_SAME_TWICE} => false
prp-irp   ?p a owl:IrreflexiveProperty . ?x ?p ?x => false
prp-asyp  ?p a owl:AsymmetricProperty . ?x ?p ?y . ?y ?p ?x => false
prp-pdw   ?p owl:propertyDisjointWith ?q . ?x ?p ?y . ?x ?q ?y => false
prp-pdw   ?p owl:propertyDisjointWith ?q . ?x ?p ?y . ?x ?q ?z . {_TWINS} => false
prp-adp   ?a a owl:AllDisjointProperties . ?a owl:members ?l . {_TWO_CELLS} . ?x ?m ?y . ?x ?n ?z
          . {_TWINS} => false
prp-adp   ?a a owl:AllDisjointProperties . ?a owl:members ?l . {_TWO_CELLS} . ?x ?m ?y . ?x ?n ?y
          => false
prp-npa1  ?a owl:sourceIndividual ?x . ?a owl:assertionProperty ?p . ?a owl:targetIndividual ?y
          . ?x ?p ?y => false
prp-npa2  ?a owl:sourceIndividual ?x . ?a owl:assertionProperty ?p . ?a owl:targetValue ?y
          . ?x ?p ?y => false
prp-npa2  ?a owl:sourceIndividual ?x . ?a owl:assertionProperty ?p . ?a owl:targetValue ?y
          . ?x ?p ?z . {_TWINS} => false
cls-nothing2 ?x a owl:Nothing => false
cls-com   ?c owl:complementOf ?d . ?x a ?c . ?x a ?d => false
cls-maxc1 ?r owl:maxCardinality ?n . zero ?n . ?r owl:onProperty ?p . ?x a ?r . ?x ?p ?y => false
cls-maxqc1 ?r owl:maxQualifiedCardinality ?n . zero ?n . ?r owl:onProperty ?p . ?r owl:onClass ?c
          . ?c != owl:Thing . ?x a ?r . ?x ?p ?y . ?y a ?c => false
cls-maxqc2 ?r owl:maxQualifiedCardinality ?n . zero ?n . ?r owl:onProperty ?p
          . ?r owl:onClass owl:Thing . ?x a ?r . ?x ?p ?y => false
cax-dw    ?c owl:disjointWith ?d . ?x a ?c . ?x a ?d => false
cax-adc   ?a a owl:AllDisjointClasses . ?a owl:members ?l . {_TWO_CELLS} . ?x a ?m . ?x a ?n
          => false
dt-diff   ?v owl:sameAs ?w . differ ?v ?w => false
dt-not-type ?v a ?d . datatype ?d . lacks-type ?v ?d => false
"""
