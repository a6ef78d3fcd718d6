"""The marks by which an exported file says where it comes from, whatever it is called by now."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..checksum import files_in
from ..netcdf_library import netcdf_file

MARKS = ("emicat_activity", "emicat_version", "emicat_content_hash", "synthetic")
_BYTES_SEARCHED = 2**20  # at each end of a text or TIFF file
_FILES_SEARCHED = 20  # in a folder
_NAME = "|".join(MARKS)
_IN_TEXT = re.compile(rf"\b({_NAME})[ \t]*[:=][ \t]*([^\r\n]*)")
_IN_TIFF = re.compile(rf'<Item name="({_NAME})">([^<]*)</Item>')


def comment_lines(attributes: Mapping[str, str], prefix: str = "# ") -> str:
    """Attributes as lines of `key: value`, for the head or the foot of a text file."""
    return "".join(f"{prefix}{key}: {' '.join(value.split())}\n" for key, value in attributes.items())


def read_marks(path: str | Path) -> dict[str, str]:
    """Those of `MARKS` that an exported file or folder has. Anything else, even if unreadable, has none."""
    path = Path(path)
    if path.is_dir():
        return _folder_marks(path)
    try:
        attributes = _attributes(path)
    except (OSError, ValueError, RuntimeError):
        return {}
    if "emicat_activity" not in attributes:
        return {}
    return {key: str(attributes[key]).strip() for key in MARKS if key in attributes}


def _folder_marks(folder: Path) -> dict[str, str]:
    """Those of a Zarr store, or of the first file in the folder that has any."""
    if (folder / "zarr.json").is_file():
        return read_marks(folder / "zarr.json")
    for file in files_in(folder)[:_FILES_SEARCHED]:
        if marks := read_marks(file):
            return marks
    return {}


def _attributes(path: Path) -> Mapping[str, Any]:
    with path.open("rb") as file:
        head = file.read(_BYTES_SEARCHED)
        file.seek(max(len(head), path.stat().st_size - _BYTES_SEARCHED))
        tail = file.read(_BYTES_SEARCHED)
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        with netcdf_file(path) as dataset:
            return {name: dataset.getncattr(name) for name in dataset.ncattrs()}
    if path.name == "zarr.json":
        metadata = json.loads(path.read_bytes())
        if not isinstance(metadata, dict):
            return {}
        return metadata.get("attributes", {})
    encoding = "utf-16" if head.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8"
    text = (head + tail).decode(encoding, "replace")
    if head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):  # TIFF, whose tags GDAL escapes twice
        return {key: html.unescape(html.unescape(value)) for key, value in _IN_TIFF.findall(text)}
    # A spreadsheet pads each line with separators, and may quote it.
    return {key: value.rstrip(',;" \t') for key, value in _IN_TEXT.findall(text)}
