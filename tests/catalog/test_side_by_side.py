"""Several inventories side by side, CO2 equivalents, and lists in filters. All figures are synthetic."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from emicat.catalog import Catalog
from emicat.core.compounds import FORMULAS
from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.core.species import bases, conversion, species_name

from support.data import store

pytestmark = pytest.mark.filterwarnings("ignore::emicat.core.errors.EmicatWarning")

GRID = Grid.regular(0, 44, 1, 1, 12, 8)
FRANCE, GERMANY = (3, 2), (6, 10)  # cells that lie wholly in each
ODD = "bakeries, small"


def field(species, sector, kg, cell=FRANCE, basis=None, year=2000):
    values = np.zeros(GRID.shape)
    values[cell] = kg
    return Field(GRID, values, species, basis or species, Period.year(year), sector)


@pytest.fixture(scope="module")
def url(new_database):
    url = new_database()
    versions = {
        "a@1": [
            field("NOx", "power plants", 30, basis="NO2"),
            field("NOx", "shipping", 10, GERMANY, basis="NO2"),
            field("NMVOC", "industry", 5),
        ],
        "b@1": [field("NOx", "energy", 14.007, basis="N"), field("NMVOC", "industry", 4, basis="C")],
        "gases@1": [
            field("CO2", "energy", 12.011, basis="C"),
            field("CH4", "waste", 2),
            field("N2O", "agriculture", 28.014, basis="N"),
            field("CO2bio", "energy", 12.011, basis="C"),
            field("HFCs", "industry", 1000, basis="CO2e"),
            field("CO", "energy", 7),
        ],
        "years@1": [
            *(field("BC", "industry", kg, year=year) for year, kg in {1750: 1, 1900: 20, 2000: 300}.items()),
            field("BC", ODD, 4000, GERMANY),
        ],
    }
    with Catalog(url) as catalog:
        for ref, fields in versions.items():
            store(catalog.database, ref, fields)
    return url


def values(rows, *keys):
    return {" ".join(str(row[key]) for key in keys): row["value"] for row in rows}


def test_versions_meet_in_one_basis_with_their_spread(cli):
    rows = cli.rows("totals", "a", "b", "a@1")
    expected = {"a NMVOC NMVOC": 5, "b NMVOC C": 4, "a NOx NO2": 40, "b NOx NO2": 46.005}
    assert values(rows, "dataset", "species", "basis") == approx(expected)
    assert [row["spread"] for row in rows] == [None, None, *[approx(6.005 / 43.0025)] * 2]
    assert "spread" not in cli.rows("totals", "a")[0]
    warnings = cli("totals", "a", "b").err
    assert "b@1 lacks shipping (25% of the NOx of a@1)" in warnings and "a@1 lacks" not in warnings
    assert "NMVOC as C cannot be converted" in warnings
    assert "lacks" not in cli("totals", "a", "b", "--region", "FRA").err


def test_categories_group_and_filter(cli, catalog):
    frame = catalog.totals(["a", "b"], species="NOx", by="category", region="FRA", basis="N", bounds=True)
    expected = {"a energy": 30 * 14.007 / 46.005, "b energy": 14.007, "a shipping": 0}
    assert values(frame.to_dict("records"), "dataset", "category") == approx(expected)
    assert list(frame.low) == approx(list(frame.value))
    assert cli.total("a", "--category", "Shipping,fires") == 10
    assert "b@1 has none of what was asked for" in cli("totals", "a", "b", "--category", "shipping").err
    assert "none of this in the category fires" in cli.error("totals", "a", "--category", "fires")
    assert "takes energy" in cli.error("totals", "a", "--category", "boats")
    assert ODD in cli("totals", "years", "--category", "industry").err
    rows = cli.rows("totals", "years", "--by", "category", "--year", 2000)
    assert values(rows, "category") == {"industry": 300, "None": 4000}


def test_sql_has_categories_in_one_basis_across_the_catalog(database):
    query = "SELECT *, kg AS value FROM emicat.category_totals WHERE region = %s AND species IN ('NOx', 'NMVOC')"
    expected = {"a energy NO2": 30, "b energy NO2": 46.005, "a industry NMVOC": 5, "b industry C": 4}
    for region, shipping in {"world": 10, "FRA": 0}.items():
        rows = database.rows(query, [region])
        assert values(rows, "dataset", "category", "basis") == approx(expected | {"a shipping NO2": shipping})


def test_sql_and_python_convert_bases_alike(database):
    names = {species_name(name) for name in ("NOx", "POM", "OC", "CO2bio", "DMS", "SO4", "N2O", "BaP", *FORMULAS)}
    cases = [(name, basis, target) for name in names for basis in bases(name) for target in bases(name)]
    rows = database.rows(
        "SELECT emicat.basis_factor(a, b, c) AS factor FROM unnest(%s::text[], %s::text[], %s::text[]) AS t (a, b, c)",
        [list(column) for column in zip(*cases, strict=True)],
    )
    assert [row["factor"] for row in rows] == approx([conversion(*case) for case in cases], rel=1e-12)


def test_gases_add_up_by_their_own_mass_and_biogenic_carbon_stays_apart(cli):
    rows = cli.rows("totals", "gases", "--gwp", "AR5")
    assert values(rows, "species") == approx({"CO2bio": 44.009, "CO2e": 44.009 + 2 * 28 + 44.013 * 265})
    assert rows[0]["gwp"] == "AR5GWP100"
    warnings = cli("totals", "gases", "--gwp", "AR5").err
    assert "leaves out CO, for which" in warnings and "leaves out HFCs, stored in" in warnings
    assert values(cli.rows("totals", "gases", "--gwp", "AR4", "--by", "species"), "species")["CH4"] == 50
    assert "none of these species" in cli.error("totals", "a", "--gwp", "AR6")
    assert "cannot also" in cli.error("totals", "gases", "--gwp", "AR6", "--as", "C")


def test_several_years_are_honoured(cli, catalog, tmp_path):
    expected = {"1750": 1, "2000": 4300}
    assert values(cli.rows("totals", "years", "--year", 2000, "--year", 1750), "year") == expected
    assert values(cli.rows("totals", "years", "--year", "1750,2000"), "year") == expected
    assert list(catalog.totals("years", year=np.array([1750, 2000])).value) == [1, 4300]
    assert "--from" in cli.error("totals", "years", "--year", "1750-2000")
    cli("export", "years", "--year", "1750,2000", "--units", "kg", "--sector", "industry", "-o", tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc", decode_times=False) as exported:
        [name] = [name for name in exported if "BC" in name]
        assert list(exported[name].sum(["lat", "lon"]).values.ravel()) == approx([1, 300])


def test_a_comma_parts_names_unless_a_name_holds_it(cli, catalog):
    assert cli.total("years", "--sector", ODD) == 4000
    assert cli.total("years", "--year", 2000, "--sector", f"industry,{ODD}") == 4300
    assert list(catalog.totals("gases", species="methane, CO").value) == [2, 7]
    rows = cli.rows("totals", "b", "--species", "NOx", "--region", "FR,Korea, Republic of,CU,BA")
    assert [row["region"] for row in rows] == ["FRA", "KOR", "CUB", "BIH"]
    assert "empty item" in cli.error("totals", "a", "--species", "NOx,")


def test_sort_top_and_a_unit_that_names_its_basis(cli):
    assert [row["year"] for row in cli.rows("totals", "years", "--sort")] == [2000, 1900, 1750]
    rows = cli.rows("totals", "a", "b", "--species", "NOx", "--regions", "countries", "--top", 2)
    assert list(values(rows, "region", "dataset")) == ["FRA a", "FRA b", "DEU a", "DEU b"]
    assert cli.total("gases", "--species", "CH4", "--units", "TgC") == approx(2e-9 * 12.011 / 16.043, abs=0, rel=1e-9)
    assert "at odds" in cli.error("totals", "gases", "--species", "CO2", "--unit", "TgC", "--as", "CO2")


@pytest.mark.parametrize(
    ("filters", "found"),
    [
        ({"species": "nitrogen oxides"}, ["a", "b"]),
        ({"category": "industry", "species": "NOx"}, []),
        ({"category": "waste,shipping"}, ["a", "gases"]),
        ({"year": [1750, 1751]}, ["years"]),
        ({"region": "DEU"}, ["a", "years"]),
        ({"bbox": (9, 49, 12, 52), "species": "BC"}, ["years"]),
        ({"bbox": (100, 0, 110, 10)}, []),
    ],
)
def test_list_finds_versions(catalog, filters, found):
    assert list(catalog.versions(**filters).dataset) == found
