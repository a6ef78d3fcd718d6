"""What each time step stands for."""

import numpy as np
import pytest
from pytest import approx

from emicat.core.errors import EmicatError

from support.data import DAY, write_netcdf
from support.inventories import MID_MONTHS
from support.reading import read_all

STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31.0])
SINCE = "days since 2010-01-01"
MONTHS = {f"2010-{month:02d}": days for month, days in enumerate(np.diff(STARTS), 1)}


@pytest.fixture
def timed(tmp_path):
    """Reads 1 kg a day, so that each total is its period's length in days."""

    def read(stamps, units=SINCE, /, bounds=None, name="CO.nc", tags=None, attributes=None, year=None, **extra):
        cells = np.full((*np.shape(stamps), 2, 2), 0.25)
        time = stamps is not None and (stamps, ({"units": units} if units else {}) | (tags or {}))
        more = bounds is not None and {"time_bnds": (("time", "two"), bounds, {})}
        variables = {"CO": (cells, {"units": "kg/day"})}
        path = write_netcdf(tmp_path / name, variables, time=time, extra=more, attributes=attributes)
        return read_all(path, year=year, extra=extra)

    return read


@pytest.mark.parametrize(
    ("stamps", "units", "tags"),
    [
        (260 * 365 + MID_MONTHS, "days since 1750-01-01 0:0:0", {"calendar": "365_day"}),
        (np.arange(12) + 120, "months since 2000-01-01", {}),
        (np.arange(12) + 0.5, "Months Since 2010-1", {}),
        (STARTS[:-1] * 24, "hours since 2010-01-01T00:00:00Z", {}),
        (STARTS[1:] - 1, SINCE, {}),
        (201001 + np.arange(12), None, {}),
        (20100115.5 + 100 * np.arange(12), "day as %Y%m%d.%f", {}),
        (2010 + (np.arange(12) + 0.5) / 12, "years", {}),
        (list(MONTHS), None, {}),
    ],
)
def test_the_right_months(timed, stamps, units, tags):
    result = timed(stamps, units, tags=tags)
    assert result.by("period") == approx(MONTHS) and not result.warnings


@pytest.mark.parametrize(("calendar", "days"), [("standard", 29), ("noleap", 28), ("360_day", 30), ("all_leap", 29)])
def test_february_has_the_length_of_the_files_calendar(timed, calendar, days):
    assert timed([15, 45], "days since 2012-01-01", tags={"calendar": calendar}).by("period")["2012-02"] == approx(days)


def test_a_name_and_an_axis_that_disagree_are_both_named_and_either_can_be_chosen(timed):
    axis = MID_MONTHS, "days since 2395-01-01"
    with pytest.raises(EmicatError, match=r"2018.*2395.*year="):
        timed(*axis, name="CO_2018.nc")
    for year in (2018, 2395):
        assert {field.period.start.year for field in timed(*axis, name="CO_2018.nc", year=year).fields} == {year}


def test_year_picks_from_an_axis_and_does_not_move_one_that_the_name_confirms(timed):
    assert timed([2010, 2012], None, year=2012).by("period") == approx({"2012": 366})
    with pytest.raises(EmicatError, match="has no year=2011"):
        timed(MID_MONTHS, name="CO_2010.nc", year=2011)


def test_mass_on_29_february_is_counted_in_february(cli, tmp_path):
    cells = np.zeros((3, 2, 2))
    cells[1, 0, 0] = 7
    path = write_netcdf(
        tmp_path / "d.nc", {"CO": (cells, {"units": "kg"})}, time=([58, 59, 60], {"units": "days since 2012-1-1"})
    )
    cli("ingest", path)
    assert cli.total("d", "--from", "2012-02", "--to", "2012-02") == 7


@pytest.mark.parametrize(
    ("stamps", "units", "first", "last"),
    [
        (STARTS[1:], SINCE, "2010-01", "2010-12"),
        (np.arange(1, 13), "months since 2010-01-01", "2010-01", "2010-12"),
        (np.arange(1, 32), SINCE, "2010-01-01", "2010-01-31"),
        (
            np.arange(3, 25, 3),
            "hours since 2010-01-01",
            "2010-01-01T00:00..2010-01-01T03:00",
            "2010-01-01T21:00..2010-01-02T00:00",
        ),
    ],
)
def test_stamps_that_may_close_their_periods_are_asked_about(timed, stamps, units, first, last):
    with pytest.raises(EmicatError, match=r"stamps.*start.*end"):
        timed(stamps, units)
    closing, opening = (list(timed(stamps, units, stamps=meaning).by("period")) for meaning in ("end", "start"))
    assert (closing[0], closing[-1]) == (first, last) and opening[:-1] == closing[1:]


def test_bounds_settle_it(timed):
    result = timed(STARTS[1:], bounds=np.column_stack([STARTS[:-1], STARTS[1:]]))
    assert result.by("period") == approx(MONTHS) and not result.warnings


@pytest.mark.parametrize("short", [1, 1 / 24, 1 / DAY])
def test_bounds_that_name_their_last_day_include_it(timed, short):
    assert timed(MID_MONTHS, bounds=np.column_stack([STARTS[:-1], STARTS[1:] - short])).by("period") == approx(MONTHS)


def test_the_bounds_of_a_mean_of_stamps_are_doubted(timed):
    assert 'extra={"period"' in timed([182], bounds=[[15, 349]]).warnings
    assert timed([182], bounds=[[15, 349]], period="year").kg == approx(365)


def test_float32_hours(timed):
    assert [f.total for f in timed(np.float32(100 + np.arange(24) / 24)).fields] == approx([1 / 24] * 24)


def test_one_month_of_several_years_is_not_taken_for_years(timed):
    with pytest.raises(EmicatError, match=r'extra=\{"period"'):
        timed([74, 439])
    assert timed([74, 439], attributes={"frequency": "mon"}).by("period") == approx({"2010-03": 31, "2011-03": 31})


@pytest.mark.parametrize(
    ("stamps", "cause"), [(np.arange(12) * 30, "fall in 2010-01"), ([5, 5], "twice"), ([0, np.nan], "missing")]
)
def test_stamps_that_cannot_be_periods(timed, stamps, cause):
    with pytest.raises(EmicatError, match=cause):
        timed(stamps)


def test_undated_steps(timed):
    assert timed(np.arange(1, 13), None, name="CO_2010.nc").by("period") == approx(MONTHS)
    assert timed([3, 4], "month", year=2010).by("period") == approx({"2010-03": 31, "2010-04": 30})
    assert list(timed(np.arange(1, 367), None, year=2012).by("period"))[59] == "2012-02-29"
    assert timed(MID_MONTHS, "days since 0000-01-01", year=2010).by("period") == approx(MONTHS)
    with pytest.raises(EmicatError, match="5 steps"):
        timed(np.arange(5), None, year=2010)


@pytest.mark.parametrize(
    "name", ["CO_2010.nc", "CT2019B.2010.nc", "v2021-04_year2010.nc", "CO_2010.0.1x0.1.nc", "2000m_2010_1800x3600.nc"]
)
def test_the_year_in_a_name(timed, name):
    assert timed(None, name=name).by("period") == approx({"2010": 365})


@pytest.mark.parametrize("year", [None, 2010])
def test_a_month_in_the_name_is_not_read_as_a_year(timed, year):
    with pytest.raises(EmicatError, match=r'extra=\{"period"'):
        timed(None, name="CO_201003.nc", year=year)
    assert timed(None, name="CO_201003.nc", year=year, period="month").by("period") == approx({"2010-03": 31})


def test_no_year_is_guessed(timed):
    for name in ("CO.nc", "CO_2010_2011.nc"):
        with pytest.raises(EmicatError, match="year="):
            timed(None, name=name)


def test_a_climatology(timed):
    result = timed([45], bounds=[[31, 9 * 365 + 2 + 59]], tags={"climatology": "time_bnds"})
    assert result.by("period") == approx({"yyyy-02 (mean of 2010-2019)": 28})
