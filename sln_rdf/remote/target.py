"""The graph that receives a closure, the scratch graphs of a run, and what shows them to be ours.

A finished target holds a seal: one triple with the count and checksum of all the others. While it
has none, it holds only triples that are also in a scratch graph of the run that was filling it.
"""

import hashlib

from rdflib import XSD, Literal, URIRef

from sln_rdf.errors import SLNError, UndecidedError
from sln_rdf.remote.client import Client
from sln_rdf.remote.escaping import sparql_term
from sln_rdf.remote.updates import WORKING, is_not_working
from sln_rdf.terms import SLN

SCRATCH = "urn:sln-rdf:scratch:"
_SEAL, _USES = sparql_term(SLN.closureDigest), sparql_term(SLN.scratchGraph)
#: What goes before each predicate of a closure that is set aside.
_DISGUISE = f"{WORKING}old:"

# SPARQL cannot read hexadecimal, so a triple's checksum is the first decimal digits of its hash.
_TEXT = 'CONCAT(IF(isBlank(?s), "", STR(?s)), " ", STR(?p), " ", IF(isBlank(?o), "", STR(?o)))'
_DIGITS = f'REPLACE(SUBSTR(MD5({_TEXT}), 1, 9), "[a-f]+", "")'
_CHECKSUM = f'<{XSD.integer}>(CONCAT("1", {_DIGITS}))'


class TargetGraph:
    """`endpoint` must have no default graphs of its own, so that it sees the named ones.

    Each run has scratch graphs of its own, listed in a register that the next run takes over. So
    of two runs at once the earlier one stops, and neither reads what the other wrote.
    """

    def __init__(self, endpoint: Client, name: URIRef, run: str) -> None:
        self._endpoint = endpoint
        self.graph = sparql_term(name)
        self._stem = SCRATCH + hashlib.sha256(name.encode()).hexdigest()[:12]
        self._register = f"<{self._stem}>"
        self._run = run
        #: The asserted triples that the rules concern, and those with all that follows from them.
        self.given, self.everything = self.scratch("given"), self.scratch("all")

    def scratch(self, name: str) -> str:
        return f"<{self._stem}:{self._run}:{name}>"

    # Updates

    def registering(self, *graphs: str) -> str:
        return f"INSERT DATA {{ GRAPH {self._register} {{ {self._entries(graphs)} }} }}"

    def registering_if_union(self, graph: str) -> str:
        """It has an effect only if an update's default graph shows the named ones."""
        entry, known = self._entries((graph,)), self._entries((self.everything,))
        return f"INSERT {{ GRAPH {self._register} {{ {entry} }} }} WHERE {{ {known} }}"

    def dropping(self, *graphs: str) -> str:
        drops = "".join(f"DROP SILENT GRAPH {graph} ;\n" for graph in graphs)
        return f"{drops}DELETE DATA {{ GRAPH {self._register} {{ {self._entries(graphs)} }} }}"

    def closing(self) -> str:
        return f"DROP SILENT GRAPH {self._register}"

    def publishing(self, *, is_empty: bool = False) -> str:
        """One request, which is one transaction on most servers."""
        held, given = f"GRAPH {self.graph} {{ ?s ?p ?o }}", f"GRAPH {self.given} {{ ?s ?p ?o }}"
        known = f"GRAPH {self.everything} {{ ?s ?p ?o }}"
        removals = (
            f"DELETE {{ {held} }}\nWHERE {{ {held} MINUS {{ {known} }} }} ;\n"
            f"DELETE {{ {held} }}\nWHERE {{ {given} {held} }} ;\n"
        )
        return (
            f"{'' if is_empty else removals}INSERT {{ {held} }}\n"
            f"WHERE {{\n  {known}\n  FILTER({is_not_working('?p')})\n  MINUS {{ {given} }}\n}}"
        )

    def setting_aside(self, graph: str) -> str:
        """The closure moves to `graph`, under predicates that no rule or question matches."""
        moving = _moving(self.graph, graph, f'CONCAT("{_DISGUISE}", STR(?p))')
        return f"{moving} ;\nDROP SILENT GRAPH {self.graph}"

    def putting_back(self, graph: str) -> str:
        moving = _moving(graph, self.graph, f'STRAFTER(STR(?p), "{_DISGUISE}")')
        return f"{moving} ;\n{self.dropping(graph)}"

    def sealing(self, digest: str) -> str:
        seal = f"{self.graph} {_SEAL} {sparql_term(Literal(digest))}"
        return f"INSERT DATA {{ GRAPH {self.graph} {{ {seal} }} }}"

    def _entries(self, graphs: tuple[str, ...]) -> str:
        return " . ".join(f"{self.graph} {_USES} {graph}" for graph in graphs)

    # Questions

    def registered(self) -> list[str]:
        pattern = f"GRAPH {self._register} {{ {self.graph} {_USES} ?graph }}"
        rows = self._endpoint.select(f"SELECT ?graph WHERE {{ {pattern} }}")
        names = [name for (name,) in rows if isinstance(name, URIRef)]
        return [sparql_term(name) for name in names if name.startswith(f"{self._stem}:")]

    def is_held(self) -> bool:
        entry = self._entries((self.everything,))
        return self._endpoint.ask(f"ASK {{ GRAPH {self._register} {{ {entry} }} }}")

    def check_held(self) -> None:
        if not self.is_held():
            raise UndecidedError(f"{self._endpoint.url}: another run has taken over {self.graph}")

    def default_graph_is_union(self) -> bool:
        return self._endpoint.ask(f"ASK {{ {self._entries((self.everything,))} }}")

    def other_closures(self) -> list[str]:
        rows = self._endpoint.select(f"SELECT DISTINCT ?graph WHERE {{ ?graph {_SEAL} ?seal }}")
        return sorted({sparql_term(g) for (g,) in rows if isinstance(g, URIRef)} - {self.graph})

    def digest(self) -> str:
        pattern = f"GRAPH {self.graph} {{ ?s ?p ?o }} FILTER(?p != {_SEAL})"
        query = f"SELECT (COUNT(*) AS ?n) (SUM({_CHECKSUM}) AS ?sum) WHERE {{ {pattern} }}"
        match self._endpoint.select(query):
            case [(size, checksum)] if str(size).isdecimal():
                return f"{size}:{checksum or 0}"
        raise UndecidedError(f"{self._endpoint.url}: it did not count the triples of {self.graph}")

    def is_empty(self) -> bool:
        return not self._endpoint.ask(f"ASK {{ GRAPH {self.graph} {{ ?s ?p ?o }} }}")

    def is_sealed(self) -> bool:
        query = f"SELECT ?s ?seal WHERE {{ GRAPH {self.graph} {{ ?s {_SEAL} ?seal }} }}"
        seals = self._endpoint.select(query)
        return len(seals) == 1 and str(seals[0][1]) == self.digest()

    def is_half_filled(self, leftovers: list[str]) -> bool:
        """Whether all that it holds came from a run that was interrupted before it could seal."""
        held = f"GRAPH {self.graph} {{ ?s ?p ?o }}"
        return any(
            not self._endpoint.ask(
                f"ASK {{ {held} FILTER NOT EXISTS {{ GRAPH {graph} {{ ?s ?p ?o }} }} }}"
            )
            for graph in leftovers
            if graph.endswith(":all>")
        )

    def refusal(self) -> SLNError:
        return SLNError(
            f"{self._endpoint.url}: the graph {self.graph} holds triples that sln-rdf did not put"
            " there, or was edited since. It is left as it is: name another graph, or drop this one"
        )


def _moving(source: str, goal: str, predicate: str) -> str:
    return (
        f"INSERT {{ GRAPH {goal} {{ ?s ?q ?o }} }}\n"
        f"WHERE {{ GRAPH {source} {{ ?s ?p ?o }} BIND(IRI({predicate}) AS ?q) }}"
    )
