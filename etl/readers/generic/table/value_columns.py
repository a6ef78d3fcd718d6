"""Which columns of a table hold the emissions, and what their headings say of them."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal

from .....core.errors import EmicatError
from .....core.options import option
from .....core.species import known_species
from .....core.units import is_emission_units
from ....formats.dates import month_named
from ....formats.headings import key, split_heading
from ....formats.tables import Table

HeadingKind = Literal["year", "month", "species", "value"]

_VALUE_NAMES = ("value", "emission", "emissions", "amount", "flux", "mass", "total")
_MASS_UNITS = ("kg", "t", "tonnes", "kt", "gg", "tg")
_WITH_BASIS = re.compile(r"(.+?)(?:-|[\s_]+as[\s_]+)(N|S|C|NO2?|SO2)")
_YEAR = re.compile(r"(?:y|yr|year|x)?((?:1[6-9]|2[0-3])\d\d)")


@dataclass(frozen=True)
class ValueColumn:
    """A column of numbers, with what its heading says of them."""

    heading: str
    kind: HeadingKind | None  # what the heading names, if it is recognised
    species: str | None = None
    sector: str | None = None
    year: int | None = None
    month: int | None = None
    units: str | None = None
    basis: str | None = None


def parse_heading(heading: str) -> ValueColumn:
    """The meaning of a heading such as `2005`, `Jan`, `NOx (t/yr)`, `SO2_kt`, `CO_2000` or `value`."""
    name, units = _split_units(heading)
    if match := _YEAR.fullmatch(key(name.removesuffix(".0"))):
        return ValueColumn(heading, "year", year=int(match[1]), units=units)
    if month := month_named(name):
        return ValueColumn(heading, "month", month=month, units=units)
    stem, year = _split_year(name)
    species, basis = _species_and_basis(stem, units)
    if species:
        return ValueColumn(heading, "species", species=species, year=year, units=units, basis=basis)
    if not units and key(name) in _MASS_UNITS:
        return ValueColumn(heading, "value", units=name)
    if year and key(stem) in _VALUE_NAMES:
        return ValueColumn(heading, "year", year=year, units=units)
    if key(name) in _VALUE_NAMES or (units and is_emission_units(units)):
        return ValueColumn(heading, "value", units=units)
    return ValueColumn(heading, None, units=units)


def _split_units(heading: str) -> tuple[str, str | None]:
    name, note = split_heading(heading)
    if note:
        return name, note
    match = re.fullmatch(r"(.+?)[\s_]+(.+)", name)
    if match and is_emission_units(match[2]):
        return match[1], match[2]
    return name, None


def _split_year(name: str) -> tuple[str, int | None]:
    match = re.fullmatch(r"(.+?)[\s_]+(\d{4})", name)
    if match and _YEAR.fullmatch(match[2]):
        return match[1], int(match[2])
    return name, None


def _species_and_basis(name: str, units: str | None) -> tuple[str | None, str | None]:
    name = re.sub(r"(?i)^emissions?[\s_]+(of )?|[\s_]+emissions?$", "", name)
    basis = None
    match = _WITH_BASIS.fullmatch(name)
    if match and not known_species(name):
        name, basis = match[1], match[2]
    species = known_species(name)
    # "No." heads a column of row numbers far more often than one of nitric oxide.
    if species == "NO" and name != "NO" and len(name) <= 3 and not units:
        return None, None
    return species, basis


def recognised_columns(headings: list[str]) -> list[ValueColumn]:
    """The columns of years, of months or of species, or the one column of values. A mixture is ambiguous."""
    by_kind = defaultdict(list)
    for column in map(parse_heading, headings):
        if column.kind:
            by_kind[column.kind].append(column)
    columns = [column for group in by_kind.values() for column in group]
    if len(by_kind) == 1 and len(by_kind.get("value", [])) <= 1:
        return columns
    if columns:
        cause = "several columns may hold the emissions"
        headings = [column.heading for column in columns]
    else:
        cause = "no column is named as emissions are"
    listed = ", ".join(headings)[:150]
    raise EmicatError(f"{cause} ({listed}): give {option('variables', flag='--variable')} for each one to read")


def chosen_columns(table: Table, names: tuple[str, ...]) -> list[ValueColumn]:
    """The columns that the user names. Several that are not years, months or species are sectors."""
    headings = dict.fromkeys(map(table.heading, names))
    columns = []
    for column in map(parse_heading, headings):
        if len(headings) > 1 and not (column.year or column.month or column.species):
            column = replace(column, sector=split_heading(column.heading)[0])
        columns.append(column)
    return columns
