"""One expression computed by Oxigraph, for what rdflib's functions cannot do."""

from functools import cache
from typing import Any

import pyoxigraph
from rdflib import XSD, Literal, URIRef


def compute(template: str, *arguments: str) -> Literal | None:
    """The value of `template` with a literal or string in each `{}`, or None for an error."""
    query: Any = _no_data().query
    # Oxigraph's iterator must be freed by the thread that made it, so it gets no name here:
    # a traceback could carry that to another.
    [(found,)] = query(f"SELECT ({template.format(*map(_written, arguments))} AS ?value) {{}}")
    if found is None:
        return None
    datatype = URIRef(found.datatype.value)
    if found.language or datatype == XSD.string:
        return Literal(found.value, lang=found.language)
    return Literal(found.value, datatype=datatype)


def _written(argument: str) -> str:
    language, datatype = (getattr(argument, name, None) for name in ("language", "datatype"))
    named = None if datatype is None else pyoxigraph.NamedNode(datatype)
    return str(pyoxigraph.Literal(str(argument), language=language, datatype=named))


@cache
def _no_data() -> pyoxigraph.Store:
    return pyoxigraph.Store()
