"""Tables of points and cells."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from emicat.core.errors import EmicatError
from emicat.core.grid import Grid
from emicat.etl.formats.points import OUTSIDE, locate, scatter

from support.data import DAY, box_area, write_netcdf
from support.layouts import workbook, write
from support.readers import filled
from support.reading import read_all

CO = "--species CO --units kg --year 2000"


@pytest.fixture
def table(tmp_path):
    return lambda content: write(tmp_path / "table.csv", content.split(" / "))


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        (
            "No.,Latitude,Longitude,NOx (t NO2/yr),SO2_kg / 1,1,1,2,3 / 2,1,1,,4",
            "--year 2000",
            {("NOx", "all", "2000"): 2e3, ("SO2", "all", "2000"): 7},
        ),
        ("lat,lon,2000,y2001,s2001 / 1,1,2,3,9", "--species CO --units kg", {("CO", "all", "2000..2001"): 5}),
        ("lat,lon,CO_2000,CO_2001 / 1,1,2,3", "--units kg", {("CO", "all", "2000..2001"): 5}),
        (
            "lat,lon,reportingYear,pollutantCode,kg / 1,1,2000,CO,2 / 1,1,2001,CO,3 / 1,1,2000,BC,4",
            CO,
            {("CO", "all", "2000"): 2},
        ),
        ("lat,lon,2000,2001 / 1,1,2,3", CO, {("CO", "all", "2000"): 2}),
        (
            "lat,lon,road,rail,id / 1,1,2,3,9",
            f"{CO} --variable road --variable RAIL",
            {("CO", "road", "2000"): 2, ("CO", "rail", "2000"): 3},
        ),
        (
            "lat,lon,sector,kg / 1,1,Road,2 / 2,2,road,3 / 1,1,TOTAL,5 / ,,Total,10",
            "--species CO --year 2000",
            {("CO", "Road", "2000"): 5},
        ),
        ("lat,lon,sector,value / 1,1,a,2 / 1,1,b,3", f"{CO} --sector c", {("CO", "c", "2000"): 5}),
        ("lat,lon,year,month,CO (kg/day) / 1,1,2000,Feb,1", "", {("CO", "all", "2000-02"): 29}),
        ("lat,lon,date,CO (kg) / 1,1,2000-02-29,1 / 1,1,2000/3/1,0", "", {("CO", "all", "2000-02-29..2000-03-01"): 1}),
        ("lat,lon,date,CO (kg/day) / 1,1,2000-02-01,1", "--option step=month", {("CO", "all", "2000-02"): 29}),
        ("name,lat,lon,value / Total,1,1,2 / B,2,2,3 / Total,3,3,5", CO, {("CO", "all", "2000"): 5}),
        ("name,lat,lon,value / A,1,1,2 / B,2,2,3 / Total,3,3,4", CO, {("CO", "all", "2000"): 9}),
        ("lat,lon,CO / deg N,-,t / 1,1,2", "--year 2000", {("CO", "all", "2000"): 2e3}),
        ("lat,lon,Jan,FEB / 1,1,2,3", CO, {("CO", "all", "2000-01..2000-02"): 5}),
        ("lat,lon,start,end,CO (kg/day) / 1,1,2000-01-01,2000-12-31,1", "", {("CO", "all", "2000"): 366}),
        ("lat,lon,start,end,CO (kg/day) / 1,1,2000-01-01,2001-01-01,1", "", {("CO", "all", "2000"): 366}),
        ("lat,lon,date,value / 1,1,3/12/2000,1 / 1,1,3/13/2000,1", CO, {("CO", "all", "2000-03-12..2000-03-13"): 2}),
        ("lat,lon,date,value / 1,1,02.03.2000,1 / 1,1,3 Mar 2000,1", CO, {("CO", "all", "2000-03-02..2000-03-03"): 2}),
        ("lat,lon,value / 1,1,5 / 1,1,-999 / 1,1,NaN", CO, {("CO", "all", "2000"): 5}),
        (
            "lat,lon,CO (kg m-2 s-1) / 60.5,0.5,1e-9",
            "--year 2000",
            {("CO", "all", "2000"): 1e-9 * box_area(0, 60, 1, 61) * 366 * DAY},
        ),
    ],
)
def test_layouts(offline, table, content, flags, expected):
    rows = offline.rows("inspect", table(content), "--grid", 1, *flags.split())
    assert {(row["species"], row["sector"], row["period"]): row["value"] for row in rows} == approx(expected)


def test_a_heading_gives_the_basis(table):
    result = read_all(table("lat,lon,NH3-N (kg),NOx as NO2 (kg) / 1,1,2,3"), grid="30", year=2000)
    assert result.by("species", "basis") == {("NH3", "N"): 2, ("NOx", "NO2"): 3}


@pytest.mark.parametrize(
    ("heading", "warned"), [("start_time", True), ("Hg", True), ("Name", False), ("height", False)]
)
def test_a_column_that_may_matter_is_not_passed_over_in_silence(table, heading, warned):
    result = read_all(table(f"lat,lon,CO (kg),{heading} / 1,1,2,3"), grid="30", year=2000)
    assert result.kg == 2 and (heading in result.warnings) == warned


def test_hemispheres(table):
    assert read_all(table("Lat (S),Lon (°W),CO (kg) / 10,70,2"), grid="30", year=2000).at(-70, -10) == 2
    with pytest.raises(EmicatError, match="hemispheres"):
        read_all(table("lat,N/S,lon,CO (kg) / 10,S,70,2"), grid="30", year=2000)


def test_nox_units_give_three_bases(offline, table):
    rows = [f"1,1,NOx,{basis},1,kg{basis}" for basis in ("NO2", "NO", "N")]
    path = table(" / ".join(["lat,lon,species,sector,value,unit", *rows]))
    assert [row["basis"] for row in offline.rows("inspect", path, "--grid", 1, "--year", 2000)] == ["NO2", "NO", "N"]


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        ("lat,lon,value / 1,1,1", "--species CO --year 2000", "--units"),
        ("lat,lon,value / 1,1,1", "--units kg --year 2000", "--species"),
        ("lat,lon,value / 1,1,1", "--species CO --units kg", "--year"),
        ("lat,lon,value,2000 / 1,1,1,1", CO, "--variable"),
        ("a,b,value / 1,1,1", CO, "--option x=COLUMN"),
        ("x,y,value / 1,1,1", CO, "--option crs"),
        ("lat,lon,value / 120,45,1", CO, "line 2 has longitude 45 and latitude 120"),
        ("lat,lon,value / 1,1,1 / ,1,1", CO, "line 3, column lat"),
        ("lat;lon;value / 1;1;1,234", CO, "--option decimal"),
        ("lat,lon,value / 1,1,<0.1", CO, "line 2, column value"),
        ("lat,lon,scenario,value / 1,1,low,1 / 1,1,high,2", CO, "differ in scenario"),
        ("lat,lon,date,value / 1,1,01/02/2000,1", CO, "YYYY-MM-DD"),
        ("lat,lon,date,value / 1,1,2000-01-01,1 / 1,1,2000-02-01,1", CO, "--option step"),
        ("lat,lon,year,value / 1,1,99,1", CO, "four digits"),
        ("lat,lon,value,unit / 1,1,1,t / 1,1,1,kg", CO, "several units"),
        ("lat,lon,CO (kg/m2) / 1.2,1.2,1", "--year 2000", "not the centres"),
        ("lat,lon,value / 1,1,1 / 1,2,1 / 2,1,1 / 2,2,1", f"{CO} --strict", "cell edges, not centres"),
        ("lat,lon,value / 1,1,-9999", f"{CO} --strict", "-9999"),
        ("west,south,east,north,value / 0,0,1,1,1 / 0,0,2,2,1", CO, "line 3 does not fit"),
        ("lat,lon,value", CO, "no rows"),
    ],
)
def test_refusals(offline, table, content, flags, cause):
    message = offline.error("inspect", table(content), "--grid", 1, *flags.split())
    assert "table.csv" in message and cause in message


def test_points_need_a_grid_and_cells_bring_their_own(offline, table):
    assert "--grid" in offline.error("inspect", table("lat,lon,value / 1,1,1"), *CO.split())
    cells = table("west,south,east,north,CO (kg) / 0,0,0.1,0.2,1 / 0.7,0.4,0.8,0.6,2")
    assert filled(cells, year=2000) == [{(0.05, 0.1): 1, (0.75, 0.5): 2}]
    assert "3 x 8 cells" in offline("inspect", cells, "--year", 2000).out


def test_points_on_the_date_line_the_poles_and_in_another_system(table):
    path = table("lon,lat,CO (kg) / 180,90,1 / 359.5,-90,2 / 179.99,0.3,4")
    assert filled(path, year=2000, grid="1") == [{(-179.5, 89.5): 1, (-0.5, -89.5): 2, (179.5, 0.5): 4}]
    path = table("easting,northing,CO (kg) / 4322000,3211000,1")  # 1 km north and east of 10 E, 52 N
    assert filled(path, year=2000, grid="0.1", extra={"crs": "EPSG:3035"}) == [{(10.05, 52.05): 1}]


def test_points_outside_the_grid_are_never_dropped_silently(offline, table, tmp_path):
    grid = write_netcdf(tmp_path / "domain.nc", {"mask": (np.zeros((2, 2)), {})}, [0.5, 1.5], [0.5, 1.5])
    command = "inspect", table("lat,lon,value / 0.5,0.5,3 / 50,50,1"), "--grid", grid, *CO.split()
    assert "1 of its points lie outside the grid, the first on line 3" in offline.error(*command)
    assert "25.00%" in offline(*command, "--option", "outside=drop").err
    assert offline.rows(*command, "--option", "outside=drop")[0]["value"] == 3


def test_labels_in_a_legacy_encoding_come_with_a_warning(offline, table):
    path = table("lat,lon,sector,value / 1,1,énergie,1 / 1,1,e\u0301nergie\0,2")
    command = "inspect", path, "--grid", 1, *CO.split()
    assert [(row["sector"], row["value"]) for row in offline.rows(*command, "--strict")] == [("énergie", 3)]
    path.write_bytes("lat,lon,sector,value\n1,1,дороги,1\n".encode("cp1251"))
    assert "save it as UTF-8" in offline(*command).err


def test_a_workbook_with_several_tables_asks_which(offline, tmp_path):
    sheets = {name: [["Plants"], ["lat", "lon", 2000], [1, 1, value]] for name, value in (("Old", 1), ("New", 2))}
    command = "inspect", workbook(tmp_path / "plants.xlsx", **sheets), "--grid", 1, *CO.split()
    assert "--option sheet" in offline.error(*command)
    assert offline.rows(*command, "--option", "sheet=new")[0]["value"] == 2


@given(st.lists(st.tuples(st.floats(-360, 360), st.floats(-90, 90), st.floats(-1e6, 1e6)), min_size=1))
def test_every_point_lands_in_a_cell_that_holds_it_and_mass_is_kept(points):
    lon, lat, kg = np.array(points).T
    grid = Grid.regular(-181.25, -90, 2.5, 2, 144, 90)
    cells = locate(grid, lon, lat)
    assert OUTSIDE not in cells
    assert (np.abs(grid.y[cells // 144] - lat) <= 1 + 1e-6).all()
    assert (np.abs((grid.x[cells % 144] - lon + 180) % 360 - 180) <= 1.25 + 1e-6).all()
    values = scatter(grid, cells, kg)
    assert values[:37].sum() + values[37:].sum() == approx(kg.sum(), abs=1e-6)
