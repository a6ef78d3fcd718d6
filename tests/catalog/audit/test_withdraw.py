import psycopg
import pytest

from emicat.models import schema

from support.tampering import problems, tamper

IN_SQUARE = 'dataset = "c"\nversion = "1"\nfrom = "a"\n[[step]]\nop = "scale"\nfactor = 2\nregion = "square"\n'


def test_a_withdrawn_set_is_offered_nowhere_and_stays_on_the_record(cli, url, database, files, tmp_path):
    [region] = cli.rows("regions", "list", "square")
    (tmp_path / "c.toml").write_text(IN_SQUARE.replace('"square"', f'"square:{region["region"]}"'))
    cli("derive", tmp_path / "c.toml")
    (tmp_path / "in.csv").write_text(f"species,year,value,region\nCO,2000,1,square:{region['region']}\n")
    cli("references", "add", tmp_path / "in.csv", "--dataset", "a", "--unit", "kg", "--citation", "Us")
    assert "--reason" in cli.error("regions", "withdraw", "square", "--reason", " ")
    assert "built in" in cli.error("regions", "withdraw", "countries", "--reason", "no")
    assert "c@1" in cli("regions", "withdraw", "SQUARE", "--reason", "mistyped").err

    assert "square" not in [row["region_set"] for row in cli.rows("regions", "list")]
    assert "withdrawn: mistyped" in cli.error("totals", "a", "--regions", "square")
    assert "withdrawn: mistyped" in cli.error("derive", tmp_path / "c.toml")
    assert "withdrawn" in cli.error("regions", "add", files / "square.geojson")
    assert "no reference totals" in cli.error("references", "list", "a")
    for view in ("regions", "regional_totals", "category_totals"):
        assert database.rows(f"SELECT FROM emicat.{view} WHERE region_set = 'square'") == []
    cli("ingest", files / "CO_2000_v1.nc", "--dataset", "d", "--units", "t")
    assert "c@1 cannot be replayed" in cli("verify", "--replay").err

    with pytest.raises(Exception, match="would use them again"):
        schema.migrate(database, "0005")
    with pytest.raises(psycopg.Error, match="immutable"):
        database.connection.execute("DELETE FROM emicat.withdrawal")
    tamper(url, "UPDATE emicat.withdrawal SET reason = 'other'")
    assert "withdraw activity" in problems(cli)[0]["problem"]


def test_a_mistyped_total_no_longer_fails_the_check(cli, tmp_path):
    total = 16200 * 16201 // 2
    path = tmp_path / "ours.csv"
    path.write_text(f"species,year,value\nCO,2000,{total}\nCO,2000,{total}0\n")
    add = ("references", "add", path, "--dataset", "a", "--unit", "kg", "--citation", "Us")
    cli(*add)
    assert cli.run("check", "a").code != 0
    right, wrong = cli.rows("references", "list", "a")
    assert "built in" in cli.error("references", "withdraw", wrong["id"], 1, "--reason", "no")
    assert [row["id"] for row in cli.rows("references", "withdraw", wrong["id"], "--reason", "a zero")] == [wrong["id"]]
    assert len(cli.rows("check", "a")) == 1
    assert "in use" in cli.error("references", "withdraw", wrong["id"], "--reason", "again")
    assert [row["id"] for row in cli.rows("references", "withdraw", "--file", path, "--reason", "all")] == [right["id"]]
    assert cli.rows(*add)[0]["added"] == 2
    cli("verify")
