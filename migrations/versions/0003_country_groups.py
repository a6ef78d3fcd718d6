"""Which countries each region holds, and the sets continents, eu27, image3, territories and ship-lanes."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from alembic import op

install = import_module("emicat.migrations.install")

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    install.run_sql(op.get_bind(), "0003/tables.sql")
    with _built_in_rows_open():
        import_module("emicat.migrations.country_groups").install(op.get_bind())
        import_module("emicat.migrations.ship_lanes").install(op.get_bind())
        install.run_sql(op.get_bind(), "0003/corrections.sql")
    install.run_sql(op.get_bind(), "0003/guards.sql")
    op.execute("ANALYZE emicat.region, emicat.region_set, emicat.region_member")


def downgrade() -> None:
    with _built_in_rows_open():
        install.run_sql(op.get_bind(), "0003/drop.sql")


@contextmanager
def _built_in_rows_open() -> Iterator[None]:
    tables = ("region_set", "region", "reference_total")
    for table in tables:
        op.execute(f"ALTER TABLE emicat.{table} DISABLE TRIGGER immutable")
    yield
    for table in tables:
        op.execute(f"ALTER TABLE emicat.{table} ENABLE TRIGGER immutable")
