"""Names from the catalog, for the shell to complete. Pressing Tab never starts a server, and never shows an error."""

from typing import LiteralString

import psycopg
import typer

from ..core.errors import EmicatError
from ..models.database import Database

_DATASETS = "SELECT DISTINCT dataset FROM emicat.versions ORDER BY 1"
_VERSIONS = "SELECT dataset || '@' || version FROM emicat.versions ORDER BY version_id"
_REGION_SETS = "SELECT name FROM emicat.region_sets ORDER BY 1"


def complete_datasets(context: typer.Context) -> list[str]:
    return _names(context, _DATASETS)


def complete_refs(context: typer.Context, incomplete: str) -> list[str]:
    """Datasets, and after an @ their versions."""
    return _names(context, _VERSIONS if "@" in incomplete else _DATASETS)


def complete_region_sets(context: typer.Context) -> list[str]:
    return _names(context, _REGION_SETS)


def _names(context: typer.Context, query: LiteralString) -> list[str]:
    try:
        url = Database(context.params.get("db") or context.find_root().params.get("db")).url
        # Not through Database, which would start the private server and bring its schema up to date.
        with psycopg.connect(url, connect_timeout=2) as connection:
            connection.execute("SET LOCAL statement_timeout = '1s'")
            return [name for (name,) in connection.execute(query)]
    except (EmicatError, OSError, psycopg.Error):
        return []
