"""Choose a format by the Accept header (RFC 9110, section 12.5.1)."""

from collections.abc import Mapping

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


def negotiate(accept: str, offers: Mapping[str, str]) -> str:
    """The best of the offered media types."""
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
