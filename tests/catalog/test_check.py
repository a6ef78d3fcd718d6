import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.models import schema

from support.data import store

KANSAS, ATLANTIC, LIBYAN_SEA, TOKYO_BAY = (-99, 38), (-40, 30), (18, 34), (140, 35)
YEAR_2000 = Period.year(2000)


def field(place, teragrams, species, sector, period=YEAR_2000, basis=None, surface="land"):
    grid = Grid.regular(*place, 1, 1, 1, 1)
    return Field(grid, np.array([[teragrams * 1e9]]), species, basis or species, period, sector, surface)


def checked(cli, ref):
    result = cli.run("check", ref, "--unit", "Tg", "--format", "json")
    return result.code, json.loads(result.out)


def statuses(rows, **wanted):
    return [row["status"] for row in rows if all(row[key] == value for key, value in wanted.items())]


def test_published_figures_are_there_before_any_ingest(cli):
    def printed(*filters):
        return [(row["locator"], row["sector"], row["printed"]) for row in cli.rows("references", "list", *filters)]

    asia = printed("AeroCom", "--region", "east asia", "--species", "SO2", "--year", 2000)
    assert ("Table B1", "industry", "15.2 Tg SO2") in asia and len(asia) == 10
    assert ("Table 1", "continuous volcanoes", "12.6 Tg S") in printed("aerocom", "--region", "world")
    assert ("Table 1", "shipping", "1.2 Tg N") in printed("geos-chem-europe", "--year", 2006)
    rivals = [r for r in cli.rows("references", "list", "omi-ship-nox") if "disagrees" in (r["note"] or "")]
    assert [(row["kg"], row["precision_kg"]) for row in rivals] == [(1e8, 1e7), (1.3e8, 1e7)]
    people = {(r["row_key"], r["column_key"]): r["value"] for r in cli.rows("references", "data", "hyde-population")}
    assert (people["USA", "1990/1750"], people["JAPAN", "1750"]) == (121, 24.9)
    heights = cli.rows("references", "data", "fire-heights")
    assert [row["value"] for row in heights if row["row_key"] == "boreal Canada"] == [10, 10, 10, 10, 20, 40]
    assert "only for aerocom" in cli.error("references", "list", "nothing")


def test_the_regional_tables_add_up_but_for_the_oceans_bc(database):
    sums = database.rows(
        "SELECT year, species, sectors, sum(CASE WHEN region IS NULL THEN -kg ELSE kg END) AS excess, "
        "sqrt(sum(precision_kg ^ 2)) AS rounding FROM emicat.reference_total WHERE locator LIKE 'Table B_' "
        "GROUP BY 1, 2, 3"
    )
    off = [(row["year"], row["species"], row["sectors"]) for row in sums if abs(row["excess"]) > row["rounding"]]
    assert len(sums) == 38 and off == [(1750, "BC", ["biofuel"])]


def test_the_revision_goes_down_and_up_and_keeps_the_users_figures(tmp_path, cli, database):
    def counts():
        with database.open() as connection:
            tables = ("reference_total", "reference_datum")
            return [connection.execute(f"SELECT count(*) FROM emicat.{name}").fetchone()["count"] for name in tables]

    (path := tmp_path / "mine.csv").write_text("dataset,species,year,kg\nmine,CO,2000,1\n")
    cli("references", "add", path)
    before = counts()
    schema.migrate(database, "0001")
    assert counts() == [1, 0]
    schema.migrate(database)
    assert counts() == before and before[0] > 800


@pytest.mark.parametrize(("teragrams", "status"), [(18.2, "ok"), (18.25, "ok"), (18.4, "mismatch"), (9.4, "mismatch")])
def test_a_world_total_is_compared_in_the_published_basis(cli, database, teragrams, status):
    dms = field(ATLANTIC, teragrams * 62.13 / 32.06, "DMS", "DMS")
    mean = replace(dms, period=replace(YEAR_2000, climatology=(1997, 2002)))
    store(database, "mine@1", [dms, mean], inventory="aerocom")
    code, [row] = checked(cli, "mine")
    assert (code, row["status"], row["stored"]) == (int(status == "mismatch"), status, approx(teragrams, rel=1e-4))
    assert "Dentener" in row["source"]


@pytest.mark.parametrize(("teragrams", "status"), [(1.5, "incomplete"), (30, "mismatch")])
def test_a_part_of_a_year_is_a_mismatch_only_if_it_is_too_large(cli, database, teragrams, status):
    store(
        database, "mine@1", [field(ATLANTIC, teragrams, "DMS", "DMS", Period.month(2000, 1), "S")], inventory="aerocom"
    )
    _, [row] = checked(cli, "mine")
    assert row["status"] == status and "2000-02..2000-12" in row["note"]


def test_regions_are_allowed_for_but_misplaced_mass_is_not(cli, database):
    fields = [field(KANSAS, 13.2, "SO2", "power plants"), field(KANSAS, 6, "SO2", "industry")]
    fields.append(field(TOKYO_BAY, 0.4, "SO2", "power plants"))  # the paper's 0.25 if a part of the cell is at sea
    store(database, "mine@1", fields, inventory="aerocom")
    code, rows = checked(cli, "mine")
    assert statuses(rows, sector="power plants", region="USA") == ["approximate"]
    assert statuses(rows, sector="power plants", region="JAPAN") == ["approximate"]
    assert statuses(rows, sector="industry", region="USA") == ["mismatch"]
    assert code == 1


@pytest.mark.parametrize(
    ("teragrams", "expected"), [(3.04, ["ok", "ok"]), (3.14, ["ok", "disputed"]), (4, ["mismatch"] * 2)]
)
def test_one_of_a_papers_rival_figures_is_enough(cli, database, teragrams, expected):
    store(database, "mine@1", [field(KANSAS, teragrams, "BC", "wildfire")], inventory="aerocom")
    assert statuses(checked(cli, "mine")[1], sector="wildfire", region="world") == expected


def test_agreement_of_synthetic_data_proves_nothing(cli, database):
    fields = [field(LIBYAN_SEA, 0.13, "NOx", "shipping", Period.year(2006), "N", "sea")]
    fields.append(field((-20, 45), 0.87, "NOx", "shipping", Period.year(2006), "N", "sea"))
    store(database, "made-up@1", fields, inventory="omi-ship-nox", synthetic=True)
    result = cli("check", "made-up")
    assert "proves nothing" in result.err and "2 ok" in result.err and "Vinken" in result.out


@pytest.mark.parametrize(("stated", "code"), [("2.50", 0), ("2.60", 1)])
def test_totals_that_files_state_are_checked(tmp_path, cli, stated, code):
    (tmp_path / "gridcar.1980").write_text("2.5\n" + "0\n" * 64799 + "# SYNTHETIC DATA\n")
    (tmp_path / "SUMMARY.MASS.DAT").write_text(f"1980 0 0 {stated}\n")
    cli("ingest", tmp_path / "gridcar.1980")
    found, [row] = checked(cli, "synthetic-cdiac")
    assert (found, row["published"], row["stored"]) == (code, approx(float(stated)), 2.5)


def test_users_add_totals_from_a_spreadsheets_csv(tmp_path, cli, database):
    store(
        database, "mine@1", [field(KANSAS, 0.001 * m, "NOx", "roads", Period.month(2000, m), "N") for m in range(1, 13)]
    )
    assert "nothing was checked" in cli("check", "mine").err
    lines = [
        "Our report;;;;;",
        "Species;Year;Region;Months;Value (kt N);Sector",
        "nox;2000;united states;;78,0;Roads",
        "NOx;2000;-100,38,-98.5,39;;39;",
        "NOx;2000;;11-2;26,00;",
        "NOx;2000;World;7;9,5;",
    ]
    (path := tmp_path / "report.csv").write_text("\r\n".join(lines), "utf-16")
    assert cli.rows("references", "add", path, "--dataset", "MINE")[0]["added"] == 4
    assert cli.rows("references", "add", path, "--dataset", "mine")[0]["added"] == 0
    assert [row["precision_kg"] for row in cli.rows("references", "list", "mine")] == approx([1e5, 1e6, 1e4, 1e5])
    code, rows = checked(cli, "mine")
    assert [row["stored"] for row in rows] == approx([0.078, 0.039, 0.026, 0.007])
    assert (code, statuses(rows)) == (1, ["ok", "ok", "ok", "mismatch"])


def test_a_bad_row_adds_nothing(tmp_path, cli):
    faults = {
        "NOx,2000,1,Tg,": "column basis",
        "CO,2000,1,,": "--unit",
        "CO,2000,1,Tg,Atlantis": "no region 'Atlantis'",
        "CO,2000,many,Tg,": "'many'",
    }
    for row, message in faults.items():
        (path := tmp_path / "bad.csv").write_text(f"species,year,value,unit,region\nCO,2000,1,Tg,\n{row}\n")
        error = cli.error("references", "add", path, "--dataset", "mine")
        assert message in error and "bad.csv: line 3" in error
    assert "no reference totals" in cli.error("references", "list", "mine")


def test_a_country_is_held_to_the_bounds_that_the_grid_allows(tmp_path, cli, database):
    """Luxembourg lies in four cells of a degree, each of which is partly a neighbour's."""
    grid = Grid.regular(5, 49, 1, 1, 2, 2)
    store(database, "mine@1", [Field(grid, np.full((2, 2), 1e9), "CO", "CO", YEAR_2000, "all", "land")])
    (path := tmp_path / "totals.csv").write_text(
        "species,year,country,value (Tg)\nCO,2000,LU,3.000\nCO,2000,LU,4.100\nCO,2000,LU,4.200\nCO,2000,DE,90.00\n"
    )
    cli("references", "add", path, "--dataset", "mine")
    code, rows = checked(cli, "mine")
    assert (rows[0]["low"], rows[0]["high"]) == approx((0, 4))
    assert (code, statuses(rows)) == (1, ["approximate", "approximate", "mismatch", "incomplete"])


def test_a_national_table_serves_as_it_is_published(tmp_path, cli, database):
    lines = ["# Format: ISO2;YEAR;SECTOR;POLLUTANT;UNIT;NUMBER/FLAG", "US;1999;A_PublicPower;CO;Gg;1.5"]
    for sector, gigagrams in {"A_PublicPower": "1000.5", "B_Industry": "2000.5", "N_Natural": "500.5"}.items():
        lines.append(f"US;2000;N14 {sector};CO;Gg;{gigagrams}")
    (path := tmp_path / "webdab.txt").write_text("\n".join(lines))
    assert "--dataset" in cli.error("references", "add", path)
    cli("references", "add", path, "--dataset", "mine", "--year", 2000)
    listed = cli.rows("references", "list", "mine", "--region", "us")
    assert [(row["sector"], row["kg"]) for row in listed] == [("all", approx(3001e6)), ("N_Natural", approx(500.5e6))]

    store(
        database, "mine@named", [field(KANSAS, 3.001, "CO", "A_PublicPower"), field(KANSAS, 0.5005, "CO", "N_Natural")]
    )
    assert statuses(checked(cli, "mine@named")[1]) == ["ok", "ok"]
    for label, teragrams, status in (("with-memo", 3.5015, "ok"), ("too-large", 3.6, "mismatch")):
        store(database, f"mine@{label}", [field(KANSAS, teragrams, "CO", "all")])
        assert statuses(checked(cli, f"mine@{label}")[1]) == [status]

    cli("references", "add", path, "--dataset", "mine@named", "--by-sector")
    assert statuses(checked(cli, "mine@named")[1], sector="A_PublicPower") == ["mismatch"]
