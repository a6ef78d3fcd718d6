"""Exports follow attribution, and CF and Zarr carry it back in."""

import subprocess
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import xarray as xr

from emicat.core.attribution import Attribution
from emicat.core.errors import EmicatError
from emicat.core.field import Layer
from emicat.core.grid import Grid

from support.data import store
from support.exports import GRIDDESC, emission

GRID = Grid.regular(0, 47, 0.5, 0.5, 20, 16)
VALUES = np.random.default_rng(0).uniform(1e6, 2e6, GRID.shape)
# Longitude, latitude, country and kg. The Dutch ship is at sea, and one cell is shared.
ROWS = [(6.1, 49.6, "LUX", 30.0), (6.1, 49.6, "DEU", 500.0), (4.4, 50.8, "BEL", 70.0), (1.2, 54.7, "NLD", 9.0)]
STATED = {"LUX": 30, "DEU": 500, "BEL": 70, "NLD": 9}


def stated(**more):
    lon, lat, codes, kg = map(np.array, zip(*ROWS, strict=True))
    cells = ((lat - 47) // 0.5 * 20 + lon // 0.5).astype(int)
    values = np.bincount(cells, kg, VALUES.size).reshape(GRID.shape)
    field = emission(grid=GRID, values=values, **more)
    return replace(field, attribution=Attribution.from_rows(GRID.shape, cells, codes, kg))


def by_country(cli, ref):
    rows = cli.rows("totals", ref, "--regions", "countries")
    return {row["region"]: row["value"] for row in rows if abs(row["value"] or 0) > 1e-6}


def kg_in(path):
    return float(xr.load_dataset(path).CO.sum())


@pytest.mark.parametrize("grid", [[], ["--grid", "2"]])
@pytest.mark.parametrize("country", ["LUX", "NLD"])
def test_a_cut_holds_the_regions_stated_mass(cli, database, tmp_path, country, grid):
    store(database, "stated@1", [stated()])
    [row] = cli.rows("export", "stated", "-o", tmp_path / "out.nc", "--region", country, "--units", "kg", *grid)
    assert [kg_in(tmp_path / "out.nc"), row["kg_out"]] == pytest.approx([STATED[country]] * 2, rel=1e-12)


@pytest.mark.parametrize(
    "flags", [["--region", "LUX", "--split", "area"], ["--regions", "continents", "--region", "Europe"]]
)
def test_a_cut_agrees_with_totals(cli, database, tmp_path, flags):
    store(database, "stated@1", [stated()])
    cli("export", "stated", "-o", tmp_path / "out.nc", "--units", "kg", *flags)
    assert kg_in(tmp_path / "out.nc") == pytest.approx(cli.total("stated", *flags), rel=1e-9)


@pytest.mark.parametrize(
    ("name", "flags"),
    [("out.nc", []), ("out.nc", ["--grid", "geos-4x5"]), ("out.zarr", ["--grid", "1"]), ("out.nc", ["--sum-sectors"])],
)
def test_a_cut_comes_back_in_as_that_regions(cli, database, tmp_path, name, flags):
    fields = [emission(grid=GRID, values=VALUES, sector=kind, surface=kind) for kind in ("land", "any")]
    store(database, "plain@1", fields)
    cli("export", "plain", "-o", tmp_path / name, "--region", "BEL", *flags)
    cli("ingest", tmp_path / name, "--dataset", "back")
    assert by_country(cli, "back") == pytest.approx({"BEL": cli.total("plain", "--region", "BEL")}, rel=1e-7)


@pytest.mark.parametrize(
    "flags",
    [
        ["--grid", "T21", "--units", "kt/yr"],
        ["--grid", "GRIDDESC:EUROPE"],
        ["--step", "month", "--layers", "150,400"],
    ],
)
def test_attribution_comes_back_in(cli, database, tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    europe = "'EUROPE'\n'POLAR' 3000000 -1000000 250000 250000 8 12 1\n'BOX'"
    (tmp_path / "GRIDDESC").write_text(GRIDDESC.replace("'BOX'", europe))
    store(database, "stated@1", [stated(layer=Layer("stacks", 100, 300))])
    cli("export", "stated", "-o", "out.nc", *flags)
    cli("ingest", "out.nc", "--dataset", "back")
    assert by_country(cli, "back") == pytest.approx(STATED, rel=1e-7)


def test_a_halved_country_is_exported_as_its_half(cli, catalog, database, tmp_path):
    store(database, "plain@1", [emission(grid=GRID, values=VALUES)])
    catalog.derive(
        {"dataset": "half", "version": "1", "from": "plain", "step": [{"op": "scale", "factor": 0.5, "region": "LUX"}]}
    )
    cli("export", "half", "-o", tmp_path / "out.nc", "--region", "LUX", "--units", "kg")
    assert kg_in(tmp_path / "out.nc") == pytest.approx(cli.total("plain", "--region", "LUX") / 2, rel=1e-9)


def test_a_sum_keeps_what_goes_by_place(cli, database, tmp_path):
    store(database, "both@1", [stated(sector="plants"), emission(grid=GRID, values=VALUES / 1e4, sector="homes")])
    cli("export", "both", "-o", tmp_path / "out.nc", "--sum-sectors")
    cli("ingest", tmp_path / "out.nc", "--dataset", "back")
    assert by_country(cli, "back") == pytest.approx(by_country(cli, "both"), rel=1e-7)


def test_an_edited_file_scales_its_parts_and_cdo_reads_it(cli, database, tmp_path):
    store(database, "stated@1", [stated()])
    cli("export", "stated", "-o", tmp_path / "out.nc", "--units", "kg")
    command = ["cdo", "-s", "output", "-fldsum", "-selname,CO", tmp_path / "out.nc"]
    assert float(subprocess.run(command, check=True, capture_output=True).stdout) == 609
    with netCDF4.Dataset(tmp_path / "out.nc", "a") as file:
        file["CO"][:] = 2 * file["CO"][:]
    cli("ingest", tmp_path / "out.nc", "--dataset", "back")
    assert by_country(cli, "back") == pytest.approx({code: 2 * kg for code, kg in STATED.items()}, rel=1e-7)


def test_a_zarr_store_that_has_lost_a_chunk_is_refused(catalog, database, tmp_path):
    store(database, "stated@1", [stated()])
    catalog.export("stated", tmp_path / "out.zarr")
    (tmp_path / "out.zarr/CO/c/0/0/0").unlink()
    with pytest.raises(EmicatError, match="lost some chunks of CO"):
        catalog.ingest(tmp_path / "out.zarr", dataset="back")
