"""Time steps and profiles, heights, size bins, species maps and the configuration file."""

import tracemalloc
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from emicat.core.field import Layer, SizeMode
from emicat.core.heights import Levels
from emicat.core.period import Period
from emicat.core.places import Places
from emicat.core.profiles import Profile, Timing
from emicat.core.sizes import effective_radius
from emicat.core.values import Lazy
from emicat.etl.export import stored_fields
from emicat.etl.writers import write_behind

from support.data import store, write_netcdf
from support.exports import GLOBE, PATTERN, emission, spots

WEEKEND = "[[profile]]\nweekday = [1, 1, 1, 1, 1, 0.7, 0.7]\n"
ALL_ROWS = slice(0, 1)


def over_time(array):
    return array.sum(["lat", "lon"]).values


def test_days_are_summed_to_months_and_years(export):
    days = [(2000, 2, 28), (2000, 2, 29), (2000, 3, 1)]
    fields = [
        emission(values=spots((5, 5, kg)), period=Period.day(*day)) for kg, day in zip((1, 2, 4), days, strict=True)
    ]
    data, _ = export(fields, "", "--step", "month")
    assert over_time(data.CO).tolist() == [3, 4]
    data, _ = export(None, 'step = "year"')
    assert over_time(data.CO).tolist() == [7]
    assert data.time_bnds.values.astype("datetime64[D]").astype(str).tolist() == [["2000-02-28", "2000-03-02"]]


def test_a_weekend_factor_changes_no_month_and_a_day_does_not_depend_on_the_start(export):
    config = 'step = "day"\ntime_zone = "UTC"\n' + WEEKEND
    year, _ = export([emission(values=spots((5, 5, 366.0)))], config)
    daily = year.CO.sum(["lat", "lon"])
    assert daily.groupby("time.month").sum().values == pytest.approx([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    workday = 31 / (21 + 10 * 0.7)  # July 2000 has five weekends
    for start in ("2000-07-01", "2000-07-02"):
        days, report = export(None, config, "--from", start, "--to", "2000-07-03")
        assert over_time(days.CO)[-2:] == pytest.approx([0.7 * workday, workday], rel=1e-12)
    assert (report["CO"]["kg_in"], report["CO"]["kg_shifted"]) == pytest.approx((2, 2 - 1.7 * workday))


def test_month_factors_share_out_a_year_but_leave_monthly_data_alone(export):
    fields = [emission(values=spots((5, 5, 397.0)), sector="annual")]
    fields += [emission(values=spots((5, 5, 5.0)), period=Period.month(2000, m), sector="monthly") for m in (1, 2)]
    data, _ = export(fields, f"[[profile]]\nmonth = {[2] + [1] * 11}", "--step", "month", "--sum-sectors")
    assert over_time(data.CO)[:3] == pytest.approx([62 + 5, 29 + 5, 31])


@pytest.mark.parametrize(("zone", "hours"), [("solar", [18, 6]), ("UTC+3", [9, 9]), ("europe/paris", [10, 10])])
def test_hours_are_local(export, zone, hours):
    noon = f'time_zone = "{zone}"\n[[profile]]\nspecies = "co"\nhour = {[0] * 12 + [1] + [0] * 11}'
    fields = [emission(values=spots((-85, 5, 366.0), (95, 5, 366.0)))]
    data, _ = export(fields, noon, "--step", "hour", "--from", "2000-07-01", "--to", "2000-07-01")
    for lon, hour in zip((-85, 95), hours, strict=True):
        assert data.CO.sel(lat=5, lon=lon).values == pytest.approx(np.eye(24)[hour])


def factors(length):
    return st.none() | st.tuples(*[st.sampled_from([0, 0.3, 1, 4])] * length).filter(any)


@given(
    st.builds(Profile, month=factors(12), weekday=factors(7), hour=factors(24)),
    st.datetimes(datetime(2000, 1, 1), datetime(2000, 12, 31)).map(
        lambda moment: moment.replace(day=min(moment.day, 28))
    ),
    st.integers(1, 24 * 70),
    st.sampled_from(["solar", "UTC+5:45", "America/New_York"]),
    st.sampled_from(["standard", "noleap", "360_day"]),
)
def test_any_profile_keeps_a_periods_mass(profile, start, hours, zone, calendar):
    whole = Period.between(start, start + (datetime(1, 1, 1, 1) - datetime.min) * hours, calendar)
    kinds = [{"": given} if given else {} for given in (profile.month, profile.weekday, profile.hour)]
    timing = Timing(Places(GLOBE, zone), *kinds)
    shares = [timing.share(whole, day, True, ALL_ROWS) for day, _ in Period(whole.spans).split("day")]
    assert sum(shares) == pytest.approx(1, rel=1e-11)
    assert min(np.min(share) for share in shares) >= 0


def test_29_february_gets_its_share_of_a_365_day_calendars_month(export):
    data, _ = export([emission(values=spots((5, 5, 58.0)), period=Period.month(2000, 2, "noleap"))], 'step = "day"')
    assert over_time(data.CO) == pytest.approx([2] * 29)


def test_a_base_year_or_a_mean_stands_in_for_other_dates(export):
    fields = [emission(values=spots((5, 5, 10.0 * m)), period=Period.month(2000, m)) for m in range(1, 13)]
    mean = emission("BC", spots((5, 5, 365.0)), replace(Period.year(2001), climatology=(1997, 2002)))
    data, _ = export([*fields, mean], "", "--base-year", "2000", "--from", "2018-12", "--to", "2019-02")
    assert (over_time(data.CO).tolist(), data.time.dt.year.values.tolist()) == ([120, 10, 20], [2018, 2019, 2019])
    data, _ = export(None, 'base_year = "mean"\nstep = "day"', "--from", "2019-03-01", "--to", "2019-03-02")
    assert (over_time(data.BC), "CO" in data) == (pytest.approx([1, 1]), False)


def test_memory_does_not_grow_with_steps_and_each_field_is_read_once(cli, database, tmp_path, monkeypatch):
    store(database, "inv@1", [emission(period=Period.month(2000, 1))])
    reads, load = [], stored_fields.load_fields

    def watched(*given):
        [field] = load(*given)
        return [
            replace(field, values=Lazy(GLOBE.shape, lambda rows: reads.append(1) or field.values[rows], field.total))
        ]

    monkeypatch.setattr(stored_fields, "load_fields", watched)
    monkeypatch.setattr(write_behind, "_WAITING_BYTES", 0)  # or a slow disk would fill the queue

    def peak(last):
        tracemalloc.start()
        cli("export", "inv", "--grid", "2x2", "--step", "hour", "--to", last, "-o", tmp_path / "out.nc", "--overwrite")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    _, one_day, many = peak("2000-01-01"), peak("2000-01-01"), peak("2000-01-06")
    assert many - one_day < 3 * 90 * 180 * 8  # three steps' values, of 120 more
    assert len(reads) == 3


@pytest.mark.parametrize(
    ("layer", "shares"),
    [
        (None, [1, 0, 0, 0]),
        (Layer.surface(), [1, 0, 0, 0]),
        (Layer("0-100 m is never spread", 0.0, 100.0), [1, 0, 0, 0]),
        (Layer("stacks", 100.0, 300.0), [0, 0.25, 0.75, 0]),
        (Layer("from the ground", 0.0, 500.0), [0.2, 0.1, 0.7, 0]),
        (Layer("past the top", 500.0, 6000.0), [0, 0, 1 / 11, 10 / 11]),
        (Layer("a point", 700.0, 700.0), [0, 0, 1, 0]),
        (Layer("partly in the ground", 0.0, 2000.0, "sea level"), [0.3, 0.025, 0.425, 0.25]),
        (Layer("buried", 100.0, 300.0, "sea level"), [1, 0, 0, 0]),
        (Layer("no heights", np.full((1, 1), np.nan), np.full((1, 1), np.nan)), [1, 0, 0, 0]),
    ],
)
def test_aerocom_rules_for_height(layer, shares):
    levels = Levels((40, 150, 1000, 3000), terrain=500)
    assert [np.squeeze(levels.share(layer, level, ALL_ROWS)) for level in range(4)] == pytest.approx(shares)


def test_volcanoes_go_by_their_own_heights_and_the_terrain(export, cli, tmp_path):
    places = (5, 5), (55, 5)
    bottom, top, kg = (
        spots(*[(*at, n) for at, n in zip(places, pair, strict=True)]) for pair in ((2e3, 600), (3e3, 900), (8, 6))
    )
    write_netcdf(
        tmp_path / "ground.nc", {"orog": (np.where(GLOBE.x < 40, 1500.0, -3000) * np.ones((18, 1)), {"units": "m"})}
    )
    fields = [emission("SO2", kg, layer=Layer("vents", bottom, top, "sea level")), emission(sector="power")]
    config = (
        'layers = [100, 750, 5000]\nterrain = "ground.nc"\n[[injection]]\nsector = "Power"\nbottom = 100\ntop = 300'
    )
    data, _ = export(fields, config, "--grid", "20x20")
    assert data.height_bnds.values.tolist() == [[0, 100], [100, 750], [750, 5000]]
    assert pytest.approx(np.array([[0, 2, 6], [0, 3, 3]])) == data.SO2.sel(lat=0, lon=[10, 50])[0].values.T
    assert over_time(data.CO_power)[0] == pytest.approx([0, PATTERN.sum(), 0])
    assert "give --terrain" in cli.error("export", "inv", "--layers", "100,750", "-o", tmp_path / "other.nc")


def test_two_volcanoes_in_one_target_cell_keep_their_own_heights(export):
    kg, bottom = spots((5, 5, 8.0), (15, 5, 6.0)), spots((5, 5, 200.0), (15, 5, 4000.0))
    fields = [emission("SO2", kg, layer=Layer("vents", bottom, bottom + 500, "sea level"))]
    data, _ = export(fields, "layers = [1000, 3000, 5000]\nterrain = 0", "--grid", "20x20")
    assert over_time(data.SO2)[0] == pytest.approx([8, 0, 6])


@pytest.mark.parametrize(("radius", "sigma", "printed"), [(0.04, 1.8, 0.095), (0.015, 1.8, 0.036), (0.5, 2.0, 1.66)])
def test_effective_radii_are_the_papers(radius, sigma, printed):
    assert effective_radius(radius, sigma) == pytest.approx(printed, abs=5e-4 if printed < 1 else 5e-3)


def moment(power, radius, sigma, low=1e-4, high=1e4):
    def integrand(log):
        return np.exp(power * log - (log - np.log(radius)) ** 2 / (2 * np.log(sigma) ** 2))

    return quad(integrand, np.log(low), np.log(high), epsabs=0, limit=200)[0]


def test_size_bins_go_by_each_source_cells_own_radius(export):
    modes = [(3.0, 0.4, 2.0), (5.0, 1.5, 2.0), (1.0, 0.2, 1.59)]  # kg, radius and sigma; all end in one target cell
    coarse = SizeMode("coarse", spots((5, 5, 0.4), (15, 5, 1.5)), 2.0, 2500)
    fields = [emission("dust", spots((5, 5, 3.0), (15, 5, 5.0)), mode=coarse), emission(mode=SizeMode("a", 0.04, 1.8))]
    fields.append(emission("dust", spots((5, 5, 1.0)), mode=SizeMode("accumulation", 0.2, 1.59, 2500)))
    data, report = export(fields, '[[bins]]\nradii = [0.1, 1, 6]\nquantity = "both"', "--grid", "20x20")
    binned = 0
    for name, edges in (("dust_bin1", (0.1, 1)), ("dust_bin2", (1, 6))):
        mass = sum(kg * moment(3, *mode, *edges) / moment(3, *mode) for kg, *mode in modes)
        count = sum(
            kg / (2500 * 4 / 3 * np.pi * 1e-18) * moment(0, *mode, *edges) / moment(3, *mode) for kg, *mode in modes
        )
        assert [data[name].sum(), data[f"{name}_number"].sum()] == pytest.approx([mass, count], rel=1e-7)
        assert (data[name].radius_to_um, data[f"{name}_number"].units) == (edges[1], "1")
        binned += mass
    assert report["dust"]["kg_outside"] == pytest.approx(9 - binned, rel=1e-6)
    assert data.CO_a.mode_effective_radius == pytest.approx(0.095, abs=5e-4)


def test_species_are_mapped_by_mole_and_by_mass_and_the_file_is_recorded(export, database):
    config = """
        molar_mass = { PAR = 14.0 }
        [[map]]
        species = "nox"
        by = "mole"
        to = { NO = 0.9, NO2 = 0.1 }
        [[map]]
        species = "NOx"
        sector = "ships"
        by = "mass"
        basis = "NO2"
        to = { NO2 = 1 }
        [[map]]
        species = "NMVOC"
        by = "mass"
        to = { PAR = 0.5 }
    """
    one = spots((5, 5, 14.007))
    fields = [emission("NOx", one, basis="N", sector=sector) for sector in ("roads", "ships")]
    data, report = export([*fields, emission("NMVOC", one), emission("CO", one)], config, "--sum-sectors")
    expected = {"NO": 0.9 * 30.006, "NO2": 1.1 * 46.005, "PAR": 7.0035, "CO": 14.007}
    assert {name: float(data[name].sum()) for name in report} == pytest.approx(expected)
    [logged] = database.rows("SELECT parameters FROM emicat.activity WHERE kind = 'export'")
    assert logged["parameters"]["config_text"] == data.emicat_config == config
    data, _ = export(None, config, "--units", "mol", "--species", "NMVOC")
    assert float(data.PAR.sum()) == pytest.approx(7003.5 / 14)


def test_faults_in_the_options_are_named(cli, database, tmp_path):
    store(database, "inv@1", [emission("NOx", basis="N"), emission("dust")])
    faults = {
        "setp = 'day'": "run.toml: setp is not a setting",
        "step = 'week'": "--step takes year, month, day, hour",
        "time_zone = 'Mars'": "run.toml: the time zone 'Mars'",
        "layers = [0, 50]": "without the 0 of the ground",
        "terrain = 0": "only serves --layers",
        "layers = [50]\nterrain = nan": "is not a height",
        "base_year = 2000": "needs the dates to write",
        "[[profile]]\nhour = [1, 2]": "needs 24 factors",
        "[[profile]]\nweekday = [1, 1, 1, 1, 1, 1, nan]": "must be 0 or more",
        "[[profile]]\nmonths = [1]": "months in [[profile]] number 1 is not a setting",
        "[[map]]\nspecies = 'NOx'\nto = {NO = 1}": "by in [[map]] number 1 is missing",
        "[[map]]\nby = 'mass'\nto = {NO = 1}": "species in [[map]] number 1 is missing",
        "[[map]]\nspecies = 'NOx'\nby = 'mass'\nto = {NO = 1}": "must say what the kg count",
        "[[map]]\nspecies = 'NOx'\nby = 'mole'\nto = {X = 1}": "molar mass of X is not known",
        "[bins]\nradii = [2, 1]": "rising edges",
        "[bins]\nradii = [1, 2]": "has no log-normal size mode",
    }
    flags = "--config", tmp_path / "run.toml", "-o", tmp_path / "out.nc"
    for text, cause in faults.items():
        (tmp_path / "run.toml").write_text(text)
        assert cause in cli.error("export", "inv", *flags)
    (tmp_path / "run.toml").write_text(WEEKEND + "sector = 'raods'")
    stderr = cli("export", "inv", *flags).err
    assert "raods fits none of the exported fields" in stderr
    assert "give --step" in stderr
