"""The numbers of a time series and of a bar chart."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.errors import EmicatError, warn
from ...core.options import option
from ...core.period import Period, Step
from ...core.region_fractions import accumulate
from ...core.summation import covered, grouped
from ...etl.store.sectors import common_sectors
from ...models.database import Row
from ..selected_area import Area, sum_known
from ..selected_fields import SelectedField
from .subject import Panel, Subject

_SECONDS: dict[Step, float] = {"hour": 3600, "day": 86_400, "month": 2.63e6, "year": 3.16e7}
_LEGIBLE_STEPS = 400
_MOST_STEPS = 200_000


@dataclass(frozen=True, eq=False)
class Curve:
    """The kg of one version, or of one of its sectors or regions, at each point along a chart. NaN is no data."""

    side: int
    label: str
    estimates: np.ndarray  # a row of kg, and perhaps one for each of its two bounds
    partial: np.ndarray | None = None  # the time steps that its fields cover only in part

    @property
    def kg(self) -> np.ndarray:
        return self.estimates[0]

    @property
    def has_bounds(self) -> bool:
        return len(self.estimates) > 1


@dataclass(frozen=True)
class SeriesData:
    panel: Panel
    step: Step
    periods: list[Period]  # the steps that hold any data
    curves: list[Curve]


@dataclass(frozen=True)
class BarData:
    panel: Panel
    regions: list[Row]  # largest first
    curves: list[Curve]
    left_out: int  # regions with emissions that are not drawn


def series_data(
    panel: Panel, subject: Subject, by: str | None, step: Step | None, top: int, bounds: bool
) -> SeriesData:
    """Mass in each step: by default the shortest that holds each field whole and leaves the chart legible."""
    area = subject.area
    periods = {field.period for field in panel.fields}
    step = step or _fitting_step(periods)
    if sum(period.seconds for period in panel.periods) / _SECONDS[step] > _MOST_STEPS:
        raise EmicatError(
            f"that is more than {_MOST_STEPS:,} time steps: "
            f"give a longer {option('step')}, or {option('start')} and {option('end')}"
        )
    cuts = {period: list(period.split(step)) for period in periods}
    if any(len(pieces) > 1 for pieces in cuts.values()):
        warn(f"some fields are longer than a {step}, and are shared out evenly by time")
    wholes = {whole.start: whole for pieces in cuts.values() for whole, _ in pieces}
    index = {start: n for n, start in enumerate(sorted(wholes))}

    def curves(side: int, labels: Sequence[str], amounts: Iterator[tuple[SelectedField, np.ndarray]]) -> list[Curve]:
        kg, times = np.full((len(index), 3 if bounds else 1, len(labels)), np.nan), defaultdict(list)
        for field, amount in amounts:
            for whole, piece in cuts[field.period]:
                n = index[whole.start]
                kg[n] = accumulate(kg[n], amount * (piece.seconds / field.period.seconds))
                times[whole.start].append(piece)
        partial = np.array([at in times and covered(times[at]).spans != wholes[at].spans for at in index])
        return [Curve(side, label, column, partial) for label, column in zip(labels, kg.T, strict=True)]

    found = []
    if by == "region":
        regions = _regions(area)
        chosen = _largest([area.sum_by_region(side)[0] for side in panel.sides], top)
        for side, fields in enumerate(panel.sides):
            if not fields:
                continue
            amounts = ((field, kg[:, chosen]) for field, kg in area.by_region(fields, bounds))
            found += curves(side, [regions[n]["name"] for n in chosen], amounts)
    else:
        kg = area.estimates(panel.fields, bounds)
        for side, label, fields in _groups(panel, subject, kg, by, top):
            found += curves(side, [label], ((field, kg[field][:, None]) for field in fields))
    return SeriesData(panel, step, [wholes[start] for start in index], found)


def bar_data(panel: Panel, subject: Subject, by: str | None, top: int, bounds: bool) -> BarData:
    """The mass over the panel's time in its `top` regions."""
    area = subject.area
    regions = _regions(area)
    estimates = [area.sum_by_region(side, bounds) for side in panel.sides]
    totals = [side[0] for side in estimates]
    chosen = _largest(totals, top)
    emits = np.fmax.reduce(np.abs(totals)) > 0
    if not area.selection.region:  # a region that was asked for by name stays, to say that it has nothing
        chosen = [n for n in chosen if emits[n]] or chosen
    if by in (None, "region"):
        curves = [Curve(side, "", kg[:, chosen]) for side, kg in enumerate(estimates) if panel.sides[side]]
    else:
        amounts = area.estimates(panel.fields, bounds=False)
        groups = _groups(panel, subject, amounts, by, 10)
        curves = [Curve(side, label, area.sum_by_region(fields, bounds)[:, chosen]) for side, label, fields in groups]
    return BarData(panel, [regions[n] for n in chosen], curves, int(emits.sum() - emits[chosen].sum()))


def _fitting_step(periods: set[Period]) -> Step:
    span = (max(period.end for period in periods) - min(period.start for period in periods)).total_seconds()
    for step, seconds in _SECONDS.items():
        if span / seconds <= _LEGIBLE_STEPS and all(_is_within_one(step, period) for period in periods):
            return step
    return "year"


def _is_within_one(step: Step, period: Period) -> bool:
    first_step, _ = next(period.split(step))
    return period.end <= first_step.end


def _regions(area: Area) -> list[Row]:
    if not area.regions:
        raise EmicatError(
            f"a box or a geometry has no regions to draw: give {option('regions')} or {option('region')} instead"
        )
    return area.regions


def _largest(totals: Sequence[np.ndarray], top: int) -> list[int]:
    size = np.nan_to_num(np.fmax.reduce(np.abs(totals)), nan=-1.0)
    return np.argsort(-size, kind="stable")[:top].tolist()


def _groups(
    panel: Panel, subject: Subject, kg: dict[SelectedField, np.ndarray], by: str | None, top: int
) -> Iterator[tuple[int, str, list[SelectedField]]]:
    """Each version's fields by the key `by`, largest first. Those past the first `top` make one group."""
    categories = {}
    if by == "category":
        for version, fields in zip(subject.versions, panel.sides, strict=True):
            sectors = common_sectors(subject.database, version["version_id"])
            categories |= {field: sectors[field.stored.sector].category for field in fields}

    def name(field: SelectedField) -> str:
        if not by:
            return ""
        sector, layer, mode = field.sector_layer_mode
        return {"category": categories.get(field), "sector": sector, "layer": layer, "mode": mode}[by] or f"no {by}"

    sizes = {label: sum_known([abs(kg[field][0]) for field in same]) for label, same in grouped(kg, name).items()}
    order = sorted(sizes, key=lambda label: -np.nan_to_num(sizes[label]))
    kept = order if len(order) <= top else order[: max(top - 1, 1)]
    for side, fields in enumerate(panel.sides):
        groups = grouped(fields, name)
        for label in kept:
            if label in groups:
                yield side, label, groups.pop(label)
        if groups:
            yield side, f"{len(order) - len(kept)} others", [field for same in groups.values() for field in same]
