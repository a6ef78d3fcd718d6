"""A thread that works behind the caller, but never by more than a set amount of memory."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar

T = TypeVar("T")


class Background:
    """Jobs run in order. Those that are not done hold at most `most_bytes`, unless a single one holds more."""

    def __init__(self, most_bytes: int) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._jobs: deque[tuple[Future[Any], int]] = deque()
        self._room = most_bytes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        try:
            if not error_type:
                self.finish()
        finally:
            self.drop()

    def start(self, job: Callable[[], T], size: int = 0) -> Future[T]:
        """Wait until there is room for a job that holds `size` bytes. An earlier job's error is raised here."""
        while self._jobs and (size > self._room or self._jobs[0][0].done()):
            self._finish_oldest()
        started = self._thread.submit(job)
        self._jobs.append((started, size))
        self._room -= size
        return started

    def wait(self) -> None:
        """Until every job is done, also those after one that failed."""
        wait([job for job, _ in self._jobs])

    def finish(self) -> None:
        """Wait for the jobs, up to the first that fails, and raise its error."""
        while self._jobs:
            self._finish_oldest()
        self._thread.shutdown()

    def drop(self) -> None:
        """Forget the jobs that have not begun, and wait for the one that has."""
        self._thread.shutdown(cancel_futures=True)

    def _finish_oldest(self) -> None:
        oldest, size = self._jobs.popleft()
        self._room += size
        oldest.result()
