"""The views that queries built from the models join to, with the columns that they use.

They lie outside `Base.metadata`, so that Alembic does not take them for tables. The migrations define them.
"""

from sqlalchemy import TableClause, column, table

from .base import SCHEMA


def _view(name: str, columns: str) -> TableClause:
    return table(name, *map(column, columns.split()), schema=SCHEMA)


versions = _view(
    "versions",
    "version_id dataset version is_latest synthetic title content_hash activity_id made_by published_at "
    "retracted purged",
)
region_sets = _view("region_sets", "id name description activity_id")
lineage = _view("lineage", "version_id dataset version ancestor_id depth")
sources = _view("sources", "source_id version_id dataset version name sha256 archive_sha256")
regional_totals = _view(
    "regional_totals", "field_id region_set region kg kg_by_area kg_by_land kg_by_sea split low high"
)
