"""Tables of datasets, their versions and their fields."""

from __future__ import annotations

from typing import Any

from sqlalchemy import CheckConstraint, Index, Integer, func, text
from sqlalchemy.dialects.postgresql import ARRAY, TSMULTIRANGE
from sqlalchemy.orm import Mapped, relationship

from .base import Base, column, identity, link
from .content import Grid, Raster
from .provenance import Activity, Source


class Dataset(Base):
    __tablename__ = "dataset"
    __table_args__ = (
        Index("dataset_name_key", func.lower(text("name")), unique=True),
        {"comment": "A named inventory. Its description is on each version, because releases differ in it"},
    )

    id: Mapped[int] = identity()
    name: Mapped[str] = column("Unique in any letter case")
    synthetic: Mapped[bool] = column("Whether its numbers are made up")

    versions: Mapped[list[Version]] = relationship(back_populates="dataset", order_by="Version.id")


class Version(Base):
    __tablename__ = "version"
    __table_args__ = (
        Index("version_label_key", "dataset_id", func.lower(text("label")), unique=True),
        {"comment": "An immutable release of a dataset, written whole in one transaction"},
    )

    id: Mapped[int] = identity()
    dataset_id: Mapped[int] = link("dataset", "Its dataset", index=False)
    label: Mapped[str] = column("What follows the @")
    content_hash: Mapped[str] = column("SHA-256 of its fields' sorted digests")
    activity_id: Mapped[int] = link("activity", "The ingest or derivation that made it")
    title: Mapped[str | None] = column("Title")
    citation: Mapped[str | None] = column("How to cite it")
    doi: Mapped[str | None] = column("DOI")
    licence: Mapped[str | None] = column("Terms of use")
    contact: Mapped[str | None] = column("Whom to ask")
    notes: Mapped[str | None] = column("Advice on use")
    inventory: Mapped[str | None] = column("The key of its published totals in reference_total")

    dataset: Mapped[Dataset] = relationship(back_populates="versions")
    activity: Mapped[Activity] = relationship(back_populates="versions")
    fields: Mapped[list[Field]] = relationship(back_populates="version", order_by="Field.id")
    retraction: Mapped[Retraction | None] = relationship(back_populates="version")
    purge: Mapped[Purge | None] = relationship(back_populates="version")
    used_by: Mapped[list[Activity]] = relationship(secondary="emicat.activity_input", viewonly=True)

    @property
    def ref(self) -> str:
        return f"{self.dataset.name}@{self.label}"

    def ancestors(self) -> list[Version]:
        """Its parents, their parents and so on, oldest first. Its session must still be open."""
        found: dict[int, Version] = {}
        waiting = list(self.activity.inputs)
        while waiting:
            parent = waiting.pop()
            if parent.id not in found:
                found[parent.id] = parent
                waiting += parent.activity.inputs
        return [found[id] for id in sorted(found)]


class Retraction(Base):
    __tablename__ = "retraction"
    __table_args__ = ({"comment": "Marks a version that should no longer be used"},)

    version_id: Mapped[int] = link("version", "The version", primary_key=True)
    reason: Mapped[str] = column("Why")
    activity_id: Mapped[int] = link("activity", "Who retracted it, and when", index=False)

    version: Mapped[Version] = relationship(back_populates="retraction")
    activity: Mapped[Activity] = relationship()


class Purge(Base):
    __tablename__ = "purge"
    __table_args__ = ({"comment": "Marks a retracted version whose values were deleted"},)

    version_id: Mapped[int] = link("version", "The version", primary_key=True)
    activity_id: Mapped[int] = link("activity", "Who purged it, and when", index=False)

    version: Mapped[Version] = relationship(back_populates="purge")
    activity: Mapped[Activity] = relationship()


class Field(Base):
    __tablename__ = "field"
    __table_args__ = (
        CheckConstraint("kind IN ('emission', 'activity', 'factor')", "kind"),
        CheckConstraint("kind <> 'emission' OR unit = 'kg'", "unit"),
        CheckConstraint("surface IN ('land', 'sea', 'any')", "surface"),
        CheckConstraint("calendar IN ('standard', 'noleap', 'all_leap', '360_day')", "calendar"),
        CheckConstraint("layer_reference IN ('ground', 'sea level')", "layer_reference"),
        {"comment": "One 2-D slice of a version"},
    )

    id: Mapped[int] = identity()
    version_id: Mapped[int] = link("version", "Its version")
    source_id: Mapped[int | None] = link("source", "The file it was read from; NULL if derived", index=False)
    digest: Mapped[str] = column("SHA-256 of its description and its rasters' digests")
    grid_id: Mapped[int] = link("grid", "Its grid")
    raster_id: Mapped[int | None] = link("tiled_raster", "Its values; NULL once purged")
    attribution_id: Mapped[int | None] = link(
        "attribution", "Whose mass its cells hold; NULL if all goes by place, and once purged"
    )
    total: Mapped[float] = column("The sum of its cells")
    kind: Mapped[str] = column("emission; or activity or factor, which never count as emissions")
    unit: Mapped[str] = column("Of each cell over the period: kg for every emission")
    species: Mapped[str] = column("What is emitted")
    basis: Mapped[str] = column("What the mass counts, such as N for NOx")
    sector: Mapped[str] = column("Source category")
    surface: Mapped[str] = column("land, sea or any: where in a coastal cell the source lies")
    period: Mapped[Any] = column("The time that it covers, in UTC", TSMULTIRANGE)
    calendar: Mapped[str] = column("standard, noleap, all_leap or 360_day")
    climatology: Mapped[list[int] | None] = column("First and last year of a multi-year mean", ARRAY(Integer))
    years: Mapped[list[int | None]] = column("The years of its period; {NULL} for a climatology", ARRAY(Integer))
    year_shares: Mapped[list[float]] = column("The share of its period in each of those years")
    layer: Mapped[str | None] = column("Name of the injection layer")
    layer_reference: Mapped[str | None] = column("What heights are above: ground or sea level")
    bottom_m: Mapped[float | None] = column("The layer's bottom, if constant")
    bottom_raster_id: Mapped[int | None] = link("tiled_raster", "The layer's bottom, if per cell")
    top_m: Mapped[float | None] = column("The layer's top, if constant")
    top_raster_id: Mapped[int | None] = link("tiled_raster", "The layer's top, if per cell")
    mode: Mapped[str | None] = column("Name of the log-normal size mode")
    radius_um: Mapped[float | None] = column("Number mode radius, if constant")
    radius_raster_id: Mapped[int | None] = link("tiled_raster", "Number mode radius in um, if per cell")
    sigma: Mapped[float | None] = column("Geometric standard deviation of the mode")
    density_kg_m3: Mapped[float | None] = column("Particle density")
    sulfate_share: Mapped[float | None] = column("Share of the sulfur to emit as particulate SO4")
    om_oc_ratio: Mapped[float | None] = column("Mass of organic matter for a mass of organic carbon")
    uncertainty: Mapped[float | None] = column("Relative uncertainty: 0.29 is 29%")

    version: Mapped[Version] = relationship(back_populates="fields")
    source: Mapped[Source | None] = relationship()
    grid: Mapped[Grid] = relationship()
    raster: Mapped[Raster | None] = relationship(foreign_keys="Field.raster_id")
    bottom_raster: Mapped[Raster | None] = relationship(foreign_keys="Field.bottom_raster_id")
    top_raster: Mapped[Raster | None] = relationship(foreign_keys="Field.top_raster_id")
    radius_raster: Mapped[Raster | None] = relationship(foreign_keys="Field.radius_raster_id")
