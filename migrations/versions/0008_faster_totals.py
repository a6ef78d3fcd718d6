"""Faster totals in a polygon."""

from importlib import import_module

from alembic import op

earlier = import_module("emicat.migrations.earlier")
install = import_module("emicat.migrations.install")

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    install.run_sql(op.get_bind(), f"{revision}/polygons.sql")


def downgrade() -> None:
    earlier.restore_function(op.get_bind(), "0001/totals.sql", "raster_totals_in")
    earlier.restore_function(op.get_bind(), "0005/totals.sql", "raster_bounds_in")
    op.execute("DROP FUNCTION emicat.sum_tiles, emicat.cut_out")
