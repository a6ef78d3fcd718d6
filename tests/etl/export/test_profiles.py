"""Tables of profiles, legal time, 29 February, and a year in pieces. All factors but TNO's are made up."""

import calendar
import csv
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from emicat.core.errors import EmicatError
from emicat.core.field import Layer
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.core.places import Places
from emicat.etl.export.profile_tables import Scope, load_profiles

from support.data import store
from support.exports import emission, spots

EUROPE = Grid.regular(-10, 38, 2, 2, 12, 8)
BERLIN, MADRID, LONDON = (13, 53), (-3, 41), (-1, 51)
HOURS = ",".join(f"h{hour}" for hour in range(24))


def in_europe(*places, kg=1.0, **more):
    return emission(values=spots(*[(*place, kg) for place in places], grid=EUROPE), grid=EUROPE, **more)


def at(array, place):
    return array.sel(lon=place[0], lat=place[1]).values


def only_at(hour):
    return ",".join(str(int(other == hour)) for other in range(24))


def table(tmp_path, text):
    (tmp_path / "mine.csv").write_text(text)
    return tmp_path / "mine.csv"


def test_tno_shapes_months_weekdays_legal_hours_and_heights(export, database):
    year = Period.year(2021)
    fields = [in_europe(BERLIN, LONDON, period=year, sector=name) for name in ("1A1a", "bakeries")]
    config = 'step = "hour"\nlayers = [92, 324, 1106]'
    data, _ = export(fields, config, "--profiles", "tno", "--from", "2021-03-27", "--to", "2021-03-28")

    months = np.array([1.2, 1.15, 1.05, 1, 0.9, 0.85, 0.8, 0.875, 0.95, 1, 1.075, 1.15])
    months *= [calendar.monthrange(2021, month)[1] for month in range(1, 13)]
    hours = [0.79, 0.72, 0.72, 0.71, 0.74, 0.8, 0.92, 1.08, 1.19, 1.22, 1.21, 1.21]
    hours += [1.17, 1.15, 1.14, 1.13, 1.1, 1.07, 1.04, 1.02, 1.02, 1.01, 0.96, 0.88]
    march = [datetime(2021, 3, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(31 * 24)]
    power = data[next(name for name in data if "1A1a" in name)]
    for place, zone in ((BERLIN, "Europe/Berlin"), (LONDON, "Europe/London")):  # summer time starts on the 28th
        local = [moment.astimezone(ZoneInfo(zone)) for moment in march]
        rates = np.array([hours[moment.hour] * (1.06 if moment.weekday() < 5 else 0.85) for moment in local])
        expected = months[2] / months.sum() * rates[26 * 24 : 28 * 24] / rates.sum()
        assert at(power, place) == pytest.approx(np.outer(expected, [0, 0.5125, 0.4875]))
    assert at(data.CO_bakeries, BERLIN) == pytest.approx(np.outer([1 / 8760] * 48, [1, 0, 0]))
    assert "gmd-13-2379-2020" in data.attrs["emicat_tables"]
    [logged] = database.rows("SELECT parameters FROM emicat.activity WHERE kind = 'export'")
    assert [used["name"] for used in logged["parameters"]["tables"]] == ["tno"]


def test_what_is_left_unshaped_is_named(catalog, database, tmp_path):
    fields = [in_europe(BERLIN, sector=name) for name in ("bakeries", "fossil fuel", "wildfire", "roads")]
    store(database, "inv@1", fields)
    with pytest.warns(UserWarning) as caught:
        catalog.export("inv", tmp_path / "out.nc", profiles="tno", step="month")
    said = "\n".join(str(warning.message) for warning in caught)
    for words in ("bakeries unshaped: no common", "fossil fuel unshaped: a mixed", "wildfire unshaped: no row"):
        assert words in said
    assert "roads" not in said


def test_a_coastal_cell_takes_the_zone_of_its_land():
    zones = Places(Grid.regular(-15, 37, 2, 2, 3, 2), "legal").zones
    assert [zones.names[index] for index in zones.index[0]] == ["Etc/GMT+1", "Etc/GMT+1", "Europe/Lisbon"]


def test_hours_by_country_and_day_of_the_week(export, tmp_path):
    rows = [f",,Road,{only_at(12)}", f"DE,,Road,{only_at(8)}", f"DE,Sunday,Road,{only_at(15)}"]
    path = table(tmp_path, f"Country,Day,Sector,{HOURS}\n" + "\n".join(rows))
    fields = [in_europe(BERLIN, MADRID, kg=31, sector="1A3bi", period=Period.month(2021, 7))]
    data, _ = export(fields, "", "--profiles", path, "--step", "hour", "--from", "2021-07-03", "--to", "2021-07-04")
    assert at(data.CO_1A3bi, BERLIN) == pytest.approx(np.eye(48)[[6, 24 + 13]].sum(axis=0))
    assert at(data.CO_1A3bi, MADRID) == pytest.approx(np.eye(48)[[10, 24 + 10]].sum(axis=0))


def test_a_later_table_overrides_and_a_row_reaches_only_what_it_names(export, tmp_path):
    path = table(tmp_path, "sector;iso3;0-20 m;20-100 m\ncement;;1;1\ncement;ESP;0;1\n")
    fields = [in_europe(BERLIN, MADRID, sector=name) for name in ("cement", "industry")]
    fields.append(in_europe(BERLIN, sector="smelter", layer=Layer("stack", 200.0, 200.0)))
    data, _ = export(fields, "layers = [20, 92, 400]", "--profiles", "tno", "--profiles", path)
    assert at(data.CO_cement, BERLIN)[0] == pytest.approx([0.5, 0.45, 0.05])
    assert at(data.CO_cement, MADRID)[0] == pytest.approx([0, 0.9, 0.1])
    assert at(data.CO_industry, MADRID)[0] == pytest.approx([0.06, 0.16, 0.78])
    assert at(data.CO_smelter, BERLIN)[0] == pytest.approx([0, 0, 1])


def test_summed_sectors_keep_their_heights_and_missing_cells(export):
    fields = [in_europe(BERLIN, sector="A"), in_europe(BERLIN, sector="G")]
    fields[0].values[0, :2] = fields[1].values[0, 0] = np.nan
    data, _ = export(fields, "layers = [20, 92, 1106]", "--profiles", "tno", "--sum-sectors")
    assert at(data.CO, BERLIN)[0] == pytest.approx([0.2, 0.8, 1])
    assert np.isnan(data.CO.values[0, :, 0, :2]).tolist() == [[True, False], [True, False], [True, True]]


def test_only_aerocoms_ranges_go_whole_into_the_lowest_layer(export):
    low = Layer("0-100 m", 0.0, 100.0)
    fields = [in_europe(BERLIN, sector=name, layer=low) for name in ("wildfire", "industry")]
    fields.append(in_europe(BERLIN, sector="ships", layer=Layer("20-92 m", 20.0, 92.0)))
    data, _ = export(fields, "layers = [20, 92, 184]")
    assert at(data.CO_wildfire, BERLIN)[0] == pytest.approx([1, 0, 0])
    assert at(data.CO_industry, BERLIN)[0] == pytest.approx([0.2, 0.72, 0.08])
    assert at(data.CO_ships, BERLIN)[0] == pytest.approx([0, 1, 0])


def test_published_tables_load_as_they_are(shared_data):
    folder, tno = shared_data / "profiles", load_profiles("TNO")
    shipped = {(scope.kind, scope.names[0]): factors for scope, factors in tno.factors.items()}
    for name in ("timeprofiles-hour-in-day_GNFR.csv", "vertical.csv"):
        theirs = load_profiles(folder / name).factors
        assert len(theirs) >= 12
        assert all(factors == shipped[scope.kind, scope.names[0][0]] for scope, factors in theirs.items())
    edgar = load_profiles(folder / "edgar_hourly_profiles.csv").factors[Scope("hour", ("ENE",), "")]
    with (folder / "edgar_hourly_profiles.csv").open() as file:
        [saturday] = [row[4:] for row in csv.reader(file) if row[:4] == ["ARG", "ENE", "5", "2"]]
    assert np.reshape(edgar["ARG"], (12, 7, 24))[4, 5].tolist() == list(map(float, saturday))
    assert edgar["SRB"] == edgar["MNE"]


def test_a_table_may_have_a_row_for_each_factor(tmp_path):
    path = table(tmp_path, "SNAP,Weekday_id,daily_factor\n" + "".join(f"7,{day},{day}\n" for day in range(7, 0, -1)))
    assert load_profiles(path).factors == {Scope("weekday", ("SNAP 7",), ""): {"": (1, 2, 3, 4, 5, 6, 7)}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sector,jan,feb\nA,1,1\n", "not the 12 months"),
        ("sector,fuel,20m\nA,coal,1\n", "its column fuel"),
        ("sector,20m,50m\nA,1,-1\n", "line 2, column 50m: a factor must be 0 or more"),
        ("sector,20m,50m\nA,0,0\n", "all 0"),
        ("sector,0-50,20-90\nA,1,1\n", "overlap"),
        ("sector,20m,50m\nA,1,0\nA,0,1\n", "line 3 gives other height factors"),
        (f"day,{HOURS}\nmon,{only_at(3)}\n", "none for month 1, day 2"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, cause):
    with pytest.raises(EmicatError, match=rf"mine\.csv.*{cause}"):
        load_profiles(table(tmp_path, text))


def half_days(year, first, count, calendar="standard"):
    """From a day of February, with 1 kg in each morning and 3 in each afternoon."""
    edges = [datetime(2001, 2, first) + timedelta(hours=12 * half) for half in range(2 * count + 1)]
    edges = [edge.replace(year=year) for edge in edges]
    periods = [Period.between(edges[half], edges[half + 1], calendar) for half in range(2 * count)]
    return [in_europe(BERLIN, kg=(1.0, 3.0)[half % 2], period=period) for half, period in enumerate(periods)]


@pytest.mark.parametrize(
    ("fields", "config", "scale"),
    [
        (half_days(2015, 27, 3), "base_year = 2015", 1),
        (half_days(2015, 1, 28), "base_year = 2015", 28 / 29),
        (half_days(2020, 1, 28, "noleap"), "", 28 / 29),
    ],
)
def test_29_february_is_a_day_like_the_others(export, fields, config, scale):
    data, _ = export(fields, config, "--step", "hour", "--from", "2020-02-28", "--to", "2020-02-29")
    assert at(data.CO, BERLIN) == pytest.approx(np.repeat([1, 3, 1, 3], 12) / 12 * scale)


def test_a_leap_years_february_keeps_its_mass_in_another_year(export):
    fields = [in_europe(BERLIN, period=Period.day(2020, 2, day)) for day in range(1, 30)]
    data, _ = export(fields, 'base_year = 2020\nstep = "day"', "--year", "2021")
    assert at(data.CO, BERLIN) == pytest.approx([29 / 28] * 28)


def test_month_factors_reach_a_cut_year_but_not_the_datas_own_seasons(export):
    def piece(months, rate, sector):
        period = Period.months(2001, months)
        return in_europe(BERLIN, kg=rate * period.seconds / 86400, period=period, sector=sector)

    fields = [piece([1], 1, "even"), piece(range(2, 13), 1, "even")]
    fields += [piece([1], 2, "doubled"), piece(range(2, 13), 1, "doubled")]
    fields += [piece(range(1, 7), 1, "seasons"), piece(range(7, 13), 1, "seasons")]
    data, _ = export(fields, f'step = "month"\n[[profile]]\nmonth = {[3] + [1] * 11}', "--to", "2001-01")
    assert at(data.CO_even, BERLIN) == pytest.approx([365 * 93 / 427])
    assert at(data.CO_doubled, BERLIN) == pytest.approx([396 * 186 / 520])
    assert at(data.CO_seasons, BERLIN) == pytest.approx([181 * 93 / 243])
