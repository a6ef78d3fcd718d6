"""Spreading fields over their months."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....core.errors import EmicatError, naming
from ....core.field import Field
from ....core.summation import added, covered, grouped
from ....core.values import add, strips, zero_filled
from ..matching import as_fraction, gathered, series
from ..operation import Names, Ref, operation
from ..per_owner import per_owner
from ..periods import by_year, during, portion
from ..step import Step
from .scaling import Monthly

# No unit, or one that is per second, hour, day or year.
_RATE = re.compile(
    r"^(?:1?|-|%|none|percent|fraction|factor|ratio|(?:unit|dimension)less)$"
    r"|(?:/|\bper\b)\s*(?:s|sec|second|h|hr|hour|d|day|yr|year)\b|\b(?:s|h|hr|d|day|yr|year)\W*-1",
    re.I,
)
_SHARES_TOLERANCE = 0.02  # twelve shares, each rounded to three decimals or so


@operation("monthly", region="own")
def monthly(
    step: Step,
    *,
    weights: Monthly | None = None,
    equally: bool = False,
    from_: Ref | None = None,
    from_species: Names | None = None,
    from_sector: Names | None = None,
    rates: bool | None = None,
) -> Iterator[Field]:
    """Share each field between its months: by time, equally, by `weights`, or by a gridded monthly profile.

    `rates` says whether the weights or the profile are to be multiplied by each month's length.
    """
    step.refuse_factors()
    if len([given for given in (weights, equally, from_) if given]) > 1:
        raise EmicatError("key weights, equally or from: give at most one of them")
    if rates is not None and not (weights or from_):
        raise EmicatError("key rates: it describes `weights` or `from`, and this step has neither")
    if equally:
        weights = [1.0] * 12
    profile = []
    if from_:
        profile = step.load(from_, from_species, from_sector)

    def months_of(field: Field) -> list[Field]:
        if _month_count(field) == 1:
            return [field]
        if from_ and (own := step.counterparts(field, profile, instead="is shared out by time")):
            return list(_months_by_profile(step, field, from_, own, rates))
        return list(_months_by_weight(step, field, weights, bool(rates)))

    pieces = [(year, piece) for field in step.fields for year, piece in by_year(field)]
    is_shaped = bool(weights or from_)
    if is_shaped and all(_month_count(piece) == 1 for _, piece in pieces):
        step.warn("the fields are of single months already, and stay as they are")
    for same_year in grouped(pieces, lambda pair: (pair[0], series(pair[1]), pair[1].grid)).values():
        fields = [piece for _, piece in same_year]
        if is_shaped and _were_cut_by_a_step(step, fields):
            yield from _shaped_as_one_year(step, fields, months_of)
        else:
            yield from (month for field in fields for month in months_of(field))


def _month_count(field: Field) -> int:
    return len(list(field.period.split("month")))


def _were_cut_by_a_step(step: Step, pieces: Sequence[Field]) -> bool:
    """Whether these are a year that an earlier step cut, and not an inventory's own months or seasons."""
    longer = [piece for piece in pieces if _month_count(piece) > 1]
    if step.edition < 2 or len(pieces) == 1 or not longer:
        return False
    if sum(map(_month_count, pieces)) > _month_count(replace(pieces[0], period=covered([p.period for p in pieces]))):
        return False
    own = {period.in_year(2000) for period in step.run.input_periods if period.seconds > 31 * 86_400}
    return not any(piece.period.in_year(2000) in own for piece in longer)


def _shaped_as_one_year(
    step: Step, pieces: Sequence[Field], months_of: Callable[[Field], list[Field]]
) -> Iterator[Field]:
    """The profile times each piece's own rate, scaled back to the year's total in each cell and region."""
    borders = step.borders_for(pieces) if any(piece.attribution for piece in pieces) else step.area.borders
    year = replace(added(pieces), period=covered([piece.period for piece in pieces]))
    by_time = {part: portion(piece, part) for piece in pieces for _, part in piece.period.split("month")}

    def times_ratio(amount: np.ndarray, above: np.ndarray, below: np.ndarray) -> np.ndarray:
        return amount * np.divide(above, below, out=np.ones(amount.shape), where=below != 0)

    def rescaled(plain: np.ndarray, shaped: np.ndarray, wanted: np.ndarray, reached: np.ndarray) -> np.ndarray:
        return np.where(wanted * reached > 0, times_ratio(shaped, wanted, reached), plain)

    cached = step.run.cache.cached_term
    year, shaped = cached(year), {}
    for month in months_of(year):
        terms = [by_time[month.period], month, portion(year, month.period)]
        shaped[month.period] = cached(per_owner(times_ratio, terms, borders))
    reached = cached(added(list(shaped.values())))
    for period, month in shaped.items():
        yield per_owner(rescaled, [by_time[period], month, year, reached], borders)


def _months_by_weight(step: Step, field: Field, weights: list[float] | None, rates: bool) -> Iterator[Field]:
    """With no weights, and beyond the step's region, each month gets its share by time."""
    months = list(field.period.split("month"))
    if not weights:
        sizes = [part.seconds for _, part in months]
    elif rates:
        sizes = [weights[month.start.month - 1] * part.seconds for month, part in months]
    else:
        sizes = [weights[month.start.month - 1] * month.share(part) for month, part in months]
    if not any(sizes):
        raise EmicatError(f"key weights: they are 0 in all the months of {field}")
    for (_, part), size in zip(months, sizes, strict=True):
        piece, share = replace(field, period=part), size / sum(sizes)
        step.record(share, piece, {"period": True})
        yield step.weighted(piece, [{}], [share], unlisted=0, outside=field.period.share(part))


def _months_by_profile(
    step: Step, field: Field, ref: str, profile: Sequence[Field], rates: bool | None
) -> Iterator[Field]:
    months = [part for _, part in field.period.split("month")]
    with naming(f"key from: {ref}"):
        pieces = during(field.period, profile)
        usage = [gathered(during(month, pieces), field.grid) for month in months]
    if rates is None:
        rates = step.edition >= 2 and _are_rates(profile)
    if rates:
        usage = [used.scaled(field.period.share(month)) for used, month in zip(usage, months, strict=True)]
    step.record(None, field, {"from": ref, "period": True}, rates=rates)
    for index, month in enumerate(months):
        yield replace(_one_month(step, field, usage, index), period=month)


def _are_rates(profile: Sequence[Field]) -> bool:
    """Whether a profile gives each month's rate, rather than its amount or its share of the year."""
    if profile[0].kind != "factor":
        return False
    if len(profile) == 1:  # one figure for the year says nothing of its months
        return True
    if not _RATE.search(profile[0].unit.strip()):
        return False
    first_year = [part for part in profile if part.period.start.year == profile[0].period.start.year]
    sums = add([as_fraction(part).values for part in first_year if part.grid == profile[0].grid])
    for rows in strips(sums.shape):
        strip = sums[rows]
        if (np.abs(strip[strip > 0] - 1) > _SHARES_TOLERANCE).any():
            return True
    return False


def _one_month(step: Step, field: Field, usage: Sequence[Field], index: int) -> Field:
    """One month of the field: in each cell, the month's share of the year's usage."""
    by_time = field.period.share(usage[index].period)
    year = add([month.values for month in usage])

    def shares(strip: np.ndarray, rows: slice, cover: np.ndarray) -> np.ndarray:
        month, annual = zero_filled(usage[index].values[rows]), year[rows]
        if (month < 0).any():
            raise EmicatError("key from: the profile has negative cells")
        if index == 0 and (~(annual > 0) & (cover > 0) & (np.abs(strip) > 0)).any():
            step.warn(f"the profile is 0 or missing in some cells of {field}, which are shared out by time")
        share = np.divide(month, annual, out=np.full(month.shape, by_time), where=annual > 0)
        return share * cover + by_time * (1 - cover)

    return step.by_cell(field, shares, outside=by_time)
