"""Each test that asks for a catalog gets a new database, copied from a migrated one, on real PostGIS."""

import signal
import uuid
from pathlib import Path

import hypothesis
import psycopg
import pytest

from emicat.catalog import Catalog
from emicat.models import schema
from emicat.models.database import Database
from emicat.models.server import PrivateServer

from support.cli import Cli

hypothesis.settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
hypothesis.settings.load_profile("quick")

# A run that was started in the background ignores Ctrl-C, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def _own_home(tmp_path_factory):
    """No test can reach the catalog of the person who runs it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EMICAT_HOME", str(tmp_path_factory.mktemp("home")))
        patch.delenv("EMICAT_DATABASE_URL", raising=False)
        patch.setenv("EMICAT_DEBUG", "")
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        yield
        PrivateServer().stop()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A running server whose database `emicat` is migrated and empty."""
    server = PrivateServer(tmp_path_factory.mktemp("server"))
    database = Database(server.url())
    database.server = server
    try:
        with database.open() as connection:
            for setting in ("fsync", "full_page_writes"):
                connection.execute(f"ALTER SYSTEM SET {setting} = off")
            connection.execute("SELECT pg_reload_conf()")
        schema.migrate(database)
        yield server
    finally:
        server.stop()


@pytest.fixture(scope="session")
def new_database(server):
    """`new_database()` gives the address of a new catalog; `new_database(url)`, of a copy of that one."""

    def create(like=None, template="emicat"):
        name = f"test_{uuid.uuid4().hex}"
        template = psycopg.conninfo.conninfo_to_dict(like)["dbname"] if like else template
        with psycopg.connect(server.url("postgres"), autocommit=True) as connection:
            connection.execute(
                "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s", [template]
            )
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY file_copy")
        return server.url(name)

    return create


@pytest.fixture(scope="session")
def drop_database(server):
    def drop(url):
        with psycopg.connect(server.url("postgres"), autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {psycopg.conninfo.conninfo_to_dict(url)['dbname']} WITH (FORCE)")

    return drop


@pytest.fixture
def url(new_database, drop_database):
    yield (url := new_database())
    drop_database(url)


@pytest.fixture
def catalog(url):
    with Catalog(url) as catalog:
        yield catalog


@pytest.fixture
def database(catalog):
    return catalog.database


@pytest.fixture
def cli(url):
    """The command line, on the same catalog as `catalog` and `database`."""
    return Cli(url)


@pytest.fixture
def offline():
    """The command line with no catalog to reach, for `inspect` and `--help`."""
    return Cli("host=/nonexistent")


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parent.parent.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party files in ../shared/data are not here")
    return folder
