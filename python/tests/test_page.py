"""The HTML report, in Chromium."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from notation import entity
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

BROWSER, DRIVER = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(not (BROWSER and DRIVER), reason="needs chromium and chromedriver")
HOSTILE = "</script><img src=x onerror=document.title='x'><a href=javascript:1>"


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    for flag in [
        "headless",
        "disable-gpu",
        "disable-quic",
        "disable-background-networking",
        "disable-component-update",
    ]:
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as browser:
        yield browser


def open_report(browser, folder, prefix=""):
    entities = [entity(f"Q{number} P1=x P2=y") for number in range(1, 251)] + [entity("Q300 P1=Q5"), entity("P1")]
    entities[1]["claims"]["P1"][0]["mainsnak"]["datavalue"]["value"] = HOSTILE
    for own, label in [(entities[0], HOSTILE), (entities[8], "Ada"), (entities[-1], "kind")]:
        own["labels"] = {"en": {"language": "en", "value": label}}
    (folder / "d.json").write_text("\n".join(map(json.dumps, entities)))
    (folder / "s.wshex").write_text(f"{prefix}<S> {{  # {HOSTILE}\n  :P1 Item ;\n  :P2 .\n}}")
    arguments = ["validate", "-s", "s.wshex", "d.json", "--claim", "P1", "-o", "report.html"]
    assert subprocess.run([sys.executable, "-m", "wshex", *arguments], cwd=folder, check=False).returncode == 1
    browser.get((folder / "report.html").as_uri())


def texts(browser, selector):
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector
    )


def links(browser):
    return browser.execute_script("return [...document.querySelectorAll('main a')].map(link => link.href)")


def test_it_shows_counts_and_links_and_runs_nothing_of_the_data(browser, tmp_path):
    open_report(browser, tmp_path)
    assert texts(browser, "dd") == ["251", "0", "251", "0"]
    assert texts(browser, "#chart .count") == ["250 >99%", "1 <1%"] and texts(browser, ".line button") == ["250", "1"]
    assert texts(browser, "#rows td")[:2] == [f"{HOSTILE} (Q1)", "kind (P1)"]
    assert "https://www.wikidata.org/wiki/Q1#Q1$1" in links(browser)
    assert all(link.startswith("https://www.wikidata.org/wiki/") for link in links(browser))
    assert browser.title == "Validation against S" and texts(browser, "img") == [] and browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_a_namespace_that_is_no_web_address_gives_no_links(browser, tmp_path):
    open_report(browser, tmp_path, "PREFIX : <javascript:alert(1)//entity/>\n")
    assert links(browser) == [] and texts(browser, "#rows tr") != []


def test_it_filters_searches_sorts_and_turns_pages_by_keyboard(browser, tmp_path):
    def press(*keys):
        ActionChains(browser).send_keys(*keys).perform()
        return texts(browser, "#status")[0], texts(browser, "#rows td")[0]

    open_report(browser, tmp_path)
    assert press(*[Keys.TAB] * 5, Keys.ENTER) == ("Rows 1 to 1 of 1", "Q300")
    assert press(*[Keys.TAB] * 5, Keys.ENTER)[0] == "Rows 1 to 100 of 251"
    assert press(Keys.TAB, Keys.TAB, Keys.ENTER, Keys.ENTER)[0] == "Rows 201 to 251 of 251"
    assert press(*[Keys.TAB] * 3, Keys.ENTER, Keys.ENTER)[1] == "Q300"
    browser.find_element(By.ID, "search").send_keys("ADA ki")
    assert press("n") == ("Rows 1 to 1 of 1", "Ada (Q9)")


def open_run(browser, folder, entities, *arguments, schema="<S> { :P1 @<T> * }\n<T> { :P2 . }"):
    (folder / "d.json").write_text("\n".join(map(json.dumps, entities)))
    (folder / "s.wshex").write_text(schema)
    subprocess.run([sys.executable, "-m", "wshex", *arguments, folder / "d.json", "-o", folder / "r.html"], check=False)
    browser.get((folder / "r.html").as_uri())


def open_violations(browser, folder):
    notations = [
        "P1 P2302=Q21503247,P2306=P21",
        "P10 P2302=Q21503247,P2306=P21 P2302=Q21510856,P2306=P580,P2316=Q21502408",
        "Q42 P1=a P1=b P10==c",
        "Q429496 P1=a",
    ]
    entities = [entity(notation) for notation in notations]
    entities[3]["labels"] = {"en": {"language": "en", "value": "=Velázquez"}}
    open_run(browser, folder, entities, "constraints", "check")


def listed(browser):
    return texts(browser, "#rows td:first-child")


def type_into(browser, field, text):
    browser.find_element(By.ID, "clear").click()
    browser.find_element(By.ID, field).send_keys(text)
    return listed(browser)


def test_it_finds_whole_ids_addresses_types_and_labels_without_accents(browser, tmp_path):
    open_violations(browser, tmp_path)
    for text in ["q42", "https://www.wikidata.org/wiki/Q42", "http://www.wikidata.org/entity/Q42"]:
        assert type_into(browser, "search", text) == ["Q42", "Q42"]
    assert type_into(browser, "search", "Velazquez") == ["=Velázquez (Q429496)"]
    assert type_into(browser, "search", "required-qualifier") == ["Q42"]
    assert type_into(browser, "type", "required") == ["Q42"]
    assert type_into(browser, "property", "p1") == ["Q42", "=Velázquez (Q429496)"]


def test_one_missing_statement_is_one_row(browser, tmp_path):
    open_violations(browser, tmp_path)
    assert len(listed(browser)) == 3 and "The same edit would mend 2 other violations" in texts(browser, "#rows tr")[0]
    assert "They are of 2 entities" in texts(browser, "#remarks")[0]


def test_a_root_of_violations_names_what_to_edit_and_lists_its_own_rows(browser, tmp_path):
    properties = ["P3 P2302=Q21510864,P2306=P21", "P4 P2302=Q21510864,P2306=P22"]
    items = ["Q1 P3=Q9", "Q2 P3=Q9", "Q3 P4=Q9", "Q9"]
    open_run(browser, tmp_path, [entity(notation) for notation in properties + items], "constraints", "check")
    assert "edit Q9: as a value of P3, it should also have P21" in texts(browser, "#root-chart button")[0]
    browser.find_element(By.CSS_SELECTOR, "#root-chart button").click()
    assert listed(browser) == ["Q1", "Q2"]


def test_the_view_is_in_the_address_and_a_cause_keeps_the_other_filters(browser, tmp_path):
    def controls():
        return [browser.find_element(By.ID, name).get_attribute("value") for name in ["kind", "cause"]]

    open_violations(browser, tmp_path)
    Select(browser.find_element(By.ID, "kind")).select_by_visible_text("normal")
    browser.find_elements(By.CSS_SELECTOR, "#chart button")[1].click()
    assert (controls(), listed(browser)) == (["normal", "1"], ["Q42"])
    browser.refresh()
    assert (controls(), listed(browser)) == (["normal", "1"], ["Q42"])
    browser.back()
    WebDriverWait(browser, 10).until(lambda _: controls() == ["normal", ""])
    assert len(listed(browser)) == 2


def test_the_rows_in_view_can_be_downloaded(browser, tmp_path):
    def download(button, name):
        browser.find_element(By.ID, button).click()
        WebDriverWait(browser, 10).until(lambda _: (tmp_path / name).exists() and (tmp_path / name).stat().st_size)
        return (tmp_path / name).read_text(encoding="utf-8-sig")

    browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    open_violations(browser, tmp_path)
    type_into(browser, "search", "Q429496")
    assert download("ids", "ids.txt") == "Q429496\n"
    assert download("csv", "findings.csv").splitlines()[1].startswith('"Q429496","\'=Velázquez","P1"')


def test_it_leads_to_the_root_and_lands_on_the_heading(browser, tmp_path):
    entities = [entity(f"Q{number} P1=Q1") for number in range(2, 200)] + [entity("Q1"), entity("Q500 P1=Q999")]
    open_run(browser, tmp_path, entities, "validate", "-s", tmp_path / "s.wshex")
    assert texts(browser, "#root-chart .count") == ["198 100%"] and "Q999 by 1" in texts(browser, "#awaited")[0]
    assert "https://www.wikidata.org/wiki/Q1#P2" in links(browser)
    browser.find_element(By.CSS_SELECTOR, "#root-chart button").click()
    assert abs(browser.execute_script("return document.getElementById('findings').getBoundingClientRect().top")) < 2
    assert texts(browser, "#status") == ["Rows 1 to 100 of 198"]
    assert str(tmp_path) not in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert re.fullmatch(r"Made on \d{4}-\d\d-\d\d from d\.json\.", texts(browser, "#origin")[0])


@pytest.mark.parametrize(
    ("notations", "headline"),
    [([], "Nothing was judged"), (["Q1 P1=Q9"], "Nothing could be decided"), (["Q1"], "Everything conforms")],
)
def test_the_headline_says_how_it_went(browser, tmp_path, notations, headline):
    open_run(browser, tmp_path, map(entity, notations), "validate", "-s", tmp_path / "s.wshex")
    assert texts(browser, "#headline")[0].startswith(headline) and browser.get_log("browser") == []


def test_it_fits_a_phone_and_follows_dark_mode(browser, tmp_path):
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 2, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    browser.execute_cdp_cmd(
        "Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": "dark"}]}
    )
    open_report(browser, tmp_path)
    assert browser.execute_script("return document.documentElement.scrollWidth") == 360
    assert browser.execute_script("return getComputedStyle(document.body).backgroundColor") == "rgb(16, 19, 23)"
