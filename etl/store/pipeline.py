"""The threads that store fields while the caller reads more. Each does its jobs in the order that they were given."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import psycopg

from ...models.database import Connection

T = TypeVar("T")

_BYTES_AHEAD = 96 * 2**20
_STRIPS_AHEAD = 64


class Pipeline:
    """A strip is cut into tiles by `encoder`, and added up by region by `adder`. Only `sender` writes."""

    def __init__(self) -> None:
        self.encoder, self.adder, self.sender = (ThreadPoolExecutor(1) for _ in range(3))
        self._held: deque[tuple[int, list[Future[Any]]]] = deque()
        self._failure: psycopg.Error | None = None

    def send(self, job: Callable[[], T]) -> Future[T]:
        return self.sender.submit(self._write, job)

    def _write(self, job: Callable[[], T]) -> T:
        """Once a statement has failed, the server would only say that the transaction has. So its error is repeated."""
        if self._failure:
            raise self._failure
        try:
            return job()
        except psycopg.Error as error:
            self._failure = error
            raise

    def hold(self, size: int, jobs: list[Future[Any]]) -> None:
        """Note that `jobs` hold a strip of `size` bytes, and wait until there is room for another like it."""
        self._held.append((size, jobs))
        while len(self._held) > 1 and self._is_full(size):
            wait(self._held.popleft()[1])

    def _is_full(self, wanted: int) -> bool:
        return len(self._held) > _STRIPS_AHEAD or wanted + sum(size for size, _ in self._held) > _BYTES_AHEAD

    def send_last(self, job: Callable[[], T]) -> Future[T]:
        """Run `job` on `sender` once all earlier jobs are done. Later tiles need not wait for it."""
        outcome: Future[T] = Future()

        def run() -> None:
            try:
                outcome.set_result(self._write(job))
            except Exception as error:
                outcome.set_exception(error)

        self.adder.submit(self.sender.submit, run)
        return outcome


@contextmanager
def pipeline(connection: Connection) -> Iterator[Pipeline]:
    """On an error or Ctrl-C, the jobs that wait are dropped, and the statement that is running is cancelled."""
    threads = Pipeline()
    with threads.sender, threads.adder, threads.encoder:
        try:
            yield threads
        except BaseException:
            for executor in (threads.sender, threads.adder, threads.encoder):
                executor.shutdown(wait=False, cancel_futures=True)
            with suppress(psycopg.Error):
                connection.cancel_safe()
            raise
