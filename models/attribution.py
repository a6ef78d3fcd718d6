"""Tables of whose mass cells hold, and of how sure regional totals are."""

from __future__ import annotations

from sqlalchemy import REAL, LargeBinary
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, relationship

from .base import Base, column, identity, link
from .content import Raster
from .regions import RegionSet


class Attribution(Base):
    __tablename__ = "attribution"
    __table_args__ = ({"comment": "Whose mass some of a raster's cells hold"},)

    id: Mapped[int] = identity()
    raster_id: Mapped[int] = link("tiled_raster", "The raster")
    region_set_id: Mapped[int] = link("region_set", "The set whose regions it names", index=False)
    split: Mapped[str] = column("How its totals share out all other mass: area, land or sea")
    digest: Mapped[str] = column("SHA-256 of the set's name and the unpacked bands")
    bands: Mapped[list[bytes]] = column(
        "Packed cells, regions and amounts, for each row of tiles from the south", ARRAY(LargeBinary)
    )

    raster: Mapped[Raster] = relationship()
    region_set: Mapped[RegionSet] = relationship()


class AttributedTotal(Base):
    __tablename__ = "attributed_total"
    __table_args__ = (
        {"comment": "The totals that follow an attribution, in its own set and in those made of whole countries"},
    )

    attribution_id: Mapped[int] = link("attribution", "The attribution", primary_key=True)
    region_set_id: Mapped[int] = link("region_set", "The set", primary_key=True)
    totals: Mapped[list[float]] = column(
        "Each region's total, then its low, its high, and its total with all other mass on land"
    )

    attribution: Mapped[Attribution] = relationship()
    region_set: Mapped[RegionSet] = relationship()


class RegionalBounds(Base):
    __tablename__ = "regional_bounds"
    __table_args__ = ({"comment": "How sure a raster's total is in each region of a set"},)

    raster_id: Mapped[int] = link("tiled_raster", "The raster", primary_key=True)
    region_set_id: Mapped[int] = link("region_set", "The set", primary_key=True)
    bounds: Mapped[list[float]] = column(
        "Each region's low under the area, land and sea splits in turn, then likewise its high"
    )
    cells: Mapped[list[float]] = column("Each region's size in cells", ARRAY(REAL))
    missing: Mapped[list[float]] = column("How many of those are missing", ARRAY(REAL))

    raster: Mapped[Raster] = relationship()
    region_set: Mapped[RegionSet] = relationship()
