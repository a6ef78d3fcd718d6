"""The crosswalk of common sectors."""

from __future__ import annotations

from sqlalchemy import CheckConstraint
from sqlalchemy.orm import Mapped

from ..core.sectors import CATEGORIES
from .base import Base, column, identity, link


class SectorCrosswalk(Base):
    __tablename__ = "sector_crosswalk"
    __table_args__ = (
        CheckConstraint(f"category IN {CATEGORIES}", name="category"),
        CheckConstraint("gnfr ~ '^[A-P]$'", name="gnfr"),
        {"comment": "The category of a sector. The built-in entries are model-labelled"},
    )

    id: Mapped[int] = identity()
    inventory: Mapped[str | None] = column("The dataset, reader or nomenclature it holds for; NULL for all")
    sector: Mapped[str] = column("A name or code. With * at its end, also all that nests in it")
    key: Mapped[str] = column("emicat.sector_key of the sector")
    category: Mapped[str] = column("The common category; mixed if it spans several")
    gnfr: Mapped[str | None] = column("The GNFR letter by which its profiles are chosen, if one fits")
    note: Mapped[str | None] = column("What to know about it")
    activity_id: Mapped[int | None] = link("activity", "The activity that added it; NULL if built in")
