"""What the catalog knows of a file: that it is an export, edited or not, or a source."""

from __future__ import annotations

from pathlib import Path

from ...core.errors import EmicatError
from ...etl.checksum import sha256_of
from ...etl.sources.export_marks import read_marks
from ...models.database import Database, Row
from .provenance import activity, lineage

_BUILT_ON = """
WITH direct AS (SELECT DISTINCT version_id FROM emicat.sources WHERE %(sha256)s IN (sha256, archive_sha256))
SELECT dataset, version, min(depth) AS depth, retracted
FROM (SELECT version_id, 0 AS depth FROM direct
      UNION ALL SELECT l.version_id, depth FROM emicat.lineage AS l JOIN direct
          ON ancestor_id = direct.version_id) AS built
JOIN emicat.versions USING (version_id) GROUP BY version_id, dataset, version, retracted ORDER BY version_id
"""


def trace(database: Database, path: str | Path) -> list[Row]:
    """A record for each `role` that the file has: `export`, `source`, or both. Its name plays no part."""
    file = {"file": str(path), "sha256": sha256_of(Path(path))}
    records = [file | export] if (export := _as_export(database, Path(path), file["sha256"])) else []
    if sources := database.rows(
        "SELECT DISTINCT s.name, a.kind FROM emicat.source AS s JOIN emicat.activity AS a ON a.id = s.activity_id "
        "WHERE %(sha256)s IN (sha256, archive_sha256) ORDER BY 1",
        file,
    ):
        known_as = list(dict.fromkeys(source["name"] for source in sources))
        records.append(file | {"role": "source", "known_as": known_as, "built_on_it": database.rows(_BUILT_ON, file)})
    if records:
        return records
    if earlier := database.rows(
        "SELECT dataset, version FROM emicat.sources WHERE name = %s LIMIT 1", [Path(path).name]
    ):
        raise EmicatError(
            f"{path}: {earlier[0]['dataset']}@{earlier[0]['version']} was read from a file of this name, "
            "but with other content"
        )
    raise EmicatError(f"{path}: this catalog neither read nor wrote it")


def _as_export(database: Database, path: Path, sha256: str) -> Row | None:
    """`edited` is None where the export was not logged here, so that there is no checksum to compare."""
    marks = read_marks(path)
    logged = database.rows(
        "SELECT a.id, o.name, o.sha256 FROM emicat.activity AS a "
        "JOIN emicat.output AS o ON o.activity_id = a.id "
        "WHERE a.id = coalesce((SELECT max(activity_id) FROM emicat.output WHERE sha256 = %(sha256)s), "
        "(SELECT id FROM emicat.activity WHERE uuid::text = %(uuid)s)) ORDER BY o.sha256 <> %(sha256)s, o.id",
        {"sha256": sha256, "uuid": marks.get("emicat_activity")},
    )
    if logged:
        made = activity(database, logged[0]["id"])
        return {
            "role": "export",
            "edited": logged[0]["sha256"] != sha256,
            "written_as": logged[0]["name"],
            "version": made["inputs"][0],
            "inputs": made["inputs"],
            "activity": made["activity"],
            "mass_balance": made["mass_balance"],
            "lineage": lineage(database, *made["input_ids"]),
        }
    if "emicat_content_hash" not in marks:
        return None
    same = database.rows(
        "SELECT version_id FROM emicat.versions WHERE content_hash = %s ORDER BY dataset || '@' || version <> %s",
        [marks["emicat_content_hash"], marks.get("emicat_version")],
    )
    known = lineage(database, same[0]["version_id"]) if same else []
    unlogged = dict.fromkeys(("edited", "written_as", "activity")) | {"mass_balance": []}
    return {
        "role": "export",
        "version": marks.get("emicat_version"),
        "inputs": [marks.get("emicat_version")],
        **unlogged,
        "lineage": known,
    }
