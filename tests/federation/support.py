from rdflib import RDF, Graph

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


def table(*rows, columns=""):
    """SSSOM, whose first row is on line 4."""
    header = f"#curie_map:\n#  ex: {EX}\nsubject_id\tpredicate_id\tobject_id{columns}"
    return "\n".join([header, *rows, ""])


def alignment(*cells):
    """As matchers write it, which is not valid RDF/XML. The first cell is on line 6."""
    return "\n".join(
        [
            "<?xml version='1.0' encoding='utf-8' standalone='no'?>",
            f"<!DOCTYPE rdf:RDF SYSTEM 'align.dtd' [ <!ENTITY ex '{EX}'> ]>",
            "<rdf:RDF xmlns='http://knowledgeweb.semanticweb.org/heterogeneity/alignment'",
            f" xmlns:rdf='{RDF}' xmlns:edoal='http://ns.inria.org/edoal/1.0/#' madeBy='a matcher'>",
            "<Alignment><xml>yes</xml><level>0</level><type>??</type>",
            *cells,
            "</Alignment></rdf:RDF>",
        ]
    )


def cell(one, relation, other, measure="1.0"):
    """An entity is a local name, or XML."""
    entities = "".join(
        f"<entity{n}>{e}</entity{n}>" if "<" in e else f"<entity{n} rdf:resource='&ex;{e}'/>"
        for n, e in ((1, one), (2, other))
    )
    rest = f"<measure rdf:datatype='xsd:float'>{measure}</measure><relation>{relation}</relation>"
    return f"<map><Cell cid='1'>{entities}{rest}</Cell></map>"
