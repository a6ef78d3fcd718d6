"""ESRI ASCII grids: a header of `ncols`, `nrows` and the like, and then the cells from the north-west on."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator

import numpy as np

from .....core.errors import EmicatError
from .....core.field import Field
from .....core.grid import check_size
from ....formats import text
from ....sources.discovery import companions
from ....sources.source import Options, Source
from ...base import Match, Reader
from .named_field import SETTINGS, BareGrid

_ENTRY = re.compile(
    r"""[\s"]*(ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|dx|dy|nodata_?value|nodata)"""
    r"""[\s"=:;,]+([^\s";]+?)[\s";,]*""",
    re.I,
)
_DECIMAL_COMMAS = re.compile(r"\s*(?:[-+]?\d+(?:,\d+)?(?:e[-+]?\d+)?(?:[\s;]+|$))+", re.I)
_NAN = re.compile(r"(?<!\S)-?nan(?!\S)", re.I)
_NAN_STAND_IN = -1.5e300  # `text.numbers` takes finite numbers only


class EsriAscii(Reader):
    name = "esri-ascii"
    summary = "ESRI ASCII grids, such as those of MEIC and NAEI"
    settings = SETTINGS

    def recognise(self, source: Source) -> Match:
        entries = map(_ENTRY.fullmatch, (text.first_lines(source.head) or [])[:30])
        if {"ncols", "nrows"} <= {entry[1].lower() for entry in entries if entry}:
            return Match.INVENTORY  # before `table`, whatever its name ends in
        return Match.NO

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        head, values = _contents(source)
        source.attributes |= head
        dx, dy = (head.get(key, head.get("cellsize", 0)) for key in ("dx", "dy"))
        if not (dx > 0 and dy > 0):
            raise EmicatError("its header has no cellsize above 0")
        west, south = _edge(head, "x", dx), _edge(head, "y", dy)
        yield BareGrid(values, west, south, dx, dy, _stated_crs(source)).field(source, options)


def _contents(source: Source) -> tuple[dict[str, float], np.ndarray]:
    """The header and the cells. A row may be broken over several lines."""
    head: dict[str, float] = {}
    cells = array("d")
    for number, line in text.lines(source.path):
        if not cells and (entry := _ENTRY.fullmatch(line)):
            key = re.sub("nodata.*", "nodata", entry[1].lower()).replace("centre", "center")
            head[key] = text.number(_plain(entry[2]), number)
            if {"ncols", "nrows"} <= set(head):
                check_size(int(head["nrows"]), int(head["ncols"]))
        elif head and line.strip(' \t,;"'):  # a title may stand above the header
            cells.extend(text.numbers(_plain(line), number))
    rows, columns = head.get("nrows", 0), head.get("ncols", 0)
    if rows < 1 or columns < 1 or rows % 1 or columns % 1:
        raise EmicatError("it has no header with whole numbers for ncols and nrows, as an ESRI ASCII grid has")
    if len(cells) != rows * columns:
        raise EmicatError(f"it has {len(cells):,} numbers for {rows:g} rows of {columns:g}: it may be cut short")
    values = np.frombuffer(cells).reshape(int(rows), int(columns))
    values[values == _NAN_STAND_IN] = np.nan
    if fill := head.get("nodata"):  # a fill value of 0 stays 0
        values[np.abs(values - fill) <= 1e-6 * abs(fill) * (abs(fill) > 1e30)] = np.nan  # float32's limit is rounded
    return head, values


def _plain(line: str) -> str:
    """With decimal points, where ArcGIS has written the commas of its locale."""
    if "," in line and _DECIMAL_COMMAS.fullmatch(line):
        line = line.replace(",", ".")
    if "n" in line or "N" in line:
        line = _NAN.sub(repr(_NAN_STAND_IN), line)
    return line


def _edge(head: dict[str, float], axis: str, step: float) -> float:
    if f"{axis}llcorner" in head:
        return head[f"{axis}llcorner"]
    if f"{axis}llcenter" in head:
        return head[f"{axis}llcenter"] - step / 2
    raise EmicatError(f"its header has neither {axis}llcorner nor {axis}llcenter")


def _stated_crs(source: Source) -> str | None:
    for path in companions(source, r".*\.prj"):
        if path.stem.casefold() == source.path.stem.casefold():
            stated = text.read_text(path).strip()
            if re.match(r"projection\s+geographic", stated, re.I):  # ArcInfo's own form
                return "EPSG:4326"
            return stated
    return None
