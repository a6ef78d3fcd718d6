import pickle

import pytest
from sqlalchemy import func, select, text

from emicat.core.errors import EmicatError
from emicat.models.tables import Dataset, RegionSet


def test_a_session_follows_relationships_and_commits_nothing(database):
    with database.session() as session:
        tracks = session.scalars(select(RegionSet).filter_by(name="ship-tracks")).one()
        assert [region.code for region in tracks.regions] == ["NORTH_SEA", "BALTIC", "BISCAY", "MEDITERRANEAN"]
        session.add(Dataset(name="uncommitted", synthetic=True))
        session.flush()
    assert tracks.regions[0].name == "North Sea"
    assert database.rows("SELECT name FROM dataset") == []


def test_the_engine_is_set_up_like_any_connection(database):
    with database.engine.connect() as connection:
        assert connection.scalar(text("SHOW timezone")) == "UTC"
        with pytest.warns(match="take care"):
            connection.execute(text("DO $$ BEGIN RAISE WARNING 'take care' USING ERRCODE = 'EM001'; END $$"))
        with pytest.raises(EmicatError, match="nothing"):
            connection.scalar(select(func.emicat.resolve("nothing", True)))


def test_the_engine_replaces_a_lost_connection_and_is_not_pickled(database):
    with database.session() as session:
        lost = session.scalar(select(func.pg_backend_pid()))
    database.rows("SELECT pg_terminate_backend(%s, 5000)", [lost])
    with database.session() as session:
        assert session.scalar(select(func.pg_backend_pid())) != lost
    assert database.engine is database.engine
    assert pickle.loads(pickle.dumps(database)).engine is not database.engine
