"""Whose mass a cell holds, and the bounds of regional totals."""

import re
from importlib import import_module

from alembic import op

install = import_module("emicat.migrations.install")

revision = "0005"
down_revision = "0004"

_DATUM = "        UNION ALL SELECT 'datum'"
_MEMBERS = """\
        UNION ALL SELECT 'member', to_jsonb(t) FROM emicat.region_member AS t
                  JOIN emicat.region_set AS s ON s.id = t.region_set_id
                  WHERE s.activity_id = $1 OR (s.activity_id IS NULL AND $1 IS NULL)
"""
# A function, a piece of it, and what that becomes. A purge clears a field's attribution with its rasters.
_EDITS = (
    ("allow_only_purge", "    IF NEW IS", "    OLD.attribution_id := NULL;\n    IF NEW IS"),
    ("record_digest", "radius_raster_id}", "radius_raster_id,attribution_id}"),
    ("record_digest", _DATUM, _MEMBERS + _DATUM),
)


def upgrade() -> None:
    install.run_sql(op.get_bind(), *(f"{revision}/{name}.sql" for name in ("tables", "guards", "totals")))
    for function, old, new in _EDITS:
        _edit(function, old, new)


def downgrade() -> None:
    for function, old, new in _EDITS:
        _edit(function, new, old)
    install.run_sql(op.get_bind(), f"{revision}/drop.sql")
    views = (install.FOLDER / "sql" / "0001" / "views.sql").read_text("utf-8")
    [view] = re.findall(r"CREATE VIEW emicat\.regional_totals .*?;", views, re.DOTALL)
    op.get_bind().exec_driver_sql(view)
    install.run_sql(op.get_bind(), "0001/comments.sql")


def _edit(function: str, old: str, new: str) -> None:
    run = op.get_bind().exec_driver_sql
    definition = run(f"SELECT pg_get_functiondef('emicat.{function}'::regproc)").scalar_one()
    assert definition.count(old) == 1
    run(definition.replace(old, new), execution_options={"no_parameters": True})
