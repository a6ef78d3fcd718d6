"""Listening for requests."""

from __future__ import annotations

import socket
from collections.abc import Sequence
from ipaddress import ip_address

from ...core.errors import EmicatError, require
from ...core.options import option
from ...models.database import Database
from . import limits


class Server:
    """It listens from the moment that it is made, and answers once it `run`s. Port 0 takes a free one."""

    def __init__(self, database: Database, host: str = "127.0.0.1", port: int = 0, names: Sequence[str] = ()) -> None:
        for module in ("fastapi", "uvicorn", "matplotlib", "xstatic.pkg.leaflet"):
            require(module, "serve")
        import uvicorn

        from .app import create_app

        database.rows("SELECT")  # starts the private server, and shows a wrong address now rather than on the page
        self._socket = _listen(host, port)
        address, self.port = self._socket.getsockname()[:2]
        self.is_loopback = ip_address(address).is_loopback
        self.host = socket.gethostname() if ip_address(address).is_unspecified else host
        config = uvicorn.Config(
            create_app(database.url, [self.host, *names], self.is_loopback),
            log_level="warning",
            server_header=False,
            proxy_headers=False,
            ws="none",
            limit_concurrency=limits.CONNECTIONS,
            timeout_graceful_shutdown=2,
        )
        self._server = uvicorn.Server(config)

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"http://{host}:{self.port}/"

    def run(self) -> None:
        """Answer requests until Ctrl-C or `stop`."""
        with self._socket:
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True


def _listen(host: str, port: int) -> socket.socket:
    if not host:  # an unset shell variable must not open the catalog to the network
        raise EmicatError(f"{option('host')} is empty: give it a value, or leave it out")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise EmicatError(
            f"cannot listen on {host}, port {port}: {cause}; try another {option('port')} or {option('host')}"
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each small answer waits 40 ms
    return listener
