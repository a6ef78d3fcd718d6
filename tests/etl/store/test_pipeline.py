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
from emicat.etl.store.publish import publishing

from support.data import counts

GRID = Grid.regular(0, 0, 1, 1, 70, 10)
FIELD = Field(GRID, np.ones(GRID.shape), "CO", "CO", Period.year(2000))


def test_queued_fields_keep_their_own_values_and_share_equal_ones(database):
    factors = [1, 2, 2, 3, 1]
    with publishing(database) as publisher, publisher.writer.queue() as submit:
        futures = [submit(FIELD.scaled(factor)) for factor in factors]
        stored = [future.result() for future in futures]
    assert [field.total for field in stored] == [700 * factor for factor in factors]
    assert [field.values.id for field in stored] == [1, 2, 2, 3, 1]


def test_reading_waits_for_a_slow_server(database, monkeypatch):
    monkeypatch.setattr(pipeline, "_BYTES_AHEAD", 3 * FIELD.values.nbytes)
    put_tiles, sent, ahead = rasters.RasterWriter._put_tiles, [], []

    def slow(*arguments):
        threading.Event().wait(0.02)
        sent.append(put_tiles(*arguments))

    def read(rows):
        ahead.append(len(ahead) - len(sent))
        return FIELD.values[rows]

    monkeypatch.setattr(rasters.RasterWriter, "_put_tiles", slow)
    with publishing(database) as publisher, publisher.writer.queue() as submit:
        futures = [submit(replace(FIELD, values=Lazy(GRID.shape, read))) for _ in range(10)]
        futures[-1].result()
    assert max(ahead) <= 2


def test_a_failed_statement_gives_its_own_error_and_leaves_nothing(database, monkeypatch):
    before, threads = counts(database), threading.active_count()
    monkeypatch.setattr(rasters, "_STORE_TILES", rasters._STORE_TILES.replace("emicat.tile", "emicat.absent"))
    with pytest.raises(EmicatError, match="absent"), publishing(database) as publisher:  # noqa: SIM117
        with publisher.writer.queue() as submit:
            futures = [submit(FIELD.scaled(factor)) for factor in (1, 2, 3)]
            futures[-1].result()
    assert counts(database) == before
    assert threading.active_count() == threads
