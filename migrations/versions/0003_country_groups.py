"""Which countries each region holds."""

from importlib import import_module

from alembic import op

install = import_module("emicat.migrations.install")

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    install.run_sql(op.get_bind(), "0003/tables.sql")
    import_module("emicat.migrations.country_groups").install(op.get_bind())
    install.run_sql(op.get_bind(), "0003/guards.sql")
    op.execute("ANALYZE emicat.region, emicat.region_set, emicat.region_member")


def downgrade() -> None:
    op.execute("DROP TABLE emicat.region_member")
