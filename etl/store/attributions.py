"""Writing and reading attributions. Plain SQL, because workers store them and exports read them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.attribution import Attribution, Parts, in_rows
from ...core.field import Field
from ...core.values import TILE
from ...models import parts
from ...models.database import Connection, Database, Row
from .rasters import Stored
from .tiles import read_rows

ATTRIBUTIONS = """
SELECT a.id, a.digest, a.raster_id, a.split, s.name AS region_set, r.grid_id, r.dtype FROM emicat.attribution AS a
JOIN emicat.region_set AS s ON s.id = a.region_set_id JOIN emicat.tiled_raster AS r ON r.id = a.raster_id
"""


@dataclass(frozen=True, eq=False)
class StoredAttribution(Attribution):
    """An attribution that is in the catalog, for one raster under one split."""

    id: int
    digest: str
    raster_id: int
    split: str


def stored_attribution(database: Database, shape: tuple[int, int], row: Row) -> StoredAttribution:
    """From a row of `ATTRIBUTIONS`."""
    read = partial(_read, database, row, shape)
    return StoredAttribution(row["region_set"], read, row["id"], row["digest"], row["raster_id"], row["split"])


def _read(database: Database, row: Row, shape: tuple[int, int], rows: slice) -> Parts:
    whole_tiles = slice(rows.start // TILE * TILE, min(-(-rows.stop // TILE) * TILE, shape[0]))
    with database.errors():
        strip = read_rows(database.connection, row["raster_id"], shape[1], row["dtype"], whole_tiles)
        return in_rows(read_parts(database.connection, row["id"], strip, whole_tiles), rows, shape[1])


def read_parts(connection: Connection, attribution_id: int, strip: np.ndarray, rows: slice) -> Parts:
    """The parts in a strip of the attribution's raster."""
    query = "SELECT bands[%s:%s] FROM emicat.attribution WHERE id = %s"
    [row] = connection.execute(query, [rows.start // TILE + 1, -(-rows.stop // TILE), attribution_id], binary=True)
    return parts.decode(row["bands"], strip, rows)


def is_current(field: Field) -> bool:
    """Whether the field's attribution is stored for just these values and this surface."""
    attribution = field.attribution
    if not isinstance(attribution, StoredAttribution) or not isinstance(field.values, Stored):
        return False
    return (attribution.raster_id, attribution.split) == (field.values.id, field.split)


class EncodedAttribution:
    """A field's attribution as it is stored, gathered strip by strip."""

    def __init__(self, field: Field) -> None:
        assert field.attribution is not None
        self.field, self.region_set = field, field.attribution.region_set
        self.bands: list[bytes] = []

    def add(self, strip: np.ndarray, rows: slice) -> list[bytes]:
        """Take the next strip of values, in the type that they are stored in. Returns its bands."""
        bands = list(parts.encode(self.field.parts(rows, strip), strip, rows))
        self.bands += bands
        return bands

    @property
    def digest(self) -> str:
        return parts.attribution_digest(self.region_set, self.bands)

    def unstored(self) -> StoredAttribution | None:
        """With the digest that storing it would give, and no id. None if it lists no cell."""
        if not any(self.bands):
            return None
        return StoredAttribution(self.region_set, self.field.parts, 0, self.digest, 0, self.field.split)

    def store(self, connection: Connection, raster_id: int, is_usable: Callable[[int], bool]) -> Row | None:
        """Store it, unless the catalog has a sound one whose id `is_usable`.

        Returns its row of `ATTRIBUTIONS`, or None if it lists no cell.
        """
        if not any(self.bands):
            return None
        key = [raster_id, self.field.split, self.digest, self.region_set]
        query = f"{ATTRIBUTIONS} WHERE (a.raster_id, a.split, a.digest, s.name) = (%s, %s, %s, %s) AND a.bands = %b"
        for known in connection.execute(f"{query} ORDER BY a.id", [*key, self.bands]).fetchall():
            if is_usable(known["id"]):
                return known
        [added] = connection.execute(
            "INSERT INTO emicat.attribution (bands, raster_id, split, digest, region_set_id) "
            "SELECT %b::bytea[], %s, %s, %s, id FROM emicat.region_set WHERE name = %s RETURNING id",
            [self.bands, *key],
        )
        return connection.execute(f"{ATTRIBUTIONS} WHERE a.id = %s", [added["id"]]).fetchone()
