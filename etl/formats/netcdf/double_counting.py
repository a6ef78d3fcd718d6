"""What names say must not be added to a file's emissions: totals, other estimates and other quantities."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..dates import SEASONS
from ..sector_codes import nested
from .species_and_sectors import TOTAL_WORDS, is_total, words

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
# Words that tell apart estimates of the same emissions, or their rates at different times.
_ESTIMATE_WORD = re.compile(
    r"a?prior|apriori|a?posteriori?|opt|optimi[sz]ed|mean|median|low|high|best|central|annual|yearly|monthly|daily"
    r"|baseline|bau|actual|allowable|potential"
    rf"|(ssp|rcp|scen|scenario|member)\d+|{SEASONS}|weekdays?|weekends?|saturday|sunday"
)


def named_like_no_emission(name: str, description: str = "") -> bool:
    text = f"{name} {description}".replace("evaporative", "")  # a source of VOC, unlike evaporation
    return bool(_NO_EMISSION.search(text) or words(name) & _NO_EMISSION_WORDS)


def rivals(names: Sequence[str]) -> tuple[str, str] | None:
    """Two names, such as `flux` and `flux_prior`, that may be estimates of the same emissions."""
    first_with_stem: dict[frozenset[str], str] = {}
    for name in names:
        stem = frozenset(word for word in words(name) if not _ESTIMATE_WORD.fullmatch(word))
        first = first_with_stem.setdefault(stem, name)
        if words(first) != words(name):
            return first, name
    return None


def claims(sectors: Sequence[str]) -> tuple[dict[int, list[int]], list[int]]:
    """What the names of sectors say of sums, as `core.sums.find_sums` takes it.

    First, the totals with what each covers: `sum`, or `fossil_total` beside `fossil_coal`. Second, those that may be
    sums: `anthro_total`, `1A` beside `1A1`, or `fef` beside `fef_gas` and `fef_oil`.
    """
    named = [words(sector) for sector in sectors]
    parts = [index for index, sector in enumerate(sectors) if not is_total(sector)]
    parents = {parent for parent, _ in nested(sectors, parts)}
    stated, suspected = {}, []
    for index, sector in enumerate(sectors):
        if not named[index] & TOTAL_WORDS and not is_total(sector):
            if index in parents or sum(other.startswith(f"{sector}_") for other in sectors) > 1:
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
    """The name for what a total has beyond its listed parts: `other`, or `fossil_other` for `fossil_total`."""
    stem = [] if is_total(total) else [word for word in re.split(r"[\W_]+", total) if word.lower() not in TOTAL_WORDS]
    taken = {sector.casefold() for sector in sectors}
    name = "_".join([*stem, "other"])
    if name.casefold() in taken:
        return "_".join([*stem, "unlisted"])
    return name
