"""FINN, the Fire INventory from NCAR, as text: a row for each fire and day, and a column for each species.

DAY is the day of the year, and the year is in the file's name. Gases are in mol a day, and particles and the sums of
organic gases in kg a day.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar

from ....core.errors import EmicatError
from ....core.field import Field
from ....core.options import option
from ....core.species import molar_mass, species_name
from ...formats import text
from ...formats.headings import key
from ...formats.tables import Table, read_table
from ...sources.source import About, Options, Source
from ..base import Match, Reader
from ..generic.table import TableReader, point_fields
from ..generic.table.header import with_decimal_mark
from ..generic.table.layout import Layout
from ..generic.table.value_columns import ValueColumn

_COLUMNS = ("day", "genveg", "lati", "longi", "area")
_NO_SPECIES = {*_COLUMNS, "time", "polyid", "fireid", "bmass", "frp", ""}
_IN_KG = {"oc", "bc", "pm25", "pm10", "tpm", "tpc", "nmoc", "nmhc", "voc"}
_PAPERS = {
    "1": "Wiedinmyer, C. et al. (2011), Geosci. Model Dev., 4, 625-641",
    "2": "Wiedinmyer, C. et al. (2023), Geosci. Model Dev., 16, 3873-3891",
}


class Finn(Reader):
    name = "finn"
    summary = "FINN 1.5 and 2.5 fire lists"
    settings: ClassVar[Mapping[str, str]] = {
        name: TableReader.settings[name] for name in ("outside", "unplaced", "gaps", "decimal")
    } | {"step": "month or year, to add up its days"}

    def recognise(self, source: Source) -> Match:
        for line in (text.first_lines(source.head) or [])[:20]:
            if set(_COLUMNS) <= set(re.split(r"\W+", line.lower())):
                return Match.INVENTORY
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        about = About("finn", title="Fire INventory from NCAR")
        release = re.search(r"FINN_?v(\d)\.?(\d(?:\.\d(?!\d))?)?", source.path.name, re.I)
        if not release:
            return about
        return replace(about, version=".".join(filter(None, release.groups())), citation=_PAPERS.get(release[1]))

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        table = with_decimal_mark(read_table(source.path, _COLUMNS), options.extra)
        if options.units:
            raise EmicatError(f"FINN's units differ by species, so {option('units')} cannot be honoured: leave it out")
        coordinates = table.heading("longi"), table.heading("lati")
        labels = {"day_of_year": table.heading("day")}
        layout = Layout(table, coordinates, labels, _species_columns(source, table, options), may_repeat=False)
        options = replace(
            options,
            grid=options.grid or "0.1",
            year=_year(source, options),
            extra={"gaps": "zero", "coordinates": "points", **options.extra},
        )
        for field in point_fields(source, options, layout):
            yield replace(field, sector="fires", surface="land")


def _year(source: Source, options: Options) -> int | None:
    """The one year in the name, alone or before a day's number. A `c` marks the day on which the file was made."""
    years = set(re.findall(r"(?<![\dc])(20\d\d)(?:[0-3]\d\d)?(?!\d)", source.path.name))
    if len(years) == 1:
        return int(years.pop())
    return options.year


def _species_columns(source: Source, table: Table, options: Options) -> list[ValueColumn]:
    """A row is one day's, so its rate is read as that day's amount."""
    headings = [heading for heading in table.columns if key(heading) not in _NO_SPECIES]
    columns, lumped = [], []
    for heading in dict.fromkeys(map(table.heading, options.variables)) or headings:
        if key(heading) in _IN_KG:
            columns.append(ValueColumn(heading, "species", heading.upper(), units="kg"))
        elif key(heading) == "noxasno":
            columns.append(ValueColumn(heading, "species", "NOx", units="mol", basis="NO"))
        elif _has_molar_mass(species_name(heading)):
            columns.append(ValueColumn(heading, "species", heading, units="mol"))
        else:
            lumped.append(heading)
    cause = f"its {', '.join(lumped)} are in moles of no known molar mass"
    if lumped and (options.variables or not columns):
        raise EmicatError(f"{cause}, so they cannot be stored")
    if not columns:
        raise EmicatError("it has no column of a species")
    if lumped and not options.species:
        source.warn(f"{cause}, and are left out")
    return columns


def _has_molar_mass(species: str) -> bool:
    with suppress(EmicatError):
        return bool(molar_mass(species, species))
    return False


READERS = [Finn()]
