"""Emissions that a table gives twice: in two units, as `SO2 (t/yr)` and `SO2 (kg/h)`, or as two estimates."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import numpy as np

from .....core.errors import EmicatError
from .....core.options import option
from .....core.units import is_emission_units, parse_units
from ....formats.headings import key, split_heading
from ....formats.netcdf.alternatives import rivals
from ....sources.source import Options, Source
from .layout import Layout
from .row_groups import RowGroup
from .rows import Rows

_AGREEMENT = 0.01  # a rate's year may have 365 days or 366, and either figure may be rounded


def refuse_rival_columns(layout: Layout) -> None:
    """Refuse columns such as `CO_prior` and `CO_posterior`, or `SO2` and `SOx`, which would be added up."""
    alike = defaultdict(list)
    for column in layout.values:
        alike[column.species, column.year, column.month, column.basis].append(column)
    for columns in alike.values():
        pair = rivals([column.sector or "" for column in columns])
        for first, second in combinations(columns, 2):
            names = {key(split_heading(column.heading)[0]) for column in (first, second)}
            are_synonyms = (
                first.species and len(names) == 2 and (first.sector, first.units) == (second.sector, second.units)
            )
            if are_synonyms or (first.sector or "", second.sector or "") == pair:
                raise EmicatError(
                    f"its columns {first.heading} and {second.heading} may be two figures for the same emissions: "
                    f"choose with {option('variables', 'COLUMN', flag='--variable')}"
                )


def without_restated(source: Source, rows: Rows, groups: list[RowGroup], options: Options) -> list[RowGroup]:
    """The groups, without the values that an earlier group gives in another unit."""
    if options.kind != "emission" or len({group.units for group in groups}) == 1:
        return groups
    alike = defaultdict(list)
    for index, group in enumerate(groups):
        labels = frozenset(item for item in group.tags.items() if item[0] not in ("units", "basis"))
        if group.units and is_emission_units(group.units):
            alike[group.species.casefold(), group.sector.casefold(), group.period, labels].append(index)
    kept = list(groups)
    for indexes in alike.values():
        for first, second in combinations(indexes, 2):
            if kept[first].units != kept[second].units:
                kept[second] = _beyond(source, rows, kept[first], kept[second], options)
    return [group for group in kept if not np.isnan(group.values).all()]


def _beyond(source: Source, rows: Rows, first: RowGroup, second: RowGroup, options: Options) -> RowGroup:
    """What `second` adds to `first`. Two columns of one row must agree, but two rows may be two plants."""
    are_columns = np.array_equal(first.rows, second.rows)
    keys = [_sources(rows, group, are_columns) for group in (first, second)]
    shared = np.intersect1d(keys[0][~np.isnan(first.values)], keys[1][~np.isnan(second.values)])
    if not len(shared):
        return second
    (basis, kg), (other_basis, other_kg) = _in_kg(first, options), _in_kg(second, options)
    if basis != other_basis:  # fields that are never added up
        return second
    one, other = _summed(shared, keys[0], kg), _summed(shared, keys[1], other_kg)
    both = f"{first.species} both in {first.units} and in {second.units}"
    if np.abs(one - other).sum() <= _AGREEMENT * np.abs(one).sum():
        source.warn(f"it gives {both}, and is counted once")
        return replace(second, values=np.where(np.isin(keys[1], shared), np.nan, second.values))
    if are_columns and not options.variables and (one * other).any():
        choose = option("variables", "COLUMN", flag="--variable")
        raise EmicatError(f"its rows give {both}, and the two differ: choose with {choose}")
    return second


def _sources(rows: Rows, group: RowGroup, by_row: bool) -> np.ndarray:
    """What tells each of the group's values from the others: its row, or its place."""
    if by_row:
        return group.rows
    return np.nan_to_num(rows.coordinates[0, group.rows] + 1j * rows.coordinates[1, group.rows], nan=np.inf)


def _in_kg(group: RowGroup, options: Options) -> tuple[str, np.ndarray]:
    units = parse_units(group.units or "")
    basis = units.resolve_basis(group.species, group.tags.get("basis") or options.basis)
    return basis, np.nan_to_num(group.values) * units.to_kg(group.species, basis, group.period)


def _summed(shared: np.ndarray, keys: np.ndarray, kg: np.ndarray) -> np.ndarray:
    chosen = np.isin(keys, shared)
    return np.bincount(np.searchsorted(shared, keys[chosen]), kg[chosen], len(shared))
