"""What the catalog holds, and free read-only queries."""

from __future__ import annotations

from ..core.errors import EmicatError
from ..core.period import Period
from ..etl.store.selection import resolve
from ..models.database import Database, Row
from ..models.periods import period_of


def versions(database: Database, dataset: str | None = None) -> list[Row]:
    """A row for each version."""
    return database.rows(
        """
        SELECT dataset, version, is_latest, synthetic, held.*, published_at, retracted, title
        FROM emicat.versions AS v, LATERAL (
            SELECT count(*) AS fields, string_agg(DISTINCT species, ', ') AS species,
                   min(years[1]) AS first_year, max(years[cardinality(years)]) AS last_year
            FROM emicat.field WHERE version_id = v.version_id) AS held
        WHERE lower(dataset) = lower(coalesce(%s, dataset)) ORDER BY lower(dataset), version_id
        """,
        [dataset],
    )


def show(database: Database, ref: str) -> Row:
    """A version's description, with a row for each of its time series under `series`."""
    version = resolve(database, ref, needs_values=False)
    series = database.rows(
        """
        SELECT kind, species, basis, sector, surface, layer, mode, range_agg(period) AS period, calendar, climatology,
               count(*) AS fields, sum(total) AS value, unit, max(uncertainty) AS uncertainty,
               (SELECT format('%%s x %%s', cardinality(y_edges) - 1, cardinality(x_edges) - 1)
                FROM emicat.grid WHERE id = grid_id) AS grid
        FROM emicat.field WHERE version_id = %(version_id)s
        GROUP BY kind, species, basis, sector, surface, layer, mode, calendar, climatology, unit, grid_id
        ORDER BY min(id)
        """,
        version,
    )
    for row in series:
        row["period"] = _brief(period_of(row))
        del row["climatology"]
    return {key: value for key, value in version.items() if not key.endswith("_id")} | {"series": series}


def query(database: Database, text: str) -> tuple[list[str], list[tuple]]:
    """The columns and rows of one statement, run in a read-only transaction that is always rolled back."""
    connection = database.connection
    with database.errors(), connection.transaction(force_rollback=True), connection.cursor() as cursor:
        cursor.execute("SET TRANSACTION READ ONLY")
        cursor.execute("SELECT")  # after a first query, the transaction cannot be made writable again
        # A cursor takes exactly one statement, and only one that returns rows.
        try:
            cursor.execute(b"DECLARE result NO SCROLL CURSOR FOR " + text.encode(), prepare=True)
        except Exception as error:
            if text.lstrip("( \n\t").lower().startswith(("select", "with", "values", "table", "--", "/*")):
                raise
            raise EmicatError("emicat sql is read-only, and takes one query: SELECT, WITH, VALUES or TABLE") from error
        cursor.execute("FETCH ALL FROM result")
        return [column.name for column in cursor.description or ()], cursor.fetchall()


def _brief(period: Period) -> str:
    if len(period.spans) <= 3:
        return str(period)
    return f"{Period.between(period.start, period.end)} with gaps"
