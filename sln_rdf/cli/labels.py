"""`--labels`, `--no-labels` and `--lang`, for the commands that print terms for people."""

import functools
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any

import typer

from sln_rdf.cli.idle_flags import Watched, in_effect
from sln_rdf.cli.output import wants_json
from sln_rdf.cli.reading import with_options

if TYPE_CHECKING:
    from rdflib import Graph

    from sln_rdf.terms import Prefixes


class LabelChoice(metaclass=Watched):
    """What the options say."""

    #: None leaves it to where the text goes.
    shown: bool | None = None
    language: str | None = None


def _keep(
    *,
    labels: Annotated[
        bool | None,
        typer.Option(
            "--labels/--no-labels",
            help="Show labels beside names. They are on by default on a terminal and in pictures.",
            show_default=False,
        ),
    ] = None,
) -> None:
    LabelChoice.shown = labels


def _keep_language(
    *,
    language: Annotated[
        str | None,
        typer.Option("--lang", metavar="TAG", help="The language of labels, if not your locale's."),
    ] = None,
) -> None:
    LabelChoice.language = language


def with_labels(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options. One that has a `language` of its own keeps that."""
    own = inspect.signature(command).parameters

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        # Where the choice is between text and JSON, an empty answer does not make the flags idle.
        is_either = "as_json" in own and "format" not in own
        if is_either and not wants_json(arguments["as_json"], arguments["output"]):
            in_effect("--labels", "--lang")
        command(**arguments)

    labelled = with_options(run, _keep)
    return labelled if "language" in own else with_options(labelled, _keep_language)


def wants_labels(output: Path | None = None, stream: IO[str] | None = None) -> bool:
    """For text that goes to the file `output`, or else to `stream` or standard output."""
    if LabelChoice.shown is not None:
        return LabelChoice.shown
    return (output is None or str(output) == "-") and (stream or sys.stdout).isatty()


def text_names(
    graph: "Graph", output: Path | None = None, stream: IO[str] | None = None
) -> "Prefixes":
    """How to name the graph's terms in text that goes to `output`, or else to `stream`."""
    return _names(graph, wants_labels(output, stream))


def proof_names(
    graph: "Graph", output: Path | None = None, stream: IO[str] | None = None
) -> "Prefixes":
    """As `text_names`, for a closed graph. These also know what to call its rules."""
    from sln_rdf.store.inside import snapshot_of

    names = snapshot_of(graph).names(LabelChoice.language)
    return names if wants_labels(output, stream) else names.plain


def picture_names(graph: "Graph") -> "Prefixes":
    return _names(graph, LabelChoice.shown is not False)


def _names(graph: "Graph", labelled: bool) -> "Prefixes":
    from sln_rdf.syntax.names import Names
    from sln_rdf.terms import Prefixes

    if labelled:
        return Names.of(graph, language=LabelChoice.language)
    return Prefixes(graph.namespaces())
