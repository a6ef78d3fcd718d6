"""Names that must not be added up, beside the like names of real sectors, in netCDF files and in tables."""

import numpy as np
import pytest
from pytest import approx

from emicat.core.errors import EmicatError

from support.data import write_netcdf
from support.layouts import write
from support.reading import read_all

MAPS = np.random.default_rng(1).uniform(1, 9, (4, 2, 2))
KG = MAPS.sum(axis=(1, 2))


def netcdf(tmp_path, names, maps=MAPS, **tags):
    variables = {name: (values, {"units": "kg"} | tags) for name, values in zip(names.split(), maps, strict=False)}
    return write_netcdf(tmp_path / "a_2010.nc", variables)


def table(tmp_path, content, **options):
    return read_all(write(tmp_path / "table.csv", content.split(" / ")), grid="30", year=2019, **options)


def rows(heading, labels):
    lines = [f"{place},1,{label},{MAPS[index].flat[place]}" for index, label in enumerate(labels) for place in range(4)]
    return " / ".join([f"lat,lon,{heading},CO (kg)", *lines])


@pytest.mark.parametrize(
    "names",
    [
        *("CO_v1 CO_v2", "CO_old CO_new", "CO CO_revised", "CO_baseline CO_lockdown", "CO_air CO_water CO_soil"),
        *("CO_road_old CO_road_new CO_rail", "CO_old CO_new NH3_road"),
    ],
)
def test_rival_variables_are_refused_until_one_is_chosen(tmp_path, names):
    path = netcdf(tmp_path, names)
    with pytest.raises(EmicatError, match="variable="):
        read_all(path)
    assert read_all(path, variables=(names.split()[0],)).kg == approx(KG[0])


@pytest.mark.parametrize(
    "names",
    [
        *("CO_air CO_water CO_road", "CO_air CO_land", "CO_transport_air CO_transport_water"),
        *("CO_cars_old CO_cars_new", "CO_old CO_new CO_buses", "CO_mexico CO_road CO_reported"),
    ],
)
def test_sectors_with_like_names_are_read(tmp_path, names):
    expected = {name.removeprefix("CO_"): kg for name, kg in zip(names.split(), KG, strict=False)}
    assert read_all(netcdf(tmp_path, names)).by("sector") == approx(expected)


@pytest.mark.parametrize(
    ("heading", "labels"), [("sector", ("prior", "posterior")), ("method", ("reported", "gap-filled", "measured"))]
)
def test_rival_rows_are_refused_until_one_is_chosen(tmp_path, heading, labels):
    with pytest.raises(EmicatError, match=f"only.*{heading}:"):
        table(tmp_path, rows(heading, labels))
    assert table(tmp_path, rows(heading, labels), extra={"only": f"{heading}:{labels[0]}"}).kg == approx(KG[0])
    assert table(tmp_path, rows(heading, labels), extra={"ignore": heading}).kg == approx(KG[: len(labels)].sum())


@pytest.mark.parametrize(
    ("heading", "labels"),
    [("sector", ("air", "water")), ("sector", ("low", "high")), ("vehicle age", ("old", "new"))],
)
def test_rows_with_like_labels_are_read(tmp_path, heading, labels):
    assert table(tmp_path, rows(heading, labels)).kg == approx(KG[:2].sum())


def test_methods_that_fill_different_places_are_added_up(tmp_path):
    assert table(tmp_path, "lat,lon,method,CO (kg) / 1,1,reported,2 / 2,2,gap-filled,5").kg == approx(7)


def test_columns_are_rivals_by_the_whole_set(tmp_path):
    with pytest.raises(EmicatError, match=r"CO_old.*CO_new"):
        table(tmp_path, "lat,lon,CO_old,CO_new / 1,1,2,5", units="kg")
    assert table(tmp_path, "lat,lon,CO_old,CO_new,CO_buses / 1,1,2,5,11", units="kg").kg == approx(18)


def test_a_code_keeps_only_what_it_has_beyond_the_codes_within_it(tmp_path):
    holds = netcdf(tmp_path, "CO_1A CO_1A1 CO_2", [MAPS[0] + MAPS[1], MAPS[1], MAPS[2]])
    assert read_all(holds).by("sector") == approx({"1A": KG[0], "1A1": KG[1], "2": KG[2]})


def test_a_code_that_is_less_than_those_within_it_is_counted(tmp_path):
    result = read_all(netcdf(tmp_path, "CO_1A CO_1A1", [MAPS[0] / 20, MAPS[1]]))
    assert result.kg == approx(KG[0] / 20 + KG[1]) and "does not hold" in result.warnings


def test_what_is_captured_is_no_emission(tmp_path):
    assert read_all(netcdf(tmp_path, "CO2_power CO2_captured")).kg == approx(KG[0])


def test_what_a_table_gives_as_captured_is_not_added(tmp_path):
    assert table(tmp_path, "lat,lon,CO2 emissions,CO2 captured / 1,1,7,2", units="kg").kg == approx(7)
    with pytest.raises(EmicatError, match="variables="):
        table(tmp_path, "lat,lon,CO2 emissions (kg),CO2 captured (kg) / 1,1,7,2")
    assert table(tmp_path, "lat,lon,sector,CO2 (kg) / 1,1,power,7 / 1,1,CO2 captured,2").kg == approx(7)
    assert table(tmp_path, "lat,lon,sector,CO2 (kg) / 1,1,power,7 / 1,1,CO2 captured,-2").kg == approx(5)


@pytest.mark.parametrize("long_name", ["daily maximum CO flux", "CO (std. dev.)", "95th percentile of CO"])
def test_a_statistic_in_the_long_name(tmp_path, long_name):
    path = netcdf(tmp_path, "CO", long_name=long_name)
    with pytest.raises(EmicatError, match="variable="):
        read_all(path)
    assert "read as a mean" in read_all(path, variables=("CO",)).warnings


@pytest.mark.parametrize("long_name", ["CO, maximum feasible reduction", "CO at the Last Glacial Maximum"])
def test_a_maximum_that_is_no_statistic(tmp_path, long_name):
    assert read_all(netcdf(tmp_path, "CO", long_name=long_name)).kg == approx(KG[0])


@pytest.mark.parametrize(
    ("name", "read_as"),
    [("CO_no_ships", ("CO", "no_ships")), ("NO_no_ships", ("NO", "no_ships")), ("no_ships", ("NO", "ships"))],
)
def test_no_is_a_word_after_a_species(tmp_path, name, read_as):
    assert read_all(netcdf(tmp_path, name)).by("species", "sector") == approx({read_as: KG[0]})


def test_the_long_names_of_a_register(tmp_path):
    long = "lat,lon,pollutant,value / 1,1,Nitrogen oxides (NOX),2 / 1,1,Sulphur oxides (SOx/SO2),5"
    wide = "lat,lon,Nitrogen oxides (NOx/NO2),Sulphur oxides (SOx/SO2) / 1,1,2,5"
    expected = {("NOx", "NO2"): 2, ("SO2", "SO2"): 5}
    assert table(tmp_path, long, units="kg", basis="NO2").by("species", "basis") == approx(expected)
    assert table(tmp_path, wide, units="kg").by("species", "basis") == approx(expected)
    assert table(tmp_path, long, units="kg", species="SO2").kg == approx(5)


@pytest.mark.parametrize(("heading", "metres"), [("STKHGT", 30.48), ("stkhgt (m)", 100)])
def test_smokes_stack_height_is_in_feet(tmp_path, heading, metres):
    [field] = table(tmp_path, f"lat,lon,{heading},CO (kg) / 1,1,100,2").fields
    assert field.layer.bottom == approx(metres)
