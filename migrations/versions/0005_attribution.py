"""Whose mass a cell holds, and the bounds of regional totals."""

from importlib import import_module

from alembic import op

earlier = import_module("emicat.migrations.earlier")
install = import_module("emicat.migrations.install")

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    install.run_sql(op.get_bind(), *(f"{revision}/{name}.sql" for name in ("tables", "guards", "totals")))


def downgrade() -> None:
    install.run_sql(op.get_bind(), f"{revision}/drop.sql")
    earlier.restore_function(op.get_bind(), "0001/guards.sql", "allow_only_purge")
    earlier.restore_view(op.get_bind(), "0001/views.sql", "regional_totals")
    install.run_sql(op.get_bind(), "0001/comments.sql")
