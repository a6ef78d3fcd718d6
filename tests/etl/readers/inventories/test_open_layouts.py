"""What the founding inventories' documents leave open, in ways that a file may have settled it."""

import numpy as np
import pytest
from pytest import approx

from emicat.core.errors import EmicatError

from support.data import write_netcdf
from support.founding import EMEP_HEADER, write_reas
from support.reading import read_all

CELLS = np.full((2, 2), 0.25)
DAYS = np.ones((31, 2, 2))
DAILY = ("time", "lat", "lon")


def kg_of(number, microns, sigma):
    return 31 * 4 * number * 4 / 3 * np.pi * (microns * 1e-6) ** 3 * 2500 * np.exp(4.5 * np.log(sigma) ** 2)


DUST = {"accumulation": kg_of(1e15, 0.2, 1.59), "coarse": kg_of(1e15, 0.7, 2)}


def by_mode(path, **options):
    fields = read_all(path, year=2000, **options).fields
    return {name: sum(field.total for field in fields if field.mode.name == name) for name in DUST}


def dust(tmp_path, names=("a", "b"), size="radius", units="", size_units="", number=1e15, scale=1):
    variables = {}
    for name, microns in zip(names, (0.2, 0.7), strict=True):
        variables[f"number_{name}"] = (DAYS * number, {"units": units})
        variables[f"{size}_{name}"] = (DAYS * microns * scale, {"units": size_units})
    return write_netcdf(tmp_path / "dust200001.nc", variables, dims=DAILY)


@pytest.mark.parametrize(
    "how",
    [
        {"names": ("small", "large")},
        {"names": ("fine", "coarse")},
        {"size": "diameter", "scale": 2},
        {"units": "N/gridbox", "size_units": "1e-6 m"},
        {"units": "[#/day]", "size_units": "mum"},
        {"units": "1e6 particles", "number": 1e9},
    ],
)
def test_each_mode_gets_its_own_width(tmp_path, how):
    assert by_mode(dust(tmp_path, **how)) == approx(DUST)


@pytest.mark.parametrize("labels", [["coarse", "accumulation"], [1, 2]])
def test_a_dimension_of_modes_may_start_with_the_largest(tmp_path, labels):
    variables = {"number": ([DAYS * 1e15] * 2, {}), "radius": ([DAYS * 0.7, DAYS * 0.2], {})}
    extra = {"mode": (("mode",), labels, {})}
    assert by_mode(write_netcdf(tmp_path / "dust200001.nc", variables, dims=("mode", *DAILY), extra=extra)) == approx(
        DUST
    )


def test_odd_counts_and_radii_name_a_flag_that_works(tmp_path):
    with pytest.raises(EmicatError, match=r'extra={"radius"'):
        by_mode(dust(tmp_path, size="effective_radius"))
    path = dust(tmp_path, units="odd")
    with pytest.raises(EmicatError, match="units= like 1/day"):
        by_mode(path)
    assert by_mode(path, units="1/day") == approx(DUST)


@pytest.mark.parametrize(("name", "variable"), [("SO2_Industry_2000bau.nc", "field"), ("SO2_ship_2000.nc", "SO2_SHIP")])
@pytest.mark.parametrize(
    ("tags", "attributes", "expected"),
    [
        ({"units": "-"}, {}, {"SO2": 1}),
        ({}, {"units": "Gg/yr"}, {"SO2": 1e6}),
        ({"long_name": "emissions [t/yr]"}, {}, {"SO2": 1e3}),
        ({"units": "kg/yr", "long_name": "SO2 expressed as sulfur"}, {}, {"S": 1}),
        ({"units": "kg/yr as S"}, {}, {"S": 1}),
    ],
)
def test_what_a_file_says_goes_before_the_document(tmp_path, name, variable, tags, attributes, expected):
    path = write_netcdf(tmp_path / name, {variable: (CELLS, tags)}, attributes=attributes)
    assert read_all(path).by("basis") == approx(expected)


def test_shares_of_layers_are_not_the_fires(tmp_path):
    shares = {"fraction": (("lev", "lat", "lon"), [CELLS] * 6, {})}
    result = read_all(write_netcdf(tmp_path / "GFED_2000_BC.nc", {"BC": ([CELLS] * 12, {})}, dims=DAILY, extra=shares))
    assert result.kg == 12 and "no heights" in result.warnings


def test_layers_beside_their_sum(tmp_path):
    variables = {"field": (21 * CELLS, {})} | {f"field_l{n}": (n * CELLS, {}) for n in range(1, 7)}
    fields = read_all(write_netcdf(tmp_path / "GFED_2000_BC.nc", variables)).fields
    assert [(field.layer.top, field.total) for field in fields[::5]] == [(100, 1), (6000, 6)]


def test_months_follow_their_dates(tmp_path):
    time = (np.arange(12) * 30.5 + 15, {"units": "days since 2000-07-01"})
    path = write_netcdf(tmp_path / "SOA.nc", {"field": ([n * CELLS for n in range(1, 13)], {})}, time=time)
    assert read_all(path, year=2000).by("period")["2000-07"] == 1


def test_a_volcano_below_the_sea(tmp_path):
    variables = {"field": (CELLS, {}), "volcano_heigth": (CELLS * -400, {"units": "[m]"})}
    layer = read_all(write_netcdf(tmp_path / "contineous_volc.nc", variables)).fields[0].layer
    assert (layer.bottom[0, 0], layer.top[0, 0]) == approx((-100, -67))


def test_one_year_of_a_mirrored_download(tmp_path):
    for name in ("BC1bfuel.nc", "BC1_1750_bfuel.nc"):
        write_netcdf(tmp_path / name, {"field": (CELLS, {})})
    (tmp_path / "index.html?C=N;O=D").write_text("<html>")
    assert read_all(tmp_path, year=1750).by("period") == {"1750": 1}
    (tmp_path / "BC1ff.nc").write_text("<!DOCTYPE html>Not found")
    with pytest.raises(EmicatError, match="failed download"):
        read_all(tmp_path)


def test_ship_nox_beside_its_error_and_other_species(tmp_path):
    variables = {name: (CELLS, {"units": "kg/yr"}) for name in ("NO", "NO_error", "SO2")}
    assert read_all(write_netcdf(tmp_path / "ICOADS_2005.nc", variables), species="NOx").by("species") == {"NOx": 1}


def test_text_that_is_cut_within_its_last_number(tmp_path):
    path = write_reas(tmp_path, [(89.75, 34.75, 1000)])
    path.write_text(path.read_text()[:-2])
    with pytest.raises(EmicatError, match="cut short"):
        read_all(path)
    (path := tmp_path / "emep.txt").write_text(f"{EMEP_HEADER}NL;2005;G_Shipping;NOx;3.05;55.05;Mg;1")
    assert "cut short" in read_all(path).warnings


def test_an_llnl_name_from_an_old_disk(tmp_path):
    (path := tmp_path / "SO2FOS80.DAT;1").write_text(("   0.100E+01" * 6 + "\n") * 10800)
    assert read_all(path).by("basis") == {"S": 64_800e3}
