import os
import stat
import subprocess
import sys

from emicat.models import schema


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
