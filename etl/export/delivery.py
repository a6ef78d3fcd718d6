"""Handing over the files that a command has made, with a record by which they can be traced."""

from ...core.errors import warn
from ...models.database import Database
from ..checksum import checksums, files_in, size_of
from ..store.activity import Activity, log
from .staging import Stage


def deliver(database: Database, stage: Stage, activity: Activity) -> None:
    """Log the export and move its files to their destination. A read-only role may export too, but cannot log it."""
    [role] = database.rows(
        "SELECT has_table_privilege('emicat.activity', 'INSERT') "
        "AND current_setting('transaction_read_only') = 'off' AS may_log"
    )
    if not role["may_log"]:
        stage.deliver()
        warn("this role cannot write to the catalog, so the export is not logged; the file still names its version")
        return
    outputs = stage.written()
    for path in stage.written():
        # A model's files are used, and traced, one by one. A Zarr store is used whole.
        if path.is_dir() and not (path / "zarr.json").exists():
            outputs += files_in(path)
    sha256 = checksums(outputs)
    activity.outputs = [{"name": path.name, "size": size_of(path), "sha256": sha256[path]} for path in outputs]
    with database.errors(), database.connection.transaction():
        log(database.connection, activity)
        stage.deliver()
