"""Synthetic files in each inventory's layouts, read with no flags."""

import numpy as np
import pytest
from pytest import approx

from emicat.core.errors import EmicatError

from support import inventories
from support.data import DAY, write_netcdf
from support.inventories import AREA, FLUX, GEPA, hot, months
from support.reading import read_all

A_DAY = AREA * DAY


def summary(result):
    about = result.about
    assert about.citation and about.title
    return about.dataset, about.version, *result.by("species", "basis", "sector", "surface")


@pytest.mark.parametrize(
    ("name", "variable", "version", "holds", "period", "days"),
    [
        ("v42_FT2010_CH4_2008_IPCC_4A.0.1x0.1.nc", "emi_ch4", "4.2_FT2010", "CH4 CH4 IPCC_4A land", "2008", 366),
        ("v432_CH4_1978.0.1x0.1.nc", "emi_ch4", "4.3.2", "CH4 CH4 all any", "1978", 365),
        ("v432_PM2.5_2010_12_RCO.0.1x0.1.nc", "emi_pm2.5", "4.3.2", "PM2.5 PM2.5 RCO land", "2010-12", 31),
        ("v50_NOx_2015_TNR_Ship.0.1x0.1.nc", "emi_nox", "5.0", "NOx NO2 TNR_Ship sea", "2015", 365),
        ("v6.0_CO2_excl_short-cycle_org_C_2018_TOTALS.0.1x0.1.nc", "emi_co2", "6.0", "CO2 CO2 all any", "2018", 365),
        ("v6.0_CO2_org_short-cycle_C_2018_AWB.0.1x0.1.nc", "emi_co2", "6.0", "CO2bio CO2bio AWB land", "2018", 365),
        ("EDGARv6.1_CO_2018_TNR_Aviation_CRS.0.1x0.1.nc", "emi_co", "6.1", "CO CO TNR_Aviation_CRS any", "2018", 365),
        ("v8.1_FT2022_AP_SO2_2020_PRO_FFF_flx.nc", "fluxes", "8.1", "SO2 SO2 PRO_FFF any", "2020", 366),
        ("EDGAR_2024_GHG_N2O_2023_TOTALS_flx.nc", "fluxes", "2024", "N2O N2O all any", "2023", 365),
    ],
)
def test_edgar_of_every_generation(tmp_path, name, variable, version, holds, period, days):
    result = read_all(inventories.old_edgar(tmp_path / name, variable, 1))
    assert summary(result) == ("edgar", version, tuple(holds.split())) and not result.warnings
    assert result.by("period") == approx({period: days * A_DAY}) and result.at(15, 55) == approx(result.kg)


@pytest.mark.parametrize("name", ["EDGAR_2024_GHG_CH4_2023_bkl_WASTE_emi.nc", "renamed.nc"])
def test_recent_edgar_in_tonnes_by_month(tmp_path, name):
    tags = {"units": "Tonnes", "substance": "CH4", "year": "2023", "release": "EDGAR_2024_GHG", "long_name": "WASTE"}
    result = read_all(write_netcdf(tmp_path / name, {"emissions": (hot(np.arange(12)), tags)}, time=months(2023)))
    assert summary(result) == ("edgar", "2024", ("CH4", "CH4", "WASTE", "land"))
    assert result.kg == 66_000 and result.by("period")["2023-03"] == 2000


def test_edgar_is_held_to_its_name_and_its_stated_total(tmp_path):
    path = tmp_path / "v50_CO_2015_2_ENE.0.1x0.1.nc"
    assert not read_all(inventories.old_edgar(path, "emi_co", 1, total_emi_co=f"{28 * A_DAY:.5e} kg/month")).warnings
    assert (
        "states a total" in read_all(inventories.old_edgar(path, "emi_co", 1, total_emi_co="1.0e+03 kg/month")).warnings
    )
    for flag, message in (({"species": "SO2"}, "holds CO"), ({"year": 2016}, "covers 2015-02")):
        with pytest.raises(EmicatError, match=message):
            read_all(path, **flag)
    with pytest.raises(EmicatError, match=r"2015.*2014"):
        read_all(inventories.old_edgar(path, "emi_co", 1, year="2014"))


def test_edgar_totals_beside_its_sectors_are_refused(offline, tmp_path):
    for sector in ("ENE", "TOTALS"):
        inventories.old_edgar(tmp_path / f"v6.0_CH4_2015_{sector}.0.1x0.1.nc", "emi_ch4", 1)
    assert "twice" in offline.error("inspect", tmp_path)


def test_htap(tmp_path):
    second = read_all(inventories.old_edgar(tmp_path / "edgar_HTAP_NOx_emi_SHIPS_2010_2.0.1x0.1.nc", "emi_nox", 1))
    assert summary(second) == ("htap", "2", ("NOx", "NO2", "SHIPS", "sea")) and second.kg == approx(28 * A_DAY)
    names = ("HTAPv3_1_International_Shipping", "HTAPv3_5_3_Domestic_shipping", "HTAPv3_5_1_Road_Transport")
    variables = {name: (hot(np.ones(12)), {"units": "ton/month"}) for name in names}
    third = read_all(write_netcdf(tmp_path / "edgar_HTAPv32_2018_NOx.nc", variables, time=months(2018)))
    sectors = {"International_Shipping": "sea", "Domestic_shipping": "any", "Road_Transport": "land"}
    assert summary(third) == ("htap", "3.2", *(("NOx", "NO2", *pair) for pair in sectors.items()))
    assert third.kg == approx(36_000)


def test_ceds_sectors_in_a_365_day_year(tmp_path):
    sectors = ("sector", [0, 1], {"ids": "0: Transportation; 1: International Shipping"})
    tags = {"source_id": "CEDS-CMIP-2025-04-18", "reporting_unit": "Mass flux of NOx, reported as NO2"}
    result = read_all(inventories.input4mips(tmp_path / "a.nc", "NOx_em_anthro", np.ones((2, 2)), sectors, tags))
    holds = ("NOx", "NO2", "Transportation", "land"), ("NOx", "NO2", "International Shipping", "sea")
    assert summary(result) == ("ceds", "2025-04-18", *holds) and result.by("period")["2012-02"] == approx(56 * A_DAY)


def test_ceds_speciated_voc_is_not_nmvoc(tmp_path):
    sectors, tags = ("sector", [0], {"ids": "0: Waste"}), {"source_id": "CEDS-2017-05-18-supplemental-data"}
    path = inventories.input4mips(tmp_path / "a.nc", "VOC02_ethane_em_speciated_VOC_anthro", [[1], [1]], sectors, tags)
    assert summary(result := read_all(path)) == (
        "ceds",
        "2017-05-18",
        ("VOC02-ethane", "VOC02-ethane", "Waste", "land"),
    )
    assert not result.warnings


def test_ceds_aircraft_levels(tmp_path):
    levels = ("level", [0.305, 0.915, 1.525], {"units": "km", "long_name": "altitude"})
    tags = {"source_id": "CEDS-2021-04-21"}
    result = read_all(inventories.input4mips(tmp_path / "a.nc", "NOx_em_AIR_anthro", [[1, 2, 3]] * 2, levels, tags))
    assert summary(result) == ("ceds", "2021-04-21", ("NOx", "NO2", "Aircraft", "any"))
    january = {(f.layer.bottom, f.layer.top): f.total / (31 * A_DAY) for f in result.fields[:3]}
    assert january == approx({(0, 610): 1, (610, 1220): 2, (1220, 1830): 3})


@pytest.mark.parametrize(("tags", "basis"), [({}, "NO"), ({"molecular_weight": 46.0}, "NO2")])
def test_cams_glob(tmp_path, tags, basis):
    variables = {name: (hot(np.full(12, flux)), FLUX | tags) for name, flux in (("ene", 1), ("shp", 2), ("sum", 3))}
    time = np.arange(12), {"units": "months since 2023-01-01"}
    result = read_all(
        write_netcdf(tmp_path / "CAMS-GLOB-ANT_Glb_0.1x0.1_anthro_nox_v6.2_monthly_2023.nc", variables, time=time)
    )
    assert summary(result) == ("cams-glob-ant", "6.2", ("NOx", basis, "ene", "land"), ("NOx", basis, "shp", "sea"))
    assert result.kg == approx(3 * 365 * A_DAY) and ("basis=" in result.warnings) == (not tags)


def test_cams_reg_grids(tmp_path):
    variables = {
        name: (hot([tg]), {"units": "Tg"}) for name, tg in (("E_Solvents", 1), ("G_Shipping", 2), ("SumAllSectors", 3))
    }
    path = tmp_path / "CAMS-REG-ANT_EUR_0.05x0.1_anthro_pm2_5_v6.1-Ref2_yearly_2022.nc"
    result = read_all(write_netcdf(path, variables, time=([0], {"units": "days since 2022-01-01"})))
    holds = ("PM2.5", "PM2.5", "E_Solvents", "land"), ("PM2.5", "PM2.5", "G_Shipping", "sea")
    assert summary(result) == ("cams-reg-ant", "6.1-Ref2", *holds) and result.by("period") == approx({"2022": 3e9})


def test_epa(tmp_path):
    units, kg = {"units": "molec cm-2 s-1"}, 1e4 * 0.016043 / 6.02214076e23 * A_DAY
    variables = {"emissions_4F_Field_Burning": (hot(np.eye(12)[1]), units)}
    first = read_all(
        write_netcdf(tmp_path / "GEPA_Monthly.nc", variables, time=(np.arange(1, 13), {}), attributes=GEPA)
    )
    assert summary(first) == ("epa-methane", "1", ("CH4", "CH4", "4F_Field_Burning", "land"))
    assert first.by("period")["2012-02"] == approx(29 * kg)
    variables = {"emi_ch4_1B2b_Natural_Gas_Production": (hot([1]), units)}
    variables["grid_cell_area"] = np.full((1, 18, 36), AREA * 1e4 / 2), {"units": "cm^2"}
    path = tmp_path / "Express_Extension_Gridded_GHGI_Methane_v2_2019.nc"
    second = read_all(write_netcdf(path, variables, time=([0], {"units": "hours since 2019-01-01"})))
    assert summary(second) == ("epa-methane", "2-express", ("CH4", "CH4", "1B2b_Natural_Gas_Production", "any"))
    assert second.kg == approx(365 * kg / 2)


def test_tno_keeps_biogenic_co2_apart_and_adds_up_co(tmp_path):
    rows = np.array([1.0, 2, 4, 8])
    variables = {"co2_ff": rows, "co2_bf": 10 * rows, "co_ff": rows, "co_bf": rows, "nox": [1, np.nan, -999, 0]}
    result = read_all(inventories.tno(tmp_path / "CAMS-REG-GHG_v5_1_emissions_year2018_REF2.nc", variables))
    assert (result.about.dataset, result.about.version) == ("cams-reg-ghg", "5.1_REF2")
    assert result.by("basis") == {"CO2": 15, "CO2bio": 150, "CO": 30, "NO2": 1} and "-999" in result.warnings
    assert list(result.by("sector", "surface", "period")) == [("F1", "land", "2018"), ("G", "sea", "2018")]


@pytest.mark.parametrize(
    ("fault", "cause"), [({"categories": (1, 1, 3, 1)}, "categories"), ({"lon": (15, 15, 5, 99)}, "outside")]
)
def test_no_tno_source_is_dropped(tmp_path, fault, cause):
    with pytest.raises(EmicatError, match=cause):
        read_all(inventories.tno(tmp_path / "year2018.nc", {"nox": np.ones(4)}, **fault))


def test_gfed_carbon_and_dry_matter(tmp_path):
    result = read_all(inventories.gfed(tmp_path / "GFED4.1s_2010.hdf5"))
    assert (result.about.dataset, result.about.version) == ("gfed", "4.1s")
    assert result.by("species") == approx({"C": 9e5, "DM": 2e6}) and result.by("sector")["PEAT"] == approx(2.9e6 / 4)


def test_gfed_species_come_from_the_factors_beside_it(tmp_path):
    path = inventories.gfed(tmp_path / "GFED4.1s_2020_beta.hdf5", carbon_shares=False)
    with pytest.raises(EmicatError, match=r"GFED4_Emission_Factors\.txt"):
        read_all(path, species="NOx")
    (tmp_path / "GFED4_Emission_Factors.txt").write_text("# made up\nCO 1 1 1 1 1 1\nNOx 9 2 9 9 6 9\n")
    result = read_all(tmp_path, variables=("nox", "c"))
    assert (
        result.by("basis") == approx({"NO": 2e6 * (0.75 * 2 + 0.25 * 6) / 1000, "C": 9e5}) and "beta" in result.warnings
    )
