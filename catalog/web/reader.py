"""Doing a request's work: on a read-only connection, within its time, and with its own warnings."""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from ...core.errors import EmicatError, collecting_warnings
from ...core.options import called_from
from ...models.database import Connection, Database
from . import limits

T = TypeVar("T")

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class TooSlowError(EmicatError):
    def __init__(self) -> None:
        super().__init__(
            f"this took more than {limits.SECONDS:g} s: choose one sector or a shorter period, or use the command line"
        )


class ReadOnlyDatabase(Database):
    """Every transaction is read-only, and no query starts after the request's time is up."""

    def connect(self) -> Connection:
        connection = super().connect()
        connection.execute(
            "SELECT set_config('default_transaction_read_only', 'on', false), "
            "set_config('statement_timeout', %s, false)",
            [f"{limits.SECONDS}s"],
        )
        return connection

    @contextmanager
    def errors(self) -> Iterator[None]:
        """Every query, and every strip of a raster, passes through here."""
        if time.monotonic() > _deadline.get():
            raise TooSlowError
        with super().errors():
            yield


class Reader:
    """A few threads, each with a standing connection to the catalog at `url`."""

    def __init__(self, url: str) -> None:
        self.database = ReadOnlyDatabase(url)
        self._threads = ThreadPoolExecutor(limits.THREADS, "request")

    async def run(self, work: Callable[..., T], *arguments: Any) -> tuple[T, list[str]]:
        """The result of `work(database, *arguments)`, and its warnings. Waiting for a thread counts as its time."""
        deadline = time.monotonic() + limits.SECONDS

        def in_thread() -> tuple[T, list[str]]:
            _deadline.set(deadline)
            # The page shows the command beside each answer, so messages name that command's flags.
            with called_from("command line"), collecting_warnings() as warnings:
                result = work(self.database, *arguments)
            return result, list(dict.fromkeys(warnings))

        try:
            return await asyncio.wait_for(asyncio.wrap_future(self._threads.submit(in_thread)), limits.SECONDS)
        except TimeoutError:
            raise TooSlowError from None

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self.database.close()
