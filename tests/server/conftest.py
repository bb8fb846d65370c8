import pytest

from tests.server.serving import TOKEN, serving
from tests.support import PREFIXES, SCIENCE

RULES = """
ex:r1 a sln:Rule ; sln:premises ( ex:parent ) ; sln:conclusion ex:ancestor .
ex:r2 a sln:Rule ; sln:premises ( ex:ancestor ex:ancestor ) ; sln:conclusion ex:ancestor .
"""
FAMILY = f"""{PREFIXES}{RULES}
ex:a ex:parent ex:b ; rdfs:label "Grüße, \\"a\\"\\n"@de ; ex:weight 1.23456789012e-05 .
ex:g1 {{ ex:b ex:parent ex:c }}
ex:g2 {{ ex:c ex:parent ex:d }}
"""


@pytest.fixture(scope="session")
def family_file(tmp_path_factory):
    file = tmp_path_factory.mktemp("family") / "family.trig"
    file.write_text(FAMILY, encoding="utf-8")
    return file


@pytest.fixture(scope="session")
def family(family_file):
    """A read-only server, with rules and named graphs."""
    with serving(family_file) as server:
        yield server


@pytest.fixture(scope="session")
def _writable(family_file):
    flags = "--cors", "https://app.example.org", "--allow-host", "kb.example.org"
    with serving(family_file, *flags, token=TOKEN) as server:
        yield server


@pytest.fixture
def writable(_writable):
    """The same with a token. Afterwards it loses ex:new, ex:g3 and every ex:p."""
    yield _writable
    _writable.change("DROP GRAPH ex:g3; DELETE WHERE { ?s ex:p ?o }; DELETE WHERE { ex:new ?p ?o }")


@pytest.fixture(scope="session")
def science(tmp_path_factory):
    shapes = tmp_path_factory.mktemp("science") / "shapes.ttl"
    shapes.write_text("""
        @prefix ex: <http://example.org/science#> .
        @prefix sh: <http://www.w3.org/ns/shacl#> .
        ex:StudentShape sh:targetClass ex:Student ; sh:property
            [ sh:path ex:readerOf ; sh:minCount 1 ; sh:message "reads <b>nothing</b>" ] ,
            [ sh:path ex:engageIn ; sh:maxCount 2 ; sh:severity sh:Warning ] .
    """)
    with serving(*SCIENCE, "-s", shapes, token=TOKEN) as server:
        yield server


@pytest.fixture(scope="session")
def _browser():
    from tests.server.browser import chromium

    with chromium() as browser:
        yield browser


@pytest.fixture
def browser(_browser):
    """No script may fail, and nothing may be asked of another host."""
    yield _browser
    _browser.get("about:blank")  # a page that is left open keeps asking its server
    log = [entry["message"] for entry in _browser.get_log("browser")]
    assert [line for line in log if "status of " not in line or "/static/" in line] == []
