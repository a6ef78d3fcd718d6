"""Publishers' text files, tables, GeoTIFF and region files, against totals that were worked out apart from emicat."""

from pytest import approx


def test_reas_extract_warns_of_its_year_and_its_sum(offline, shared_data):
    warnings = offline("inspect", shared_data / "reas").err
    assert "2015, but its header says 2008" in warnings and "2.213e+06" in warnings
    assert [row["value"] for row in offline.rows("inspect", shared_data / "reas")] == approx([42.476581])


def test_flemish_geotiff_asks_for_units_and_lies_in_flanders(cli, shared_data):
    assert "--units" in cli.error("ingest", shared_data / "geotiff")
    cli("ingest", shared_data / "geotiff", "--units", "kg", "--basis", "NO2", "--dataset", "vito")
    assert cli.total("vito", "--year", 2019) == approx(16_762_742, rel=1e-7)
    assert cli.total("vito", "--bbox=2.5,50.65,5.95,51.52") == approx(16_762_742, rel=1e-7)
    assert cli.total("vito", "--region", "BEL") > 0.95 * 16_762_742


def test_so2_catalogue(offline, shared_data):
    rows = offline.rows("inspect", shared_data / "so2-point-sources", "--year", 2005, "--grid", 1, "--strict")
    kt = {row["sector"]: row["value"] / 1e6 for row in rows}
    assert (sum(kt.values()), kt["Volcano"]) == approx((84_191.5, 21_456.0))


def test_munich_counts_its_sectors_and_not_their_sum(offline, shared_data):
    rows = offline.rows("inspect", shared_data / "uba-munich", "--grid", 1, "--units", "kg", "--year", 2019)
    co2 = {row["sector"]: row["value"] for row in rows if row["species"] == "CO2"}
    assert sum(co2.values()) == approx(9579.4596, rel=1e-6) and "GNFR_A" in co2 and "all" not in co2


def test_volcanoes(offline, shared_data):
    rows = offline.rows("inspect", shared_data / "volcanoes", "--grid", 5)
    assert sum(row["value"] for row in rows) == approx(1500.25e6)


def test_edgar_in_and_beside_its_archive_is_refused(offline, shared_data):
    message = offline.error("inspect", shared_data / "edgar")
    assert "twice" in message and "TOTALS_nc.zip" in message


def test_seas_with_one_name_merge(cli, database, shared_data):
    cli("regions", "add", shared_data / "regions/ne_50m_geography_marine_polys.json", "--name", "seas")
    [sea] = database.rows(
        "SELECT ST_XMin(geom) AS w, ST_XMax(geom) AS e FROM emicat.region WHERE code = 'Mediterranean Sea'"
    )
    assert sea["w"] < 0 and sea["e"] > 35


def test_countries_are_repaired_and_their_repeated_code_reported(cli, shared_data):
    warnings = cli("regions", "add", shared_data / "regions/ne_110m_admin_0_countries.json", "--name", "ne").err
    assert "Sudan is an invalid polygon" in warnings and "'-99' is repeated" in warnings
    assert {"SDN", "France", "Norway"} <= {row["region"] for row in cli.rows("regions", "list", "ne")}
