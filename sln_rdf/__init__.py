"""An rdflib graph that keeps itself closed under your rules and explains what it derives.

Each name is imported when first used, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sln_rdf.errors import IgnoredInputWarning, SchemaWarning, SLNError

if TYPE_CHECKING:
    from sln_rdf.frames import add_frame, to_frame
    from sln_rdf.remote import Endpoint
    from sln_rdf.schema import Schema
    from sln_rdf.store import (
        SLNStore,
        asserted,
        conflicts,
        expand,
        explain,
        inferred,
        load,
        subscribe,
        why_not,
    )
    from sln_rdf.store.owlrl_semantics import SLN_Semantics
    from sln_rdf.terms import SLN
    from sln_rdf.validation import Validator, extract_shapes, shacl_rules, shapes_from, validate

__all__ = [
    "SLN",
    "Endpoint",
    "IgnoredInputWarning",
    "SLNError",
    "SLNStore",
    "SLN_Semantics",
    "Schema",
    "SchemaWarning",
    "Validator",
    "add_frame",
    "asserted",
    "conflicts",
    "expand",
    "explain",
    "extract_shapes",
    "inferred",
    "load",
    "shacl_rules",
    "shapes_from",
    "subscribe",
    "to_frame",
    "validate",
    "why_not",
]

_HOMES = {
    "SLN": "terms",
    "SLN_Semantics": "store.owlrl_semantics",
    "Endpoint": "remote",
    "Schema": "schema",
    "Validator": "validation",
    "add_frame": "frames",
    "to_frame": "frames",
    "extract_shapes": "validation",
    "shacl_rules": "validation",
    "shapes_from": "validation",
    "validate": "validation",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"sln_rdf.{_HOMES.get(name, 'store')}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
