"""The `sln:` namespace, and the files that define it."""

from functools import cache
from pathlib import Path

from pyoxigraph import parse
from rdflib import Namespace

#: The namespace of the vocabulary: `SLN.Rule`, `SLN.premises`, `SLN["from"]`.
SLN = Namespace("https://w3id.org/sln-rdf#")


def shipped(folder: str) -> Path:
    """The `vocab` or `shapes` folder: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent.parent
    installed = package / "_data" / folder
    return installed if installed.is_dir() else package.parent / folder


@cache
def defined_terms() -> frozenset[str]:
    """The local name of every term that the vocabulary defines."""
    subjects = (quad.subject.value for quad in parse(path=shipped("vocab") / "sln.ttl"))
    return frozenset(iri.removeprefix(SLN) for iri in subjects if iri.startswith(SLN))
