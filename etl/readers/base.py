"""What a reader is. A reader never touches the database."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import ClassVar

from ...core.field import Field
from ..sources.source import About, Options, Source


class Match(IntEnum):
    """How well a reader fits a file. The best fit reads it; a tie is an error that asks for `--reader`."""

    NO = 0
    FORMAT = 1  # a general reader: any netCDF file, any table
    INVENTORY = 2  # this very inventory
    DESCRIBED = 3  # the user's own description of it


class Reader(ABC):
    """Turns one kind of file into fields.

    Raise `EmicatError` with the cause and the flag that mends it: the pipeline adds the file's name.
    """

    name: ClassVar[str]  # for --reader
    summary: ClassVar[str] = ""  # one line on the files that it reads
    settings: ClassVar[Mapping[str, str]] = {}  # each key of Options.extra that it takes, with its meaning
    takes_copies: ClassVar[bool] = False  # whether it deals itself with a file that a download has twice

    @abstractmethod
    def recognise(self, source: Source) -> Match:
        """A quick test of the name and header. It is offered every file, and never raises."""

    def describe(self, source: Source, options: Options) -> About:
        """The release that the file belongs to, without reading its values."""
        return About()

    @abstractmethod
    def read(self, source: Source, options: Options) -> Iterator[Field]:
        """The file's fields, in the same order every time.

        Large values should be `Lazy`. They need to stay readable only until the next field is asked for.
        """
