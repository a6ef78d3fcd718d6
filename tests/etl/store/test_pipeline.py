"""Fields that are stored while later ones are read."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from emicat.core.errors import EmicatError
from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.core.values import Lazy
from emicat.etl.store import pipeline, rasters
from emicat.etl.store.fields import load_version
from emicat.etl.store.publish import publishing
from emicat.etl.store.selection import resolve

from support.data import counts, store

GRID = Grid.regular(0, 0, 1, 1, 70, 10)
FIELD = Field(GRID, np.ones(GRID.shape), "CO", "CO", Period.year(2000))


def test_queued_fields_keep_their_own_values_and_share_equal_ones(database):
    factors = [1, 2, 2, 3, 1]
    with publishing(database) as publisher, publisher.writer.queue() as submit:
        futures = [submit(FIELD.scaled(factor)) for factor in factors]
        stored = [future.result() for future in futures]
    assert [field.total for field in stored] == [700 * factor for factor in factors]
    assert [field.values.id for field in stored] == [1, 2, 2, 3, 1]


@pytest.mark.parametrize("seed", range(3))
def test_fields_that_share_tiles_within_a_batch_read_back_and_store_each_tile_once(catalog, database, seed):
    random = np.random.default_rng(seed)
    halves = random.choice([0.0, 1.0, 2.0, np.nan], (30, 2))  # the value in each of a field's two tiles
    arrays = [np.tile(np.repeat(pair, [64, 6]), (10, 1)) for pair in halves]
    fields = [replace(FIELD, values=array, period=Period.year(2000 + at)) for at, array in enumerate(arrays)]
    store(database, "inv@1", fields)
    loaded = load_version(database, resolve(database, "inv")["version_id"])
    np.testing.assert_array_equal([field.values[:] for field in loaded], arrays)
    [row] = database.rows(
        "SELECT (SELECT count(*) FROM emicat.tile) AS tiles, count(*) AS rasters FROM emicat.tiled_raster"
    )
    assert row["tiles"] == sum(len(set(map(str, column)) - {"0.0"}) for column in halves.T)
    assert row["rasters"] == len(set(map(str, halves)))
    assert catalog.verify() == []


def test_a_factors_raster_gets_regional_totals_when_an_emission_shares_it(catalog, database):
    store(database, "factor@1", [replace(FIELD, kind="factor", unit="1")])
    store(database, "inv@1", [FIELD])
    assert counts(database)["tiled_raster"] == 1
    [row] = database.rows("SELECT sum(kg) FROM regional_totals WHERE dataset = 'inv' AND region_set = 'countries'")
    assert row["sum"] == pytest.approx(700)
    assert catalog.verify() == []


def test_reading_waits_for_a_slow_server(database, monkeypatch):
    monkeypatch.setattr(pipeline, "_BYTES_TO_SEND", 2 * pipeline._LEAST_BYTES)
    monkeypatch.setattr(pipeline, "_BYTES_TO_TILE", pipeline._LEAST_BYTES)
    monkeypatch.setattr(pipeline, "_PATIENCE", 0.001)
    put_tiles, sent, ahead = rasters.RasterWriter.put_tiles, [], []

    def slow(writer, strips):
        threading.Event().wait(0.02)
        put_tiles(writer, strips)
        sent.extend(strips)

    def read(rows):
        ahead.append(len(ahead) - len(sent))
        return FIELD.values[rows]

    monkeypatch.setattr(rasters.RasterWriter, "put_tiles", slow)
    with publishing(database) as publisher, publisher.writer.queue() as submit:
        futures = [submit(replace(FIELD, values=Lazy(GRID.shape, read))) for _ in range(12)]
        futures[-1].result()
    assert max(ahead) <= 5  # two that are being written, two that wait, and one that is being tiled


def test_a_failed_statement_gives_its_own_error_and_leaves_nothing(database, monkeypatch):
    before, threads = counts(database), threading.active_count()
    monkeypatch.setattr(rasters, "_ADD_TILES", rasters._ADD_TILES.replace("emicat.tile", "emicat.absent"))
    with pytest.raises(EmicatError, match="absent"), publishing(database) as publisher:  # noqa: SIM117
        with publisher.writer.queue() as submit:
            futures = [submit(FIELD.scaled(factor)) for factor in (1, 2, 3)]
            futures[-1].result()
    assert counts(database) == before
    assert threading.active_count() == threads
