"""The arguments that commands share, and the graph that they describe."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sln_rdf.cli import formats
from sln_rdf.cli.idle_flags import Watched
from sln_rdf.cli.output import progress
from sln_rdf.errors import SchemaWarning, SLNError

if TYPE_CHECKING:
    from rdflib import Graph, URIRef
    from rdflib.term import Node

    from sln_rdf.store.reading import ReadOptions

# The groups of `--help`.
REASON, VALIDATE, ANALYSE, STORE = "Reason and query", "Validate", "Analyse", "Store and serve"


class Shared(metaclass=Watched):
    """The options given before the subcommand, and those that every command has."""

    fetch = False
    base: str | None = None
    imports = False
    catalog: Sequence[Path] = ()
    strict = False
    #: From `--rules`. None leaves it to a store.
    rules: tuple[str, ...] | None = None


class Entailment(StrEnum):
    NONE = "none"
    SLN = "sln"
    RDFS = "rdfs"
    OWL_RL = "owl-rl"


_FILES = typer.Argument(metavar="FILES", help="RDF files, `.sln` stores, or - for standard input.")
Files = Annotated[list[Path], _FILES]
OptionalFiles = Annotated[list[Path] | None, _FILES]
EntailmentOption = Annotated[
    Entailment | None,
    typer.Option(
        "--entailment",
        help="The rules to apply. sln runs the sln: rules in the files, and inverse, symmetric,"
        " transitive, equivalent and sub-properties and chains. rdfs and owl-rl add their W3C"
        " rules. The default is sln, or a store's own.",
    ),
]


def output_option(check: Callable[[Path | None], Path | None]) -> Any:
    about = "Write to this file, in the format of its extension."
    return typer.Option("-o", "--output", help=about, callback=check)


#: RDF, or whatever else the command's other options choose.
Output = Annotated[Path | None, output_option(formats.checking(*formats.REPORT, *formats.RDF))]
RdfOutput = Annotated[Path | None, output_option(formats.check_rdf_output)]
TextOutput = Annotated[
    Path | None,
    typer.Option(
        "-o",
        "--output",
        help="Write to this file. A .json name means --json.",
        callback=formats.checking(*formats.REPORT),
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Write JSON.")]
MaxTriples = Annotated[
    int, typer.Option("--max-triples", min=1, help="Stop if the closure grows past this.")
]
MAX_TRIPLES = 100_000_000


def reading(*, of_text: bool = True) -> "ReadOptions":
    """How this command reads its files: exactly, and as its options say. A store has no base."""
    from sln_rdf.store.reading import ReadOptions

    return ReadOptions(
        exact=True,
        base=Shared.base if of_text else None,
        imports=Shared.imports,
        catalogs=Shared.catalog,
        fetch=Shared.fetch,
        strict=Shared.strict,
    )


def reading_together() -> "AbstractContextManager[object]":
    """For a command that reads several graphs, whose files may answer each other's imports."""
    from sln_rdf.store import ontologies

    return ontologies.reading_together(strict=Shared.strict)


def read_graph(
    files: Sequence[Path], entailment: str | None = None, max_triples: int = MAX_TRIPLES
) -> "Graph":
    """The files as one graph on our store: a union Dataset if they have named graphs.

    No rule has run yet. Only the files' own prefixes are bound, so none is renamed.
    """
    from sln_rdf.store.disk import read_store
    from sln_rdf.store.files import Document
    from sln_rdf.store.inside import start_from
    from sln_rdf.store.reading import is_store

    graph = empty_graph(entailment, max_triples)
    stores = [file for file in files if file.is_file() and is_store(Document(file))]
    stored = [read_store(file) for file in stores]
    if entailment is None and len({store.entailment for store in stored}) > 1:
        raise SLNError("these stores have different entailments; choose one with --entailment")
    if Shared.rules is None and len({store.languages for store in stored}) > 1:
        raise SLNError("these stores run different languages of rules; choose with --rules")
    if stored:  # one store keeps its numbering and its blank nodes
        start_from(graph, stored[0])
    return add_files(graph, [file for file in files if file not in stores[:1]], *stores[:1])


def empty_graph(entailment: str | None, max_triples: int) -> "Graph":
    from rdflib import Graph

    from sln_rdf.store import SLNStore

    chosen: Any = entailment and str(entailment)
    store = SLNStore(entailment=chosen, max_triples=max_triples, rules=Shared.rules)
    return Graph(store, bind_namespaces="none")


def add_files(graph: "Graph", files: Sequence[Path], origin: Path | None = None) -> "Graph":
    """Load the files. Returns `graph`, or a union Dataset on its store if that has named graphs.

    `origin` is the store that `graph` was read from.
    """
    from rdflib import Dataset
    from rdflib.namespace import NamespaceManager

    from sln_rdf.store.files import Document
    from sln_rdf.store.inside import has_named_graphs
    from sln_rdf.store.loading import load_documents
    from sln_rdf.store.reading import is_store

    documents = [Document(file) for file in files]
    with progress() as bars:
        for document in documents:
            document.on_progress = bars.add(f"reading {document.name}", document.size)
        how = reading(of_text=not all(map(is_store, documents)))
        load_documents(graph, documents, how, Document(origin) if origin else None)
    if not has_named_graphs(graph):
        return graph
    dataset = Dataset(graph.store, default_union=True)
    dataset.namespace_manager = NamespaceManager(dataset, bind_namespaces="none")
    return dataset


def closed_graph(
    files: Sequence[Path], entailment: str | None = None, max_triples: int = MAX_TRIPLES
) -> "Graph":
    """`read_graph`, closed under its rules."""
    graph = read_graph(files, entailment, max_triples)
    catch_up(graph, files)
    return graph


def catch_up(graph: "Graph", files: Sequence[Path], *, for_shacl: bool = False) -> None:
    """Run the rules. Malformed ones are refused, all in one message.

    `for_shacl` leaves the graph's `sh:rule`s to the validator.
    """
    from sln_rdf.store.inside import snapshot_of
    from sln_rdf.store.unused import warn_of_shacl_rules

    with progress() as bars, refusing_malformed_rules(files):
        bars.add("reasoning")
        snapshot = snapshot_of(graph)
    if not for_shacl:
        warn_of_shacl_rules(snapshot)


def warn_of_unread_rules(graph: "Graph") -> None:
    """For a command that goes by the rules without running them."""
    from sln_rdf.store.inside import store_of
    from sln_rdf.store.unused import warn_of_shacl_rules_in, warn_of_swrl_in
    from sln_rdf.terms import Prefixes

    store, prefixes = store_of(graph), Prefixes(graph.namespaces())
    for language, warn in (("swrl", warn_of_swrl_in), ("shacl", warn_of_shacl_rules_in)):
        if language not in store.rules:
            warn(store.sln_asserted(graph), prefixes)


@contextmanager
def refusing_malformed_rules(files: Sequence[Path]) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SchemaWarning)
        yield
    for other in caught:
        if not issubclass(other.category, SchemaWarning):
            warnings.showwarning(other.message, other.category, other.filename, other.lineno)
    if problems := [w.message for w in caught if isinstance(w.message, SchemaWarning)]:
        from sln_rdf.store.locating import locate

        raise SLNError("\n".join(locate(str(p), p.about, files) for p in problems))


def parse_iri(name: str, graph: "Graph") -> "URIRef":
    """The IRI that `prefix:name` or `<IRI>` means, with the graph's prefixes."""
    from sln_rdf.terms import Prefixes

    return Prefixes(graph.namespaces()).iri(name)


def parse_triple(text: str, graph: "Graph") -> tuple["Node", "Node", "Node"]:
    """Three terms as Turtle writes them, with the graph's prefixes."""
    from sln_rdf.store.parsing import parse_statement
    from sln_rdf.terms import Prefixes

    return parse_statement(text, Prefixes(graph.namespaces()).namespaces, Shared.base)
