"""The grid of a table, and the cell of each of its rows."""

from __future__ import annotations

import re

import numpy as np

from .....core.errors import EmicatError
from .....core.grid import LATLON, Grid, check_size, transformer
from ....formats.crs import crs_name
from ....formats.points import OUTSIDE, locate
from ....formats.tables import key, split_heading
from ....model_grids.targets import target_grid
from ....sources.source import Options, Source


def place_rows(
    source: Source, options: Options, headings: tuple[str, ...], lines: np.ndarray, at: np.ndarray, per_area: bool
) -> tuple[Grid, np.ndarray]:
    """`at` has a row for each of `headings`. Points off the grid get `OUTSIDE`, if the user allows that."""
    given = options.extra.get("crs")
    if (
        not given
        and "x" not in options.extra
        and key(split_heading(headings[0])[0]) in ("x", "easting", "xmin", "xfrom")
    ):
        raise EmicatError(
            f"it does not say what system {headings[0]} is in: give --option crs=EPSG:n (4326 for degrees)"
        )
    crs = crs_name(given) if given else LATLON
    if crs == LATLON:
        _check_degrees(lines, at)
        at = np.array([_signed(source, heading, row) for heading, row in zip(headings, at, strict=True)])
    if len(at) == 4:
        return _own_cells(lines, at, crs)
    if not options.grid:
        raise EmicatError("it lists points: say which grid to put them on, such as --grid 0.1")
    grid = target_grid(options.grid)
    x, y = at if crs == grid.crs else transformer(crs, grid.crs).transform(*at)
    with np.errstate(invalid="ignore"):
        cells = locate(grid, x, y)
    inside = cells != OUTSIDE
    if not inside.all() and options.extra.get("outside", "").lower() != "drop":
        raise EmicatError(
            f"{np.sum(~inside):,} of its points lie outside the grid, the first on line {lines[~inside][0]}: "
            "give a wider --grid, or --option outside=drop"
        )
    _check_meaning(source, options, grid, cells[inside], x[inside], y[inside], per_area)
    return grid, cells


def _check_degrees(lines: np.ndarray, at: np.ndarray) -> None:
    if (wrong := (np.abs(at[0::2]) > 360).any(axis=0) | (np.abs(at[1::2]) > 90).any(axis=0)).any():
        lon, lat = at[:2, wrong][:, 0]
        raise EmicatError(
            f"line {lines[wrong][0]} has longitude {lon:g} and latitude {lat:g}, which is not on Earth: "
            "are the columns swapped, or in a system that needs --option crs?"
        )


def _signed(source: Source, heading: str, degrees: np.ndarray) -> np.ndarray:
    """Degrees east or north, from a column such as `Longitude (°W)` unless it has signs of its own."""
    note = key(split_heading(heading)[1] or "")
    if not re.fullmatch(r"(deg(rees?)?)?(w|west|s|south)", note) or note in ("degs", "degrees") or (degrees < 0).any():
        return degrees
    source.warn(f"its {heading} counts west or south, so its sign is turned")
    return -degrees


def _check_meaning(
    source: Source, options: Options, grid: Grid, cells: np.ndarray, x: np.ndarray, y: np.ndarray, per_area: bool
) -> None:
    """Hold the coordinates to being points, or the centres or south-west corners of the grid's own cells."""
    rows, columns = np.divmod(cells, grid.shape[1])
    east = (x - grid.x_edges[columns] + 180) % 360 - 180 if grid.is_angular else x - grid.x_edges[columns]
    into = np.array([east / np.diff(grid.x_edges)[columns], (y - grid.y_edges[rows]) / np.diff(grid.y_edges)[rows]])
    on_pole = np.array([np.zeros(len(y), bool), grid.is_latlon & (np.abs(y) == 90)])
    fits = {"centres": ((np.abs(into - 0.5) < 0.02) | on_pole).all(), "corners": (np.abs(into) < 0.02).all()}
    said = options.extra.get("coordinates", "").lower().replace("centers", "centres")
    if said not in ("", "points", *fits):
        raise EmicatError("--option coordinates takes points, centres or corners")
    if not fits.get(said, True):
        raise EmicatError(f"its coordinates are not the {said} of the cells of --grid {options.grid}")
    if per_area and not (fits["centres"] or said == "corners"):
        raise EmicatError(
            f"its values are per area, but its coordinates are not the centres of the cells of --grid {options.grid}: "
            "give its own grid, with --option coordinates=corners if they are south-west corners"
        )
    if not said and fits["corners"] and len(np.unique(cells)) > 3:
        source.warn(
            "its coordinates all lie on cell edges, not centres, so each goes to the cell north-east of it; "
            "--option coordinates=corners or coordinates=points confirms that"
        )


def _own_cells(lines: np.ndarray, at: np.ndarray, crs: str) -> tuple[Grid, np.ndarray]:
    west, south, east, north = np.round(at, 9)
    if crs == LATLON:
        east = np.where(east < west, east + 360, east)
    grid = Grid(_edges(west, east), _edges(south, north), crs)
    cells = locate(grid, (west + east) / 2, (south + north) / 2)
    rows, columns = np.divmod(cells, grid.shape[1])
    found = [grid.x_edges[columns], grid.y_edges[rows], grid.x_edges[columns + 1], grid.y_edges[rows + 1]]
    sizes = np.array([east - west, north - south] * 2)
    if (wrong := (np.abs(np.array([west, south, east, north]) - found) >= 0.01 * sizes).any(axis=0)).any():
        raise EmicatError(f"the cell on line {lines[wrong][0]} does not fit one grid with the others")
    return grid, cells


def _edges(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The edges that the cells have, with cells of their usual size in any gaps."""
    step = float(np.median(high - low))
    if step <= 0:
        raise EmicatError("its cells have no width or no height")
    edges = np.unique([low, high])
    edges = edges[np.r_[True, np.diff(edges) > 0.01 * np.min(np.abs(high - low))]]
    gaps = ~np.isin(np.arange(len(edges) - 1), np.searchsorted(edges, (low + high) / 2) - 1)
    parts = np.where(gaps, np.maximum(1, np.round(np.diff(edges) / step)), 1)
    check_size(1, int(parts.sum()))
    return np.interp(np.arange(parts.sum() + 1), np.r_[0, np.cumsum(parts)], edges)
