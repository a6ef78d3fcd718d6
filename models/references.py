"""Tables of published figures."""

from __future__ import annotations

from typing import Any

from sqlalchemy.dialects.postgresql import TSMULTIRANGE
from sqlalchemy.orm import Mapped, relationship

from .base import Base, column, identity, link
from .provenance import Activity


class ReferenceTotal(Base):
    __tablename__ = "reference_total"
    __table_args__ = ({"comment": "A published total, to check stored versions against"},)

    id: Mapped[int] = identity()
    inventory: Mapped[str] = column("What it describes: a version's inventory key, or a dataset", index=True)
    citation: Mapped[str] = column("The publication")
    locator: Mapped[str] = column("The table or section in it")
    species: Mapped[str] = column("Species")
    basis: Mapped[str] = column("What the mass counts")
    sectors: Mapped[list[str] | None] = column("The sectors it adds up; NULL for all")
    region_set: Mapped[str | None] = column("The set of its region")
    region: Mapped[str | None] = column("Region code; NULL for the whole inventory")
    year: Mapped[int] = column("Year")
    period: Mapped[Any | None] = column("The part of that year; NULL for all of it", TSMULTIRANGE)
    kg: Mapped[float] = column("The published mass")
    precision_kg: Mapped[float] = column("The unit of its last printed digit")
    printed: Mapped[str] = column("The figure and its unit as printed")
    note: Mapped[str | None] = column("What to know about it, such as a conflict within the publication")
    activity_id: Mapped[int | None] = link("activity", "The activity that added it; NULL if built in")

    activity: Mapped[Activity | None] = relationship()


class ReferenceDatum(Base):
    __tablename__ = "reference_datum"
    __table_args__ = ({"comment": "One cell of a published table that holds no totals"},)

    id: Mapped[int] = identity()
    name: Mapped[str] = column("The table's name in this catalog", index=True)
    citation: Mapped[str] = column("The publication")
    locator: Mapped[str] = column("The table or section in it")
    row_key: Mapped[str] = column("The row")
    column_key: Mapped[str] = column("The column")
    value: Mapped[float] = column("The figure")
    unit: Mapped[str] = column("Its unit")
    note: Mapped[str | None] = column("What to know about it")
