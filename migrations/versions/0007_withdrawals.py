"""Withdrawing region sets and reference totals, guards on what a writer inserts, and seals for all new tables."""

from importlib import import_module

from alembic import op

earlier = import_module("emicat.migrations.earlier")
install = import_module("emicat.migrations.install")

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    install.run_sql(op.get_bind(), *(f"{revision}/{name}.sql" for name in ("withdrawals", "guards", "seals")))


def downgrade() -> None:
    earlier.restore_function(op.get_bind(), "0001/seals.sql", "record_digest")
    earlier.restore_view(op.get_bind(), "0001/views.sql", "regions")
    earlier.restore_view(op.get_bind(), "0005/totals.sql", "regional_totals")
    earlier.restore_view(op.get_bind(), "0006/categories.sql", "category_totals")
    install.run_sql(op.get_bind(), f"{revision}/drop.sql")
