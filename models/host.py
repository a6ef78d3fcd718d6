"""Which machine runs the private server, when several see its folder. PostgreSQL's pid file does not say."""

from __future__ import annotations

import json
import os
import socket
from contextlib import suppress
from pathlib import Path

_RECORD = "host.json"  # beside the data folder


def record(data: Path) -> None:
    """Note that the server which now runs on `data` is this machine's."""
    draft = data.with_name(f"{_RECORD}.{os.getpid()}")
    draft.write_text(json.dumps(_this_machine() | {"started": _pid_file(data).get("started")}))
    draft.replace(data.with_name(_RECORD))


def other_host(data: Path) -> str | None:
    """Where else a server may be running on `data`, given that none runs here. None if it is safe to start one."""
    server = _pid_file(data)
    if not server:
        return None
    try:
        recorded = json.loads(data.with_name(_RECORD).read_text())
    except (FileNotFoundError, ValueError):
        recorded = {}
    if recorded.pop("started", None) != server["started"]:  # release 0.1.0 and pg_ctl leave no record
        return None if _left_memory_here(server) else "another machine"
    if recorded == _this_machine():
        return None
    return f"another machine ({recorded['name']})"


def _this_machine() -> dict[str, str]:
    """Both count: a cluster's nodes may share an id, and two laptops a name."""
    machine = {"name": socket.gethostname()}
    with suppress(OSError):
        machine["id"] = Path("/etc/machine-id").read_text().strip()
    return machine


def _pid_file(data: Path) -> dict[str, str]:
    """What a server has written of itself. It removes the file when it stops cleanly."""
    try:
        list(data.iterdir())  # makes NFS drop what it remembers of the folder
        lines = (data / "postmaster.pid").read_text(errors="replace").split("\n") + [""] * 7
    except FileNotFoundError:
        return {}
    return {"pid": lines[0], "started": lines[2], "memory": lines[6].strip().rpartition(" ")[2]}


def _left_memory_here(server: dict[str, str]) -> bool:
    """Whether this machine has the server's shared memory, which outlasts a killed server until the next boot."""
    try:
        segments = [line.split() for line in Path("/proc/sysvipc/shm").read_text().splitlines()]
    except OSError:
        return False
    return any(id == server["memory"] and creator == server["pid"] for _, id, _, _, creator, *_ in segments)
