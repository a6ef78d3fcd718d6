"""Damage in the catalog does not spread to a later version of the same values."""

from dataclasses import replace

import numpy as np
import pytest

from emicat.core.attribution import Attribution, Parts, in_rows
from emicat.core.errors import EmicatError
from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.etl.store.fields import load_version

from support.data import counts, store
from support.tampering import tamper

GRID = Grid.regular(-10, 35, 0.25, 0.25, 100, 70)
CELLS = np.arange(1.0, 7001).reshape(GRID.shape)
PARTS = Parts(np.array([0, 0]), np.array([0, 1]), np.array([0.75, 0.25]), ("DEU", "FRA"))
FIELD = Field(GRID, CELLS, "CO", "CO", Period.year(2000))
FIELD = replace(FIELD, attribution=Attribution("countries", lambda rows: in_rows(PARTS, rows, 100)))
FALSE_CELL = "UPDATE emicat.tile SET rast = ST_SetValue(rast, 1, 1, 1e9) WHERE id = 1"
CONTENT = ("tile", "tiled_raster", "attribution")


@pytest.mark.parametrize(
    ("damage", "added"),
    [
        ("UPDATE emicat.tile SET cells = cells", (0, 0, 0)),
        (FALSE_CELL, (1, 1, 1)),
        ("UPDATE emicat.tile SET total = 2 * total WHERE id = 1", (1, 1, 1)),
        ("UPDATE emicat.tile SET cells = 1 WHERE id = 1", (1, 1, 1)),
        ("UPDATE emicat.raster_tile SET tile_id = 1 WHERE tile_id = 2", (0, 1, 1)),
        ("DELETE FROM emicat.raster_tile WHERE tile_id = 2", (0, 1, 1)),
        ("UPDATE emicat.tiled_raster SET total = 1", (0, 1, 1)),
        ("UPDATE emicat.tiled_raster SET dtype = 'float32'", (0, 1, 1)),
        ("UPDATE emicat.regional_total SET by_land[1] = 5", (0, 1, 1)),
        ("UPDATE emicat.regional_bounds SET bounds[1] = 5", (0, 1, 1)),
        ("UPDATE emicat.attribution SET bands[1] = 'x'", (0, 0, 1)),
        ("UPDATE emicat.attributed_total SET totals[1] = 5", (0, 0, 1)),
    ],
)
def test_only_what_is_sound_is_shared(catalog, database, url, damage, added):
    first = store(database, "first@1", [FIELD])
    tamper(url, damage)
    before = counts(database)

    assert store(database, "second@1", [FIELD]).content_hash == first.content_hash
    store(database, "third@1", [FIELD])  # which shares the sound copy

    after = counts(database)
    assert tuple(after[table] - before[table] for table in CONTENT) == added
    np.testing.assert_equal(np.asarray(load_version(database, 3)[0].values), CELLS)
    assert catalog.verify("third") == []


def test_nothing_is_made_from_a_damaged_tile(database, url):
    store(database, "first@1", [FIELD])
    tamper(url, FALSE_CELL)
    [damaged] = load_version(database, 1)
    with pytest.raises(EmicatError, match="damaged"):
        store(database, "second@1", [damaged.scaled(2)])
