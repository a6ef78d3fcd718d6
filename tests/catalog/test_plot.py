"""`emicat plot`: the numbers that go into each figure, and where on the page they end up."""

import xml.etree.ElementTree as ET
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from pyproj import Transformer
from pytest import approx

from emicat.catalog.plot import PlotOptions
from emicat.catalog.plot.map_data import map_data
from emicat.catalog.plot.page import styled
from emicat.catalog.plot.pictures import picture
from emicat.catalog.plot.subject import panels_of
from emicat.catalog.selected_area import Area
from emicat.catalog.selected_fields import select_fields
from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.etl.store.selection import Selection, resolve
from emicat.models.database import Database

from support.data import DAY, box_area, store

pytestmark = pytest.mark.filterwarnings("ignore::emicat.core.errors.EmicatWarning")

GLOBE = Grid.regular(0, -90, 10, 10, 36, 18)
EUROPE = Grid.regular(0, 44, 1, 1, 12, 8)
FRANCE, GERMANY = (3, 2), (6, 10)  # the cells around 2.5 E, 47.5 N and 10.5 E, 50.5 N
LAMBERT = "+proj=lcc +lat_1=40 +lat_2=60 +lat_0=50 +lon_0=10 +R=6371000"
YEAR = 366 * DAY
WHITE, GREY = (255, 255, 255), (196, 196, 196)
NASTY = "_$\\frac{a}$ <b>&"


def field(grid, cells, **more):
    values = np.zeros(grid.shape)
    for place, kg in cells.items():
        values[place] = kg
    return replace(Field(grid, values, "SO2", "SO2", Period.year(2000), "industry"), **more)


def flux(value, west, south):
    """The kg in 2000 that give a cell of GLOBE this flux."""
    return value * box_area(west, south, west + 10, south + 10) * YEAR


@pytest.fixture(scope="module")
def url(new_database):
    url = new_database()
    database = Database(url)
    # The cells around 175 E, 5 S; 175 W, 35 N; 25 W, 45 S; and 135 W, 45 S. All are at sea.
    a = {(8, 17): flux(1e-9, 170, -10), (12, 18): flux(1e-12, 180, 30), (4, 33): np.nan}
    store(database, "globe@a", [field(GLOBE, a)])
    store(database, "globe@b", [field(GLOBE, a | {(8, 17): flux(4e-10, 170, -10), (4, 22): flux(2e-10, 220, -50)})])
    store(database, "sink@1", [field(GLOBE, {(8, 17): -1e6, (12, 18): 1e6})])
    store(database, "lambert@1", [field(Grid.regular(-1e6, -1e6, 2e5, 2e5, 10, 10, LAMBERT), {(7, 1): 5.0})])
    months = [field(EUROPE, {FRANCE: m, GERMANY: 100}, period=Period.month(2000, m)) for m in (1, 2, 3, 6)]
    months += [field(EUROPE, {GERMANY: -30}, period=Period.month(2000, 1), sector=NASTY)]
    others = [field(EUROPE, {FRANCE: 14.007}, species="NOx", basis="N", sector="a")]
    others += [field(EUROPE, {FRANCE: 46.005}, species="NOx", basis="NO2", sector="b")]
    store(database, "europe@1", months + others, synthetic=True)
    store(database, "annual@1", [field(EUROPE, {FRANCE: 366})])
    database.close()
    return url


class Drawn:
    """A picture's pixels, and the axes of its first panel."""

    def __init__(self, database, refs, selection=None, **options):
        with styled():
            page, self.rows = picture(database, refs, Selection(**selection or {}), PlotOptions(dpi=100, **options))
            page.figure.canvas.draw()
        self.figure, self.axes = page.figure, page.figure.axes[0]
        self.pixels = np.asarray(page.figure.canvas.buffer_rgba())[::-1, :, :3].astype(int)
        self.words = " ".join(text.get_text() for text in page.figure.texts)

    def at(self, x, y, axes=None):
        column, row = (axes or self.axes).transData.transform((x, y))
        return tuple(self.pixels[int(row), int(column)].tolist())

    def key(self, value):
        """The colour that a reader finds for `value` on the colour bar."""
        return approx(self.at(value, 0.5, self.figure.axes[-1]), abs=6)


def data_of(database, refs, units, room=(999, 999), **filters):
    selection = Selection(**filters)
    [panel] = panels_of(select_fields(database, [resolve(database, ref) for ref in refs], selection))
    return map_data(panel, Area(database, selection), units, lambda _: room)


def test_a_map_holds_the_mean_flux_over_the_time_covered(database):
    data = data_of(database, ["europe"], "kg m-2 s-1", species="SO2")
    seconds = (31 + 29 + 31 + 30) * DAY
    assert data.values[FRANCE] == approx(12 / box_area(2, 47, 3, 48) / seconds, rel=1e-9, abs=0)
    assert data.values[GERMANY] == approx(370 / box_area(10, 50, 11, 51) / seconds, rel=1e-9, abs=0)
    assert data.kg == [382] and "Some sectors cover only part of this time." in data.notes


def test_merged_cells_keep_their_mass_across_strips(database, monkeypatch):
    values = np.random.default_rng(0).random((150, 20))
    values[:7, :7] = values[20, 3] = np.nan
    store(database, "fine@1", [field(Grid.regular(0, 0, 0.1, 0.1, 20, 150), {}, values=values)])
    monkeypatch.setattr("emicat.core.values.STRIP_CELLS", 64 * 20)
    data = data_of(database, ["fine"], "kg", room=(22, 22))
    assert data.values.shape == (22, 3) and np.isnan(data.values).sum() == 1
    assert data.values[9, 2] == approx(values[63:70, 14:].sum())
    assert np.nansum(data.values) == approx(np.nansum(values))


def test_a_global_map_puts_each_cell_in_its_place_in_its_colour(database):
    drawn = Drawn(database, "globe@a", range="1e-13,1e-8", borders="none")
    assert drawn.axes.get_xlim() == (-180, 180)
    assert drawn.at(175, -5) == drawn.key(1e-9) and drawn.at(-175, 35) == drawn.key(1e-12)
    assert drawn.at(175, -5) != drawn.key(1e-10)
    assert drawn.at(-25, -45) == GREY
    assert {drawn.at(*place) for place in ((175, 5), (165, -5), (-175, -5), (175, 35))} == {WHITE}


def test_a_box_across_the_date_line_is_in_one_piece(database):
    drawn = Drawn(database, "globe@a", {"bbox": "175,-20,-150,50"}, range="1e-13,1e-8")
    assert drawn.axes.get_xlim() == (170, 210)
    assert drawn.at(172, -3) == drawn.key(1e-9) and drawn.at(185, 35) == drawn.key(1e-12)
    assert "160°W" in [label.get_text() for label in drawn.axes.get_xticklabels()]
    assert drawn.rows[0]["value"] == approx(flux(1e-9, 170, -10) / 2 + flux(1e-12, 180, 30))
    hawaii = np.concatenate(drawn.axes.collections[2].get_segments()) - (360 - 155.5, 19.6)
    assert np.hypot(*hawaii.T).min() < 0.6


def test_sinks_are_blue_and_sources_red(database):
    drawn = Drawn(database, "sink", borders="none")
    sink, source = drawn.at(175, -5), drawn.at(-175, 35)
    assert sink == drawn.key(-1e6 / flux(1, 170, -10)) and sink[2] > sink[0] and source[0] > source[2]


def test_a_difference_is_the_second_less_the_first(database):
    data = data_of(database, ["globe@a", "globe@b"], "kg m-2 s-1")
    assert (data.values[8, 17] * 1e10, data.values[4, 22] * 1e10) == approx((-6, 2))
    assert np.count_nonzero(np.nan_to_num(data.values)) == 2
    drawn = Drawn(database, ["globe@a", "globe@b"], borders="none")
    assert drawn.at(175, -5) == drawn.key(-6e-10) and drawn.at(-135, -45) == drawn.key(2e-10)
    assert drawn.at(-175, 35) == WHITE and drawn.at(-25, -45) == GREY


def test_a_difference_covers_only_the_time_and_species_of_both(cli, tmp_path):
    result = cli("plot", "annual", "europe", "-o", tmp_path / "d.png", "--format", "csv", "--dpi", 50)
    assert "NOx as N, a + b (2000) is in only one" in result.err and "only 2000-01..2000-03 + 2000-06" in result.err
    assert [float(line.split(",")[-2]) for line in result.out.splitlines()[1:]] == approx([121, 382])


def test_a_projected_map_has_its_borders_where_they_belong(database):
    drawn = Drawn(database, "lambert", units="kg", range="1,10")
    assert drawn.at(-7e5, 5e5) == drawn.key(5) and drawn.at(-5e5, 7e5) == WHITE
    project = Transformer.from_crs("EPSG:4326", LAMBERT, always_xy=True).transform
    basel = np.concatenate(drawn.axes.collections[2].get_segments()) - project(7.59, 47.59)
    assert np.hypot(*basel.T).min() < 1e4
    ticks = {label.get_text(): label.get_position()[0] for label in drawn.axes.get_xticklabels()}
    assert ticks["10°E"] == approx(0, abs=1)


def test_a_series_leaves_gaps_open_and_keeps_species_apart(database):
    drawn = Drawn(database, "europe", kind="series")
    assert [(row["species"], row["basis"], row["period"], row["value"]) for row in drawn.rows] == [
        ("SO2", "SO2", "2000-01", 71),
        ("SO2", "SO2", "2000-02", 102),
        ("SO2", "SO2", "2000-03", 103),
        ("SO2", "SO2", "2000-06", 106),
        ("NOx", "N", "2000", approx(28.014)),
    ]
    first = 10957  # 1 January 2000, in days from 1970
    assert len(drawn.figure.axes) == 2 and drawn.axes.get_ylabel() == "kg per month"
    assert drawn.at(first + 31, 102) == drawn.at(first + 152, 106) == (0, 114, 178)
    assert drawn.at(first + 45, 102.5) != WHITE and drawn.at(first + 110, 104.6) == WHITE


def test_a_series_by_region_and_a_year_that_is_only_partly_covered(database):
    selection = {"species": "SO2", "region": ["FRA", "DEU", "JPN"]}
    drawn = Drawn(database, "europe", selection, kind="series", step="year", units="t")
    assert {row["region"]: row["value"] for row in drawn.rows} == approx({"Germany": 0.37, "France": 0.012})
    assert "only part of its year" in drawn.words and "No data: Japan" in drawn.words


def test_bars_stack_sources_right_and_sinks_left(database):
    drawn = Drawn(database, "europe", {"species": "SO2"}, kind="regions", by="sector")
    assert {(row["region"], row["sector"]): row["value"] for row in drawn.rows} == approx(
        {("DEU", "industry"): 400, ("FRA", "industry"): 12, ("DEU", NASTY): -30, ("FRA", NASTY): 0}
    )
    assert [label.get_text() for label in drawn.axes.get_yticklabels()] == ["Germany", "France"]
    assert drawn.at(390, 0) == drawn.at(8, 1) == (0, 114, 178) and drawn.at(-25, 0) == (213, 94, 0)
    assert drawn.at(-35, 0) == drawn.at(60, 1) == WHITE


def test_text_stays_text_and_cautions_are_on_the_picture(cli, database, tmp_path):
    def words(*arguments):
        cli("plot", *arguments, "-o", tmp_path / "p.svg", "--overwrite", "--title", "$5\x01 to $6")
        return [text.text for text in ET.parse(tmp_path / "p.svg").iterfind(".//{*}text")]

    assert {NASTY, "$5 to $6", "SYNTHETIC"} <= set(words("europe", "--kind", "series", "--by", "sector"))
    store(database, "withdrawn@1", [field(EUROPE, {}, species="$x^$", basis="$x^$")])
    cli("retract", "withdrawn@1", "--reason", "wrong units")
    found = set(words("withdrawn@1"))
    assert {"$x^$, industry", "RETRACTED", "withdrawn@1 is retracted: wrong units", "no emissions"} <= found
    assert "SYNTHETIC" not in found


def test_files_are_whole_or_absent_and_replaced_only_on_request(cli, tmp_path):
    target = tmp_path / "map.PNG"
    cli("plot", "annual", "-o", target, "--width", 3.5, "--dpi", 100)
    assert Image.open(target).width == 350
    assert "an export of annual@1, unchanged" in cli("provenance", target).out
    for flags, cause in [
        (["-o", target], "--overwrite"),
        (["-o", tmp_path / "a.jpg"], ".svg"),
        (["--range", "5"], "LOW,HIGH"),
        (["--range", "0,5"], "above 0"),
        (["--by", "sector"], "--kind series"),
        (["--kind", "regions", "--bbox=0,44,5,50"], "--regions"),
        (["--region", "JPN"], "outside"),
        (["--units", "furlongs"], "furlongs"),
        (["--borders", "moon"], "countries"),
    ]:
        output = [] if "-o" in flags else ["-o", tmp_path / "new.png"]
        assert cause in cli.error("plot", "annual", *output, *flags)
    assert list(tmp_path.iterdir()) == [target]


def test_a_picture_is_named_after_its_version_by_default(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("plot", "globe@a", "--borders", "none", "--dpi", "72")
    assert Image.open(tmp_path / "globe@a.png").format == "PNG"
