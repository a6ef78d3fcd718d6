import shlex

from emicat.catalog.demo import aerocom

from support.data import counts


def test_the_demo_runs_twice_and_all_that_it_stores_is_labelled(cli, database, tmp_path, monkeypatch):
    folder = tmp_path / "my samples"
    first = cli("demo", "--folder", folder)
    assert "SYNTHETIC" in first.out.splitlines()[0] and "unchanged since it was written" in first.out
    assert "warning" not in first.err
    assert first.out.index("USA") < first.out.index("AeroCom")  # a total comes before the slow samples
    versions = cli.rows("list")
    assert all(row["synthetic"] and row["dataset"].startswith("synthetic-") for row in versions)
    for family in ("aerocom", "ship-hindcast", "reas-pop", "llnl", "omi-ship-nox"):
        assert f"$ emicat totals synthetic-{family} " in first.out

    monkeypatch.chdir(tmp_path)
    suggested = [shlex.split(line) for line in first.out.splitlines() if line.startswith("  emicat ")]
    assert len(suggested) == 4
    for _, *words in suggested:
        cli(*words)

    before = counts(database)
    monkeypatch.setattr(aerocom, "samples", lambda folder: [])  # most of the work, and written as the ships' files are
    cli("demo", "--folder", folder)
    after = counts(database)
    assert all(after[table] == before[table] for table in ("tile", "version", "source"))
