"""The record of region sets and reference totals that were taken out of use."""

from __future__ import annotations

from sqlalchemy import CheckConstraint, Select, UniqueConstraint, exists, select
from sqlalchemy.orm import Mapped

from .base import Base, column, identity, link
from .references import ReferenceTotal
from .regions import RegionSet


class Withdrawal(Base):
    __tablename__ = "withdrawal"
    __table_args__ = (
        CheckConstraint("num_nonnulls(region_set_id, reference_total_id) = 1", name="subject"),
        UniqueConstraint("region_set_id"),
        UniqueConstraint("reference_total_id"),
        {"comment": "A region set or a reference total that is no longer used"},
    )

    id: Mapped[int] = identity()
    region_set_id: Mapped[int | None] = link("region_set", "The set, if it is one", index=False)
    reference_total_id: Mapped[int | None] = link("reference_total", "The total, if it is one", index=False)
    reason: Mapped[str] = column("Why")
    activity_id: Mapped[int] = link("activity", "Who withdrew it, and when")


def references_in_use() -> Select:
    """The rows of `reference_total` in order, without those that are withdrawn, or whose region set is."""
    withdrawn = exists().where(Withdrawal.reference_total_id == ReferenceTotal.id)
    set_withdrawn = exists().where(
        Withdrawal.region_set_id == RegionSet.id, RegionSet.name == ReferenceTotal.region_set
    )
    return select(ReferenceTotal.__table__).where(~withdrawn, ~set_withdrawn).order_by(ReferenceTotal.id)
