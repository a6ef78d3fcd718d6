"""Which columns of a table hold the emissions, and what their headings say of them."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from .....core.species import known_basis, known_species, means_cobalt, named_species, spelled_out_species
from .....core.units import is_emission_units
from .....core.warming import mentions_equivalents
from ....formats.dates import month_named
from ....formats.headings import key, split_heading
from ....formats.netcdf.species_and_sectors import is_total, words
from ....formats.tables import Table

HeadingKind = Literal["year", "month", "species", "value"]
Lookup = Callable[[str], str | None]

_VALUE_NAMES = ("value", "emission", "emissions", "amount", "flux", "mass", "total")
_MASS_UNITS = ("kg", "t", "tonnes", "kt", "gg", "tg")
_WITH_BASIS = re.compile(r"(.+?)(?:-|[\s_]+as[\s_]+)(N|S|C|NO2?|SO2)")
_BASIS_NOTE = re.compile(r"\s*[(\[]\s*(?:expressed )?as\s+([\w ]+?)\s*[)\]]", re.I)
_TWO_NOTES = re.compile(r"(.+[)\]].*?)\s*[(\[]([^()\[\]]+)[)\]]", re.S)
_YEAR = re.compile(r"(?:y|yr|year|x)?((?:1[6-9]|2[0-3])\d\d)")
_FILLER = {"em", "emi", "emis", "emiss", "emission", "emissions"}
# Beside a species in a heading, these words make it something else than an emission.
_NO_EMISSION = re.compile(
    r"unc\w*|err(or)?|sd|std\w*|sigma|ci|min|max|low(er)?|high|upper|ef|factor|ratio|share|pct|percent|frac\w*|rank"
    r"|flag|conc\w*|ppm|ppb|intensity|per|limit|change|trend|id|code|count|gwp|eff\w*|method|quality"
    r"|captured?|stored|avoided|saved|savings?|abated|removed|reductions?|allowances?|allowable|permitted|target"
)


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


def parse_heading(heading: str, lookup: Lookup = known_species) -> ValueColumn:
    """The meaning of a heading such as `2005`, `Jan`, `NOx (as NO2) (kt)`, `SO2_kt`, `CO_2000` or `value`."""
    plain, noted_basis = split_basis(heading)
    name, units = _split_units(plain)
    column = ValueColumn(heading, None, units=units, basis=noted_basis)
    if match := _YEAR.fullmatch(key(name.removesuffix(".0"))):
        return replace(column, kind="year", year=int(match[1]))
    if month := month_named(name):
        return replace(column, kind="month", month=month)
    stem, year = _split_year(name)
    species, basis = _species_and_basis(stem, units, lookup)
    if species:
        return replace(column, kind="species", species=species, year=year, basis=basis or noted_basis)
    if mentions_equivalents(name):
        column = replace(column, basis="CO2e")
    if not units and key(name) in _MASS_UNITS:
        return replace(column, kind="value", units=name)
    if year and key(stem) in _VALUE_NAMES:
        return replace(column, kind="year", year=year)
    if key(name) in _VALUE_NAMES or (units and is_emission_units(units)):
        return replace(column, kind="value")
    return column


def split_basis(name: str) -> tuple[str, str | None]:
    """`NOx (as NO2)` gives `NOx` and `NO2`."""
    name = name.replace("（", "(").replace("）", ")")
    match = _BASIS_NOTE.search(name[:300])
    if match and known_basis(match[1]):
        return name.replace(match[0], "", 1).strip(), known_basis(match[1])
    return name, None


def _split_units(heading: str) -> tuple[str, str | None]:
    match = _TWO_NOTES.fullmatch(heading[:300])
    if match and is_emission_units(match[2]):
        return match[1], match[2]
    if spelled_out_species(heading):
        return heading, None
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


def _species_and_basis(name: str, units: str | None, lookup: Lookup) -> tuple[str | None, str | None]:
    name = re.sub(r"(?i)^emissions?[\s_]+(of )?|[\s_]+emissions?$", "", name)
    basis = None
    match = _WITH_BASIS.fullmatch(name)
    if match and not lookup(name):
        name, basis = match[1], match[2]
    if spelled_out := spelled_out_species(name):
        return spelled_out[0], basis or spelled_out[1]
    species = lookup(name)
    # "No." heads a column of row numbers far more often than one of nitric oxide.
    if species == "NO" and name != "NO" and len(name) <= 3 and not units:
        return None, None
    return species, basis


def _any_pollutant(name: str) -> str | None:
    """Also where a second name follows in brackets, as in `Methane (CH4)` and `PCDD/PCDF (dioxins)`."""
    first, second = split_heading(name)
    if second and named_species(first) and re.split(r"\W", second)[0] and named_species(re.split(r"\W", second)[0]):
        return named_species(first)
    return named_species(name)


def with_sector(heading: str) -> ValueColumn:
    """The meaning of a heading that may name a species and a sector: `CO_road (t)`, `E_GNFR_A_CO2`, `CH4_CO2e`."""
    column = parse_heading(heading, _any_pollutant)
    if column.species or column.month:
        return column
    name, year = _split_year(_split_units(split_basis(heading)[0])[0])
    terms = re.split(r"[\s_]+", re.sub(r"(?i)pm2_5", "PM25", name))
    units = column.units
    if not units and len(terms) > 1 and key(terms[-1]) in _MASS_UNITS:
        units = terms.pop()
    named = [term for term in terms if named_species(term) and term not in ("No", "no", "As")]
    gases = [term for term in named if named_species(term) != "CO2e"] or named
    if len(gases) != 1 or any(map(_NO_EMISSION.fullmatch, words(name))) or (units and not is_emission_units(units)):
        return column
    if terms[0].lower() == "e":  # for emission; a later E is a sector, as in GNFR_E
        del terms[0]
    sector = "_".join(term for term in terms if term not in named and term.lower() not in _FILLER)
    species = named_species(gases[0])
    return replace(column, kind="species", species=species, sector=sector or None, year=year, units=units)


def recognised_columns(headings: list[str], numeric: set[str], species_is_given: bool) -> list[ValueColumn]:
    """The columns of years, of months or of species, or the one column of values. A mixture is not `is_clear`.

    The commonest spellings are tried first, so that a rare name in some other column does not upset them.
    """
    plain = [column for column in map(parse_heading, headings) if column.kind]
    is_of_species = any(column.species for column in plain)
    if is_clear(plain) and not is_of_species and (species_is_given or plain[0].kind != "value"):
        return plain
    common = {column.species for column in plain}
    has_units = any(is_emission_units(column.units or "") for column in plain)
    wider = []
    for heading in headings:
        column = parse_heading(heading)
        rare = with_sector(heading)
        is_part_of_common = rare.sector and rare.species in common
        if not column.species and rare.species and heading in numeric:
            if is_part_of_common and not column.kind:
                continue
            if rare.units or not has_units:
                column = rare
        if column.kind:
            wider.append(column)
    if is_clear(wider) or not is_clear(plain):
        return _with_cobalt(_with_months(wider))
    return plain


def _with_months(columns: list[ValueColumn]) -> list[ValueColumn]:
    """`SO2_Jan` is of a month, if others are too. A lone `SO2_mar` may be maritime."""
    months = [month_named(column.sector or "") for column in columns]
    if len(set(months) - {None}) < 2:
        return columns
    return [
        replace(column, sector=None, month=month) if month else column
        for column, month in zip(columns, months, strict=True)
    ]


def is_clear(columns: list[ValueColumn]) -> bool:
    kinds = {column.kind for column in columns}
    return len(kinds) == 1 and (kinds != {"value"} or len(columns) == 1)


def is_row_total(column: ValueColumn) -> bool:
    if column.year or column.month:
        return False
    return is_total(column.sector or "") or (column.kind == "value" and is_total(_split_units(column.heading)[0]))


def chosen_columns(table: Table, names: tuple[str, ...], species_is_given: bool) -> list[ValueColumn]:
    """The columns that the user names. Several that are not years, months or species are sectors."""
    headings = dict.fromkeys(map(table.heading, names))
    columns = []
    for column in map(parse_heading, headings):
        if not species_is_given and not column.species:
            column = with_sector(column.heading)
        if len(headings) > 1 and not (column.year or column.month or column.species):
            column = replace(column, sector=split_heading(column.heading)[0])
        columns.append(column)
    return _with_cobalt(columns)


def _with_cobalt(columns: list[ValueColumn]) -> list[ValueColumn]:
    names = [re.split(r"[\W_]", column.heading)[0] for column in columns]
    if not means_cobalt(names):
        return columns
    return [
        replace(column, species="cobalt") if name == "Co" else column
        for name, column in zip(names, columns, strict=True)
    ]
