import math

import shapely
from sqlalchemy import select

from emicat.core.geometry import Region
from emicat.core.period import Period
from emicat.etl.sources.source import StatedTotal
from emicat.etl.store.activity import Activity, Balance, Factor, log
from emicat.etl.store.records import SourceRecord, add_activity, add_region_set, add_sources
from emicat.etl.store.regions import load_set
from emicat.models import tables


def test_an_activity_comes_back_with_its_factors_balances_and_sources(database):
    balances = [Balance(1, "scale", "SO2", "SO2", 2.0, 3.0), Balance(2, "scale", "SO2", "SO2", None, math.inf)]
    factors = [Factor(1, "scale", 1.5, period=Period.year(2000)), Factor(2, "scale", math.nan, inputs={"a": "\0b"})]
    sources = [
        SourceRecord(name, 1, "0", name, "table", stated_totals=[StatedTotal("SO2", "S", kg, 1.0)])
        for name, kg in (("a.csv", 5.0), ("b.csv", 7.0))
    ]
    with database.transaction() as transaction:
        activity_id = add_activity(transaction, Activity("derive", {}, balances=balances, factors=factors))
        source_ids = add_sources(transaction, activity_id, sources)

    with database.session() as session:
        activity = session.get(tables.Activity, activity_id)
        assert [(balance.before, balance.after) for balance in activity.balances] == [(2, 3), (None, math.inf)]
        first, second = activity.factors
        assert (first.factor, first.period[0].lower.year, first.period[0].upper.year) == (1.5, 2000, 2001)
        assert math.isnan(second.factor) and (second.period, second.inputs) == (None, {"a": "b"})
        stated = [(source.id, source.name, source.stated_totals[0].kg) for source in activity.sources]
        assert stated == [(source_ids[0], "a.csv", 5), (source_ids[1], "b.csv", 7)]
        assert activity.seal is not None


def test_an_export_is_logged_as_the_models_would_log_it(database):
    def export():
        return Activity("export", {"year": 2000}, outputs=[{"name": "out.nc", "size": 3, "sha256": "ab"}])

    with database.transaction() as transaction:
        log(transaction.connection, export())
        add_activity(transaction, export())
    with database.session() as session:
        by_sql, by_model = [
            (row.kind, row.started_at, row.os_user, row.software, row.parameters, row.outputs[0].name)
            for row in session.scalars(select(tables.Activity))
        ]
    assert by_sql == by_model


def test_a_region_keeps_every_bit_of_its_coordinates(database):
    inland = shapely.MultiPolygon([shapely.box(10 + 1 / 3, 50 + 1e-14, 11 + math.pi / 10, 51)])
    at_sea = shapely.MultiPolygon([shapely.box(-41, 30.1 + 0.2, -40, 31)])
    with database.transaction() as transaction:
        activity_id = add_activity(transaction, Activity("regions", {}))
        regions = [Region("IN", "Inland", inland), Region("SEA", "At sea", at_sea)]
        set_id = add_region_set(transaction, "mine", "Two boxes", activity_id, regions)
    stored = load_set(database.connection, set_id).regions
    assert [(region.code, region.geometry.wkb) for region in stored] == [("IN", inland.wkb), ("SEA", at_sea.wkb)]
    land_areas = database.rows("SELECT ST_Area(land_part) FROM region WHERE region_set_id = %s ORDER BY code", [set_id])
    assert [round(row["st_area"], 9) for row in land_areas] == [round(inland.area, 9), 0]
