from support.data import counts


def test_the_demo_runs_twice_and_all_that_it_stores_is_labelled(cli, database, tmp_path):
    first = cli("demo", "--folder", tmp_path)
    assert "SYNTHETIC" in first.out.splitlines()[0] and "unchanged since it was written" in first.out
    assert "warning" not in first.err
    versions = cli.rows("list")
    assert all(row["synthetic"] and row["dataset"].startswith("synthetic-") for row in versions)
    for family in ("aerocom", "ship-hindcast", "reas-pop", "llnl", "omi-ship-nox"):
        assert f"\nsynthetic-{family} " in first.out.split("$ emicat", 1)[1]
    before = counts(database)
    cli("demo", "--folder", tmp_path)
    assert [
        table
        for table, rows in counts(database).items()
        if rows != before[table] and table in ("tile", "version", "source")
    ] == []
