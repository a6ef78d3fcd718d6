"""What the catalog's crosswalk makes of a version's sectors."""

from __future__ import annotations

from ...core.sectors import CommonSector
from ...models.database import Database


def common_sectors(database: Database, version_id: int) -> dict[str, CommonSector]:
    """For each sector of the version, by its own name."""
    rows = database.rows(
        "SELECT sector, category, gnfr FROM emicat.sectors WHERE version_id = %(id)s", {"id": version_id}
    )
    return {row["sector"]: CommonSector(row["category"], row["gnfr"]) for row in rows}
