"""The `sln-rdf` command. Each subcommand is a module of `commands`, and has no logic of its own."""

from sln_rdf.cli.app import main

__all__ = ["main"]
