"""Recording activities, source files, scaling factors and region sets, through the models."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import shapely
from shapely.geometry.base import BaseGeometry
from sqlalchemy import LargeBinary, bindparam, func, insert, select

from ...core.geometry import Region, polygons
from ...models import tables
from ...models.database import Row, Transaction
from ..checksum import sha256_of, size_of
from ..sources.source import StatedTotal
from .activity import Activity, activity_row, add_rows, plain


@dataclass(eq=False)
class SourceRecord:
    """A file that went into a version: a row of `emicat.source`."""

    name: str
    size: int
    sha256: str
    path: str
    reader: str
    archive_sha256: str | None = None
    options: Row = field(default_factory=dict)
    units: list[str] = field(default_factory=list)
    attributes: Row = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    stated_totals: list[StatedTotal] = field(default_factory=list)

    @classmethod
    def of_file(cls, path: Path, reader: str, options: Row | None = None) -> SourceRecord:
        """For a file that is read where it lies: a recipe, a table or a set of regions."""
        return cls(path.name, size_of(path), sha256_of(path), str(path), reader, options=options or {})


def add_activity(transaction: Transaction, activity: Activity) -> int:
    """Log `activity` with all that belongs to it, and return its id."""
    record = tables.Activity(
        **activity_row(transaction.connection, activity),
        balances=[tables.MassBalance(**plain(balance)) for balance in activity.balances],
        outputs=[tables.Output(**plain(output)) for output in activity.outputs],
    )
    transaction.session.add(record)
    transaction.session.flush()
    inputs = [{"version_id": version_id} for version_id in set(activity.inputs)]
    _insert(transaction, tables.ActivityInput, inputs, activity_id=record.id)
    factors = [plain(factor) | {"period": factor.period, "activity_id": record.id} for factor in activity.factors]
    add_rows(transaction.connection, "scaling_factor", factors)  # a table of all countries gives thousands
    return record.id


def add_source(transaction: Transaction, activity_id: int, source: SourceRecord) -> int:
    [source_id] = add_sources(transaction, activity_id, [source])
    return source_id


def add_sources(transaction: Transaction, activity_id: int, sources: Sequence[SourceRecord]) -> list[int]:
    """Record the files that an activity read, with the totals that they state. Returns their ids, in order."""
    records = []
    for source in sources:
        columns = plain(source)
        columns["stated_totals"] = [tables.StatedTotal(**total) for total in columns["stated_totals"]]
        records.append(tables.Source(activity_id=activity_id, **columns))
    transaction.session.add_all(records)
    transaction.session.flush()
    return [record.id for record in records]


def add_region_set(
    transaction: Transaction, name: str, description: str, activity_id: int, regions: Sequence[Region]
) -> int:
    """Store a set of regions, each with the part of it that is land. Returns the set's id."""
    session = transaction.session
    region_set = tables.RegionSet(name=name, description=description, activity_id=activity_id)
    session.add(region_set)
    session.flush()

    land = shapely.STRtree(shapely.from_wkb(session.scalars(select(func.ST_AsBinary(tables.Land.geom))).all()))
    rows = [
        {
            "position": position,
            "code": region.code,
            "name": region.name,
            "geom_wkb": region.geometry.wkb,
            "land_wkb": _land_part(region, land).wkb,
        }
        for position, region in enumerate(regions, 1)
    ]
    # As WKB, because GeoAlchemy2 would send a geometry as text, which can round its coordinates.
    geom = func.ST_GeomFromWKB(bindparam("geom_wkb", type_=LargeBinary), 4326)
    land_part = func.ST_GeomFromWKB(bindparam("land_wkb", type_=LargeBinary), 4326)
    _insert(transaction, tables.Region, rows, region_set_id=region_set.id, geom=geom, land_part=land_part)
    return region_set.id


def _land_part(region: Region, land: shapely.STRtree) -> BaseGeometry:
    if region.land_part is not None:
        return polygons(region.land_part)
    nearby = land.geometries[land.query(region.geometry, "intersects")]
    return polygons(region.geometry & shapely.union_all(nearby))


def _insert(transaction: Transaction, model: type[tables.Base], rows: list[Row], **common: object) -> None:
    """Insert `rows` in one batch, without making an object of each. They all get the columns in `common`."""
    if rows:
        transaction.session.connection().execute(insert(model).values(**common), rows)
