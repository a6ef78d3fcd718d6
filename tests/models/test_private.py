import os
import socket
import stat
import subprocess
import sys
from contextlib import suppress

import psutil

from emicat.models import host, schema
from emicat.models.binaries import installed
from emicat.models.server import PrivateServer


def test_first_commands_race_in_an_awkward_home_and_survive_a_reboot(private, tmp_path):
    tmp_path.chmod(0o700)
    cli, server = private(tmp_path / ('it\'s a $(long), "odd" name ' + "x" * 90))
    assert cli.rows("db", "status") == [{"server": f"the private server in {server.home}", "running": False}]
    racers = [cli.spawn("regions", "list") for _ in range(3)]
    for racer in racers:
        out, err = racer.communicate()
        assert racer.returncode == 0 and "countries" in out, err
    assert cli.rows("db", "status")[0]["schema"] == schema.revisions()[-1]
    assert server.data.stat().st_uid != 0 and stat.S_IMODE(server.socket_folder.stat().st_mode) == 0o700
    psql = ["psql", "-XAt", cli("db", "url").out.strip(), "-c", "SHOW listen_addresses"]
    assert subprocess.run(psql, capture_output=True, text=True, check=True).stdout == "\n"

    # After a reboot the pid file is still there, and its number is some other process's.
    stale = (server.data / "postmaster.pid").read_text().split("\n", 1)[1]
    assert "was stopped" in cli("db", "stop").err and "not running" in cli("db", "stop").err
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as stranger:
        (server.data / "postmaster.pid").write_text(f"{stranger.pid}\n{stale}")
        cli("db", "stop")
        assert cli.rows("list") == []
        assert stranger.poll() is None
        stranger.communicate(b"\n")

    cli("db", "stop")
    (server.data / "PG_VERSION").write_text("9\n")
    for command in (["list"], ["db", "status"]):
        assert "needs PostgreSQL 9" in cli.error(*command) and "db restore" in cli.error(*command)


def test_missing_binaries_give_the_install_command(private, tmp_path, monkeypatch):
    cli, _ = private(tmp_path)
    monkeypatch.setenv("EMICAT_PG_BIN", os.devnull)
    assert "apt-get install postgresql-postgis" in cli.error("list")


def crash(server):
    postmaster = psutil.Process(server.pid())
    for process in [postmaster, *postmaster.children()]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    while server.pid():
        pass


def test_a_home_that_two_machines_see_gets_one_server(private, tmp_path, monkeypatch):
    cli, server = private(tmp_path)
    monkeypatch.setattr(schema, "migrate", lambda database: None)  # the server is enough here
    monkeypatch.setattr(socket, "gethostname", lambda: "login1")
    cli("db", "start")
    pid_file, record = server.data / "postmaster.pid", server.folder / "host.json"
    first = pid_file.read_text()

    with monkeypatch.context() as node:  # which sees the files, but not the socket, the processes or the memory
        node.setattr(socket, "gethostname", lambda: "node7")
        node.setattr(PrivateServer, "url", lambda self, database="": f"host={tmp_path}/no-socket")
        node.setattr(PrivateServer, "_is_server", lambda self, pid: False)
        node.setattr(host, "_left_memory_here", lambda server: False)
        for command in (["list"], ["db", "start"], ["db", "stop"], ["db", "status"]):
            message = cli.error(*command)
            assert "(login1)" in message and "--take-over" in message
        record.unlink()  # as release 0.1.0 leaves a home
        assert "may be running on another machine." in cli.error("list")
    assert pid_file.read_text() == first

    # With no record, a crash on this machine is still known for one.
    crash(server)
    cli("db", "start")
    assert "login1" in record.read_text()

    crash(server)
    monkeypatch.setattr(socket, "gethostname", lambda: "renamed")
    assert "(login1)" in cli.error("db", "start")
    cli("db", "start", "--take-over")

    cli("db", "stop")
    monkeypatch.setattr(socket, "gethostname", lambda: "node7")
    cli("db", "start")
    assert "node7" in record.read_text()


def test_homebrew_keeps_extensions_outside_the_prefix(tmp_path, monkeypatch):
    keg, shared = tmp_path / "opt/postgresql@99", tmp_path / "share/postgresql@99"
    for folder in (keg / "bin", keg / "share/postgresql/extension", shared / "extension"):
        folder.mkdir(parents=True)
    (shared / "extension/postgis_raster.control").write_text("module_pathname = '$libdir/postgis_raster-3'\n")
    for program, answer in {"pg_ctl": "pg_ctl (PostgreSQL) 99.1 (Homebrew)", "pg_config": shared}.items():
        (keg / "bin" / program).write_text(f"#!/bin/sh\necho '{answer}'\n")
        (keg / "bin" / program).chmod(0o755)
    monkeypatch.setenv("HOMEBREW_PREFIX", str(tmp_path))
    monkeypatch.delenv("EMICAT_PG_BIN", raising=False)
    newest = installed()[0]
    assert (newest.major, newest.has_postgis, newest.postgis_libraries) == (99, True, ["$libdir/postgis_raster-3"])
