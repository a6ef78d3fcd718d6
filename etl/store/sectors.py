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


def crosswalk_entries(database: Database, names: list[str], inventory: str) -> dict[str, CommonSector]:
    """For names that belong to no version, such as those in a table of profiles."""
    rows = database.rows(
        "SELECT name, category, gnfr FROM unnest(%(names)s::text[]) AS name "
        "LEFT JOIN LATERAL emicat.crosswalk_entry(name, ARRAY[%(inventory)s]) ON true",
        {"names": names, "inventory": inventory},
    )
    return {row["name"]: CommonSector(row["category"], row["gnfr"]) for row in rows}
