"""CMAQ's domains, as the I/O API describes them: in a GRIDDESC file, or in the attributes of a netCDF file."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.errors import EmicatError
from ...core.grid import LATLON, Grid
from ..formats.text import number
from .domain import MODEL_RADIUS, Domain

PROJECTION = ("GDTYP", "P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT")
EXTENT = ("XORIG", "YORIG", "XCELL", "YCELL", "NCOLS", "NROWS")
_WORD = re.compile(r"""'([^']*)'|"([^"]*)"|(!.*)|([^\s,]+)""")


def ioapi_domain(said: Mapping[str, Any], name: str) -> Domain:
    if absent := [key for key in PROJECTION + EXTENT if key not in said]:
        raise EmicatError(f"its description of the grid has no {absent[0]}")
    given = {key: float(said[key]) for key in PROJECTION + EXTENT}
    kind, alpha, beta, gamma, lon, lat, west, south, dx, dy, nx, ny = given.values()
    projections = {
        2: f"lcc +lat_1={alpha} +lat_2={beta} +lat_0={lat}",
        6: f"stere +lat_0={90 if alpha > 0 else -90} +lat_ts={beta}",
        7: f"merc +lat_ts={alpha}",
    }
    if kind != 1 and kind not in projections:
        raise EmicatError(f"{name} has GDTYP {kind:g}; 1 (degrees), 2 (Lambert), 6 (polar) and 7 (Mercator) are known")
    crs = LATLON if kind == 1 else f"+proj={projections[int(kind)]} +lon_0={gamma} +R={MODEL_RADIUS:.0f} +units=m"
    grid = Grid.regular(west, south, dx, dy, int(nx), int(ny), crs)
    if not grid.is_latlon:  # x and y count from XCENT, YCENT, which need not be the projection's own origin
        x, y = np.round(grid.from_lonlat(np.array(lon), np.array(lat)), 4)
        grid = Grid(grid.x_edges + x, grid.y_edges + y, crs)
    return Domain(grid, name, ioapi=given)


def griddesc_domain(text: str, wanted: str | None) -> Domain:
    """The file has a list of projections and then one of grids, each ended by a blank name."""
    if "\0" in text or not re.search(r"""^\s*(' *'|" *")""", text, re.M):
        raise EmicatError("it is neither netCDF nor a GRIDDESC file, so --grid cannot use it")
    lines = [(n, words) for n, line in enumerate(text.splitlines()[1:], 2) if (words := _words(line))]
    projections: dict[str, dict[str, float]] = {}
    grids: dict[str, tuple[str, str, dict[str, float]]] = {}
    in_grids, remaining = False, iter(lines)
    for line, (name, *rest) in remaining:
        if not name and in_grids:
            break
        if not name:
            in_grids = bool(projections)
            continue
        keys = EXTENT if in_grids else PROJECTION
        while len(rest) < len(keys) + in_grids:
            if (more := next(remaining, None)) is None:
                raise EmicatError(f"as a GRIDDESC file it is not whole: the entry on line {line} is short")
            line, rest = more[0], rest + more[1]
        values = {key: number(word, line) for key, word in zip(keys, rest[in_grids:], strict=False)}
        if in_grids:
            grids[name.upper()] = name, rest[0].upper(), values
        else:
            projections[name.upper()] = values
    if not grids:
        raise EmicatError("as a GRIDDESC file it has no grid in it")
    if (key := wanted.upper() if wanted else min(grids) if len(grids) == 1 else "") not in grids:
        names = ", ".join(name for name, _, _ in list(grids.values())[:12])
        raise EmicatError(f"say which of its grids with --grid FILE:NAME; it has {names}")
    name, projection, extent = grids[key]
    if projection not in projections:
        raise EmicatError(f"the grid {name} is on the projection {projection}, which it does not describe")
    return ioapi_domain(projections[projection] | extent, name)


def describe(domain: Domain) -> Mapping[str, float]:
    """Any domain in the I/O API's terms, if it has them."""
    if domain.ioapi:
        return domain.ioapi
    grid, widths, heights = domain.grid, np.diff(domain.grid.x_edges), np.diff(domain.grid.y_edges)
    if max(np.ptp(widths) / widths[0], np.ptp(heights) / heights[0]) > 1e-6:
        raise EmicatError("the I/O API needs equal cells, and this grid has none: give --grid GRIDDESC:NAME")
    *projection, east, north = (1, 0, 0, 0, 0, 0, 0, 0) if grid.is_latlon else _projection(grid.crs)
    extent = grid.x_edges[0] - east, grid.y_edges[0] - north, widths.mean(), heights.mean(), *grid.shape[::-1]
    return dict(zip(PROJECTION + EXTENT, map(float, (*projection, *extent)), strict=True))


def _projection(crs: str) -> tuple[float, ...]:
    """The six numbers of `PROJECTION`, then the false easting and northing."""
    from pyproj import CRS

    with warnings.catch_warnings(action="ignore"):  # that a PROJ string leaves out datums
        said = CRS(crs).to_dict()
    lon, lat, false = said.get("lon_0", 0), said.get("lat_0", 0), (said.get("x_0", 0), said.get("y_0", 0))
    if said.get("R") == MODEL_RADIUS and said.get("units") == "m" and said.get("k_0", said.get("k", 1)) == 1:
        if said["proj"] == "lcc":
            return 2, *sorted((said["lat_1"], said.get("lat_2", said["lat_1"]))), lon, lon, lat, *false
        if said["proj"] == "stere" and abs(lat) == 90:
            return 6, lat / 90, said.get("lat_ts", lat), lon, lon, lat, *false
        if said["proj"] == "merc":
            return 7, said.get("lat_ts", 0), 0, lon, lon, 0, *false
    raise EmicatError(
        "the I/O API holds degrees, or a Lambert, polar or Mercator map of a sphere of 6370 km, "
        "and this grid is none of them: give --grid GRIDDESC:NAME"
    )


def _words(line: str) -> list[str]:
    """As Fortran reads a list: quoted names, and numbers between blanks or commas."""
    return [(single or double or bare).strip() for single, double, remark, bare in _WORD.findall(line) if not remark]
