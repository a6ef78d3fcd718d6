"""The private server: a PostgreSQL cluster under EMICAT_HOME that listens on a private Unix socket only."""

from __future__ import annotations

import fcntl
import hashlib
import os
import pwd
import shutil
import signal
import stat
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from ..core.errors import EmicatError
from . import host
from .binaries import INSTALL_HINT, OLDEST, Binaries, installed
from .waiting import say_waiting

OWNER = "curator"  # not "emicat": a role's own tables go in the schema of its name
PORT = 5432  # with no TCP, this only names the socket
_SOCKET = f".s.PGSQL.{PORT}"
_LONGEST_SOCKET = 100  # bytes; Linux allows 107 and macOS 103
_SETTINGS = """\
# emicat writes this file at every start. Use ALTER SYSTEM for settings of your own.
listen_addresses = ''
port = {port}
unix_socket_directories = '"{socket}"'
unix_socket_permissions = 0700
timezone = 'UTC'
shared_buffers = 256MB
work_mem = 32MB
max_wal_size = 4GB
wal_level = minimal
max_wal_senders = 0
# So that the WAL writer, and not an ingest's session, waits for the disk.
wal_buffers = 64MB
random_page_cost = 1.1
jit = off
# Loading PostGIS takes longer than most queries. This way it is loaded once, and not for every connection.
shared_preload_libraries = '{libraries}'
"""


def default_home() -> Path:
    if home := os.environ.get("EMICAT_HOME"):
        return Path(home)
    from platformdirs import user_data_path

    return user_data_path("emicat")


class PrivateServer:
    def __init__(self, home: Path | None = None) -> None:
        self.home = (home or default_home()).expanduser().resolve()
        self.folder = self.home / "postgres"
        self.data = self.folder / "data"
        self.log = self.home / "postgres.log"

    @property
    def socket_folder(self) -> Path:
        """The cluster's own folder if its path can name a socket, else a private one in /tmp."""
        # Clients read a comma in a host as a list of hosts, and quotes would end the server's setting.
        has_odd_characters = any(character in str(self.folder) for character in ",\"'\\")
        if len(os.fsencode(self.folder / _SOCKET)) <= _LONGEST_SOCKET and not has_odd_characters:
            return self.folder
        folder = Path("/tmp", f"emicat-{os.geteuid()}-{hashlib.sha256(os.fsencode(self.home)).hexdigest()[:16]}")
        if os.path.lexists(folder):
            found = folder.lstat()
            if not stat.S_ISDIR(found.st_mode) or found.st_uid not in (os.geteuid(), _account().user):
                raise EmicatError(f"{folder} is not ours, and is needed for a socket: use a shorter EMICAT_HOME")
        return folder

    def url(self, database: str = "emicat") -> str:
        return f"postgresql://{OWNER}@/{database}?host={quote(os.fsencode(self.socket_folder))}&port={PORT}"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other commands from setting the server up at the same time."""
        self.home.mkdir(parents=True, exist_ok=True)
        with (self.home / "postgres.lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                say_waiting("another command to start or stop the private server")
                fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def pid(self) -> int | None:
        """The server's process. After a reboot, the pid file may name some other process, or none."""
        try:
            pid = int((self.data / "postmaster.pid").read_text().split("\n")[0])
        except (FileNotFoundError, ValueError):
            return None
        if self._is_server(pid):
            return pid
        return None

    def _is_server(self, pid: int) -> bool:
        if not Path("/proc/self").exists():  # macOS
            listed = subprocess.run(["ps", "-p", str(pid), "-o", "comm="], capture_output=True, check=False)
            return b"postgres" in listed.stdout
        try:
            program, *_ = Path(f"/proc/{pid}/cmdline").read_bytes().split(b"\0")
        except OSError:
            return False
        if not program.endswith(b"postgres"):
            return False
        try:
            return Path(f"/proc/{pid}/cwd").samefile(self.data)
        except PermissionError:  # its folder is hidden from us, so the program's name has to do
            return True
        except OSError:
            return False

    def refuse_if_elsewhere(self) -> None:
        """Two servers on one folder would overwrite each other's commits."""
        if self.pid():
            return
        if other := host.other_host(self.data):
            raise EmicatError(
                f"the private server in {self.home} may be running on {other}. Work there, or run `emicat db stop` "
                "there, or use a shared server (docs/server.md).\nOnly if you are sure that it no longer runs, as "
                "after a crash or a change of this machine's name, run `emicat db start --take-over`"
            )

    def start(self, take_over: bool = False) -> None:
        """Create the cluster if need be, start it, and record that it runs here. Call this inside `locked`."""
        if not take_over:
            self.refuse_if_elsewhere()
        if not self.pid():
            self._launch()
        host.record(self.data)

    def _launch(self) -> None:
        binaries = self.binaries()
        for folder in (self.folder, self.socket_folder):
            folder.mkdir(mode=0o700, exist_ok=True)
            os.chown(folder, *_account())
        if not self.data.exists():
            self._create(binaries)
        # The sessions of a server that was killed take a moment to notice, and it cannot start until they do.
        for attempts_left in range(20, -1, -1):
            (self.data / "postmaster.pid").unlink(missing_ok=True)
            (self.socket_folder / f"{_SOCKET}.lock").unlink(missing_ok=True)
            try:
                self._run([binaries["pg_ctl"], "start", "--wait", "--timeout=600", "--silent"], "data")
                return
            except EmicatError as error:
                if not attempts_left or "still in use" not in str(error):
                    raise
                time.sleep(0.5)

    def stop(self) -> bool:
        """Stop the server. Returns whether it was running."""
        pid = self.pid()
        if not pid:
            return False
        os.kill(pid, signal.SIGINT)  # asks PostgreSQL for a fast, clean shutdown
        deadline = time.monotonic() + 120
        while self.pid():
            if time.monotonic() > deadline:
                raise EmicatError(f"the private server (process {pid}) does not stop; see {self.log}")
            time.sleep(0.05)
        if self.socket_folder != self.folder:
            shutil.rmtree(self.socket_folder, ignore_errors=True)
        return True

    def binaries(self) -> Binaries:
        """The programs that fit this cluster: the newest with PostGIS, if it is yet to be made."""
        usable = [binaries for binaries in installed() if binaries.has_postgis]
        if self.data.exists():
            major = (self.data / "PG_VERSION").read_text().strip()
            usable = [binaries for binaries in usable if str(binaries.major) == major]
            if not usable:
                raise EmicatError(
                    f"{self.data} needs PostgreSQL {major} with PostGIS, which is no longer installed. Install it, "
                    "run `emicat db backup FILE`, then `emicat db restore FILE` with a new EMICAT_HOME"
                )
        if not usable:
            raise EmicatError(f"PostgreSQL {OLDEST}+ with PostGIS raster was not found. {INSTALL_HINT}")
        return usable[0]

    def _create(self, binaries: Binaries) -> None:
        draft = self.folder / "draft"
        shutil.rmtree(draft, ignore_errors=True)
        options = [f"--username={OWNER}", "--auth-local=trust", "--auth-host=reject", "--data-checksums"]
        self._run([binaries["initdb"], *options, "--encoding=UTF8", f"--locale={_locale()}"], draft.name)
        with (draft / "postgresql.conf").open("a") as file:
            file.write("include = '../emicat.conf'\n")
        draft.rename(self.data)

    def _run(self, command: list[str], data: str) -> None:
        """Run a server program on the cluster in `data`, as an unprivileged user if we are root.

        That user may be unable to enter the folders above ours, as with /root. So it is handed our folder as
        an open descriptor, which it reaches through /proc.
        """
        descriptor = os.open(self.folder, os.O_RDONLY)
        try:
            base = self.folder
            process_options: dict[str, Any] = {}
            if os.geteuid() == 0:
                user, group = _account()
                process_options = {"user": user, "group": group, "extra_groups": []}
                if Path("/proc/self/fd").exists():
                    base = Path(f"/proc/self/fd/{descriptor}")
                    process_options["pass_fds"] = [descriptor]
            socket = base if self.socket_folder == self.folder else self.socket_folder
            libraries = ",".join(self.binaries().postgis_libraries)
            (self.folder / "emicat.conf").write_text(_SETTINGS.format(port=PORT, socket=socket, libraries=libraries))
            os.chown(self.folder / "emicat.conf", *_account())
            with self.log.open("ab") as log:
                offset = log.tell()
                done = subprocess.run(
                    command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, cwd="/", env=_environment(base / data),
                    start_new_session=True, check=False, **process_options,
                )  # fmt: skip
        finally:
            os.close(descriptor)
        if done.returncode:
            lines = self.log.read_bytes()[offset:].decode(errors="replace").strip().splitlines() or ["no output"]
            cause = next((line for line in lines if "FATAL" in line or "error" in line), lines[-1])
            raise EmicatError(f"the private server did not start: {cause}\nIts log is {self.log}")


def _environment(data: Path) -> dict[str, str]:
    """What a server program gets: of our own variables, only those that find its libraries and their data."""
    inherited = {key: value for key, value in os.environ.items() if key.startswith(("LD_", "DYLD_", "PROJ_", "GDAL_"))}
    # The cluster's path goes here, because pg_ctl would hand an argument to a shell.
    return inherited | {"PATH": os.environ.get("PATH", ""), "PGDATA": str(data), "LC_ALL": "C"}


class _Account(NamedTuple):
    user: int
    group: int  # -1 leaves a file's group as it is


def _account() -> _Account:
    """Whom the server runs as. PostgreSQL refuses to run as root."""
    if os.geteuid() != 0:
        return _Account(os.geteuid(), -1)
    for name in ("postgres", "nobody"):
        with suppress(KeyError):
            entry = pwd.getpwnam(name)
            return _Account(entry.pw_uid, entry.pw_gid)
    raise EmicatError("PostgreSQL cannot run as root, and there is no user postgres or nobody to run it as")


def _locale() -> str:
    """A locale in which names beyond ASCII match in any letter case."""
    return "en_US.UTF-8" if os.uname().sysname == "Darwin" else "C.UTF-8"
