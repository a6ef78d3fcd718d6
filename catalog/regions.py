"""Region sets: listing and adding them.

Every command imports this module, so SQLAlchemy, the models and the readers are imported late.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..core.countries import OCEAN
from ..core.errors import EmicatError, warn
from ..core.names import check_name
from ..core.options import option
from ..etl.store.region_lookup import find_set
from ..models.database import Database, Lock, Row
from .rows import rows_of

if TYPE_CHECKING:
    from ..core.geometry import Region
    from ..etl.formats.country_groups import Group


def list_regions(database: Database, region_set: str | None = None) -> list[Row]:
    """The sets, or the regions of one."""
    from sqlalchemy import func, select

    from ..models import views
    from ..models.tables import Region, RegionSet

    if region_set:
        query = (
            select(Region.code.label("region"), Region.name.label("region_name"))
            .where(Region.region_set_id == find_set(database, region_set)["id"])
            .order_by(Region.position)
        )
    else:
        query = (
            select(RegionSet.name.label("region_set"), func.count(Region.code).label("regions"), RegionSet.description)
            .outerjoin(RegionSet.regions)
            .where(RegionSet.id.in_(select(views.region_sets.c.id)))
            .group_by(RegionSet.id)
            .order_by(RegionSet.id)
        )
    with database.session() as session:
        return rows_of(session, query)


def add_regions(
    database: Database,
    path: str | Path,
    name: str | None = None,
    *,
    code_field: str | None = None,
    name_field: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
) -> Row:
    """Register a file's polygons, or a table's groups of countries, as a set, and total every stored emission in it."""
    from sqlalchemy import func, select

    from ..core.geometry import overlapping
    from ..etl.formats.country_groups import is_table, read_groups
    from ..etl.formats.region_files import read_regions
    from ..etl.store.activity import Activity
    from ..etl.store.records import SourceRecord, add_activity, add_region_set, add_source
    from ..etl.store.regions import RegionalTotals
    from ..models.tables import RegionMember, RegionSet

    path = Path(path).absolute()
    name = check_name(name or path.stem, option("name"))
    options = {"name": name, "code_field": code_field, "name_field": name_field, "layer": layer, "crs": crs}
    groups = []
    if is_table(path):
        if crs:
            raise EmicatError(f"{path}: a table of countries has no coordinates, so leave out {option('crs')}")
        groups = read_groups(path, code_field, name_field, layer)
        regions = _outlines(database, groups)
    else:
        regions = read_regions(path, code_field, name_field, layer, crs)
        if pair := overlapping(regions):
            both = " and ".join(region.code for region in pair)
            warn(f"{path}: {both} overlap, so adding up this set's totals counts some mass twice")
    source = SourceRecord.of_file(path, "regions", options=options)
    with database.transaction() as transaction:
        connection = transaction.connection
        Lock.CONTENT.hold(connection, shared=True)
        Lock.NEW_SET.hold(connection)
        if transaction.session.scalar(select(RegionSet).where(func.lower(RegionSet.name) == func.lower(name))):
            raise EmicatError(
                f"{path}: there is a region set {name} already, in use or withdrawn; give another {option('name')}"
            )
        activity_id = add_activity(transaction, Activity("regions", options))
        add_source(transaction, activity_id, source)
        set_id = add_region_set(transaction, name, f"From {path.name}", activity_id, regions)
        transaction.session.add_all(
            RegionMember(region_set_id=set_id, position=position, country=country)
            for position, group in enumerate(groups, 1)
            for country in group.countries
        )
        transaction.session.flush()
        totals = RegionalTotals(connection, [set_id])
        totals.complete()
        # Once more with publishing held up, for the versions that appeared meanwhile.
        Lock.REGIONS.hold(connection)
        totals.complete()
    return {"region_set": name, "regions": len(regions)}


def _outlines(database: Database, groups: list[Group]) -> list[Region]:
    """Each group's countries as one region."""
    import shapely

    from ..core.geometry import Region, polygons
    from ..etl.store.regions import load_set

    with database.errors():
        countries = load_set(database.connection, find_set(database, "countries")["id"]).regions
    regions = []
    for group in groups:
        members = [country for country in countries if country.code in group.countries]
        land = polygons(shapely.coverage_union_all([member.geometry for member in members if member.code != OCEAN]))
        whole = land
        if OCEAN in group.countries:
            whole = polygons(shapely.union_all([member.geometry for member in members]))
        regions.append(Region(group.code, group.name, whole, land))
    return regions
