"""Telling from names what must not be added to a file's emissions: totals, other estimates and other quantities."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ....core.options import option
from ...sources.source import Source
from ..dates import SEASONS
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


def is_sum_of(sector: str, siblings: Sequence[str], source: Source) -> bool:
    """Whether a sector's name makes it the total of some beside it: `sum`, or `fossil_total` beside `fossil_coal`.

    A name that only suggests so gets a warning.
    """
    terms = [sibling for sibling in siblings if not is_total(sibling)]
    if is_total(sector):
        return bool(terms)
    remedy = f"see {option('variable')}"
    if not words(sector) & TOTAL_WORDS:
        if sum(term.startswith(f"{sector}_") for term in terms) > 1:
            source.warn(f"{sector} is counted, though it may be a total of the sectors named after it; {remedy}")
        return False
    group = words(sector) - TOTAL_WORDS  # the `fossil` of `fossil_total`
    plain_terms = [term for term in terms if not words(term) & TOTAL_WORDS]
    if any(group <= words(term) for term in plain_terms):
        return True
    if plain_terms:
        source.warn(f"{sector} is counted, though it may be a total of the sectors beside it; {remedy}")
    return False
