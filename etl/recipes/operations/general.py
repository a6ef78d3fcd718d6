"""Choosing, naming, adding up and converting fields."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import sqrt
from typing import Annotated, Literal

import numpy as np
import pydantic

from ....core.errors import EmicatError, naming
from ....core.field import ALL_SECTORS, Field
from ....core.period import gaps
from ....core.species import bases, basis_name, conversion, species_name
from ....core.summation import covered, grouped
from ..matching import first_bases, series, summed
from ..operation import LOWER, MANY, Amount, Ref, Row, Surface, Text, Year, operation
from ..periods import by_year, moved_to, years_of
from ..step import Step

Over = Annotated[Literal["sector", "layer", "mode", "time"], LOWER]


@operation("select", region="own")
def select(step: Step) -> Iterator[Field]:
    """Keep only what is within the step's filters. Cells beyond its region become missing."""
    step.others.clear()
    for field in step.fields:
        yield _cut_to_region(step, field)


def _cut_to_region(step: Step, field: Field) -> Field:
    if not step.area.regions:
        return field

    def apply(strip: np.ndarray, rows: slice) -> np.ndarray:
        kept = step.cover(field, rows) > 0
        if step.area.follows(field):  # a region's mass may lie beyond its borders, as its ships do
            kept |= np.abs(strip) > 0
        return np.where(kept, strip, np.nan)

    if field.kind != "factor":  # a factor holds for any part of its cell
        field = step.inside(field)
    return field.map(apply)


@operation("drop")
def drop(step: Step) -> Iterable[Field]:
    """Remove what is within the step's filters."""
    return []


@operation("add", region="new")
def add(step: Step, *, from_: Ref) -> Iterable[Field]:
    """Bring in the part of another version that is within the step's filters, on top of what is there."""
    present, step.others = step.others, []
    return step.merged(present + _brought_in(step, step.load(from_), present))


@operation("subtract", region="new")
def subtract(step: Step, *, from_: Ref, from_year: Year | None = None) -> Iterable[Field]:
    """Take away the part of another version that is within the step's filters. The result may be negative.

    With `from_year`, that year of the other version is taken from each year that is here.
    """
    present, step.others = step.others, []
    if not present:
        raise EmicatError("there is nothing to subtract from: give the recipe a `from`")
    others = step.load(from_)
    if from_year:
        others = _in_each_year(step, others, from_year, present)
    taken = [replace(field.scaled(-1), uncertainty=None) for field in _brought_in(step, others, present)]
    _check_times(taken, present, from_)
    lone = {_name(field) for field in taken} - {_name(field) for field in present}
    if lone:
        step.warn(f"there is no {'; '.join(sorted(lone)[:10])} to subtract from, so it becomes negative")
    for field in taken:
        step.record(-1.0, field, {"from": from_}, **({"from_year": from_year} if from_year else {}))
    return step.merged(present + taken)


def _brought_in(step: Step, others: list[Field], present: list[Field]) -> list[Field]:
    """The part of `others` that is within the step's filters, in the bases of the fields that are there."""
    step.take(others)
    step.others = []
    basis_of = first_bases(present)
    return [step.inside(field).in_basis(basis_of.get(field.species.casefold(), field.basis)) for field in step.fields]


def _in_each_year(step: Step, others: list[Field], from_year: int, present: list[Field]) -> list[Field]:
    base = [piece for field in others for year, piece in by_year(field) if year == from_year]
    if not base:
        raise EmicatError(f"key from_year: {step.given['from']} has no data for {from_year}")
    years = years_of([field for field in present if not field.period.climatology])
    return [moved for year in sorted(years) for moved in moved_to(base, year, step.edition)]


def _check_times(taken: list[Field], present: list[Field], ref: str) -> None:
    """Refuse to subtract at a time for which there is nothing: that is a missing `from_year` or filter."""
    times = grouped(present, lambda field: field.period.climatology)
    spans = {key: list(covered([field.period for field in same]).spans) for key, same in times.items()}
    for field in taken:
        missing = gaps(field.period, spans.get(field.period.climatology, []))
        if missing and missing.seconds:
            raise EmicatError(
                f"key from: {ref} has ({field}), and nothing is here for {missing}: "
                "give from_year, or limit the step by year or month"
            )


def _name(field: Field) -> str:
    return f"{field.species}, {field.sector}"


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
    # Fields are given the same name in whatever is summed over, and those of one name are then added up.
    summed_names = {"sector": to_sector or ALL_SECTORS, "layer": None, "mode": None}
    changes: Row = {name: summed_names[name] for name in over if name != "time"}
    if surface:
        changes["surface"] = surface
    basis_of = first_bases(step.fields)
    fields = [replace(field.in_basis(basis_of[field.species.casefold()]), **changes) for field in step.fields]
    if "time" in over:
        return _annual_sums(step, fields)
    return step.merged(fields)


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
            # A species counted in its own mass stays so under a new name, but NOx has no mass of its own.
            if basis != field.species or species == "NOx":
                raise EmicatError(f"key to_species: {species} cannot be counted as {basis}, as {field.species} is")
            basis = species
        sector = to_sector or field.sector
        renamed.append(replace(field, species=species, basis=basis, sector=sector, surface=surface or field.surface))
    present, step.others = step.others, []
    return step.merged(present + renamed)


@operation("convert", region="none")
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
        terms = list(errors)
        if combine and field.uncertainty:
            terms.append(field.uncertainty)
        error = sqrt(sum(term * term for term in terms))
        step.record(1.0, field, errors=terms, uncertainty=error)
        yield replace(field, uncertainty=error)


def _annual_sums(step: Step, fields: list[Field]) -> list[Field]:
    groups: dict[tuple, list[Field]] = {}
    for field in fields:
        for year, piece in by_year(field):
            key = year, series(piece), piece.grid, piece.period.climatology
            groups.setdefault(key, []).append(piece)
    return [
        replace(summed(parts, step.borders_for), period=covered([part.period for part in parts]))
        for parts in groups.values()
    ]
