"""Common sectors: a crosswalk from each inventory's sectors to one list of categories."""

import csv
from collections.abc import Iterator
from importlib import import_module

from alembic import op
from sqlalchemy import text

install = import_module("emicat.migrations.install")

revision = "0004"
down_revision = "0003"

# The crosswalk joins the rows that emicat.record_digest seals.
_LAST_SEALED = "    ) AS item (kind, content)"
_SEALED = """\
        UNION ALL SELECT 'sector', to_jsonb(t) FROM emicat.sector_crosswalk AS t
                  WHERE t.activity_id = $1 OR (t.activity_id IS NULL AND $1 IS NULL)
"""
_NAMED_IN_SECTORS = ("snap", "ipcc1996", "ipcc2006")  # a code that has one of these before it holds in any inventory
_INSERT = text(
    "INSERT INTO emicat.sector_crosswalk (inventory, sector, key, category, gnfr, note) "
    "SELECT nullif(inventory, ''), sector, emicat.sector_key(sector), category, nullif(gnfr, ''), nullif(note, '') "
    "FROM unnest(CAST(:inventory AS text[]), CAST(:sector AS text[]), CAST(:category AS text[]), "
    "CAST(:gnfr AS text[]), CAST(:note AS text[])) AS entry (inventory, sector, category, gnfr, note)"
)


def upgrade() -> None:
    install.run_sql(op.get_bind(), f"{revision}/sectors.sql")
    entries = list(_entries())
    columns = ("inventory", "sector", "category", "gnfr", "note")
    op.get_bind().execute(_INSERT, {name: [entry[name] for entry in entries] for name in columns})
    _edit_record_digest(_LAST_SEALED, _SEALED + _LAST_SEALED)


def downgrade() -> None:
    _edit_record_digest(_SEALED, "")
    op.execute("DROP VIEW emicat.sectors")
    op.execute("DROP FUNCTION emicat.common_sector, emicat.crosswalk_entry, emicat.sector_key")
    op.execute("DROP TABLE emicat.sector_crosswalk")


def _entries() -> Iterator[dict[str, str]]:
    with (install.FOLDER / "data" / "sector-crosswalk.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            for inventory in row["inventories"].split("|"):
                for sector in row["sectors"].split("|"):
                    yield row | {"inventory": inventory, "sector": sector}
                    if inventory in _NAMED_IN_SECTORS:
                        yield row | {"inventory": "", "sector": f"{inventory.upper()} {sector}"}


def _edit_record_digest(old: str, new: str) -> None:
    run = op.get_bind().exec_driver_sql
    definition = run("SELECT pg_get_functiondef('emicat.record_digest'::regproc)").scalar_one()
    assert definition.count(old) == 1
    run(definition.replace(old, new), execution_options={"no_parameters": True})
