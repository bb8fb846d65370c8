"""The page on data that is large, awkward and changing, in headless Chromium."""

from contextlib import contextmanager

import pytest
from selenium.webdriver import ActionChains, Keys

from tests.server.browser import view
from tests.server.serving import TOKEN, serving
from tests.support import PREFIXES

LONG = "word " * 479 + "last."
DATA = f"""{PREFIXES}
@prefix obo: <http://purl.obolibrary.org/obo/> .
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
@prefix soda_hall: <http://example.org/building#> .
obo:R_50 rdfs:label "part of" .
obo:R_51 rdfs:label "has part" ; owl:inverseOf obo:R_50 .
obo:R_31 rdfs:label "overlaps" ; owl:propertyChainAxiom ( obo:R_51 obo:R_50 ) .
obo:GO_0006915 rdfs:label "apoptotic process" ; skos:altLabel "programmed cell death" .
soda_hall:ahu_A1 obo:R_50 ex:c1 .
ex:c1 rdfs:label "Café" .
ex:c2 rdfs:label "Cafeteria" ; skos:altLabel "café" ; ex:near ex:c1, ex:t1, ex:t2 .
ex:t1 rdfs:label "Sensor" ; ex:next ex:t2 .
ex:t2 rdfs:label "Sensor" ; ex:next ex:t3 .
ex:essay ex:text "{LONG}" .
ex:copy a sln:Rule ; sln:construct "CONSTRUCT {{ ?a ex:body ?b }} WHERE {{ ?a ex:text ?b }}" .
ex:first a sln:Rule ; sln:premises ( ex:next ) ; sln:conclusion ex:reaches .
ex:further a sln:Rule ; sln:premises ( ex:reaches ex:next ) ; sln:conclusion ex:reaches .
ex:ann a ex:Person ; ex:address [ ex:zip "none" ] .
"""
DATA += "".join(f"ex:n{n} ex:next ex:n{n + 1} .\n" for n in range(60))
DATA += "".join(f"ex:spoke{n} ex:in ex:hub .\n" for n in range(3000))
DATA += "".join(f"ex:planet{n} ex:orbits ex:planet0 .\n" for n in range(1, 48))
DATA += "".join(f"ex:cat{n} a ex:Cat .\n" for n in range(30))
DATA += "".join(f"ex:dog{n} a ex:Dog .\n" for n in range(20))
SHAPES = f"""{PREFIXES}
ex:Cats sh:targetClass ex:Cat ; sh:property [ sh:path ex:name ; sh:minCount 1 ] .
ex:Dogs sh:targetClass ex:Dog ; sh:property [ sh:path ex:name ; sh:minCount 1 ] .
ex:People sh:targetClass ex:Person ; sh:property [ sh:path ex:address ; sh:node ex:Address ] .
ex:Address sh:property [ sh:path ex:zip ; sh:pattern "^[0-9]+$" ] .
ex:Codes sh:targetClass ex:Code ; sh:pattern "(" .
"""
SPOKES = "SELECT ?spoke { ?spoke ex:in ?hub } LIMIT 130"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("in-use")
    (folder / "data.ttl").write_text(DATA, encoding="utf-8")
    (folder / "shapes.ttl").write_text(SHAPES)
    with serving(folder / "data.ttl", "-s", folder / "shapes.ttl", token=TOKEN) as served:
        yield served


@contextmanager
def holding(server, triples):
    server.change(f"INSERT DATA {{ {triples} }}")
    try:
        yield
    finally:
        server.change(f"DELETE DATA {{ {triples} }}")


def stop_looking_for_changes(browser):
    """As in a tab that is out of sight."""
    browser.js("void Object.defineProperty(document, 'hidden', { value: true })")


def typed(browser, selector="textarea"):
    return browser.one(selector).get_property("value")


def test_an_edit_outlasts_back_and_reload(browser, server):
    browser.visit(view(server, "query", q=SPOKES))
    browser.type_in("textarea", "ASK { unfinished")
    for away in (".results a", ".examples button"):
        browser.one(away).click()
        browser.settle()
        browser.back()
        assert typed(browser) == "ASK { unfinished", away
        browser.one("[role=status]", "130 rows")
    browser.refresh()
    assert typed(browser) == "ASK { unfinished"
    browser.one("nav a", "Rules").click()
    browser.one("nav a", "Query").click()
    assert typed(browser) == "ASK { unfinished"
    browser.type_in("textarea", "ASK {}", Keys.CONTROL, Keys.ENTER)
    browser.one(".examples button").click()
    browser.back()
    assert (typed(browser), browser.texts(".results strong")) == ("ASK {}", ["Yes"])


@pytest.mark.parametrize(
    ("name", "parameters", "rows"),
    [
        ("query", {"q": SPOKES}, "tbody tr"),
        ("resources", {"q": "spoke"}, ".tiles li"),
        ("resource", {"term": "ex:hub"}, ".link"),
        ("validation", {}, "tbody tr"),
        ("communities", {"method": "modularity"}, ".members li"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_back_and_reload_return_to_the_same_rows(browser, server, name, parameters, rows):
    browser.visit(view(server, name, **parameters))
    few = browser.texts(rows)
    browser.one("section .more button, main > .more button").click()
    browser.settle()
    link = browser.all(f"{rows} a")[-1]
    browser.js("arguments[0].scrollIntoView({ block: 'center' })", link)
    place, target = (browser.texts(rows), browser.js("scrollY")), link.get_property("href")
    assert len(place[0]) > len(few) and place[1] > 0
    link.click()
    browser.one(".resource")
    assert browser.js("scrollY") == 0
    browser.back()
    assert (browser.texts(rows), browser.js("scrollY")) == place
    assert browser.js("document.activeElement.href") == target
    browser.refresh()
    assert (browser.texts(rows), browser.js("scrollY")) == place


def test_more_rows_after_an_update_are_of_the_same_shape(browser, server):
    browser.visit(view(server, "validation"))
    stop_looking_for_changes(browser)
    assert browser.texts("section h2")[:2] == ["ex:Cats, path ex:name", "ex:Dogs, path ex:name"]
    dogs = " ".join(f"ex:dog{n} a ex:Dog ." for n in range(20, 40))
    with holding(server, f"{dogs} ex:cat0 ex:name 'Tom'"):
        browser.one(".more button", "22 left").click()
        browser.one(".more", "The data has changed")
        cats = browser.texts("section:first-child td:first-child")
        assert sorted(cats) == sorted(f"ex:cat{n}" for n in range(1, 30))


def test_a_community_after_an_update_is_the_same_or_a_notice(browser, server):
    browser.visit(view(server, "communities", method="modularity"))
    stop_looking_for_changes(browser)
    star = browser.one(".choices a", "48 resources")
    position = int(star.get_attribute("data-name"))
    with holding(server, " ".join(f"ex:new{n} ex:in ex:other ." for n in range(100))):
        star.click()
        browser.one("h2", f"Community {position + 1}")
        assert sorted(browser.texts(".members li")) == sorted(f"ex:planet{n}" for n in range(48))
    with holding(server, "ex:comet ex:orbits ex:planet0"):
        star.click()
        browser.one("[role=alert]", "The data has changed")
        assert browser.all(".members") == []


def test_validation_follows_updates_and_other_views_offer_to(browser, server):
    browser.visit(view(server, "validation"))
    browser.one(".more button", "22 left").click()
    browser.one(".verdict", "51 violations")
    browser.one(".filter").click()
    with holding(server, "ex:cat0 ex:name 'Tom'"):
        browser.one(".verdict", "50 violations")
        assert len(browser.all("section:first-child tbody tr")) == 29
        assert browser.js("document.activeElement.className") == "filter"
        browser.visit(view(server, "resource", term="ex:cat0"))
    browser.js("dispatchEvent(new Event('focus'))")
    refresh = browser.one("#changed:not([hidden]) button")
    assert "Tom" in browser.one("main").text
    refresh.click()
    assert "Tom" not in browser.one("main").text
    assert browser.all("#changed:not([hidden])") == []


def test_asking_again_draws_afresh_and_shows_work(browser, server):
    browser.visit(view(server, "validation"))
    stop_looking_for_changes(browser)
    with holding(server, "ex:x a ex:Code"):
        tab = browser.one("nav a", "Validation")
        browser.hold_requests()
        tab.click()
        browser.until(browser.all("#progress")[0].is_displayed)
        browser.release_requests()
        assert "ex:Codes" in browser.one("[role=alert]", "cannot be validated").text
    browser.one("[role=alert] button", "Try again").click()
    browser.one(".verdict")

    browser.visit(view(server, "communities", method="decom"))
    browser.execute_script("""
        const send = fetch;
        window.fetch = (url, options) => url.includes("api/communities")
            ? Promise.reject(new TypeError(window.fetch = send))
            : send(url, options);
    """)
    browser.one("button", "Find").click()
    browser.one("[role=alert]", "does not answer")
    browser.one("button", "Find").click()
    browser.one("h2", "Community 1")


def test_rules_are_found_and_read_by_their_labels(browser, server):
    browser.visit(view(server, "rules"))
    browser.type_in(".filter", "part of")
    assert browser.texts("tbody th")[0] == "part of obo:R_50"
    assert {"^has part ⇒ part of", "has part · part of ⇒ overlaps"} <= set(browser.texts(".form"))
    browser.one(".form a", "overlaps").click()
    browser.one("h1", "overlaps")
    browser.back()
    assert typed(browser, ".filter") == "part of"


def test_search_finds_what_people_type(browser, server):
    browser.visit(view(server, "rules"))
    for words, found in {
        "soda ahu": ["soda_hall:ahu_A1"],
        "GO:0006915": ["apoptotic process obo:GO_0006915"],
        "cafe": ["Café ex:c1", "Cafeteria ex:c2"],
        "death cell": ["apoptotic process obo:GO_0006915"],
    }.items():
        browser.type_in("#search input", words, Keys.ENTER)
        assert (browser.texts(".tiles a"), typed(browser, "#search input")) == (found, words)
    assert browser.texts(".alias") == ["also “programmed cell death”"]
    browser.back()
    assert typed(browser, "#search input") == "cafe"


def test_proofs_of_a_long_literal_and_of_terms_with_one_label(browser, server):
    browser.visit(view(server, "resource", term="ex:essay"))
    browser.one("button.badge").click()
    browser.one(".proof", "ex:copy")
    browser.refresh()
    browser.one(".proof button", "Show all").click()
    assert browser.texts(".proof .lexical")[0] == LONG

    browser.visit(view(server, "resource", term="ex:t1", s="ex:t1", p="ex:reaches", o="ex:t3"))
    assert browser.texts(".proof .asserted .triple") == [
        "Sensor ex:t1 ex:next Sensor ex:t2",
        "Sensor ex:t2 ex:next ex:t3",
    ]


def test_why_not(browser, server):
    browser.visit(view(server, "resource", term="soda_hall:ahu_A1"))
    browser.one("button", "Why not").click()
    browser.press("part of")
    browser.one("datalist option[value='obo:R_50']")
    browser.type_in("[name=o]", "sensor", Keys.ENTER)
    assert "ex:t1, ex:t2" in browser.one("[role=alert]", "Several resources").text
    browser.type_in("[name=s]", "cafe")
    browser.type_in("[name=p]", "overlaps")
    browser.type_in("[name=o]", "Cafeteria", Keys.ENTER)
    assert browser.one(".refuted .triple").text == "Café overlaps Cafeteria"
    assert "soda_hall:ahu_A1 part of Cafeteria" in browser.texts(".obstacle .triple")
    assert "Café has part soda_hall:ahu_A1" in browser.texts(".miss .derived .triple")
    browser.one(".obstacle a", "why not?").click()
    assert browser.one(".refuted .triple").text == "soda_hall:ahu_A1 part of Cafeteria"
    browser.type_in("[name=o]", "Café", Keys.ENTER)
    browser.one("h2", "Why it holds")
    browser.back()
    assert browser.one(".refuted .triple").text == "soda_hall:ahu_A1 part of Cafeteria"


def test_a_failure_of_a_nested_shape_has_its_cause(browser, server):
    browser.visit(view(server, "validation"))
    browser.type_in(".filter", "ann")
    assert browser.texts("section h2") == ["ex:People, path ex:address"]
    (cause,) = browser.texts(".causes li")
    assert cause.startswith('because ex:zip "none": ') and "^[0-9]+$" in cause


def test_faults_in_a_query_are_marked_on_their_lines(browser, server):
    def marks(kind):
        script = """[...document.querySelectorAll('.line')].flatMap((line, n) =>
            line.matches(arguments[0]) ? [[n + 1, line.querySelector('mark').textContent]] : [])"""
        return browser.js(script, kind)

    browser.visit(view(server, "query", q="SELECT * {\n  ?s ?p '😀' ?extra .\n}"))
    assert marks(".error") == [[2, "?extra"]]
    browser.one("[role=alert] button", "Line 2").click()
    browser.press(Keys.DELETE)
    assert (typed(browser), marks(".error")) == ("SELECT * {\n  ?s ?p '😀'  .\n}", [])
    query = "SELECT * { ?s ex:next ?o\nFILTER ex:f(?o)\nFILTER regex(str(?s), '(') }"
    browser.visit(view(server, "query", q=query))
    assert marks(".warning") == [[2, "ex:f"], [3, "'('"]]
    assert "there is no function ex:f" in browser.one(".results", "0 rows").text


def test_a_download_shows_progress_and_saves_one_whole_file(browser, server, tmp_path):
    place = {"behavior": "allow", "downloadPath": str(tmp_path)}
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", place)
    browser.visit(view(server, "query", q="SELECT * { ?spoke ex:in ?hub . ?dog a ex:Dog }"))
    button = browser.one(".download", "CSV")
    browser.hold_requests()
    button.click()
    browser.one("#download:has(progress)", "Preparing results.csv")
    ActionChains(browser, 0).click(button).perform()
    browser.release_requests()
    browser.one("#download", "Saved results.csv")
    file = tmp_path / "results.csv"
    browser.until(lambda: file.exists() and file.stat().st_size)
    assert len(file.read_text().splitlines()) == 1 + 3000 * 20
    sent = "performance.getEntriesByType('resource').filter(e => e.name.endsWith('/sparql')).length"
    assert (browser.js(sent), list(tmp_path.iterdir())) == (1, [file])


def test_a_hub_is_filtered(browser, server):
    browser.visit(view(server, "resource", term="ex:hub"))
    browser.type_in(".filter", "spoke 2999")
    assert browser.texts(".ends") == ["ex:spoke2999"]
    browser.refresh()
    assert browser.texts(".ends") == ["ex:spoke2999"]
    browser.one("select").send_keys("Derived")
    browser.one(".nothing", "No link passes")


def test_a_picture_can_be_read_and_zoomed(browser, server):
    def text_pixels():
        return browser.js("12 * document.querySelector('.frame svg').getScreenCTM().a")

    browser.visit(view(server, "communities", method="modularity"))
    browser.one(".choices a", "48 resources").click()
    browser.one(".zoom")
    browser.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0]))")
    assert text_pixels() > 10.9
    browser.one("[aria-label='Zoom in']").click()
    assert (larger := text_pixels()) > 14
    browser.refresh()
    assert text_pixels() == larger
    frame = browser.one(".frame")
    left, link = frame.get_property("scrollLeft"), browser.one(".frame a", "ex:planet0")
    ActionChains(browser, 0).drag_and_drop_by_offset(link, -40, 0).perform()
    assert frame.get_property("scrollLeft") > left and "communities" in browser.current_url
    browser.one(".zoom button", "Fit").click()
    assert text_pixels() < larger
    assert frame.get_property("scrollWidth") == frame.get_property("clientWidth")


def test_every_view_fits_a_phone(browser, server):
    screen = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": True}
    beyond = """[...document.querySelectorAll('body *:not(.frame *, .results *)')]
        .filter(e => e.getBoundingClientRect().right > 360.5).map(e => e.outerHTML.slice(0, 60))"""
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    try:
        for name in ("query", "resources", "rules", "communities", "validation"):
            browser.visit(view(server, name))
            assert browser.js(beyond) == [], name
        browser.visit(view(server, "resource", term="ex:n0", s="ex:n0", p="ex:reaches", o="ex:n60"))
        browser.one(".proof-size", "60 steps")
        assert (len(browser.all(".proof .derived")), browser.js(beyond)) == (60, [])
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
