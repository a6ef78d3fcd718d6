"""Carrying fields to other years, and spreading them over the months."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Annotated, Literal

import numpy as np
import pydantic

from ....core.errors import EmicatError, naming
from ....core.field import Field
from ....core.summation import grouped
from ....core.values import add, zero_filled
from ..matching import alike, gathered, merged
from ..operation import LOWER, Names, Number, Ref, Row, Rows, Year, Years, operation
from ..periods import cut, during, in_year, only_year
from ..step import Step, place_of
from ..tables import Columns
from .scaling import Monthly

_SERIES = ("species", "sector", "region", "bbox")
Totals = Annotated[Rows, Columns(("total",), ("year", "total"), scope=(*_SERIES, "year"), short="year")]
Beyond = Annotated[Literal["hold", "linear"], LOWER]


@operation("trend", reach="own")
def trend(
    step: Step, *, reference_year: Year, years: Years, totals: Totals, extrapolate: Beyond | None = None
) -> Iterable[Field]:
    """Each year is the reference year times total(year) / total(reference_year), interpolated linearly."""
    span, made = _span(years), []
    rows = [_series(group) for group in grouped(totals, _series_key).values()]
    for field, chosen in step.matches(rows, _base(step, reference_year)):
        if not chosen:
            raise EmicatError(f"key totals: it has none for {field}: limit the step by species or sector")
        with naming("key reference_year"):
            references = [_total(row["totals"], reference_year, extrapolate) for row in chosen]
            if not all(references):
                raise EmicatError(f"the total of {reference_year} is 0")
        for year in span:
            moved, factors = in_year(field, year), []
            for row, reference in zip(chosen, references, strict=True):
                with naming("key years"):
                    total = _total(row["totals"], year, extrapolate)
                factors.append(total / reference)
                figures = {"total": total, "reference_year": reference_year, "reference_total": reference}
                if not row["totals"][0][0] <= year <= row["totals"][-1][0]:
                    figures["extrapolate"] = extrapolate
                step.record(factors[-1], moved, row | {"year": year}, **figures)
            made.append(step.weighted(moved, chosen, factors, unlisted=1, outside=1))
    return merged(made)


@operation("grow", reach="own")
def grow(
    step: Step,
    *,
    rate: Annotated[Number, pydantic.Field(gt=-1, lt=1)],
    years: Years,
    reference_year: Year | None = None,
) -> Iterable[Field]:
    """Compound growth by `rate` a year, from the reference year to each of `years`."""
    if reference_year is None and (reference_year := _dated_year(step.fields)) is None:
        raise EmicatError("key reference_year: it is needed, because the fields are not of one year")
    base, made = _base(step, reference_year), []
    for year in _span(years):
        with naming("key years"):
            factor = _power(1 + rate, year - reference_year)
        for field in (in_year(field, year) for field in base):
            step.record(factor, field, {"year": year}, rate=rate, reference_year=reference_year)
            made.append(step.weighted(field, [{}], [factor], unlisted=1, outside=1))
    return merged(made)


@operation("redate")
def redate(step: Step, *, to_year: Year) -> Iterable[Field]:
    """The same amounts, on the same dates of another year."""
    if only_year(step.fields) is None or len({field.period.climatology for field in step.fields}) > 1:
        raise EmicatError("key year: the fields are of several years, so say which is to be moved")
    return merged(in_year(field, to_year) for field in step.fields)


@operation("monthly", reach="own")
def monthly(
    step: Step,
    *,
    weights: Monthly | None = None,
    equally: bool = False,
    from_: Ref | None = None,
    from_species: Names | None = None,
    from_sector: Names | None = None,
) -> Iterator[Field]:
    """Share each field between its months: by time, equally, by `weights`, or by a gridded monthly profile."""
    step.refuse_factors()
    if bool(weights) + equally + bool(from_) > 1:
        raise EmicatError("key weights, equally or from: give at most one of them")
    weights = [1.0] * 12 if equally else weights
    profile = step.load(from_, from_species, from_sector) if from_ else []
    for whole in step.fields:
        for _, field in cut(whole, lambda year, _: year):
            months = list(field.period.split("month"))
            parts = [part for _, part in months]
            if len(months) == 1:
                yield field
                continue
            if from_:
                with naming(f"key from: {from_}"):
                    pieces = during(field.period, alike(field, profile))
                    usage = [gathered(during(part, pieces), field.grid) for part in parts]
                step.record(None, field, {"from": from_, "period": True})
                yield from (replace(_by_profile(step, field, usage, n), period=p) for n, p in enumerate(parts))
                continue
            sizes = [
                weights[month.start.month - 1] * month.share(part) if weights else part.seconds
                for month, part in months
            ]
            if not any(sizes):
                raise EmicatError(f"key weights: they are 0 in all the months of {field}")
            for part, size in zip(parts, sizes, strict=True):
                piece, share = replace(field, period=part), size / sum(sizes)
                step.record(share, piece, {"period": True})
                yield step.weighted(piece, [{}], [share], unlisted=0, outside=field.period.share(part))


def _by_profile(step: Step, field: Field, usage: Sequence[Field], index: int) -> Field:
    """One month of the field: in each cell, the month's share of the year's usage."""
    by_time = field.period.share(usage[index].period)
    year = add([month.values for month in usage])

    def apply(strip: np.ndarray, rows: slice) -> np.ndarray:
        month, whole, cover = zero_filled(usage[index].values[rows]), year[rows], step.cover(field, rows)
        if (month < 0).any():
            raise EmicatError("key from: the profile has negative cells")
        if index == 0 and (~(whole > 0) & (cover > 0) & (np.abs(strip) > 0)).any():
            step.warn(f"the profile is 0 or missing in some cells of {field}, which are shared out by time")
        share = np.divide(month, whole, out=np.full(month.shape, by_time), where=whole > 0)
        return strip * (share * cover + by_time * (1 - cover))

    return field.map(apply)


def _span(years: list[int]) -> range:
    if years[-1] < years[0]:
        raise EmicatError("key years: give the first year, then the last")
    return range(years[0], years[-1] + 1)


def _power(base: float, exponent: int) -> float:
    """Exact before it is rounded, so that every machine gets the same bits."""
    try:
        return float(Fraction(base) ** exponent)
    except OverflowError:
        raise EmicatError("the growth is too large to hold") from None


def _dated_year(fields: Sequence[Field]) -> int | None:
    return None if any(field.period.climatology for field in fields) else only_year(fields)


def _base(step: Step, year: int) -> list[Field]:
    """The step's fields in the reference year, or a climatology that stands for it."""
    pieces = [pair for field in step.fields for pair in cut(field, lambda own, _: own in (year, None))]
    base = [field for kept, field in pieces if kept]
    held = {(field.species, field.sector) for field in base}
    if lacking := next((field for _, field in pieces if (field.species, field.sector) not in held), None):
        raise EmicatError(f"key reference_year: there is ({lacking}), but no such field for {year}")
    if len({(field.period.climatology, field.species, field.sector) for field in base}) > len(held):
        raise EmicatError(f"key year: there is a multi-year mean as well as {year}, so say which is meant")
    if len(base) < len(pieces):
        step.warn(f"the fields of years other than {year} are replaced")
    return base


def _series_key(row: Row) -> tuple:
    return row.get("species", "").casefold(), row.get("sector", "").casefold(), place_of(row)


def _series(rows: Rows) -> Row:
    points = sorted([row["year"], row["total"]] for row in rows)
    for year, same in grouped(points, lambda point: point[0]).items():
        if len(same) > 1:
            raise EmicatError(f"key totals: {year} is given twice")
    sources = "; ".join(dict.fromkeys(row["source"] for row in rows if "source" in row))
    return (
        {k: rows[0][k] for k in _SERIES if k in rows[0]} | {"totals": points} | ({"source": sources} if sources else {})
    )


def _total(points: list[list[float]], year: int, extrapolate: str | None) -> float:
    (first, _), (last, _) = points[0], points[-1]
    if not first <= year <= last and not extrapolate:
        raise EmicatError(
            f"{year} is outside the totals, which run from {first} to {last}: "
            'add a total, or give extrapolate = "hold" or "linear"'
        )
    year = int(min(max(year, first), last)) if extrapolate == "hold" or len(points) == 1 else year
    after = bisect_left(points, [year])
    if after < len(points) and points[after][0] == year:
        return points[after][1]
    after = min(max(after, 1), len(points) - 1)
    (x0, y0), (x1, y1) = points[after - 1], points[after]
    if (total := y0 + (y1 - y0) * (year - x0) / (x1 - x0)) < 0:
        raise EmicatError(f"the extrapolated total of {year} is negative")
    return total
