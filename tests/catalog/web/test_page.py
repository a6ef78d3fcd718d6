"""The page in real Chromium. All these tests share one browser."""

import csv
import hashlib
import os
import shutil
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest
from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.support.ui import Select, WebDriverWait

from support.web import CELL_IN_BRAZIL, HOSTILE, YEAR

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]
OVER_BRAZIL = "-11,-51,3"  # the middle of the map is in the cell, and a degree is 11.4 pixels


class Page:
    def __init__(self, driver, url, downloads):
        self.driver, self.url, self.downloads = driver, url, downloads

    def open(self, width=1280, height=760, **view):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        self.driver.get(f"{self.url}?{urlencode(view, doseq=True)}")

    def __getitem__(self, selector):
        return self.until(lambda: self.driver.find_element("css selector", selector), selector)

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def until(self, condition, what=""):
        wait = WebDriverWait(self.driver, 30, 0.05, [StaleElementReferenceException])
        return wait.until(lambda _: condition(), what)

    def shows(self, selector, *texts):
        self.until(lambda: all(text in self[selector].text for text in texts), f"{selector} lacks one of {texts}")

    def choose(self, selector, value):
        self[f'{selector} option[value="{value}"]']
        Select(self[selector]).select_by_value(value)

    def on_map(self):
        """Actions that start in the middle of the map, once it is drawn."""
        self["#map img"]
        self.shows("#region", "Brazil")
        return ActionChains(self.driver, duration=0).move_to_element(self["#map"])

    @property
    def view(self):
        return {key: values[0] for key, values in parse_qs(urlsplit(self.driver.current_url).query).items()}


@pytest.fixture(scope="module")
def browser(site, tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("chromium and chromedriver are not on PATH")
    downloads = tmp_path_factory.mktemp("downloads")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in [*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium does not start as root without it
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, Service(driver)) as chrome:
        yield Page(chrome, site.client.url, downloads)


@pytest.fixture
def page(browser):
    """Each test also shows that no script failed, and that nothing came from another server."""
    yield browser
    assert [entry for entry in browser.driver.get_log("browser") if entry["source"] != "network"] == []
    fetched = browser.driver.execute_script("return performance.getEntriesByType('resource').map(each => each.name)")
    assert fetched and all(name.removeprefix("blob:").startswith(browser.url) for name in fetched)


def test_search_and_open_a_dataset(page):
    page.open()
    page.shows("#total", "World", "9.2 t", "NOx as NO2, 2001", "SYNTHETIC")
    page["#search"].send_keys("so2 2005")
    page.shows("#found", "2 of 6")
    page.all("#versions a")[1].click()
    page.shows("#total", "800 kg")
    assert page.view.items() >= {"ref": "whole@1", "species": "SO2", "start": "2005"}.items()
    page.driver.back()
    page.shows("#total", "9.2 t")


def test_point_at_a_country_click_it_and_share_the_view(page):
    page.open(ref="alpha", at=OVER_BRAZIL)
    page.on_map().perform()
    mantissa, exponent = f"{2300 / YEAR / CELL_IN_BRAZIL:.3e}".split("e")
    assert exponent == "-15"
    page.shows("#pointer", f"{mantissa} × 10⁻¹⁵ kg m⁻² s⁻¹", "Brazil")
    page.shows("#legend", "NOₓ", "2001", "10⁻¹⁵")
    page.on_map().click().perform()
    page.shows("#total", "Brazil", "2.3 t", "The grid allows 2.3 to 2.3 t")
    page.shows("#sectors", "energy", "2 t", "transport", "0.3 t")
    points = [title.get_attribute("textContent") for title in page.all("#series title")]
    assert points == ["alpha@1, 2000: 1.1 t", "alpha@1, 2001: 2.3 t"]

    page.choose("#sector", "transport")
    page.choose("#year", "2000")
    page.shows("#total", "100 kg")
    shared = page.view
    page.open(**shared)
    page.shows("#total", "Brazil", "100 kg")
    page["#tab-code"].click()
    command = "emicat totals alpha@1 --species NOx --sector transport --from 2000 --to 2000 --region BRA --bounds"
    page.shows("#code-panel", command, "emicat.regional_totals")
    assert page.view["at"] == shared["at"]


def test_draw_a_box_and_download_its_numbers(page):
    page.open(ref="alpha", at=OVER_BRAZIL)
    page["#draw"].click()
    page.on_map().move_by_offset(-40, -40).click_and_hold().move_by_offset(80, 80).release().perform()
    page.shows("#total", "Box", "2.3 t")
    assert list(map(float, page.view["bbox"].split(","))) == pytest.approx([-54.5, -14.5, -47.5, -7.5], abs=0.2)
    page["#download-series"].click()
    table = page.downloads / "SYNTHETIC_alpha_1_NOx.csv"
    page.until(lambda: table.exists() and table.stat().st_size)
    assert [float(row["value"]) for row in csv.DictReader(table.read_text().splitlines())] == [1100, 2300]
    page["#download-grid"].click()
    page.until(table.with_suffix(".nc").exists)


def test_add_an_inventory_and_see_the_difference(page):
    page.open(ref="alpha", region="BRA")
    page.choose("#with", "beta@1")
    page.shows("#total", "2.3 t", "2.562 t", "Spread of NOx as NO2: 10.8%")
    page.shows("#warnings", "beta@1 lacks transport")
    page.shows("#sectors", "Common categories", "none")
    page.choose("#base", "beta@1")
    page.shows("#legend", "alpha@1 minus beta@1")
    page.shows("#difference-panel", "Brazil", "NOx as N", "780 kg")


def test_follow_the_lineage(page, site):
    page.open(ref="half", tab="lineage")
    page.shows("#lineage-panel", "scale", "0.5", hashlib.sha256(site.file.read_bytes()).hexdigest())
    page["#lineage-panel a"].click()
    page.shows("h1", "whole@1")


def test_text_stays_text_and_a_retraction_is_marked(page):
    page.open(ref="odd@1")
    for place in ("#title", "#sector", "#sectors", "#legend", "#warnings"):
        page.shows(place, HOSTILE)
    page.shows("#stamps", "RETRACTED")
    page["#tab-lineage"].click()
    page.shows("#lineage-panel", HOSTILE)
    assert page.all("img[onerror]") == []


def test_by_keyboard_alone(page):
    page.open(ref="alpha", at=OVER_BRAZIL)
    page.on_map()

    def press(*keys):
        ActionChains(page.driver).send_keys(*keys).perform()

    press(Keys.TAB, Keys.ENTER, Keys.TAB, Keys.TAB, Keys.DOWN)  # past the datasets, to the year before
    page.shows("#legend", "2000")
    press(Keys.TAB, Keys.TAB, Keys.ENTER)
    page.shows("#total", "Brazil", "1.1 t")
    page.shows("#pointer", "Brazil")
    press(Keys.RIGHT)
    page.until(lambda: float(page.view["at"].split(",")[1]) > -50)
    page["#tab-totals"].send_keys(Keys.LEFT)
    page.shows("#code-panel", "emicat totals")


def test_on_a_phone_everything_fits(page):
    page.open(width=360, height=740, ref="alpha", region="BRA", **{"with": "beta"})
    page.shows("#sectors", "energy")
    assert page.driver.execute_script("return document.documentElement.scrollWidth") == 360
    page["#show-datasets"].click()
    page.all("#versions a")[-1].click()
    page.shows("h1", "whole@1")
    assert not page["#search"].is_displayed()


def test_a_wrong_address_says_why_and_the_datasets_still_work(page):
    page.open(ref="nothing")
    page.shows("#map-status", "no dataset")
    page["#versions a"].click()
    page.shows("#lineage-panel", "activity@1")
    page.shows("#map-status", "no emission")
    page.all("#versions a")[1].click()
    page.shows("#total", "9.2 t")
