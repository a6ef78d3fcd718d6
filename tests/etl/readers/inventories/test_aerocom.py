import math

import numpy as np
import pytest
from pytest import approx

from support.data import DAY, box_area
from support.founding import PLACE, at, fields_in, lognormal_kg, spot, write_aerocom

YEARLY = {"field": (6.0, "kg/gridbox/year")}
LAYERS = ["0-100 m", "100-500 m", "500-1000 m", "1000-2000 m", "2000-3000 m", "3000-6000 m"]
FIRES = np.outer(np.arange(1, 13), 10.0 ** np.arange(6))  # month times ten to the layer


def modal(path, days, modes, units="particles/gridbox/day", radius_units="um"):
    """`modes` maps a name to the number on the first day, which grows by as much each day, and a radius."""
    variables = {}
    for name, (number, radius) in modes.items():
        variables[f"{name}_number"] = (number * np.arange(1, days + 1), units)
        variables[f"{name}_radius"] = (radius * np.ones(days), radius_units)
    return write_aerocom(path, variables, ["time"])


def volcano(path, **heights):
    variables = {"field": ([8.0], "kg SO2/gridbox/year"), "gridbox_area": ([1e9], "m2")}
    return write_aerocom(path, variables | {name: ([m], "m") for name, m in heights.items()}, ["time"])


def fire(path, scale=1):
    return write_aerocom(path, {"field": (scale * FIRES, "kg/gridbox/month")}, ["time", "lev"])


@pytest.mark.parametrize(
    ("name", "species", "sector", "year", "heights", "size"),
    [
        ("BC1bfuel.nc", "BC", "biofuel", 2000, (0, 0), (0.04, 1.8)),
        ("BC1ff.nc", "BC", "fossil fuel", 2000, (0, 0), (0.015, 1.8)),
        ("POMbfuel.nc", "POM", "biofuel", 2000, (0, 0), (0.04, 1.8)),
        ("pomff.NC", "POM", "fossil fuel", 2000, (0, 0), (0.015, 1.8)),
        ("SO2_Domestic_2000bau.nc", "SO2", "domestic", 2000, (0, 0), (0.015, 1.8)),
        ("SO₂_Industry_2000bau.nc", "SO2", "industry", 2000, (100, 300), (0.5, 2)),
        ("SO2_International_Shipping_2000bau.nc", "SO2", "shipping", 2000, (0, 0), (0.5, 2)),
        ("SO2_Off-road_2000bau.nc", "SO2", "off-road", 2000, (0, 0), (0.015, 1.8)),
        ("SO2_Powerplants_2000bau.nc", "SO2", "power plants", 2000, (100, 300), (0.5, 2)),
        ("SO2_RoadTransport_2000bau.nc", "SO2", "roads", 2000, (0, 0), (0.015, 1.8)),
        ("BC1_1750_bfuel.nc", "BC", "biofuel", 1750, (0, 0), (0.04, 1.8)),
        ("POM_1750_bfuel.nc", "POM", "biofuel", 1750, (0, 0), (0.04, 1.8)),
        ("SO2_Domestic_1750bau.nc", "SO2", "domestic", 1750, (0, 0), (0.04, 1.8)),
    ],
)
def test_an_annual_file_gets_its_row_of_tables_2_and_3(tmp_path, name, species, sector, year, heights, size):
    [field] = fields_in(write_aerocom(tmp_path / name, YEARLY))
    assert (field.species, field.basis, field.sector, str(field.period)) == (species, species, sector, str(year))
    assert at(field, *PLACE) == field.total == 6
    assert (field.layer.bottom, field.layer.top, field.mode.radius, field.mode.sigma) == heights + size
    assert field.surface == ("sea" if sector == "shipping" else "land")
    assert (field.sulfate_share, field.om_oc_ratio) == {"SO2": (0.025, None), "POM": (None, 1.4)}.get(
        species, (None, None)
    )


def test_a_flux_uses_the_files_own_areas_and_the_leap_year(tmp_path):
    path = write_aerocom(tmp_path / "BC1ff.nc", {"emis": (2.0, "kg/m2/s"), "gridbox_area": (5.0, "km2")})
    assert fields_in(path)[0].total == approx(2 * 5e6 * 366 * DAY)
    path = write_aerocom(tmp_path / "BC1_1750_bfuel.nc", {"emis": (2.0, "kg/m2/s")})
    assert fields_in(path)[0].total == approx(2 * box_area(30, 0, 60, 30) * 365 * DAY)


@pytest.mark.parametrize(
    ("name", "density", "sigmas"),
    [
        ("dust200003.nc", 2500, {"accumulation": 1.59, "coarse": 2}),
        ("salt200003.nc", 2200, {"Aitken": 1.59, "accumulation": 1.59, "coarse": 2}),
    ],
)
def test_mass_comes_from_number_and_radius(tmp_path, name, density, sigmas):
    radii = {"Aitken": 0.03, "accumulation": 0.2, "coarse": 0.7}
    modes = {f"mode{list(radii).index(mode) + 1}": (1e20, radii[mode]) for mode in sigmas}
    fields = fields_in(modal(tmp_path / name, 31, modes), year=2000)
    tenth = {field.mode.name: field for field in fields if str(field.period) == "2000-03-10"}
    assert len(fields) == 31 * len(sigmas) and tenth.keys() == sigmas.keys()
    for mode, field in tenth.items():
        assert at(field, *PLACE) == approx(lognormal_kg(1e21, radii[mode], sigmas[mode], density), rel=1e-9)
        assert at(field, *PLACE, field.mode.radius) == radii[mode]
        assert (field.mode.sigma, field.mode.density) == (sigmas[mode], density)


def test_modes_may_be_named_in_words_or_lie_along_a_dimension(tmp_path):
    expected = [lognormal_kg(1e20, 0.2, 1.59, 2500), lognormal_kg(1e19, 0.7, 2, 2500)]
    worded = modal(tmp_path / "a/dust200004.nc", 30, {"coa": (1e19, 7e-7), "acc": (1e20, 2e-7)}, "#/day", "m")
    stacked = {"N": (np.tile([1e20, 1e19], (30, 1)), None), "r_m": (np.tile([0.2, 0.7], (30, 1)), "microns")}
    for path in (worded, write_aerocom(tmp_path / "b/dust200004.nc", stacked, ["time", "mode"])):
        assert [f.total for f in fields_in(path) if str(f.period) == "2000-04-01"] == approx(expected)


def test_a_radius_in_unstated_metres_is_refused_and_can_be_mended(tmp_path, offline):
    path = modal(tmp_path / "dust200004.nc", 30, {"mode2": (1e20, 2e-7), "mode3": (0, 0)}, radius_units=None)
    assert "--option radius-units" in offline.error("inspect", path)
    assert fields_in(path, extra={"radius-units": "m"})[0].total == approx(lognormal_kg(1e20, 0.2, 1.59, 2500))


def test_unknown_variables_are_refused_and_can_be_named(tmp_path, offline):
    variables = {name: (np.full(30, value), None) for name, value in {"a": 0, "b": 0, "c": 1e20, "d": 0.7}.items()}
    path = write_aerocom(tmp_path / "dust200004.nc", variables, ["time"])
    assert "--option number=" in offline.error("inspect", path)
    fields = fields_in(path, year=2000, extra={"number": "a,c", "radius": "b,d"})
    assert sum(field.total for field in fields) == approx(30 * lognormal_kg(1e20, 0.7, 2, 2500))


def test_the_leap_day_is_kept_in_1750_with_its_mass_and_number(tmp_path):
    radius = np.r_[np.full(28, 0.5), 1.0]
    variables = {"coarse_number": (np.full(29, 1e20), None), "coarse_radius": (radius, "um")}
    path = write_aerocom(tmp_path / "dust200002.nc", variables, ["time"])
    fields = {str(field.period): field for field in fields_in(path)}
    day = lognormal_kg(1e20, 0.5, 2, 2500)
    assert len(fields) == 29 + 28
    assert [fields[date].total for date in ("2000-02-28", "2000-02-29", "1750-02-27", "1750-02-28")] == approx(
        [day, 8 * day, day, 9 * day]
    )
    merged = at(fields["1750-02-28"], *PLACE, fields["1750-02-28"].mode.radius)
    assert lognormal_kg(2e20, merged, 2, 2500) == approx(9 * day)
    assert [f.total for f in fields_in(path, year=1750, extra={"leap-day": "drop"})] == approx([day] * 28)


@pytest.mark.parametrize(
    ("units", "options", "basis", "warns"),
    [
        ("kg S/gridbox/day", (), "S", False),
        ("kg DMS/gridbox/day", (), "DMS", False),
        ("kg/gridbox/day", (), "S", True),
        ("kg/gridbox/day", ("--option", "dms=DMS"), "DMS", False),
    ],
)
def test_dms_is_counted_as_the_file_or_the_user_says(tmp_path, offline, units, options, basis, warns):
    path = write_aerocom(tmp_path / "dms200002.nc", {"field": (np.r_[np.zeros(28), 3.0], units)}, ["time"])
    [row] = offline.rows("inspect", path, "--year", 2000, *options)
    assert (row["basis"], row["value"], row["period"]) == (basis, 3, "2000-02")
    assert ("--option dms" in offline("inspect", path, *options).err) == warns


def test_days_that_do_not_fit_the_name_are_reported(tmp_path, offline):
    ones = {"field": (np.ones(30), "kg S/day")}
    assert "30 time steps" in offline.error("inspect", write_aerocom(tmp_path / "dms200001.nc", ones, ["time"]))
    time = (np.arange(30.0), {"units": "days since 2395-06-01"})
    output = offline("inspect", write_aerocom(tmp_path / "dms200004.nc", ones, ["time"], time=time)).err
    assert "2395-06" in output and "2000-04" in output


@pytest.mark.parametrize(
    ("name", "heights", "expected"),
    [
        ("contineous_volc.nc", {"height_low": 900, "height_high": 900, "volcano_heigth": 1000}, (900, 900)),
        ("continuous_volc.nc", {"volcano_heigth": 3000}, (2010, 3000)),
        ("explosive_volc.nc", {"volcano_height": 3000}, (3500, 4500)),
    ],
)
def test_volcanoes_have_heights_in_each_cell_and_two_sizes(tmp_path, name, heights, expected):
    fields = fields_in(volcano(tmp_path / name, **heights))
    found = sorted((str(f.period), f.mode.radius, f.basis, at(f, *PLACE)) for f in fields)
    assert found == [(year, radius, "SO2", 4) for year in ("1750", "2000") for radius in (0.015, 0.04)]
    for field in fields:
        assert (at(field, *PLACE, field.layer.bottom), at(field, *PLACE, field.layer.top)) == approx(expected)
        assert field.layer.reference == "sea level" and math.isnan(at(field, -45, 15, field.layer.top))


@pytest.mark.parametrize("layout", ["time first", "layer first", "top down", "variables"])
def test_fires_have_the_right_mass_in_each_month_and_layer(tmp_path, layout):
    path = tmp_path / "GFED_1750_SO2.nc"
    if layout == "time first":
        fire(path)
    elif layout == "layer first":
        write_aerocom(path, {"SO2": (FIRES.T, None)}, ["z", "month"])
    elif layout == "top down":
        heights = {"z": (("z",), [4500, 2500, 1500, 750, 300, 50], {"units": "m"})}
        write_aerocom(path, {"field": (FIRES[:, ::-1], "kg")}, ["time", "z"], extra=heights)
    else:
        names = ["0_100m", "100_500m", "500m_1km", "1_2km", "2_3km", "3_6km"]
        variables = {f"SO2_{names[n]}": (FIRES[:, n], "kg") for n in (3, 0, 5, 1, 4, 2)}
        write_aerocom(path, variables | {"total": (FIRES.sum(axis=1), "kg")}, ["time"])
    found = {(str(f.period), f.layer.name): at(f, *PLACE) for f in fields_in(path)}
    assert found == {(f"1750-{m:02d}", name): m * 10**n for m in range(1, 13) for n, name in enumerate(LAYERS)}


def test_a_whole_download_needs_no_flags_and_counts_nothing_twice(tmp_path, cli, database):
    fire(tmp_path / "other_ncf_2000/GFED_2000_BC.nc")
    fire(tmp_path / "other_ncf_2000/GFED_average_1997–2002_BC.nc", 2)
    for year in (2000, 1750):
        write_aerocom(tmp_path / f"other_ncf_{year}/SOA.nc", {"field": (np.arange(12.0), "kg/month")}, ["time"])
    volcano(tmp_path / "volcanic_ncf/explosive_volc.nc", volcano_heigth=1000)
    modal(tmp_path / "dust_ncf/dust200001.nc", 31, {"mode2": (1e20, 0.2), "mode3": (1e19, 0.7)})
    assert not cli("ingest", tmp_path, "--strict").err.count("warning")

    burnt = FIRES.sum()
    dust = 496 * (lognormal_kg(1e20, 0.2, 1.59, 2500) + lognormal_kg(1e19, 0.7, 2, 2500))
    natural = {(name, year): kg for name, kg in {"POM": 66, "SO2": 8, "dust": dust}.items() for year in (1750, 2000)}
    totals = {(row["species"], row["year"]): row["value"] for row in cli.rows("totals", "synthetic-aerocom")}
    assert totals == approx(natural | {("BC", 2000): burnt, ("BC", None): 2 * burnt})
    by_year = database.rows(
        "SELECT year, sum(kg) FROM emicat.regional_totals WHERE region_set = 'countries' AND species = 'BC' GROUP BY 1"
    )
    assert {row["year"]: row["sum"] for row in by_year} == approx({2000: burnt, None: 2 * burnt})

    rasters = database.rows(
        "SELECT array_agg(DISTINCT raster_id) AS ids FROM emicat.field WHERE species <> 'BC' GROUP BY years"
    )
    assert rasters[0] == rasters[1]
    rows = cli.rows("totals", "synthetic-aerocom", "--species", "BC", "--year", 2000, "--by", "layer,mode")
    assert {(r["layer"], r["mode"]): r["value"] for r in rows} == {
        (h, "medium"): 78 * 10**n for n, h in enumerate(LAYERS)
    }
    described = database.rows(
        "SELECT DISTINCT radius_um, sigma, sulfate_share FROM emicat.fields WHERE species = 'SO2'"
    )
    assert sorted(tuple(row.values()) for row in described) == [(0.015, 1.8, 0.025), (0.04, 1.8, 0.025)]


def test_a_renamed_file_is_read_when_told_what_it_is(tmp_path, offline):
    path = write_aerocom(tmp_path / "soot.nc", YEARLY)
    assert "--option file=" in offline.error("inspect", path, "--reader", "aerocom")
    [row] = offline.rows("inspect", path, "--reader", "aerocom", "--option", "file=BC1ff.nc")
    assert (row["sector"], row["value"]) == ("fossil fuel", spot(6).sum())
