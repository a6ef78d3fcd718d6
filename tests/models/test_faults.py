"""After each fault: verify passes, no partial version shows, no space leaks, and the same command succeeds."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import numpy as np
import psutil
import pytest
from pytest import approx

from emicat.catalog import Catalog
from emicat.models.database import Database

from support.cli import untimed
from support.data import counts, write_netcdf
from support.locks import stalled

CELLS = np.random.default_rng(0).random((12, 360, 720))


@pytest.fixture(scope="module")
def monthly(tmp_path_factory):
    """25 MB that does not compress."""
    time = (np.arange(12), {"units": "months since 2000-01-01"})
    return write_netcdf(tmp_path_factory.mktemp("in") / "CO.nc", {"CO": (CELLS, {"units": "kg"})}, time=time)


def small(folder, name, value):
    return write_netcdf(folder / f"{name}_2000.nc", {"CO": (np.full((18, 36), value, float), {"units": "kg"})})


def recovers(cli, monthly):
    assert cli.rows("list") == [] and cli.rows("verify") == []
    with closing(Database(cli.url)) as database:
        assert not any(
            counts(database)[table] for table in ("tile", "tiled_raster", "regional_total", "activity", "dataset")
        )
    cli("ingest", monthly)
    assert cli.total("CO") == approx(CELLS.sum(), rel=1e-12)
    assert cli.rows("sql", "SELECT pg_total_relation_size('emicat.tile') AS size")[0]["size"] < 1.25 * CELLS.nbytes
    cli("verify")


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_the_client_is_killed(cli, url, monthly, how):
    with stalled(url, "field") as wait:
        ingest = cli.spawn("ingest", monthly)
        wait()
        assert cli.rows("list") == [] and cli.rows("sql", "SELECT count(*) FROM rasters") == [{"count": 0}]
        ingest.send_signal(how)
        assert "Traceback" not in ingest.communicate()[1] and ingest.returncode
    others = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'"
    while cli.rows("sql", others)[0]["count"]:  # its session ends as soon as it is let go
        time.sleep(0.02)
    recovers(cli, monthly)


def test_the_server_is_killed(private, tmp_path, monthly):
    cli, server = private(tmp_path)
    with stalled(cli("db", "url").out.strip(), "field") as wait:
        ingest = cli.spawn("ingest", monthly)
        wait()
        postmaster = psutil.Process(server.pid())
        for process in [postmaster, *postmaster.children()]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
    message = ingest.communicate()[1]
    assert ingest.returncode == 1 and "run the command again" in message
    recovers(cli, monthly)


@pytest.fixture
def disk(tmp_path):
    """A small file system of its own, where we may mount one. Gives whether we could."""
    mounted = not subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=300m", "emicat-test", tmp_path], capture_output=True
    ).returncode
    yield mounted
    if mounted:
        subprocess.run(["umount", "--lazy", tmp_path], check=True)


def test_the_disk_fills(disk, private, tmp_path, monthly):
    cli, server = private(tmp_path / "home")
    cli("db", "start")
    if disk:
        (tmp_path / "ballast").write_bytes(bytes(psutil.disk_usage(tmp_path).free - 8_000_000))
    else:  # the nearest that needs no privilege: its files cannot grow
        psutil.Process(server.pid()).rlimit(psutil.RLIMIT_FSIZE, (17_000_000, psutil.RLIM_INFINITY))
    message = cli.error("ingest", monthly)
    assert ("disk is full" if disk else "error: the private server") in message
    (tmp_path / "ballast").unlink(missing_ok=True)
    cli("db", "stop")
    recovers(cli, monthly)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_export_is_interrupted(cli, url, database, tmp_path, how):
    cli("ingest", small(tmp_path, "a", 1), "--dataset", "a")
    (folder := tmp_path / "out").mkdir()
    (target := folder / "a.nc").write_text("precious")
    assert "--overwrite" in cli.error("export", "a", "-o", target)
    with stalled(url, "tile") as wait:
        export = cli.spawn("export", "a", "-o", target, "--overwrite")
        wait()
        export.send_signal(how)
        assert "Traceback" not in export.communicate()[1] and export.returncode
    assert target.read_text() == "precious" and counts(database)["output"] == 0
    assert how == signal.SIGKILL or os.listdir(folder) == ["a.nc"]  # noqa: PTH208
    assert cli.rows("export", "a", "-o", target, "--overwrite")[0]["kg_out"] == approx(648)
    assert list(folder.iterdir()) == [target]
    cli("verify")


def test_an_export_runs_out_of_space(cli, database, tmp_path, monthly):
    cli("ingest", monthly)
    limit = (
        "import resource, runpy; resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)); "
        "runpy.run_module('emicat', run_name='__main__')"
    )
    done = subprocess.run(
        [sys.executable, "-c", limit, "export", "CO", "-o", tmp_path / "a.nc", "--db", cli.url],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "a.nc: it cannot be written" in done.stderr, done.stderr
    assert list(tmp_path.iterdir()) == [] and counts(database)["output"] == 0


def test_four_ingests_at_once(cli, url, database, tmp_path):
    one, two = small(tmp_path, "one", 1), small(tmp_path, "two", 2)
    jobs = [(one, "a", "1"), (one, "a", "1"), (two, "a", "2"), (one, "a", "2")]
    with stalled(url, "regional_total") as wait:
        ingests = [
            cli.spawn("ingest", path, "--dataset", name, "--version", label, "--format", "json")
            for path, name, label in jobs
        ]
        wait(4)
        assert cli.rows("list") == []
    said = [ingest.communicate() for ingest in ingests]
    assert sorted(json.loads(out)[0]["created"] for out, _ in said[:2]) == [False, True]
    assert sorted(ingest.returncode for ingest in ingests[2:]) == [0, 1]
    assert "holds other content" in said[2][1] + said[3][1]
    assert (cli.total("a@1"), cli.total("a@2")) == (648, 648 if ingests[2].returncode else 1296)
    assert counts(database)["tile"] == counts(database)["tiled_raster"] == 2
    cli("verify")


@pytest.mark.parametrize("table", ["raster_tile", "field"], ids=["while storing", "while publishing"])
def test_a_region_set_is_added_during_an_ingest(cli, url, tmp_path, table):
    (tmp_path / "box.json").write_text(
        '{"type": "Polygon", "coordinates": [[[0, 0], [25, 0], [25, 10], [0, 10], [0, 0]]]}'
    )
    with stalled(url, table) as wait:
        ingest = cli.spawn("ingest", small(tmp_path, "a", 1), "--dataset", "a")
        wait()
        adding = cli.spawn("regions", "add", tmp_path / "box.json")
        wait(2) if table == "field" else adding.wait()
    for process in (ingest, adding):
        assert not untimed(process.communicate()[1]) and process.returncode == 0
    assert cli.total("a", "--regions", "box") == approx(2.5)
    cli("verify")


def test_eight_readers_see_whole_versions_only_during_an_ingest(cli, url, tmp_path, monthly):
    cli("ingest", small(tmp_path, "a", 1), "--dataset", "a")
    ingest = cli.spawn("ingest", monthly, "--dataset", "a", "--version", "2")

    def read(_):
        seen = []
        with Catalog(url) as catalog:
            for _ in range(600):
                finished = ingest.poll() is not None
                seen.append(
                    catalog.sql("SELECT sum(kg) FROM regional_totals WHERE is_latest AND region_set = 'image'")["sum"][
                        0
                    ]
                )
                if finished:
                    break
                time.sleep(0.2)
        return seen

    with ThreadPoolExecutor(8) as pool:
        for seen in pool.map(read, range(8)):
            assert (seen[0], seen[-1]) == approx((648, CELLS.sum()))
            assert all(total in (approx(648), approx(CELLS.sum())) for total in seen)
    assert not untimed(ingest.communicate()[1])
