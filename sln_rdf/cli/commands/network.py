"""`network`: the operations of `sln_rdf.schema.networks`, on files."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sln_rdf.cli import formats, options
from sln_rdf.cli.commands.schema import Form, FormOption
from sln_rdf.cli.output import answer, say, write_rdf, write_text
from sln_rdf.errors import SLNError
from sln_rdf.ignored import warn_ignored

if TYPE_CHECKING:
    from rdflib import Graph
    from rdflib.term import Node

First = Annotated[Path, typer.Argument(metavar="FIRST", help="An RDF file or a `.sln` store.")]
Second = Annotated[Path, typer.Argument(metavar="SECOND", help="Another.")]
Common = Annotated[
    list[Path] | None,
    typer.Option("--with", metavar="FILE", help="A file for both, such as rules. Repeatable."),
]
OnlyLinks = Annotated[
    bool, typer.Option("--only-links", help="Leave out the schema and rdf:type triples.")
]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Combine, compare and cut networks.\n\nExample: sln-rdf network union a.ttl b.ttl",
        no_args_is_help=True,
    )
    on_several = union, intersection, difference, join, match, equivalent
    for command in (*on_several, select, project, decompose):
        group.command()(command)
    app.add_typer(group, name="network", rich_help_panel=options.ANALYSE)


def union(
    files: options.Files, only_links: OnlyLinks = False, output: options.RdfOutput = None
) -> None:
    """Write all the links and rules of the files, with what they share once.

    Example: sln-rdf network union a.ttl b.ttl -o both.ttl
    """
    from sln_rdf.schema import networks

    graphs = _each(files)
    with options.refusing_malformed_rules(files):
        _write(networks.union(*graphs), only_links, output)


def intersection(
    first: First, second: Second, only_links: OnlyLinks = False, output: options.RdfOutput = None
) -> None:
    """Write the links and rules that both state.

    Example: sln-rdf network intersection a.ttl b.ttl
    """
    from sln_rdf.schema import networks

    graphs = _each([first, second])
    with options.refusing_malformed_rules([first, second]):
        _write(networks.intersection(*graphs), only_links, output)


def difference(
    first: First, second: Second, only_links: OnlyLinks = False, output: options.RdfOutput = None
) -> None:
    """Write the first without the links that the second states. Its schema and types stay.

    Example: sln-rdf network difference new.ttl old.ttl --only-links
    """
    from sln_rdf.schema import networks

    graphs = _each([first, second])
    with options.refusing_malformed_rules([first, second]):
        _write(networks.difference(*graphs), only_links, output)


def join(
    first: First,
    second: Second,
    same: Annotated[
        list[str] | None,
        typer.Option(
            "--same",
            metavar="'KEPT OTHER'",
            help="Replace the link type OTHER with KEPT. Repeatable.",
        ),
    ] = None,
    only_links: OnlyLinks = False,
    output: options.RdfOutput = None,
) -> None:
    """Write the union, with one link type made of two in its links and rules.

    Example: sln-rdf network join a.ttl b.ttl --same 'ex:wrote dc:creator'
    """
    from sln_rdf.schema import networks
    from sln_rdf.schema.naming import known_iris

    pairs = [text.split() for text in same or ()]
    if any(len(pair) != 2 for pair in pairs):
        raise SLNError("--same takes two link types in one argument: --same 'ex:kept ex:other'")
    graphs = _each([first, second])
    with options.refusing_malformed_rules([first, second]):
        joined = networks.union(*graphs)
        references: dict[Node, Node] = {
            iris[0]: iris[1] for iris in map(partial(known_iris, joined), pairs)
        }
        if len(references) < len(pairs):
            raise SLNError("--same can keep a link type only once; join again for the others")
        _write(networks.join(graphs[0], graphs[1], references), only_links, output)


def match(first: First, second: Second) -> None:
    """Print the share of their links and rules that both state, from 0 to 1.

    Example: sln-rdf network match a.ttl b.ttl
    """
    from sln_rdf.schema import networks

    graphs = _each([first, second])
    with options.refusing_malformed_rules([first, second]):
        write_text(str(networks.matching_degree(*graphs)))


def equivalent(
    first: First,
    second: Second,
    common: Common = None,
    entailment: options.EntailmentOption = None,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
) -> None:
    """Tell whether the closures have the same links, however the rules differ. Exits with 1 if not.

    Example: sln-rdf network equivalent a.ttl b.ttl --with rules.ttl
    """
    from sln_rdf.schema import networks

    chosen: Any = entailment and str(entailment)
    graphs = _each([first, second], common or (), chosen, max_triples)
    with options.refusing_malformed_rules([first, second, *(common or ())]):
        same = networks.equivalent(*graphs, entailment=chosen)
    write_text("yes" if same else "no")
    answer(same)


def select(
    files: options.Files,
    resource: Annotated[
        list[str] | None,
        typer.Option("--resource", metavar="IRI", help="Keep links among these. Repeatable."),
    ] = None,
    link_type: Annotated[
        list[str] | None,
        typer.Option("--link-type", metavar="IRI", help="Keep links of this type. Repeatable."),
    ] = None,
    only_links: OnlyLinks = False,
    output: options.RdfOutput = None,
) -> None:
    """Write the schema, and the links of some types or among some resources.

    Example: sln-rdf network select schema.ttl data.ttl --link-type ex:authorOf
    """
    from sln_rdf.schema import networks
    from sln_rdf.schema.naming import known_iris

    if not (resource or link_type):
        raise SLNError("give --resource or --link-type")
    graph = options.read_graph(files)
    options.warn_of_unread_rules(graph)
    with options.refusing_malformed_rules(files):
        resources, links = (
            known_iris(graph, names or ()) or None for names in (resource, link_type)
        )
        _write(networks.select(graph, resources=resources, links=links), only_links, output)


def project(
    files: options.Files,
    onto: Annotated[
        list[Path], typer.Option("--onto", metavar="FILE", help="The other schema. Repeatable.")
    ],
    only_links: OnlyLinks = False,
    output: options.RdfOutput = None,
) -> None:
    """Write the network as another schema sees it, with that schema in place of its own.

    Example: sln-rdf network project schema.ttl data.ttl --onto view.ttl
    """
    from sln_rdf.schema import Schema, networks

    _check_input([*files, *onto])
    with options.reading_together():
        graph, view = options.read_graph(files), options.read_graph(onto)
    options.warn_of_unread_rules(view)
    with options.refusing_malformed_rules([*files, *onto]):
        _write(networks.project(graph, Schema.from_graph(view)), only_links, output)


def decompose(
    files: options.Files,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="Write each part to this folder.")
    ],
    form: FormOption = Form.RC_NF2,
) -> None:
    """Split a network into parts that each reason alone, and whose union is equivalent to it.

    Files cannot share a blank node, so a part that has one gets all its links, and those of the
    blank nodes that it is joined to.

    Example: sln-rdf network decompose schema.ttl data.ttl -o parts
    """
    from sln_rdf.schema import Schema, decomposition, networks, reports
    from sln_rdf.schema.splitting import count_torn_blanks, with_whole_clusters
    from sln_rdf.store import asserted
    from sln_rdf.wording import counted

    if str(output) == "-":
        raise SLNError("the parts need a folder")
    formats.check_folder(output)
    chosen: Any = str(form)
    graph = options.read_graph(files)
    options.warn_of_unread_rules(graph)
    with options.refusing_malformed_rules(files):
        parts = decomposition.decompose(Schema.from_graph(graph), chosen)
        if not parts:
            raise SLNError("the files declare no link type and have no rule, so there are no parts")
        pieces = with_whole_clusters(networks.decompose(graph, parts), graph)
    if torn := count_torn_blanks(pieces):
        what = (
            f"the files cannot keep the identity of {counted(torn, 'blank node')} that parts share"
        )
        warn_ignored(what, remedy="give them IRIs, or their union will lack those joins")
    reports.write_parts(parts, map(asserted, pieces), output)
    say(f"{counted(len(parts), f'{form} part')} in {output}")


def _each(
    files: Sequence[Path],
    common: Sequence[Path] = (),
    entailment: str | None = None,
    max_triples: int = options.MAX_TRIPLES,
) -> list["Graph"]:
    """A network for each file."""
    _check_input([*files, *common, *common])
    with options.reading_together():
        return [options.read_graph([file, *common], entailment, max_triples) for file in files]


def _check_input(files: Sequence[Path]) -> None:
    if sum(str(file) == "-" for file in files) > 1:
        raise SLNError("standard input can be read only once")


def _write(network: "Graph", only_links: bool, output: Path | None) -> None:
    from sln_rdf.schema.splitting import read_network, size
    from sln_rdf.store import asserted
    from sln_rdf.wording import counted

    split = read_network(network)
    links = split.only_links()
    write_rdf(asserted(links.to_graph() if only_links else network), output)
    say(f"{counted(size(links.links), 'link')} and {counted(len(split.schema.rules), 'rule')}")
