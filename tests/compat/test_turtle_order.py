import pytest
from pyoxigraph import RdfFormat

from sln_rdf.store.parsed import from_oxigraph
from sln_rdf.store.turtle_blocks import _BlockReader

HEADER = b"@prefix : <urn:> . "


def without_labels(texts, rows):
    labels = {}
    stated = (texts[n] for n in rows.ravel().tolist())
    return [labels.setdefault(t, len(labels)) if t.startswith("_:") else t for t in stated]


@pytest.mark.parametrize("term", [":o", "1", '"a"', '"a"@en', '"a"^^:t', "[]", "()", "( :o )"])
def test_pyoxigraph_gives_nested_triples_in_the_order_that_we_do(term):
    text = f"( {term} {term} ) :p [ :q {term} ], ( {term} [ :q {term} ] {term} ) .".encode()
    cut = _BlockReader(HEADER, "urn:").cut(text)
    parsed = from_oxigraph(HEADER + text, RdfFormat.TURTLE, None)
    assert without_labels(cut.texts, cut.rows) == without_labels(parsed.texts, parsed.rows)
