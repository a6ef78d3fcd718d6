"""A package of readers that was written for the release still loads, through its entry points."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from release.history import DATA

ENTRY_POINTS = """\
[emicat.readers]
valley = valley_reader:Valley
ridge = valley_reader:Ridge
dale = valley_reader:Dale
"""


@pytest.fixture
def with_plugin(cli, tmp_path):
    """Runs a command in a process that has the package installed. Gives its exit code, output and errors."""
    site = tmp_path / "site"
    metadata = site / "valley_reader-1.dist-info"
    metadata.mkdir(parents=True)
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: valley-reader\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(ENTRY_POINTS)
    shutil.copy(Path(__file__).with_name("valley_reader.py"), site)

    def run(*arguments):
        process = cli.spawn(*arguments, env={"PYTHONPATH": str(site)})
        out, err = process.communicate()
        return process.returncode, out, err

    return run


@pytest.fixture
def url(new_database, drop_database):
    """An empty catalog, in place of the released one."""
    yield (url := new_database())
    drop_database(url)


def test_the_manuals_reader_and_a_described_one(with_plugin, cli, tmp_path):
    np.save(tmp_path / "valley_2019.npy", np.full((20, 30), 2.0))
    shutil.copy(DATA / "sources/valley.nc", tmp_path / "dale.nc")
    code, out, err = with_plugin("ingest", tmp_path / "valley_2019.npy", tmp_path / "dale.nc", "--format", "json")
    assert code == 0, err
    [dale, valley] = sorted(row["dataset"] for row in json.loads(out))

    keys = ("species", "basis", "sector", "year", "split", "value")
    [row] = cli.rows("totals", valley, "--by", "sector", "--region", "ITA")
    assert [row[key] for key in keys[:5]] == ["NH3", "NH3", "agriculture", 2019, "land"]
    assert cli.total(valley, "--unit", "t") == approx(1200)
    [row] = cli.rows("totals", dale, "--by", "sector", "--unit", "t", "--bbox=0,50,10,55", "--split", "area")
    assert [row[key] for key in keys] == ["NOx", "NO2", "road", 2021, "area", approx(78)]


def test_a_reader_with_settings_warnings_stated_totals_and_its_own_order(with_plugin, cli, tmp_path):
    north_first = {"lon": [10.5, 11.5], "lat": [47.5, 46.5], "tonnes": [[1, 2], [30, 40]]}
    (tmp_path / "2020.ridge").write_text(json.dumps(north_first))
    code, _, err = with_plugin("ingest", tmp_path / "2020.ridge", "--option", "sector=quarries")
    assert code == 0, err
    assert "the ridge is made up" in err

    [version] = cli.rows("list")
    ref = f"{version['dataset']}@3"
    assert cli.total(ref, "--bbox=11,47,12,48", "--sector", "quarries", "--unit", "t") == approx(2)
    assert [row["status"] for row in cli.rows("check", ref)] == ["ok"]
    [source] = cli.rows("sql", "SELECT reader, attributes FROM emicat.sources")
    assert (source["reader"], source["attributes"]["surveyor"]) == ("ridge", "nobody")


def test_a_readers_error_reaches_the_user(with_plugin, tmp_path):
    np.save(tmp_path / "undated.npy", np.ones((20, 30)))
    code, _, err = with_plugin("inspect", tmp_path / "undated.npy", "--reader", "valley")
    assert code == 1
    assert "undated.npy: its name gives no year: give --year" in err
