"""The Alignment API's format, which ontology matchers write: RDF in which each cell is a mapping.

See https://moex.gitlabpages.inria.fr/alignapi/format.html.
"""

import re
from collections.abc import Iterable, Iterator

from sln_rdf.federation.mappings.model import (
    BROAD,
    EXACT,
    NARROW,
    TermMapping,
    read_confidence,
    show_text,
)
from sln_rdf.federation.mappings.statements import StatedRows
from sln_rdf.terms import Prefixes
from sln_rdf.terms.text import iri_text, is_blank, is_literal, lexical_form

#: Files have it with and without a # at its end.
NAMESPACE = "http://knowledgeweb.semanticweb.org/heterogeneity/alignment"
_EDOAL = "<http://ns.inria.org/edoal/"

#: In lower case: the signs, and the API's other names for them. `<` has the narrower entity first.
_RELATIONS = {
    **dict.fromkeys(("=", "≡", "equivalence", "equivrelation", "classmapping"), EXACT),
    **dict.fromkeys(("<", "&lt;", "⊑", "subsumedby", "subsumedrelation"), BROAD),
    **dict.fromkeys((">", "&gt;", "⊒", "subsumes", "subsumerelation"), NARROW),
}
_JAVA_PACKAGE = "fr.inrialpes.exmo.align.impl.rel."

_EXTERNAL_DTD = re.compile(r"""(<!DOCTYPE\s+[\w:]+)\s+SYSTEM\s+(?:"[^"]*"|'[^']*')""")
_TAG = re.compile(r"<(?:\w+:)?(?:RDF|Alignment|Cell|Formalism|Linkkey|Corresp)\s[^<>]*>")
_VALUE = r"""\s*=\s*(?:"[^"]*"|'[^']*')"""
#: Its group has the attribute if that has a namespace, or needs none.
_ATTRIBUTE = re.compile(rf"(\s(?:[\w.-]+:[\w.-]+|xmlns|about|ID){_VALUE})|\s[\w.-]+{_VALUE}")
_BARE_SIGN = re.compile(r"(<(?:\w+:)?relation>\s*>?)<(?=\s*</)")
#: Its group has what may hold an & as it is: a reference, a comment or a CDATA section.
_AMPERSAND = re.compile(r"(?s)(&#?[\w.-]+;|<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z))|&")


def mended_xml(text: str) -> str:
    """Line for line, without the API's DTD, matchers' own attributes, or a bare `<` or `&`."""

    def first_group(found: re.Match[str]) -> str:
        kept = found[1] or ""
        return kept + "\n" * (found[0].count("\n") - kept.count("\n"))

    text = _EXTERNAL_DTD.sub(first_group, text, count=1)
    text = _TAG.sub(lambda tag: _ATTRIBUTE.sub(first_group, tag[0]), text)
    text = _AMPERSAND.sub(lambda found: found[1] or "&amp;", text)
    return _BARE_SIGN.sub(r"\1&lt;", text)


def read_cells(stated: StatedRows, prefixes: Prefixes) -> Iterator[TermMapping]:
    ends = {*_spellings("entity1"), *_spellings("entity2")}
    for cell, line in stated.subjects_with(ends):
        said = stated.about[cell]
        first, second, signs, measures = (
            [value for key in _spellings(name) for value in said.get(key, ())]
            for name in ("entity1", "entity2", "relation", "measure")
        )
        sign = lexical_form(signs[0]).strip() if signs else "="
        predicate = _RELATIONS.get(sign.removeprefix(_JAVA_PACKAGE).lower(), "")
        subject, object_ = (_entity(values, stated) for values in (first, second))
        fault = None
        if len(first) != 1 or len(second) != 1 or len(signs) > 1:
            fault = "a cell must have one entity1, one entity2 and one relation"
        elif not (subject and object_) or _has(said, "transformation>"):
            fault = "EDOAL's expressions and transformations need an sln:BridgeRule"
        elif not predicate:
            fault = "their relation is not =, < or >"
        number = lexical_form(measures[0]) if measures else ""
        confidence = read_confidence(number, stated.name, line)
        written = f"{show_text(subject, prefixes)} {sign} {show_text(object_, prefixes)}"
        mapping = TermMapping(
            subject, predicate, object_, stated.name, line, confidence, False, fault, written
        )
        yield mapping
        if _has(said, "linkkey>"):  # the cell itself holds without it
            yield mapping._replace(fault="link keys are not run", written=f"the key of {written}")


def _has(predicates: Iterable[str], ending: str) -> bool:
    return any(predicate.endswith(ending) for predicate in predicates)


def _spellings(name: str) -> tuple[str, str]:
    return iri_text(f"{NAMESPACE}#{name}"), iri_text(NAMESPACE + name)


def _entity(values: list[str], stated: StatedRows) -> str:
    """The term that it names, or nothing if it is built from others."""
    if not values or is_blank(values[0]) or _has_edoal(values[0], stated):
        return ""
    if is_literal(values[0]) and re.fullmatch(r"\s*\w+://\S+\s*", iri := lexical_form(values[0])):
        return iri_text(iri.strip())
    return values[0]


def _has_edoal(node: str, stated: StatedRows) -> bool:
    return any(predicate.startswith(_EDOAL) for predicate in stated.about.get(node, ()))
