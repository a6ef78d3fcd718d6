"""The CSV and GeoTIFF files that emicat exports ingest to the same totals."""

import numpy as np
import pytest
from pytest import approx

from emicat.core.field import Field, Layer
from emicat.core.grid import Grid
from emicat.core.period import Period

from support.data import store

GRIDS = {
    "degrees": Grid.regular(8, 50, 0.5, 0.25, 8, 16),
    "projected": Grid.regular(-2e5, -2e5, 5e4, 2.5e4, 8, 16, "+proj=laea +lat_0=52 +lon_0=10 +R=6370000"),
}


@pytest.mark.parametrize(("grid", "flags"), [("degrees", ["--earth", "wgs84"]), ("projected", [])])
def test_round_trip(cli, database, tmp_path, grid, flags):
    kg = np.arange(128.0).reshape(16, 8) % 7
    fields = [
        Field(GRIDS[grid], kg * n, "NOx", "N", Period.month(2000, 2, "noleap"), "=road, urban", "land", layer)
        for n, layer in enumerate([Layer("low", 0.0, 100.0), Layer("high", kg + 100, kg + 200)], 1)
    ]
    store(database, "made@1", fields, synthetic=True)
    box = "--bbox=9.1,51.1,11.2,52.3", "--split", "area"
    for suffix in ("csv", "tif"):
        cli("export", "made", "-o", tmp_path / f"out.{suffix}", "--units", "kg m-2 s-1", *flags)
        [made] = cli.rows("ingest", tmp_path / f"out.{suffix}", "--version", suffix)
        [row] = cli.rows("totals", made["dataset"], "--by", "sector,month")
        assert (row["basis"], row["sector"], row["value"]) == ("N", "=road, urban", approx(3 * kg.sum(), rel=1e-6))
        assert cli.total(made["dataset"], *box) == approx(cli.total("made", *box), rel=1e-6)
    assert [row["synthetic"] for row in database.rows("SELECT synthetic FROM emicat.versions")] == [True] * 3


def test_a_cut_to_one_country_comes_back_as_its_own(cli, tmp_path):
    rows = ["lon,lat,country,SO2 (kg)", "6.2,50.7,NL,3", "6.2,50.7,DE,2", "3.2,52.7,NL,1"]
    (tmp_path / "made.csv").write_text("\n".join(rows))
    cli("ingest", tmp_path / "made.csv", "--grid", "2", "--year", "2019", "--synthetic")
    for suffix in ("csv", "tif"):
        cli("export", "made", "--region", "NLD", "-o", tmp_path / f"out.{suffix}")
        cli("ingest", tmp_path / f"out.{suffix}", "--dataset", suffix)
        assert cli.total(suffix, "--region", "NLD") == approx(4, rel=1e-6)
