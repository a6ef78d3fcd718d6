"""The rows of a table, sorted into species, sectors and periods."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from .....core.errors import EmicatError, naming
from .....core.field import ALL_SECTORS
from .....core.options import option
from .....core.period import Period
from .....core.species import means_cobalt, species_name, spelled_out_species
from .....core.units import is_emission_units, parse_units
from ....formats.netcdf.species_and_sectors import is_total
from ....formats.tables import Row
from ....sources.source import Options, Source
from .layout import Layout
from .periods import Tags, period_of_row, spell_dates_as_iso
from .questions import Questions
from .roles import are_media, is_air
from .rows import Rows
from .value_columns import ValueColumn, split_basis

_FORMULA_GUARD = re.compile(r"^'(?=[=+\-@])")  # keeps a spreadsheet from running the text as a formula


@dataclass(frozen=True, eq=False)
class RowGroup:
    """The values of one column in the rows that have the same labels."""

    species: str
    sector: str
    period: Period
    units: str | None
    tags: Tags
    rows: np.ndarray  # indexes into the arrays of `Rows`
    values: np.ndarray
    has_times: bool = False  # whether the rows had times of day, which their period has not

    @property
    def scale(self) -> float:
        """What brings the values of one species to one unit, for comparing them."""
        if self.units and is_emission_units(self.units):
            return parse_units(self.units).scale
        return 1.0


def group_rows(source: Source, layout: Layout, rows: Rows, options: Options, questions: Questions) -> list[RowGroup]:
    """A group for each set of labels and each value column, if the options select it.

    The groups are of no use if `questions` are left open.
    """
    all_tags = [_tags(row, layout) for row in rows.first_rows]
    _spell_species(source, all_tags)
    counted = np.flatnonzero(~np.isnan(rows.values).all(axis=0))
    used_tags = [all_tags[index] for index in np.unique(rows.label_sets[counted])]
    has_times = bool(used_tags) and spell_dates_as_iso(source, used_tags, options, questions)
    has_times = has_times and options.extra.get("step", "").lower() != "hour"
    label_sets = _merged(all_tags)[rows.label_sets] if has_times else rows.label_sets
    order = np.argsort(label_sets, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(label_sets, minlength=len(all_tags)))[:-1])
    groups = []
    not_to_air = defaultdict(int)
    headed_by_medium = not options.variables and are_media({column.sector or "" for column in layout.values})
    for first_row, tags, indexes in zip(rows.first_rows, all_tags, members, strict=True):
        if not is_air(tags.get("medium", "")):
            not_to_air[tags["medium"]] += len(indexes)
            continue
        for column, column_values in zip(layout.values, rows.values, strict=True):
            values = column_values[indexes]
            if np.isnan(values).all():
                continue
            if headed_by_medium and not is_air(column.sector or ""):
                not_to_air[column.sector] += len(indexes)
                continue
            with naming(layout.table.row_name(first_row.line)):
                period = period_of_row(column, tags, options)
            if not period:
                questions.ask("it does not say its year", option("year", "YEAR"))
            species = column.species or tags.get("species") or options.species
            if not species:
                cause = f"it does not say what species {layout.table.row_name(first_row.line)} holds"
                questions.ask(cause, option("species", "SPECIES"))
            species, period = species_name(species or "unknown"), period or Period.year(2000)
            if not _is_selected(species, period, options):
                continue
            units = tags.get("units") or column.units
            group_tags = tags
            if column.basis:
                group_tags = tags | {"basis": column.basis}
            sector = _sector(column, tags)
            groups.append(RowGroup(species, sector, period, units, group_tags, indexes, values, has_times))
    for medium, count in not_to_air.items():
        source.warn(f"rows of releases to {medium} ({count:,}) are left out, as no emissions to air")
    if not groups:
        raise EmicatError(
            f"none of its rows has a value for air, or none for this {option('year')} and {option('species')}"
        )
    return groups


def _tags(row: Row, layout: Layout) -> Tags:
    return {role: _FORMULA_GUARD.sub("", row[heading]) for role, heading in layout.labels.items()}


def _merged(all_tags: list[Tags]) -> np.ndarray:
    """For each set of labels, the index of the first that is the same."""
    firsts: dict[tuple, int] = {}
    return np.array([firsts.setdefault(tuple(tags.items()), index) for index, tags in enumerate(all_tags)])


def _spell_species(source: Source, all_tags: list[Tags]) -> None:
    """Take apart `NOx (as NO2)` and `Methane (CH4)`, and tell cobalt from carbon monoxide."""
    names = {tags.get("species", "") for tags in all_tags}
    is_cobalt = means_cobalt(names)
    if "Co" in names and not is_cobalt:
        source.warn("its Co is read as carbon monoxide; the metal is spelled cobalt")
    for tags in all_tags:
        if tags.get("species") == "Co" and is_cobalt:
            tags["species"] = "cobalt"
        species, basis = split_basis(tags.get("species", ""))
        if basis:
            tags.update(species=species, basis=basis)
        if spelled_out := spelled_out_species(species):
            tags["species"] = spelled_out[0]
            if spelled_out[1] and not basis:
                tags["basis"] = spelled_out[1]


def _is_selected(species: str, period: Period, options: Options) -> bool:
    """Of a table with several years or species, the options choose one."""
    if options.year and not period.within(Period.year(options.year)):
        return False
    if not options.species:
        return True
    wanted, _ = spelled_out_species(options.species) or (species_name(options.species), None)
    return species.casefold() in (wanted.casefold(), species_name(options.species).casefold())


def _sector(column: ValueColumn, tags: Tags) -> str:
    if not column.sector and "sector" not in tags:
        return ALL_SECTORS
    sector = column.sector or tags["sector"] or "unspecified"
    if is_total(sector):
        return ALL_SECTORS
    return sector
