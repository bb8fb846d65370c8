"""SHACL Core on random shapes and data: against the text, and against pySHACL's report."""

import re
from collections import Counter

import pyshacl
import pytest
from pyshacl.rdfutil.stringify import stringify_blank_node
from rdflib import SH, Graph

from sln_rdf import validate
from tests.validation import generate
from tests.validation.naive import Naive, NegativeCycleError, plain
from tests.validation.oracle import copy, parse, results

pytestmark = pytest.mark.filterwarnings("ignore::sln_rdf.IgnoredInputWarning")

FIELDS = SH.focusNode, SH.resultPath, SH.value, SH.sourceShape, SH.sourceConstraintComponent


class Recursive(generate.Generator):
    """Refers to named shapes more often."""

    def __init__(self, seed):
        super().__init__(seed)
        self.literals.remove('"yes"^^xsd:boolean')

    def shape(self, depth, is_property=None):
        if not is_property and self.random.random() < 0.25:
            return f"ex:S{self.random.randrange(3)}"
        return super().shape(depth, is_property)


class Agreed(generate.Generator):
    """Keeps clear of the cases in which pySHACL departs from the text."""

    def __init__(self, seed):
        super().__init__(seed, odd=False)
        self.literals = [x for x in self.literals if x not in ("true", "false") and "INF" not in x]

    def path(self, depth=0):
        path = super().path(depth)
        return self.pick(generate.PROPERTIES) if re.search(r"inversePath [\[(]", path) else path

    def shape(self, depth, is_property=None):
        is_property = self.random.random() < 0.4 if is_property is None else is_property
        return f"[ {self.body(depth + 1, is_property)} ]"

    def body(self, depth, is_property):
        while re.search("lessThan|minLength 0", body := super().body(depth, is_property)):
            pass
        return body

    def bound(self):
        return self.pick(generate.NUMBERS[:-1])


def compare_with_the_text(seed):
    """Whether there was an answer to compare."""
    generator = Recursive(seed)
    data, shapes = parse(generator.data()), parse(generator.shapes())
    conforms, report, _ = validate(data, shacl_graph=shapes)
    try:
        expected = Naive(data, shapes).results()
    except NegativeCycleError:
        return False
    found = Counter(
        tuple(plain(report.value(result, field)) for field in FIELDS)
        for result in report.objects(None, SH.result)
    )
    assert (conforms, found) == (not expected, expected), seed
    return True


def lines(text):
    """pySHACL lists the members of a set in any order."""
    return Counter("".join(sorted(line)) for line in text.lower().split("\n"))


def differences(ours, theirs):
    return ours - theirs, theirs - ours


def compare_with_pyshacl(seed):
    data, options = Agreed(seed).case()
    ours = validate(data, **options)
    stringify_blank_node.dict_cache.clear()
    theirs = pyshacl.validate(copy(data), **{name: copy(g) for name, g in options.items()})
    assert isinstance(ours[1], Graph)
    assert ours[0] == theirs[0], seed
    # Where pySHACL cuts a deep blank node short depends on what it has spelt before.
    is_cut = "recursion.too.deep" in ours[2] + theirs[2]
    fields = FIELDS if is_cut else (*FIELDS, SH.resultSeverity, SH.resultMessage)
    assert differences(results(ours[1], fields), results(theirs[1], fields)) == ({}, {}), seed
    assert is_cut or differences(lines(ours[2]), lines(theirs[2])) == ({}, {}), seed


def test_random_recursive_shapes_give_what_the_text_defines():
    assert sum(map(compare_with_the_text, range(40))) > 15


def test_random_shapes_give_pyshacls_report_and_text():
    for seed in range(40):
        compare_with_pyshacl(seed)
