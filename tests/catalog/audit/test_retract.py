from pytest import approx

from support.data import counts

TOTAL = 16200 * 16201 / 2


def test_retracting_moves_latest_and_warns_down_the_line(cli, files):
    cli("ingest", files / "CO_2000_v0.nc", "--dataset", "a", "--version", "2")
    assert cli.total("a") == 7 * TOTAL
    assert cli.rows("retract", "a@2", "--reason", "wrong file")[0]["latest"] == "1"
    assert cli.total("a") == TOTAL
    assert "a@2 is retracted: wrong file" in cli("totals", "a@2").err
    assert "retracted already" in cli.error("retract", "a@2", "--reason", "again")
    assert "was retracted" in cli.error("ingest", files / "CO_2000_v0.nc", "--dataset", "a", "--version", "2")

    assert "as in a@1" in cli.error("retract", "a", "--reason", "withdrawn")
    assert "b@1" in cli("retract", "a@1", "--reason", "withdrawn").err
    assert "0 (retracted), 1 (retracted)" in cli.error("totals", "a")
    for command in (["totals", "b"], ["sql", "SELECT * FROM total_in('b', ST_MakeEnvelope(0, 0, 1, 1, 4326))"]):
        assert "b@1 was built on a@1, which is retracted: withdrawn" in cli(*command).err
    assert not cli.rows("sql", "SELECT kg FROM regional_totals WHERE dataset = 'a' AND is_latest")


def test_purging_frees_only_what_no_one_shares_and_keeps_the_record(cli, database, files):
    assert "emicat retract" in cli.error("purge", "a@1")
    cli("ingest", files / "CO_2000_v1.nc", "--dataset", "twin")
    before = counts(database)
    assert cli.rows("purge", "a@0")[0]["tiles_freed"] == 6
    cli("retract", "a@1", "--reason", "superseded")
    assert cli.rows("purge", "a@1")[0]["tiles_freed"] == 0
    after = counts(database)
    assert [before[table] - after[table] for table in ("tile", "tiled_raster", "field", "source")] == [6, 1, 0, 0]

    assert "only its record is left" in cli.error("totals", "a@0")
    assert cli.rows("show", "a@0")[0]["series"][0]["value"] == 7 * TOTAL
    assert "[purged]" in cli("provenance", "b").out
    assert cli.total("twin", "--bbox=-180,-90,180,90") == approx(TOTAL)
    assert "cannot be replayed" in cli("verify", "--replay").err
