"""The views of resources, rules and proofs: each reads its parameters and calls `browsing`."""

from starlette.exceptions import HTTPException

from sln_rdf.browsing import resources
from sln_rdf.browsing.examples import example_queries
from sln_rdf.browsing.proofs import explain_link
from sln_rdf.browsing.questions import read_link
from sln_rdf.browsing.rules import StatedRules, index_rules, list_rules, rules_under
from sln_rdf.browsing.search import ResourceIndex, search
from sln_rdf.server.network import Version
from sln_rdf.server.views.asking import Asking, Json

_RESOURCES, _FIRST_LINKS, _LINKS, _RULES = 60, 12, 100, 50


def overview(asking: Asking) -> Json:
    service, version = asking.service, asking.version
    return {
        "title": service.title,
        "entailment": version.store.entailment,
        "asserted": version.asserted,
        "derived": version.derived,
        "writable": service.settings.token is not None,
        "hasShapes": service.network.checks is not None,
        "examples": version.once(_examples),
    }


def matches(asking: Asking) -> Json:
    index, part = asking.version.once(_resources), asking.part(_RESOURCES)
    link_types = asking.text("role") == "predicate"
    return search(asking.captions, index, asking.text("q"), part, link_types=link_types)


def resource(asking: Asking) -> Json:
    node, part = asking.term("term"), asking.part(_FIRST_LINKS)
    return resources.describe_resource(asking.captions, node, _filter(asking), part)


def more_links(asking: Asking) -> Json:
    predicate, role = asking.term("predicate"), asking.text("role")
    if role not in resources.ROLES:
        raise HTTPException(400, f"the parameter role must be one of {', '.join(resources.ROLES)}")
    node, part = asking.term("term"), asking.part(_LINKS)
    return resources.links_of(asking.captions, node, predicate, role, _filter(asking), part)


def proof(asking: Asking) -> Json:
    version, texts = asking.version, (asking.text("s"), asking.text("p"), asking.text("o"))
    if not all(map(str.strip, texts)):
        raise HTTPException(400, "a link has three parts: from, link type and to")
    link = read_link(asking.captions, lambda: version.once(_resources), texts)
    return explain_link(asking.captions, version.once(_rules), version.dataset, link)


def rules(asking: Asking) -> Json:
    index = asking.version.once(_rules)
    return list_rules(asking.captions, index, asking.words(), asking.part(_RULES))


def more_rules(asking: Asking) -> Json:
    index, words, key = asking.version.once(_rules), asking.words(), asking.text("key")
    return rules_under(asking.captions, index, words, key, asking.part(_RULES))


def _examples(version: Version) -> list[Json]:
    return example_queries(version.dataset)


def _filter(asking: Asking) -> resources.LinkFilter:
    return resources.LinkFilter(asking.words(), asking.text("only"))


def _resources(version: Version) -> ResourceIndex:
    return ResourceIndex(version.snapshot)


def _rules(version: Version) -> StatedRules:
    return index_rules(version.snapshot)
