"""Where the values of a netCDF-3 file lie, going by its header. The netCDF library must have accepted that header."""

from __future__ import annotations

import os
from math import prod
from pathlib import Path
from typing import BinaryIO, NamedTuple

_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))  # by the format's type code


class Extent(NamedTuple):
    begin: int  # its offset in the file
    size: int  # its bytes; in one record, if it has records
    has_records: bool  # whether it lies along the unlimited dimension


class Extents(NamedTuple):
    variables: list[Extent]  # in the header's order
    record_count: int
    record_size: int  # in bytes


def extents(path: Path) -> Extents:
    with path.open("rb") as file:
        header = _HeaderReader(file)
        record_count = header.count()
        lengths = [header.dimension() for _ in header.entries()]
        header.skip_attributes()
        variables = [header.variable(lengths) for _ in header.entries()]
    sizes = [variable.size for variable in variables if variable.has_records]
    if len(sizes) == 1:  # a lone record variable is not padded
        return Extents(variables, record_count, sizes[0])
    return Extents(variables, record_count, sum(map(_padded, sizes)))


def declared_size(path: Path) -> int:
    """Where its last value ends. The library reads whatever is cut off before that as zeros."""
    variables, record_count, record_size = extents(path)
    ends = [variable.begin + variable.size for variable in variables if not variable.has_records]
    if record_count:
        before_last = (record_count - 1) * record_size
        ends += [variable.begin + before_last + variable.size for variable in variables if variable.has_records]
    return max(ends, default=0)


class _HeaderReader:
    """Each method reads the next item of the header."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        version = file.read(4)[3]
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def integer(self, size: int) -> int:
        data = self.file.read(size)
        if len(data) < size:
            raise ValueError("the header is cut short")
        return int.from_bytes(data, "big")

    def count(self) -> int:
        return self.integer(self.count_bytes)

    def type_bytes(self) -> int:
        return _TYPE_BYTES[self.integer(4)]

    def entries(self) -> range:
        self.integer(4)  # a tag that says what the list holds
        return range(self.count())

    def skip_array(self, item_bytes: int) -> None:
        self.file.seek(_padded(self.count() * item_bytes), os.SEEK_CUR)

    def skip_name(self) -> None:
        self.skip_array(1)

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip_name()
            self.skip_array(self.type_bytes())

    def dimension(self) -> int:
        """Its length, which is 0 for the unlimited dimension."""
        self.skip_name()
        return self.count()

    def variable(self, lengths: list[int]) -> Extent:
        self.skip_name()
        ndim = self.count()
        shape = [lengths[self.count()] for _ in range(ndim)]
        self.skip_attributes()
        size = self.type_bytes() * prod(length for length in shape if length)
        self.count()  # its size again, but padded, and too narrow for a large variable
        return Extent(self.integer(self.offset_bytes), size, has_records=0 in shape)


def _padded(size: int) -> int:
    return size + -size % 4
