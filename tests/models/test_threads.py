"""One `Catalog`, shared by threads and by forked processes."""

import multiprocessing
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from emicat.core.errors import collecting_warnings, ignoring_warnings, warn, warnings_of

from support import ROOT
from support.data import write_netcdf

# In a process of its own, so that the threads race for the imports too, and a crash fails only this test.
FOUR_THREADS = """
import sys
from concurrent.futures import ThreadPoolExecutor
from emicat import Catalog

catalog = Catalog(sys.argv[1])

def work(path):
    [version] = catalog.ingest(path)
    catalog.export(version["dataset"], path + ".out.nc")
    return round(catalog.totals(version["dataset"]).value.sum())

with ThreadPoolExecutor(4) as pool:
    print(*pool.map(work, sys.argv[2:]))
"""


def monthly(path, value):
    time = (np.arange(12), {"units": "months since 2000-01-01"})
    return write_netcdf(path, {"CO": (np.full((12, 18, 36), value, float), {"units": "kg"})}, time=time)


def test_four_threads_ingest_and_export(url, tmp_path):
    paths = [monthly(tmp_path / f"{name}.nc", value) for value, name in enumerate("abcdefgh", 1)]
    done = subprocess.run([sys.executable, "-c", FOUR_THREADS, url, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == [str(value * 12 * 18 * 36) for value in range(1, 9)]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_forked_children_and_their_parent_all_go_on(catalog, tmp_path):
    catalog.ingest(monthly(tmp_path / "a.nc", 1))
    [parent] = catalog.database.rows("SELECT pg_backend_pid()")

    def child(name):
        assert catalog.database.rows("SELECT pg_backend_pid()") != [parent]
        catalog.ingest(tmp_path / "a.nc", dataset=name)
        catalog.close()

    children = [multiprocessing.get_context("fork").Process(target=child, args=[name]) for name in "bc"]
    for process in children:
        process.start()
    for process in children:
        process.join()
    assert [process.exitcode for process in children] == [0, 0]
    assert catalog.database.rows("SELECT pg_backend_pid()") == [parent]
    assert sorted(catalog.versions().dataset) == ["a", "b", "c"]


def test_an_ended_threads_connection_is_closed(database):
    with ThreadPoolExecutor(1) as pool:
        theirs = pool.submit(lambda: database.connection).result()
    assert not database.connection.closed and theirs.closed


def test_one_thread_does_not_silence_another():
    def other():
        warnings.warn("from a library", stacklevel=1)
        warn("from emicat")

    with pytest.warns() as raised, ignoring_warnings(), collecting_warnings() as collected, warnings_of("a@1"):
        warnings.warn("ignored", stacklevel=1)
        warn("kept")
        thread = threading.Thread(target=other)
        thread.start()
        thread.join()
    assert [str(warning.message) for warning in raised] == ["from a library", "from emicat"]
    assert collected == ["a@1: kept"]


def test_no_module_goes_round_the_thread_safe_ways():
    sources = [path for folder in ("catalog", "core", "etl") for path in (ROOT / folder).rglob("*.py")]
    unsafe = ("netCDF4.Dataset(", 'catch_warnings(action="ignore"')
    assert [(path.name, call) for path in sources for call in unsafe if call in path.read_text()] == []
