"""What a file's numbers and standard attributes settle, whatever its names suggest."""

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr
from pytest import approx

from emicat.core.errors import EmicatError
from emicat.etl.formats.netcdf.species_and_sectors import surface_of
from emicat.etl.ingest.inspect import inspect

from support import inventories
from support.data import DAY, box_area, centres, write_netcdf
from support.reading import read_all

KG = {"units": "kg"}
FLUX = {"units": "kg m-2 s-1"}
ONES = np.ones((6, 12))
GLOBE = box_area(-180, -90, 180, 90)
MONTHS = (np.arange(12), {"units": "months since 2010-01-01"})
A, B, C = np.random.default_rng(0).random((3, 12, 6, 12))


def monthly(folder, **variables):
    return write_netcdf(folder / "a.nc", {name: (kg.astype("f4"), KG) for name, kg in variables.items()}, time=MONTHS)


def flat(folder, variables, name="2010.nc", **more):
    return write_netcdf(folder / name, variables, **more)


def test_a_sum_and_a_copy_are_found_under_any_name(tmp_path):
    result = read_all(monthly(tmp_path, CO_mobile=A + B, CO_road=A, CO_rail=B, CO_fire=C, CO_burning=C))
    assert result.by("sector") == approx({"road": A.sum(), "rail": B.sum(), "fire": C.sum()})
    assert "CO_mobile is left out" in result.warnings and "copy of CO_fire" in result.warnings


def test_a_sum_in_one_month_only_is_no_sum(tmp_path):
    other = np.where(np.arange(12)[:, None, None] == 6, A + B, C)
    assert read_all(monthly(tmp_path, CO_x=other, CO_road=A, CO_rail=B)).kg == approx((other + A + B).sum())


def test_a_subtotal_along_a_dimension(tmp_path):
    extra = {"sector": (("sector",), ["road", "mobile", "rail"], {})}
    path = flat(tmp_path, {"CO": ([A[0], A[0] + B[0], B[0]], KG)}, dims=("sector", "lat", "lon"), extra=extra)
    assert read_all(path).by("sector") == approx({"road": A[0].sum(), "rail": B[0].sum()})


def test_what_a_total_has_beyond_its_parts_is_kept(tmp_path):
    result = read_all(monthly(tmp_path, CO_total=A + B + C, CO_road=A, CO_rail=B))
    assert result.by("sector") == approx({"road": A.sum(), "rail": B.sum(), "other": C.sum()})


def test_a_sink_that_the_total_subtracts(tmp_path):
    path = monthly(tmp_path, EmisCH4_Total=A + B - C / 9, EmisCH4_Oil=A, EmisCH4_Gas=B, EmisCH4_SoilAbsorb=C / 9)
    assert read_all(path).by("species") == approx({"CH4": (A + B - C / 9).sum()})


def test_a_total_below_its_parts_is_refused_until_the_user_chooses(tmp_path):
    path = monthly(tmp_path, CO_total=A / 2, CO_road=A, CO_rail=B)
    with pytest.raises(EmicatError, match=r"less than.*sums.*drop"):
        read_all(path)
    assert read_all(path, extra={"sums": "drop"}).kg == approx((A + B).sum())
    assert read_all(path, variables=("CO_total",)).kg == approx(A.sum() / 2)


@pytest.mark.parametrize("methods", ["time: maximum", "area: mean time: standard_deviation", "lat: lon: median"])
def test_another_statistic_is_no_flux(tmp_path, methods):
    path = flat(tmp_path, {"CO": (ONES, KG | {"cell_methods": methods})})
    with pytest.raises(EmicatError, match=r"cell_methods.*variable"):
        read_all(path)
    assert read_all(path, variables=("CO",)).kg == 72


def test_a_sum_of_rates_is_refused_until_its_units_are_given(tmp_path):
    path = flat(tmp_path, {"CO": (ONES, FLUX | {"cell_methods": "time: sum"})})
    with pytest.raises(EmicatError, match=r"sum over time.*units"):
        read_all(path)
    assert read_all(path, units="kg/m2").kg == approx(GLOBE)


@pytest.mark.parametrize(("where", "share"), [("land", 0.4), ("sea", 0.6), ("land over all_area_types", 1)])
def test_a_flux_per_area_of_a_part_of_the_cell(tmp_path, where, share):
    land = ONES * 40, {"units": "%", "standard_name": "land_area_fraction"}
    path = flat(tmp_path, {"CO": (ONES, FLUX | {"cell_methods": f"area: mean where {where} time: mean"}), "f": land})
    assert read_all(path).kg == approx(share * GLOBE * 365 * DAY)


def test_an_uptake_is_a_negative_emission(tmp_path):
    tags = KG | {"standard_name": "surface_downward_mass_flux_of_carbon_dioxide_expressed_as_carbon"}
    assert read_all(flat(tmp_path, {"fgco2": (ONES, tags)})).by("species", "basis") == {("CO2", "C"): -72}


@pytest.mark.parametrize("origin_unit", [1, 1000])
def test_a_false_easting_beside_axes_in_km(tmp_path, origin_unit):
    mapping = {
        "grid_mapping_name": "lambert_azimuthal_equal_area",
        "longitude_of_projection_origin": 10.0,
        "latitude_of_projection_origin": 52.0,
        "false_easting": 4321.0 * origin_unit,
        "false_northing": 3210.0 * origin_unit,
    }
    extra = {
        "lon": (("x",), [4311.0, 4321, 4331], {"units": "km"}),
        "lat": (("y",), [3200.0, 3210, 3220], {"units": "km"}),
        "crs": ((), 0, mapping),
    }
    path = flat(
        tmp_path, {"CO": (np.arange(9.0).reshape(3, 3), KG | {"grid_mapping": "crs"})}, dims=("y", "x"), extra=extra
    )
    renamed(path, lon="x", lat="y")
    assert read_all(path).at(10, 52) == 4


def renamed(path, **names):
    xr.load_dataset(path, decode_cf=False).rename_vars(names).to_netcdf(path)


@pytest.mark.parametrize(
    ("sector", "surface"),
    [
        ("total_excluding_shipping", "any"),
        ("allButShips", "any"),
        ("total_incl_shipping", "any"),
        ("shipping_and_aviation", "any"),
        ("ships_excluded", "any"),
        ("anthro_except_agriculture", "any"),
        ("shipping_excluding_fishing", "sea"),
        ("industry_except_power", "land"),
        ("total_shipping", "sea"),
    ],
)
def test_a_word_that_is_negated_or_only_included_gives_no_surface(sector, surface):
    assert surface_of(sector) == surface


@pytest.mark.parametrize(
    ("name", "tags", "title"),
    [
        ("CH4_CO2eq", {"comment": "GWP100 of AR4"}, "Emissions"),
        ("CH4", {"units": "kg CO2e"}, "Emissions, by AR4"),
        ("CH4", {}, "Emissions in CO2 equivalents (AR4)"),
        ("CH4", {"comment": "Expressed as CO2-eq, by AR4"}, "Emissions"),
    ],
)
def test_co2_equivalents_are_not_taken_for_the_gas(tmp_path, name, tags, title):
    result = read_all(flat(tmp_path, {name: (ONES * 25, KG | tags)}, attributes={"title": title}))
    assert result.by("species", "basis", "sector") == approx({("CH4", "CH4", "all"): 72})


def test_equivalents_by_unknown_factors_are_refused(tmp_path):
    with pytest.raises(EmicatError, match="CO2e"):
        read_all(flat(tmp_path, {"N2O": (ONES, KG | {"long_name": "N2O in CO2-eq"})}))


def test_the_carbon_of_a_voc(tmp_path):
    result = read_all(flat(tmp_path, {"ACET": (ONES, KG | {"long_name": "emissions as carbon"})}))
    assert result.by("species", "basis") == {("ACET", "C"): 72}


def test_a_file_dated_as_cam_dates_it(tmp_path):
    extra = {"date": (("time",), [20140116, 20140216], {"units": "YYYYMMDD"})}
    variables = {"CO": ([ONES, ONES], {"units": "kg/day"})}
    path = flat(tmp_path, variables, "CO_c20170608.nc", dims=("time", "lat", "lon"), extra=extra)
    assert read_all(path).by("period") == approx({"2014-01": 72 * 31, "2014-02": 72 * 28})


@pytest.mark.filterwarnings("ignore::emicat.core.errors.EmicatWarning")
def test_hemco_diagnostics_are_dated_by_their_neighbours(tmp_path):
    for month in (1, 2):
        time = [0.0], {"units": f"hours since 2019-0{month}-01 00:00:00 GMT"}
        variables = {"EmisCO_Ship": ([ONES], {"units": "kg/day"}), "InvCEDS_CO": ([ONES / 2], {"units": "kg/day"})}
        flat(tmp_path, variables, f"HEMCO_diagnostics.20190{month}010000.nc", time=time, attributes={"title": "HEMCO"})
    [row] = {row["period"] for row in inspect([tmp_path], dataset="run") if row["value"] == approx(72 * 28)}
    assert row == "2019-02"


def listed(folder, lon, lat):
    extra = {
        "lon": (("n",), lon, {"units": "degrees_east"}),
        "lat": (("n",), lat, {"units": "degrees_north"}),
        "CO": (("n",), [1.0, 2, 4, 8], KG),
    }
    return flat(folder, {"other": (ONES, {})}, dims=("a", "b"), extra=extra)


def test_a_list_of_cells_or_points(tmp_path):
    cells = read_all(listed(tmp_path, [2.5, 7.5, 12.5, 2.5], [42.5, 47.5, 52.5, 42.5]))
    assert (cells.kg, cells.at(1, 41), cells.fields[0].grid.shape) == (15, 9, (3, 3))
    points = listed(tmp_path, [2.51, 7.3, 12.55, 2.2], [42.5, 47.1, 52.9, 42.7])
    with pytest.raises(EmicatError, match="grid="):
        read_all(points)
    assert read_all(points, grid="1").at(2.5, 42.5) == 9


def test_cells_that_are_gathered(tmp_path):
    extra = {"land": (("land",), [0, 13], {"compress": "lat lon"}), "CO": (("land",), [1.0, 2], KG)}
    result = read_all(flat(tmp_path, {"mask": (ONES, {})}, lat=centres(-90, 90, 30)[::-1], extra=extra))
    assert (result.kg, result.at(-165, 75), result.at(-135, 45)) == (3, 1, 2)


def test_all_that_is_missing_is_asked_for_at_once(tmp_path):
    path = flat(tmp_path, {"x1": (ONES, {})}, "a.nc")
    with pytest.raises(EmicatError, match=r'add: units="UNITS", species="SPECIES", year="YEAR"'):
        read_all(path)
    assert read_all(path, units="t", species="CO", year=2010).kg == 72_000


def test_two_dimensions_can_be_selected_from_as_advised(tmp_path):
    path = flat(tmp_path, {"CO": (A[:4].reshape(2, 2, 6, 12), KG)}, dims=("scenario", "member", "lat", "lon"))
    with pytest.raises(EmicatError, match="scenario:1,member:0"):
        read_all(path, extra={"select": "scenario:1"})
    assert read_all(path, extra={"select": "scenario:1,member:0"}).kg == approx(A[2].sum())


def test_a_season_is_given_as_advised(tmp_path):
    path = flat(tmp_path, {"CO": (ONES, {"units": "kg/day"})}, "CO_JJA_2010.nc")
    with pytest.raises(EmicatError, match=r"2010-06\.\.2010-08"):
        read_all(path)
    assert read_all(path, extra={"period": "2010-06..2010-08"}).kg == approx(72 * 92)


def test_a_huge_dimension_with_no_coordinate_is_refused(tmp_path):
    path = flat(tmp_path, {"mask": (ONES, {})})
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("time", 10**9)
        file.createVariable("CO", "f4", ("time", "lat", "lon"), chunksizes=(1, 6, 12)).units = "kg"
    with pytest.raises(EmicatError, match="past the limit"):
        read_all(path)


@pytest.mark.parametrize(
    ("name", "variable", "species"),
    [
        ("v1.0_CO2_2020_mine.nc", "emissions", "CO2"),
        ("v50_NOx_2015_ENE.0.1x0.1.nc", "emi_so2", "SO2"),
        ("so2_ship_2019.nc", "SO2_ship", "SO2"),
        ("CAMS-GLOB-ANT_v4.2_ammonia_2019.nc", "CO", "CO"),
    ],
)
def test_a_name_alone_makes_no_inventory(tmp_path, name, variable, species):
    result = read_all(flat(tmp_path, {variable: (ONES, KG)}, name))
    assert result.by("species") == {species: 72} and not result.about.citation


def test_a_source_list_keeps_each_row_with_its_country(tmp_path):
    path = inventories.tno(tmp_path / "CAMS-REG-AP_v4_2_emissions_year2017.nc", {"ch4": [1.0, 2, 4, 8]})
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("country", 3)
        file.createVariable("country_id", str, ("country",))[:] = np.array(["DEU", "POL", "NOS"], object)
        file.createVariable("country_index", "i4", ("source",))[:] = [1, 2, 3, 2]
    totals = {}
    for field in read_all(path, units="t").fields:
        parts = field.parts(slice(0, 2))
        for region, kg in zip(parts.region, parts.kg, strict=True):
            totals[parts.codes[region]] = totals.get(parts.codes[region], 0) + kg
    assert totals == approx({"DEU": 1e3, "POL": 1e4, "OCEAN": 4e3})


def test_a_band_that_adds_up_others(tmp_path):
    profile = {"count": 3, "height": 6, "width": 12, "dtype": "float32", "crs": "EPSG:4326"}
    with rasterio.open(tmp_path / "CO_2010.tif", "w", transform=rasterio.Affine(1, 0, 0, 0, -1, 50), **profile) as file:
        file.write(np.array([A[0] + B[0], A[0], B[0]], "f4"))
        file.descriptions = "mobile", "road", "rail"
    assert read_all(tmp_path / "CO_2010.tif", units="kg").by("sector") == approx(
        {"road": A[0].sum(), "rail": B[0].sum()}
    )


def test_a_code_that_holds_others_is_reported(tmp_path):
    part = np.random.default_rng(0).random(ONES.shape)
    assert "as the sector 1A" in read_all(flat(tmp_path, {"CO_1A": (ONES, KG), "CO_1A1": (part, KG)})).warnings
