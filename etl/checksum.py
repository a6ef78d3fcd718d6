"""Checksums of files and folders."""

import hashlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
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
        return checksums([path])[path]
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksums(paths: Sequence[Path]) -> dict[Path, str]:
    """`sha256_of` each path. A file is read once, however many of them hold it, and two are read at a time."""
    files = list({file for path in paths for file in files_in(path)})
    with ThreadPoolExecutor(2) as pool:
        found = dict(zip(files, pool.map(sha256_of, files), strict=True))
    for folder in filter(Path.is_dir, paths):
        listing = "".join(f"{found[file]}  {file.relative_to(folder).as_posix()}\n" for file in files_in(folder))
        found[folder] = hashlib.sha256(listing.encode(errors="replace")).hexdigest()
    return found
