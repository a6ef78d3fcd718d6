"""What is left of a total, such as PM2.5, once the parts that an inventory also gives on their own are taken off."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from ...core.errors import EmicatError, warn
from ...core.field import ALL_SECTORS, Field
from ...core.mechanism import Mechanism, family, kg_of_family
from ...core.options import option
from ...core.values import Lazy, total, zero_filled
from .regrid import RegriddedField
from .spool import spooled

Weighted = list[tuple[Field, float]]
_ROUNDING = 1e-6  # of the total: parts that sum to it in float32 may exceed it by this much


@dataclass(frozen=True, eq=False)
class Remainder(RegriddedField):
    """`whole` less its parts, and never less than 0."""

    whole: RegriddedField


def with_remainders(
    origins: Sequence[RegriddedField], wanted: Collection[RegriddedField], mechanism: Mechanism, scratch: IO[bytes]
) -> dict[RegriddedField, Remainder]:
    """The remainder of each of the `wanted` fields that has parts among `origins`, in its sector and period."""
    by_family: defaultdict[str, list[RegriddedField]] = defaultdict(list)
    for origin in origins:
        by_family[family(origin.field.species)].append(origin)
    fields = {name: [origin.field for origin in group] for name, group in by_family.items()}
    remainders = {}
    for name, members in by_family.items():
        wholes = [origin for origin in members if origin in wanted]
        if not wholes or not mechanism.parts_of(name):
            continue
        species = wholes[0].field.species
        sectors = {_sector(field) for field in fields[name]}
        _check_sectors(species, sectors, _parts(species, ALL_SECTORS, fields, mechanism))
        alike: defaultdict[object, list[RegriddedField]] = defaultdict(list)
        for origin in wholes:
            alike[_sector(origin.field), origin.field.period].append(origin)
        parts_in = {sector: _parts(species, sector, fields, mechanism) for sector in sectors}
        excess = 0.0
        for group in alike.values():
            like = group[0].field
            parts = _during(like, parts_in[_sector(like)])
            if not parts:
                continue
            peers = [(field, kg_of_family(field)) for field in fields[name] if _sector(field) == _sector(like)]
            whole, taken = _sum(like, _during(like, peers), scratch), _sum(like, parts, scratch)
            excess += _excess(whole, taken)
            remainders |= {origin: _remainder(origin, whole, taken, scratch) for origin in group}
        if excess:
            _warn_of_excess(species, excess, sum(origin.mass_inside() for origin in wholes))
    return remainders


def _sector(field: Field) -> str:
    return field.sector.casefold()


def _parts(species: str, sector: str, fields: Mapping[str, list[Field]], mechanism: Mechanism) -> Weighted:
    """The fields that `species` holds in a sector. A part that is absent gives way to its own parts."""
    parts = []
    for name, weight in mechanism.parts_of(species).items():
        found = [field for field in fields.get(name, ()) if sector in (ALL_SECTORS, _sector(field))]
        if found:
            parts += [(field, weight * kg_of_family(field)) for field in found]
        else:
            parts += [(field, weight * inner) for field, inner in _parts(name, sector, fields, mechanism)]
    return parts


def _check_sectors(species: str, sectors: set[str], parts: Weighted) -> None:
    """A part in a sector that the total lacks cannot be taken off it."""
    strays = [field for field, _ in parts if _sector(field) not in sectors]
    if not strays or ALL_SECTORS in sectors:
        return
    stray = strays[0]
    if len(strays) == len(parts) or any(field.sector == ALL_SECTORS for field in strays):
        raise EmicatError(
            f"{species} holds {stray.species}, but has no sector {stray.sector!r} to take it from, so it would count "
            f"twice: choose one of them with {option('species')}, or give both the same sectors with a recipe"
        )
    kg = sum(field.total for field in strays)
    warn(
        f"{stray.species} has the sector {stray.sector!r}, which {species} lacks: "
        f"{kg:.3g} kg in such sectors is not taken off {species}, and may count twice"
    )


def _during(like: Field, fields: Weighted) -> Weighted:
    """The fields that have mass in the period of `like`, weighted by how much of it."""
    period = like.period
    found = []
    for field, weight in fields:
        overlaps = field.period.start < period.end and period.start < field.period.end
        if overlaps and field.period.climatology == period.climatology:
            found.append((field, weight * field.period.share(period)))
    return found


def _sum(like: Field, fields: Weighted, scratch: IO[bytes]) -> Lazy:
    def read(rows: slice) -> np.ndarray:
        result = np.zeros((rows.stop - rows.start, like.grid.shape[1]))
        for field, weight in fields:
            result += zero_filled(field.values[rows]) * np.float64(weight)
        return result

    return spooled(scratch, Lazy(like.grid.shape, read))


def _excess(whole: Lazy, taken: Lazy) -> float:
    """The kg by which the parts are more than the total, cell by cell."""

    def read(rows: slice) -> np.ndarray:
        parts = taken[rows]
        over = parts - np.maximum(whole[rows], 0)
        return np.where(over > _ROUNDING * np.abs(parts), over, 0)

    return total(Lazy(whole.shape, read))


def _remainder(origin: RegriddedField, whole: Lazy, taken: Lazy, scratch: IO[bytes]) -> Remainder:
    """Fields that make up one total, such as its layers, each lose the same share of a cell."""

    def read(rows: slice) -> np.ndarray:
        mass = whole[rows]
        lost = np.divide(taken[rows], mass, out=np.zeros(mass.shape), where=mass > 0)
        return origin.field.values[rows] * np.clip(1 - lost, 0, 1)

    values = spooled(scratch, Lazy(whole.shape, read))
    field = replace(origin.field, values=values, attribution=None)
    return Remainder(field, origin.source, lambda: total(values), origin.notes, origin)


def _warn_of_excess(species: str, excess: float, whole: float) -> None:
    size = f"{excess:.3g} kg"
    if whole > 0:
        size += f", {100 * excess / whole:.2g}% of it,"
    warn(
        f"in some cells the parts of {species} are more than it is, by {size} over the inventory's periods; "
        "the parts are kept, and the remainder there is 0"
    )
