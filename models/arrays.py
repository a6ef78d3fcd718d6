"""numpy arrays as parameters of type float8[], many times faster than lists."""

from __future__ import annotations

import struct

import numpy as np
from psycopg import postgres, pq
from psycopg.adapt import Dumper

_FLOAT8 = postgres.types["float8"]
_ITEM = np.dtype([("length", ">i4"), ("value", ">f8")])


class FloatArrayDumper(Dumper):
    """Sends an array of any shape as one dimension, with NULL for NaN."""

    format = pq.Format.BINARY
    oid = _FLOAT8.array_oid

    def dump(self, obj: np.ndarray) -> bytes:
        values = obj.ravel()
        missing = np.isnan(values)
        items = np.empty(len(values), _ITEM)
        items["length"], items["value"] = np.where(missing, -1, 8), values
        header = struct.pack(">5i", 1, bool(missing.any()), _FLOAT8.oid, len(values), 1)
        if not missing.any():
            return header + items.tobytes()
        sent = np.ones((len(values), _ITEM.itemsize), bool)
        sent[missing, 4:] = False  # a NULL is its length alone
        return header + items.view(np.uint8)[sent.ravel()].tobytes()
