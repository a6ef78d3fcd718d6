"""What every request must pass, and the headers that every response gets."""

from __future__ import annotations

from collections.abc import Collection
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...core.options import called_from, option
from . import limits

# The browser runs no script but ours, and asks no other server for anything.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",  # a version may be retracted at any time
}


class Guard:
    """Lets through GET and HEAD requests for `names`, for localhost, or for an IP address.

    Any other name may be a stranger's site that has pointed its name at this machine, to read the catalog through
    a visitor's browser. With `loopback_only`, the address must be a loopback one too.
    """

    def __init__(self, app: ASGIApp, names: Collection[str], loopback_only: bool) -> None:
        self.app, self.loopback_only = app, loopback_only
        self.names = {"localhost", *(name.lower() for name in names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        app = self._refusal(scope) or self.app
        await app(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> Response | None:
        if not self._is_ours(Headers(scope=scope).get("host", "")):
            with called_from("command line"):
                return error_response(400, f"this server has another name: add that one with {option('allow_host')}")
        if scope["method"] not in ("GET", "HEAD"):
            return error_response(405, "the catalog is read-only here")
        if len(scope["path"]) + len(scope["query_string"]) > limits.ADDRESS_CHARACTERS:
            return error_response(414, f"the address is longer than {limits.ADDRESS_CHARACTERS:,} characters")
        return None

    def _is_ours(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self.names or ip_address(name).is_loopback or not self.loopback_only
        except ValueError:
            return False


def error_response(status: int, message: str) -> Response:
    return JSONResponse({"error": message}, status)
