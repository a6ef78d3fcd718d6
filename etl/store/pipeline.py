"""The two threads that work on while the caller reads more: one computes, and one writes to the catalog in batches."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any, Generic, TypeVar

import psycopg

from ...models import bulk
from ...models.database import Connection

T = TypeVar("T")

_BATCH_BYTES = 8 * 2**20  # with less, the sender waits for more
_PATIENCE = 0.1  # seconds for which it does
_BYTES_TO_SEND = 32 * 2**20  # with more, the caller waits
_BYTES_TO_COMPUTE = 128 * 2**20  # likewise
_LEAST_BYTES = 2**17  # what anything counts for, however small


class Pipeline(Generic[T]):
    """Items reach `write` in batches, and it gives a result for each. `prepare` runs before any other work."""

    def __init__(self, prepare: Callable[[], None], write: Callable[[list[T]], list[Any]]) -> None:
        self._write = write
        self._helper = ThreadPoolExecutor(1)
        self._prepared = self._helper.submit(prepare)
        self._jobs: deque[tuple[int, Future[None]]] = deque()
        self._job_bytes = 0
        self._sender = threading.Thread(target=self._send)
        self._waiting: list[tuple[T, Future[Any]]] = []
        self._waiting_bytes = 0
        self._changed = threading.Condition()
        self._is_closed = False
        self.failure: Exception | None = None
        self._sender.start()

    def compute(self, job: Callable[[], None], size: int = 0) -> Future[None]:
        """Start a job that holds `size` bytes, after all earlier ones."""
        size = max(size, _LEAST_BYTES)
        while self._jobs and (self._jobs[0][1].done() or self._job_bytes + size > _BYTES_TO_COMPUTE):
            held, earliest = self._jobs.popleft()
            wait([earliest])
            self._job_bytes -= held
        started = self._helper.submit(job)
        self._jobs.append((size, started))
        self._job_bytes += size
        return started

    def put(self, item: T, size: int) -> None:
        """Add an item that holds `size` bytes. An earlier item's error is raised here too, and stops the reading."""
        self._add(item, size, Future())

    def put_after(self, jobs: list[Future[None]], item: T) -> Future[Any]:
        """Add an item once `jobs` are done. Gives its result, or its error or theirs."""
        outcome: Future[Any] = Future()

        def add() -> None:
            try:
                for job in [self._prepared, *jobs]:
                    job.result()
                self._add(item, 0, outcome)
            except Exception as error:
                outcome.set_exception(error)

        self.compute(add)
        return outcome

    def _add(self, item: T, size: int, outcome: Future[Any]) -> None:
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
                self._prepared.result()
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

    def finish(self) -> None:
        """Wait for all that was started."""
        self._helper.shutdown()
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        self._sender.join()

    def drop(self) -> None:
        """Forget all that has not begun."""
        self._helper.shutdown(wait=False, cancel_futures=True)
        with self._changed:
            self._is_closed, self._waiting = True, []
            self._changed.notify_all()


@contextmanager
def pipeline(
    connection: Connection, prepare: Callable[[], None], write: Callable[[list[T]], list[Any]]
) -> Iterator[Pipeline[T]]:
    """On an error or Ctrl-C, the work that waits is dropped, and the statement that is running is cancelled."""
    with bulk.sending_whole(connection):
        threads = Pipeline(prepare, write)
        try:
            yield threads
            threads.finish()
        except BaseException as error:
            threads.drop()
            with suppress(psycopg.Error):
                connection.cancel_safe()
            threads.finish()
            if threads.failure and isinstance(error, psycopg.errors.InFailedSqlTransaction):
                raise threads.failure from None  # the cause
            raise
