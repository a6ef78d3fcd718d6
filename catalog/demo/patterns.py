"""Made-up patterns that look enough like emissions to make a map."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...core.grid import Grid

ONE_DEGREE = Grid.regular(-180, -90, 1, 1, 360, 180)

# Longitude, latitude and a made-up weight.
CITIES = [(-80, 40, 5), (-118, 35, 2), (-99, 20, 1), (-47, -22, 1), (7, 51, 4), (38, 55, 2), (28, -26, 1)]
CITIES += [(78, 26, 2), (116, 35, 5), (138, 36, 2), (150, -33, 0.5), (-1, 53, 1.5)]

# Waypoints, in longitude and latitude.
LANES = [
    [
        (20, 58),
        (15, 55),
        (11, 57.7),
        (6, 55.5),
        (2, 51),
        (-6, 48.5),
        (-10, 43),
        (-9.5, 36.5),
        (0, 36),
        (20, 34.5),
        (31, 32),
    ],
    [(-6, 49), (-40, 45), (-72, 39)],
    [(44, 12), (80, 5), (97, 6), (106, 3), (122, 24), (141, 34), (179, 45)],
    [(-179, 45), (-126, 42)],
]


def blobs(grid: Grid, centres: Sequence[tuple[float, float, float]] = CITIES, width: float = 1.5) -> np.ndarray:
    """Shares that add up to 1, concentrated around `centres` and zero away from them."""
    values, lon, lat = np.zeros(grid.shape), grid.x, grid.y
    for x, y, weight in centres:
        rows, columns = np.abs(lat - y) < 3 * width, np.abs(lon - x) < 3 * width
        values[np.ix_(rows, columns)] += weight * _bell(lon[columns] - x, lat[rows, None] - y, width)
    return values / np.sum(values)


def lanes(grid: Grid, width: float = 0.6) -> np.ndarray:
    """Shares that add up to 1, along `LANES`."""
    points = []
    for lane in LANES:
        for start, end in pairwise(lane):
            steps = int(degrees_between(start, end)) + 1
            points += [(x, y, 1.0) for x, y in np.linspace(start, end, steps, endpoint=False)]
    return blobs(grid, points, width)


def degrees_between(start: tuple[float, float], end: tuple[float, float]) -> float:
    """The length of a straight line on a latitude-longitude map."""
    return np.hypot(end[0] - start[0], end[1] - start[1])


def _bell(dx: np.ndarray, dy: np.ndarray, width: float) -> np.ndarray:
    # A polynomial, because exp differs in its last bit between machines, and content hashes would too.
    rest = np.maximum(0, 1 - (dx * dx + dy * dy) / (9 * width * width))
    return rest * rest * rest
