"""What is stored is what was read, as real rasters, once, and whole or not at all."""

import json
import subprocess

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from psycopg.conninfo import conninfo_to_dict
from pytest import approx

from emicat.core import values
from emicat.core.field import Field, Layer, SizeMode
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.etl.store.fields import load_version
from emicat.models import raster

from support.data import DAY, box_area, counts, store, write_netcdf

KG = {"units": "kg"}


def numbered(shape=(180, 360)):
    return np.arange(1.0, shape[0] * shape[1] + 1).reshape(shape)


@given(
    arrays(st.sampled_from(["f4", "f8"]), (70, 66), elements=st.sampled_from([0.0, -0.0, np.nan, 1.5, -1.5, 2.0**-140]))
)
def test_tiles_hold_every_cell(cells):
    found = np.zeros_like(cells)
    for tile in raster.encode(Grid.regular(0, 0, 1, 1, 66, 70), cells, 0):
        block = raster.decode(tile.wkb)
        found[64 * tile.row :, 64 * tile.column :][:64, :64] = block
        assert block.any() and tile.cells == np.isfinite(block).sum()
        assert tile.total == approx(np.nansum(block, dtype=float))
    np.testing.assert_equal(found, cells + 0)


def test_postgis_and_gdal_find_the_right_cell(cli, url, tmp_path):
    cells = numbered()
    cells[0, 0] = np.nan
    lon = np.arange(0.5, 360)  # stored from the date line, where SQL users look for it
    cli(
        "ingest",
        write_netcdf(tmp_path / "CO_2000.nc", {"CO": (cells[::-1], KG)}, lat=np.arange(89.5, -90, -1), lon=lon),
    )
    address = " ".join(f"{key}={value}" for key, value in conninfo_to_dict(url).items())
    for x, y, expected in [(-75.2, 40.7, cells[130, 284]), (179.9, 89.9, cells[179, 179]), (0.5, -89.5, None)]:
        point = f"ST_Point({x}, {y}, 4326)"
        query = f"SELECT ST_Value(rast, p) a, value_at(field_id, p) b FROM rasters, {point} p WHERE rast && p"
        assert cli.rows("sql", query) == [{"a": expected, "b": expected}]
        dataset = f"PG:{address} schema=emicat table=rasters column=rast where='field_id=1' mode=2"
        output = subprocess.run(
            ["gdallocationinfo", "-valonly", "-wgs84", dataset, str(x), str(y)],
            capture_output=True,
            text=True,
            check=True,
        )
        np.testing.assert_equal(float(output.stdout), expected or np.nan)
    [stats] = cli.rows("sql", "SELECT (ST_SummaryStatsAgg(rast, 1, true)).* FROM rasters")
    assert (stats["count"], stats["sum"]) == (cells.size - 1, np.nansum(cells))


def test_half_height_polar_rows_are_placed_right(cli, database):
    grid = Grid(np.linspace(-182.5, 177.5, 73), np.r_[-90, np.arange(-88, 89, 4), 90])
    store(database, "a@1", [Field(grid, numbered(grid.shape), "CO", "CO", Period.year(2000))])
    for y, row in [(-88.1, 0), (-87.9, 1), (87.9, 44), (88.1, 45)]:
        query = f"SELECT ST_Value(rast, p) FROM rasters, ST_Point(1, {y}, 4326) AS p WHERE ST_Envelope(rast) && p"
        assert cli.rows("sql", query) == [{"st_value": row * 72 + 37}]


def test_a_field_comes_back_as_it_went_in(database, monkeypatch):
    monkeypatch.setattr(values, "STRIP_CELLS", 1)
    grid = Grid.regular(0, -70, 1, 1, 70, 140)
    cells, tops = numbered(grid.shape).astype("f4"), numbered(grid.shape) / 7
    cells[:64], cells[100, 3] = 0, np.nan
    period = Period.months(1980, [1, 12], "noleap")
    layer, mode = Layer("plume", 10.0, tops, "sea level"), SizeMode("coarse", tops / 9, 2.0, 2500.0)
    store(
        database, "a@1", [Field(grid, cells, "SO2", "S", period, "volcano", "land", layer, mode, sulfate_share=0.025)]
    )
    [back] = load_version(database, 1)
    assert (back.grid, back.period, back.series, back.sulfate_share) == (
        grid,
        period,
        ("emission", "SO2", "S", "kg", "volcano", "plume", "coarse"),
        0.025,
    )
    assert (back.layer.bottom, back.layer.reference, back.mode.sigma, back.mode.density) == (10, "sea level", 2, 2500)
    np.testing.assert_array_equal(back.values[60:130], cells[60:130], strict=True)
    np.testing.assert_equal(np.asarray(back.layer.top), tops)
    np.testing.assert_equal(np.asarray(back.mode.radius), tops / 9)


def test_the_same_files_change_nothing_and_other_content_is_refused(cli, database, tmp_path):
    path = write_netcdf(tmp_path / "CO_2000.nc", {"CO": (numbered(), KG)})
    assert cli.rows("ingest", path, "--dataset", "a")[0]["created"]
    before = counts(database)
    assert not cli.rows("ingest", path, "--dataset", "A")[0]["created"]
    write_netcdf(path, {"CO": (numbered() * 2, KG)})
    assert "--version" in cli.error("ingest", path, "--dataset", "a")
    assert counts(database) == before


def test_one_bad_file_stores_nothing(cli, database, tmp_path):
    before = counts(database)
    write_netcdf(tmp_path / "CO_2000.nc", {"CO": (numbered(), KG)})
    write_netcdf(tmp_path / "CO_2001.nc", {"CO": (numbered() * np.inf, KG)})
    message = cli.error("ingest", tmp_path, "--dataset", "a")
    assert "CO_2001.nc" in message and "infinite" in message
    assert counts(database) == before


def test_versions_share_tiles_and_extend_shares_fields(cli, database, tmp_path):
    cells = numbered()
    cli("ingest", write_netcdf(tmp_path / "CO_2000.nc", {"CO": (cells, KG)}), "--dataset", "a", "--citation", "Us")
    assert counts(database)["tile"] == 18
    cells[5, 5] += 1
    later = write_netcdf(tmp_path / "CO_2001.nc", {"CO": (cells, KG)})
    assert "--version" in cli.error("ingest", later, "--extend", "a")
    cli("ingest", later, "--extend", "a@1", "--version", "2")
    assert [counts(database)[table] for table in ("tile", "tiled_raster", "field")] == [19, 2, 3]
    assert [row["value"] for row in cli.rows("totals", "a")] == [cells.sum() - 1, cells.sum()]
    assert cli.rows("show", "a")[0]["citation"] == "Us"
    assert len(cli.rows("sql", "SELECT name FROM sources WHERE version = '2'")) == 2

    write_netcdf(later, {"CO": (cells * 3, KG)})
    assert "1 of the fields of a@2 are replaced" in cli("ingest", later, "--extend", "a", "--version", "3").err
    assert cli.total("a", "--year", 2001) == 3 * cells.sum()


def test_synthetic_and_real_data_never_share_a_dataset(cli, tmp_path):
    path = write_netcdf(tmp_path / "CO_2000.nc", {"CO": (numbered((2, 4)), KG)})
    cli("ingest", path, "--dataset", "a")
    assert "holds real data" in cli.error("ingest", path, "--dataset", "a", "--version", "2", "--synthetic")


@pytest.mark.parametrize("name", ["a@b", " a", "a\nb"])
def test_names_have_to_fit_in_a_ref(cli, tmp_path, name):
    path = write_netcdf(tmp_path / "CO_2000.nc", {"CO": (numbered((2, 4)), KG)})
    assert "--dataset" in cli.error("ingest", path, "--dataset", name)


def test_a_version_opens_as_a_lazy_dataset(catalog, database):
    grid, cells = Grid.regular(0, 0, 1, 1, 100, 70), numbered((70, 100))
    monthly = [Field(grid, cells * month, "CO", "CO", Period.month(1750, month), "fires") for month in (1, 2, 3)]
    store(database, "a@1", [*monthly, Field(grid, cells, "NOx", "N", Period.year(1750))])
    dataset = catalog.open("a")
    assert not dataset["CO_fires"].variable._in_memory and dataset["NOx"].attrs["basis"] == "N"
    assert dataset["CO_fires"].sel(time="1750-02-01", lat=66.5, lon=3.5) == 2 * cells[66, 3]
    np.testing.assert_equal(
        dataset["CO_fires"][::2, ::-7, [5, 1]].values, np.array([cells, 3 * cells])[:, ::-7, [5, 1]]
    )
    flux = catalog.open("a", species="CO", units="kg m-2 s-1")["CO_fires"][1, 0, 0]
    assert float(flux) == approx(2 / box_area(0, 0, 1, 1) / (28 * DAY))


def test_a_step_of_missing_cells_is_a_gap_and_not_a_zero(cli, database, tmp_path):
    cells = np.stack([np.ones((2, 4)), np.zeros((2, 4)), np.full((2, 4), np.nan)])
    path = write_netcdf(
        tmp_path / "CO.nc", {"CO": (cells, KG)}, time=(np.arange(3), {"units": "months since 2000-01-01"})
    )
    assert "2000-03 has only missing cells" in cli("ingest", path).err
    assert [row["value"] for row in cli.rows("totals", "CO", "--by", "month")] == [8, 0]
    assert counts(database)["tiled_raster"] == 2


def test_surprises_in_publishing_are_pointed_out(cli, tmp_path):
    path = write_netcdf(tmp_path / "CO_2000.nc", {"CO": (numbered((2, 4)), KG)})
    ingest = ["ingest", path, "--dataset", "a", "--version"]
    assert not cli(*ingest, "v9").err + cli(*ingest, "v10").err
    assert "now the latest" in cli(*ingest, "v8").err
    assert "keeps the citation" in cli(*ingest, "v8", "--citation", "Us").err


def test_overlapping_regions_are_pointed_out(cli, tmp_path):
    boxes = {"a": shapely.box(0, 0, 2, 2), "b": shapely.box(2, 0, 4, 2), "c": shapely.box(3, 0, 5, 2)}
    features = [
        {"type": "Feature", "properties": {"code": k}, "geometry": v.__geo_interface__} for k, v in boxes.items()
    ]
    (tmp_path / "set.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert "b and c overlap" in cli("regions", "add", tmp_path / "set.json").err


def test_one_year_of_a_longer_field_takes_a_share_of_an_amount_but_all_of_a_factor(catalog, database):
    grid, two_years = Grid.regular(0, 0, 1, 1, 1, 1), Period.between(Period.year(2001).start, Period.year(2002).end)
    cover = Field(grid, np.full((1, 1), 0.8), "forest", "forest", two_years, kind="factor", unit="1")
    store(database, "a@1", [cover, Field(grid, np.full((1, 1), 10.0), "CO", "CO", two_years)])
    dataset = catalog.open("a", year=2001)
    assert (dataset["forest"].item(), dataset["CO"].item()) == approx((0.8, 5))
