"""Tables of gridded values, which versions share by content."""

from __future__ import annotations

from typing import Any

from geoalchemy2 import Geometry
from geoalchemy2 import Raster as RasterType
from sqlalchemy import Index, LargeBinary
from sqlalchemy.orm import Mapped, relationship

from .base import Base, column, identity, link


class Grid(Base):
    __tablename__ = "grid"
    __table_args__ = ({"comment": "A rectilinear grid with explicit cell edges"},)

    id: Mapped[int] = identity()
    digest: Mapped[str] = column("SHA-256 of the CRS and edges", index=True)
    crs: Mapped[str] = column("EPSG:n, a PROJ string or WKT")
    is_angular: Mapped[bool] = column("Whether coordinates are degrees on a sphere, true or rotated")
    x_edges: Mapped[list[float]] = column("Cell edges from west to east")
    y_edges: Mapped[list[float]] = column("Cell edges from south to north")
    footprint: Mapped[Any] = column(
        "Longitudes and latitudes that cover the grid",
        Geometry("MULTIPOLYGON", 4326, spatial_index=False, nullable=False),
    )


# Digests are not unique: two writers that store the same content at once each keep a copy, and so neither
# waits for the other or deadlocks with it.
class Raster(Base):
    __tablename__ = "tiled_raster"  # "raster" would hide the PostGIS type of that name
    __table_args__ = ({"comment": "A whole 2-D array of values, made of tiles"},)

    id: Mapped[int] = identity()
    digest: Mapped[str] = column("SHA-256 of the grid's digest and each tile's place and digest", index=True)
    grid_id: Mapped[int] = link("grid", "Its grid")
    dtype: Mapped[str] = column("float32 or float64")
    total: Mapped[float] = column("The sum of its cells")

    grid: Mapped[Grid] = relationship()
    tiles: Mapped[list[RasterTile]] = relationship(back_populates="raster")


class Tile(Base):
    __tablename__ = "tile"
    __table_args__ = (
        Index("tile_digest_idx", "digest"),
        {"comment": "Up to 64 x 64 cells, stored once however many rasters hold them"},
    )

    id: Mapped[int] = identity()
    total: Mapped[float] = column("The sum of its cells")
    cells: Mapped[int] = column("How many of its cells are not missing")
    digest: Mapped[bytes] = column("SHA-256 of its little-endian raster WKB", LargeBinary)
    rast: Mapped[Any] = column("The values; missing cells are NODATA", RasterType(spatial_index=False))


class RasterTile(Base):
    __tablename__ = "raster_tile"
    __table_args__ = ({"comment": "Where each tile lies in a raster. A place with no tile is all zero"},)

    raster_id: Mapped[int] = link("tiled_raster", "The raster", primary_key=True)
    tile_row: Mapped[int] = column("From 0, in the south", primary_key=True)
    tile_column: Mapped[int] = column("From 0, in the west", primary_key=True)
    tile_id: Mapped[int] = link("tile", "The tile")

    raster: Mapped[Raster] = relationship(back_populates="tiles")
    tile: Mapped[Tile] = relationship()
