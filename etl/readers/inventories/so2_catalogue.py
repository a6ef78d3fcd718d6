"""NASA's catalogue of large SO2 point sources seen from satellites: a workbook with kt per year in `y2005` etc."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar

from ....core.errors import EmicatError
from ....core.field import Field
from ...formats.tables import find_tables
from ...sources.source import About, Options, Source
from ..base import Match, Reader
from ..generic.table import TableReader

_COLUMNS = ("latitude", "longitude", "type", "AMF", "y2005", "s2005")
_SHEET = "Catalogue"


class So2Catalogue(Reader):
    name = "so2-catalogue"
    summary = "NASA's catalogue of SO2 point sources"
    settings: ClassVar[Mapping[str, str]] = TableReader.settings

    def recognise(self, source: Source) -> Match:
        with suppress(EmicatError):
            if source.head.startswith(b"PK") and find_tables(source.path, _COLUMNS, sheet=_SHEET):
                return Match.INVENTORY
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        return About("so2-point-sources", title="NASA's catalogue of large SO2 sources, from satellite measurements")

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        source.units.append("kt")
        extra = {"sheet": _SHEET, "sector": "type", **options.extra}
        options = replace(options, species="SO2", units=options.units or "kt", grid=options.grid or "0.1", extra=extra)
        for field in TableReader().read(source, options):
            may_be_offshore = "oil" in field.sector.lower()
            yield replace(field, surface="any" if may_be_offshore else "land")


READERS = [So2Catalogue()]
