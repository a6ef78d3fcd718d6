"""The files of HEMCO, WRF-Chem and CMAQ, GeoTIFF and CSV, each read back by software that is not ours."""

import json
import subprocess
import warnings
from dataclasses import replace

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Proj

from emicat.core.errors import EmicatError, EmicatWarning
from emicat.core.field import Layer
from emicat.core.period import Period

from support.data import DAY, box_area, store
from support.exports import GLOBE, GRIDDESC, PATTERN, emission, spots, write_wrf

STACKS = Layer("stacks", 100.0, 300.0)
ONE_DAY = ("--from", "2000-07-01", "--to", "2000-07-01")
GRAMS = {"SO2": 64.058, "NO": 30.006}


@pytest.fixture
def inventory(database):
    """SO2 counted as S in two sectors, one of them from stacks, and BC that has no data in the south."""
    fields = [emission("SO2", basis="S", sector="homes"), emission("SO2", basis="S", sector="power", layer=STACKS)]
    store(database, "inv@1", [*fields, emission("BC", np.where(GLOBE.y[:, None] < 0, np.nan, PATTERN))])


def written(rows):
    return {row["species"]: row["kg_out"] for row in rows}


def test_hemco(cli, inventory, tmp_path):
    cli("export", "inv", "--to-format", "hemco", "--grid", "geos-4x5", "--step", "month", "-o", tmp_path / "inv.nc")
    with xr.open_dataset(tmp_path / "inv.nc", decode_times=False, mask_and_scale=False) as data:
        assert (data.Conventions, data.Title) == ("COARDS", "inv@1")
        assert (data.time.units, data.time.calendar) == ("hours since 2000-01-01 00:00:00", "standard")
        assert data.time[:3].values.tolist() == [0, 31 * 24, 60 * 24]
        assert (data.lat[0], data.lat[1], data.lon[0], data.lon_edge.size) == (-89, -86, -180, 73)
        assert (data.BC.dims, data.BC.units, data.BC.dtype) == (("time", "lat", "lon"), "kg/m2/s", np.float32)
        assert "_FillValue" not in data.BC.attrs
        edges = data.lat_edge.values[:, None]
        weights = np.diff([*data.time.values, 366 * 24])[:, None, None] * 3600 * box_area(0, edges[:-1], 5, edges[1:])
        assert (data.BC.values * weights).sum() == pytest.approx(PATTERN[9:].sum(), rel=1e-6)
        assert (data.SO2_homes.values * weights).sum() == pytest.approx(PATTERN.sum() * 64.058 / 32.06, rel=1e-6)
    entries = [line.split() for line in (tmp_path / "inv.nc.rc").read_text().splitlines() if line[0] != "#"]
    assert {entry[3]: entry[6] for entry in entries} == {
        "SO2_homes": "xy",
        "SO2_power_stacks": "xyL=100m:300m",
        "BC": "xy",
    }
    assert entries[-1][2:] == f"{tmp_path}/inv.nc BC 2000/1-12/1/0 C xy kg/m2/s BC - 50 1".split()


def test_hemco_gets_real_months_from_seasons_and_365_day_years(cli, database, tmp_path):
    winter = emission("NOx", period=Period.months(2000, [1, 2, 12], "noleap"), basis="N")
    store(database, "odd@1", [winter, emission(period=Period.year(2000, "noleap"))])
    stderr = cli("export", "odd", "--to-format", "hemco", "--layers", "100,900", "-o", tmp_path / "odd.nc").err
    assert "NOx is written as NO" in stderr
    assert "NO, all has no data for 2000-03..2000-11" in stderr
    with xr.open_dataset(tmp_path / "odd.nc") as data:
        kg = ((data.NO_L1 + data.NO_L2) * data.AREA).sum(["lat", "lon"]) * data.time.dt.days_in_month * DAY
    assert kg.values == pytest.approx(np.array([31, 28, *[0] * 9, 31]) / 90 * PATTERN.sum() * 30.006 / 14.007, rel=1e-6)


def test_wrfchem(cli, inventory, tmp_path):
    domain = write_wrf(tmp_path / "wrfinput_d02")
    flags = "--to-format", "wrfchem", "--grid", domain, "--layers", "50,200,1000", "--option", "style=12h"
    report = written(cli.rows("export", "inv", *flags, *ONE_DAY, "-o", tmp_path / "out"))
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["wrfchemi_00z_d02", "wrfchemi_12z_d02"]
    halves = [xr.load_dataset(tmp_path / "out" / f"wrfchemi_{hour}z_d02") for hour in ("00", "12")]
    wrf, data = xr.load_dataset(domain).isel(Time=0), xr.concat(halves, "Time", data_vars="minimal")
    assert data.Times.values[[0, 23]].tolist() == [b"2000-07-01_00:00:00", b"2000-07-01_23:00:00"]
    assert ("EMISSIONS" in data.TITLE, data.MMINLU, data.MAP_PROJ, data.DX) == (True, "USGS", 1, 50e3)
    assert data.E_SO2.dims == ("Time", "emissions_zdim", "south_north", "west_east")
    assert (data.E_SO2.units, data.E_BC.units) == ("mol km^-2 hr^-1", "ug/m3 m/s")
    assert (data.E_SO2.species, data.E_SO2.molecular_weight) == ("SO2", pytest.approx(GRAMS["SO2"]))
    assert (data.E_BC.FieldType, data.E_BC.MemoryOrder, data.E_BC.stagger) == (104, "XYZ", "")
    np.testing.assert_allclose([data.XLAT, data.XLONG], [wrf.XLAT, wrf.XLONG], atol=2e-5)
    areas = (data.DX / wrf.MAPFAC_M.astype(float)) ** 2
    by_layer = (data.E_SO2 * areas / 1e6 * GRAMS["SO2"] / 1e3).sum(["Time", "south_north", "west_east"])
    assert by_layer.values == pytest.approx(np.array([0.5, 0.25, 0.25]) * report["SO2"], rel=1e-6)
    assert float((data.E_BC * areas * 1e-9 * 3600).sum()) == pytest.approx(report["BC"], rel=1e-6)
    # The south-western cell lies wholly in the source cell from 0 to 10 E and 40 to 50 N.
    flux = PATTERN[13, 18] / box_area(0, 40, 10, 50) / (366 * DAY)
    assert float(data.E_BC[0, 0, 0, 0]) == pytest.approx(flux * 1e9 * (6371 / 6370) ** 2, rel=2e-5)


def test_wrfchem_dated_files_and_a_warning_of_heights(cli, inventory, tmp_path):
    flags = "--to-format", "wrfchem", "--grid", write_wrf(tmp_path / "geo_em.nc", geo_em=True), "--option", "frames=18"
    assert "give --layers" in cli("export", "inv", *flags, *ONE_DAY, "-o", tmp_path / "out").err
    sizes = {path.name: xr.load_dataset(path).sizes["Time"] for path in (tmp_path / "out").iterdir()}
    assert sizes == {"wrfchemi_d02_2000-07-01_00:00:00": 18, "wrfchemi_d02_2000-07-01_18:00:00": 6}


def open_ioapi(path):
    with warnings.catch_warnings(action="ignore"):
        import PseudoNetCDF

        return PseudoNetCDF.pncopen(str(path), format="ioapi")


@pytest.mark.filterwarnings("ignore")
def test_cmaq(cli, inventory, tmp_path):
    (tmp_path / "GRIDDESC").write_text(GRIDDESC)
    flags = "--to-format", "cmaq", "--grid", f"{tmp_path}/GRIDDESC:us", "--layers", "50,200,1000"
    report = written(cli.rows("export", "inv", *flags, "--from", "2000-12-30", "--to", "2000", "-o", tmp_path / "out"))
    days = [open_ioapi(tmp_path / "out" / f"emis_200012{day}.nc") for day in (30, 31)]
    last = days[1]
    assert [f"{time:%Y-%m-%d %H}" for time in last.getTimes()[[0, 1, 24]]] == [
        "2000-12-31 00",
        "2000-12-31 01",
        "2001-01-01 00",
    ]
    assert (2000366, 10000, 3, 2, -2556000, "US".ljust(16)) == (
        last.SDATE,
        last.TSTEP,
        last.NLAYS,
        last.GDTYP,
        last.XORIG,
        last.GDNAM,
    )
    assert (last.variables["SO2"].units, last.variables["BC"].units) == ("moles/s".ljust(16), "g/s".ljust(16))
    assert getattr(last, "VAR-LIST") == "SO2".ljust(16) + "BC".ljust(16)
    _, audit, variables = last.audit_meta(fail="ignore")
    # Its checks of types ask for Python's int, which netCDF never gives.
    assert {name for name, passed in audit.items() if not passed and not name.startswith("type_")} <= {"SUMMARY"}
    assert {type(getattr(last, name)) for name in ("FTYPE", "SDATE", "NCOLS", "GDTYP", "VGTYP")} == {np.int32}
    assert {name: checks["SUMMARY"] for name, checks in variables.items()} == dict.fromkeys(
        ("TFLAG", "SO2", "BC"), True
    )
    for species, grams in (("SO2", GRAMS["SO2"]), ("BC", 1)):
        rates = sum(np.asarray(day.variables[species][:24], float).sum() for day in days)
        assert rates * 3600 * grams / 1e3 == pytest.approx(report[species], rel=1e-6)
    with netCDF4.Dataset(tmp_path / "out" / "emis_20001231.nc") as file:
        assert file.data_model.startswith("NETCDF3")
        assert (list(file.dimensions), file.dimensions["TSTEP"].isunlimited()) == (
            ["TSTEP", "DATE-TIME", "LAY", "VAR", "ROW", "COL"],
            True,
        )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("grid", "place"), [("US", (-80.5, 35.5)), ("ARCTIC", (100.5, 84.5)), (1, (11.5, 50.5)), (2, (11.5, 50.5))]
)
def test_cmaq_has_a_source_where_pseudonetcdf_looks_for_it(cli, database, tmp_path, grid, place):
    small = GLOBE.regular(place[0] - 0.005, place[1] - 0.005, 0.01, 0.01, 1, 1)
    store(database, "spot@1", [emission("NO", np.array([[366 * DAY * GRAMS["NO"] / 1e3]]), grid=small)])
    (tmp_path / "GRIDDESC").write_text(GRIDDESC)
    spec = f"{tmp_path}/GRIDDESC:{grid}" if isinstance(grid, str) else write_wrf(tmp_path / "wrfinput", grid)
    cli("export", "spot", "--to-format", "cmaq", "--grid", spec, *ONE_DAY, "-o", tmp_path / "emis.nc")
    file = open_ioapi(tmp_path / "emis.nc")
    column, row = file.ll2ij(*place)
    assert np.asarray(file.variables["NO"][:, 0, row, column]) == pytest.approx([1] * 25, rel=1e-6)


def gdal(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def test_geotiff(cli, database, tmp_path):
    store(database, "co@1", [emission(values=PATTERN * month, period=Period.month(2001, month)) for month in (1, 2)])
    cli("export", "co", "--grid", "0.5", "-o", tmp_path / "out.tif")
    assert [path.name for path in tmp_path.iterdir()] == ["out.tif"]
    info = json.loads(gdal("gdalinfo", "-json", "-stats", tmp_path / "out.tif"))
    assert (info["metadata"]["IMAGE_STRUCTURE"]["LAYOUT"], info["geoTransform"]) == ("COG", [-180, 0.5, 0, 90, 0, -0.5])
    for month, band in enumerate(info["bands"], 1):
        tags = band["metadata"][""]
        assert (band["unit"], tags["period"][:7], bool(band["overviews"])) == ("kg", f"2001-0{month}", True)
        assert float(tags["STATISTICS_MEAN"]) * 720 * 360 == pytest.approx(PATTERN.sum() * month, rel=1e-6)
    value = gdal("gdallocationinfo", "-valonly", "-b", "1", "-wgs84", tmp_path / "out.tif", "5.2", "45.2")
    assert float(value) == pytest.approx(
        PATTERN[13, 18] * box_area(5, 45, 5.5, 45.5) / box_area(0, 40, 10, 50), rel=1e-6
    )


def test_geotiff_on_a_projection_into_a_folder(cli, database, tmp_path):
    store(database, "co@1", [emission(values=spots((-95, 45, 12.0)), period=Period.month(2001, m)) for m in (1, 2)])
    (tmp_path / "GRIDDESC").write_text(GRIDDESC)
    cli("export", "co", "--grid", f"{tmp_path}/GRIDDESC:US", "--to-format", "geotiff", "-o", tmp_path / "out")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "CO_20010101T0000.tif",
        "CO_20010201T0000.tif",
    ]
    file = tmp_path / "out" / "CO_20010201T0000.tif"
    x, y, kg = np.loadtxt(gdal("gdal_translate", "-q", "-of", "XYZ", file, "/vsistdout/").splitlines()).T
    assert kg.sum() == pytest.approx(12, rel=1e-6)
    centre = Proj(gdal("gdalsrsinfo", "-o", "proj4", file).strip())(x @ kg / 12, y @ kg / 12, inverse=True)
    assert centre == pytest.approx((-95, 45), abs=0.5)


def test_csv(cli, database, tmp_path):
    odd = emission(values=spots((5, 45, 7.0), (-175, -85, 3.0)), sector='=SUM(A1), "x" #1')
    store(database, "co@1", [odd], title="a,=1+1\nb")
    cli("export", "co", "--units", "kg m-2 s-1", "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", comment="#", parse_dates=["start", "end"])
    assert table[["lon", "lat", "west", "north"]].values.tolist() == [[-175, -85, -180, -80], [5, 45, 0, 50]]
    assert (table.value * table.area_m2 * (table.end - table.start).dt.total_seconds()).tolist() == pytest.approx(
        [3, 7]
    )
    assert set(table.sector) == {'\'=SUM(A1), "x" #1'}
    assert "# title: a,'=1+1 b\n" in (tmp_path / "out.csv").read_text()


def test_what_a_format_cannot_hold_is_refused(cli, database, inventory, tmp_path):
    wrf = write_wrf(tmp_path / "wrfinput")
    store(database, "voc@1", [emission("NMVOC")])
    store(database, "mean@1", [emission(period=replace(Period.year(2000), climatology=(1997, 2002)))])
    store(database, "peak@1", [emission(layer=Layer("peak", 2000.0, 3000.0, "sea level"))])
    refusals = {
        "wrfinput or geo_em": ("inv", "wrfchem", *ONE_DAY),
        "one whole day": ("inv", "wrfchem", "--grid", wrf, "--option", "style=12h"),
        "leave out --step": ("inv", "cmaq", "--step", "day"),
        "leave out --units": ("inv", "cmaq", "--units", "kg", *ONE_DAY),
        "I/O API needs equal cells": ("inv", "cmaq", "--grid", "T21", *ONE_DAY),
        "molar mass of NMVOC": ("voc", "cmaq", *ONE_DAY),
        "--base-year mean": ("mean", "cmaq"),
        "latitude-longitude grids": ("inv", "hemco", "--grid", wrf),
        "leave out --as": ("inv", "hemco", "--species", "SO2", "--as", "S"),
        "whole months": ("inv", "hemco", "--step", "month", *ONE_DAY),
        "give --layers": ("peak", "hemco"),
        "GeoTIFF needs equal cells": ("inv", "geotiff", "--grid", "geos-4x5"),
        "give -o a folder": ("inv", "geotiff", "--step", "day"),
        "it takes style, frames": ("inv", "wrfchem", "--option", "colour=red"),
    }
    for cause, (ref, format, *flags) in refusals.items():
        assert cause in cli.error("export", ref, "--to-format", format, "-o", tmp_path / "out.x", *flags)
    assert list(tmp_path.iterdir()) == [wrf]


def test_hemco_counts_old_years_back_from_1901(database, catalog, tmp_path):
    store(database, "old@1", [emission(period=Period.year(year)) for year in (1750, 2000)])
    with pytest.warns(EmicatWarning) as caught:
        catalog.export("old", tmp_path / "old.nc", format="hemco")
    assert any("negative" in str(one.message) for one in caught)
    with netCDF4.Dataset(tmp_path / "old.nc") as file:
        assert file["time"].units == "hours since 1901-01-01 00:00:00"
        dates = netCDF4.num2date(file["time"][:], file["time"].units, file["time"].calendar)
        assert [date.isoformat() for date in dates] == ["1750-01-01T00:00:00", "2000-01-01T00:00:00"]
        assert (file["CO"][0] * file["AREA"][:]).sum() * 365 * DAY == pytest.approx(PATTERN.sum())


def test_a_model_gets_29_february_of_a_365_day_inventory(database, cli, tmp_path):
    store(database, "inv@1", [emission("BC", period=Period.month(2000, 2, "noleap"))])
    day = ("export", "inv", "--from", "2000-02-29", "--to", "2000-02-29", "-o", tmp_path / "day.nc")
    assert "--step day" in cli.error(*day)
    cli.rows(*day, "--to-format", "cmaq")
    with netCDF4.Dataset(tmp_path / "day.nc") as file:
        assert file.SDATE == 2000060
        assert file["BC"][:24].sum(dtype=float) * 3.6 == pytest.approx(PATTERN.sum() / 29)


def test_a_multi_year_mean_is_neither_added_to_a_year_nor_dropped_in_silence(database, catalog, tmp_path):
    year, mean = Period.year(2001), replace(Period.year(2001), climatology=(1997, 2002))
    sectors = [("fires", year), ("fires", mean), ("soil", mean), ("homes", year)]
    store(database, "inv@1", [emission(sector=sector, period=period) for sector, period in sectors])
    with pytest.raises(EmicatError, match="multi-year mean cannot share"):
        catalog.export("inv", tmp_path / "both.nc", format="hemco")
    with pytest.warns(EmicatWarning, match=r"CO \(soil\) is a multi-year mean"):
        catalog.export("inv", tmp_path / "year.nc", format="hemco", year=2001)
    with pytest.warns(EmicatWarning, match="no multi-year mean of CO, homes,"):
        catalog.export("inv", tmp_path / "mean.nc", format="hemco", year=2010, base_year="mean")
