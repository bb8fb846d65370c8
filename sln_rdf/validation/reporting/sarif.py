"""Results as SARIF 2.1.0: https://docs.oasis-open.org/sarif/sarif/v2.1.0/

It has a rule for each shape and component, the places of causes as related locations, and a
fingerprint that does not depend on the line.
"""

import json
import os
import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from typing import Any
from urllib.parse import quote

from sln_rdf.errors import InputError
from sln_rdf.store.files import Document
from sln_rdf.store.origins import FilePlace
from sln_rdf.validation.reporting.identity import ResultCells, harmless
from sln_rdf.validation.reporting.listing import ListedResult, Listing, from_here

_SCHEMA = (
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
)

_Json = dict[str, Any]


def write_sarif(listing: Listing) -> str:
    rules: dict[str, _Json] = {}
    results, seen, uri = [], Counter[str](), cache(_uri)
    for result in listing.results:
        check = listing.check(result)
        if check not in rules:
            rules[check] = {
                "id": check,
                "shortDescription": _message(check),
                "defaultConfiguration": {"level": result.level},
            }
        seen[key := result.cells.key()] += 1
        results.append(
            {
                "ruleId": check,
                "level": result.level,
                "message": _message(listing.description(result)),
                **_locations(result, listing, uri),
                "partialFingerprints": {"shaclResult/v1": f"{key}:{seen[key]}"},
                "properties": result.cells._asdict(),
            }
        )
        if listing.has_baseline:
            results[-1]["baselineState"] = "unchanged" if result.is_known else "new"
    driver = {"name": "sln-rdf", "version": version("sln-rdf"), "rules": list(rules.values())}
    log = {"$schema": _SCHEMA, "version": "2.1.0", "runs": [{"tool": {"driver": driver}}]}
    # A result to a line: indenting them would take Python's slow encoder.
    lines = ",\n".join(map(json.JSONEncoder(ensure_ascii=False).encode, results))
    start = json.dumps(log, ensure_ascii=False).removesuffix("}]}")
    return f'{start}, "results": [\n{lines}\n]}}]}}\n'


def _message(text: str) -> _Json:
    """Braces would be placeholders, and `[a](b)` a link."""
    text = text.replace("{", "{{").replace("}", "}}")
    return {"text": re.sub(r"[\\\[\]]", r"\\\g<0>", text) if "](" in text else text}


def _uri(file: str) -> str | None:
    if (path := from_here(file)) is None:
        return None
    return path.as_uri() if path.is_absolute() else quote(os.fsencode(path.as_posix()))


def _locations(result: ListedResult, listing: Listing, uri: Callable[[str], str | None]) -> _Json:
    def physical(place: FilePlace | None) -> _Json:
        if place is None or uri(place.file) is None:
            return {}
        region = {"region": {"startLine": place.line}} if place.line else {}
        return {"physicalLocation": {"artifactLocation": {"uri": uri(place.file)}, **region}}

    # Code scanning refuses a result without a file, so it gets the first one.
    first = FilePlace(listing.files[0], None) if listing.files else None
    own = physical(result.shown.place or first)
    found = {
        "locations": [{**own, "logicalLocations": [{"fullyQualifiedName": result.cells.focus}]}]
    }
    _, *causes = result.shown.with_causes()
    if related := [(cause, place) for cause in causes if (place := physical(cause.place))]:
        found["relatedLocations"] = [
            {
                "id": n,
                **place,
                "message": _message(harmless(c.message or c.subject(listing.naming))),
            }
            for n, (c, place) in enumerate(related, 1)
        ]
    return found


def read_sarif(document: Document) -> list[ResultCells]:
    try:
        runs = json.loads(document.text())["runs"]
        found = [result["properties"] for run in runs for result in run["results"]]
        return [ResultCells._make(str(one[name]) for name in ResultCells._fields) for one in found]
    except json.JSONDecodeError as error:
        raise InputError(document.name, f"not valid JSON: {error.msg}", error.lineno) from None
    except (KeyError, TypeError, RecursionError):
        raise InputError(document.name, "this SARIF was not written by `validate`") from None
