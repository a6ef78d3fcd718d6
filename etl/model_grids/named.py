"""Grids that have names: GEOS-Chem's, and the Gaussian grids of spectral models."""

from __future__ import annotations

import re

import numpy as np

from ...core.errors import EmicatError
from ...core.grid import Grid
from .domain import Domain

_GEOS = ("4x5", "2x2.5", "0.5x0.625", "0.25x0.3125")
# The centres of the outermost cells (west, south, east, north), as GEOS-Chem Classic 14 sets up its nested runs.
_NESTS = {
    "0.5x0.625": {"as": (60, -11, 150, 55), "eu": (-30, 30, 50, 70), "na": (-140, 10, -40, 70)},
    "0.25x0.3125": {"as": (70, 15, 140, 55), "eu": (-15, 32.75, 40, 61.25), "na": (-130, 9.75, -60, 60)},
}
_MOST_ROWS = 4000


def named_domain(name: str) -> Domain | None:
    """None if `name` is of neither family."""
    if geos := re.fullmatch(r"geos(?:-?chem)?[-_:]?([\d.x]+)(?:[-_](\w+))?", name.lower()):
        return _geos(name, geos[1], geos[2])
    if gaussian := re.fullmatch(r"([tnf])([1-9]\d{0,4})", name.lower()):
        letter, number = gaussian[1], int(gaussian[2])
        if letter == "t":
            return _gaussian(name, _rows_for(truncation=number))
        return _gaussian(name, 2 * number)  # N and F count the rows from a pole to the equator
    return None


def named_grids() -> dict[str, str]:
    """A summary of each of GEOS-Chem's grids, and of the usual Gaussian ones, by name."""
    summaries = {}
    for resolution in _GEOS:
        summaries[f"geos-{resolution}"] = "GEOS-Chem, global, with half-height polar rows"
        for nest, (west, south, east, north) in _NESTS.get(resolution, {}).items():
            extent = f"longitudes {west:g} to {east:g}, latitudes {south:g} to {north:g}"
            summaries[f"geos-{resolution}-{nest}"] = f"GEOS-Chem, nested: {extent}"
    for truncation in (42, 63, 106):
        rows = _rows_for(truncation)
        summaries[f"T{truncation}"] = f"Gaussian, {rows} x {2 * rows} cells; any other truncation works too"
    summaries["N48"] = "Gaussian, with 48 rows from pole to equator; any other number works too"
    return summaries


def _geos(name: str, resolution: str, nest: str | None) -> Domain:
    if resolution not in _GEOS or (nest and nest not in _NESTS.get(resolution, ())):
        raise EmicatError(
            f"there is no grid {name}: GEOS-Chem's are {', '.join(f'geos-{size}' for size in _GEOS)}, "
            "and the last two with -as, -eu or -na"
        )
    dy, dx = map(float, resolution.split("x"))
    west, south, east, north = -180, -90, 180 - dx, 90
    if nest:
        west, south, east, north = _NESTS[resolution][nest]
    x_edges = west + dx * (np.arange(round((east - west) / dx) + 2) - 0.5)
    y_edges = south + dy * (np.arange(round((north - south) / dy) + 2) - 0.5)
    return Domain(Grid(x_edges, np.clip(y_edges, -90, 90)), name)


def _rows_for(truncation: int) -> int:
    """Of the smallest grid that holds products of two waves, with a number of columns that suits an FFT."""
    columns = 3 * truncation + 1
    while columns % 4 or not _has_only_small_factors(columns):
        columns += 1
    return columns // 2


def _has_only_small_factors(number: int) -> bool:
    for factor in (2, 3, 5):
        while number % factor == 0:
            number //= factor
    return number == 1


def _gaussian(name: str, rows: int) -> Domain:
    """Each row's area is its Gaussian weight, as in the model's own sums. The first column is centred on 0."""
    from scipy.special import roots_legendre

    if rows > _MOST_ROWS:
        raise EmicatError(f"the grid {name} is past the limit of {_MOST_ROWS} Gaussian latitudes")
    columns = 2 * rows
    if name.lower() == "t62":  # NCEP's T62 has 192 x 94 cells
        rows = 94
    sines, weights = roots_legendre(rows)
    edge_sines = np.concatenate([[-1], np.cumsum(weights)[:-1] - 1, [1]])
    x_edges = (np.arange(columns + 1) - 0.5) * 360 / columns
    return Domain(Grid(x_edges, np.degrees(np.arcsin(edge_sines))), name, latitudes=np.degrees(np.arcsin(sines)))
