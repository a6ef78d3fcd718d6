"""Adding fields up, and finding in another version the fields that go with one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from ...core.borders import Borders
from ...core.errors import EmicatError, warn
from ...core.field import ALL_SECTORS, Field, Layer, SizeMode
from ...core.grid import Grid
from ...core.period import Period, Span
from ...core.regrid import regrid
from ...core.species import OM_OC_RATIO
from ...core.summation import added, concurrent, covered, grouped
from ...core.values import Lazy
from .periods import portion

BordersFor = Callable[[Sequence[Field]], Borders | None]


def series(field: Field) -> tuple[str, ...]:
    """The field's kind, species, basis, unit, sector, layer and mode, in lower case."""
    return tuple(name.casefold() for name in field.series)


def merged(fields: Iterable[Field], borders_for: BordersFor) -> list[Field]:
    """The fields, with those of one series and grid added up wherever they overlap in time."""
    pieces: list[Field] = []
    for same_series in grouped(fields, lambda field: (series(field), field.grid)).values():
        for overlapping in concurrent(same_series, lambda field: field.period):
            pieces += _on_common_periods(overlapping)
    groups = grouped(pieces, lambda piece: (series(piece), piece.period, piece.grid))
    return [summed(parts, borders_for) for parts in groups.values()]


def summed(parts: Sequence[Field], borders_for: BordersFor) -> Field:
    """One field, named as the first. Properties that differ are averaged by mass."""
    first = parts[0]
    if len(parts) == 1:
        return first
    if first.kind == "factor":
        raise EmicatError(f"{first} is a factor, and factors cannot be added up")
    if len({(_identity(part.layer), _identity(part.mode)) for part in parts}) > 1:
        raise EmicatError(f"the parts of {first} differ in their heights or sizes: `sum` over layer and mode first")

    surface, borders = first.surface, None
    surfaces = sorted({part.surface for part in parts})
    if len(surfaces) > 1:
        surface, borders = "any", borders_for(parts)
        message = (
            f"{first.species} on {' and '.join(surfaces)} surfaces is added up, so its coastal cells now go by area"
        )
        if borders:
            message += f", but for totals in {borders.name}, which stay as they were"
        warn(message)

    uncertainty = _mean_by_mass(parts, "uncertainty", default=None)
    if uncertainty is None and any(part.uncertainty is not None for part in parts):
        warn(f"only a part of {first.species}, {first.sector} has an uncertainty, so the whole field has none")
    carbon_basis = "OC" if first.basis == "POM" else None  # the ratio is per mass of carbon
    return replace(
        added(parts, borders, surface),
        sulfate_share=_mean_by_mass(parts, "sulfate_share", default=0.0),
        om_oc_ratio=_mean_by_mass(parts, "om_oc_ratio", default=OM_OC_RATIO, basis=carbon_basis),
        uncertainty=uncertainty,
    )


def _mean_by_mass(parts: Sequence[Field], name: str, default: float | None, basis: str | None = None) -> float | None:
    """A property's mean, by mass in `basis`. A part with no value has `default`, or else leaves the mean unknown."""
    values = [getattr(part, name) for part in parts]
    if len(set(values)) == 1:
        return values[0]
    masses = [abs(part.in_basis(basis or part.basis).total) for part in parts]
    terms = []
    for mass, value in zip(masses, values, strict=True):
        if not mass:
            continue
        if value is None:
            value = default
        if value is None:
            return None
        terms.append(mass * value)
    if not terms:
        return default
    return sum(terms) / sum(masses)


def first_bases(fields: Sequence[Field]) -> dict[str, str]:
    """For each species, in lower case, the basis of its first field. A sum is counted in that."""
    bases: dict[str, str] = {}
    for field in fields:
        bases.setdefault(field.species.casefold(), field.basis)
    return bases


def as_fraction(factor: Field) -> Field:
    """A gridded factor as plain numbers, also if it is in per cent."""
    if factor.unit == "%":
        return factor.scaled(0.01)
    return factor.scaled(1)


def alike(field: Field, others: Sequence[Field]) -> list[Field]:
    """Those of `others` that have the field's species and sector, as far as any have."""
    for name in ("species", "sector"):
        wanted = getattr(field, name).casefold()
        matching = [other for other in others if getattr(other, name).casefold() == wanted]
        if matching:
            others = matching
    return list(others)


def meant_for(field: Field, fields: Sequence[Field], others: Sequence[Field]) -> list[Field]:
    """Those of `others` that go with one of a step's `fields`. None does, if they name only its fellows.

    An input that names none of the step's species, such as a population, is for them all. So too for sectors.
    """
    species = {other.species.casefold() for other in others}
    if field.species.casefold() not in species and any(fellow.species.casefold() in species for fellow in fields):
        return []
    others = alike(field, others)
    sectors = {other.sector.casefold() for other in others}
    if field.sector == ALL_SECTORS or field.sector.casefold() in sectors:
        return others
    if ALL_SECTORS in sectors:
        return [other for other in others if other.sector == ALL_SECTORS]
    if any(fellow.sector.casefold() in sectors for fellow in fields):
        return []
    return others


def one_series(others: Sequence[Field]) -> Sequence[Field]:
    """The fields as they are, if they are all of one series."""
    groups = list(grouped(others, series).values())
    if len(groups) > 1:
        raise EmicatError(f"it holds both {groups[0][0]} and {groups[1][0]}: choose with from_species or from_sector")
    return others


def by_name(others: Sequence[Field]) -> dict[str, list[Field]]:
    """Factors, such as classes of land cover, by what tells them apart: their sector, or else their species."""
    if len({other.sector for other in others}) > 1:
        return grouped(others, lambda other: other.sector)
    return grouped(others, lambda other: other.species)


def gathered(parts: Sequence[Field], grid: Grid, borders: Borders | None = None) -> Field:
    """Pieces of one species as one field on `grid`: the sum of amounts, or a factor's mean over time."""
    first = parts[0]
    for part in parts:
        if (part.kind, part.species.casefold(), part.unit) != (first.kind, first.species.casefold(), first.unit):
            raise EmicatError(f"it holds both {first.species} and {part.species}: choose with from_species")
    if first.kind == "factor":
        seconds = sum(part.period.seconds for part in one_series(parts))
        parts = [part.scaled(part.period.seconds / seconds) for part in parts]
    parts = [replace(part.in_basis(first.basis), layer=None, mode=None) for part in parts]
    regridded = [regrid(part, grid, borders=borders) for part in parts]
    if len(regridded) == 1:
        return regridded[0]
    if first.kind == "factor":  # a cell that is missing for a part of the time has no mean
        return regridded[0].map(lambda strip, rows: sum((part.values[rows] for part in regridded[1:]), strip))
    return added(regridded, borders)


def _on_common_periods(fields: Sequence[Field]) -> Iterator[Field]:
    """The fields, cut to periods that are equal or apart: a year that meets its months becomes twelve.

    Each is cut in its own calendar. If their calendars differ, the pieces are then dated in the real one.
    """
    periods = list(dict.fromkeys(field.period for field in fields))
    calendar = covered(periods).calendar
    pieces = _common_pieces(periods)
    for field in fields:
        for piece in pieces[field.period]:
            yield replace(portion(field, piece), period=replace(piece, calendar=calendar))


def _common_pieces(periods: Sequence[Period]) -> dict[Period, list[Period]]:
    """Each period's pieces. A piece is all the time that is covered by one and the same set of periods."""
    edges = sorted({edge for period in periods for edge in chain(*period.spans)})
    index_of = {edge: index for index, edge in enumerate(edges)}
    intervals: list[Span] = list(pairwise(edges))
    covering: dict[Span, list[int]] = {interval: [] for interval in intervals}
    for index, period in enumerate(periods):
        for start, end in period.spans:
            for interval in intervals[index_of[start] : index_of[end]]:
                covering[interval].append(index)

    pieces: dict[Period, list[Period]] = {period: [] for period in periods}
    for indices, spans in grouped(intervals, lambda interval: tuple(covering[interval])).items():
        for index in indices:
            period = periods[index]
            pieces[period].append(replace(period, spans=tuple(spans)))
    return pieces


def _identity(layer_or_mode: Layer | SizeMode | None) -> tuple | None:
    """What two layers, or two modes, have in common if they are the same."""
    if layer_or_mode is None:
        return None
    identity = []
    for value in vars(layer_or_mode).values():
        if isinstance(value, Lazy | np.ndarray):  # compared without reading its cells
            identity.append(getattr(value, "digest", id(value)))
        else:
            identity.append(value)
    return tuple(identity)
