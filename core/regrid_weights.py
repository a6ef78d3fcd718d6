"""The share of each source cell in each target cell, for grids in different coordinate systems.

The cells of one grid are polygons on the other. Where one grid is in degrees, the polygons are laid on that
one, and shares are of true area. Weights come in blocks, so that neither grid need fit in memory.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np

from .cell_polygons import NOBODY, CellPolygons
from .errors import EmicatError
from .grid import Grid
from .mesh import Mesh
from .mesh_polygons import MeshPolygons
from .polygon_coverage import Runs, Sides, cover, expand
from .values import strips
from .weight_blocks import Block, Weights

_POLYGONS = 2**14  # worked on at a time
_THREADS = 2
_SLIVER = 1e-4  # of a source cell: a smaller gap in a mesh comes from rounded corners
_OVERLAP = 1e-3  # of the area that a mesh covers


def blocks(source: Grid, target: Grid) -> Iterator[Block]:
    if isinstance(target, Mesh):
        return _onto_mesh(source, target)
    if source.is_angular and not target.is_latlon:
        return _gathered(source, target)
    return _scattered(source, target)


def _gathered(source: Grid, target: Grid) -> Iterator[Block]:
    """Target cells as polygons on the source."""
    chunks = _chunks(slice(0, target.shape[0]), _POLYGONS // target.shape[1])
    with ThreadPoolExecutor(_THREADS) as pool:
        while batch := list(islice(chunks, 2 * _THREADS)):
            for found in pool.map(lambda rows: list(_gathered_rows(source, target, rows)), batch):
                yield from found


def _gathered_rows(source: Grid, target: Grid, rows: slice) -> Iterator[Block]:
    polygons = _polygons(target, rows, source)
    row, column = np.indices(polygons.shape)
    # The outline comes in parts, since a polygon that holds both poles has no inside or outside.
    parts = (row + rows.start) * 4 // target.shape[0] * 4 + column * 4 // target.shape[1]
    cells, outline = polygons.sides(row * polygons.shape[1] + column, parts)
    reached = _rows_reached(cells, source)
    for strip in strips(source.shape):
        band = slice(max(strip.start, reached.start), min(strip.stop, reached.stop))
        if band.start >= band.stop:
            continue
        runs = cover(cells, source, band)
        if not len(runs.owner):
            continue
        within, size = cover(outline, source, band), (band.stop - band.start) * source.shape[1]
        breaks, stretch_at = _breaks(size, runs, within)
        run, stretch = expand(stretch_at[runs.start], stretch_at[runs.stop])
        outline_run, outline_stretch = expand(stretch_at[within.start], stretch_at[within.stop])
        inside = np.bincount(outline_stretch, within.share[outline_run], len(breaks) - 1)
        weights = Weights(breaks[:-1], inside, stretch, runs.owner[run], runs.share[run])
        yield Block(band, rows, lambda weights=weights: weights)


def _breaks(size: int, *all_runs: Runs) -> tuple[np.ndarray, np.ndarray]:
    """The cells at which a run starts or stops, then `size`. And for each of those cells, its index among them."""
    is_break = np.zeros(size + 1, dtype=bool)
    is_break[size] = True
    for runs in all_runs:
        is_break[runs.start] = is_break[runs.stop] = True
    breaks, index = np.flatnonzero(is_break), np.empty(size + 1, np.int32)
    index[breaks] = np.arange(len(breaks))
    return breaks, index


def _onto_mesh(source: Grid, mesh: Mesh) -> Iterator[Block]:
    """Mesh cells as polygons on the source, in bands of its rows, since a mesh's cells come in any order."""
    polygons = MeshPolygons(mesh, source)
    reached = polygons.rows_reached
    height = (reached.stop - reached.start) * _POLYGONS // max(len(polygons), 1)
    for strip in strips(source.shape):
        for band in _chunks(slice(max(strip.start, reached.start), min(strip.stop, reached.stop)), height):
            found = [cover(sides, source, band) for sides in polygons.sides(band, _POLYGONS)]
            if any(len(runs.owner) for runs in found):
                runs = Runs(*map(np.concatenate, zip(*found, strict=True)))
                weights = _mesh_weights(runs, (band.stop - band.start) * source.shape[1], mesh)
                yield Block(band, slice(0, 1), lambda weights=weights: weights)


def _mesh_weights(runs: Runs, source_cells: int, mesh: Mesh) -> Weights:
    """A file's cells seldom fit exactly, so a source cell that they all but cover is shared out in full."""
    breaks, stretch_at = _breaks(source_cells, runs)
    run, stretch = expand(stretch_at[runs.start], stretch_at[runs.stop])
    covered = np.bincount(stretch, runs.share[run], len(breaks) - 1)
    lengths = np.diff(breaks)
    if np.maximum(covered - 1, 0) @ lengths > _OVERLAP * (covered @ lengths):
        raise EmicatError(f"some of the mesh's {mesh} overlap, so mass would be counted twice")
    inside = np.where(covered > 1 - _SLIVER, 1.0, covered)
    if mesh.is_global:
        inside = np.where(covered > 0, 1.0, 0.0)
    share = runs.share[run] * inside[stretch] / covered[stretch]
    starts, stretch, into = (numbers.astype(np.int32) for numbers in (breaks[:-1], stretch, runs.owner[run]))
    return Weights(starts, inside, stretch, into, share)


def _scattered(source: Grid, target: Grid) -> Iterator[Block]:
    """Source cells as polygons on the target."""
    areas = None
    if not target.is_angular:
        areas = np.concatenate([target.cell_areas(rows=rows) for rows in strips(target.shape)])
    # A large source cell meets many target cells, so fewer are taken at a time.
    at_once = int(_POLYGONS / max(1.0, typical_area(source) / typical_area(target) / 64))
    for strip in strips(source.shape):
        for rows in _chunks(strip, at_once // source.shape[1]):
            if block := _scattered_rows(source, target, rows, areas):
                yield block


def _scattered_rows(source: Grid, target: Grid, rows: slice, target_areas: np.ndarray | None) -> Block | None:
    width = target.shape[1]
    polygons = _polygons(source, rows, target)
    holder, cut, contained = _classify(polygons)

    # The pieces of the cells that grid lines cut: their area in the target's coordinates, and their true area.
    [sides] = polygons.sides(np.where(cut, np.arange(len(cut)), NOBODY).reshape(polygons.shape))
    runs = cover(sides, target)
    run, into = expand(runs.start, runs.stop)
    cell = runs.owner[run]
    heights, widths = np.diff(_measured(target.y_edges, target)), np.diff(target.x_edges)
    flat = runs.share[run] * heights[into // width] * widths[into % width]
    true = flat if target_areas is None else runs.share[run] * target_areas.ravel()[into]

    inside = np.where(contained, 1.0, 0.0)
    rim = np.unique(cell[~contained[cell]])  # the cells on the target's outline
    if len(rim):
        inside[rim] = np.minimum(np.bincount(cell, flat)[rim] / _polygon_areas(sides, target)[rim], 1)
        inside[inside > 1 - 1e-8] = 1
    share = true * inside[cell] / np.bincount(cell, true)[cell]

    held = np.flatnonzero(holder != NOBODY)
    cell, into, share = np.r_[cell, held], np.r_[into, holder[held]], np.r_[share, np.ones(len(held))]
    if not len(into):
        return None
    reached = slice(int(into.min()) // width, int(into.max()) // width + 1)
    weights = Weights(np.arange(len(cut)), inside, cell, into - reached.start * width, share)
    return Block(rows, reached, lambda: weights)


def _classify(polygons: CellPolygons) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cell: the base cell that holds all of it, whether grid lines may cut it, and whether it is inside."""
    base, whole = polygons.base, polygons.is_whole().ravel()
    corners = np.where(whole, polygons.corners().reshape(4, -1), 0)
    x, y = np.real(corners), np.imag(corners)
    margin = 0.1 * np.maximum(np.ptp(x, axis=0), np.ptp(y, axis=0))  # sides bulge past their corners by less
    west, east = np.searchsorted(base.x_edges, [x.min(axis=0) - margin, x.max(axis=0) + margin]) - 1
    south, north = np.searchsorted(base.y_edges, [y.min(axis=0) - margin, y.max(axis=0) + margin]) - 1
    plain = whole
    if base.is_angular:
        plain = whole & (np.ptp(x, axis=0) < 20)  # away from the seam and the poles
    height, width = base.shape
    contained = plain & (west >= 0) & (east < width) & (south >= 0) & (north < height)
    beyond = plain & ((east < 0) | (west >= width) | (north < 0) | (south >= height))
    held = contained & (west == east) & (south == north)
    if base.is_angular and np.ptp(base.x_edges) > 360 - 1e-9 and np.ptp(base.y_edges) == 180:
        contained[:] = True
    return np.where(held, south * width + west, NOBODY), whole & ~held & ~beyond, contained


def _polygons(grid: Grid, rows: slice, base: Grid) -> CellPolygons:
    polygons = CellPolygons(grid, rows, base)
    if base.is_angular and not np.isfinite(polygons.corners()).all():
        raise EmicatError(f"the grid of {grid} runs off the edge of its projection")
    return polygons


def _chunks(rows: slice, height: int) -> Iterator[slice]:
    for start in range(rows.start, rows.stop, max(height, 1)):
        yield slice(start, min(start + max(height, 1), rows.stop))


def _rows_reached(sides: Sides, grid: Grid) -> slice:
    low, high = np.searchsorted(
        grid.y_edges, [min(sides.y0.min(), sides.y1.min()), max(sides.y0.max(), sides.y1.max())]
    )
    return slice(max(int(low) - 1, 0), min(int(high), grid.shape[0]))


def typical_area(grid: Grid) -> float:
    middle = grid.shape[0] // 2
    return float(grid.cell_areas(rows=slice(middle, middle + 1)).mean())


def _measured(y: np.ndarray, grid: Grid) -> np.ndarray:
    """The coordinate that, times x, gives area."""
    return np.sin(np.radians(y)) if grid.is_angular else y


def _polygon_areas(sides: Sides, grid: Grid) -> np.ndarray:
    """Each owner's area, in x times `_measured` y. It needs no sides along a seam, which run north and south."""
    middle, level = (sides.y0 + sides.y1) / 2, np.zeros(sides.owner.max() + 1)
    level[sides.owner] = sides.y0  # heights count from the polygon itself, which keeps their digits
    mean = _measured(middle, grid)
    if grid.is_angular:
        mean = mean * np.sinc((sides.y1 - sides.y0) / 360)
        circling = np.rint(np.bincount(sides.owner, sides.x1 - sides.x0) / 360)
        level = np.where(circling == 0, level, 90 * circling)
    return np.bincount(sides.owner, (sides.x0 - sides.x1) * (mean - _measured(level, grid)[sides.owner]))
