"""The threads that work on while the caller reads more. One makes tiles, one adds up regions, and one writes."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, Generic, TypeVar

import psycopg

from ...models import bulk
from ...models.database import Connection
from ..background import Background

T = TypeVar("T")

_BATCH_BYTES = 8 * 2**20  # with less, the sender waits for more
_PATIENCE = 0.1  # seconds for which it does
_BYTES_TO_SEND = 32 * 2**20  # with more, the tiles wait
_BYTES_TO_TILE = 64 * 2**20  # with more, the caller waits
_BYTES_TO_ADD_UP = 128 * 2**20  # likewise. It lets the reading go on while a new grid's shares are worked out
_LEAST_BYTES = 2**17  # what anything counts for, however small


class _Sender(Generic[T]):
    """Items reach `write` in batches, once `ready` is done. It gives a result for each."""

    def __init__(self, write: Callable[[list[T]], list[Any]], ready: Future[None]) -> None:
        self._write, self._ready = write, ready
        self._waiting: list[tuple[T, Future[Any]]] = []
        self._waiting_bytes = 0
        self._changed = threading.Condition()
        self._is_closed = False
        self.failure: Exception | None = None
        self._thread = threading.Thread(target=self._send)
        self._thread.start()

    def add(self, item: T, size: int, outcome: Future[Any]) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting_bytes < _BYTES_TO_SEND or self._is_closed)
            if self.failure:
                raise self.failure
            if self._is_closed:
                return
            self._waiting.append((item, outcome))
            self._waiting_bytes += max(size, _LEAST_BYTES)
            if len(self._waiting) == 1 or self._waiting_bytes >= _BATCH_BYTES:
                self._changed.notify_all()

    def _send(self) -> None:
        while batch := self._next_batch():
            try:
                if self.failure:  # the server would only say that the transaction has failed
                    raise self.failure
                self._ready.result()
                results = self._write([item for item, _ in batch])
            except Exception as error:
                self.failure = error
                for _, outcome in batch:
                    outcome.set_exception(error)
            else:
                for (_, outcome), result in zip(batch, results, strict=True):
                    outcome.set_result(result)

    def _next_batch(self) -> list[tuple[T, Future[Any]]]:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._is_closed)
            self._changed.wait_for(lambda: self._waiting_bytes >= _BATCH_BYTES or self._is_closed, _PATIENCE)
            batch, self._waiting, self._waiting_bytes = self._waiting, [], 0
            self._changed.notify_all()
        return batch

    def drop(self) -> None:
        """Forget all that waits, and take no more."""
        with self._changed:
            self._is_closed, self._waiting = True, []
            self._changed.notify_all()

    def finish(self) -> None:
        """Wait until all that was added is written."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        self._thread.join()


class Pipeline(Generic[T]):
    """Starting a job raises the error of any earlier work that has failed, which stops the reading."""

    def __init__(self, tiler: Background, adder: Background, sender: _Sender[T]) -> None:
        self._tiler, self._adder, self._sender = tiler, adder, sender

    def tile(self, job: Callable[[], T], size: int) -> Future[None]:
        """Start a job that holds `size` bytes, and send the item that it gives."""
        return self._tiler.start(lambda: self._sender.add(job(), size, Future()), max(size, _LEAST_BYTES))

    def add_up(self, job: Callable[[], None], size: int) -> Future[None]:
        """Start a job that holds `size` bytes."""
        return self._adder.start(job, max(size, _LEAST_BYTES))

    def put_after(self, jobs: list[Future[None]], item: T) -> Future[Any]:
        """Send an item once `jobs` are done. Gives its result, or its error or theirs."""
        outcome: Future[Any] = Future()

        def add() -> None:
            try:
                for job in jobs:
                    job.result()
                self._sender.add(item, 0, outcome)
            except Exception as error:
                outcome.set_exception(error)

        self.add_up(add, 0)
        return outcome


@contextmanager
def pipeline(
    connection: Connection, prepare: Callable[[], None], write: Callable[[list[T]], list[Any]]
) -> Iterator[Pipeline[T]]:
    """`prepare` runs before anything is added up or written.

    On an error or Ctrl-C, the work that waits is dropped, and the statement that is running is cancelled.
    """
    tiler, adder = Background(_BYTES_TO_TILE), Background(_BYTES_TO_ADD_UP)
    with bulk.sending_whole(connection):
        sender = _Sender(write, ready=adder.start(prepare))
        try:
            yield Pipeline(tiler, adder, sender)
            tiler.wait()
            adder.wait()
            sender.finish()
            # Only now, when every item has its outcome, may an error be raised: the caller may still ask for those.
            tiler.finish()
            adder.finish()
            if sender.failure:
                raise sender.failure
        except BaseException as error:
            sender.drop()
            with suppress(psycopg.Error):
                connection.cancel_safe()
            tiler.drop()
            adder.drop()
            sender.finish()
            if sender.failure and isinstance(error, psycopg.errors.InFailedSqlTransaction):
                raise sender.failure from None  # the cause
            raise
