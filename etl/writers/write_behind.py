"""Arrays that are compressed and written on another thread, while the next ones are worked out."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..background import Background

_WAITING_BYTES = 2**25  # past this, the next write waits


class WriteBehind(Background):
    """Writes are made in order. Leave the context before the file is closed: it raises what any of them raised."""

    def __init__(self) -> None:
        super().__init__(_WAITING_BYTES)

    def array(self, array: Any) -> _Array:
        """A stand-in that takes slices. What is put in it must not be changed afterwards."""
        return _Array(self, array)

    def put(self, array: Any, index: Any, values: Any) -> None:
        self.start(partial(array.__setitem__, index, values), np.asarray(values).nbytes)


class _Array:
    def __init__(self, behind: WriteBehind, array: Any) -> None:
        self._behind, self._array = behind, array

    def __setitem__(self, index: Any, values: Any) -> None:
        self._behind.put(self._array, index, values)
