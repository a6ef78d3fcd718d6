"""`diff`, `plot` and `report` with attribution, bounds, two years and several versions. All figures are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from emicat.catalog import Catalog
from emicat.catalog.plot.map_data import map_data
from emicat.catalog.plot.subject import panels_of
from emicat.catalog.selected_area import Area
from emicat.catalog.selected_fields import select_fields
from emicat.core.attribution import Attribution
from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.etl.store.regions import load_borders
from emicat.etl.store.selection import Selection, resolve

from support.data import store

pytestmark = pytest.mark.filterwarnings("ignore::emicat.core.errors.EmicatWarning")

GRID = Grid.regular(0, 44, 1, 1, 12, 14)
FRANCE, NORTH_SEA, BORDER = 3 * 12 + 2, 12 * 12 + 2, 5 * 12 + 6  # the last holds most of Luxembourg


def field(cells, sector="shipping", period=None, basis="SO2"):
    values = np.bincount(list(cells), list(cells.values()), 12 * 14).reshape(GRID.shape)
    return Field(GRID, values, "SO2", basis, period or Period.year(2000), sector)


def ships(code):
    attribution = Attribution.from_rows(GRID.shape, np.array([NORTH_SEA]), [code], np.array([100.0]))
    return replace(field({NORTH_SEA: 100, FRANCE: 7}), attribution=attribution)


@pytest.fixture(scope="module")
def url(new_database):
    url = new_database()
    months = {(1750, 1): 1, (1750, 2): 2, (2000, 1): 11, (2000, 2): 2}
    land = field({BORDER: 32.06, FRANCE: 32.06}, "power plants", basis="S")
    with Catalog(url) as catalog:
        doubled = load_borders(catalog.database.connection).scaled(land, {"DEU": 2})
        store(catalog.database, "land@doubled", [doubled])
    versions = {
        "ships@dutch": [ships("NLD")],
        "ships@belgian": [ships("BEL")],
        "land@1": [land],
        "years@1": [field({FRANCE: kg}, period=Period.month(*month)) for month, kg in months.items()],
    }
    with Catalog(url) as catalog:
        for ref, fields in versions.items():
            store(catalog.database, ref, fields)
    return url


def part(rows, name, key):
    return {row[key]: row["difference"] for row in rows if row["part"] == name}


def test_equal_rasters_with_other_attribution_differ(cli):
    rows = cli.rows("diff", "ships@dutch", "ships@belgian")
    assert [row["item"] for row in rows if row["part"] == "field"] == ["attribution"]
    assert part(rows, "region", "region") == approx({"NLD": -100, "BEL": 100})
    assert not part(rows, "species", "species")
    dutch = cli.rows("diff", "ships@dutch", "ships@belgian", "--region", "NLD")
    assert part(dutch, "species", "species") == approx({"SO2": -100})
    assert not part(cli.rows("diff", "ships@dutch", "ships@belgian", "--split", "area"), "region", "region")


def test_two_years_of_one_version_meet_month_by_month(cli, tmp_path):
    rows = cli.rows("diff", "years", "--year", "2000,1750")
    [total] = [row for row in rows if row["part"] == "species"]
    assert (total["a"], total["b"], total["cells"]) == (3, 13, 1)
    assert part(rows, "period", "period") == {"2000-01": 10}
    assert cli.rows("diff", "years", "years@1") == []
    assert "second version" in cli.error("diff", "years")
    assert "none of this in 1800" in cli.error("diff", "years", "--year", "1800,2000")
    bars = cli.rows("plot", "years", "--year", "1750,2000", "--kind", "regions", "-o", tmp_path / "bars.svg")
    assert {row["year"]: row["value"] for row in bars} == approx({1750: 3, 2000: 13})
    cli("plot", "years", "--year", "1750,2000", "-o", tmp_path / "map.svg")
    assert "(13 kg) minus 1750-01..1750-02 (3 kg)" in (tmp_path / "map.svg").read_text()


def test_a_map_of_a_country_shows_its_ships_at_sea(database):
    selection = Selection(region="NLD")
    [panel] = panels_of(select_fields(database, [resolve(database, "ships@dutch")], selection))
    data = map_data(panel, Area(database, selection), "kg", lambda _: (99, 99))
    assert (np.nansum(data.values), data.kg) == (approx(100), [approx(100)])


def test_scaling_a_neighbour_leaves_a_country_s_map_unchanged(database):
    selection = Selection(region="LUX")
    versions = [resolve(database, ref) for ref in ("land@1", "land@doubled")]
    [panel] = panels_of(select_fields(database, versions, selection))
    data = map_data(panel, Area(database, selection), "kg", lambda _: (99, 99))
    assert data.kg[0] > 0 and not data.values.any()


def test_bars_warn_of_the_regions_that_are_drawn(cli, tmp_path):
    assert "too coarse for LUX:" in cli("plot", "land", "--kind", "regions", "-o", tmp_path / "a.svg").err


@pytest.mark.parametrize("kind", ["map", "series", "regions"])
def test_pictures_have_the_bounds_and_warnings_of_totals(cli, tmp_path, kind):
    asked = ("land", "--region", "LUX", "--bounds")
    [total] = cli.rows("totals", *asked)
    [drawn] = cli.rows("plot", *asked, "--kind", kind, "--units", "kg", "-o", tmp_path / "a.svg")
    assert (drawn["value"], drawn["low"], drawn["high"]) == approx((total["value"], 0, 32.06), abs=1e-4)
    assert "too coarse for LUX" in cli("plot", *asked[:3], "--kind", kind, "-o", tmp_path / "b.svg").err


def test_a_report_has_bounds(cli, tmp_path):
    cli("report", "land", "--region", "LUX", "--unit", "kg", "--no-verify", "-o", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert ">High</th>" in page and ">32.06</td>" in page and "too coarse for LUX" in page


def test_three_versions_are_drawn_in_one_basis_by_category(cli, tmp_path):
    refs = ("ships@dutch", "land", "years", "--year", 2000, "--region", "FRA")
    asked = (*refs, "--kind", "regions", "--by", "category", "--units", "kg")
    rows = cli.rows("plot", *asked, "-o", tmp_path / "a.svg")
    assert [(row["category"], row["basis"]) for row in rows] == [
        ("shipping", "SO2"),
        ("energy", "SO2"),
        ("shipping", "SO2"),
    ]
    assert rows[2]["value"] == approx(13)
    result = cli("plot", *refs[:3], "-o", tmp_path / "b.svg", "--format", "csv")
    assert "land@1 lacks shipping" in result.err and len(result.out.splitlines()) == 4
