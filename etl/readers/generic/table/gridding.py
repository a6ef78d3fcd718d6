"""The grid of a table, and the cell of each of its rows."""

from __future__ import annotations

import re

import numpy as np

from .....core.errors import EmicatError
from .....core.grid import LATLON, Grid, check_size, transformer
from .....core.options import option, setting
from ....formats.crs import crs_name
from ....formats.headings import key, split_heading
from ....formats.points import OUTSIDE, locate
from ....formats.shares import Shares
from ....model_grids.targets import target_grid
from ....sources.source import Options, Source
from .header import LON
from .questions import Questions
from .rows import Rows


def ask_for_grid(headings: tuple[str, ...], options: Options, questions: Questions) -> None:
    """What must be known to place rows whose coordinates have these headings."""
    name = split_heading(headings[0])[0]
    has_x = "x" in re.split(r"[\W_]+", headings[0].lower()) and key(name) not in map(key, LON)
    may_be_projected = has_x or key(name) in ("x", "easting", "xmin", "xfrom")
    if may_be_projected and "x" not in options.extra and not options.extra.get("crs"):
        cause = f"it does not say what system {headings[0]} is in (EPSG:4326 is degrees)"
        questions.ask(cause, setting("crs", "EPSG:CODE"))
    if len(headings) == 2 and not options.grid:
        questions.ask("it lists points, which need a grid", option("grid", "0.1"))


def locate_rows(
    source: Source, options: Options, headings: tuple[str, ...], rows: Rows, has_place: np.ndarray, per_area: bool
) -> tuple[Grid, Shares]:
    """The grid, and the cell of each row that has a place. A point off the grid gets `OUTSIDE`."""
    lines, coordinates = rows.lines[has_place], rows.coordinates[:, has_place]
    crs = crs_name(options.extra.get("crs") or LATLON)
    if crs == LATLON:
        _check_degrees(lines, coordinates)
        coordinates = np.array([_signed(source, *column) for column in zip(headings, coordinates, strict=True)])
    if len(headings) == 4:
        grid, cells = _grid_of_listed_cells(lines, coordinates, crs)
    else:
        grid = target_grid(options.grid or "")
        x, y = coordinates
        if crs != grid.crs:
            x, y = transformer(crs, grid.crs).transform(x, y)
        with np.errstate(invalid="ignore"):
            cells = locate(grid, x, y)
        inside = cells != OUTSIDE
        _check_meaning(source, options, grid, cells[inside], x[inside], y[inside], per_area)
    return grid, Shares(np.arange(len(cells)), cells, np.ones(len(cells)))


def _check_degrees(lines: np.ndarray, coordinates: np.ndarray) -> None:
    lon, lat = coordinates[0::2], coordinates[1::2]
    wrong = (np.abs(lon) > 360).any(axis=0) | (np.abs(lat) > 90).any(axis=0)
    if wrong.any():
        row = wrong.argmax()
        raise EmicatError(
            f"line {lines[row]} has longitude {lon[0, row]:g} and latitude {lat[0, row]:g}, which is not on Earth: "
            f"are the columns swapped, or in a system that needs {setting('crs')}?"
        )


def _signed(source: Source, heading: str, degrees: np.ndarray) -> np.ndarray:
    """Degrees east or north, from a column such as `Longitude (°W)` unless it has signs of its own."""
    note = key(split_heading(heading)[1] or "")
    is_plural = note in ("degs", "degrees")  # and not degrees S
    counts_west_or_south = re.fullmatch(r"(deg(rees?)?)?(w|west|s|south)", note) and not is_plural
    if not counts_west_or_south or (degrees < 0).any():
        return degrees
    source.warn(f"its {heading} counts west or south, so its sign is turned")
    return -degrees


def _check_meaning(
    source: Source, options: Options, grid: Grid, cells: np.ndarray, x: np.ndarray, y: np.ndarray, per_area: bool
) -> None:
    """Check that the coordinates are points, or the centres or south-west corners of the grid's own cells."""
    given = options.extra.get("coordinates", "").lower().replace("centers", "centres")
    if given not in ("", "points", "centres", "corners"):
        raise EmicatError(f"{setting('coordinates')} takes points, centres or corners")
    across, up = _position_in_cell(grid, cells, x, y)
    on_pole = grid.is_latlon & (np.abs(y) == 90)  # the centre of a half cell there
    are_centres = _near(across, 0.5).all() and (_near(up, 0.5) | on_pole).all()
    are_corners = _near(across, 0).all() and _near(up, 0).all()
    grid_option = option("grid", options.grid)
    if (given == "centres" and not are_centres) or (given == "corners" and not are_corners):
        raise EmicatError(f"its coordinates are not the {given} of the cells of {grid_option}")
    if per_area and not are_centres and given != "corners":
        raise EmicatError(
            f"its values are per area, but its coordinates are not the centres of the cells of {grid_option}: "
            f"give its own grid, with {setting('coordinates', 'corners')} if they are south-west corners"
        )
    if not given and are_corners and len(np.unique(cells)) > 3:
        source.warn(
            "its coordinates all lie on cell edges, not centres, so each goes to the cell north-east of it; "
            f"{setting('coordinates', 'corners', 'points')} confirms that"
        )


def _position_in_cell(grid: Grid, cells: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each point lies from its cell's south-west corner, in cell widths and heights."""
    rows, columns = np.divmod(cells, grid.shape[1])
    east, north = x - grid.x_edges[columns], y - grid.y_edges[rows]
    if grid.is_angular:
        east = (east + 180) % 360 - 180
    return east / np.diff(grid.x_edges)[columns], north / np.diff(grid.y_edges)[rows]


def _near(positions: np.ndarray, expected: float) -> np.ndarray:
    return np.abs(positions - expected) < 0.02


def _grid_of_listed_cells(lines: np.ndarray, bounds: np.ndarray, crs: str) -> tuple[Grid, np.ndarray]:
    west, south, east, north = np.round(bounds, 9)
    if crs == LATLON:
        east = np.where(east < west, east + 360, east)
    grid = Grid(_edges(west, east), _edges(south, north), crs)
    cells = locate(grid, (west + east) / 2, (south + north) / 2)
    rows, columns = np.divmod(cells, grid.shape[1])
    x_error = np.maximum(np.abs(west - grid.x_edges[columns]), np.abs(east - grid.x_edges[columns + 1]))
    y_error = np.maximum(np.abs(south - grid.y_edges[rows]), np.abs(north - grid.y_edges[rows + 1]))
    wrong = (x_error >= 0.01 * (east - west)) | (y_error >= 0.01 * (north - south))
    if wrong.any():
        raise EmicatError(f"the cell on line {lines[wrong][0]} does not fit one grid with the others")
    return grid, cells


def _edges(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The edges that the cells have, with cells of their usual size in any gaps."""
    step = float(np.median(high - low))
    if step <= 0:
        raise EmicatError("its cells have no width or no height")
    edges = np.unique([low, high])
    tolerance = 0.01 * np.min(np.abs(high - low))  # edges closer than this differ only by rounding
    edges = edges[np.r_[True, np.diff(edges) > tolerance]]
    occupied = np.searchsorted(edges, (low + high) / 2) - 1
    is_gap = ~np.isin(np.arange(len(edges) - 1), occupied)
    cell_counts = np.where(is_gap, np.maximum(1, np.round(np.diff(edges) / step)), 1)
    check_size(1, int(cell_counts.sum()))
    return np.interp(np.arange(cell_counts.sum() + 1), np.r_[0, np.cumsum(cell_counts)], edges)
