"""Month factors for a year that a recipe has cut into pieces, such as January and the rest."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ...core.field import Field
from ...core.period import Period, gaps
from ...core.profiles import Timing
from ...core.summation import grouped
from ...core.values import zero_filled
from .config import Config
from .profile_choice import ProfileChoice


def with_cut_years_shaped(fields: Sequence[Field], config: Config) -> list[Field]:
    """Such a year has no months of its own, so the factors move mass between its pieces. Each cell keeps its total."""
    choice = cache(partial(ProfileChoice, config))
    shaped = {}
    years = grouped(fields, lambda field: (field.series, field.grid, field.period.start.year, field.period.climatology))
    for pieces in years.values():
        if _is_a_cut_year([piece.period for piece in pieces]):
            timing = choice(pieces[0].grid).timing(pieces[0])
            if timing.month:
                shaped |= {piece: piece.map(partial(_shaped, piece, pieces, timing)) for piece in pieces}
    return [shaped.get(field, field) for field in fields]


def _is_a_cut_year(periods: Sequence[Period]) -> bool:
    """Months, days, and seasons of equal length are the data's own."""
    if len(periods) < 2:
        return False
    lengths = [period.count("month") for period in periods]
    if max(lengths) <= 1.5 or max(lengths) - min(lengths) < 0.5:
        return False
    year = Period.year(periods[0].start.year)
    spans = [span for period in periods for span in period.spans]
    return not gaps(year, spans) and all(period.end <= year.end for period in periods)


def _shaped(piece: Field, pieces: Sequence[Field], timing: Timing, strip: np.ndarray, rows: slice) -> np.ndarray:
    total = gross = weighted = np.zeros(strip.shape)
    for other in pieces:
        values = zero_filled(other.values[rows]).astype(np.float64)
        total, gross = total + values, gross + np.abs(values)
        weighted = weighted + values * timing.mean_month_factor(other.period, rows)
    # A cell stays as it is if it emits only in idle months, or is a source in one piece and a sink in another.
    can_move = (weighted != 0) & (np.abs(total) == gross)
    factor = timing.mean_month_factor(piece.period, rows) * total
    return strip * np.divide(factor, weighted, out=np.ones(strip.shape), where=can_move)
