"""Inventories side by side: totals by common category, in one basis for each species."""

from importlib import import_module

from alembic import op

install = import_module("emicat.migrations.install")

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    install.run_sql(op.get_bind(), f"{revision}/categories.sql")


def downgrade() -> None:
    op.execute("DROP VIEW emicat.category_totals")
    op.execute("DROP FUNCTION emicat.basis_factor, emicat.molar_mass, emicat.formula")
