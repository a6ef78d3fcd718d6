"""What the catalog holds, and free read-only queries.

Every command imports this module, so SQLAlchemy and the models are imported late.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..core.errors import EmicatError
from ..core.options import option
from ..etl.store.selection import Selection, resolve
from ..models.database import Database, Row
from ..models.periods import period_of
from .rows import rows_of

VERSION_COLUMNS = (
    *("dataset", "version", "is_latest", "synthetic", "fields", "species", "first_year", "last_year"),
    *("published_at", "retracted", "title"),
)
_QUERY_STARTS = ("select", "with", "values", "table", "--", "/*")


def versions(database: Database, dataset: str | None = None, selection: Selection | None = None) -> list[Row]:
    """A row for each version, or for each that holds something of the selection."""
    from sqlalchemy import func, select, true

    from ..models import views
    from ..models.tables import Field

    version = views.versions.c
    contents = (
        select(
            func.count().label("fields"),
            func.string_agg(Field.species.distinct(), ", ").label("species"),
            func.min(Field.years[1]).label("first_year"),
            func.max(Field.years[func.cardinality(Field.years)]).label("last_year"),
        )
        .where(Field.version_id == version.version_id)
        .lateral()
    )
    query = (
        select(version.dataset, version.version, version.is_latest, version.synthetic)
        .add_columns(*contents.c, version.published_at, version.retracted, version.title)
        .join_from(views.versions, contents, true())
        .order_by(func.lower(version.dataset), version.version_id)
    )
    if dataset is not None:
        query = query.where(func.lower(version.dataset) == func.lower(dataset))
    if selection is not None and selection != Selection():
        from .search import matching_versions

        query = query.where(version.version_id.in_(matching_versions(database, dataset, selection)))
    with database.session() as session:
        return rows_of(session, query)


def show(database: Database, ref: str) -> Row:
    """A version's description, with a row for each of its time series under `series`."""
    version = resolve(database, ref, needs_values=False)
    description = {key: value for key, value in version.items() if not key.endswith("_id")}
    return description | {"series": _time_series(database, version["version_id"])}


def _time_series(database: Database, version_id: int) -> list[Row]:
    from sqlalchemy import func, select

    from ..models.tables import Field, Grid

    names = (Field.kind, Field.species, Field.basis, Field.sector, Field.surface, Field.layer, Field.mode)
    shape = func.concat(func.cardinality(Grid.y_edges) - 1, " x ", func.cardinality(Grid.x_edges) - 1)
    query = (
        select(
            *names,
            func.range_agg(Field.period).label("period"),
            Field.calendar,
            Field.climatology,
            func.count().label("fields"),
            func.sum(Field.total).label("value"),
            Field.unit,
            func.max(Field.uncertainty).label("uncertainty"),
            shape.label("grid"),
        )
        .join(Field.grid)
        .where(Field.version_id == version_id)
        .group_by(*names, Field.calendar, Field.climatology, Field.unit, Grid.id)
        .order_by(func.min(Field.id))
    )
    with database.session() as session:
        series = rows_of(session, query)
    for row in series:
        row["period"] = period_of(row).brief()
        del row["climatology"]
    return series


def query(
    database: Database, text: str, params: Sequence[Any] | Mapping[str, Any] | None = None
) -> tuple[list[str], list[tuple]]:
    """The columns and rows of one statement, run in a read-only transaction that is always rolled back."""
    if isinstance(params, str | bytes) or not isinstance(params, Sequence | Mapping | None):
        raise EmicatError(f"{option('params')} takes a list or a dict of values, such as [{params!r}]")
    connection = database.connection
    with database.errors(), connection.transaction(force_rollback=True), connection.cursor() as cursor:
        cursor.execute("SET TRANSACTION READ ONLY")
        cursor.execute("SELECT")  # after a first query, the transaction cannot be made writable again
        # A cursor takes exactly one statement, and only one that returns rows.
        try:
            cursor.execute(b"DECLARE result NO SCROLL CURSOR FOR " + text.encode(), params, prepare=True)
        except TypeError as error:  # a list for names, or a dict for places
            raise EmicatError(f"{option('params')} does not suit the query: {error}") from error
        except Exception as error:
            if text.lstrip("( \n\t").lower().startswith(_QUERY_STARTS):
                raise  # the server's own message says what is wrong with the query
            raise EmicatError("emicat sql is read-only, and takes one query: SELECT, WITH, VALUES or TABLE") from error
        cursor.execute("FETCH ALL FROM result")
        return [column.name for column in cursor.description or ()], cursor.fetchall()
