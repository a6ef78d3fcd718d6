"""A shared server: TCP, passwords, roles, and PostGIS in a schema of its own."""

import os
import shutil
import socket
import subprocess
import sys
import time
from urllib.parse import quote

import numpy as np
import psycopg
import pytest
import yaml
from pytest import approx

from emicat.core.errors import EmicatError
from emicat.models.database import Database
from emicat.models.server import PrivateServer

from support import ROOT
from support.cli import Cli
from support.data import counts, write_netcdf

PASSWORD = "s3cret/p@ss"
PGBOUNCER = shutil.which("pgbouncer") or shutil.which("/usr/sbin/pgbouncer")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """`shared(role)` is the command line for owner, ann (a writer) or bob (a reader), over loopback."""
    server = PrivateServer(tmp_path_factory.mktemp("shared"))
    port = free_port()
    try:
        server.start()
        with psycopg.connect(server.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE ROLE owner LOGIN SUPERUSER PASSWORD '{PASSWORD}'")
            connection.execute("CREATE DATABASE emicat")
            connection.execute("ALTER SYSTEM SET listen_addresses = '127.0.0.1'")
            connection.execute(f"ALTER SYSTEM SET port = {port}")
        (server.data / "pg_hba.conf").write_text("host all all 127.0.0.1/32 scram-sha-256\n")
        server.stop()
        server.start()

        def login(role, password=PASSWORD):
            return Cli(f"postgresql://{role}:{quote(password, safe='')}@127.0.0.1:{port}/emicat")

        with psycopg.connect(login("owner").url) as connection:
            connection.execute("CREATE SCHEMA gis; CREATE EXTENSION postgis SCHEMA gis")
        login("owner")("db", "upgrade")
        with psycopg.connect(login("owner").url) as connection:
            connection.execute(f"CREATE ROLE ann LOGIN PASSWORD '{PASSWORD}' IN ROLE emicat_writer")
            connection.execute(f"CREATE ROLE bob LOGIN PASSWORD '{PASSWORD}' IN ROLE emicat_reader")
        path = write_netcdf(server.home / "CO_2000.nc", {"CO": (np.ones((18, 36)), {"units": "kg"})})
        login("ann")("ingest", path, "--dataset", "a")
        login.path, login.port = path, port
        yield login
    finally:
        server.stop()


def test_the_flag_works_before_and_after_the_command(shared, offline):
    url = shared("bob").url
    assert offline.total("a", "--db", url) == 648
    assert offline.rows("--db", url.replace("postgresql:", "postgresql+psycopg:"), "totals", "a")[0]["value"] == 648
    assert "shared server" in shared("bob").error("db", "stop")


def test_a_reader_can_query_and_export_and_change_nothing(shared, tmp_path):
    bob, owner = shared("bob"), Database(shared("owner").url)
    before = counts(owner)
    assert bob.total("a", "--bbox=0,0,20,10", "--split", "sea") == approx(2)
    for view in ("versions", "fields", "rasters", "sources", "scaling_factors", "lineage", "regional_totals"):
        bob("sql", f"SELECT count(*) FROM emicat.{view}")
    for command in (["list"], ["show", "a"], ["provenance", "a"], ["verify"], ["db", "backup", tmp_path / "dump"]):
        bob(*command)
    assert "not logged" in bob("export", "a", "-o", tmp_path / "a.nc").err
    [traced] = bob.rows("provenance", tmp_path / "a.nc")
    assert (traced["version"], traced["edited"]) == ("a@1", None)

    assert "emicat_writer" in bob.error("ingest", shared.path, "--dataset", "b")
    assert "emicat_writer" in bob.error("retract", "a", "--reason", "no")
    for statement in ("DELETE FROM emicat.tile", "CREATE TABLE emicat.t ()", "SELECT emicat.add_seal(NULL)"):
        with pytest.raises(psycopg.errors.InsufficientPrivilege), psycopg.connect(bob.url) as connection:
            connection.execute(statement)
    assert counts(owner) == before
    owner.close()


def test_a_writer_can_do_all_the_work_under_their_own_name(shared, tmp_path):
    ann = shared("ann")
    ann("ingest", shared.path, "--dataset", "mine", "--units", "t")
    ann("export", "mine", "-o", tmp_path / "mine.nc")
    ann("retract", "mine", "--reason", "a test")
    assert ann.rows("purge", "mine@1")[0]["tiles_freed"] == 1
    with psycopg.connect(ann.url) as connection:
        connection.execute(
            "INSERT INTO emicat.activity (uuid, kind, db_user, os_user, software, parameters) "
            "VALUES (gen_random_uuid(), 'export', 'bob', '', '', '{}')"
        )
    assert ann.rows("sql", "SELECT DISTINCT db_user FROM activity") == [{"db_user": "ann"}]
    ann("verify")


def test_passwords_are_never_shown_or_stored(shared, tmp_path):
    ann = shared("ann")
    ann("export", "a", "-o", tmp_path / "a.nc", "--db", ann.url)
    output = [ann("provenance", tmp_path / "a.nc", "--format", "json").out, ann("db", "status").out]
    output += [
        shared("ann", "s3cret-but-wrong").error("list"),
        Cli(ann.url.replace("%40", "@").replace("%2F", "")).error("list"),
    ]
    output += [
        Cli("postgresql://ann:s3cret%zz@127.0.0.1/x").error("list"),
        (tmp_path / "a.nc").read_bytes().decode("latin-1"),
    ]
    for raw in ("pa/s3cret", "p@ss/s3cret", "/s3cret"):  # refused as it stands, before any connection
        with pytest.raises(EmicatError, match="%2F") as refusal:
            Database(f"postgresql://ann:{raw}@127.0.0.1/emicat")
        output.append(str(refusal.value))
    assert not [text for text in output if "s3cret" in text]


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM emicat.tile",
        "CREATE TABLE t ()",
        "SELECT 1; COMMIT; CREATE TABLE t ()",
        "SELECT 1 AS a INTO t",
        "WITH gone AS (DELETE FROM emicat.tile RETURNING 1) SELECT * FROM gone",
        "SELECT set_config('transaction_read_only', 'off', true), emicat.add_seal(NULL)",
        "SELECT nextval('emicat.tile_id_seq')",
    ],
)
def test_sql_is_read_only_even_for_a_superuser(shared, query):
    shared("owner").error("sql", query)
    assert shared("owner").rows("sql", "SELECT to_regclass('t') AS t, 'a%b' AS s;") == [{"t": None, "s": "a%b"}]


def test_pgbouncer_serves_in_session_mode_and_is_refused_in_transaction_mode(shared, tmp_path):
    port = free_port()
    target = f"host=127.0.0.1 port={shared.port} dbname=emicat user=ann password={PASSWORD}"
    (tmp_path / "pool.ini").write_text(
        f"[databases]\nsession = {target} pool_mode=session\ntransaction = {target} pool_mode=transaction\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
    )
    session, transaction = (Cli(f"postgresql://ann@127.0.0.1:{port}/{mode}") for mode in ("session", "transaction"))
    not_as_root = ["--user=nobody"] if os.geteuid() == 0 else []
    with subprocess.Popen([PGBOUNCER, "--quiet", *not_as_root, tmp_path / "pool.ini"]) as pooler:
        try:
            while pooler.poll() is None and "refused" in session.run("list").err:
                time.sleep(0.05)
            assert "transaction mode" in transaction.error("ingest", shared.path)
            for name in ("pooled", "again"):
                session("ingest", shared.path, "--dataset", name)
            assert session.total("again") == 648
        finally:
            pooler.kill()


def test_the_compose_file_is_valid_and_safe_by_default():
    path = ROOT / "docker-compose.yml"
    subprocess.run([sys.executable, "-m", "check_jsonschema", "--builtin-schema", "compose-spec", path], check=True)
    compose = yaml.safe_load(path.read_text())
    db, upgrade = compose["services"]["db"], compose["services"]["upgrade"]
    assert all(port.startswith("127.0.0.1:") for port in db["ports"])
    assert db["environment"]["POSTGRES_PASSWORD"].startswith("${EMICAT_DB_PASSWORD:?")
    assert db["volumes"][0].split(":")[0] in compose["volumes"] and "pg_isready" in db["healthcheck"]["test"]
    stages = (ROOT / db["build"]["dockerfile"]).read_text()
    assert all(f" AS {service['build']['target']}\n" in stages for service in (db, upgrade))
    assert (upgrade["command"], upgrade["depends_on"]["db"]["condition"]) == ("emicat db upgrade", "service_healthy")
