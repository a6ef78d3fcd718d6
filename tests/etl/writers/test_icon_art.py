"""ICON-ART's files, multiplied out as its online emission module does."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from emicat.core.errors import EmicatError
from emicat.core.field import Layer
from emicat.core.period import Period

from support.data import store
from support.exports import GLOBE, PATTERN, emission
from support.meshes import write_mesh

NOON = [float(hour == 12) for hour in range(24)]
PROFILE = f"[[profile]]\nhour = {NOON}\nweekday = [2, 2, 2, 2, 2, 1, 1]\nmonth = {[3] + [1] * 11}\n"


def hourly_kg(folder, name, start="2000-01-01", end="2001-01-01"):
    """By UTC hour and cell."""
    hours = pd.date_range(start, end, freq="h", inclusive="left")
    gridded = xr.load_dataset(folder / "oem_gridded_emissions.nc")
    kg = (gridded[name] * gridded.cell_area * 3600).values
    for cycle, index in (("hourofday", hours.hour), ("dayofweek", hours.day_of_week), ("monthofyear", hours.month - 1)):
        table = xr.load_dataset(folder / f"{cycle}.nc")[name]
        assert table.dims == (cycle, "country")
        kg = kg * table.sel(country=gridded.country_ids).values[index]
    return pd.DataFrame(kg, hours)


@pytest.fixture
def icon(tmp_path):
    return write_mesh(tmp_path / "icon.nc", "ICON")


def test_the_factors_give_local_hours_and_each_months_mass(cli, database, tmp_path, icon):
    store(database, "one@1", [emission(sector="power", layer=Layer("stacks", 100, 300))])
    (tmp_path / "config.toml").write_text(PROFILE)
    flags = ["--grid", icon, "--config", tmp_path / "config.toml"]
    cli("export", "one", "-o", tmp_path / "oem", "--to-format", "icon-art", "--layers", "100,150,400", *flags)
    kg, grid = hourly_kg(tmp_path / "oem", "power-CO"), xr.load_dataset(icon)
    assert kg.values.sum() == pytest.approx(PATTERN.sum(), rel=1e-12)
    assert kg.loc["2000-01"].values.sum() == pytest.approx(PATTERN.sum() * 93 / (366 + 62), rel=1e-12)
    offsets = np.round(np.degrees(grid.clon.values) / 15)
    np.testing.assert_array_equal(kg.groupby(kg.index.hour).sum().idxmax(), (12 - offsets) % 24)
    near_greenwich = kg[np.abs(offsets).argmin()]
    assert near_greenwich["2000-03-06"].sum() == pytest.approx(2 * near_greenwich["2000-03-05"].sum())  # Monday
    heights = xr.load_dataset(tmp_path / "oem" / "vertical_profiles.nc")
    np.testing.assert_allclose(heights["power-CO"], [0, 0.25, 0.75])
    assert heights.layer_bot.values.tolist() == [0, 100, 150]
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "oem/oem_gridded_emissions.nc").cell_area, grid.cell_area)


def test_names_fit_the_models_twenty_letters(cli, database, tmp_path, icon):
    sectors = ["residential combustion, wood", "residential combustion, coal"]
    store(database, "long@1", [emission("PM2.5", PATTERN * n, sector=sector) for n, sector in enumerate(sectors, 1)])
    cli("export", "long", "-o", tmp_path / "oem", "--to-format", "icon-art", "--grid", icon)
    names = (
        ElementTree.parse(tmp_path / "oem" / "oem_tracers.xml").findtext("chemtracer[@id='PM25']/oem_cat").split(",")
    )
    assert max(map(len, names)) <= 20
    masses = sorted(hourly_kg(tmp_path / "oem", name).values.sum() for name in names)
    assert masses == pytest.approx([PATTERN.sum(), 2 * PATTERN.sum()], rel=1e-12)


def test_seasons_that_differ_by_cell_are_warned_of(catalog, database, tmp_path, icon):
    north = PATTERN * (GLOBE.y > 0)[:, None]
    months = [emission(values=north, period=Period.month(2000, 1))]
    store(database, "two@1", [*months, emission(values=PATTERN - north, period=Period.month(2000, 2))])
    with pytest.warns(match=r"4\d% of CO, all moves to other months"):
        catalog.export("two", tmp_path / "oem", format="icon-art", grid=str(icon))
    assert hourly_kg(tmp_path / "oem", "all-CO").loc["2000-01"].values.sum() == pytest.approx(north.sum(), rel=1e-12)


def test_two_years_and_a_plain_grid_are_refused(catalog, database, tmp_path, icon):
    store(database, "two@1", [emission(), emission(period=Period.year(2001))])
    with pytest.raises(EmicatError, match="one year"):
        catalog.export("two", tmp_path / "oem", format="icon-art", grid=str(icon))
    with pytest.raises(EmicatError, match="its grid file"):
        catalog.export("two", tmp_path / "oem", format="icon-art", year=2000)
