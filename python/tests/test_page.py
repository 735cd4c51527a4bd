"""The HTML report, in Chromium."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from notation import entity
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By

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
    assert press(Keys.TAB, Keys.ENTER, Keys.ENTER)[1] == "Q300"
    browser.find_element(By.ID, "next").send_keys(Keys.ENTER)
    assert press(Keys.ENTER)[0] == "Rows 201 to 251 of 251"
    browser.find_element(By.ID, "search").send_keys("ADA ki")
    assert press("n") == ("Rows 1 to 1 of 1", "Ada (Q9)")


def test_it_fits_a_phone_and_follows_dark_mode(browser, tmp_path):
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 2, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    browser.execute_cdp_cmd(
        "Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": "dark"}]}
    )
    open_report(browser, tmp_path)
    assert browser.execute_script("return document.documentElement.scrollWidth") == 360
    assert browser.execute_script("return getComputedStyle(document.body).backgroundColor") == "rgb(16, 19, 23)"
