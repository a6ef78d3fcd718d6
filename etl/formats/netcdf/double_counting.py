"""What names say must not be added to a file's emissions: totals and other quantities."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..sector_codes import nested
from .species_and_sectors import TOTAL_WORDS, is_total, main_part, words

# What has the units of an emission and is none. Short words count in a variable's name only.
_NO_EMISSION = re.compile(
    r"uncertaint|standard.(error|deviation)|variance|percentile|quantile|confidence|anomal|(lower|upper).(bound|limit)"
    r"|deposition|burden|precipitation|evapo|difference",
    re.I,
)
_NO_EMISSION_WORDS = {
    *("unc", "uncert", "err", "error", "std", "stdev", "stddev", "sd", "sigma", "spread", "diff"),
    *("min", "max", "lower", "upper", "p05", "p5", "p95", "drydep", "wetdep", "column"),
}
_NOT_RELEASED = {"captured", "sequestered", "avoided", "abated"}
_ALL_BUT = re.compile(r"(no|without|with|excl\w*|incl\w*)[ _]", re.I)  # as the sector of `CO_no_ships` starts


def named_like_no_emission(name: str, description: str = "") -> bool:
    text = f"{name} {description}".replace("evaporative", "")  # a source of VOC, unlike evaporation
    return bool(_NO_EMISSION.search(text) or words(name) & _NO_EMISSION_WORDS or is_not_released(name))


def is_not_released(name: str) -> bool:
    """As `CO2 captured` is, and `CO2 not captured` is not."""
    return bool(words(main_part(name)) & _NOT_RELEASED)


def is_named_total(sector: str) -> bool:
    return bool(words(sector) & TOTAL_WORDS) or is_total(sector)


def claims(sectors: Sequence[str]) -> tuple[dict[int, list[int]], list[int]]:
    """What the names of sectors say of sums, as `core.sums.find_sums` takes it.

    First, the totals with what each covers: `sum`, `fossil_total` beside `fossil_coal`, or `1A` beside `1A1`.
    Second, those that may be sums: `anthro_total`, `no_ships`, or `fef` beside `fef_gas` and `fef_oil`.
    """
    named = [words(sector) for sector in sectors]
    parts = [index for index, sector in enumerate(sectors) if not is_total(sector)]
    stated, suspected = dict(nested(sectors, parts)), []
    for index, sector in enumerate(sectors):
        if index in stated:
            continue
        if not is_named_total(sector):
            if _ALL_BUT.match(sector) or sum(other.startswith(f"{sector}_") for other in sectors) > 1:
                suspected.append(index)
            continue
        group = set() if is_total(sector) else named[index] - TOTAL_WORDS  # the `fossil` of `fossil_total`
        covered = [part for part in parts if part != index and group <= named[part]]
        if covered and (not group or any(not named[part] & TOTAL_WORDS for part in covered)):
            stated[index] = covered
        else:
            suspected.append(index)
    return stated, suspected


def remainder_sector(total: str, sectors: Sequence[str]) -> str:
    """The name for what a total has beyond its listed parts: `other`, `fossil_other` for `fossil_total`, or `1A`."""
    if not is_named_total(total):
        return total
    stem = [] if is_total(total) else [word for word in re.split(r"[\W_]+", total) if word.lower() not in TOTAL_WORDS]
    taken = {sector.casefold() for sector in sectors}
    name = "_".join([*stem, "other"])
    if name.casefold() in taken:
        return "_".join([*stem, "unlisted"])
    return name
