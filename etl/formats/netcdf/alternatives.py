"""Names that are rival figures for one emission: of variables, bands, columns, or the labels of rows."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..dates import SEASONS
from .species_and_sectors import is_total, words

Pair = tuple[str, str]

# Words that tell apart estimates or scenarios, and never sectors.
_ESTIMATE = (
    r"a?prior|apriori|a?posteriori?|opt|optimi[sz]ed|baseline|bau|lockdown|covid(19)?|counterfactual"
    r"|(ssp|rcp|scen|scenario|member)\d+"
)
# These do so only against one another: `reported` alone may be a part of the whole.
_METHOD = re.compile(rf"{_ESTIMATE}|reported|gapfilled|(un)?adjusted|(un)?corrected|policy|mitigation")
# In the name of a variable or a column, these too. As the sector of a row, `high` may be that of tall stacks.
_ESTIMATE_OR_TIME = re.compile(
    rf"{_ESTIMATE}|mean|median|low|high|best|central|annual|yearly|monthly|daily|actual|allowable|potential"
    rf"|{SEASONS}|weekdays?|weekends?|saturday|sunday"
)
_EDITION = re.compile(r"old|new|orig(inal)?|previous|revised|updated|(v|ver|version|rev)\d+")
# What comes in old and new, or in numbered kinds, that add up.
_STOCK = re.compile(
    r"(car|vehicle|veh|truck|lorry|lorrie|van|bus|buse|[lh][dg]v|fleet|diesel|petrol|gasoline|engine|ship|vessel|stove"
    r"|boiler|kiln|plant|unit|stack|vent|well|mine|landfill|building|forest|tech|technology|age|class|type|id)s?"
)
_MEDIUM = re.compile(r"air|atmosphere|water|wastewater|land|soil")
_TRANSPORT = re.compile(r"transport\w*|tra|traffic|mobile|travel|freight|bunkers?")


def rivals(names: Sequence[str]) -> Pair | None:
    """Two names of variables or columns, such as `flux` and `flux_prior`, that may be for the same emissions."""
    for _, members in _by_stem(names, _ESTIMATE_OR_TIME):
        return members[0], members[1]
    return next(rival_labels(names), None)


def rival_labels(names: Sequence[str], heading: str = "") -> Iterator[Pair]:
    """The pairs that are rivals even where sectors are expected, as `prior` and `posterior` are.

    `old` and `new` are so only if no other sector stands beside them, and neither they nor `heading` speak of a stock.
    """
    for stem, members in _by_stem(names, _METHOD):
        marked = [name for name in members if _terms(name) != stem]
        if len(marked) > 1:
            yield marked[0], marked[1]
    for stem, members in _by_stem(names, _EDITION):
        is_stock = any(map(_STOCK.fullmatch, stem | words(heading)))
        marked = [name for name in members if _terms(name) != stem]
        is_proper_name = len(marked) == 1 and marked[0].lower().startswith(("new", "old"))  # New Mexico, beside Mexico
        if not is_stock and not is_proper_name and _stand_alone(stem, members, names):
            yield members[0], members[1]


def media(names: Sequence[str]) -> Pair | None:
    """Names such as `NH3_air` and `NH3_water`. Beside `NH3_road`, those would be aviation and shipping."""
    for stem, members in _by_stem(names, _MEDIUM):
        to_air = [name for name in members if _terms(name) & {"air", "atmosphere"}]
        to_water = [name for name in members if _terms(name) & {"water", "wastewater"}]
        if to_air and to_water and not any(map(_TRANSPORT.fullmatch, stem)) and _stand_alone(stem, members, names):
            return to_air[0], to_water[0]
    return None


def _terms(name: str) -> frozenset[str]:
    """The words of a name, with `gap-filled` and `version 2.1` as one each."""
    name = re.sub(r"(?i)gap[\W_]?fill(ed|ing)?", "gapfilled", name)
    name = re.sub(r"(?i)(?<![a-z])(v|ver|version|rev)[ _]?(\d+)(?:[._](\d+))?", r"\1\2\3", name)
    return frozenset(words(name))


def _by_stem(names: Sequence[str], marker: re.Pattern[str]) -> list[tuple[frozenset[str], list[str]]]:
    """The sets of names that differ only in words that match `marker`, each with the words that they share."""
    groups: dict[frozenset[str], dict[frozenset[str], str]] = defaultdict(dict)
    for name in names:
        terms = _terms(name)
        groups[frozenset(term for term in terms if not marker.fullmatch(term))].setdefault(terms, name)
    return [(stem, list(members.values())) for stem, members in groups.items() if len(members) > 1]


def _stand_alone(stem: frozenset[str], members: list[str], names: Sequence[str]) -> bool:
    """Whether every other name with their stem is a total, or comes in one of the same kinds."""
    kinds = {_terms(name) - stem for name in members} - {frozenset()}
    others = [_terms(name) - stem for name in names if name not in members and stem <= _terms(name)]
    return all(is_total(" ".join(rest)) or any(kind <= rest for kind in kinds) for rest in others)
