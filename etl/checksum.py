"""Checksums of files and folders."""

import hashlib
from pathlib import Path


def files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.rglob("*") if file.is_file())


def size_of(path: Path) -> int:
    return sum(file.stat().st_size for file in files_in(path))


def sha256_of(path: Path) -> str:
    """A file's SHA-256. For a folder, such as a Zarr store, that of its files' names and checksums."""
    if path.is_dir():
        listing = "".join(f"{sha256_of(file)}  {file.relative_to(path).as_posix()}\n" for file in files_in(path))
        return hashlib.sha256(listing.encode(errors="replace")).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
