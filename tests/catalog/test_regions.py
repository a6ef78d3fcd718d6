"""The built-in sets, regions by the names that people use, and sets made by grouping countries."""

import gzip
import json

import pycountry
import pytest
import shapely
from pytest import approx

from emicat.core.errors import EmicatError, EmicatWarning
from emicat.etl.store.region_lookup import find_regions
from emicat.etl.store.selection import Selection

from support import ROOT

# Made-up plants, each far from a border: kg of CO.
PLANTS = {
    "Madrid": (-3.7, 40.4, 1),
    "Kassel": (9.5, 51.3, 2),
    "Leicester": (-1.1, 52.6, 4),
    "Saül": (-53.2, 3.6, 8),
    "Windhoek": (17.1, -22.6, 16),
    "off Algiers": (3, 37.3, 32),
}


def ingest_plants(catalog, tmp_path):
    path = tmp_path / "plants.csv"
    path.write_text("lon,lat,CO (kg)\n" + "".join(f"{x},{y},{kg}\n" for x, y, kg in PLANTS.values()))
    catalog.ingest(path, year=2000, grid="0.5", synthetic=True)


def totals(cli, region_set):
    return {
        row["region"]: row["value"] for row in cli.rows("totals", "plants", "--regions", region_set) if row["value"]
    }


def found(database, name, regions=None):
    [row] = find_regions(database, Selection(region=name, regions=regions))
    return f"{row['set_name']}:{row['code']}"


def add_table(catalog, tmp_path, content, name="blocs", **options):
    (tmp_path / "blocs.csv").write_text(content)
    return catalog.add_regions(tmp_path / "blocs.csv", name, **options)


def test_totals_in_the_built_in_sets(catalog, cli, tmp_path):
    ingest_plants(catalog, tmp_path)
    assert totals(cli, "eu27") == approx({"EU27": 1 + 2 + 8})
    assert totals(cli, "continents") == approx({"EUROPE": 1 + 2 + 4 + 8, "AFRICA": 16, "OCEAN": 32})
    assert totals(cli, "image3") == approx({"WEU": 1 + 2 + 4 + 8, "RSAF": 16, "OCEAN": 32})
    assert totals(cli, "territories") == approx({"GUF": 8})
    assert totals(cli, "ship-lanes") == approx({"MEDITERRANEAN": 32})
    assert totals(cli, "ship-tracks") == {}


def test_no_later_set_repeats_a_countrys_code(database):
    """SQL that was written for release 0.1.0 may name a country and no set."""
    rows = database.rows(
        "SELECT region_set, region FROM emicat.regions WHERE region_set <> 'countries' AND region <> 'OCEAN' "
        "AND region IN (SELECT region FROM emicat.regions WHERE region_set = 'countries')"
    )
    assert rows == [{"region_set": "image", "region": "USA"}]


def test_names(database):
    expected = {
        "NA": "countries:NAM", "uk": "countries:GBR", "EL": "countries:GRC", "countries:NL": "countries:NLD",
        "South Korea": "countries:KOR", "Curaçao": "countries:CUW", "ME": "countries:MNE", "RE": "territories:REU",
        "Europe": "continents:EUROPE", "eu27": "eu27:EU27", "WEU": "image3:WEU",
        # As before the later sets, which have these names too:
        "CANADA": "countries:CAN", "BALTIC": "ship-tracks:BALTIC", "Oceania": "image:OCEANIA", "RUS": "countries:RUS",
        "South America": "image:S_AMERICA", "OCEAN": "countries:OCEAN",
    }  # fmt: skip
    assert {name: found(database, name) for name in expected} == expected
    assert found(database, "ME", "image3") == "image3:ME"
    assert found(database, "CHN", "image3") == found(database, "image3:CHN") == "image3:CHN_REGION"
    assert all(found(database, country.alpha_2).endswith(country.alpha_3) for country in pycountry.countries)
    for name, regions, hint in [
        ("Germny", None, r"did you mean DEU \(Germany\)"),
        ("GUF", "countries", "did you mean territories:GUF"),
        ("RU", "image3", "did you mean countries:RUS"),  # and not the region of four countries
        ("NOS", None, "there is no region"),  # a part of the sea is not all of it
    ]:
        with pytest.raises(EmicatError, match=hint):
            found(database, name, regions)


def test_the_global_sets_hold_each_country_once(database):
    borders = json.loads(gzip.decompress((ROOT / "migrations/data/countries.geojson.gz").read_bytes()))
    codes = sorted([feature["properties"]["code"] for feature in borders["features"]] + ["OCEAN"])
    rows = database.rows(
        "SELECT name, array_agg(country) AS held, "
        "(SELECT sum(ST_Area(geom)) FROM emicat.region WHERE region_set_id = id) "
        "FROM emicat.region_member JOIN emicat.region_set ON id = region_set_id WHERE name <> 'eu27' GROUP BY id"
    )
    assert {row["name"]: (sorted(row["held"]), row["sum"]) for row in rows} == dict.fromkeys(
        ("countries", "image", "continents", "image3"), (codes, approx(360 * 180))
    )


def test_each_ship_lane_is_one_sea_between_its_published_ends(database):
    ends = {
        "NORTH_SEA": [(4.7, 54.5), (11.3, 54.5)],
        "BALTIC": [(14.7, 54.5), (25.3, 60)],
        "BISCAY": [(-10, 43.5), (-3.3, 50)],
        "MEDITERRANEAN": [(-6, 36), (31.7, 31.5)],
    }
    for row in database.rows(
        "SELECT region, ST_AsBinary(geom) AS wkb, (SELECT sum(ST_Area(ST_Intersection(r.geom, land.geom))) "
        "FROM emicat.land WHERE r.geom && land.geom) AS land FROM emicat.regions AS r WHERE region_set = 'ship-lanes'"
    ):
        [sea] = shapely.from_wkb(row["wkb"]).geoms
        assert max(sea.distance(shapely.points(ends.pop(row["region"])))) < 0.05
        assert row["land"] == approx(0, abs=1e-4)
    assert not ends


def test_a_table_groups_countries(catalog, cli, tmp_path):
    ingest_plants(catalog, tmp_path)
    with pytest.warns(EmicatWarning, match="GUF with FRA"):
        add_table(catalog, tmp_path, 'Country;Bloc\nSpain;South\nNA;south\nGUF;South\n"DE, UK";NA\nFR;west\n')
    assert totals(cli, "blocs") == approx({"South": 1 + 16, "NA": 2 + 4, "west": 8})
    assert found(catalog.database, "NA") == "blocs:NA"
    with pytest.warns(EmicatWarning, match="several regions hold DEU"):
        add_table(catalog, tmp_path, "iso3,a,b\nDEU,x,one\nESP,x,two\nDEU,x,two\n", "twice", code_field="b")
    assert totals(cli, "twice") == approx({"one": 2, "two": 3})
    cli("verify")


def test_a_bad_table_adds_no_set(catalog, tmp_path):
    for content, cause in {
        "country,region\nNLD,a\nAtlantis,a\n": "line 3.*'Atlantis' is not a country",
        "country,region\nNLD,\n": "line 2.*region is missing",
        "country,a,b\nNLD,x,y\n": "no column names its regions",
        "country,region\nGUF,a\n": "holds only GUF",
    }.items():
        with pytest.raises(EmicatError, match=cause):
            add_table(catalog, tmp_path, content)
    assert "blocs" not in set(catalog.regions()["region_set"])
