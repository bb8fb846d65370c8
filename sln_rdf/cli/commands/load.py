from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sln_rdf.cli import options
from sln_rdf.cli.commands import _enforcing, _shapes
from sln_rdf.cli.labels import LabelChoice, wants_labels, with_labels
from sln_rdf.cli.output import answer, progress, say, write_text
from sln_rdf.errors import SLNError, ValidationError

if TYPE_CHECKING:
    from sln_rdf.store.origins import FileOrigin
    from sln_rdf.validation.inputs import Inputs
    from sln_rdf.validation.options import Options


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.STORE)(with_labels(load))


def load(
    store: Annotated[Path, typer.Argument(metavar="STORE", help="The .sln file, made if need be.")],
    files: options.Files,
    enforce: _enforcing.Enforce = False,
    shapes: _shapes.Shapes = None,
    ontology: _shapes.Ontology = None,
    background: _shapes.Background = None,
    advanced: _enforcing.Advanced = False,
    iterate_rules: _shapes.IterateRules = False,
    inference: _shapes.InferenceOption = _shapes.Inference.NONE,
    entailment: options.EntailmentOption = None,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
) -> None:
    """Add RDF files to a store on disk: all of them or, on any error, none.

    With --enforce, it writes a report and exits with 1 if they add a violation or a contradiction.

    Example: sln-rdf load kb.sln ontology.ttl data.nt.gz --entailment owl-rl
    """
    from sln_rdf.store import asserted, inferred
    from sln_rdf.store.disk import read_store
    from sln_rdf.store.origins import noting_origins

    shape_files = _enforcing.ShapeFiles(shapes, ontology, background)
    infers = inference != _shapes.Inference.NONE
    if not enforce and (any(shape_files) or advanced or iterate_rules or infers):
        raise SLNError("load uses -s, -e, --background, -a, -it and -i only with --enforce")
    _shapes.warn_of_idle_iteration(advanced)
    is_new = not store.exists()
    origins: list[FileOrigin] = []
    with options.reading_together(), noting_origins(origins if enforce else None):
        if is_new:  # made last, so that an error leaves no file
            graph = options.read_graph(files, entailment, max_triples)
        elif any(file.exists() and file.samefile(store) for file in files):
            raise SLNError(f"{store} cannot be loaded into itself")
        else:
            graph = options.empty_graph(entailment, max_triples)
            graph.open(str(store), create=True)
            graph = options.add_files(graph, files)
        options.catch_up(graph, files, for_shacl=enforce)
        inputs = shape_files.read(graph, files if is_new else [store]) if enforce else None
    if inputs is not None:
        from sln_rdf.validation.options import Options

        shape_files.warn_of_idle_axioms(entailment, files)
        with _shapes.naming_the_shape(shapes or files):
            asked = Options(
                advanced=advanced, inference=str(inference), iterate_rules=iterate_rules
            )
            _enforce(store, inputs, asked, origins)
    summary = f"{len(asserted(graph)):,} asserted triples, {len(inferred(graph)):,} inferred"
    try:
        if is_new:
            graph.open(str(store), create=True)
        graph.close()
    except BaseException:
        # An empty store would pass for a loaded one.
        with suppress(SLNError, OSError):
            if is_new and not (store.stat().st_size and read_store(store).graphs):
                graph.destroy(str(store))
        raise
    say(f"{store}: {summary}")


def _enforce(store: Path, inputs: "Inputs", asked: "Options", origins: "list[FileOrigin]") -> None:
    """Return only if the graph may take the place of what `store` holds."""
    from sln_rdf.store.inside import committed_prefixes, committed_quads, contents_of
    from sln_rdf.store.quads import Quads
    from sln_rdf.validation.live.gate import Gate
    from sln_rdf.validation.live.moments import GraphMoment
    from sln_rdf.validation.live.upkeep import Upkeep
    from sln_rdf.validation.notices import Notices
    from sln_rdf.validation.reporting.review import Review
    from sln_rdf.validation.reporting.table import write_table

    graph = inputs.data
    # Read now, so that a load that passes does not call these flags idle.
    labels, language = () if wants_labels() else None, LabelChoice.language
    held = committed_quads(graph) if store.exists() else Quads()
    try:
        with progress() as bars, _enforcing.undecided_at_a_failure("the store"):
            bars.add("validating")
            after = GraphMoment.of(graph)
            before = after.asserting(held, committed_prefixes(graph), contents_of(graph).limit)
            standing = Gate(Upkeep(inputs, asked)).admit(before, after)
    except ValidationError as error:
        Notices().give(error.report)
        review = Review(error.report, origins, None, asked, language, labels)
        write_text(write_table(review, None))
        say(f"{store}: nothing was loaded, since {error}")
        answer(False)
    else:
        Notices().give(standing.report)
