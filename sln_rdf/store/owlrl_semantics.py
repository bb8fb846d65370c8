"""Our closure behind owlrl's entry point."""

from typing import cast

from owlrl.AxiomaticTriples import OWLRL_Axiomatic_Triples, OWLRL_D_Axiomatic_Triples
from owlrl.Closure import Core
from owlrl.Namespaces import ERRNS
from rdflib import RDF, BNode, Graph, Literal

from sln_rdf.errors import SLNError
from sln_rdf.store.expansion import add_inferred, live_copy
from sln_rdf.store.proofs import conflicts


class SLN_Semantics(Core):  # type: ignore[misc]
    """For `owlrl.DeductiveClosure(SLN_Semantics).expand(g)`: OWL 2 RL and the graph's SLN rules.

    Contradictions are written to the graph as owlrl writes them.
    """

    def closure(self) -> None:
        if not isinstance(self.graph, Graph):
            raise SLNError("SLN_Semantics works on rdflib graphs only")
        destination = cast(Graph, self.destination)
        if self.axioms:
            destination += OWLRL_Axiomatic_Triples
        if self.daxioms:
            destination += OWLRL_D_Axiomatic_Triples
        live = live_copy(self.graph, "owl-rl")
        add_inferred(destination, live)
        for conflict in conflicts(live):
            self.add_error(str(conflict))
            message = BNode()
            destination.add((message, RDF.type, ERRNS.ErrorMessage))
            destination.add((message, ERRNS.error, Literal(str(conflict))))
