"""Totals and bounds of regions, against sums over single cells whose shares shapely works out."""

import numpy as np
import pytest
import shapely
from scipy import sparse

from emicat.core.geometry import Region
from emicat.core.grid import Grid
from emicat.core.region_fractions import RegionFractions
from emicat.core.region_summary import RegionSummaries

GRID = Grid.regular(0, 0, 1, 1, 24, 12)
BORDERS = [(0, 5.5), (5.5, 12.25), (12.25, 20)]  # of three regions, from west to east
MADE_OF = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, 0, 1]]
LAND = shapely.box(2.5, 0, 12.75, 12)


def shares_by_split():
    """By split, region and column. Every outline follows meridians or cell edges, so planar shares are exact."""
    cells = shapely.box(np.arange(24), 0, np.arange(1, 25), 1)
    outlines = np.array([[shapely.box(west, 0, east, 12)] for west, east in BORDERS])
    area = MADE_OF @ shapely.area(shapely.intersection(outlines, cells))
    on_land = MADE_OF @ shapely.area(shapely.intersection(shapely.intersection(outlines, LAND), cells))
    land = shapely.area(shapely.intersection(LAND, cells))
    with np.errstate(invalid="ignore"):
        return area, np.where(land > 0, on_land / land, area), np.where(land < 1, (area - on_land) / (1 - land), area)


@pytest.mark.parametrize("seed", range(12))
def test_totals_bounds_and_missing_cells_are_those_of_the_single_cells(seed):
    random = np.random.default_rng(seed)
    kg = random.uniform(-(seed % 2), 2, GRID.shape).astype(np.float32)
    kg[random.random(GRID.shape) < seed % 3 / 10] = np.nan
    regions = [Region(str(west), "", shapely.box(west, 0, east, 12)) for west, east in BORDERS]
    summaries = RegionSummaries(RegionFractions(GRID, regions, LAND), sparse.csr_array(np.array(MADE_OF, float)))
    south, north = slice(0, seed % 11 + 1), slice(seed % 11 + 1, 12)
    found = summaries.summary(kg[north], north).plus(summaries.summary(kg[south], south))

    shares = np.array(shares_by_split())
    negative, positive = (bound(np.nan_to_num(kg), 0).sum(axis=0, dtype=float) for bound in (np.minimum, np.maximum))
    whole = shares > 1 - 1e-6
    cut = (shares[0] > 0) & ~whole
    certain = whole @ (negative + positive)
    assert found.totals == pytest.approx(shares @ (negative + positive), rel=1e-9)
    assert found.low == pytest.approx(certain + cut @ negative, rel=1e-9)
    assert found.high == pytest.approx(certain + cut @ positive, rel=1e-9)
    assert found.cells == pytest.approx(12 * shares[0].sum(axis=1))
    assert found.missing == pytest.approx(shares[0] @ np.isnan(kg).sum(axis=0))
