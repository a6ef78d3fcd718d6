"""What HEMCO 3.12.0 was seen to need of a file and its entries."""

import netCDF4
import numpy as np
import pytest

from emicat.core.field import Layer
from emicat.core.grid import Grid
from emicat.etl.writers.hemco_globe import Globe

from support.data import DAY, box_area, store
from support.exports import PATTERN, emission

BOX = Grid.regular(0, 40, 2, 2, 5, 4)
IN_BOX = np.arange(1.0, 21).reshape(BOX.shape) * 1e6
HEMCO = "--to-format", "hemco"


def entries(path):
    return [line.split() for line in path.with_name(f"{path.name}.rc").read_text().splitlines() if line[0] != "#"]


def kg(path, name):
    with netCDF4.Dataset(path) as file:
        lon, lat = file["lon_edge"][:], file["lat_edge"][:][:, None]
        return file[name][0] * box_area(lon[:-1], lat[:-1], lon[1:], lat[1:]) * 366 * DAY


@pytest.mark.parametrize("seed", range(30))
def test_any_grid_becomes_a_globe_with_each_value_in_its_place(seed):
    random = np.random.default_rng(seed)
    size = random.choice([0.5, 1, 5, 10])
    columns = min(random.integers(1, 80), int(360 / size))
    grid = Grid.regular(random.integers(-180, 180) + 0.25, random.integers(-90, 0), size, size, columns, 9)
    values, globe = random.uniform(1, 2, grid.shape), Globe(grid)
    written = np.full(globe.grid.shape, np.nan)
    for rows in (slice(0, 4), slice(4, 9)):
        globe.write(written, (), rows, values[rows])
    west, south, east, north = globe.grid.bounds
    assert (east - west, south, north) == pytest.approx((360, -90, 90))
    assert east <= 180
    assert written.sum() == pytest.approx(values.sum())
    at_x = np.searchsorted(globe.grid.x_edges, (grid.x - west) % 360 + west) - 1
    assert (written[np.ix_(np.searchsorted(globe.grid.y_edges, grid.y) - 1, at_x)] == values).all()


def test_a_padded_file_never_has_as_many_rows_as_a_global_model():
    counts = {Globe(Grid.regular(0, -60, 1, 0.5, 3, rows)).grid.shape[0] for rows in range(1, 200)}
    assert not counts & {45, 46, 64, 73, 90, 91, 96, 180, 181, 192}


@pytest.mark.parametrize("west", [175, 230])
def test_a_regional_file_with_layers_and_a_mask_is_ingested_with_the_same_mass(cli, database, tmp_path, west):
    grid, path = Grid.regular(west, 40, 2, 2, 5, 4), tmp_path / "box.nc"
    store(database, "box@1", [emission(values=IN_BOX, grid=grid, layer=Layer("stacks", 100.0, 300.0))])
    cli("export", "box", *HEMCO, "--layers", "150,300", "--option", "mode=replace", "-o", path)
    layers = {entry[6]: kg(path, entry[3]).sum() for entry in entries(path) if entry[3].startswith("CO")}
    assert layers == pytest.approx({"xyL=1": 0.25 * IN_BOX.sum(), "xyL=2": 0.75 * IN_BOX.sum()}, rel=1e-6)
    cli("ingest", path, "--dataset", "again", "--version", "1")
    [total] = database.rows("SELECT sum(total) AS kg FROM emicat.fields WHERE dataset = 'again'")
    assert total["kg"] == pytest.approx(IN_BOX.sum(), rel=1e-6)


@pytest.mark.parametrize(("setting", "ranks"), [("mode=replace", ["1 200", "2 200"]), ("hierarchy=60", ["1 60"])])
def test_replacing_masks_the_models_entries_and_never_ours(cli, database, tmp_path, setting, ranks):
    store(database, "box@1", [emission(values=IN_BOX, grid=BOX)])
    path = tmp_path / "box.nc"
    stderr = cli("export", "box", *HEMCO, "--grid", "geos-4x5", "--option", setting, "-o", path).err
    assert "covers only 0.139% of the model's domain" in stderr
    mask, ours, *off = entries(path)
    assert (mask[3], ours[9:]) == ("MASK", ["-", "50", "1"])
    assert [" ".join(entry[2:]) for entry in off] == [f"0.0 - - R xy kg/m2/s CO {mask[0]} {rank}" for rank in ranks]
    with netCDF4.Dataset(path) as file:
        assert file["MASK"][33, 35:40].tolist() == pytest.approx([0, 0.5, 1, 0.5, 0])  # 40 to 44 N, from 7.5 W
        assert (file["MASK"][:] * file["AREA"][:]).sum() == pytest.approx(box_area(0, 40, 10, 48))
    for_gchp = [line.split() for line in (tmp_path / "box.nc.ExtData.rc").read_text().splitlines() if line[0] != "#"]
    assert [(line[0], line[4], line[7]) for line in for_gchp] == [
        (ours[1], "F%y4-01-01T00:00:00", "CO"),
        (mask[1], "-", "MASK"),
    ]


def test_a_global_file_replaces_the_categories_of_its_sectors(cli, database, tmp_path):
    store(database, "inv@1", [emission(sector="energy"), emission("SO2", sector="shipping")])
    cli("export", "inv", *HEMCO, "--option", "mode=replace", "-o", tmp_path / "inv.nc")
    off = [entry[8:11] for entry in entries(tmp_path / "inv.nc") if entry[2] == "0.0"]
    assert sorted(off) == [["CO", "-", "1"], ["CO", "-", "2"], ["SO2", "-", "10"]]


def test_names_and_lines_fit_and_differ_between_files(cli, database, tmp_path):
    store(database, "inv@1", [emission(sector="s" * 120 + end) for end in "ab"])
    paths = [tmp_path / "a", tmp_path / "b", tmp_path / ("c" * (150 - len(str(tmp_path))))]
    for folder in paths:
        folder.mkdir()
        cli("export", "inv", *HEMCO, "-o", folder / "inventory.nc")
    found = [entry for folder in paths for entry in entries(folder / "inventory.nc")]
    assert len({entry[1] for entry in found}) == 6
    for entry in found:
        assert len(" ".join(entry)) <= 255
        assert len(entry[1]) <= 63
        assert kg(entry[2], entry[3]).sum() == pytest.approx(PATTERN.sum(), rel=1e-6)


def test_entries_that_hemco_would_not_follow_are_refused_or_warned_of(cli, database, tmp_path):
    store(database, "box@1", [emission("BC", IN_BOX, grid=BOX)])
    refusals = {
        "add or replace": "mode=both",
        "lines of 255": "folder=/" + "d" * 220,
        "whole numbers": "category=one",
        "several categories": "category=1/10",
        "named .nc": "mode=replace",
    }
    for cause, setting in refusals.items():
        assert cause in cli.error("export", "box", *HEMCO, "--option", setting, "-o", tmp_path / "out")
    stderr = cli("export", "box", *HEMCO, "--option", "category=1", "-o", tmp_path / "out.nc").err
    assert "only the highest hierarchy" in stderr
    assert "reads nothing called BC" in stderr
    assert entries(tmp_path / "out.nc")[0][10:] == ["1", "1"]
