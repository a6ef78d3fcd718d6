"""What the CF writer writes is read back as the same fields."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from emicat.catalog import Catalog
from emicat.core.field import Field, Layer, SizeMode
from emicat.core.grid import Grid
from emicat.core.period import Period

from support.cli import Cli
from support.data import store
from support.reading import read_all

ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=43.0 +o_lon_p=0.0 +lon_0=10.0 +datum=WGS84"
CELLS = np.array([[1.0, 2, 0], [np.nan, -4, 8]])
PLAIN = Field(Grid.regular(170, 40, 10, 5, 3, 2), CELLS, "NOx", "N", Period.year(2012))
SETS = {
    "names": [
        replace(PLAIN, species="SO2", basis="S", sector="upper total", surface="sea", sulfate_share=0.025),
        replace(PLAIN, species="SO2", basis="S", period=Period.year(2013)),
        replace(PLAIN, species="ALK4", basis="C", sector="prior"),
        replace(PLAIN, species="ALK4", basis="C", sector="posterior"),
    ],
    "periods": [
        replace(PLAIN, sector="a", period=Period.month(2012, 2, "noleap")),
        replace(PLAIN, sector="b", period=Period.month(2012, 2, "360_day")),
        replace(PLAIN, sector="c", period=Period.between(datetime(2012, 1, 1), datetime(2012, 1, 31))),
        replace(PLAIN, sector="d", period=Period.between(datetime(2012, 3, 1, 5), datetime(2012, 3, 1, 6))),
    ],
    "climatology": [replace(PLAIN, period=replace(Period.month(2000, m), climatology=(1997, 2002))) for m in (2, 12)],
    "layers": [
        replace(PLAIN, layer=Layer("low", 0.0, 100.0), mode=SizeMode("fine", 0.04, 1.8, 1600.0)),
        replace(PLAIN, layer=Layer("plume", np.full((2, 3), 900.0), np.full((2, 3), 2000.0), "sea level")),
    ],
    "stacks": [replace(PLAIN, values=np.abs(CELLS), layer=Layer("stack", 20.0, 100.0))],
    "one cell": [replace(PLAIN, grid=Grid.regular(-180, -90, 360, 180, 1, 1), values=np.ones((1, 1)))],
    "rotated": [replace(PLAIN, grid=Grid.regular(-1, -1, 0.5, 0.5, 3, 2, ROTATED))],
    "projected": [replace(PLAIN, grid=Grid.regular(4e6, 3e6, 1e4, 1e4, 3, 2, "EPSG:3035"))],
}


def described(field):
    layer = field.layer and (field.layer.name, field.layer.reference)
    return (
        *field.series,
        field.surface,
        str(field.period),
        field.period.calendar,
        layer,
        field.mode and field.mode.sigma,
    )


@pytest.fixture(scope="module")
def stored(new_database):
    url = new_database()
    with Catalog(url) as catalog:
        for name, fields in SETS.items():
            store(catalog.database, f"{name.replace(' ', '-')}@1", fields)
    return Cli(url)


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("units", ["kg m-2 s-1", "t/yr"])
def test_an_export_gives_the_same_fields(stored, tmp_path, name, units):
    stored("export", name.replace(" ", "-"), "-o", tmp_path / "model_1999.nc", "--units", units)
    result = read_all(tmp_path / "model_1999.nc")
    assert not result.warnings
    found = {described(field): field for field in result.fields}
    assert set(found) == set(map(described, SETS[name]))
    for field in SETS[name]:
        again = found[described(field)]
        assert again.values == approx(field.values, rel=1e-9, nan_ok=True)
        corner = again.grid.x_edges[-1], again.grid.y_edges[-1]
        assert again.grid.to_lonlat(*corner) == approx(field.grid.to_lonlat(*field.grid.bounds[2:]))


def test_an_export_that_has_lost_its_heights_is_refused(stored, tmp_path):
    stored("export", "layers", "-o", tmp_path / "whole.nc")
    with xr.open_dataset(tmp_path / "whole.nc", decode_cf=False) as whole:
        whole.drop_vars([name for name in whole if name.endswith("layer_top")]).to_netcdf(tmp_path / "part.nc")
    assert "layer_top" in stored.error("inspect", tmp_path / "part.nc")


@pytest.mark.parametrize(
    "flags", [["--layers", "50,200"], ["--layers", "50,200", "--to-format", "hemco", "--grid", "geos-4x5"]]
)
def test_an_export_in_model_layers_gives_the_same_totals(stored, tmp_path, flags):
    stored("export", "stacks", "-o", tmp_path / "out.nc", *flags)
    expected = {"NO": 15 * 30.006 / 14.007} if "hemco" in flags else {"N": 15}  # HEMCO takes NOx as NO
    assert read_all(tmp_path / "out.nc").by("basis") == approx(expected, rel=1e-6)
