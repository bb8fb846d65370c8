"""What `validate` and `extract` share: their flags, their inputs and their errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sln_rdf.cli import options
from sln_rdf.cli.idle_flags import no_effect
from sln_rdf.errors import InputError

if TYPE_CHECKING:
    from rdflib import Graph


class Inference(StrEnum):
    NONE = "none"
    RDFS = "rdfs"
    OWLRL = "owlrl"
    OWL_RL = "owl-rl"  # as --entailment spells it
    BOTH = "both"


Shapes = Annotated[
    list[Path] | None,
    typer.Option("-s", "--shapes", "--shacl", metavar="FILE", help="SHACL shapes. Repeatable."),
]
Ontology = Annotated[
    list[Path] | None,
    typer.Option(
        "-e", "--ont-graph", metavar="FILE", help="An ontology to mix into the data. Repeatable."
    ),
]
Background = Annotated[
    list[Path] | None,
    typer.Option(
        "--background",
        metavar="FILE",
        help="Triples that shapes see, whose nodes are never targets. Repeatable.",
    ),
]
InferenceOption = Annotated[
    Inference, typer.Option("-i", "--inference", help="Infer first, as pyshacl does.")
]
IterateRules = Annotated[
    bool, typer.Option("-it", "--iterate-rules", help="Repeat SHACL rules until nothing is new.")
]


def warn_of_idle_iteration(advanced: bool) -> None:
    if not advanced:
        no_effect("without --advanced, which runs the rules", "--iterate-rules")


def read_shapes(
    shapes: list[Path] | None, ontology: list[Path] | None
) -> tuple["Graph | None", "Graph | None"]:
    from sln_rdf.store.origins import noting_origins

    if ontology == shapes:
        return (both := read_fixed(shapes)), both
    with noting_origins(None):  # no result is about a triple of the shapes
        shapes_graph = read_fixed(shapes)
    return shapes_graph, read_fixed(ontology)


def read_fixed(files: list[Path] | None) -> "Graph | None":
    """The files as one graph that keeps their order, and runs no rules."""
    from sln_rdf.store.files import Document
    from sln_rdf.store.loading import read_documents
    from sln_rdf.validation.file_graphs import file_graph

    if not files:
        return None
    documents = list(map(Document, files))
    return file_graph(read_documents(documents, options.reading()), documents[0].base)


def read_data(
    files: list[Path], ontology: list[Path] | None, entailment: str | None, max_triples: int
) -> tuple["Graph", list[Path] | None]:
    """The data, and the ontology files that are still to be mixed in."""
    from rdflib import Graph

    # The ontology's rules are wanted too.
    if entailment not in (None, "none") or options.Shared.rules:
        files, ontology = [*files, *(ontology or [])], None
    data = options.read_graph(files, entailment, max_triples)
    options.catch_up(data, files, for_shacl=True)
    for prefix, namespace in Graph(bind_namespaces="core").namespaces():
        data.store.bind(prefix, namespace, override=False)
    return data, ontology


def as_source(data: "Graph", files: list[Path]) -> Any:
    from sln_rdf.validation.inputs import FromFiles

    # A store may have been written from Python, with its literals as rdflib spells them.
    return FromFiles(data, exact=not any(".sln" in file.suffixes for file in files))


@contextmanager
def naming_the_shape(files: list[Path] | None) -> Iterator[None]:
    """The error for an ill-formed shape, as one about its file."""
    from pyshacl.errors import ReportableRuntimeError

    from sln_rdf.terms.prefixes import printable

    try:
        yield
    except ReportableRuntimeError as error:
        cause = "\n".join(map(printable, str(error.message).splitlines()))
        raise InputError(", ".join(map(str, files or [])) or "the shapes", cause) from None
