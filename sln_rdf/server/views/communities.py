"""The semantic communities of the current version, and the resources and links of one."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import compress
from typing import TYPE_CHECKING, Any

from rdflib.term import Node
from starlette.exceptions import HTTPException

from sln_rdf.browsing.captions import digest
from sln_rdf.browsing.words import Searchable
from sln_rdf.budget import check_budget
from sln_rdf.server.network import Version
from sln_rdf.server.views.asking import Asking, Json
from sln_rdf.terms.text import to_text

if TYPE_CHECKING:
    from sln_rdf.communities import Communities, Community

_PAGE = 40
_MOST_DRAWN = 60
_SETTINGS_KEPT = 4


def methods(_: Asking) -> Json:
    from sln_rdf.communities.discovery import METHODS

    return {"methods": METHODS}


def communities(asking: Asking) -> Json:
    found = _found(asking)
    items = [_summary(asking, community) for community in asking.page(found, _PAGE)]
    return {"total": len(found), "unassigned": len(found.unassigned), "items": items}


def community(asking: Asking) -> Json:
    from sln_rdf.communities.reports import communities_picture

    found, chosen = _found(asking), _chosen(asking)
    is_small = len(chosen) <= _MOST_DRAWN
    return _summary(asking, chosen) | {
        "parts": [_summary(asking, part) for part in chosen.parts[:_PAGE]],
        "whole": _summary(asking, chosen.parent) if chosen.parent and "." in chosen.name else None,
        "partCount": len(chosen.parts),
        "picture": str(communities_picture(found, [chosen], asking.captions.names))
        if is_small
        else None,
        "drawn": _terms(asking, chosen if is_small else ()),
        "members": members(asking),
        "derived": derived_links(asking),
    }


def members(asking: Asking) -> Json:
    nodes = list(_chosen(asking))
    if words := asking.words():
        ids = asking.snapshot.terms.ids_of(map(to_text, nodes))
        nodes = list(compress(nodes, Searchable(asking.snapshot, ids).holding_all(words)))
    return {"total": len(nodes), "items": _terms(asking, asking.page(nodes, _MOST_DRAWN))}


def derived_links(asking: Asking) -> Json:
    from sln_rdf.communities import lookups

    total, triples = lookups.derived_links(_chosen(asking), asking.part(_PAGE))
    return {"total": total, "items": [_terms(asking, triple) for triple in triples]}


def _found(asking: Asking) -> "Communities":
    return asking.version.once(_discoverer)(
        asking.text("method") or "decom",
        count=asking.count("count") if asking.text("count") else None,
        min_size=asking.count("size", 2),
        intensity=asking.count("intensity") / 100 if asking.text("intensity") else None,
    )


def _discoverer(version: Version) -> Callable[..., "Communities"]:
    from sln_rdf.communities import discover  # it loads SciPy, which nothing else here needs

    @lru_cache(_SETTINGS_KEPT)
    def remembering(method: Any, **options: Any) -> "Communities":
        return discover(version.dataset, method, **options)

    return remembering


def _chosen(asking: Asking) -> "Community":
    """`name` is a position, which an update can give to another. `key` then says which is meant."""
    from sln_rdf.communities.lookups import community_named

    found, name, key = _found(asking), asking.text("name"), asking.text("key")
    named = community_named(found, name)
    if named is not None and (not key or _key(named) == key):
        return named
    if not key:
        raise HTTPException(404, f"there is no community {name} with these settings")
    size, pending = key.partition("-")[0], list(found)
    while pending and size.isdecimal() and len(size) < 12:
        check_budget()
        if len(other := pending.pop()) == int(size) and _key(other) == key:
            return other
        pending += other.parts if len(other) > int(size) else ()
    raise HTTPException(404, "the data has changed, and no community has these resources now")


def _key(community: "Community") -> str:
    return f"{len(community)}-{digest(' '.join(map(str, community)))}"


def _summary(asking: Asking, community: "Community") -> Json:
    return {
        "name": community.name,
        "key": _key(community),
        "size": len(community),
        "central": _terms(asking, community.central),
        "linkTypes": _terms(asking, community.link_types),
        "root": community.root and asking.captions.spelt(to_text(community.root)),
    }


def _terms(asking: Asking, nodes: Iterable[Node]) -> list[Json]:
    return [asking.captions.spelt(to_text(node)) for node in nodes]
