"""Unpacking archives into a scratch folder, within the limits. They are known by their first bytes."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PurePosixPath
from typing import IO, Any

import ncompress

from ...core import limits
from ...core.errors import EmicatError, warn

Member = tuple[Path, str]  # where it now lies, and its name

_STREAMS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d(1AY|\x17rE)": bz2.open, rb"\xfd7zXZ\0": lzma.open}
_NOT_READ = {b"7z\xbc\xaf": "7z", b"Rar!\x1a": "RAR", b"\x28\xb5\x2f\xfd": "Zstandard"}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, OSError, ValueError)
_YOURSELF = "unpack it yourself and name the folder"


def is_hidden(name: str) -> bool:
    """Whether a path is one that the system or an office program keeps for itself."""
    parts = PurePosixPath(name).parts
    return any(part == "__MACOSX" or (part.startswith((".", "~$")) and part != "..") for part in parts)


@dataclass
class _Metered:
    """A file that counts what is written to it."""

    file: IO[bytes]
    take: Callable[[int], None]

    def write(self, block: bytes) -> int:
        self.take(len(block))
        return self.file.write(block)


class Unpacker:
    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self._folders = count()
        self._room = shutil.disk_usage(scratch).free - limits.DISK_RESERVE
        self._members = self._bytes = 0  # of all archives
        self._before = 0  # the bytes of those before this one
        self._packed: Callable[[], int] = int  # how much of this one they stand for

    def unpack(self, path: Path, name: str) -> list[Member]:
        """The plain files in `path`: itself, unless it is an archive."""
        try:
            size = path.stat().st_size
            path.open("rb").close()
        except OSError as error:
            raise EmicatError(f"it cannot be read: {error.strerror}") from error
        self._before, self._packed = self._bytes, lambda: size
        if not (found := list(self._unpack(path, name, 0))):
            raise EmicatError("the archive holds no files")
        return found

    def _unpack(self, path: Path, name: str, depth: int) -> Iterator[Member]:
        with path.open("rb") as file:
            head = file.read(512)
        try:
            if not (opener := self._opener(path, head)):
                yield path, name
                return
            if depth >= limits.ARCHIVE_DEPTH:
                raise EmicatError(f"archives are nested past the limit of {limits.ARCHIVE_DEPTH}: {_YOURSELF}")
            if depth:  # its members take its place
                size = path.stat().st_size
                self._bytes, self._room = self._bytes - size, self._room - size
            members = sorted(opener(path, name, depth), key=lambda member: member[1])
        except _DAMAGE as error:
            raise EmicatError(f"{name}: the archive is damaged or cut short ({error})") from error
        except RuntimeError as error:
            cause = "has a password" if "encrypted" in str(error) else f"cannot be unpacked here ({error})"
            raise EmicatError(f"{name}: the archive {cause}: {_YOURSELF}") from error
        if depth:
            self._room += path.stat().st_size
            path.unlink()
        for file, inner in members:
            yield from self._unpack(file, f"{name}/{inner}" if inner else name, depth + 1)

    def _opener(self, path: Path, head: bytes) -> Callable[[Path, str, int], Iterator[Member]] | None:
        if kind := next((kind for mark, kind in _NOT_READ.items() if head.startswith(mark)), None):
            raise EmicatError(f"{kind} archives are not read: {_YOURSELF}")
        if head.startswith(b"\x1f\x9d") or any(re.match(mark, head) for mark in _STREAMS):
            return self._stream
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with zipfile.ZipFile(path) as archive:
                office = {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist())
            return None if office else self._zip
        return self._tar if head[257:262] == b"ustar" or path.suffix.lower() == ".tar" else None

    def _stream(self, path: Path, name: str, depth: int) -> Iterator[Member]:
        inner = re.sub(r"\.(gz|gzip|bz2|xz|z)$", "", re.sub(r"\.t(gz|bz2?|xz)$", ".tar", path.name), flags=re.I)
        target, whole = self._place(inner, {}), self._packed
        with path.open("rb") as packed, target.open("wb") as file:
            head = packed.peek(16)
            if not depth:  # held to what has been read so far, so that a large one is refused as soon as a small one
                self._packed = packed.tell
            if opener := next((opener for mark, opener in _STREAMS.items() if re.match(mark, head)), None):
                shutil.copyfileobj(opener(packed), _Metered(file, self._take), 2**20)
            else:
                ncompress.decompress(packed, _Metered(file, self._take))  # pyright: ignore
        self._packed = whole
        yield target, ""

    def _zip(self, path: Path, name: str, depth: int) -> Iterator[Member]:
        folders: dict[str, Path] = {}
        with zipfile.ZipFile(path) as archive:
            items = archive.infolist()
            self._count(len(items))
            self._check(sum(item.file_size for item in items))
            for item in items:
                inner = _tidy(item.filename)
                if item.filename.endswith(("/", "\\")) or is_hidden(inner):
                    continue
                if item.external_attr >> 28 == 0o12:
                    warn(f"{name}/{inner}: passed over, as it is only a link")
                else:
                    yield self._save(archive.open(item), inner, folders)

    def _tar(self, path: Path, name: str, depth: int) -> Iterator[Member]:
        folders: dict[str, Path] = {}
        saved: dict[str, Path] = {}
        with tarfile.open(path, "r:") as tar, path.open("rb") as raw:
            for item in tar:
                self._count(1)
                self._check(item.size)
                if item.isdir() or is_hidden(inner := _tidy(item.name)):
                    continue
                # A hard link is a second file with the same content, such as a year that repeats another.
                twin = saved.get(_tidy(item.linkname)) if item.islnk() else None
                if stream := twin.open("rb") if twin else item.isfile() and tar.extractfile(item):
                    saved[inner], _ = member = self._save(stream, inner, folders)
                    yield member
                else:
                    warn(f"{name}/{inner}: passed over, as it is only a link or a device")
            raw.seek(tar.offset)
            if raw.read(512) != bytes(512):  # tarfile takes a missing or broken header for the end
                raise EOFError("it has no end mark")

    def _save(self, stream: IO[bytes], name: str, folders: dict[str, Path]) -> Member:
        target = self._place(name, folders)
        with stream, target.open("wb") as file:
            shutil.copyfileobj(stream, _Metered(file, self._take), 2**20)
        return target, name

    def _place(self, name: str, folders: dict[str, Path]) -> Path:
        """A member keeps only its last name, in a numbered folder that it shares with its neighbours."""
        inside, _, last = name.rpartition("/")
        last = last.encode(errors="replace")[-200:].decode(errors="ignore") if last.strip(".") else "unnamed"
        if inside not in folders or (folders[inside] / last).exists():
            folders[inside] = self.scratch / str(next(self._folders))
            folders[inside].mkdir()
        return folders[inside] / last

    def _count(self, members: int) -> None:
        self._members += members
        if self._members > limits.ARCHIVE_MEMBERS:
            raise EmicatError(f"it unpacks past the limit of {limits.ARCHIVE_MEMBERS:,} files: {_YOURSELF}")

    def _take(self, size: int) -> None:
        self._check(size)
        self._bytes += size

    def _check(self, size: int) -> None:
        """Refuse `size` more bytes, if they are too many."""
        total = self._bytes + size
        if total > limits.ARCHIVE_BYTES:
            raise EmicatError(f"it unpacks past the limit of {limits.ARCHIVE_BYTES // 2**30} GiB: {_YOURSELF}")
        own = total - self._before
        if own > limits.ARCHIVE_ALLOWANCE and own > limits.ARCHIVE_RATIO * self._packed():
            raise EmicatError(f"it unpacks past the limit of {limits.ARCHIVE_RATIO} times its own size: {_YOURSELF}")
        if total > self._room:
            raise EmicatError(f"unpacking it would fill {self.scratch.parent}: set TMPDIR to a larger disk")


def _tidy(name: str) -> str:
    """A member's name with forward slashes, and with nothing in it that cannot be printed or stored."""
    return str(PurePosixPath(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", "?", name).replace("\\", "/")))
