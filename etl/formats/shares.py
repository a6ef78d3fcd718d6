"""Sharing points, lines and polygons among the cells of a grid: evenly, by length and by area."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from ...core.errors import EmicatError
from ...core.geometry import STEP, polygons, wrap
from ...core.grid import EARTH_RADIUS, LATLON, Grid, transformer
from ...core.polygon_coverage import cover, expand, outline
from ...core.values import strips
from .points import OUTSIDE, locate

_PIECES_OF_A_SIDE = 16  # at most, so that a side which is straight on the file's map bends with it
_SHORTEST_PIECE = 5000  # in the map's units


class Shares(NamedTuple):
    """The `share` of shape `owner` that lies in `cell`, which may be `OUTSIDE`. Sorted by owner."""

    owner: np.ndarray
    cell: np.ndarray
    share: np.ndarray


def in_lonlat(shapes: np.ndarray, crs: str) -> np.ndarray:
    """The shapes in longitude and latitude. Those that cross the date line run on past 180."""
    if crs != LATLON:
        pieces = np.maximum(np.nan_to_num(shapely.length(shapes)) / _PIECES_OF_A_SIDE / 4, _SHORTEST_PIECE)
        unproject = transformer(crs, LATLON).transform
        shapes = shapely.transform(_densified(shapes, pieces), lambda xy: np.column_stack(unproject(*xy.T)))
    points = shapely.get_coordinates(shapes)
    if not (np.abs(points) <= (540, 90.001)).all():
        raise EmicatError("some of its coordinates are not on Earth, in its coordinate system")
    shapes = shapes.copy()
    west, _, east, _ = shapely.bounds(shapes).T
    for index in np.flatnonzero(east - west > 180):
        if _jumps(shapes[index]):
            shapes[index] = shapely.transform(shapes[index], lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
        if _jumps(shapes[index]):
            raise EmicatError(f"feature {index + 1} circles a pole or the globe: cut it at the date line")
    return shapes


def _densified(shapes: np.ndarray, longest: np.ndarray | float) -> np.ndarray:
    """With no side longer than `longest`. A shape of no length is left alone, as the library refuses it."""
    shapes = shapes.copy()
    longest = np.broadcast_to(longest, shapes.shape)
    long = shapely.length(shapes) > longest
    shapes[long] = shapely.segmentize(shapes[long], longest[long])
    return shapes


def _jumps(shape: shapely.Geometry) -> bool:
    """Whether a side leaps from one end of the map to the other. One from -180 to 180 is the map's own edge."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    paths = [*shapely.get_rings(parts), *parts[shapely.get_dimensions(parts) == 1]]
    steps = [np.abs(np.diff(shapely.get_coordinates(path)[:, 0])) for path in paths]
    return any(((step > 180) & (step < 360)).any() for step in steps)


def share_out(shapes: np.ndarray, grid: Grid) -> Shares:
    """Each shape's shares add up to 1. One with no area goes by length, and one with neither by its points."""
    found = []
    left = np.arange(len(shapes))
    for measure, dimension in ((_areas, 2), (_lengths, 1), (_counts, 0)):
        chosen = left[shapely.get_dimensions(shapes[left]) >= dimension]
        if not len(chosen):
            continue
        owner, cell, size = measure(shapes[chosen], grid)
        owner, cell, size = owner[size > 0], cell[size > 0], size[size > 0]
        found.append((chosen[owner], cell, size / np.bincount(owner, size)[owner]))
        left = np.setdiff1d(left, chosen[owner])
    owner, cell, share = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(owner, kind="stable")
    return Shares(owner[order], cell[order], share[order])


def areas_of(shapes: np.ndarray) -> np.ndarray:
    """In m2, on the sphere."""

    def equal_area(xy: np.ndarray) -> np.ndarray:
        return np.column_stack([np.radians(xy[:, 0]), np.sin(np.radians(xy[:, 1]))])

    return shapely.area(shapely.transform(_densified(_valid(shapes), STEP), equal_area)) * EARTH_RADIUS**2


def cell_areas(grid: Grid, cells: np.ndarray) -> np.ndarray:
    """In m2, without ever holding the whole grid's."""
    distinct, index = np.unique(cells, return_inverse=True)
    row, column = np.divmod(distinct, grid.shape[1])
    areas = np.zeros(len(distinct))
    for rows in strips(grid.shape):
        inside = slice(*np.searchsorted(row, [rows.start, rows.stop]))
        if inside.stop > inside.start:
            areas[inside] = grid.cell_areas("sphere", rows)[row[inside] - rows.start, column[inside]]
    return areas[index]


def _valid(shapes: np.ndarray) -> np.ndarray:
    """The polygons of the shapes, repaired and within -180 to 180."""
    shapes = shapes.copy()
    west, _, east, _ = shapely.bounds(shapes).T
    is_polygon = np.isin(shapely.get_type_id(shapes), (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON))
    for index in np.flatnonzero(~is_polygon | ~shapely.is_valid(shapes) | (west < -180) | (east > 180)):
        shapes[index] = wrap(polygons(shapely.make_valid(shapes[index], method="structure")))
    return shapes


def _cells_of(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return locate(grid, *grid.from_lonlat(lon, lat))


def _counts(shapes: np.ndarray, grid: Grid) -> Shares:
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    return Shares(owner, _cells_of(grid, *points.T), np.ones(len(owner)))


def _areas(shapes: np.ndarray, grid: Grid) -> Shares:
    shapes = _valid(shapes)
    runs = cover(outline(list(shapes), grid), grid)
    run, cell = expand(runs.start, runs.stop)
    owner, area = runs.owner[run], runs.share[run] * cell_areas(grid, cell)
    points, point_owner = shapely.get_coordinates(_densified(shapes, STEP), return_index=True)
    cut = np.unique(point_owner[_cells_of(grid, *points.T) == OUTSIDE])
    beyond = areas_of(shapes[cut]) - np.bincount(owner, area, len(shapes))[cut]
    is_real = beyond > 1e-6 * areas_of(shapes[cut])  # and not the rounding of a side that lies on the grid's rim
    outside = np.full(is_real.sum(), OUTSIDE)
    return Shares(np.r_[owner, cut[is_real]], np.r_[cell, outside], np.r_[area, beyond[is_real]])


def _lengths(shapes: np.ndarray, grid: Grid) -> Shares:
    parts, shape_of = shapely.get_parts(_densified(shapes, STEP), return_index=True)
    parts, outer = shapely.get_parts(parts, return_index=True)
    points, part_of = shapely.get_coordinates(parts, return_index=True)
    first = np.flatnonzero(part_of[:-1] == part_of[1:])
    lon, lat = points.T
    across = np.diff(lon)[first] * np.cos(np.radians(lat[first] + lat[first + 1]) / 2)
    length = np.hypot(across, np.diff(lat)[first])

    far = 1e30  # stands for a place that the grid's map cannot show
    x, y = (np.nan_to_num(axis, nan=far, posinf=far, neginf=far) for axis in grid.from_lonlat(lon, lat))
    x0, y0, dx, dy = x[first], y[first], np.diff(x)[first], np.diff(y)[first]
    x_edges = grid.x_edges
    if grid.is_angular:
        dx = (dx + 180) % 360 - 180
        x_edges = np.unique([x_edges - 360, x_edges, x_edges + 360])
    sides = np.arange(len(first))
    cuts = [(sides, np.zeros(len(sides))), (sides, np.ones(len(sides)))]
    cuts += [_crossings(x0, dx, x_edges), _crossings(y0, dy, grid.y_edges)]
    side, along = map(np.concatenate, zip(*cuts, strict=True))
    order = np.lexsort((along, side))
    side, along = side[order], along[order]
    piece = np.flatnonzero((side[:-1] == side[1:]) & (np.diff(along) > 1e-9))
    side, middle = side[piece], (along[piece] + along[piece + 1]) / 2
    cell = locate(grid, x0[side] + middle * dx[side], y0[side] + middle * dy[side])
    return Shares(shape_of[outer[part_of[first[side]]]], cell, np.diff(along)[piece] * length[side])


def _crossings(start: np.ndarray, step: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The side of each crossing of an edge, and how far along that side it is, from 0 to 1."""
    low, high = np.minimum(start, start + step), np.maximum(start, start + step)
    side, edge = expand(np.searchsorted(edges, low, "right"), np.searchsorted(edges, high, "left"))
    return side, (edges[edge] - start[side]) / step[side]
