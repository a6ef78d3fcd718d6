"""Dates, rival estimates and bases that a file gives only in names and labels."""

import numpy as np
import pytest
from pytest import approx

from emicat.core.errors import EmicatError

from support.data import write_netcdf
from support.reading import read_all

CELLS = np.full((2, 2), 0.25)
DAILY = {"units": "kg/day"}  # so that each total is its period's length in days


def along(tmp_path, name="CO_2010.nc", tags=None, **axes):
    values = np.broadcast_to(CELLS, (*map(len, axes.values()), 2, 2))
    extra = {dim: ((dim,), labels, tags or {}) for dim, labels in axes.items()}
    return write_netcdf(tmp_path / name, {"CO": (values, DAILY)}, dims=(*axes, "lat", "lon"), extra=extra)


def named(tmp_path, *names, name="CO_2010.nc", tags=None, **more):
    return write_netcdf(tmp_path / name, dict.fromkeys(names, (CELLS, DAILY | (tags or {}))), **more)


@pytest.mark.parametrize(
    ("how", "count", "second", "days"),
    [
        ({"step": ["Jan", "Feb", "Mar"]}, 3, "2010-02", 90),
        ({"t": range(12)}, 12, "2010-02", 365),
        ({"time": np.arange(12) * 30.4 + 15, "tags": {"units": "days"}}, 12, "2010-02", 365),
        ({"time": np.arange(1, 29), "name": "CO_201002.nc"}, 28, "2010-02-02", 28),
        ({"year": [2011, 2012], "month": range(1, 13), "name": "CO.nc"}, 24, "2011-02", 731),
    ],
)
def test_an_axis_with_no_dates(tmp_path, how, count, second, days):
    result = read_all(along(tmp_path, **how))
    assert (len(result.fields), str(result.fields[1].period), result.kg) == (count, second, approx(days))


def test_variables_named_for_months_or_years(tmp_path):
    months = read_all(named(tmp_path, "CO_jan", "CO_feb"))
    assert months.by("sector", "period") == approx({("all", "2010-01"): 31, ("all", "2010-02"): 28})
    years = named(tmp_path, "road_2011", "road_2012")
    assert read_all(years, year=2012).by("sector", "period") == approx({("road", "2012"): 366})
    assert read_all(named(tmp_path, "CO_mar", "CO_road")).by("sector") == approx({"mar": 365, "road": 365})


@pytest.mark.parametrize(
    "how",
    [{"name": "CO_Feb_2010.nc"}, {"name": "CO_02_2010.nc"}, {"name": "CO_2010_2.nc"}],
)
def test_a_month_is_not_taken_for_its_year(tmp_path, how):
    path = named(tmp_path, "CO", **how)
    with pytest.raises(EmicatError, match=r'extra=\{"period"'):
        read_all(path)
    assert read_all(path, extra={"period": "month"}).by("period") == approx({"2010-02": 28})


@pytest.mark.parametrize(
    "how",
    [
        {"attributes": {"month": 2}},
        {"extra": {"month": ((), 2, {})}},
        {"attributes": {"time_coverage_start": "2010-02-01", "time_coverage_end": "2010-03-01"}},
        {"name": "CO.nc", "attributes": {"start_date": "2010-02-01", "end_date": "2010-02-28"}},
        {"name": "CO.nc", "attributes": {"start_date": "20100201", "end_date": "2010-02-28 23:59:59"}},
        {"name": "CO.nc", "attributes": {"time_period": "2010-02"}},
        {"name": "CO_201002.nc", "attributes": {"time_period": "1 month"}},
        {
            "attributes": {"time_period": "2010-02-01 to 2010-02-28"},
            "extra": {"time": ((), 14.0, {"units": "days since 2010-02-01"})},
        },
    ],
)
def test_a_period_that_the_file_states_needs_no_option(tmp_path, how):
    assert read_all(named(tmp_path, "CO", **how)).by("period") == approx({"2010-02": 28})


@pytest.mark.parametrize("name", ["CO_2010_05deg.nc", "CO_2010_1.0x1.0.nc", "CO_v1.1_2010.nc", "CO_myanmar_2010.nc"])
def test_other_words_and_numbers_are_no_month(tmp_path, name):
    assert read_all(named(tmp_path, "CO", name=name)).kg == approx(365)


def test_a_year_against_the_name_is_voiced(tmp_path):
    assert "its name says 2010" in read_all(named(tmp_path, "CO"), year=2011).warnings


@pytest.mark.parametrize("pair", [("DJF", "JJA"), ("weekday", "weekend"), ("ssp126", "ssp585"), ("flux", "flux_prior")])
def test_rivals_are_not_added_up(tmp_path, pair):
    with pytest.raises(EmicatError, match=r'extra=\{"select"'):
        read_all(along(tmp_path, case=list(pair)))
    with pytest.raises(EmicatError, match="variable="):
        read_all(named(tmp_path, *pair))


@pytest.mark.parametrize(
    ("name", "long_name", "basis", "warned"),
    [
        ("N2O", "N2O-N emission", "N", False),
        ("NOx", "NOx (NO2 equivalent)", "NO2", False),
        ("NH3_N", "", "NH3", True),
        ("CO2", "fossil carbon emissions", "CO2", True),
        ("CO2", "carbon dioxide emissions", "CO2", False),
    ],
)
def test_a_basis_in_words(tmp_path, name, long_name, basis, warned):
    result = read_all(named(tmp_path, name, name="a_2010.nc", tags={"long_name": long_name}))
    assert (result.fields[0].basis, "basis=" in result.warnings) == (basis, warned)


def test_the_largest_unsigned_integer_is_a_fill(tmp_path):
    values = np.array([[65535, 1], [2, 3]], "u2")
    result = read_all(write_netcdf(tmp_path / "CO_2010.nc", {"CO": (values, {"units": "kg"})}))
    assert result.kg == 6 and "65535" in result.warnings


def test_inspect_leaves_out_what_was_never_written(tmp_path, offline):
    variables = {"CO_jan": (CELLS * 0, DAILY), "CO_feb": (CELLS * np.nan, DAILY)}
    assert [row["period"] for row in offline.rows("inspect", write_netcdf(tmp_path / "a_2010.nc", variables))] == [
        "2010-01"
    ]
