"""The one place that knows the lexical and value spaces of XSD 1.1, RDF and OWL.

A term comes in as its text (`terms/text.py`), and a datatype as its IRI. Four equivalences:

| name | holds of | and not of |
| --- | --- | --- |
| `same_term` | `"a"` and `"a"^^xsd:string` | `1` and `01` |
| one `rdflib_text` | `1` and `01` | `1` and `1.0` |
| `same_value` (OWL) | `1` and `1.0`; NaN and NaN | `1` and `1e0`; one instant in two zones |
| `equals` (SPARQL) | `1` and `1e0`; one instant in two zones | NaN and NaN |

A float has 32 bits. Seconds may have any number of digits after the point, a year may have 600
digits, and `24:00:00` is the start of the next day. XML content is compared as Canonical XML.
"""

from sln_rdf.terms.xsd.arithmetic import calculate, negative
from sln_rdf.terms.xsd.casts import cast
from sln_rdf.terms.xsd.columns import values_of
from sln_rdf.terms.xsd.datatypes import (
    DATATYPES,
    INTEGER_RANGES,
    Datatype,
    Space,
    TypedValue,
    in_datatype,
    is_datatype,
    is_ill_formed,
    is_true,
    number_of,
    read,
    value_of,
)
from sln_rdf.terms.xsd.order import (
    COMPARISONS,
    compare,
    compare_values,
    equals,
    holds,
    holds_of_values,
    same_term,
    same_value,
    sort_key,
)
from sln_rdf.terms.xsd.spellings import (
    canonical,
    plainest,
    rdflib_spelling,
    rdflib_text,
    text_of,
    value_key,
)

__all__ = [
    "COMPARISONS",
    "DATATYPES",
    "INTEGER_RANGES",
    "Datatype",
    "Space",
    "TypedValue",
    "calculate",
    "canonical",
    "cast",
    "compare",
    "compare_values",
    "equals",
    "holds",
    "holds_of_values",
    "in_datatype",
    "is_datatype",
    "is_ill_formed",
    "is_true",
    "negative",
    "number_of",
    "plainest",
    "rdflib_spelling",
    "rdflib_text",
    "read",
    "same_term",
    "same_value",
    "sort_key",
    "text_of",
    "value_key",
    "value_of",
    "values_of",
]
