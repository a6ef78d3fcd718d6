"""Rows that wait in a temporary file once they are many, so that a result of any length fits in memory."""

from __future__ import annotations

import pickle
import weakref
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile, gettempdir
from typing import Any

from ..core.errors import EmicatError

_IN_MEMORY = 16 * 2**20  # bytes


class SpooledRows:
    """All of `batches` is taken at once, so any error comes before a row is printed. It can be read many times."""

    def __init__(self, batches: Iterable[list[tuple[Any, ...]]]) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._starts = []
        for batch in batches:
            self._starts.append(self._file.tell())
            try:
                pickle.dump(batch, self._file)
            except OSError as error:
                raise EmicatError(f"cannot keep the rows in {gettempdir()} ({error.strerror}): set TMPDIR") from error

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        for start in self._starts:
            self._file.seek(start)
            yield from pickle.load(self._file)
