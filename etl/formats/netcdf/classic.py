"""How long a netCDF-3 file should be. The netCDF library reads whatever is cut off its end as zeros."""

from __future__ import annotations

from math import prod
from pathlib import Path

_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))


def declared_size(path: Path) -> int:
    """Where its last value ends, going by its header. The library must have accepted that header."""
    with path.open("rb") as file:
        version = file.read(4)[3]
        wide = 8 if version == 5 else 4

        def number(size: int = wide) -> int:
            if len(data := file.read(size)) < size:
                raise ValueError("the header is cut short")
            return int.from_bytes(data, "big")

        def skip(item_bytes: int = 1) -> None:
            file.seek(_padded(number() * item_bytes), 1)

        def entries() -> range:
            number(4)
            return range(number())

        def skip_attributes() -> None:
            for _ in entries():
                skip()
                skip(_TYPE_BYTES[number(4)])

        records, lengths = number(), []
        for _ in entries():
            skip()
            lengths.append(number())
        skip_attributes()
        fixed, by_record = [], []  # where each variable begins, and its bytes (in one record)
        for _ in entries():
            skip()
            shape = [lengths[number()] for _ in range(number())]
            skip_attributes()
            size = _TYPE_BYTES[number(4)] * prod(length or 1 for length in shape)
            number()
            (by_record if 0 in shape else fixed).append((number(4 if version == 1 else 8), size))
    stride = by_record[0][1] if len(by_record) == 1 else sum(_padded(size) for _, size in by_record)
    last_record = [(begin + (records - 1) * stride, size) for begin, size in by_record if records]
    return max((begin + size for begin, size in fixed + last_record), default=0)


def _padded(size: int) -> int:
    return size + -size % 4
