"""Boxes over many fields, cell by cell, against numpy."""

import numpy as np
import pytest
from pytest import approx

from emicat.catalog import Catalog
from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period

from support.data import store

GRID = Grid.regular(0, 0, 0.25, 0.25, 150, 140)
YEARS = range(1960, 2000)  # enough for the work to be split in two


def shares(edges, low, high):
    return np.diff(np.clip(edges, low, high)) / np.diff(edges)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_sums_bounds_and_sizes(new_database, dtype):
    random = np.random.default_rng(0)
    cells = random.normal(1, 2, (len(YEARS), *GRID.shape)).astype(dtype)
    cells[random.random(cells.shape) < 0.1] = np.nan
    cells[0, :64, :64], cells[1, :64, :64] = 0, np.nan
    with Catalog(new_database()) as catalog:
        fields = [Field(GRID, own, "CO", "CO", Period.year(year)) for own, year in zip(cells, YEARS, strict=True)]
        store(catalog.database, "noise@1", fields)
        for west, south, east, north in [(1.1, 2.3, 36.2, 34.9), (15, 15, 17, 33), (20.05, 20.05, 20.1, 20.3)]:
            rows = catalog.database.rows(
                "SELECT b.* FROM emicat.field_bounds_in(ARRAY(SELECT id FROM emicat.field), "
                "ST_MakeEnvelope(%s, %s, %s, %s, 4326), 'area') AS b "
                "JOIN emicat.field AS f ON f.id = field_id ORDER BY f.period",
                [west, south, east, north],
            )
            heights = shares(np.sin(np.radians(GRID.y_edges)), *np.sin(np.radians([south, north])))
            weights = np.outer(heights, shares(GRID.x_edges, west, east))
            whole, cut = weights > 1 - 1e-9, (weights > 1e-9) & (weights <= 1 - 1e-9)
            for row, own in zip(rows, cells.astype(float), strict=True):
                assert (row["kg"] or 0) == approx(np.nansum(own * weights))
                assert (row["low"] or 0) == approx(np.nansum(own[whole]) + own[cut & (own < 0)].sum())
                assert (row["high"] or 0) == approx(np.nansum(own[whole]) + own[cut & (own > 0)].sum())
                assert (row["cells"], row["missing"]) == approx((weights.sum(), weights[np.isnan(own)].sum()))
