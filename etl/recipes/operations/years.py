"""Carrying fields to other years."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Annotated, Literal

import pydantic

from ....core.errors import EmicatError, naming
from ....core.field import Field
from ....core.summation import grouped
from ..operation import LOWER, Number, Row, Rows, Year, Years, operation
from ..periods import cut, moved_to, only_year
from ..row_matching import match_rows, place_of
from ..step import Step
from ..tables import Columns

_SERIES = ("species", "sector", "region", "bbox")
Totals = Annotated[Rows, Columns(("total",), ("year", "total"), scope=(*_SERIES, "year"), short_form="year")]
Extrapolation = Annotated[Literal["hold", "linear"], LOWER]


@operation("trend", region="own")
def trend(
    step: Step, *, reference_year: Year, years: Years, totals: Totals, extrapolate: Extrapolation | None = None
) -> Iterable[Field]:
    """Each year is the reference year times total(year) / total(reference_year), interpolated linearly."""
    span, made = _year_range(years), []
    rows = [_series(group) for group in grouped(totals, _series_key).values()]
    base = _reference_fields(step, reference_year)
    for year in span:
        for field, chosen in match_rows(rows, moved_to(base, year, step.edition)):
            if not chosen:
                raise EmicatError(f"key totals: it has none for {field}: limit the step by species or sector")
            factors = []
            for row in chosen:
                factor, figures = _trend_factor(row["totals"], year, reference_year, extrapolate)
                step.record(factor, field, row | {"year": year}, **figures)
                factors.append(factor)
            made.append(step.weighted(field, chosen, factors, unlisted=1, outside=1))
    return step.merged(made)


def _trend_factor(
    points: list[list[float]], year: int, reference_year: int, extrapolate: str | None
) -> tuple[float, Row]:
    """A year's factor, and the figures that it came from."""
    with naming("key reference_year"):
        reference = _total_in(points, reference_year, extrapolate)
        if not reference:
            raise EmicatError(f"the total of {reference_year} is 0")
    with naming("key years"):
        total = _total_in(points, year, extrapolate)
    figures: Row = {"total": total, "reference_year": reference_year, "reference_total": reference}
    first, last = _first_and_last_year(points)
    if not first <= year <= last:
        figures["extrapolate"] = extrapolate
    return total / reference, figures


@operation("grow", region="own")
def grow(
    step: Step,
    *,
    rate: Annotated[Number, pydantic.Field(gt=-1, lt=1)],
    years: Years,
    reference_year: Year | None = None,
) -> Iterable[Field]:
    """Compound growth by `rate` a year, from the reference year to each of `years`."""
    if reference_year is None:
        reference_year = _dated_year(step.fields)
    if reference_year is None:
        raise EmicatError("key reference_year: it is needed, because the fields are not of one year")
    base, made = _reference_fields(step, reference_year), []
    for year in _year_range(years):
        with naming("key years"):
            factor = _power(1 + rate, year - reference_year)
        for moved in moved_to(base, year, step.edition):
            step.record(factor, moved, {"year": year}, rate=rate, reference_year=reference_year)
            made.append(step.weighted(moved, [{}], [factor], unlisted=1, outside=1))
    return step.merged(made)


@operation("redate")
def redate(step: Step, *, to_year: Year) -> Iterable[Field]:
    """The same amounts, on the same dates of another year."""
    if only_year(step.fields) is None or len({field.period.climatology for field in step.fields}) > 1:
        raise EmicatError("key year: the fields are of several years, so say which is to be moved")
    return step.merged(moved_to(step.fields, to_year, step.edition))


def _year_range(years: list[int]) -> range:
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
    if any(field.period.climatology for field in fields):
        return None
    return only_year(fields)


def _reference_fields(step: Step, year: int) -> list[Field]:
    """The step's fields in the reference year, or a climatology that stands for it."""
    base, replaced = [], []
    for field in step.fields:
        for is_reference, piece in cut(field, lambda own_year, _month: own_year in (year, None)):
            if is_reference:
                base.append(piece)
            else:
                replaced.append(piece)
    held = {(field.species, field.sector) for field in base}
    for field in replaced:
        if (field.species, field.sector) not in held:
            raise EmicatError(f"key reference_year: there is ({field}), but no such field for {year}")
    if len({(field.period.climatology, field.species, field.sector) for field in base}) > len(held):
        raise EmicatError(f"key year: there is a multi-year mean as well as {year}, so say which is meant")
    if replaced:
        step.warn(f"the fields of years other than {year} are replaced")
    return base


def _series_key(row: Row) -> tuple:
    return row.get("species", "").casefold(), row.get("sector", "").casefold(), place_of(row)


def _series(rows: Rows) -> Row:
    """The rows of one species, sector and place as one, whose `totals` are [year, total] in order of year."""
    points = sorted([row["year"], row["total"]] for row in rows)
    for year, same in grouped(points, lambda point: point[0]).items():
        if len(same) > 1:
            raise EmicatError(f"key totals: {year} is given twice")
    sources = "; ".join(dict.fromkeys(row["source"] for row in rows if "source" in row))
    series = {name: rows[0][name] for name in _SERIES if name in rows[0]}
    series["totals"] = points
    if sources:
        series["source"] = sources
    return series


def _first_and_last_year(points: list[list[float]]) -> tuple[float, float]:
    return points[0][0], points[-1][0]


def _total_in(points: list[list[float]], year: int, extrapolate: str | None) -> float:
    """A year's total: as given, or on the line through the points on either side, or through the nearest two."""
    first, last = _first_and_last_year(points)
    if not first <= year <= last and not extrapolate:
        raise EmicatError(
            f"{year} is outside the totals, which run from {first} to {last}: "
            'add a total, or give extrapolate = "hold" or "linear"'
        )
    if extrapolate == "hold" or len(points) == 1:
        year = int(min(max(year, first), last))
    after = bisect_left(points, [year])
    if after < len(points) and points[after][0] == year:
        return points[after][1]
    after = min(max(after, 1), len(points) - 1)
    (x0, y0), (x1, y1) = points[after - 1], points[after]
    total = y0 + (y1 - y0) * (year - x0) / (x1 - x0)
    if total < 0:
        raise EmicatError(f"the extrapolated total of {year} is negative")
    return total
