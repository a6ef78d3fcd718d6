"""Faster totals of one region, and of a polygon, in many fields."""

from importlib import import_module

from alembic import op

earlier = import_module("emicat.migrations.earlier")
install = import_module("emicat.migrations.install")

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    install.run_sql(op.get_bind(), f"{revision}/totals.sql")
    install.run_sql(op.get_bind(), f"{revision}/polygons.sql")


def downgrade() -> None:
    earlier.restore_function(op.get_bind(), "0005/totals.sql", "stored_totals")
    earlier.restore_function(op.get_bind(), "0008/polygons.sql", "sum_tiles")
    for column in ("by_area", "by_land", "by_sea"):
        op.execute(f"ALTER TABLE emicat.regional_total ALTER {column} SET STORAGE EXTENDED")
