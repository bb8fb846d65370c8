"""Put the subcommands together, and turn every way of failing into a message and a status."""

import atexit
import gc
import logging
import os
import sys
import traceback
import warnings
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Annotated, NoReturn

import typer

from sln_rdf.cli import commands, options
from sln_rdf.cli.help import use_plain_help
from sln_rdf.cli.output import say
from sln_rdf.cli.reading import FETCH_HELP, add_reading_options
from sln_rdf.errors import IgnoredInputWarning, SchemaWarning, SLNError, UndecidedError

BAD_INPUT, UNDECIDED, INTERRUPTED, CLOSED_PIPE = 2, 3, 130, 141


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"sln-rdf {version('sln-rdf')}")
        raise typer.Exit


def _root(
    fetch: Annotated[bool, typer.Option("--fetch", help=FETCH_HELP)] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Explained inference and fast validation for RDF.

    Example: sln-rdf validate data.ttl -s shapes.ttl

    Exit status: 0 done or yes, 1 no, 2 bad input, 3 undecided.
    """
    options.Shared.fetch = fetch


def build_app() -> typer.Typer:
    app = typer.Typer(
        name="sln-rdf",
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for module in iter_modules(commands.__path__):
        if not module.name.startswith("_"):
            import_module(f"{commands.__name__}.{module.name}").register(app)
    add_reading_options(app)
    use_plain_help(app)
    return app


def main() -> None:
    # Imports and parsing make many objects and few cycles, and at exit nothing needs collecting.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # rdflib logs a traceback for each ill-typed literal, which is legal RDF.
    logging.getLogger("rdflib").setLevel(logging.CRITICAL)
    say_once = cache(say)
    warnings.showwarning = lambda message, *_, **__: say_once(f"warning: {message}")
    warnings.simplefilter("error", SchemaWarning)
    try:
        try:
            build_app()(prog_name="sln-rdf")
        finally:
            sys.stdout.flush()
    except UndecidedError as error:
        _fail(str(error), UNDECIDED)
    except (SLNError, SchemaWarning, IgnoredInputWarning) as error:
        _fail(str(error), BAD_INPUT)
    except MemoryError:
        _fail("out of memory; see the manual's page on scaling", UNDECIDED)
    except RecursionError:
        _fail("the input is nested too deeply", BAD_INPUT)
    except KeyboardInterrupt:
        _fail("interrupted", INTERRUPTED)
    except OSError as error:
        # Python flushes standard output again as it exits, and would report that too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            sys.exit(CLOSED_PIPE)
        _fail(f"{error.filename or 'cannot write the output'}: {error.strerror}", BAD_INPUT)
    except Exception:  # Python's own status would be 1, which here means "no"
        traceback.print_exc()
        _fail("this is a fault in sln-rdf, not in your input", UNDECIDED)


def _fail(message: str, status: int) -> NoReturn:
    say(f"error: {message}")
    sys.exit(status)
