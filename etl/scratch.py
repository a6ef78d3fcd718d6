"""Folders for working files. One that a killed run has left is removed by the next."""

from __future__ import annotations

import fcntl
import os
import shutil
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PREFIX = "emicat-partial-"
_LOCK = "lock"  # locked while the folder is in use; it holds the machine's name
_WEEK = 7 * 86400


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """A folder in TMPDIR, or a hidden one in `parent`, which is gone when the context ends."""
    prefix = f".{_PREFIX}" if parent else _PREFIX
    parent = parent or Path(tempfile.gettempdir())
    for folder in parent.glob(f"{prefix}*"):
        with suppress(OSError):
            _remove_if_abandoned(folder)
    with tempfile.TemporaryDirectory(prefix=prefix, dir=parent) as scratch, Path(scratch, _LOCK).open("w") as lock:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        print(socket.gethostname(), end="", file=lock, flush=True)
        yield Path(scratch)


def _remove_if_abandoned(folder: Path) -> None:
    """Another machine's folder gets a week, because not every file system shows its lock here."""
    status = folder.lstat()
    if status.st_uid != os.geteuid() or folder.is_symlink():
        return
    with (folder / _LOCK).open("r+", errors="replace") as lock:
        if lock.read() == socket.gethostname() or time.time() - status.st_mtime > _WEEK:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(folder)
