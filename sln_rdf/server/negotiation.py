"""Choose a format by `format=`, or else by the Accept header (RFC 9110, section 12.5.1)."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from starlette.exceptions import HTTPException

from sln_rdf.sparql import RESULT_TYPES

#: Media types and their formats. Where a client likes two as much, the earlier is chosen.
SOLUTIONS = {media_type: name for name, media_type in RESULT_TYPES.items()} | {
    "application/json": "json",
    "application/xml": "xml",
}
GRAPHS = {
    "text/turtle": "turtle",
    "application/n-triples": "nt",
    "application/rdf+xml": "xml",
    "application/ld+json": "json-ld",
    "application/x-turtle": "turtle",
    "text/n3": "turtle",
    "text/plain": "nt",
    "application/json": "json-ld",
}
DATASETS = {"application/trig": "trig", "application/n-quads": "nquads"}

#: What `format=` may say beside a media type and the name of a format.
_SPELLINGS = {"ttl": "turtle", "n3": "turtle", "ntriples": "nt", "n-triples": "nt", "nq": "nquads"}
_SPELLINGS |= {"n-quads": "nquads", "jsonld": "json-ld", "rdf": "xml", "rdfxml": "xml"}
_SPELLINGS |= {"rdf+xml": "xml", "srx": "xml", "srj": "json"}


def negotiate(accept: str, offers: Mapping[str, str], formats: Sequence[str] = ()) -> str:
    """The best of the offered media types.

    One of `formats` that is unknown, or suits only another kind of answer, is passed over. Clients
    send the same with every query, and send values that only some other server knows.
    """
    if formats and (named := _named(formats, offers)):
        return named
    return _accepted(accept, tuple(offers))


def negotiate_triples(accept: str, formats: Sequence[str]) -> str:
    """For CONSTRUCT and DESCRIBE. rdflib's store asks for rows whatever the query is."""
    try:
        return negotiate(accept, GRAPHS, formats)
    except HTTPException:
        if "application/sparql-results+" not in accept.lower():
            raise
        return "text/turtle"


def _named(formats: Sequence[str], offers: Mapping[str, str]) -> str | None:
    # A plus that was not escaped has become a space.
    given = [text.partition(";")[0].strip().lower().replace(" ", "+") for text in formats]
    for name in (_SPELLINGS.get(name, name) for name in given):
        if name in offers:
            return name
        for media_type, format in offers.items():
            if format == name or (name, format) == ("json", "json-ld"):
                return media_type
    return None


@lru_cache(64)
def _accepted(accept: str, offers: tuple[str, ...]) -> str:
    weights = _weights(accept.strip() or "*/*")

    def liking(offer: str) -> tuple[float, int]:
        # The most specific range decides, and breaks a tie.
        for vagueness, pattern in enumerate((offer, f"{offer.partition('/')[0]}/*", "*/*")):
            if pattern in weights:
                return weights[pattern], -vagueness
        return 0, 0

    best = max(offers, key=liking)
    if liking(best)[0] == 0:
        raise HTTPException(406, f"this answer can be had as {', '.join(offers)}")
    return best


def _weights(accept: str) -> dict[str, float]:
    weights: dict[str, float] = {}
    for item in accept.lower().split(","):
        media_range, *parameters = (part.strip() for part in item.split(";"))
        quality = next((p[2:] for p in parameters if p.startswith("q=")), "1")
        try:
            weight = float(quality)
        except ValueError:
            continue
        if 0 <= weight <= 1:
            weights[media_range] = max(weight, weights.get(media_range, 0))
    return weights
