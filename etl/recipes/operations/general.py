"""Choosing, naming, adding up and converting fields."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import sqrt
from typing import Annotated, Literal

import numpy as np
import pydantic

from ....core.errors import EmicatError, naming
from ....core.field import ALL_SECTORS, Field
from ....core.species import bases, basis_name, conversion, species_name
from ....core.summation import covered, grouped
from ..matching import merged, series, summed
from ..operation import LOWER, MANY, Amount, Ref, Row, Surface, Text, operation
from ..periods import cut
from ..step import Step

Over = Annotated[Literal["sector", "layer", "mode", "time"], LOWER]


@operation("select", reach="own")
def select(step: Step) -> Iterator[Field]:
    """Keep only what is within the step's limits. Cells beyond its region become missing."""
    step.others.clear()
    for field in step.fields:

        def keep(strip: np.ndarray, rows: slice, field: Field = field) -> np.ndarray:
            cover = step.cover(field, rows)
            return np.where(cover > 0, strip if field.kind == "factor" else strip * cover, np.nan)

        yield field.map(keep) if step.area.regions else field


@operation("drop")
def drop(step: Step) -> Iterable[Field]:
    """Remove what is within the step's limits."""
    return []


@operation("add", reach="new")
def add(step: Step, *, from_: Ref) -> Iterable[Field]:
    """Bring in the part of another version that is within the step's limits, on top of what is there."""
    present, step.others = step.others, []
    step.take(step.load(from_))
    step.others = []
    counted = {field.species.casefold(): field.basis for field in reversed(present)}
    added = [step.inside(f).in_basis(counted.get(f.species.casefold(), f.basis)) for f in step.fields]
    return merged(present + added)


@operation("sum")
def sum_up(
    step: Step,
    *,
    over: Annotated[list[Over], MANY] | None = None,
    to_sector: Text | None = None,
    surface: Surface | None = None,
) -> Iterable[Field]:
    """Add up sectors, or layers, size modes or the parts of each year."""
    over = over or ["sector"]
    if to_sector and "sector" not in over:
        raise EmicatError("key to_sector: it names the sum of sectors, and `over` does not have sector")
    if "sector" in over and not to_sector and ("sector" in step.given or step.area.regions):
        raise EmicatError("key to_sector: it is missing, and a sum of only a part needs a name")
    blank = {"sector": to_sector or ALL_SECTORS, "layer": None, "mode": None}
    named: Row = {part: blank[part] for part in over if part in blank} | ({"surface": surface} if surface else {})
    counted = {field.species.casefold(): field.basis for field in reversed(step.fields)}
    fields = [replace(field.in_basis(counted[field.species.casefold()]), **named) for field in step.fields]
    if "time" not in over:
        return merged(fields)
    pieces = [pair for field in fields for pair in cut(field, lambda year, _: year)]
    years = grouped(pieces, lambda p: (p[0], series(p[1]), p[1].grid, p[1].period.climatology)).values()
    return [_over_time([field for _, field in pairs]) for pairs in years]


@operation("rename")
def rename(
    step: Step, *, to_species: Text | None = None, to_sector: Text | None = None, surface: Surface | None = None
) -> Iterable[Field]:
    """Give fields another species, sector or surface. Those that come to share a name are added up."""
    if not (to_species or to_sector or surface):
        raise EmicatError("key to_species, to_sector or surface: one of them is needed")
    if to_species and len({field.species.casefold() for field in step.fields}) > 1 and "species" not in step.given:
        raise EmicatError("key species: there are several, so say which is to be renamed")
    renamed = []
    for field in step.fields:
        species, basis = species_name(to_species or field.species), field.basis
        if species != field.species and basis not in bases(species):
            if basis != field.species or species == "NOx":
                raise EmicatError(f"key to_species: {species} cannot be counted as {basis}, as {field.species} is")
            basis = species
        named = {"sector": to_sector or field.sector, "surface": surface or field.surface}
        renamed.append(replace(field, species=species, basis=basis, **named))
    present, step.others = step.others, []
    return merged(present + renamed)


@operation("convert", reach="whole")
def convert(step: Step, *, basis: Text) -> Iterator[Field]:
    """Count the same emissions in another mass basis."""
    for field in step.fields:
        with naming("key basis"):
            factor = conversion(field.species, field.basis, basis, field.om_oc_ratio)
            step.record(factor, field, {"species": True}, was=field.basis, basis=basis_name(field.species, basis))
        yield field.in_basis(basis)


@operation("uncertainty")
def uncertainty(
    step: Step, *, errors: Annotated[list[Amount], pydantic.Field(min_length=1), MANY], combine: bool = False
) -> Iterator[Field]:
    """Store independent relative errors, added in quadrature. With `combine`, a field's own is one of them.

    A field holds one uncertainty, so that of a region is averaged by mass with that of the rest.
    """
    if max(errors) > 5:
        raise EmicatError(f"key errors: they are relative, so write {max(errors) / 100:g} for {max(errors):g}%")
    for field in step.fields:
        parts = [*errors, field.uncertainty] if combine and field.uncertainty else errors
        error = sqrt(sum(part * part for part in parts))
        step.record(1.0, field, errors=parts, uncertainty=error)
        yield replace(field, uncertainty=error)


def _over_time(parts: list[Field]) -> Field:
    return replace(summed(parts), period=covered([part.period for part in parts]))
