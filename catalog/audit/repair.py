"""Mending damaged rasters and totals: from what is sound in the catalog, from the source files, or from the recipe."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ...core.errors import EmicatError, collecting_warnings, warn
from ...core.field import Field
from ...core.options import option
from ...core.values import Lazy, Values
from ...etl.checksum import sha256_of
from ...etl.ingest.stored_grids import StoredGrids
from ...etl.ingest.validate import naming_source, read
from ...etl.progress import Progress, silent
from ...etl.readers import choice
from ...etl.readers.base import Reader
from ...etl.recipes.derive import replayed_fields
from ...etl.sources.discovery import gather
from ...etl.sources.in_memory import IN_MEMORY
from ...etl.sources.source import Options, Source
from ...etl.store.activity import Activity
from ...etl.store.attributions import StoredAttribution
from ...etl.store.audit import RasterAudit
from ...etl.store.fields import load_fields, version_rows
from ...etl.store.mend import encoded_attribution, guards_lifted, mend_attribution, mend_raster
from ...etl.store.rasters import Stored, unstored
from ...etl.store.records import add_activity
from ...etl.store.regions import RegionalTotals
from ...etl.store.selection import resolve
from ...models.database import Connection, Database, Lock, Row
from .content import damage_of

# Oldest first, so that a recipe's inputs are sound by the time that it runs.
_VERSIONS = """
SELECT *, dataset || '@' || version AS ref FROM emicat.versions
WHERE NOT purged AND (%(id)s::bigint IS NULL OR version_id = %(id)s
                      OR version_id IN (SELECT ancestor_id FROM emicat.lineage WHERE version_id = %(id)s))
ORDER BY version_id
"""
_IS_OWNER = "SELECT pg_has_role(relowner, 'USAGE') AS is_owner FROM pg_class WHERE oid = 'emicat.tile'::regclass"


def repair(
    database: Database,
    ref: str | None = None,
    *,
    source: str | Path | Sequence[str | Path] = (),
    progress: Progress = silent,
) -> list[Row]:
    """A row for each damaged version. `source` names files or folders to try besides those that were ingested."""
    if not database.rows(_IS_OWNER)[0]["is_owner"]:
        raise EmicatError("only the role that owns the catalog's tables can repair it")
    moved = [Path(source)] if isinstance(source, str | Path) else [Path(path) for path in source]
    for path in moved:
        if not path.exists():
            raise EmicatError(f"{path}: there is no such file or folder")
    version_id = resolve(database, ref)["version_id"] if ref else None
    versions = database.rows(_VERSIONS, {"id": version_id})
    results = []
    for done, version in enumerate(versions):
        progress(version["ref"], done, len(versions))
        results += _repair_version(database, version, moved)
    # A later version's source may have mended what an earlier one shares with it.
    for result in results:
        if result["still_damaged"]:
            version = resolve(database, f"{result['dataset']}@{result['version']}")
            result["still_damaged"] = len(_damaged(database, version))
    return results


def _damaged(database: Database, version: Row) -> list[tuple[Row, Field]]:
    rows = version_rows(database, version["version_id"])
    try:
        fields = load_fields(database, rows)
    except (EmicatError, TypeError, ValueError) as error:
        raise EmicatError(f"the record of {version['ref']} is damaged, which only a backup can mend") from error
    with database.errors():
        damage = list(damage_of(rows, fields, RasterAudit(database.connection)))
    return [(row, field) for row, field, problems in zip(rows, fields, damage, strict=True) if problems]


def _repair_version(database: Database, version: Row, moved: list[Path]) -> list[Row]:
    damaged = _damaged(database, version)
    if not damaged:
        return []
    with database.transaction() as transaction:
        connection = transaction.connection
        Lock.CONTENT.hold(connection)
        mender = _Mender(connection, [field for _, field in damaged])
        with guards_lifted(connection):
            for _, field in damaged:
                with suppress(EmicatError, ValueError, IndexError, zlib.error):  # it is too damaged to read
                    mender.offer(field, "the catalog")
            failures = _offer_originals(database, version, damaged, moved, mender)
        mender.complete_totals()
        if mender.mended:
            add_activity(transaction, Activity("repair", {"mended": mender.mended}, [version["version_id"]]))
        else:
            connection.rollback()
    left = len(_damaged(database, version))
    if left:
        for failure in failures:
            warn(f"{version['ref']}: {failure}")
    origins = ", ".join(dict.fromkeys(mended["from"] for mended in mender.mended))
    result = {"damaged_fields": len(damaged), "still_damaged": left, "mended_from": origins or None}
    return [{"dataset": version["dataset"], "version": version["version"]} | result]


class _Mender:
    """Takes from the fields that it is offered whatever has the digest of something damaged."""

    def __init__(self, connection: Connection, damaged: Sequence[Field]) -> None:
        self._connection = connection
        self.rasters = {
            held.id: held.digest for field in damaged for held in _arrays(field) if isinstance(held, Stored)
        }
        self._damaged_ids = set(self.rasters)
        attributions = [field.attribution for field in damaged]
        self.attributions = {held.id: held for held in attributions if isinstance(held, StoredAttribution)}
        self.mended: list[Row] = []

    @property
    def is_done(self) -> bool:
        return not self.rasters and not self.attributions

    def offer(self, field: Field, origin: str) -> None:
        for array in _arrays(field):
            values = Lazy(array.shape, array.__getitem__)  # a stored array would answer with its stated digest
            digest = unstored(field.grid, values).digest
            for raster_id in [id for id, wanted in self.rasters.items() if wanted == digest]:
                mend_raster(self._connection, raster_id, field.grid, values)
                del self.rasters[raster_id]
                self.mended.append({"raster": digest, "from": origin})
        if field.attribution and self.attributions:
            encoded = encoded_attribution(field)
            digest = encoded.digest
            for held in list(self.attributions.values()):
                if held.digest == digest and held.raster_id not in self.rasters:
                    mend_attribution(self._connection, held.id, encoded)
                    del self.attributions[held.id]
                    self.mended.append({"attribution": digest, "from": origin})

    def complete_totals(self) -> None:
        """Work out again the totals of all that was mended."""
        query = "SELECT DISTINCT raster_id FROM emicat.field WHERE kind = 'emission' AND raster_id = ANY (%s)"
        rows = self._connection.execute(query, [list(self._damaged_ids - set(self.rasters))])
        RegionalTotals(self._connection).complete([row["raster_id"] for row in rows])


def _arrays(field: Field) -> list[Values]:
    return [field.values, *field.properties]


def _offer_originals(
    database: Database, version: Row, damaged: list[tuple[Row, Field]], moved: list[Path], mender: _Mender
) -> list[str]:
    """Offer the fields as they were first made. Returns why some could not be had."""
    failures = []
    if version["made_by"] == "derive" and not mender.is_done:
        try:
            with collecting_warnings():
                for field in replayed_fields(database, version):
                    mender.offer(field, "the recipe")
        except EmicatError as error:
            failures.append(f"its recipe no longer runs: {error}")
    grids = StoredGrids(field for _, field in damaged)
    source_ids = [row["source_id"] for row, _ in damaged]
    for record in database.rows("SELECT * FROM emicat.source WHERE id = ANY (%s) ORDER BY id", [source_ids]):
        if mender.is_done:
            break
        try:
            with collecting_warnings():
                for field in _read_again(record, moved):
                    mender.offer(grids.apply(field), record["name"])
        except EmicatError as error:
            failures.append(str(error))
    return failures


def _read_again(record: Row, moved: list[Path]) -> Iterator[Field]:
    """The fields of the file that a row of `emicat.source` describes, wherever it is found by its checksum."""
    options = Options(**record["options"] | {"variables": tuple(record["options"].get("variables", ()))})
    for path in [*moved, Path(record["path"])]:
        if not path.exists():
            continue
        with gather([path]) as sources:
            for source in sources:
                if source.path.stat().st_size == record["size"] and sha256_of(source.path) == record["sha256"]:
                    with naming_source(source):
                        yield from read(source, _reader(record, source), options)
                    return
    if record["path"] == IN_MEMORY:
        raise EmicatError(f"{record['name']} was ingested from memory, so there is no file to read again")
    raise EmicatError(f"{record['path']} is gone or changed: name a copy of it with {option('source')}")


def _reader(record: Row, source: Source) -> Reader:
    """The reader of that name, or else the description that lies with the file."""
    try:
        return choice.named(record["reader"])
    except EmicatError:
        if described := choice.choose(source):
            return described
        raise
