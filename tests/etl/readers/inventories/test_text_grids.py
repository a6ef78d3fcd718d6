"""EDGAR's, REAS's, GEIA's and CDIAC's text files."""

import pytest
from pytest import approx

from support import layouts
from support.layouts import write
from support.readers import filled


def test_edgar_corners_and_centres_name_the_same_cells(tmp_path):
    corners = [f"{n / 10:.1f};{-n / 5:.1f};{n}" for n in range(1, 900)]
    centres = [f"{n / 10 + 0.05:.2f};{0.05 - n / 5:.2f};{n}".replace(".", ",") for n in range(1, 900)]
    expected = {(round(0.05 - n / 5, 4), round(n / 10 + 0.05, 4)): n * 1e3 for n in range(1, 900)}
    assert filled(layouts.edgar(tmp_path, corners)) == filled(layouts.edgar(tmp_path, centres)) == [expected]
    assert filled(layouts.edgar(tmp_path, ["90;0;1"]), extra={"corner": "north-west"}) == [{(0.05, 89.95): 1e3}]


def test_edgar_names_give_the_month_and_basis(offline, tmp_path):
    [row] = offline.rows("inspect", layouts.edgar(tmp_path, name="v50_NOx_2015_2_TOTALS.txt", stated=""))
    assert (row["basis"], row["period"], row["sector"], row["value"]) == ("NO2", "2015-02", "all", 1242e3)


def test_edgar_totals_beside_a_sector_are_refused(offline, tmp_path):
    layouts.edgar(tmp_path), layouts.edgar(tmp_path, name="v6.0_CH4_2015_TOTALS.txt", stated="")
    assert "twice" in offline.error("inspect", tmp_path)


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({"name": "v6.0_CH4_2018_ENE.txt"}, "2018, but its header says 2015"),
        ({"rows": ["120.0;10.0;1"]}, "line 4 is not one of the south-west corners"),
        ({"rows": ["10.0;10.0;1", "10.25;10.0;1"]}, "line 5 is not one of"),
        ({"rows": ["10.0;10.0;1", "10.1;10"]}, "line 5 lacks"),
        ({"rows": ["10.0;10.0;1", "10.0;10.0;1"]}, "repeat a cell"),
        ({"rows": ["10.0;10.0;-999"]}, "-999"),
        ({"stated": "Compound:CH4;Total emission:2.000e3(tons)"}, "states a total of 2e+06"),
    ],
)
def test_edgar_doubts(offline, tmp_path, how, cause):
    assert cause in offline.error("inspect", layouts.edgar(tmp_path, **how), "--strict")


def test_reas_runs_past_the_date_line_and_has_no_data_outside_asia(cli, tmp_path):
    assert cli("ingest", layouts.reas(tmp_path), "--strict").err == ""
    assert cli.total("synthetic-reas@3.2", "--bbox=-179,66,-178.75,66.25", "--split", "area") == approx(6e3)
    assert cli.total("synthetic-reas", "--region", "JPN", "--as", "N") == approx(78e3 * 14.007 / 46.005)
    assert cli.total("synthetic-reas", "--region", "BRA") is None


def test_reas_year_in_the_name_against_the_header(offline, tmp_path):
    path = layouts.reas(tmp_path, name=layouts.REAS_NAME.replace("2008", "2015"))
    assert "2015, but its header says 2008" in offline("inspect", path).err
    assert [offline.rows("inspect", path, *flags)[0]["period"] for flags in ([], ["--year", 2015])] == ["2008", "2015"]


def test_reas_centres_and_cut_numbers_are_refused(offline, tmp_path):
    assert "line 6 does not start with the south-west corner" in offline.error(
        "inspect", layouts.reas(tmp_path, [(100.125, 30.125, [1] * 12)])
    )
    path = layouts.reas(tmp_path)
    assert "cut short" in offline.error("inspect", write(path, path.read_text()[:-2]))


@pytest.mark.parametrize(
    ("how", "kg", "warning"),
    [
        ({"step": "annual", "units": "tons/yr", "rows": [(180360, 2)]}, [2e3], ""),
        ({"step": "annual", "units": "kg S/yr", "rows": [(180360, 2, 3)], "levels": 2}, [5], "2 levels"),
        ({"rows": [(180360, 1, 2, 3, 4)] * 2, "levels": 2}, [2e3, 4e3, 6e3, 8e3], "2 levels"),
        ({"step": "monthly", "units": "tons/month", "rows": [(180360, *[3] * 12)]}, [3e3] * 12, ""),
        ({"units": "tons/yr", "rows": [(180360, 1, 1, 1, 1)]}, [1e3] * 4, "yearly rates"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_geia_steps_and_levels(offline, tmp_path, how, kg, warning):
    path = layouts.geia(tmp_path, **how)
    assert filled(path) == [{(179.5, 89.5): value} for value in kg]
    output = offline("inspect", path).err
    assert warning in output and len(output.splitlines()) == bool(warning)


@pytest.mark.parametrize(("row", "cause"), [((1361, 1, 1, 1, 1), "no GEIA grid number"), ((1001, 1), "should be 5")])
def test_geia_bad_rows(offline, tmp_path, row, cause):
    message = offline.error("inspect", layouts.geia(tmp_path, [row]))
    assert "line 11" in message and cause in message


def test_cdiac_releases_each_go_by_their_own_summary(offline, tmp_path):
    for release, stated in (("2013", "1.00"), ("2016", "2.00")):
        write(tmp_path / release / "gridcar.1980", [stated] + ["0"] * 64799)
        summary = [f"DOI: 10.3334/CDIAC/ffe.ndp058.{release}", f" 1980 0.1 0.4 {stated}"]
        write(tmp_path / release / "SUMMARY.MASS.DAT", summary)
    rows = offline.rows("inspect", tmp_path, "--strict")
    assert [(row["version"], row["value"]) for row in rows] == [("2013", 1e9), ("2016", 2e9)]
    write(tmp_path / "2016/gridcar.1980", ["3"] + ["0"] * 64799)
    assert "states a total of 2e+09" in offline("inspect", tmp_path / "2016/gridcar.1980").err


@pytest.mark.parametrize("name", ["gridcar.1980.txt", "so2fos80.txt"])
def test_a_table_with_an_inventorys_name_is_not_that_inventory(offline, tmp_path, name):
    path = write(tmp_path / name, ["lon,lat,year,NH3 (kg)", "1,2,2019,3"])
    [row] = offline.rows("inspect", path, "--grid", "30")
    assert (row["reader"], row["species"], row["value"]) == ("table", "NH3", 3)


def test_a_reas_pop_header_of_another_species_is_refused(offline, tmp_path):
    rows = ["2", "NH3 emissions [g/mon]", "100.25 30.25" + " 1.0" * 12]
    assert "both BaP and NH3" in offline.error("inspect", write(tmp_path / "REAS-POPv1.0_BaP_2005_0.5x0.5", rows))
