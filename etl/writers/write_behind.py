"""Arrays that are compressed and written on another thread, while the next ones are worked out."""

from __future__ import annotations

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

_WAITING_BYTES = 2**25  # past this, the next write waits


class WriteBehind:
    """Writes are made in order. Leave the context before the file is closed: it raises what any of them raised."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._waiting: deque[tuple[Future[None], int]] = deque()
        self._bytes = 0

    def __enter__(self) -> WriteBehind:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        try:
            while self._waiting and not error_type:
                self._finish_oldest()
        finally:
            self._thread.shutdown(cancel_futures=True)

    def array(self, array: Any) -> _Array:
        """A stand-in that takes slices. What is put in it must not be changed afterwards."""
        return _Array(self, array)

    def put(self, array: Any, index: Any, values: Any) -> None:
        while self._waiting and (self._bytes > _WAITING_BYTES or self._waiting[0][0].done()):
            self._finish_oldest()
        size = np.asarray(values).nbytes
        self._waiting.append((self._thread.submit(array.__setitem__, index, values), size))
        self._bytes += size

    def _finish_oldest(self) -> None:
        future, size = self._waiting.popleft()
        self._bytes -= size
        future.result()


class _Array:
    def __init__(self, behind: WriteBehind, array: Any) -> None:
        self._behind, self._array = behind, array

    def __setitem__(self, index: Any, values: Any) -> None:
        self._behind.put(self._array, index, values)
