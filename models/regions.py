"""Tables of regions and of their totals."""

from __future__ import annotations

from typing import Any

from geoalchemy2 import Geometry
from sqlalchemy import BigInteger, ForeignKeyConstraint, Index, UniqueConstraint, func, text
from sqlalchemy.orm import Mapped, relationship

from .base import Base, column, identity, link
from .content import Raster
from .provenance import Activity


def _polygons(nullable: bool = False) -> Geometry:
    return Geometry("MULTIPOLYGON", 4326, spatial_index=False, nullable=nullable)


class RegionSet(Base):
    __tablename__ = "region_set"
    __table_args__ = (
        Index("region_set_name_key", func.lower(text("name")), unique=True),
        {"comment": "A named set of regions, for which every emission field has stored totals"},
    )

    id: Mapped[int] = identity()
    name: Mapped[str] = column("Unique in any letter case")
    description: Mapped[str] = column("What it is and where it comes from")
    activity_id: Mapped[int | None] = link("activity", "The activity that added it; NULL if built in")

    activity: Mapped[Activity | None] = relationship()
    regions: Mapped[list[Region]] = relationship(back_populates="region_set", order_by="Region.position")


class Region(Base):
    __tablename__ = "region"
    __table_args__ = (UniqueConstraint("region_set_id", "code"), {"comment": "A named polygon"})

    region_set_id: Mapped[int] = link("region_set", "Its set", primary_key=True)
    position: Mapped[int] = column("From 1: its place in the arrays of regional_total", primary_key=True)
    code: Mapped[str] = column("Short name, unique in its set")
    name: Mapped[str] = column("Full name")
    geom: Mapped[Any] = column("Its extent, with sides straight in longitude and latitude", _polygons())
    land_part: Mapped[Any | None] = column("The part that is land; NULL if all of it is", _polygons(True))

    region_set: Mapped[RegionSet] = relationship(back_populates="regions")


class RegionMember(Base):
    __tablename__ = "region_member"
    __table_args__ = (
        ForeignKeyConstraint(["region_set_id", "position"], ["region.region_set_id", "region.position"]),
        {"comment": "The countries that each region holds, in the sets that are made of whole countries"},
    )

    region_set_id: Mapped[int] = column("The region's set", BigInteger, primary_key=True)
    position: Mapped[int] = column("The region's position in that set", primary_key=True)
    country: Mapped[str] = column("A code of the countries set, which may be OCEAN", primary_key=True)

    region: Mapped[Region] = relationship()


class Land(Base):
    __tablename__ = "land"
    __table_args__ = (
        Index("land_geom_idx", "geom", postgresql_using="gist"),
        {"comment": "All land, in small pieces, for the land and sea splits"},
    )

    id: Mapped[int] = identity()
    geom: Mapped[Any] = column("One piece", _polygons())


class RegionalTotal(Base):
    __tablename__ = "regional_total"
    __table_args__ = ({"comment": "A raster's total in each region of a set; NULL where it has no data"},)

    raster_id: Mapped[int] = link("tiled_raster", "The raster", primary_key=True)
    region_set_id: Mapped[int] = link("region_set", "The set", primary_key=True)
    by_area: Mapped[list[float]] = column("With each cell shared over its whole area")
    by_land: Mapped[list[float]] = column("With each cell shared over its land")
    by_sea: Mapped[list[float]] = column("With each cell shared over its sea")

    raster: Mapped[Raster] = relationship()
    region_set: Mapped[RegionSet] = relationship()
