"""The thread that writes to the catalog while the caller reads on. It takes all that waits as one batch."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, Generic, TypeVar

import psycopg

from ...models import bulk
from ...models.database import Connection

T = TypeVar("T")

_BATCH_BYTES = 8 * 2**20  # with less, the thread waits for more
_PATIENCE = 0.1  # seconds for which it does
_BYTES_AHEAD = 32 * 2**20  # with more, the caller waits


class Pipeline(Generic[T]):
    """Hands items to `write` in the order that they were put. It gives a result for each."""

    def __init__(self, write: Callable[[list[T]], list[Any]]) -> None:
        self._write = write
        self._waiting: list[tuple[T, Future[Any]]] = []
        self._size = 0
        self._changed = threading.Condition()
        self._is_closed = False
        self._failure: Exception | None = None

    def put(self, item: T, size: int) -> Future[Any]:
        """Add an item that holds `size` bytes. An earlier item's error is raised here too, and stops the reading."""
        with self._changed:
            self._changed.wait_for(lambda: self._size < _BYTES_AHEAD or self._failure)
            if self._failure:
                raise self._failure
            outcome: Future[Any] = Future()
            self._waiting.append((item, outcome))
            self._size += size
            if len(self._waiting) == 1 or self._size >= _BATCH_BYTES:
                self._changed.notify_all()
        return outcome

    def close(self, drop: bool = False) -> None:
        """Have `run` end, once it has written what waits, unless that is to be dropped."""
        with self._changed:
            self._is_closed = True
            if drop:
                self._waiting = []
            self._changed.notify_all()

    def run(self) -> None:
        while batch := self._next_batch():
            try:
                if self._failure:  # the server would only say that the transaction has failed
                    raise self._failure
                for (_, outcome), result in zip(batch, self._write([item for item, _ in batch]), strict=True):
                    outcome.set_result(result)
            except Exception as error:
                self._failure = error
                for _, outcome in batch:
                    outcome.set_exception(error)

    def _next_batch(self) -> list[tuple[T, Future[Any]]]:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._is_closed)
            self._changed.wait_for(lambda: self._size >= _BATCH_BYTES or self._is_closed, _PATIENCE)
            batch, self._waiting, self._size = self._waiting, [], 0
            self._changed.notify_all()
        return batch


@contextmanager
def pipeline(connection: Connection, write: Callable[[list[T]], list[Any]]) -> Iterator[Pipeline[T]]:
    """On an error or Ctrl-C, the items that wait are dropped, and the statement that is running is cancelled."""
    queue = Pipeline(write)
    sender = threading.Thread(target=queue.run)
    with bulk.sending_whole(connection):
        sender.start()
        try:
            yield queue
            queue.close()
            sender.join()
        except BaseException:
            queue.close(drop=True)
            with suppress(psycopg.Error):
                connection.cancel_safe()
            sender.join()
            raise
