"""CF netCDF and Zarr, regions, the mass report and the record of an export."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from emicat.core import regrid
from emicat.core.field import Layer, SizeMode
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.etl.sources.export_marks import read_marks
from emicat.etl.writers import cf_layout

from support.data import DAY, box_area, store
from support.exports import GLOBE, GRIDDESC, PATTERN, emission, spots, write_planes, write_wrf
from support.meshes import write_cubed_sphere, write_mesh

YEAR = 366 * DAY
PLUME = Layer("plume", PATTERN / 1e3, 3000.0, "sea level")
MIXED = [
    emission("NOx", basis="N", sector="ships", surface="sea"),
    emission("SO2", PATTERN.astype(np.float32), Period.months(2000, [1, 2, 12]), layer=PLUME),
    emission(
        "BC", np.where(GLOBE.x < 0, np.nan, PATTERN), Period.month(2000, 2, "noleap"), mode=SizeMode("a", 0.04, 1.8)
    ),
]


def totals(cli, ref, *flags):
    rows = cli.rows("totals", ref, *flags)
    return {(row["species"], row["basis"], row["year"]): row["value"] for row in rows}


@pytest.fixture
def grids(tmp_path):
    (tmp_path / "GRIDDESC").write_text(GRIDDESC)
    x, y = np.meshgrid(np.arange(5.0), np.arange(4.0))
    turned = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +R=6370000"
    lon, lat = Grid.regular(0, 0, 1, 1, 1, 1, turned).to_lonlat(x, y)
    write_planes(
        tmp_path / "rotated", 6, {"POLE_LAT": 40, "POLE_LON": 180, "STAND_LON": -10}, {"XLONG": lon, "XLAT": lat}
    )
    named = {name: f"{tmp_path}/GRIDDESC:{name}" for name in ("US", "ARCTIC", "TROPICS")}
    return named | {"rotated": tmp_path / "rotated", "wrf": write_wrf(tmp_path / "wrfinput")}


@pytest.mark.parametrize("flags", [[], ["--grid", "geos-4x5", "--units", "kt/yr"], ["--grid", "T21", "--units", "kg"]])
def test_ingesting_an_export_gives_the_same_totals(cli, database, tmp_path, flags):
    store(database, "mixed@1", MIXED)
    cli("export", "mixed", "-o", tmp_path / "out.nc", *flags)
    cli("ingest", tmp_path / "out.nc", "--dataset", "back")
    assert totals(cli, "back") == pytest.approx(totals(cli, "mixed"), rel=1e-9)
    query = "SELECT DISTINCT species, sector, surface, layer, mode FROM emicat.fields WHERE dataset = %s ORDER BY 1"
    assert database.rows(query, ["back"]) == database.rows(query, ["mixed"])


@pytest.mark.parametrize("name", ["US", "ARCTIC", "rotated"])
def test_a_projected_export_goes_back_in_and_out_again(cli, database, tmp_path, grids, name):
    store(database, "even@1", [emission(values=GLOBE.cell_areas())])
    [report] = cli.rows("export", "even", "-o", tmp_path / "out.nc", "--grid", grids[name])
    cli("ingest", tmp_path / "out.nc", "--dataset", "back")
    assert cli.total("back") == pytest.approx(report["kg_out"], rel=1e-9)
    cli("export", "back", "-o", tmp_path / "own.nc")
    cli("export", "even", "-o", tmp_path / "like.nc", "--grid", tmp_path / "out.nc")
    with xr.open_dataset(tmp_path / "out.nc") as first:
        for other in ("own.nc", "like.nc"):
            with xr.open_dataset(tmp_path / other) as second:
                np.testing.assert_allclose(second.CO, first.CO, rtol=1e-6)
                np.testing.assert_allclose(second.lat, first.lat, atol=1e-6)


def test_files_pass_the_cf_checker(cli, database, tmp_path, grids):
    store(database, "mixed@1", MIXED)
    store(
        database, "mean@1", [emission(period=replace(Period.month(2000, m), climatology=(1997, 2002))) for m in (1, 2)]
    )
    del grids["TROPICS"]  # for any Mercator grid, the checker asks for attributes named "l", "o", "n" and so on
    runs = [("mixed", "--grid", grid) for grid in grids.values()]
    meshes = write_mesh(tmp_path / "mpas", "MPAS"), write_cubed_sphere(tmp_path / "cube")
    runs += [("mixed", "--grid", mesh) for mesh in meshes]
    runs += [("mixed", "--region", "FRA")]
    runs += [("mean", "--units", "kt/yr"), ("mixed", "--layers", "50,500,5000", "--terrain", "0", "--step", "month")]
    files = [tmp_path / f"{number}.nc" for number in range(len(runs))]
    for run, file in zip(runs, files, strict=True):
        cli("export", *run, "-o", file)
    script = "from compliance_checker.runner import *; import sys; CheckSuite.load_all_available_checkers();"
    script += (
        "ComplianceChecker.run_checker(sys.argv[2:], ['cf:1.8'], 0, 'normal', None, None, sys.argv[1], ['json_new'])"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "report.json", *files], check=True, capture_output=True)
    report = json.loads((tmp_path / "report.json").read_text())
    checks = {file: result["cf:1.8"]["high_priorities"] for file, result in report.items()}
    assert len(checks) == len(files)
    assert all(checks.values())
    assert [(file, message) for file, some in checks.items() for check in some for message in check["msgs"]] == []


@pytest.mark.parametrize("grid", ["geos-4x5", "wrf"])
def test_cdo_finds_the_mass(cli, database, tmp_path, grids, grid):
    store(database, "co@1", [emission()])
    [report] = cli.rows("export", "co", "-o", tmp_path / "out.nc", "--grid", grids.get(grid, grid))
    command = ["cdo", "-s", "outputf,%.15g", "-fldsum", "-mul", "out.nc", "-gridarea", "out.nc"]
    flux = float(subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stdout)
    assert flux * YEAR == pytest.approx(report["kg_out"], rel=1e-9)
    assert report["kg_out"] + report["kg_outside"] == pytest.approx(PATTERN.sum(), rel=1e-12)


@pytest.mark.parametrize("grid", ["2x2.5", "US"])
def test_xarray_finds_the_mass_in_zarr(cli, database, tmp_path, grids, grid):
    store(database, "co@1", [emission(period=Period.month(2001, month)) for month in (1, 2)])
    [report] = cli.rows("export", "co", "-o", tmp_path / "out.zarr", "--grid", grids.get(grid, grid))
    data = xr.open_zarr(tmp_path / "out.zarr", chunks=None)
    seconds = data.time_bnds.diff("bnds").squeeze("bnds") / np.timedelta64(1, "s")
    assert (data.CO.units, seconds.values.tolist()) == ("kg m-2 s-1", [31 * DAY, 28 * DAY])
    assert float((data.CO * data.cell_area * seconds).sum()) == pytest.approx(report["kg_out"], rel=1e-12)
    assert report["kg_in"] == pytest.approx(2 * PATTERN.sum())


@pytest.mark.parametrize("flags", [[], ["--grid", "2x2.5"]])
def test_a_box_over_the_date_line_is_cut_out(cli, database, tmp_path, flags):
    store(database, "even@1", [emission(values=GLOBE.cell_areas())])
    [report] = cli.rows("export", "even", "--bbox=165,-5,-172,12", "-o", tmp_path / "out.nc", "--units", "kg", *flags)
    with xr.open_dataset(tmp_path / "out.nc") as data:
        assert (data.lon_bnds.min(), data.lon_bnds.max(), data.lat_bnds.min()) == (160, 190, -10)
        assert float(data.CO.sum()) == pytest.approx(box_area(165, -5, 188, 12), rel=1e-9)
    assert report["kg_outside"] == pytest.approx(box_area(-180, -90, 180, 90) - box_area(165, -5, 188, 12), rel=1e-9)


def test_a_country_has_the_mass_that_totals_gives(cli, database, tmp_path):
    store(database, "co@1", [emission(surface="land")])
    [report] = cli.rows("export", "co", "--region", "JPN", "--grid", "geos-4x5", "-o", tmp_path / "out.nc")
    assert report["kg_out"] == pytest.approx(cli.total("co", "--region", "JPN"), rel=1e-9)


def test_a_regional_field_keeps_its_mass_on_a_coarser_grid_that_it_partly_covers(cli, database, tmp_path):
    small = Grid.regular(1, 1, 0.5, 0.5, 3, 3)
    store(database, "small@1", [emission(values=np.full((3, 3), 5.0), grid=small)])
    cli("export", "small", "--grid", "4x5", "-o", tmp_path / "out.nc")
    with xr.open_dataset(tmp_path / "out.nc") as data:
        areas = box_area(0, data.lat - 2, 5, data.lat + 2)
        assert float((data.CO * areas).sum()) * YEAR == pytest.approx(45, rel=1e-12)


def test_units_and_bases(cli, database, tmp_path):
    store(database, "nox@1", [emission("NOx", spots((5, 5, 14.007)), basis="N")])
    expected = {"kgNO2": ("kg", 46.005), "mol": ("mol", 1000), "kt/yr": ("Gg yr-1", 14.007e-6)}
    expected["molecules/cm2/s"] = "1.66053906717e-20 mol m-2 s-1", 6.02214076e26 / box_area(0, 0, 10, 10) / 1e4 / YEAR
    for units, (label, value) in expected.items():
        cli("export", "nox", "--units", units, "-o", tmp_path / "out.nc", "--overwrite")
        with xr.open_dataset(tmp_path / "out.nc") as data:
            assert (data.NOx.units, float(data.NOx.sum())) == (label, pytest.approx(value, rel=1e-9))


def test_an_export_that_loses_mass_fails_and_leaves_nothing(cli, database, tmp_path, monkeypatch, grids):
    store(database, "co@1", [emission(period=Period.month(2000, month)) for month in (1, 2)])
    with monkeypatch.context() as patch:  # a writer that skips a step
        patch.setattr(cf_layout.np, "ndindex", lambda *sizes: [(0, 0)])
        assert "does not balance" in cli.error("export", "co", "-o", tmp_path / "out.nc")
    for kind, grid in ((regrid._Separable, "4x5"), (regrid._General, grids["US"])):  # weights that leak
        monkeypatch.setattr(kind, "mass", lambda self, values, mass=kind.mass: np.asarray(mass(self, values)) * 0.999)
        assert "does not balance" in cli.error("export", "co", "--grid", grid, "-o", tmp_path / "out.nc")
    assert not (tmp_path / "out.nc").exists()


def test_every_format_says_where_it_comes_from_under_any_name(cli, database, tmp_path, grids):
    store(database, "made-up@v1", [emission(period=Period.day(2000, 1, 1))], synthetic=True)
    [version] = database.rows("SELECT content_hash FROM emicat.versions")
    for format in ("cf", "hemco", "wrfchem", "cmaq", "geotiff", "zarr", "csv"):
        grid = ["--grid", grids["wrf"]] * (format == "wrfchem")
        cli("export", "made-up", "--to-format", format, "-o", tmp_path / f"{format}.out", *grid)
        [logged] = database.rows("SELECT uuid FROM emicat.activity ORDER BY id DESC LIMIT 1")
        assert read_marks((tmp_path / f"{format}.out").rename(tmp_path / format)) == {
            "emicat_activity": str(logged["uuid"]),
            "emicat_version": "made-up@v1",
            "emicat_content_hash": version["content_hash"],
            "synthetic": "SYNTHETIC DATA: these numbers are made up",
        }
    assert read_marks(tmp_path / "hemco.out.rc") == read_marks(tmp_path / "hemco")
    assert len(database.rows("SELECT 1 FROM emicat.output WHERE name LIKE 'wrfchemi%%'")) == 24
    (tmp_path / "cut").write_bytes((tmp_path / "cf").read_bytes()[:100])
    assert [read_marks(tmp_path / name) for name in ("GRIDDESC", "wrfinput", "cut", "absent")] == [{}] * 4
