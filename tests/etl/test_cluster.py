"""A real scheduler and two worker processes on loopback give what one process gives."""

import json
import os
import subprocess
import sys
import time

import netCDF4
import numpy as np
import psutil
import pytest
from distributed import Client
from pytest import approx

from support.cli import Cli
from support.data import counts, write_netcdf
from support.locks import stalled

CELLS = np.random.default_rng(0).random((6, 90, 180))
RECIPE = """
dataset = "b"
version = "1"
from = "a"
step = [{ op = "scale", factor = 1.5 }, { op = "scale", factor = 3, bbox = [0, 0, 20, 10] }]
"""


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """Its address. The workers have nannies, which start them again if they die."""
    folder = tmp_path_factory.mktemp("dask")
    common = [
        "--scheduler-file",
        "scheduler.json",
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    with (folder / "log").open("w") as log:
        processes = [
            subprocess.Popen([sys.executable, "-m", "dask", *words, *common], cwd=folder, stdout=log, stderr=log)
            for words in (["scheduler", "--port", "0"], ["worker", "--nworkers", "2", "--nthreads", "1"])
        ]
        try:
            with Client(scheduler_file=folder / "scheduler.json", set_as_default=False, timeout=120) as client:
                client.wait_for_workers(2, timeout=120)
                yield client
        finally:
            for process in processes:
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
                process.kill()
                process.wait()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    (inputs := folder / "in").mkdir()
    for year in (2000, 2001):
        cells = CELLS * (year - 1999)
        cells[4, 0, 0] = -999
        months = (np.arange(6), {"units": f"months since {year}-01-01"})
        write_netcdf(inputs / f"CO_{year}.nc", {"CO": (cells, {"units": "kg"})}, time=months)
    (folder / "b.toml").write_text(RECIPE)
    return folder


@pytest.fixture(scope="module")
def serial(new_database, files):
    cli = Cli(new_database())
    cli("ingest", files / "in", "--dataset", "a")
    cli("derive", files / "b.toml")
    return cli


def story(cli, ref):
    """All of a version's provenance that does not depend on when it was made."""
    return [
        {key: value for key, value in record.items() if key not in ("activity", "mass_balance")}
        for record in cli.rows("provenance", ref)
    ]


def test_ingest_derive_and_export_match_a_serial_run(cli, serial, scheduler, files, tmp_path):
    on_cluster = ["--scheduler", scheduler.scheduler.address]
    assert "-999" in cli("ingest", files / "in", "--dataset", "a", *on_cluster).err
    cli("derive", files / "b.toml", *on_cluster)
    assert story(cli, "b") == story(serial, "b")
    world = 3 * (CELLS.sum() - CELLS[4, 0, 0])
    balance = [(step["before"], step["after"]) for step in cli.rows("provenance", "b")[0]["mass_balance"]]
    assert balance == [
        approx((world, 1.5 * world)),
        approx((1.5 * world, 1.5 * world + 9 * CELLS[:, 45:50, 90:100].sum())),
    ]
    cli("verify", "--replay")

    export = ["export", "a", "--grid", "10x10", "--bbox=0,0,20,10", "--units", "kg", "-o"]
    [ours], [theirs] = cli.rows(*export, tmp_path / "a.nc", *on_cluster), serial.rows(*export, tmp_path / "b.nc")
    assert ours == approx(theirs) and ours["kg_out"] == approx(3 * CELLS[:, 45:50, 90:100].sum())
    with netCDF4.Dataset(tmp_path / "a.nc") as a, netCDF4.Dataset(tmp_path / "b.nc") as b:
        np.testing.assert_array_equal(a["CO"][:], b["CO"][:])
    assert cli.rows("provenance", tmp_path / "a.nc")[0]["edited"] is False
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.nc", "b.nc"]


def test_a_worker_is_killed_midway(cli, url, database, serial, scheduler, files):
    victim = min(scheduler.run(os.getpid).values())
    with stalled(url, "regional_total") as wait:
        ingest = cli.spawn(
            "ingest", files / "in", "--dataset", "a", "--scheduler", scheduler.scheduler.address, "--format", "json"
        )
        wait(2)
        psutil.Process(victim).kill()
        assert cli.rows("list") == []
    out, err = ingest.communicate()
    assert ingest.returncode == 0, err
    assert json.loads(out)[0]["content_hash"] == story(serial, "a")[0]["content_hash"]
    assert counts(database)["tiled_raster"] == 12
    cli("verify")
    scheduler.wait_for_workers(2, timeout=120)


def test_what_workers_stored_for_a_killed_client_is_never_seen_and_then_swept(cli, url, database, scheduler, files):
    with stalled(url, "field") as wait:
        ingest = cli.spawn("ingest", files / "in", "--dataset", "a", "--scheduler", scheduler.scheduler.address)
        wait()
        ingest.kill()
        ingest.communicate()
    while database.rows("SELECT FROM pg_locks WHERE locktype = 'advisory'"):
        time.sleep(0.02)
    assert counts(database)["tiled_raster"] == 12 and cli.rows("sql", "SELECT 1 FROM rasters") == []
    cli("verify")
    cli("ingest", files / "in", "--dataset", "other", "--units", "t")
    assert [counts(database)[table] for table in ("tiled_raster", "tile")] == [12, 72]


def test_a_bad_file_on_local_workers_stores_nothing(cli, database, files, tmp_path):
    bad = write_netcdf(tmp_path / "CO_2002.nc", {"CO": (CELLS[0] * np.inf, {"units": "kg"})})
    message = cli.error("ingest", files / "in" / "CO_2000.nc", bad, "--dataset", "a", "--workers", 1)
    assert "CO_2002.nc" in message and "infinite" in message
    assert not any(counts(database)[table] for table in ("tiled_raster", "tile", "version"))
    assert "either" in cli.error("ingest", bad, "--workers", 1, "--scheduler", "tcp://127.0.0.1:1")
