"""Tiles are those of release 0.1.0 to the last bit. So are their totals, by which recipes scale."""

import numpy as np
import pytest

from emicat.core.grid import Grid
from emicat.models import raster

GRID = Grid.regular(0, 0, 1, 1, 129, 70)
# From that release, for `cells`.
DIGESTS = {
    "f4": "9818ac7dea020dd4b9439a8ad3df04f79f71d3c63e4ac034f4f4cddfeb1e9236",
    "f8": "970eed22c79f4bb0cfdb9da920a060e4f49de641492182e430220c1efdd14983",
}
TOTALS = [
    *(-5.8990601685129784e23, 1.6526209626592814e24, 4.0843417936163394e21),
    *(1.0094111890829384e23, -9.139728824576074e23, -0.015411965715792788),
]
LAYOUTS = {
    "rows first": np.copy,
    "columns first": np.asfortranarray,
    "north first": lambda array: array[::-1].copy()[::-1],
    "big-endian": lambda array: array.astype(array.dtype.newbyteorder(">")),
}


def cells(dtype):
    """Their sizes differ so much that any other order of adding gives another total."""
    random = np.random.RandomState(0)
    array = np.ldexp(random.randint(-(2**20), 2**20, GRID.shape), random.randint(-60, 60, GRID.shape)).astype(dtype)
    array[::9, ::7] = -np.nan
    array[1::9, :5] = -0.0
    return array


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", DIGESTS)
def test_digests_and_totals_are_the_releases_however_the_array_lies_in_memory(dtype, layout):
    array = LAYOUTS[layout](cells(dtype))
    before = array.tobytes()
    tiles = list(raster.encode(GRID, array, 0))
    assert raster.raster_digest(GRID, [tile.key for tile in tiles]) == DIGESTS[dtype]
    assert [tile.total for tile in tiles] == TOTALS
    assert array.tobytes() == before
