"""Tables that say where numbers came from and where they went."""

from __future__ import annotations

from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import BigInteger, DateTime, func, text
from sqlalchemy.dialects.postgresql import TSMULTIRANGE
from sqlalchemy.orm import Mapped, relationship

from .base import Base, Json, column, identity, link


class Activity(Base):
    __tablename__ = "activity"
    __table_args__ = ({"comment": "The log of everything that was done. It can only grow"},)

    id: Mapped[int] = identity()
    uuid: Mapped[UUID] = column("Names it beyond this catalog, as in exported files", unique=True)
    kind: Mapped[str] = column("ingest, derive, export, retract, purge, regions or references")
    started_at: Mapped[datetime] = column("By the server's clock", DateTime(True), server_default=func.now())
    finished_at: Mapped[datetime] = column("Set by the server", DateTime(True), server_default=func.now())
    db_user: Mapped[str] = column("The login role, set by the server", server_default=text("SESSION_USER"))
    os_user: Mapped[str] = column("user@host, as the client reports it")
    software: Mapped[str] = column("Versions of emicat and what it ran on")
    parameters: Mapped[Json] = column("Its options; for a derivation, the recipe with its inputs pinned")

    sources: Mapped[list[Source]] = relationship(back_populates="activity", order_by="Source.id")
    outputs: Mapped[list[Output]] = relationship(back_populates="activity", order_by="Output.id")
    balances: Mapped[list[MassBalance]] = relationship(back_populates="activity", order_by="MassBalance.id")
    factors: Mapped[list[ScalingFactor]] = relationship(back_populates="activity", order_by="ScalingFactor.id")
    seal: Mapped[Seal | None] = relationship(back_populates="activity")
    # Versions are named by a string, because their module imports this one.
    inputs: Mapped[list[Any]] = relationship("Version", secondary="emicat.activity_input", viewonly=True)
    versions: Mapped[list[Any]] = relationship("Version", back_populates="activity")


class Seal(Base):
    __tablename__ = "seal"
    __table_args__ = ({"comment": "A hash chain over the log, written by the server, that shows any later change"},)

    position: Mapped[int] = column("From 1, in order of commit", BigInteger, primary_key=True, autoincrement=False)
    activity_id: Mapped[int | None] = link("activity", "The activity; NULL for the rows that a migration built in")
    digest: Mapped[str] = column("SHA-256 of all the rows that it wrote")
    seal: Mapped[str] = column("SHA-256 of the previous seal and this digest")

    activity: Mapped[Activity | None] = relationship(back_populates="seal")


class ActivityInput(Base):
    __tablename__ = "activity_input"
    __table_args__ = ({"comment": "The versions that an activity used"},)

    activity_id: Mapped[int] = link("activity", "The activity", primary_key=True)
    version_id: Mapped[int] = link("version", "The version", primary_key=True, index=True)


class Source(Base):
    __tablename__ = "source"
    __table_args__ = ({"comment": "A file that an activity read"},)

    id: Mapped[int] = identity()
    activity_id: Mapped[int] = link("activity", "The activity")
    name: Mapped[str] = column("The file's name, after those of any archives that held it")
    size: Mapped[int] = column("In bytes", BigInteger)
    sha256: Mapped[str] = column("Of the file as it was read", index=True)
    path: Mapped[str] = column("Where the file, or its outermost archive, was")
    archive_sha256: Mapped[str | None] = column("Of the outermost archive", index=True)
    reader: Mapped[str] = column("What read it")
    options: Mapped[Json] = column("What the user said about it")
    units: Mapped[list[str]] = column("As the file spells them")
    attributes: Mapped[Json] = column("The file's own metadata, and choices made in reading it")
    warnings: Mapped[list[str]] = column("Doubts raised in reading it")

    activity: Mapped[Activity] = relationship(back_populates="sources")
    stated_totals: Mapped[list[StatedTotal]] = relationship(back_populates="source", order_by="StatedTotal.id")


class StatedTotal(Base):
    __tablename__ = "stated_total"
    __table_args__ = ({"comment": "A total that a source file states for itself"},)

    id: Mapped[int] = identity()
    source_id: Mapped[int] = link("source", "The file")
    species: Mapped[str] = column("Species")
    basis: Mapped[str] = column("What the mass counts")
    sector: Mapped[str | None] = column("NULL for all of the file's sectors")
    year: Mapped[int | None] = column("NULL for all of the file's years")
    kg: Mapped[float] = column("The stated mass")
    precision_kg: Mapped[float] = column("The unit of its last printed digit")
    note: Mapped[str] = column("Where it is stated")

    source: Mapped[Source] = relationship(back_populates="stated_totals")


class Output(Base):
    __tablename__ = "output"
    __table_args__ = ({"comment": "A file that an export wrote"},)

    id: Mapped[int] = identity()
    activity_id: Mapped[int] = link("activity", "The export")
    name: Mapped[str] = column("The file's name")
    size: Mapped[int] = column("In bytes", BigInteger)
    sha256: Mapped[str] = column("Of the file as it was written", index=True)

    activity: Mapped[Activity] = relationship(back_populates="outputs")


class MassBalance(Base):
    __tablename__ = "mass_balance"
    __table_args__ = ({"comment": "The amount of one species before and after a step of an activity"},)

    id: Mapped[int] = identity()
    activity_id: Mapped[int] = link("activity", "The activity")
    step: Mapped[int] = column("From 1")
    op: Mapped[str] = column("What the step did")
    species: Mapped[str] = column("Species, or the name of an activity")
    basis: Mapped[str] = column("What the mass counts")
    unit: Mapped[str] = column("kg for every emission")
    before: Mapped[float | None] = column("What went in")
    after: Mapped[float | None] = column("What came out")
    outside: Mapped[float | None] = column("What fell outside the domain")

    activity: Mapped[Activity] = relationship(back_populates="balances")


class ScalingFactor(Base):
    __tablename__ = "scaling_factor"
    __table_args__ = ({"comment": "A factor that a derivation applied. A NULL in its scope means all"},)

    id: Mapped[int] = identity()
    activity_id: Mapped[int] = link("activity", "The derivation")
    step: Mapped[int] = column("From 1")
    op: Mapped[str] = column("The step's operation")
    factor: Mapped[float | None] = column("The factor; NULL where it differs by cell and inputs names its field")
    species: Mapped[str | None] = column("The species it applied to")
    sector: Mapped[str | None] = column("The sector it applied to")
    region: Mapped[str | None] = column("The region or box it applied to")
    period: Mapped[Any | None] = column("The time it applied to", TSMULTIRANGE)
    inputs: Mapped[Json] = column("The figures it was worked out from")
    source: Mapped[str | None] = column("Where those figures come from")

    activity: Mapped[Activity] = relationship(back_populates="factors")
