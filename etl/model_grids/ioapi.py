"""CMAQ's domains, as the I/O API describes them: in a GRIDDESC file, or in the attributes of a netCDF file."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import EmicatError, ignoring_warnings
from ...core.grid import LATLON, Grid
from ...core.options import option
from ..formats.text import number
from .domain import MODEL_RADIUS, Domain

PROJECTION = ("GDTYP", "P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT")
EXTENT = ("XORIG", "YORIG", "XCELL", "YCELL", "NCOLS", "NROWS")
_DEGREES, _LAMBERT, _POLAR, _MERCATOR = 1, 2, 6, 7  # values of GDTYP
_WORD = re.compile(r"""'([^']*)'|"([^"]*)"|(!.*)|([^\s,]+)""")


class _GridEntry(NamedTuple):
    name: str
    projection: str  # its name, in capitals
    extent: dict[str, float]


def ioapi_domain(attributes: Mapping[str, Any], name: str) -> Domain:
    if absent := [key for key in PROJECTION + EXTENT if key not in attributes]:
        raise EmicatError(f"its description of the grid has no {absent[0]}")
    given = {key: float(attributes[key]) for key in PROJECTION + EXTENT}
    crs = _crs(given, name)
    west, south, dx, dy, nx, ny = (given[key] for key in EXTENT)
    grid = Grid.regular(west, south, dx, dy, int(nx), int(ny), crs)
    if not grid.is_latlon:  # x and y count from XCENT, YCENT, which need not be the projection's own origin
        x, y = np.round(grid.from_lonlat(np.array(given["XCENT"]), np.array(given["YCENT"])), 4)
        grid = Grid(grid.x_edges + x, grid.y_edges + y, crs)
    return Domain(grid, name, ioapi=given)


def _crs(given: Mapping[str, float], name: str) -> str:
    kind, alpha, beta = given["GDTYP"], given["P_ALP"], given["P_BET"]
    if kind == _DEGREES:
        return LATLON
    if kind == _LAMBERT:
        projection = f"lcc +lat_1={alpha} +lat_2={beta} +lat_0={given['YCENT']}"
    elif kind == _POLAR:
        pole = 90 if alpha > 0 else -90
        projection = f"stere +lat_0={pole} +lat_ts={beta}"
    elif kind == _MERCATOR:
        projection = f"merc +lat_ts={alpha}"
    else:
        raise EmicatError(f"{name} has GDTYP {kind:g}; 1 (degrees), 2 (Lambert), 6 (polar) and 7 (Mercator) are known")
    return f"+proj={projection} +lon_0={given['P_GAM']} +R={MODEL_RADIUS:.0f} +units=m"


def griddesc_domain(text: str, wanted: str | None) -> Domain:
    """The grid called `wanted` in the text of a GRIDDESC file, or else its only one."""
    if "\0" in text or not re.search(r"""^\s*(' *'|" *")""", text, re.M):
        raise EmicatError(f"it is neither netCDF nor a GRIDDESC file, so {option('grid')} cannot use it")
    projections, grids = _read_griddesc(text)
    if not grids:
        raise EmicatError("as a GRIDDESC file it has no grid in it")
    if wanted and wanted.upper() in grids:
        grid = grids[wanted.upper()]
    elif not wanted and len(grids) == 1:
        [grid] = grids.values()
    else:
        names = [grid.name for grid in grids.values()]
        raise EmicatError(f"say which of its grids with {option('grid', 'FILE:NAME')}; it has {', '.join(names[:12])}")
    if grid.projection not in projections:
        raise EmicatError(f"the grid {grid.name} is on the projection {grid.projection}, which it does not describe")
    return ioapi_domain(projections[grid.projection] | grid.extent, grid.name)


def _read_griddesc(text: str) -> tuple[dict[str, dict[str, float]], dict[str, _GridEntry]]:
    """The file's list of projections and then that of grids, each ended by a blank name. Keys are in capitals."""
    lines = _lines(text)
    projections = {}
    for line, (name, *words) in lines:
        if name:
            line, words = _whole_entry(line, words, len(PROJECTION), lines)
            projections[name.upper()] = _numbers(PROJECTION, words, line)
        elif projections:  # a blank name may also come before the first one
            break
    grids = {}
    for line, (name, *words) in lines:
        if not name:
            break
        line, (projection, *extent) = _whole_entry(line, words, 1 + len(EXTENT), lines)
        grids[name.upper()] = _GridEntry(name, projection.upper(), _numbers(EXTENT, extent, line))
    return projections, grids


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that has any. The first line is a header."""
    for line, content in enumerate(text.splitlines()[1:], 2):
        if words := _words(content):
            yield line, words


def _words(line: str) -> list[str]:
    """As Fortran reads a list: quoted names, and numbers between blanks or commas."""
    return [(single or double or bare).strip() for single, double, remark, bare in _WORD.findall(line) if not remark]


def _whole_entry(
    line: int, words: list[str], count: int, lines: Iterator[tuple[int, list[str]]]
) -> tuple[int, list[str]]:
    """Read on until the entry has `count` words. Returns the number of its last line, and the words."""
    while len(words) < count:
        following = next(lines, None)
        if following is None:
            raise EmicatError(f"as a GRIDDESC file it is not whole: the entry on line {line} is short")
        line, more = following
        words = words + more
    return line, words


def _numbers(keys: tuple[str, ...], words: list[str], line: int) -> dict[str, float]:
    return {key: number(word, line) for key, word in zip(keys, words, strict=False)}


def ioapi_parameters(domain: Domain) -> Mapping[str, float]:
    """The values of `PROJECTION` and `EXTENT` for any domain that the I/O API can describe."""
    if domain.ioapi:
        return domain.ioapi
    grid = domain.grid
    widths, heights = np.diff(grid.x_edges), np.diff(grid.y_edges)
    if max(np.ptp(widths) / widths[0], np.ptp(heights) / heights[0]) > 1e-6:
        raise EmicatError(
            f"the I/O API needs equal cells, and this grid has none: give {option('grid', 'GRIDDESC:NAME')}"
        )
    west, south = grid.x_edges[0], grid.y_edges[0]
    if grid.is_latlon:
        projection = (_DEGREES, 0, 0, 0, 0, 0)
    else:
        proj = _proj_parameters(grid.crs)
        projection = _projection(proj)
        # The I/O API has no false easting or northing.
        west, south = west - proj.get("x_0", 0), south - proj.get("y_0", 0)
    rows, columns = grid.shape
    values = (*projection, west, south, widths.mean(), heights.mean(), columns, rows)
    return {key: float(value) for key, value in zip(PROJECTION + EXTENT, values, strict=True)}


def _proj_parameters(crs: str) -> dict[str, Any]:
    from pyproj import CRS

    with ignoring_warnings():  # that a PROJ string leaves out datums
        return CRS(crs).to_dict()


def _projection(proj: Mapping[str, Any]) -> tuple[float, ...]:
    """The six numbers of `PROJECTION`, from PROJ's parameters."""
    lon, lat = proj.get("lon_0", 0), proj.get("lat_0", 0)
    scale = proj.get("k_0", proj.get("k", 1))
    if proj.get("R") == MODEL_RADIUS and proj.get("units") == "m" and scale == 1:
        if proj["proj"] == "lcc":
            lower, upper = sorted((proj["lat_1"], proj.get("lat_2", proj["lat_1"])))
            return _LAMBERT, lower, upper, lon, lon, lat
        if proj["proj"] == "stere" and abs(lat) == 90:
            return _POLAR, lat / 90, proj.get("lat_ts", lat), lon, lon, lat
        if proj["proj"] == "merc":
            return _MERCATOR, proj.get("lat_ts", 0), 0, lon, lon, 0
    raise EmicatError(
        "the I/O API holds degrees, or a Lambert, polar or Mercator map of a sphere of 6370 km, "
        f"and this grid is none of them: give {option('grid', 'GRIDDESC:NAME')}"
    )
