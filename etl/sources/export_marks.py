"""The marks by which an exported file says where it comes from, whatever it is called by now."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..checksum import files_in

MARKS = ("emicat_activity", "emicat_version", "emicat_content_hash", "synthetic")
_END = 2**20  # bytes searched at each end of a text or TIFF file
_FILES = 20  # searched in a folder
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
        files = [path / "zarr.json"] if (path / "zarr.json").is_file() else files_in(path)[:_FILES]
        return next(filter(None, map(read_marks, files)), {})
    try:
        said = _attributes(path)
    except (OSError, ValueError, RuntimeError):
        return {}
    return {key: str(said[key]).strip() for key in MARKS if key in said} if "emicat_activity" in said else {}


def _attributes(path: Path) -> Mapping[str, Any]:
    with path.open("rb") as file:
        head = file.read(_END)
        file.seek(max(len(head), path.stat().st_size - _END))
        tail = file.read(_END)
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        import netCDF4

        with netCDF4.Dataset(path) as dataset:
            return {name: dataset.getncattr(name) for name in dataset.ncattrs()}
    if path.name == "zarr.json":
        described = json.loads(path.read_bytes())
        return described.get("attributes", {}) if isinstance(described, dict) else {}
    text = (head + tail).decode("utf-16" if head.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8", "replace")
    if head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return {key: html.unescape(html.unescape(value)) for key, value in _IN_TIFF.findall(text)}
    # A spreadsheet pads each line with separators, and may quote it.
    return {key: value.rstrip(',;" \t') for key, value in _IN_TEXT.findall(text)}
