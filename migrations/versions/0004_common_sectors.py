"""Common sectors: a crosswalk from each inventory's sectors to one list of categories."""

import csv
from collections.abc import Iterator
from importlib import import_module

from alembic import op
from sqlalchemy import text

install = import_module("emicat.migrations.install")

revision = "0004"
down_revision = "0003"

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


def downgrade() -> None:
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
