"""Adding fields up, and finding in another version the fields that go with one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.grid import Grid
from ...core.period import Period
from ...core.regrid import regrid
from ...core.species import OM_OC_RATIO
from ...core.summation import concurrent, covered, grouped
from ...core.values import Lazy, add
from .periods import portion


def series(field: Field) -> tuple[str, ...]:
    return tuple(part.casefold() for part in field.series)


def merged(fields: Iterable[Field]) -> list[Field]:
    """The fields, with those of one series and grid added up wherever they share time."""
    pieces = [
        piece
        for same in grouped(fields, lambda field: (series(field), field.grid)).values()
        for group in concurrent(same, lambda field: field.period)
        for piece in _on_common_periods(group)
    ]
    return [summed(parts) for parts in grouped(pieces, lambda f: (series(f), f.period, f.grid)).values()]


def summed(parts: Sequence[Field]) -> Field:
    """One field, named as the first. Properties that differ are averaged by mass."""
    first = parts[0]
    if len(parts) == 1:
        return first
    if first.kind == "factor":
        raise EmicatError(f"{first} is a factor, and factors cannot be added up")
    if len({(_identity(part.layer), _identity(part.mode)) for part in parts}) > 1:
        raise EmicatError(f"the parts of {first} differ in their heights or sizes: `sum` over layer and mode first")

    surfaces = sorted({part.surface for part in parts})
    if len(surfaces) > 1:
        warn(f"{first.species} on {' and '.join(surfaces)} surfaces is added up, so its coastal cells now go by area")

    def mean(values: Sequence[float | None], default: float | None, basis: str | None = None) -> float | None:
        """By mass in `basis`. A part with no value has `default`, or else leaves the mean unknown."""
        if len(set(values)) == 1:
            return values[0]
        masses = [abs(part.in_basis(basis or part.basis).total) for part in parts]
        pairs = [
            (mass, default if value is None else value) for mass, value in zip(masses, values, strict=True) if mass
        ]
        known = [mass * value for mass, value in pairs if value is not None]
        return sum(known) / sum(masses) if pairs and len(known) == len(pairs) else default

    uncertainty = mean([part.uncertainty for part in parts], None)
    if uncertainty is None and any(part.uncertainty is not None for part in parts):
        warn(f"only a part of {first.species}, {first.sector} has an uncertainty, so the whole field has none")
    return replace(
        first,
        values=add([part.values for part in parts]),
        surface=first.surface if len(surfaces) == 1 else "any",
        sulfate_share=mean([part.sulfate_share for part in parts], 0.0),
        om_oc_ratio=mean([part.om_oc_ratio for part in parts], OM_OC_RATIO, "OC" if first.basis == "POM" else None),
        uncertainty=uncertainty,
    )


def alike(field: Field, others: Sequence[Field]) -> list[Field]:
    """Those of `others` that have the field's species and sector, as far as any have."""
    for name in ("species", "sector"):
        others = [o for o in others if getattr(o, name).casefold() == getattr(field, name).casefold()] or others
    return list(others)


def one_series(others: Sequence[Field]) -> Sequence[Field]:
    if len(groups := list(grouped(others, series).values())) > 1:
        raise EmicatError(f"it holds both {groups[0][0]} and {groups[1][0]}: choose with from_species or from_sector")
    return others


def by_name(others: Sequence[Field]) -> dict[str, list[Field]]:
    """Factors, such as classes of land cover, by what tells them apart: their sector, or else their species."""
    part = "sector" if len({other.sector for other in others}) > 1 else "species"
    return grouped(others, lambda other: getattr(other, part))


def gathered(parts: Sequence[Field], grid: Grid) -> Field:
    """Pieces of one species as one field on `grid`: the sum of amounts, or a factor's mean over time."""
    first = parts[0]
    if other := [part for part in parts if series(part)[:2] != series(first)[:2] or part.unit != first.unit]:
        raise EmicatError(f"it holds both {first.species} and {other[0].species}: choose with from_species")
    if first.kind == "factor":
        seconds = sum(part.period.seconds for part in one_series(parts))
        parts = [part.scaled(part.period.seconds / seconds) for part in parts]
    moved = [regrid(replace(part.in_basis(first.basis), layer=None, mode=None), grid) for part in parts]
    if len(moved) == 1:
        return moved[0]
    if first.kind == "factor":  # a cell that is missing for a part of the time has no mean
        return moved[0].map(lambda strip, rows: sum((part.values[rows] for part in moved[1:]), strip))
    return replace(moved[0], values=add([part.values for part in moved]))


def _on_common_periods(fields: Sequence[Field]) -> Iterator[Field]:
    """The fields, cut to periods that are equal or apart: a year that meets its months becomes twelve.

    Each is cut in its own calendar. If their calendars differ, the pieces are then dated in the real one.
    """
    periods = list(dict.fromkeys(field.period for field in fields))
    calendar = covered(periods).calendar
    edges = sorted({edge for period in periods for span in period.spans for edge in span})
    position = {edge: n for n, edge in enumerate(edges)}
    owners: list[list[int]] = [[] for _ in edges[1:]]
    for n, period in enumerate(periods):
        for start, end in period.spans:
            for stretch in owners[position[start] : position[end]]:
                stretch.append(n)
    pieces: dict[Period, list[Period]] = {period: [] for period in periods}
    for sharing, stretches in grouped(range(len(owners)), lambda n: tuple(owners[n])).items():
        for n in sharing:
            pieces[periods[n]].append(replace(periods[n], spans=tuple((edges[i], edges[i + 1]) for i in stretches)))
    for field in fields:
        for piece in pieces[field.period]:
            yield replace(portion(field, piece), period=replace(piece, calendar=calendar))


def _identity(part: Any) -> tuple | None:
    """What two layers, or two modes, have in common if they are the same."""
    return part and tuple(
        getattr(value, "digest", id(value)) if isinstance(value, Lazy | np.ndarray) else value
        for value in vars(part).values()
    )
