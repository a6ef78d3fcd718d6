"""Which variables count, and as what."""

import numpy as np
import pytest
from pytest import approx

from emicat.core.errors import EmicatError

from support.data import DAY, write_netcdf
from support.inventories import AREA, hot
from support.reading import read_all


@pytest.fixture
def file(tmp_path):
    """Writes variables that are a number of kg, or that with attributes. `axis` adds a dimension."""

    def write(variables, name="2010.nc", axis=None, extra=None, **attributes):
        pairs = {key: value if isinstance(value, tuple) else (value, {}) for key, value in variables.items()}
        maps = {key: (hot(kg), {"units": "kg"} | tags) for key, (kg, tags) in pairs.items()}
        dims = axis and (axis[0], "lat", "lon")
        extra = (extra or {}) | ({axis[0]: ((axis[0],), *axis[1:])} if axis else {})
        return write_netcdf(tmp_path / name, maps, dims=dims, extra=extra, attributes=attributes)

    return write


@pytest.mark.parametrize("total", ["CO", "CO_total", "emi_co_TOTALS", "co_sum", "CO_SumAllSectors", "CO_all_sectors"])
def test_a_total_beside_its_sectors_is_not_counted_twice(file, total):
    result = read_all(file({"CO_road": 1, "CO_ships": 2, total: 3}))
    assert result.by("sector", "surface") == {("road", "land"): 1, ("ships", "sea"): 2} and total in result.warnings
    assert read_all(file({total: 3, "SO2_road": 1})).by("species", "sector") == {("CO", "all"): 3, ("SO2", "road"): 1}


def test_subtotals(file):
    variables = {"CO_fossil_coal": 1, "CO_fossil_oil": 2, "CO_fossil_total": 3, "CO_fire": 4}
    assert read_all(file(variables)).kg == 7
    assert read_all(file({"CO_fossil_total": 3, "CO_fire_total": 4, "CO_total": 7})).kg == 7
    assert "may be a total" in read_all(file({"CO_anthro_total": 3, "CO_road": 1})).warnings
    assert read_all(file({"CO_fef": 3, "CO_fef_gas": 1, "CO_fef_oil": 2})).by("sector") == {"fef_gas": 1, "fef_oil": 2}


@pytest.mark.parametrize(
    ("name", "tags"),
    [
        ("CO_road_uncertainty", {}),
        ("CO_road_sd", {}),
        ("CO_upper", {}),
        ("CO_b", {"long_name": "95th percentile"}),
        ("CO_c", {"standard_name": "tendency_of_atmosphere_mass_content_of_carbon_monoxide_due_to_dry_deposition"}),
        ("CO_rail", {"units": "kg/furlong"}),
        ("CO_rail", {"units": ""}),
    ],
)
def test_what_may_be_no_emission_is_left_out_aloud(file, name, tags):
    path = file({"CO_road": 1, name: (5, tags)})
    assert (result := read_all(path)).kg == 1 and name in result.warnings
    assert read_all(path, variables=(name,), units="kg").kg == 5


def test_a_declared_ancillary_variable_is_no_emission(file):
    result = read_all(file({"CO": (1, {"ancillary_variables": "CO_x"}), "CO_x": 5}))
    assert (result.kg, result.warnings) == (1, "")


@pytest.mark.parametrize("pair", ["prior posterior", "annual monthly", "ssp126 ssp585"])
def test_two_estimates_are_not_added(file, pair):
    with pytest.raises(EmicatError, match=r"two estimates.*variable="):
        read_all(file({f"ch4_{word}": 1 for word in pair.split()}))


def test_a_flux_beside_a_mass_is_doubted(file):
    assert "the same emissions" in read_all(file({"CO_road": (1, {"units": "kg/m2"}), "CO_road_mass": 1})).warnings


@pytest.mark.parametrize("axis", [("z", [50, 150], {"units": "m"}), ("sector", ["a", "b"], {})])
def test_a_variable_with_parts_of_its_own_beside_a_flat_one(file, axis):
    for name, kg in (("CO_total", 4), ("CO_aircraft", 7)):
        flat = {name: (("lat", "lon"), hot(4), {"units": "kg"})}
        assert read_all(file({"CO": [1, 2]}, axis=axis, extra=flat)).kg == kg


def test_a_fill_value_is_found_before_levels_are_added(file):
    assert read_all(file({"CO": [-999, 2]}, axis=("lev", [1, 2], {}))).kg == 2


def test_units_do_not_turn_masks_and_areas_into_emissions(file):
    path = file({"CO": (1, {"units": ""}), "land_mask": (1, {"units": ""}), "area": (9, {"units": "m2"})})
    assert read_all(path, units="t").kg == 1000


@pytest.mark.parametrize(
    ("name", "tags", "species", "sector"),
    [
        ("E_NO", {}, "NO", "all"),
        ("pm2_5_road", {}, "PM2.5", "road"),
        ("E_Solvents", {"long_name": "non-methane volatile organic compounds"}, "NMVOC", "E_Solvents"),
        ("flux", {"long_name": "emission in CO2 equivalent"}, "CO2e", "all"),
        ("flux", {"long_name": "hydrogen cyanide, with no fires"}, "HCN", "all"),
        ("flux", {"species": "PM1.0"}, "PM1.0", "all"),
    ],
)
def test_species_and_sector(file, name, tags, species, sector):
    assert read_all(file({name: (1, tags)})).by("species", "sector") == {(species, sector): 1}


def test_one_species_is_never_taken_for_another(file):
    assert read_all(file({"CO_road": 1, "SO2_ships": 2}), species="so2").by("species") == {"SO2": 2}
    assert "speaks of CO" in read_all(file({"CO": 1}), species="SO2").warnings
    path = file({"CO": 1, "ALK4": 2}, title="CO and other emissions")
    with pytest.raises(EmicatError, match="ALK4 is: give variable= and species="):
        read_all(path)
    assert read_all(path, species="CO").kg == 1
    assert read_all(path, variables=("alk4",), species="ALK4").by("species", "sector") == {("ALK4", "all"): 2}


@pytest.mark.parametrize(
    ("name", "tags", "basis"),
    [
        ("NOx", {"units": "kgNO2"}, "NO2"),
        ("NOx", {"units": "kgNO"}, "NO"),
        ("NOx", {"units": "kgN"}, "N"),
        ("NOx", {"molecular_weight": 30.0}, "NO"),
        ("NOx", {"long_name": "NOx, reported as nitrogen dioxide"}, "NO2"),
        ("CO2", {"standard_name": "surface_upward_mass_flux_of_carbon_dioxide_expressed_as_carbon"}, "C"),
        ("SO2", {"long_name": "emission in kg S"}, "S"),
        ("SO2", {"comment": "as no ships are included"}, "SO2"),
    ],
)
def test_the_basis_is_found_wherever_the_file_states_it(file, name, tags, basis):
    assert read_all(file({name: (1, tags)})).by("species", "basis") == {(name, basis): 1}


def test_the_basis_of_nox_is_asked_for_and_spares_other_species(file):
    path = file({"NOx": 1, "CO": 2})
    with pytest.raises(EmicatError, match="basis="):
        read_all(path)
    assert read_all(path, basis="NO2").by("basis") == {"NO2": 1, "CO": 2}


@pytest.mark.parametrize(
    "axis",
    [
        ("sector", ["road", "ships", "Total"], {}),
        ("sector", [0, 1, 2], {"ids": "0: road; 1a: ships; 1b: Total"}),
        ("kind", [4, 2, 9], {"flag_values": [2, 4, 9], "flag_meanings": "ships road total"}),
    ],
)
def test_a_dimension_of_sectors(file, axis):
    assert read_all(file({"CO": [1, 2, 3]}, axis=axis)).by("sector") == {"road": 1, "ships": 2}


def test_a_dimension_of_species(file):
    assert read_all(file({"flux": [1, 2]}, axis=("pollutant", ["co", "ALK4"], {}))).by("species") == {
        "CO": 1,
        "ALK4": 2,
    }


@pytest.mark.parametrize(
    "axis", [("scenario", ["low", "high"], {}), ("n", [1, 2], {}), ("radius", [1, 2], {"units": "micrometer"})]
)
def test_alternatives_are_not_added(file, axis):
    path = file({"CO": [1, 2]}, axis=axis)
    with pytest.raises(EmicatError, match=f'extra=."select": "{axis[0]}:{axis[1][0]}"'):
        read_all(path)
    assert read_all(path, extra={"select": f"{axis[0]}:{axis[1][1]}"}).by("sector") == {"all": 2}


def test_levels_become_layers(file):
    def layers(result):
        return [(f.layer.bottom, f.layer.top, f.layer.reference, f.total) for f in result.fields]

    aloft = read_all(file({"CO": [1, 2]}, axis=("altitude", [1.5, 0.5], {"units": "km"})))
    assert layers(aloft) == [(1000, 2000, "sea level", 1), (0, 1000, "sea level", 2)]
    bounds = {"z_bnds": (("z", "two"), [[0, 20], [20, 92]], {})}
    stacks = read_all(file({"CO": [1, 2]}, axis=("z", [10, 56], {"units": "m"}), extra=bounds))
    assert layers(stacks) == [(0, 20, "ground", 1), (20, 92, "ground", 2)]
    model = read_all(file({"CO": [1, 2]}, axis=("lev", [990, 950], {"units": "hPa"})))
    assert [(f.layer, f.total) for f in model.fields] == [(None, 3)] and "added up" in model.warnings


def test_each_error_for_a_carbontracker_month_is_mended_by_the_flag_that_it_names(offline, tmp_path):
    fluxes = {"bio_flux_opt": -1e-6, "fossil_flux_imp": 3e-6}
    path = write_netcdf(
        tmp_path / "CT2022.flux1x1.2014-03.nc",
        {name: (hot([flux]), {"units": "mol m-2 s-1"}) for name, flux in fluxes.items()},
        dims=("date", "lat", "lon"),
        extra={"date": (("date",), [5188.5], {"units": "days since 2000-01-01 00:00:00 UTC"})},
    )
    assert "--species" in offline.error("inspect", path)
    assert "--option period" in offline.error("inspect", path, "--species", "CO2")
    rows = offline.rows("inspect", path, "--species", "CO2", "--option", "period=month", "--basis", "C")
    assert [row["value"] for row in rows] == approx(np.array([-1e-6, 3e-6]) * 0.012011 * AREA * 31 * DAY)


def test_activities_in_any_units_are_all_read(file):
    path = file({"fuel": (2, {"units": "t"}), "traffic": (5, {"units": "km"})})
    assert read_all(path, kind="activity", species="drivers").by("unit") == {"kg": 2000, "km": 5}
