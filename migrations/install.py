"""What revisions share: the ground that they stand on, and running SQL files."""

from pathlib import Path
from typing import Any, cast

from sqlalchemy import Connection

from ..core.errors import EmicatError
from ..models.schema import refuse_old_geos

FOLDER = Path(__file__).parent


def prepare(connection: Connection) -> None:
    """Make the extensions and the schema, and set the search path that functions then keep for themselves."""
    run = connection.exec_driver_sql
    if int(run("SHOW server_version_num").scalar_one()) < 150000:
        raise EmicatError("the server must be PostgreSQL 15 or later")
    encoding = run("SHOW server_encoding").scalar_one()
    if encoding != "UTF8" and run("SELECT to_regclass('emicat.alembic_version')").scalar() is None:
        raise EmicatError(
            f"the database's encoding is {encoding}, and a catalog needs UTF-8. Make another with: "
            "CREATE DATABASE name TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C.UTF-8'"
        )
    run("SET LOCAL search_path = public")
    run("CREATE EXTENSION IF NOT EXISTS postgis")
    home, version = run(
        "SELECT extnamespace::regnamespace::text, extversion FROM pg_extension WHERE extname = 'postgis'"
    ).one()
    if tuple(map(int, version.split(".")[:2])) < (3, 3):
        raise EmicatError(f"the server has PostGIS {version}; emicat needs 3.3 or later")
    run(f"CREATE EXTENSION IF NOT EXISTS postgis_raster SCHEMA {home}")
    if run("SELECT to_regnamespace('emicat')").scalar() is None:
        run("CREATE SCHEMA emicat")
    run(f"SET LOCAL search_path = pg_catalog, {home}, pg_temp")
    refuse_old_geos(cast(Any, connection.connection.driver_connection))


def run_sql(connection: Connection, *names: str) -> None:
    """Run files from the `sql` folder."""
    for name in names:
        connection.exec_driver_sql(
            (FOLDER / "sql" / name).read_text("utf-8"), execution_options={"no_parameters": True}
        )
