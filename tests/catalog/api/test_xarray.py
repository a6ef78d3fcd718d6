"""Datasets in and out."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from pytest import approx

from emicat import EmicatError
from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period

from support.data import box_area, store
from support.meshes import write_cubed_sphere

EUROPE = Grid.regular(-4, 44, 1, 1, 16, 12)
CELLS = np.arange(1.0, 193).reshape(12, 16)


@pytest.fixture
def europe(catalog):
    fields = [Field(EUROPE, CELLS * n, "NOx", "N", Period.month(2000, n), "road", surface="land") for n in (1, 2, 3)]
    store(catalog.database, "europe@1", fields)
    return catalog


def fluxes():
    time = pd.date_range("2001-01-01", periods=2, freq="MS")
    values = (("time", "lat", "lon"), np.full((2, 2, 2), 1e-9), {"units": "kg m-2 s-1"})
    return xr.Dataset({"CO": values}, {"time": time, "lat": [10.5, 11.5], "lon": [0.5, 1.5]}, {"checked": True})


def test_a_dataset_is_stored_and_says_that_it_came_from_memory(catalog):
    dataset = fluxes()
    assert catalog.inspect(dataset)["value"].item() == approx(1e-9 * box_area(0, 10, 2, 12) * 59 * 86_400)
    with pytest.raises(EmicatError, match="dataset="):
        catalog.ingest(dataset)
    catalog.ingest(dataset, dataset="a")
    assert catalog.totals("a")["value"].item() == approx(1e-9 * box_area(0, 10, 2, 12) * 59 * 86_400)
    [source] = catalog.provenance("a")[0]["sources"]
    assert (source["name"], source["path"]) == ("xarray.Dataset", "(in memory)")
    assert not catalog.ingest(dataset["CO"], dataset="a")[0]["created"]
    assert dataset.identical(fluxes())


def test_changed_values_are_not_packed_as_their_file_was(catalog, tmp_path):
    packing = {"CO": {"dtype": "int16", "scale_factor": 1e-13, "_FillValue": -1}}
    fluxes().drop_attrs(deep=False).to_netcdf(tmp_path / "packed.nc", encoding=packing)
    dataset = xr.load_dataset(tmp_path / "packed.nc")
    dataset["CO"].values *= 100
    assert catalog.inspect(dataset)["value"].item() == approx(100 * catalog.inspect(fluxes())["value"].item())
    catalog.ingest(dataset, dataset="a")
    assert "packed.nc" in catalog.provenance("a")[0]["sources"][0]["attributes"]["emicat_in_memory"]


@pytest.mark.parametrize("units", [None, "kg m-2 s-1", "kg NO2 m-2 s-1"])
def test_what_is_opened_can_be_changed_and_stored(europe, units):
    dataset = europe.open("europe", units=units)
    dataset["NOx_road"].load().values *= 2
    europe.ingest(dataset, dataset="twice")
    rows = europe.totals("twice", by="month", basis="N")
    assert rows["value"].tolist() == approx([2 * n * CELLS.sum() for n in (1, 2, 3)])


def test_periods_that_dates_cannot_show_are_not_stored_as_others(catalog):
    store(catalog.database, "a@1", [Field(EUROPE, CELLS, "CO", "CO", Period.month(2000, 2, "noleap"))])
    with pytest.raises(EmicatError, match="calendar"):
        catalog.ingest(catalog.open("a", units="kg m-2 s-1"), dataset="b")


def test_coordinates_that_xarray_left_behind_give_no_wrong_total(europe):
    flux = europe.open("europe", units="kg m-2 s-1")
    assert europe.inspect(flux["NOx_road"].isel(time=[0]))["value"].item() == approx(CELLS.sum())
    assert europe.inspect(flux["NOx_road"].isel(time=1))["value"].item() == approx(2 * CELLS.sum())
    coarse = flux["NOx_road"].coarsen(lat=2, lon=2).mean()
    assert europe.inspect(coarse)["value"].item() == approx(6 * CELLS.sum(), rel=1e-3)
    later = flux.assign_coords(time=pd.date_range("2001-01-01", periods=3, freq="MS"))
    for stale in (later, later.drop_vars(["time_period", "time_seconds"])):
        with pytest.raises(EmicatError, match="drop_vars"):
            europe.inspect(stale)
    assert "2001" in europe.inspect(later.drop_vars(["time_period", "time_seconds", "time_bnds"]))["period"].item()


def test_a_variable_keeps_its_surface_and_kind(catalog):
    dataset = fluxes()
    dataset["CO"].attrs |= {"sector": "road", "surface": "sea"}
    assert catalog.inspect(dataset)["surface"].item() == "sea"
    dataset["CO"].attrs["kind"] = "activity"
    with pytest.raises(EmicatError, match='kind="activity"'):
        catalog.inspect(dataset)


@pytest.mark.parametrize(
    "filters",
    [
        {"region": "NLD"},
        {"region": ["BEL", "Luxembourg"], "split": "area", "start": "2000-01-20", "end": datetime(2000, 2, 10)},
        {"bbox": (0.5, 45.25, 3, 47)},
        {"geometry": shapely.Point(2, 51).buffer(1.3)},
    ],
)
@pytest.mark.parametrize("grid", [None, "2x2.5"])
def test_the_cells_of_an_area_add_up_to_its_totals(europe, filters, grid):
    cells = europe.open("europe", grid=grid, **filters)["NOx_road"]
    assert cells.sum().item() == approx(europe.totals("europe", **filters)["value"].sum(), rel=1e-6)
    assert cells.sizes["lon"] <= 6


def test_coordinates_are_cf_and_can_be_saved(europe, tmp_path):
    europe.open("europe", bbox=(0, 50, 2, 51), year=[2000]).to_netcdf(tmp_path / "box.nc")
    saved = xr.load_dataset(tmp_path / "box.nc")
    assert saved["NOx_road"][0].values.tolist() == [approx(CELLS[6, 4:6])]
    assert saved["cell_area"].values.tolist() == [approx([box_area(0, 50, 1, 51)] * 2)]
    assert (saved["lat"].units, saved["lon"].standard_name) == ("degrees_north", "longitude")
    assert saved["time_bnds"].dt.month.values.tolist() == [[1, 2], [2, 3], [3, 4]]


def test_a_projected_grid_has_its_crs_and_degrees(catalog):
    grid = Grid.regular(4_320_500, 3_209_500, 1000, 1000, 2, 2, "EPSG:3035")  # the first cell is at its origin
    store(catalog.database, "a@1", [Field(grid, np.ones((2, 2)), "CO", "CO", Period.year(2000))])
    cells = catalog.open("a")["CO"]
    assert (cells["longitude"][0, 0].item(), cells["latitude"][0, 0].item()) == approx((10, 52))
    assert cells[cells.grid_mapping].grid_mapping_name == "lambert_azimuthal_equal_area"
    assert catalog.open("a", grid=cells)["CO"].sum().item() == approx(4)


@pytest.mark.parametrize("as_array", [False, True])
def test_a_dataset_gives_the_grid(europe, tmp_path, as_array):
    grid = xr.Dataset(coords={"lat": [45.0, 47.0], "lon": [-3.0, -1.0, 1.0]})
    if as_array:
        grid = xr.DataArray(np.zeros((2, 3)), grid.coords, ("lat", "lon"))
    expected = CELLS[:4, :6].reshape(2, 2, 3, 2).sum(axis=(1, 3))
    assert europe.open("europe", grid=grid)["NOx_road"][0].values == approx(expected)
    europe.export("europe", tmp_path / "out.nc", grid=grid, units="kg")
    assert xr.load_dataset(tmp_path / "out.nc")["NOx_road"][0].values == approx(expected)


def test_a_mesh_keeps_its_dimensions(europe, tmp_path):
    write_cubed_sphere(tmp_path / "cube.nc")
    cells = europe.open("europe", grid=xr.load_dataset(tmp_path / "cube.nc"))["NOx_road"]
    assert cells.shape == (3, 6, 4, 4) and cells[1].sum().item() == approx(2 * CELLS.sum())
    assert cells["cell_area"].sum().item() == approx(box_area(-180, -90, 180, 90))


@pytest.mark.parametrize("grid", [xr.Dataset(), "", (2, 2.5), pd.DataFrame()], ids=lambda grid: type(grid).__name__)
def test_what_is_no_grid_is_refused(europe, tmp_path, grid):
    with pytest.raises(EmicatError, match="grid") as error:
        europe.export("europe", tmp_path / "out.nc", grid=grid)
    assert "emicat-partial" not in str(error.value)
