"""Unpacking archives into a scratch folder, within the limits. They are known by their first bytes."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import shutil
import stat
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
_UNIX_COMPRESS = b"\x1f\x9d"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OFFICE_MEMBERS = {"[Content_Types].xml", "META-INF/manifest.xml"}  # of a workbook, which is a zip file too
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
    """Unpacks the archives of one ingest, and holds them together to the limits."""

    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self._folders = count()
        self._room = shutil.disk_usage(scratch).free - limits.DISK_RESERVE
        self._members = 0  # unpacked from all archives
        self._bytes = 0
        self._bytes_before = 0  # unpacked from the archives before the present one
        self._packed_size: Callable[[], int] = lambda: 0  # how much of the present one has been unpacked

    def unpack(self, path: Path, name: str) -> list[Member]:
        """The plain files in `path`: itself, unless it is an archive."""
        try:
            size = path.stat().st_size
            path.open("rb").close()
        except OSError as error:
            raise EmicatError(f"it cannot be read: {error.strerror}") from error
        self._bytes_before = self._bytes
        self._packed_size = lambda: size
        found = list(self._unpack(path, name, 0))
        if not found:
            raise EmicatError("the archive holds no files")
        return found

    def _unpack(self, path: Path, name: str, depth: int) -> Iterator[Member]:
        with path.open("rb") as file:
            head = file.read(512)
        try:
            opener = self._opener(path, head)
            if not opener:
                yield path, name
                return
            if depth >= limits.ARCHIVE_DEPTH:
                raise EmicatError(f"archives are nested past the limit of {limits.ARCHIVE_DEPTH}: {_YOURSELF}")
            if depth:  # an inner archive stops counting as unpacked, but stays on the disk for now
                size = path.stat().st_size
                self._bytes -= size
                self._room -= size
            members = sorted(opener(path, name, depth), key=lambda member: member[1])
        except _DAMAGE as error:
            raise EmicatError(f"{name}: the archive is damaged or cut short ({error})") from error
        except RuntimeError as error:
            if "encrypted" in str(error):
                raise EmicatError(f"{name}: the archive has a password: {_YOURSELF}") from error
            raise EmicatError(f"{name}: the archive cannot be unpacked here ({error}): {_YOURSELF}") from error
        if depth:
            self._room += path.stat().st_size
            path.unlink()
        for file, inner in members:
            yield from self._unpack(file, f"{name}/{inner}" if inner else name, depth + 1)

    def _opener(self, path: Path, head: bytes) -> Callable[[Path, str, int], Iterator[Member]] | None:
        """The method that unpacks this kind of archive, or None for a plain file."""
        for magic, kind in _NOT_READ.items():
            if head.startswith(magic):
                raise EmicatError(f"{kind} archives are not read: {_YOURSELF}")
        if head.startswith(_UNIX_COMPRESS) or _decompressor(head):
            return self._stream
        if head.startswith(_ZIP):
            with zipfile.ZipFile(path) as archive:
                if _OFFICE_MEMBERS & set(archive.namelist()):
                    return None
            return self._zip
        if head[257:262] == b"ustar" or path.suffix.lower() == ".tar":
            return self._tar
        return None

    def _stream(self, path: Path, name: str, depth: int) -> Iterator[Member]:
        """One compressed file. It keeps the name of its archive in messages."""
        inner = re.sub(r"\.t(gz|bz2?|xz)$", ".tar", path.name)
        inner = re.sub(r"\.(gz|gzip|bz2|xz|z)$", "", inner, flags=re.I)
        target = self._target(inner, {})
        whole_size = self._packed_size
        with path.open("rb") as packed, target.open("wb") as file:
            head = packed.peek(16)
            if not depth:  # held to what has been read so far, so that a large one is refused as soon as a small one
                self._packed_size = packed.tell
            if decompressor := _decompressor(head):
                shutil.copyfileobj(decompressor(packed), _Metered(file, self._take), 2**20)
            else:
                ncompress.decompress(packed, _Metered(file, self._take))  # pyright: ignore
        self._packed_size = whole_size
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
                if stat.S_ISLNK(item.external_attr >> 16):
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
                inner = _tidy(item.name)
                if item.isdir() or is_hidden(inner):
                    continue
                stream = _tar_content(tar, item, saved)
                if not stream:
                    warn(f"{name}/{inner}: passed over, as it is only a link or a device")
                    continue
                target, _ = self._save(stream, inner, folders)
                saved[inner] = target
                yield target, inner
            raw.seek(tar.offset)
            if raw.read(512) != bytes(512):  # tarfile takes a missing or broken header for the end
                raise EOFError("it has no end mark")

    def _save(self, stream: IO[bytes], name: str, folders: dict[str, Path]) -> Member:
        target = self._target(name, folders)
        with stream, target.open("wb") as file:
            shutil.copyfileobj(stream, _Metered(file, self._take), 2**20)
        return target, name

    def _target(self, name: str, folders: dict[str, Path]) -> Path:
        """Where to save a member: under its file name alone, in a numbered folder with its neighbours."""
        inside, _, last = name.rpartition("/")
        if not last.strip("."):
            last = "unnamed"
        last = last.encode(errors="replace")[-200:].decode(errors="ignore")  # short enough for any file system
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
        own = total - self._bytes_before
        if own > limits.ARCHIVE_ALLOWANCE and own > limits.ARCHIVE_RATIO * self._packed_size():
            raise EmicatError(f"it unpacks past the limit of {limits.ARCHIVE_RATIO} times its own size: {_YOURSELF}")
        if total > self._room:
            raise EmicatError(f"unpacking it would fill {self.scratch.parent}: set TMPDIR to a larger disk")


def _decompressor(head: bytes) -> Callable[[IO[bytes]], IO[bytes]] | None:
    for magic, decompressor in _STREAMS.items():
        if re.match(magic, head):
            return decompressor
    return None


def _tar_content(tar: tarfile.TarFile, item: tarfile.TarInfo, saved: dict[str, Path]) -> IO[bytes] | None:
    """A hard link is a second file with the same content, such as a year that repeats another."""
    if item.isfile():
        return tar.extractfile(item)
    if item.islnk() and _tidy(item.linkname) in saved:
        return saved[_tidy(item.linkname)].open("rb")
    return None


def _tidy(name: str) -> str:
    """A member's name with forward slashes, and with nothing in it that cannot be printed or stored."""
    return str(PurePosixPath(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", "?", name).replace("\\", "/")))
