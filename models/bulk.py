"""Statements that move many numbers or tiles, in binary. The adapters of psycopg would take them one at a time."""

from __future__ import annotations

import os
import socket
import struct
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import psycopg
from psycopg import postgres, pq
from psycopg.adapt import Dumper, Transformer

from .connection import Connection

_SOCKET_BYTES = 2**21  # so that the next statement waits there whole
_ARRAY_HEADER = struct.Struct(">5i")  # dimensions, whether it has NULLs, type, length, first index
_NUMBERS = {"int4": ">i4", "int8": ">i8", "float4": ">f4", "float8": ">f8"}
_ITEMS = {name: np.dtype([("length", ">i4"), ("value", number)]) for name, number in _NUMBERS.items()}
_NO_TAIL = np.empty(0)


class _AsItIs(Dumper):
    """The server takes the parameter's type from the statement."""

    format = pq.Format.BINARY

    def dump(self, obj: bytes) -> bytes:
        return obj


def execute(connection: Connection, statement: str, runs: Iterable[Sequence[bytes]]) -> list[tuple[Any, ...]]:
    """Run a statement once for each of `runs`, which fill $1, $2 and so on. Returns the rows of them all.

    One run's parameters are made and sent while the server works on the one before.
    """
    with psycopg.RawCursor(connection) as cursor:
        cursor.format = pq.Format.BINARY
        cursor.adapters.register_dumper(bytes, _AsItIs)
        cursor.executemany(statement.encode(), runs, returning=True)
        rows = []
        while cursor.pgresult and cursor.description:
            rows += cursor.fetchall()
            if not cursor.nextset():
                break
        return rows


def fetch(connection: Connection, query: str) -> list[tuple[Any, ...]]:
    """All the rows of a query with no parameters.

    psycopg takes the interpreter's lock for every few kilobytes that arrive, so that it can answer Ctrl-C. Only the
    main thread gets that signal. Any other waits in libpq, and so runs truly beside the main one.
    """
    if threading.current_thread() is threading.main_thread():
        return connection.cursor(binary=True).execute(query.encode(), prepare=False).fetchall()
    with connection.lock:
        result = connection.pgconn.exec_params(query.encode(), None, result_format=pq.Format.BINARY)
    if result.status != pq.ExecStatus.TUPLES_OK:
        raise psycopg.errors.error_from_result(result)
    loader = Transformer(connection)
    loader.set_pgresult(result, format=pq.Format.BINARY)
    return loader.load_rows(0, result.ntuples, tuple)


def fetching_thread() -> ThreadPoolExecutor:
    """A thread for `fetch`."""
    return ThreadPoolExecutor(1, initializer=_wait_for_turns)


def _wait_for_turns() -> None:
    """The server sends 8 kB at a time. Have Linux let that pile up, rather than stop other work for each piece."""
    if sys.platform == "linux":
        with suppress(OSError):
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))  # for this thread alone


@contextmanager
def sending_whole(connection: Connection) -> Iterator[None]:
    """Have libpq send each statement in one call. Otherwise it comes back to Python whenever the socket is full.

    That call does not answer Ctrl-C, so large statements then belong on another thread than the main one.
    """
    with suppress(OSError), socket.socket(fileno=os.dup(connection.fileno())) as line:
        if line.family == socket.AF_UNIX:  # TCP finds a size by itself
            line.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BYTES)
    connection.pgconn.nonblocking = 0
    try:
        yield
    finally:
        with suppress(psycopg.OperationalError):  # the connection is lost
            connection.pgconn.nonblocking = 1


def bigint(number: int) -> bytes:
    return number.to_bytes(8, signed=True)


def array(numbers: Sequence[float] | np.ndarray, type: str) -> bytes:
    """An array of int4, int8, float4 or float8, with NULL for NaN."""
    return arrays(np.asarray(numbers).reshape(1, -1), type)[0]


def arrays(rows: np.ndarray, type: str) -> list[bytes]:
    """An `array` for each row."""
    items = np.empty(rows.shape, _ITEMS[type])
    items["length"], items["value"] = items.itemsize - 4, rows
    missing = np.isnan(rows)
    header = _ARRAY_HEADER.pack(1, missing.any().item(), postgres.types[type].oid, rows.shape[1], 1)
    if not missing.any():
        return [header + row.tobytes() for row in items]
    items["length"][missing] = -1
    sent = np.ones((*rows.shape, items.itemsize), bool)
    sent[missing, 4:] = False  # a NULL is its length alone
    return [header + row.view(np.uint8)[kept.ravel()].tobytes() for row, kept in zip(items, sent, strict=True)]


def bytes_array(items: Sequence[bytes], tails: Sequence[np.ndarray] | None = None) -> bytes:
    """An array of bytea. Each item may go on with the bytes of one of `tails`, which are so copied only once."""
    parts: list[Any] = [_ARRAY_HEADER.pack(1, 0, postgres.types["bytea"].oid, len(items), 1)]
    for item, tail in zip(items, tails or [_NO_TAIL] * len(items), strict=True):
        parts += (len(item) + tail.nbytes).to_bytes(4), item, tail
    return b"".join(parts)
