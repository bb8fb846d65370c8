from rdflib import Graph

from sln_rdf.federation import Federation
from tests.remote.fixtures import running
from tests.support import EX, EXAMPLES, PREFIXES

EXAMPLE = EXAMPLES / "federation"


def graph(text):
    return Graph().parse(data=PREFIXES + text, format="turtle")


def federation(bridges="", at="graphs", **sources):
    """Each keyword is a source, ex:name, in Turtle. `at` names a server, or is "graphs"."""

    def place(content):
        if not isinstance(content, str):
            return content
        if at == "graphs":
            return graph(content)
        return running(at).endpoint(running(at).load(PREFIXES + content))

    declared = "".join(f"ex:{name} a sln:Source . " for name in sources)
    places = {EX[name]: place(content) for name, content in sources.items()}
    return Federation(graph(declared + bridges), sources=places)


def corresponds(kind, origin, name, target, counterpart):
    to = f"sln:toSource ex:{target} ;" if target else ""
    return (
        f"[] a sln:{kind}Correspondence ; sln:fromSource ex:{origin} ; sln:fromName ex:{name} ;"
        f" {to} sln:toName ex:{counterpart} . "
    )


def rule(name, target, head, body):
    to = f"sln:toSource ex:{target} ;" if target else ""
    query = f"CONSTRUCT {{ {head} }} WHERE {{ {body} }}"
    return f'ex:{name} a sln:BridgeRule ; {to} sln:query """{query}""" . '


def rows(result):
    """Sorted, each as short words. A dash is unbound."""
    return sorted(
        " ".join(str(row.get(v, "-")).removeprefix(EX) for v in result.vars)
        for row in result.bindings
    )
