"""Several inventories side by side: one basis for each species, their spread, and what one of them lacks."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from ..core.errors import EmicatError, warn
from ..core.sectors import MIXED
from ..core.species import conversion
from ..models.database import Row

_NAMED = 6  # categories in a warning


def common_bases(held: Iterable[tuple[str, str]]) -> dict[tuple[str, str], str]:
    """For each species and basis, the first basis of that species to which it converts."""
    kept: dict[str, list[str]] = defaultdict(list)
    targets = {}
    for species, basis in dict.fromkeys(held):
        bases = kept[species.casefold()]
        target = next((other for other in bases if _converts(species, basis, other)), None)
        if target is None:
            if bases:
                warn(f"{species} as {basis} cannot be converted to {bases[0]}, so the two are kept apart")
            bases.append(basis)
        targets[species, basis] = target or basis
    return targets


def _converts(species: str, source: str, target: str) -> bool:
    try:
        conversion(species, source, target)
    except EmicatError:
        return False
    return True


def side_by_side(rows: Iterable[Row], keys: Sequence[str]) -> list[list[Row]]:
    """The rows of totals in order, grouped where they differ only in their version. Each gets its group's `spread`."""
    groups = defaultdict(list)
    for row in rows:
        values = [row[key] for key in ("region_index", "species", "basis", "year", "climatology", *keys)]
        groups[tuple(map(_sortable, values))].append(row)
    for group in groups.values():
        between_versions = _spread(row["value"] for row in group)
        for row in group:
            row["spread"] = between_versions
    return [groups[key] for key in sorted(groups)]


def largest_first(groups: Iterable[list[Row]], top: int | None) -> list[list[Row]]:
    """The `top` groups of each species and basis, or all of them, by their largest value. No data comes last."""

    def largest(group: list[Row]) -> float:
        return max((row["value"] for row in group if row["value"] is not None), default=-math.inf)

    by_species = defaultdict(list)
    for group in groups:
        by_species[group[0]["species"].casefold(), group[0]["basis"].casefold()].append(group)
    return [group for same in by_species.values() for group in sorted(same, key=largest, reverse=True)[:top]]


def _sortable(value: str | int | None) -> tuple[bool, str | int | None]:
    """Names match in any letter case, and None comes last."""
    if isinstance(value, str):
        value = value.casefold()
    return value is None, value


def _spread(values: Iterable[float | None]) -> float | None:
    """The range over the size of the mean. None unless two have data, and where unlike values have a mean of 0."""
    known = [value for value in values if value is not None]
    if len(known) < 2:
        return None
    if max(known) == min(known):
        return 0.0
    mean = sum(known) / len(known)
    return (max(known) - min(known)) / abs(mean) if mean else None


def warn_of_lacking_species(species: Mapping[str, Iterable[str]]) -> None:
    """`species` holds those of each version, by its ref."""
    spellings = {ref: {name.casefold(): name for name in names} for ref, names in species.items()}
    every = {key: name for own in spellings.values() for key, name in own.items()}
    for ref, own in spellings.items():
        lacking = [name for key, name in every.items() if key not in own]
        if own and lacking:
            warn(f"{ref} has no {', '.join(lacking)} here, which another version has")


def warn_of_lacking_categories(amounts: Mapping[str, Sequence[Row]]) -> None:
    """`amounts` holds each version's, by its ref, as rows of `species`, `category` and `value`."""
    sizes = {ref: _sizes(rows) for ref, rows in amounts.items()}
    for ref, own in sizes.items():
        lacking = _lacking(own, sizes)
        if not lacking:
            continue
        named = sorted(lacking, key=lambda category: -lacking[category][0])
        words = []
        for category in named[:_NAMED]:
            share, species, other = lacking[category]
            words.append(f"{category} ({100 * share:.3g}% of the {species} of {other})")
        words += named[_NAMED:]
        message = f"{ref} lacks {', '.join(words)}"
        if any(own[species].keys() & {MIXED, None} for _, species, _ in lacking.values()):
            message += "; its sectors that are mixed or have no category may hold that"
        warn(message)


Sizes = dict[str, dict[str | None, float]]  # by species and category


def _sizes(rows: Sequence[Row]) -> Sizes:
    sizes: Sizes = defaultdict(lambda: defaultdict(float))
    for row in rows:
        sizes[row["species"]][row["category"]] += abs(row["value"] or 0.0)
    return sizes


def _lacking(own: Sizes, sizes: Mapping[str, Sizes]) -> dict[str, tuple[float, str, str]]:
    """Each category that a species lacks in `own`, with its largest share elsewhere, and that species and version."""
    lacking = {}
    for other, by_species in sizes.items():
        for species in own.keys() & by_species.keys():
            whole = sum(by_species[species].values())
            for category, size in by_species[species].items():
                if size and category not in (MIXED, None) and category not in own[species]:
                    found = (size / whole, species, other)
                    lacking[category] = max(lacking.get(category, found), found)
    return lacking
