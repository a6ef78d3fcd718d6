"""Servers that someone else set up."""

import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from emicat.models import waiting
from emicat.models.database import Database, Lock

from support.cli import Cli
from support.data import write_netcdf
from support.locks import stalled

ODD_SETTINGS = {
    "DateStyle": "German",
    "IntervalStyle": "sql_standard",
    "TimeZone": "Asia/Kathmandu",
    "extra_float_digits": "0",
    "bytea_output": "escape",
    "array_nulls": "off",
    "standard_conforming_strings": "off",
    "quote_all_identifiers": "on",
    "client_min_messages": "error",
    "default_transaction_isolation": "repeatable read",
    "idle_in_transaction_session_timeout": "5ms",
    "lock_timeout": "1ms",
    "search_path": "nowhere",
}
OVERLAPPING = "ST_Collect(ST_MakeEnvelope(0, 0, 20, 20, 4326), ST_MakeEnvelope(10, 10, 30, 30, 4326))"


@pytest.fixture
def path(tmp_path):
    return write_netcdf(tmp_path / "CO_2000.nc", {"CO": (np.full((18, 36), 1 / 3), {"units": "kg"})})


def test_a_servers_settings_change_no_result(cli, url, catalog, path):
    with psycopg.connect(url) as connection:
        for name, value in ODD_SETTINGS.items():
            connection.execute(f"ALTER DATABASE {connection.info.dbname} SET {name} = '{value}'")
    with ThreadPoolExecutor(2) as pool:
        with stalled(make_conninfo(url, options="-c idle_in_transaction_session_timeout=0"), "dataset") as wait:
            ingests = [pool.submit(catalog.ingest, path, dataset="a", version=label) for label in "11"]
            wait(2)
        assert sorted(ingest.result()[0]["created"] for ingest in ingests) == [False, True]
    assert len(cli.rows("list")) == 1 and cli.rows("verify") == []
    assert cli.total("a") == pytest.approx(216, rel=1e-14)
    repaired = cli("sql", f"SELECT ST_Area(as_region({OVERLAPPING})), 0.1::float8 + 0.2", "--format", "csv")
    assert "700.0,0.30000000000000004" in repaired.out and "repaired" in repaired.err


def test_a_timeout_of_the_users_own_stands(url):
    impatient = Cli(make_conninfo(url, options="-c statement_timeout=1h"))
    assert impatient.rows("sql", "SELECT current_setting('statement_timeout') AS t") == [{"t": "1h"}]


def test_a_catalog_needs_utf8(server):
    name = f"test_{uuid.uuid4().hex}"
    with psycopg.connect(server.url("postgres"), autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING 'LATIN1' LOCALE 'C'")
    assert "LATIN1, and a catalog needs UTF-8" in Cli(server.url(name)).error("db", "upgrade")


def test_an_old_geos_is_refused_but_can_be_left(cli, url, tmp_path):
    with psycopg.connect(url) as connection:  # stands in for a PostGIS that ignores the method
        connection.execute(
            "CREATE FUNCTION emicat.ST_MakeValid(geometry, text) RETURNS geometry RETURN ST_MakeValid($1)"
        )
    assert "GEOS 3.10" in cli.error("list")
    cli("db", "backup", tmp_path / "dump")


@pytest.mark.parametrize(
    ("hold", "expected"),
    [
        (Lock.PUBLISH.hold, "waiting for another command to publish"),
        (lambda connection: connection.execute("LOCK dataset"), "waiting for a lock on"),
    ],
)
def test_a_command_says_what_it_waits_for(catalog, url, path, caplog, monkeypatch, hold, expected):
    monkeypatch.setattr(waiting, "PATIENCE", 0.1)
    with closing(Database(url)) as other, ThreadPoolExecutor(1) as pool:
        with other.connection.transaction():
            hold(other.connection)
            ingest = pool.submit(catalog.ingest, path)
            while not caplog.messages and not ingest.done():
                time.sleep(0.02)
        ingest.result()
        [message] = caplog.messages
        assert expected in message and f"process {other.connection.info.backend_pid}: emicat, run by curator" in message
