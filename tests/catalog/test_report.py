"""`emicat report`, read back with an HTML parser."""

import base64
import io
from dataclasses import replace
from datetime import date, timedelta
from html.parser import HTMLParser

import numpy as np
import psycopg
import pytest
from PIL import Image

from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.etl.sources.source import About, StatedTotal
from emicat.etl.store.activity import Activity, Balance, Factor
from emicat.etl.store.publish import Draft, SourceRecord, publishing
from emicat.etl.store.selection import resolve

from support.data import put, store

GRID = Grid.regular(0, 44, 1, 1, 5, 4)
FIELD = Field(GRID, np.full(GRID.shape, 1000.0), "SO2", "SO2", Period.year(2000), "industry")  # 20 t
NASTY = "\"'></td></svg><script>alert(1)</script>{{ 7*7 }}$x^$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self._tables, self._row = [], "", {}, None
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "table":
            self._table = self._tables[dict(attributes)["id"]] = []
        elif tag == "tr":
            self._table.append(row := [])
            self._row = row
        elif tag in ("td", "th"):
            self._row.append("")

    def handle_endtag(self, tag):
        self._row = None if tag == "tr" else self._row

    def handle_data(self, data):
        self.text += data
        if self._row:
            self._row[-1] += data

    def table(self, id, *columns):
        head, *rows = ([cell.strip() for cell in row] for row in self._tables[id])
        return [tuple(row[head.index(column)] for column in columns) for row in rows]

    def all(self, tag):
        return [attributes for name, attributes in self.tags if name == tag]


@pytest.fixture
def report(cli, tmp_path):
    def run(*arguments):
        cli("report", *arguments, "-o", tmp_path / "report.html", "--overwrite", "--unit", "t")
        return Page(tmp_path / "report.html")

    return run


def publish(database, about, fields, activity, source=None):
    with publishing(database) as publisher:
        stored = put(publisher, *fields)
        origins = dict.fromkeys(stored, source) if source else {}
        publisher.publish(Draft(about, activity, stored, [source] if source else [], origins))


def test_a_derived_version_shows_its_numbers_and_lineage(database, cli, report):
    source = SourceRecord("base.nc", 12, "a" * 64, "/gone/base.nc", "cf", warnings=["odd bounds"])
    source.stated_totals = [StatedTotal("SO2", "SO2", kg=25_000.0, precision_kg=1.0)]
    publish(database, About("base", "1"), [FIELD], Activity("ingest", {}), source)
    activity = Activity("derive", {}, [resolve(database, "base")["version_id"]])
    activity.factors = [Factor(1, "scale", 1.5, "SO2", source="Table 2")]
    activity.balances = [Balance(1, "scale", "SO2", "SO2", 20_000.0, 30_000.0)]
    later = replace(FIELD.scaled(2), period=Period.month(2001, 1))
    publish(database, About("more", "2"), [FIELD.scaled(1.5), later], activity)
    cli("retract", "base@1", "--reason", "wrong year")

    page = report("more")
    assert page.table("by-species", "Species", "Total (t)") == [("SO2", "70")]
    assert page.table("by-year", "Period", "Total (t)") == [("2001-01", "40"), ("2000", "30")]
    assert page.table("all-factors", "Factor", "Source") == [("1.5", "Table 2")]
    assert page.table("all-balances", "Before", "After", "Change (%)") == [("20", "30", "50")]
    assert page.table("all-sources", "Version", "SHA-256", "Warnings") == [("base@1", "a" * 64, "odd bounds")]
    assert [group["class"] for group in page.all("g")] == ["retracted", "files", "subject"]
    parent, _, child = page.all("rect")
    arrow = f"M{int(parent['x']) + 170} {int(parent['y']) + 68}V{int(child['y']) - 1}"
    assert arrow in [path["d"] for path in page.all("path")]
    assert "No problem found" in page.text and "was built on base@1, which is retracted: wrong year" in page.text
    assert [image["class"] for image in page.all("img")] == ["map", "series", "regions"]
    assert Image.open(io.BytesIO(base64.b64decode(page.all("img")[0]["src"].split(",")[1]))).format == "PNG"

    page = report("base@1", "--bbox=0,44,1,48", "--no-verify")
    assert page.table("published", "Status", "Published (t)", "Stored") == [("mismatch", "25", "20")]
    assert page.table("by-species", "Total (t)") == [("4",)]
    assert "Not verified" in page.text and "1 of 1 do not match" in page.text

    cli("purge", "base@1")
    page = report("base@1")
    assert "PURGED" in page.text and not page.all("img") and page.table("all-sources", "File") == [("base.nc",)]


def test_text_from_files_stays_text_and_nothing_is_fetched(database, report):
    about = About(NASTY, NASTY, NASTY, NASTY, f"10.1/{NASTY}", NASTY, NASTY, NASTY)
    source = SourceRecord(NASTY, 1, NASTY, NASTY, NASTY, None, {NASTY: NASTY}, [NASTY], {NASTY: NASTY}, [NASTY])
    activity = Activity("derive", {NASTY: NASTY}, balances=[Balance(1, NASTY, NASTY, NASTY, 1.0, 1.0)])
    activity.factors = [Factor(1, NASTY, 2.0, NASTY, NASTY, NASTY, None, {NASTY: NASTY}, NASTY)]
    publish(database, about, [replace(FIELD, species=NASTY, basis=NASTY, sector=NASTY)], activity, source)
    page = report(NASTY)
    assert page.table("by-series", "Species", "Sector") == page.table("all-sources", "File", "Reader") == [(NASTY,) * 2]
    assert page.table("all-factors", "Operation", "Region", "Source") == [(NASTY,) * 3]
    assert not {"script", "link", "iframe", "object"} & {tag for tag, _ in page.tags}
    assert len(page.all("svg")) == 1 and all(image["src"].startswith("data:image/") for image in page.all("img"))
    [link] = [anchor["href"] for anchor in page.all("a") if not anchor["href"].startswith("#")]
    assert link.startswith("https://doi.org/10.1/%22%27%3E")
    assert b"<script" not in base64.b64decode(page.all("img")[-1]["src"].split(",")[1])


def test_a_damaged_version_gets_a_report_that_says_so(database, url, report):
    store(database, "damaged@1", [FIELD])
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("SET session_replication_role = replica")
        connection.execute("DELETE FROM emicat.regional_total")
    page = report("damaged")
    assert page.table("problems", "Version")[0] == ("damaged@1",)
    assert "No problem found" not in page.text and "the pictures could not be made" in page.text


def test_thousands_of_fields_and_factors_make_a_small_page(database, report, tmp_path):
    days = [Period.day(*(date(2000, 1, 1) + timedelta(n)).timetuple()[:3]) for n in range(1096)]
    factors = [Factor(1, "trend", n / 1000, period=days[n % 1096]) for n in range(1, 3001)]
    with publishing(database) as publisher:
        [one] = put(publisher, FIELD)
        fields = [replace(one, period=day, sector=sector) for day in days for sector in "ab"]
        publisher.publish(Draft(About("daily", "1"), Activity("derive", {}, factors=factors), fields))
    page = report("daily", "--rows", 50)
    assert page.table("by-year", "Period", "Total (t)") == [("2002", "14600"), ("2001", "14600"), ("2000", "14640")]
    assert page.table("steps", "Factors", "Least", "Greatest") == [("3000", "0.001", "3")]
    assert len(page.table("all-factors", "Factor")) == 50 and "the first 50 of 3,000 rows" in page.text
    assert page.all("img")[0]["alt"].endswith("2002-12")
    assert (tmp_path / "report.html").stat().st_size < 400_000


def test_a_unit_that_names_a_basis_counts_the_mass_in_it(database, cli, tmp_path):
    store(database, "sulfur@1", [FIELD])
    cli("report", "sulfur", "-o", tmp_path / "report.html", "--unit", "t S", "--no-verify")
    [(basis, total)] = Page(tmp_path / "report.html").table("by-species", "As", "Total (t)")
    assert basis == "S" and float(total) == pytest.approx(20 * 32.06 / 64.06, rel=1e-3)
