"""Tables as agencies publish them, and tables that would count something twice or as something else."""

import re
import shlex
import zipfile

import numpy as np
import pytest
from pytest import approx

from emicat.core.errors import EmicatError

from support.layouts import finn, volcanoes, workbook, write
from support.reading import read_all

ROAD, RAIL = [1.37, 2.91, 5.03, 7.77, 4.19], [0.41, 3.3, 0.07, 2.63, 9.5]
BOTH = sum(ROAD) + sum(RAIL)
SUMS = [round(road + rail, 2) for road, rail in zip(ROAD, RAIL, strict=True)]


@pytest.fixture
def table(tmp_path):
    return lambda content: write(tmp_path / "table.csv", content.split(" / "))


@pytest.fixture
def read(table):
    return lambda content, **options: read_all(table(content), **{"grid": "30", "year": 2019} | options)


def long(column, **values):
    rows = [f"{place},1,{name},{value}" for name, listed in values.items() for place, value in enumerate(listed)]
    return " / ".join([f"lat,lon,{column},CO (kg)", *rows])


def wide(**values):
    rows = [f"{place},1," + ",".join(map(str, row)) for place, row in enumerate(zip(*values.values(), strict=True))]
    return " / ".join(["lat,lon," + ",".join(values), *rows])


@pytest.mark.parametrize(
    "content",
    [
        "Site|Longitude (deg)|Latitude (deg)|NOx (as NO2) (kt)|SOx (as SO2) (kt)|Pb (t)"
        " / A|1,5|2,5|0,5|NE|NA / B|1|2||0,25|2",
        "Site,Longitude,Latitude,NOx (as NO2),SOx (as SO2),Pb / name,deg,deg,kt,kt,t / A,1,2,0.5,, / B,1,2,,0.25,2",
        "lon,lat,what,measure,value / 1,2,NOx (as NO2),kt,0.5 / 1,2,SO2,kt,0.25 / 1,2,Pb,t,2 / 1,2,Pb,t,0",
        "lon\tlat\tNOx (t NO2)\tSO2 (t)\tPb (t) / 1.5\t2.5\t500\t0\t0 / 1.5  2.5 0\t250   2",
    ],
)
def test_reporting_tables(read, content):
    expected = {("NOx", "NO2"): 5e5, ("SO2", "SO2"): 2.5e5, ("Pb", "Pb"): 2e3}
    assert read(content).by("species", "basis") == approx(expected)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (wide(CO_road=ROAD, CO_mobile=SUMS, CO_rail=RAIL), {"road": sum(ROAD), "rail": sum(RAIL)}),
        (wide(CO_a=[1.5, 1.1], CO_b=[2.25, 4.2], CO_c=[3.75, 5.3]), {"a": 2.6, "b": 6.45}),
        (wide(CO_a=[1], CO_b=[2], CO_c=[3]), {"a": 1, "b": 2, "c": 3}),
        (wide(CO_road=ROAD, CO_cars=ROAD), {"road": sum(ROAD)}),
        (wide(E_SUM_CO=SUMS, E_road_CO=ROAD, CO_unc=RAIL), {"other": sum(RAIL), "road": sum(ROAD)}),
        (long("sector", mobile=SUMS, road=ROAD, rail=RAIL), {"road": sum(ROAD), "rail": sum(RAIL)}),
        (long("sector", Total=SUMS, road=ROAD), {"other": sum(RAIL), "road": sum(ROAD)}),
        (long("fuel", fossil=SUMS, oil=ROAD, gas=RAIL), {"all": BOTH}),
        (long("fuel", Total=SUMS, oil=ROAD), {"all": BOTH}),
        (long("boiler", east=ROAD, west=ROAD), {"all": 2 * sum(ROAD)}),
        (long("sector", **{"1.A": [10], "1A1": [7], "1A1a": [7], "10": [1], "1A3bi": [1], "1A3bii": [1]}),
         {"1.A": 1, "1A1a": 7, "10": 1, "1A3bi": 1, "1A3bii": 1}),
        ("lat,lon,sector,CO (kg) / 1,1,1A,5 / 2,2,1A1,5", {"1A": 5, "1A1": 5}),
        ("lat,lon,operator,CO (kg) / 1,1,Total,5 / 2,2,A,2 / 2,2,B,4", {"all": 11}),
        (wide(CO=[sum(ROAD), *ROAD]), {"all": sum(ROAD)}),
        (" / ".join([wide(CO=ROAD), wide(CO=ROAD)]), {"all": sum(ROAD)}),
        ("lat,lon,Jan,Feb,Total / 1,1,2,3,5", {"all": 5}),
        ("lat,lon,into,CO (kg) / 1,1,Air,5 / 1,1,Water,2", {"all": 5}),
    ],
)  # fmt: skip
def test_each_emission_counts_once(read, content, expected):
    assert read(content, units="kg", species="CO").by("sector") == approx(expected)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("lat,lon,pollutant,kg / 1,1,CO,10 / 1,1,Co,2", {"CO": 10, "cobalt": 2}),
        ("lat,lon,CO (kg),PB (kg) / 1,1,10,2", {"CO": 10, "PB": 2}),
        ("lat,lon,CO (kg),Co (kg),VOC (kg) / 1,1,10,2,3", {"CO": 10, "cobalt": 2, "VOC": 3}),
        ("In tonnes of CO2 equivalent (IPCC AR4) / lat,lon,SF6 (t),NH3 (t) / 1,1,45600,1", {"SF6": 2e3, "NH3": 1e3}),
        ("Totals in CO2e by AR5 / lat,lon,CH4 (kg),CO2e (kg) / 1,1,1,28", {"CH4": 1, "CO2e": 28}),
        ("GWPs: AR5 / lat,lon,Methane (CH4) emissions (kg CO2e) / 1,1,56", {"CH4": 2}),
        ("lat,lon,pollutant,unit,value / 1,1,SO2,TON,1 / 1,1,Pb,LB,2000", {"SO2": 907.18474, "Pb": 907.18474}),
    ],
)
def test_what_the_mass_is_of(read, content, expected):
    assert read(content).by("species") == approx(expected)


def test_a_plain_ton_is_metric_with_a_warning(read):
    content = "lat,lon,SO2 (tons) / 1,1,1"
    assert read(content).kg == 1000 and "9.3% less" in read(content).warnings
    assert read(content, extra={"tons": "short"}).kg == approx(907.18474)


@pytest.mark.parametrize(
    "content",
    [
        "date_time,CO (kg) / 201902270000-04:00,3 / 201903010000-04:00,4",
        "date,CO (kg) / 43523,3 / 43525,4",
        "year,doy,CO (kg/day) / 2019,58,3 / 2019,60,4",
        "year,day,CO (kg) / 2019,58,3 / 2019,60,4",
        "yyyy,mm,dd,CO (kg) / 2019,2,27,3 / 2019,3,1,4",
        "date,CO (kg) / 20190227,3 / 2019060,4",
    ],
)
def test_days_in_any_spelling_and_the_empty_day_between(table, content):
    header, *rows = content.split(" / ")
    result = read_all(table(" / ".join([f"lat,lon,{header}", *(f"1,1,{row}" for row in rows)])), grid="30")
    assert result.by("period") == {"2019-02-27": 3, "2019-02-28": 0, "2019-03-01": 4}


def test_a_measured_rate_says_nothing_of_other_days_or_hours(read):
    assert len(read("lat,lon,date,CO (kg/h) / 1,1,2019-03-01,1 / 1,1,2019-03-03,1").fields) == 2
    hourly = "lat,lon,time,CO (kg/h) / 1,1,2019-03-01T23:00-04:00,1 / 1,1,2019-03-02T00:00-04:00,2"
    fields = read(hourly, extra={"step": "hour"}).fields
    assert [(field.period.start.hour, field.total) for field in fields] == [(3, approx(1)), (4, approx(2))]
    with pytest.raises(EmicatError, match="hour"):
        read(hourly, extra={"step": "day"})


def test_stacks_keep_their_heights(read):
    result = read("lat,lon,Stack height (ft),CO (kg) / 1,1,50,1 / 1,1,100,3 / 50,1,60,1 / 1,1,1000,5 / 1,1,,7")
    low, high = (field for field in result.fields if field.layer)
    assert result.kg == 17 and (high.total, high.layer.top) == (5, approx(304.8))
    assert np.asarray(low.layer.top)[3:5, 6] == approx([87.5 * 0.3048, 60 * 0.3048])


def test_plumes_are_above_sea_level(tmp_path):
    fields = [field for field in read_all(volcanoes(tmp_path), grid="30").fields if field.total]
    assert [(field.layer.top, field.layer.reference) for field in fields] == [(17e3, "sea level"), (3.5e3, "sea level")]


def test_finn_says_what_it_leaves_out_and_needs_a_year(tmp_path):
    assert "BIGALK" in read_all(finn(tmp_path), grid="30").warnings
    with pytest.raises(EmicatError, match="year"):
        read_all(finn(tmp_path, "fires.txt"), grid="30")


def test_each_country_has_its_own_rows(read, tmp_path):
    [field] = read("country,lat,lon,CO (t) / EE,59,28,1 / Russia,59,28,2 / ,59,28,4 / NA,1,1,8").fields
    assert field.parts(slice(None)).by_code() == approx({"EST": 1e3, "RUS": 2e3, "": 4e3, "NAM": 8e3})
    rows = ["LU;2019;N14 B_Industry;SOx;6.45;49.75;Mg;1", "DE;2019;N14 B_Industry;SOx;6.45;49.75;Mg;9"]
    rows += ["LU;2019;N14 NT;SOx;6.45;49.75;Mg;3", "DE;2019;N14 NT;SOx;6.45;49.75;Mg;9"]
    path = write(
        tmp_path / "emep.txt", ["# Format: ISO2;YEAR;SECTOR;POLLUTANT;LONGITUDE;LATITUDE;UNIT;EMISSION", *rows]
    )
    found = {field.sector: field.parts(slice(None)).by_code() for field in read_all(path).fields}
    assert found == {"B_Industry": approx({"LUX": 1e3, "DEU": 9e3}), "other": approx({"LUX": 2e3})}


def test_rows_with_no_place_are_left_out_on_request(read):
    result = read("lat,lon,CO (kg) / 1,1,9 / ,,1", extra={"unplaced": "drop"})
    assert result.kg == 9 and "10.00% of its CO" in result.warnings


ANSWERS = {"YEAR": "2019", "UNITS": "kg", "SPECIES": "CO", "BASIS": "NO2", "CODE": "4326", "STEP": "day"}
ANSWERS |= {"REPORT": "AR5", "COLUMN": "a", "0.1": "30"}


@pytest.mark.parametrize(
    ("content", "kg"),
    [
        ("x,y,value / 1,1,2 / ,,1", 2),
        ("lat,lon,a,b / 1,1,2,3", 2),
        ("lat,lon,date,NOx / 1,1,2019-01-01 13:00,2", 2),
        ("lat,lon,SO2 (t),CO (kg),NH3 / 1,1,1,2,3", 1005),
        ("lat,lon,CH4 (kg CO2e) / 1,1,56", 2),
        ("lat,lon,year,scenario,CO (kg) / 1,1,2019,a b,1 / 1,1,2019,c,2", 1),
        ("lat,lon,year,estimate,CO (kg) / 1,1,2019,low,1 / 1,1,2019,high,2", 1),
        ("lat,lon,year,sector,CO (kg) / 1,1,2019,total,1 / 1,1,2019,road,2", 2),
        ("lat,lon,date,CO (kg) / 1,1,01/02/2019,1 / 1,1,02/02/2019,2", 3),
    ],
)
def test_following_one_refusal_reads_the_table(offline, table, content, kg):
    command = ["inspect", table(content), *(["--grid", 30] if re.search("year|/02", content) else [])]
    advice = offline.error(*command).splitlines()[0].partition(": give ")[2]
    advice = re.split(r" to |,| or ", advice)[0]
    for placeholder, answer in ANSWERS.items():
        advice = advice.replace(placeholder, answer)
    assert sum(row["value"] for row in offline.rows(*command, *shlex.split(advice))) == approx(kg)


def test_a_workbooks_error_is_no_blank_and_its_columns_keep_their_places(tmp_path):
    path = workbook(tmp_path / "a.xlsx", data=[[], [None, "lat", "lon", "CO (kg)"], [None, 1, 1, "#DIV/0!"]], empty=[])
    assert b't="e"' in zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml")
    with pytest.raises(EmicatError, match=r"line 3, column CO \(kg\): '#DIV/0!'"):
        read_all(path, grid="30", year=2019)


@pytest.mark.parametrize("heading", ["GNFR", "nfr_sector", "SNAP code", "Sector code"])
def test_a_column_of_sector_codes_is_the_sector(read, heading):
    content = long(heading, A=[1, 2], B=[5, 3])
    assert read(content).by("sector") == approx({"A": 3, "B": 8})
    assert read(content, extra={"ignore": heading}).by("sector") == approx({"all": 11})


def test_clrtap_height_classes(read):
    fields = read("LPS,Height class (1-5),lon,lat,SO2 (kg) / A,1,1,2,3 / B,5,1,2,4 / C,,1,2,5").fields
    assert {field.layer and field.layer.bottom: field.total for field in fields} == {22.5: 3, 225: 4, None: 5}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("lon,lat,CO_2019 (kg),CO_2020 (kg),CO_total (kg) / 1,2,100,50,150", 100),
        ("lon,lat,CO_Jan (kg),CO_Feb (kg),CO_total (kg) / 1,2,100,50,150", 150),
        (long("sector", Energy=[10], Industry=[6], **{"Total (excl. LULUCF)": [16]}), 16),
        (long("sector", Energy=[10], Industry=[6], **{"NATIONAL TOTAL": [20]}), 20),
        (long("sector", Energy=[4], Transport=[10], **{"of which road": [7]}), 14),
        (long("route", Air=[10], **{"Controlled waters": [5], "Off-site transfer in wastewater": [3]}), 10),
        ("lon,lat,NH3 air (kg),NH3 water (kg) / 1,2,10,5", 10),
        ("lon,lat,CO2_air (kg),CO2_water (kg),CO2_road (kg) / 1,2,10,5,2", 17),
        ("lon,lat,commissioned,CO (kg) / 1,2,1975,10 / 1,2,1980,5", 15),
        (long("transport", air=[10], road=[7], water=[6]), 23),
        (long("operator", Total=[10], Other=[7]), 17),
        ("lon,lat,SO2 (t/yr),SO2 (kg/h) / 1,2,8.76,1 / 3,2,,2", 26280),
        ("lon,lat,CH4 (kg),CH4 (kg CO2e AR5) / 1,2,1,28 / 3,2,2,56", 3),
        ("lon,lat,gas,value,unit / 1,2,CH4,1,kg / 1,2,CH4,28,kg CO2e AR5 / 3,2,CH4,56,kg CO2e AR5", 3),
        ("lon,lat,gas,value,unit / 1,2,CH4,1,kg / 1,2,CH4,2,t", 2001),
        ("lon,lat,CO (thousand tonnes) / 1,2,3", 3e6),
        ("in short tons / lon,lat,CO (tpy) / 1,2,1", 907.18474),
    ],
)
def test_what_counts_once_and_to_air(read, content, expected):
    assert sum(read(content).by("species").values()) == approx(expected)


@pytest.mark.parametrize(("label", "advice"), [("{}", "year"), ("{}-01", "date")])
def test_years_in_a_column_that_is_passed_over_are_not_added(read, label, advice):
    content = long("Jahr", **{label.format(2019): [1, 2], label.format(2020): [5, 3]})
    with pytest.raises(EmicatError, match=f"both 2019 and 2020.*{advice}.*Jahr"):
        read(content)
    assert read(content, extra={advice: "Jahr"}).by("species") == approx({"CO": 3})
    assert read(content, extra={"ignore": "Jahr"}).by("species") == approx({"CO": 11})


def test_which_ton_also_holds_for_the_users_units(read):
    assert read("lon,lat,CO / 1,2,1", units="tons", extra={"tons": "short"}).by("species") == approx({"CO": 907.18474})


def test_a_title_with_equivalents_in_brackets(read):
    content = "Methane emissions (CO2-equivalent; AR4) / lon,lat,CH4 (kg) / 1,2,100"
    assert read(content).by("species") == approx({"CH4": 4})


def test_columns_of_one_species_that_differ_are_not_added(read):
    content = "lon,lat,SO2 (t/yr),SO2 (kg/h) / 1,2,5,1"
    with pytest.raises(EmicatError, match="both in t/yr and in kg/h"):
        read(content)
    assert read(content, variables=("SO2 (t/yr)",)).kg == approx(5000)


@pytest.mark.parametrize(
    "headings",
    [
        ("CO_prior", "CO_posterior"),
        ("CO_baseline", "CO_ssp245"),
        ("CO_annual", "CO_daily"),
        ("SO2", "SOx"),
        ("CO2_emitted", "CO2_avoided"),
        ("CO actual", "CO allowable"),
    ],
)
def test_columns_that_are_no_sectors_are_not_added(read, headings):
    first, second = (f"{heading} (kg)" for heading in headings)
    content = f"lon,lat,{first},{second} / 1,2,10,7"
    with pytest.raises(EmicatError, match="variable"):
        read(content)
    assert read(content, variables=(first,)).kg == approx(10)


def test_gnfr_e_keeps_its_letter(read):
    content = "lon,lat,E_GNFR_E_CO2 (kg),E_GNFR_F_CO2 (kg) / 1,2,10,7"
    assert read(content).by("sector") == approx({"GNFR_E": 10, "GNFR_F": 7})
