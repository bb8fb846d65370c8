"""The page, in headless Chromium."""

import pytest
from selenium.webdriver import Keys

from tests.server.browser import view
from tests.server.serving import serving
from tests.support import EXAMPLES, PREFIXES

OWN = "http://example.org/ownership#"
MARKUP = "<script>window.ran = 1</script><img src=x onerror='window.ran = 1'>"
SCRIPT_IRI = "javascript:window.ran=1"
DEPTH = 16
UNUSUAL = f"""{PREFIXES}
<{SCRIPT_IRI}> rdfs:label "{MARKUP}" ; ex:next ex:n0 .
<javascript:rule> a sln:Rule ; rdfs:label "{MARKUP}" ;
    sln:premises ( ex:reaches ex:next ) ; sln:conclusion ex:reaches .
ex:first a sln:Rule ;
    sln:construct "CONSTRUCT {{ ?a ex:reaches ?b }} WHERE {{ ?a ex:next ?b }} # {MARKUP}" .
ex:shape sh:targetNode <{SCRIPT_IRI}> ;
    sh:property [ sh:path rdfs:label ; sh:maxLength 1 ; sh:message "{MARKUP}" ] .
""" + "".join(f"ex:n{n} ex:next ex:n{n + 1} .\n" for n in range(DEPTH))


@pytest.fixture(scope="module")
def unusual(tmp_path_factory):
    file = tmp_path_factory.mktemp("unusual") / "<b>data.ttl"
    file.write_text(UNUSUAL)
    with serving(file, "-s", file) as server:
        yield server


def tab_to(browser, text):
    for _ in range(80):
        browser.press(Keys.TAB)
        focused = browser.switch_to.active_element
        if text in focused.accessible_name:
            return focused
    pytest.fail(f"the keyboard does not reach {text}")


def test_from_a_query_to_a_proof_by_mouse(browser, science):
    browser.visit(science.url)
    assert "47 derived" in browser.one("#summary").text
    browser.one(".examples button", "ex:engageIn").click()
    browser.one("[role=status]", "10 rows")
    browser.one(".results a", "ex:student2").click()
    browser.one("h1", "ex:student2")
    assert browser.texts(".link.asserted .ends") == ["ex:paper2", "ex:Student", "ex:advisor"]
    browser.one(".link.derived", "ex:linkProject").click()
    browser.one(".proof")
    assert browser.texts(".proof .triple") == [
        "ex:student2 ex:takePartIn ex:linkProject",
        "ex:student2 ex:authorOf ex:paper2",
        "ex:paper2 ex:productOf ex:linkProject",
        "ex:paper2 ex:acknowledgeIn ex:linkProject",
    ]
    assert browser.texts(".proof li li li .reason") == ["asserted"]

    browser.refresh()
    browser.one(".proof", "ex:rule23")
    assert browser.texts(".link[aria-current] .ends") == ["ex:linkProject"]
    browser.back()
    browser.one(".why", "Choose a derived link")
    browser.back()
    browser.one("[role=status]", "10 rows")


def test_absences_and_aggregates(browser, tmp_path):
    wide = tmp_path / "wide.ttl"
    wide.write_text("".join(f"<{OWN}Z> <{OWN}controls> <{OWN}c{n}> .\n" for n in range(25)))
    with serving(*sorted((EXAMPLES / "ownership").glob("*.ttl")), wide) as server:
        browser.visit(view(server, "rules"))
        browser.one("[role=status]", "3 rules")
        assert sorted(browser.texts(".rule-name")) == ["ex:control", "ex:count", "ex:filing"]
        browser.visit(view(server, "rules", q="share"))
        assert browser.texts(".rule-name") == ["ex:control"]

        browser.visit(view(server, "resource", term="ex:A"))
        browser.one(".link.derived", "ex:GroupFiler").click()
        browser.one(".proof")
        assert browser.texts(".absent code") == ["{ ?parent ex:controls ex:A . }"]
        browser.one(".link.derived", "ex:C").click()
        browser.one(".proof", "SUM(?p) = 55 for ?x = ex:A, ?y = ex:C")
        rows = " ".join(browser.texts(".aggregate .triple"))
        assert "ex:ac ex:share 30" in rows and "ex:bc ex:share 25" in rows

        browser.visit(view(server, "resource", term="ex:Z"))
        browser.one(".link.derived", "25").click()
        browser.one(".proof button", "5 left").click()
        assert len(browser.all(".aggregate .asserted")) == 25


def test_by_keyboard_alone(browser, science):
    browser.visit(science.url)
    tab_to(browser, "SPARQL query")
    browser.press(Keys.CONTROL, "a")
    browser.press("ASK { ex:head ex:headOf/ex:partOf [] }", Keys.CONTROL, Keys.ENTER)
    browser.one(".results strong", "Yes")
    tab_to(browser, "Run")
    browser.press("/")
    browser.press("student2", Keys.ENTER)
    browser.one(".heading", "1 resource with")
    tab_to(browser, "student2").send_keys(Keys.ENTER)
    browser.one("h1", "ex:student2")
    why = tab_to(browser, "why ex:student2 ex:engageIn ex:computerScience")
    browser.press(Keys.ENTER)
    browser.one(".proof", "certainty 0.8")
    tab_to(browser, "Premises").send_keys(Keys.SPACE)
    assert sum(step.is_displayed() for step in browser.all(".step")) == 1
    browser.press(Keys.ESCAPE)
    browser.one(".why", "Choose a derived link")
    assert browser.switch_to.active_element == why


def test_answers_of_each_form_and_errors(browser, science):
    browser.visit(view(science, "query", q="SELECT ?s ?none { ?s ?p ?o . [] a ex:Field }"))
    assert "1,761 rows" in browser.one(".results", "The table holds the first 1,000").text
    browser.one(".more button", "900 left").click()
    browser.one(".more button", "800 left")
    assert len(browser.all("tbody tr")) == 200
    browser.visit(view(science, "query", q="DESCRIBE ex:university"))
    assert "ex:University" in browser.one(".results", "3 triples").text
    browser.visit(view(science, "query", q="SELECT *\n{ no:a ?b ?c }"))
    browser.one("[role=alert]", "Line 2: the prefix no: is not declared")
    browser.visit(view(science, "resource", term="ex:absent"))
    browser.one("[role=alert]", "does not hold ex:absent")


def test_rules_and_validation(browser, science, family):
    browser.visit(science.url)
    browser.one("nav a", "Rules").click()
    browser.one("[role=status]", "35 rules")
    browser.one("main input").send_keys("rule8")
    browser.one("[role=status]", "1 link type")
    assert browser.texts("tbody th, tbody .count") == ["ex:engageIn", "0", "10"]
    assert browser.texts(".form") == ["ex:authorOf · ex:belongTo ⇒ ex:engageIn"]
    assert browser.current_url == view(science, "rules", q="rule8")
    browser.one("nav a", "Validation").click()
    assert "2 violations" in browser.one(".verdict", "does not conform").text
    browser.one("td", "reads <b>nothing</b>")
    browser.one("td a", "ex:student2").click()
    browser.one("h1", "ex:student2")
    browser.visit(family.url)
    assert not browser.one("nav a", "Validation").is_displayed()


def test_from_a_community_to_a_resource_and_a_proof(browser, science):
    browser.visit(view(science, "communities"))
    browser.one("select").send_keys("Construct")
    browser.one("[name=intensity]").send_keys("60", Keys.ENTER)
    browser.until(lambda: "method=concom&intensity=60" in browser.current_url)
    browser.one(".choices li:nth-child(2) a").click()
    browser.one("h2", "Community 2")
    expected = science.api("community", method="concom", intensity=60, name=2)
    members = [term["name"] for term in expected["members"]["items"]]
    assert browser.texts(".members li") == members
    browser.one(".picture a", members[0]).click()
    browser.one("h1", members[0])
    browser.back()
    browser.one("h2", "Community 2")
    browser.one(".choices a").click()
    link = browser.one(".derived-links .triple").text
    browser.one(".derived-links .badge").click()
    assert browser.one(".proof .triple").text == link


def test_markup_and_script_iris_stay_text(browser, unusual):
    iri = f"<{SCRIPT_IRI}>"
    for url in (
        view(unusual, "resources", q="script"),
        view(unusual, "resource", term=iri, s=iri, p="ex:reaches", o="ex:n1"),
        view(unusual, "resource", term=f"<{MARKUP}>"),
        view(unusual, "rules"),
        view(unusual, "communities", method="rules"),
        view(unusual, "validation"),
        view(unusual, "query", q=f"SELECT * {{ ?s rdfs:label ?label }} # {MARKUP}"),
    ):
        browser.visit(url)
        assert MARKUP in browser.one("main").text, url
        assert browser.all("main script, main img, b, a:not([href^='#/'])") == []
    browser.one(".results a", SCRIPT_IRI).click()
    browser.one("h1", MARKUP)
    assert browser.execute_script("return window.ran") is None


def test_long_lists_and_deep_proofs_come_in_parts(browser, unusual):
    browser.visit(view(unusual, "resource", term="ex:n0"))
    browser.one(".more button", f"{DEPTH - 12} left").click()
    browser.one(".link.derived", f"ex:n{DEPTH}").click()
    browser.one(".proof-size", f"{DEPTH} steps from {DEPTH} asserted links")
    browser.one(".reference", "part 3").click()
    assert browser.js("document.activeElement.closest('.part').firstChild.textContent") == "Part 3"
    assert len(browser.all(".proof .derived")) == len(browser.all(".proof .asserted")) == DEPTH
    browser.press(Keys.SPACE)
    place = "[document.querySelector('.proof-body').scrollTop, document.body.innerText]"
    folded = browser.js(place)
    browser.refresh()
    assert browser.js(place) == folded and folded[0] > 0
    assert len(browser.all(".proof [aria-expanded=false]")) == 1
