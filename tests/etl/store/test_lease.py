"""Fields that a worker stores for a client's transaction."""

import threading
from copy import copy

import numpy as np
import pytest

from emicat.core.errors import EmicatError
from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.etl.store import lease, pipeline
from emicat.etl.store.publish import publishing
from emicat.models import raster

from support.data import counts

GRID = Grid.regular(0, 0, 1, 1, 70, 10)
FIELD = Field(GRID, np.ones(GRID.shape), "CO", "CO", Period.year(2000))


def on_a_worker(publisher):
    given = publisher.lease()
    return lease.Lease(copy(given.database), given.transaction)


@pytest.mark.parametrize(("seconds", "seen_meanwhile"), [(-1, [0, 1, 2]), (1e9, [0, 0, 0])])
def test_a_worker_commits_when_it_is_due_and_at_the_end(database, monkeypatch, seconds, seen_meanwhile):
    monkeypatch.setattr(lease, "_SECONDS_TO_COMMIT", seconds)
    with publishing(database) as publisher:
        seen = []
        with on_a_worker(publisher).writer() as submit:
            for factor in (1, 2, 3):
                assert submit(FIELD.scaled(factor)).result().total == 700 * factor
                seen.append(counts(database)["tiled_raster"])
        assert seen == seen_meanwhile and counts(database)["tiled_raster"] == 3


def test_a_worker_whose_client_has_ended_commits_nothing(database):
    with publishing(database) as publisher:
        ended = on_a_worker(publisher)
    with pytest.raises(EmicatError, match="has ended"), ended.writer() as submit:
        submit(FIELD)
    assert counts(database)["tile"] == 0


def test_a_field_that_fails_late_undoes_its_transaction(database, monkeypatch):
    monkeypatch.setattr(lease, "_SECONDS_TO_COMMIT", 1e9)
    with publishing(database) as publisher:
        with pytest.raises(EmicatError, match="infinite"), on_a_worker(publisher).writer() as submit:
            submit(FIELD).result()
            submit(FIELD.scaled(np.inf))
        assert counts(database)["tile"] == 0


def test_every_field_has_its_own_outcome_when_one_fails_just_before_a_commit(database, monkeypatch):
    """An ingest then asks for each, to name the file that is at fault."""
    monkeypatch.setattr(lease, "_SECONDS_TO_COMMIT", 1e9)
    monkeypatch.setattr(pipeline, "_PATIENCE", 60)  # the first field is still waiting to be sent
    encode, both_are_queued = raster.encode, threading.Event()
    monkeypatch.setattr(raster, "encode", lambda *arguments: both_are_queued.wait(60) and encode(*arguments))
    with publishing(database) as publisher:
        with pytest.raises(EmicatError, match="infinite"), on_a_worker(publisher).writer() as submit:
            good, bad = submit(FIELD), submit(FIELD.scaled(np.inf))
            both_are_queued.set()
            monkeypatch.setattr(lease, "_SECONDS_TO_COMMIT", -1)
            submit(FIELD.scaled(2))
        assert good.result(0).total == 700 and "infinite" in str(bad.exception(0))
        assert counts(database)["tile"] == 0
