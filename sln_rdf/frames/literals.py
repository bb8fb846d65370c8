"""Cells as literals: of their own type, or of the datatype or language that was asked for."""

from decimal import Decimal

from sln_rdf.frames.cells import EXACT_BELOW, CellForms
from sln_rdf.terms.packed import PackedTexts
from sln_rdf.terms.text import is_blank, lexical_form, quote
from sln_rdf.terms.xsd import DATATYPES, Datatype, Space, rdflib_spelling
from sln_rdf.terms.xsd.columns import integers_of_forms
from sln_rdf.terms.xsd.datatypes import DATE, DATE_TIME, DECIMAL, INTEGER, STRING, Promotion

_MIDNIGHT = "T00:00:00"
_OF_TEXT = Space.STRING, Space.XML


def own_literals(cells: CellForms) -> list[str]:
    if cells.datatype is None:
        return cells.forms
    if cells.datatype is DECIMAL:
        _check(cells, cells.forms, DECIMAL)  # Python's can be infinite
    return _quoted(cells.forms, "" if cells.datatype is STRING else f"^^<{cells.datatype.iri}>")


def tagged_literals(cells: CellForms, language: str) -> list[str]:
    return _quoted(bare_forms(cells), f"@{language}")


def fit_for(cells: CellForms, datatype: str) -> CellForms:
    """White space is no part of a number or a date, as it is of a string."""
    wanted = DATATYPES.get(datatype)
    return cells if wanted is None or wanted.space in _OF_TEXT else cells.unpadded()


def typed_literals(cells: CellForms, datatype: str) -> list[str]:
    wanted, suffix = DATATYPES.get(datatype), f"^^<{datatype}>"
    if wanted is None or wanted is STRING:
        return _quoted(bare_forms(cells), suffix)
    if wanted is cells.datatype or not cells.forms:
        return own_literals(cells)
    forms = _forms_for(wanted, cells)
    if wanted.promotion is Promotion.INTEGER:
        integers = integers_of_forms(wanted, PackedTexts.of(forms))
        if integers is not None:
            return _quoted(list(map(str, integers.tolist())), suffix)
    if wanted is DECIMAL and cells.datatype in EXACT_BELOW and "inf" not in "".join(forms):
        return _quoted(forms, suffix)
    _check(cells, forms, wanted)
    return _quoted([rdflib_spelling(form, datatype) for form in forms], suffix)


def _forms_for(wanted: Datatype, cells: CellForms) -> list[str]:
    """As the `wanted` datatype writes the same values, where it has them."""
    own, is_integer = cells.datatype, wanted.promotion is Promotion.INTEGER
    if own in EXACT_BELOW and wanted in EXACT_BELOW:
        return cells.forms
    forms = bare_forms(cells, is_name=is_integer)
    if own is STRING:  # as pandas and spreadsheets write a CSV file
        if wanted.space is Space.BOOLEAN:
            return list(map(str.lower, forms))
        if wanted.space is Space.DATE_TIME:
            return [form.replace(" ", "T", 1) for form in forms]
        if is_integer:
            return [form.removesuffix(".0") for form in forms]
    if own is DATE_TIME and wanted is DATE:  # pandas has no other dates
        return [form if "." in form else form.replace(_MIDNIGHT, "") for form in forms]
    if own is DATE and wanted is DATE_TIME:
        return [form + _MIDNIGHT for form in forms]
    if (own is INTEGER or own in EXACT_BELOW) and wanted.space is Space.YEAR:
        return [form.zfill(4 + form.startswith("-")) for form in forms]
    if own is DECIMAL and is_integer:
        return [form.rstrip("0").rstrip(".") if "." in form else form for form in forms]
    return forms


def bare_forms(cells: CellForms, *, is_name: bool = False) -> list[str]:
    """The forms for use outside their own datatype: a float has no exponent, nor a point if whole.

    A float that `is_name` of something must be the very integer that it once was.
    """
    if cells.datatype is None:
        return [text if is_blank(text) else lexical_form(text) for text in cells.forms]
    if (bound := EXACT_BELOW.get(cells.datatype)) is None:
        return cells.forms
    if is_name:
        for position, form in enumerate(cells.forms):
            if abs(float(form)) >= bound:
                cause = f"the float {form} may be a rounded integer"
                raise cells.error(position, f"{cause}: read the column as Int64 or as text")
    return [
        f"{Decimal(form):f}" if "e" in form else form.removesuffix(".0") for form in cells.forms
    ]


def _check(cells: CellForms, forms: list[str], datatype: Datatype) -> None:
    for position, data in enumerate(map(datatype.read, forms)):
        if data is None:
            form = (cells.forms if cells.datatype is STRING else forms)[position]
            raise cells.error(position, f"{form!r} is not a valid <{datatype.iri}>")


def _quoted(forms: list[str], suffix: str) -> list[str]:
    joined = "".join(forms)
    if any(character in joined for character in '\\"\n\r'):
        return [quote(form) + suffix for form in forms]
    return [f'"{form}"{suffix}' for form in forms]
