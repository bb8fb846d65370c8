"""The options that the commands about communities share."""

from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sln_rdf.cli import options
from sln_rdf.cli.output import progress
from sln_rdf.errors import SLNError

if TYPE_CHECKING:
    from rdflib import Graph
    from rdflib.term import Node

    from sln_rdf.communities import Communities


class DiscoveryMethod(StrEnum):
    DECOM = "decom"
    CONCOM = "concom"
    RULES = "rules"
    CLASSES = "classes"
    MODULARITY = "modularity"


def _option(*names: str, **settings: Any) -> Any:
    return typer.Option(*names, rich_help_panel="Communities", **settings)


MethodOption = Annotated[
    DiscoveryMethod,
    _option(
        "--method",
        help="decom and rules part what does not reason together, concom gathers around hubs,"
        " classes follows a taxonomy, and modularity finds dense groups in a connected network.",
    ),
]
Count = Annotated[
    int | None, _option("--count", min=1, help="The first level with at least this many.")
]
MinSize = Annotated[int, _option("--min-size", min=1, help="The fewest nodes in a community.")]
Intensity = Annotated[
    str | None,
    _option(
        "--intensity",
        metavar="SHARE",
        help="For concom: merge past this share, as 40% or 0.4. The default is 33%.",
    ),
]
Hierarchy = Annotated[
    list[str] | None,
    _option(
        "--hierarchy",
        metavar="LINK_TYPE",
        help="For classes: a link type that leads up to a class. Repeatable.",
    ),
]


def find(
    graph: "Graph",
    method: DiscoveryMethod,
    count: int | None,
    min_size: int,
    intensity: str | None,
    hierarchy: list[str] | None,
) -> "Communities":
    from sln_rdf.communities import discover

    with progress() as bars:
        bars.add("finding communities")
        return discover(
            graph,
            method.value,
            count=count,
            min_size=min_size,
            intensity=None if intensity is None else _share(intensity),
            hierarchy=iris(hierarchy, graph) if hierarchy else None,
        )


def iris(names: Sequence[str] | None, graph: "Graph") -> list["Node"]:
    return [options.parse_iri(name, graph) for name in names or ()]


def _share(text: str) -> float:
    """A number above 1 is a percentage, with or without its sign."""
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = -1
    if not 0 <= number <= 100:
        raise SLNError(f"--intensity {text} is not a share: write 33% or 0.33")
    return number / 100 if text.endswith("%") or number > 1 else number
