"""Where a version came from, down to the checksums of its source files."""

from __future__ import annotations

from pathlib import Path

from ...etl.store.selection import resolve
from ...models.database import Database, Row
from ...models.periods import period_of


def provenance(database: Database, subject: str | Path) -> list[Row]:
    """For a version, a record for it and for each of its ancestors, nearest first. For a file, those of `trace`.

    A name that is both a dataset and a path means the dataset; `./name` is the path.
    """
    named = "SELECT FROM emicat.dataset WHERE lower(name) = lower(split_part(%s, '@', 1))"
    if isinstance(subject, Path) or (
        ("/" in subject or Path(subject).exists()) and not database.rows(named, [subject])
    ):
        from .trace import trace

        return trace(database, subject)
    return lineage(database, resolve(database, subject, needs_values=False)["version_id"])


def lineage(database: Database, *version_ids: int) -> list[Row]:
    records = []
    queue = list(version_ids)
    for id in queue:
        [version] = database.rows("SELECT * FROM emicat.versions WHERE version_id = %s", [id])
        made = activity(database, version["activity_id"])
        queue += [parent for parent in made.pop("input_ids") if parent not in queue]
        kept = (
            "dataset",
            "version",
            "content_hash",
            "synthetic",
            "title",
            "citation",
            "doi",
            "licence",
            "retracted",
            "purged",
        )
        records.append({key: version[key] for key in kept} | made)
    return records


def activity(database: Database, activity_id: int) -> Row:
    """Who did what and when, with all that was read, applied and written."""
    key = [activity_id]
    [done] = database.rows(
        "SELECT uuid, kind, started_at, finished_at, os_user, db_user, software, parameters "
        "FROM emicat.activity WHERE id = %s",
        key,
    )
    inputs = database.rows(
        "SELECT version_id, dataset || '@' || version AS ref FROM emicat.activity_input AS i "
        "JOIN emicat.versions USING (version_id) WHERE i.activity_id = %s ORDER BY version_id",
        key,
    )
    sources = database.rows(
        "SELECT name, size, sha256, path, archive_sha256, reader, options, units, attributes, warnings "
        "FROM emicat.source WHERE activity_id = %s ORDER BY id",
        key,
    )
    factors = database.rows(
        "SELECT step, op, factor, species, sector, region, period, inputs, source "
        "FROM emicat.scaling_factor WHERE activity_id = %s ORDER BY id",
        key,
    )
    balance = database.rows(
        "SELECT step, op, species, basis, unit, before, after, outside "
        "FROM emicat.mass_balance WHERE activity_id = %s ORDER BY id",
        key,
    )
    return {
        "activity": done,
        "inputs": [row["ref"] for row in inputs],
        "input_ids": [row["version_id"] for row in inputs],
        "sources": sources,
        "factors": [row | {"period": row["period"] and str(period_of(row))} for row in factors],
        "mass_balance": balance,
    }
