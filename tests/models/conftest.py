import pytest

from emicat.models.server import PrivateServer

from support.cli import Cli


@pytest.fixture
def private(monkeypatch):
    """`private(home)` gives the command line on a private server there, and the server. It is stopped after."""
    servers = []

    def use(home):
        monkeypatch.setenv("EMICAT_HOME", str(home))
        servers.append(PrivateServer())
        return Cli(""), servers[-1]

    yield use
    for server in servers:
        server.stop()
