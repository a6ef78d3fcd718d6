"""Making one species from another, or from an activity."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import median
from typing import Annotated

from ....core.errors import EmicatError, naming
from ....core.field import Field
from ....core.species import basis_name, conversion
from ....core.summation import grouped
from ....core.units import kg_in
from ..operation import Row, Rows, Share, Text, operation
from ..row_matching import match_rows, place_of
from ..step import Step
from ..tables import Columns

Ratios = Annotated[Rows, Columns(("ratio",), ("species", "ratio"), texts=("basis", "unit"), short_form="species")]
EmissionFactors = Annotated[
    Rows, Columns(("factor",), ("species", "factor"), texts=("activity", "basis", "unit"), short_form="species")
]
_QUOTIENT = re.compile(r"(.+?)\s*(?:/|\sper\s)\s*(.+)", re.I)  # g/km, g per km
_NEGATIVE_POWER = re.compile(r"(\S+)\s+(\S+?)\^?-1")  # g km-1


@operation("speciate", region="own")
def speciate(
    step: Step,
    *,
    ratios: Ratios,
    unit: Text = "kg/kg",
    basis: Text | None = None,
    per: Text | None = None,
    to_sector: Text | None = None,
    keep: bool = True,
) -> Iterable[Field]:
    """New species as ratios to the step's species, which is counted as `per`: by default, in its own mass."""
    fields = _of_kind(step, "emission")
    names = sorted({field.species for field in fields})
    if len(names) > 1:
        raise EmicatError(f"key species: say which of {', '.join(names)} the ratios are to")
    if names == ["NOx"] and not per:
        raise EmicatError('key per: it is missing; say whether the ratios are to NOx as "N", "NO" or "NO2"')
    with naming("key per"):
        counted = [field.in_basis(per or field.species) for field in fields]
    with naming("key ratios"):
        rows = [_in_kg(row, "ratio", unit, basis) | {"of": f"{names[0]} as {counted[0].basis}"} for row in ratios]
        made = _produced(step, counted, rows, to_sector)
    return _kept(step, fields, keep) + made


@operation("emit", region="own")
def emit(
    step: Step, *, factors: EmissionFactors, unit: Text | None = None, basis: Text | None = None, keep: bool = False
) -> Iterable[Field]:
    """Emissions as activity times emission factor, added up over the activities of each sector."""
    fields, made = _of_kind(step, "activity"), []
    with naming("key factors"):
        rows = [_in_kg(row, "factor", unit, basis) for row in factors]
        for activity, activity_fields in grouped(fields, lambda field: field.species).items():
            made += _produced(step, activity_fields, _rows_for_activity(rows, activity), sector=None)
    return _kept(step, fields, keep) + step.merged(made)


def _rows_for_activity(rows: Rows, activity: str) -> Rows:
    """For each species, the rows that name the activity, or else those that name none."""
    fitting = [row for row in rows if row.get("activity", activity).casefold() == activity.casefold()]
    lacking = {row["species"] for row in rows} - {row["species"] for row in fitting}
    if lacking:
        raise EmicatError(f"it has no {min(lacking)} factor for {activity}: add one, even if it is 0")
    specific = {row["species"] for row in fitting if "activity" in row}
    return [row | {"activity": activity} for row in fitting if "activity" in row or row["species"] not in specific]


@operation("split-sulfur")
def split_sulfur(step: Step, *, share: Share | None = None) -> Iterator[Field]:
    """Emit `share` of the sulfur in SO2 as SO4: by default, the share that each field advises."""
    if not any(field.species == "SO2" for field in step.fields):
        raise EmicatError("there is no SO2 to split")
    for field in step.fields:
        if field.species != "SO2":
            yield field
            continue
        sulfate = share
        if sulfate is None:
            sulfate = field.sulfate_share
        if sulfate is None:
            raise EmicatError(f"key share: it is missing, and {field} advises none")
        basis = "S" if field.basis == "S" else "SO4"
        factor = sulfate * conversion("SO2", field.basis, basis)
        gas = replace(field.scaled(1 - sulfate), sulfate_share=None)
        particles = replace(field.scaled(factor), species="SO4", basis=basis, sulfate_share=None)
        scope = {"species": True, "sector": True}
        step.record(1 - sulfate, gas, scope, share=sulfate)
        step.record(factor, particles, scope, share=sulfate, of=f"SO2 as {field.basis}", basis=basis)
        yield from (gas, particles)


def _of_kind(step: Step, kind: str) -> list[Field]:
    """The step's fields of one kind. The rest are passed on untouched."""
    fields = [field for field in step.fields if field.kind == kind]
    if not fields:
        raise EmicatError(f"there is no {kind} among the fields; `emicat ingest --kind` says what a file holds")
    step.others += [field for field in step.fields if field.kind != kind]
    return fields


def _kept(step: Step, fields: list[Field], keep: bool) -> list[Field]:
    """What stays of the fields that a species is made from: all, or only what lies outside the step's region."""
    if keep:
        return fields
    return [part for field in fields for part in step.outside(field)]


def _in_kg(row: Row, column: str, unit: str | None, basis: str | None) -> Row:
    """The row with `kg`, its mass for each `per` of what it multiplies."""
    unit = row.get("unit", unit)
    if not unit:
        raise EmicatError("its unit is not given: add a column or a key `unit`, such as mg/kg or g/km")
    match = _QUOTIENT.fullmatch(unit) or _NEGATIVE_POWER.fullmatch(unit)
    if not match:
        raise EmicatError(f"the unit {unit!r} is not a mass for an amount, such as mg/kg or g/km")
    mass_unit, per = match[1], match[2].strip()
    kg = row[column] * kg_in(mass_unit)
    with suppress(EmicatError):  # what is not a mass, such as km, has to be the activity's own unit
        kg, per = kg / kg_in(per), "kg"
    if row["species"] == "NOx" and not (row.get("basis") or basis):
        raise EmicatError("NOx may be counted as N, NO or NO2: add a column or a key `basis`")
    basis = basis_name(row["species"], row.get("basis", basis))
    return _without(row, column) | {"basis": basis, "unit": unit, "per": per, "given": row[column], "kg": kg}


def _without(row: Row, *names: str) -> Row:
    return {name: value for name, value in row.items() if name not in names}


def _scope_of(row: Row) -> tuple:
    return row.get("sector", "").casefold(), place_of(row), str(row.get("year")), str(row.get("month"))


def _produced(step: Step, fields: list[Field], rows: Rows, sector: str | None) -> list[Field]:
    """Each of the rows' species from each field. Of several rows for one thing, the median holds."""
    made = []
    for (species, basis), species_rows in grouped(rows, lambda row: (row["species"], row["basis"])).items():
        medians = [_median(same_scope) for same_scope in grouped(species_rows, _scope_of).values()]
        for field, chosen in match_rows(medians, fields):
            if not chosen:
                raise EmicatError(f"it gives no {species} for ({field}): add a row, even if it is 0")
            for row in chosen:
                if row["per"].casefold() != field.unit.casefold():
                    raise EmicatError(f"{species} is given per {row['per']}, but ({field}) is in {field.unit}")
            step.refuse_unlisted(field, chosen)
            mass = step.weighted(field, chosen, [row["kg"] for row in chosen], unlisted=0, outside=0)
            new = Field(field.grid, mass.values, species, basis, field.period, sector or field.sector, field.surface)
            new = replace(new, layer=field.layer, attribution=mass.attribution)
            for row in chosen:
                figures = _without(row, "kg", "per")
                step.record(row["kg"], new, figures | {"species": species}, factor_unit=f"kg/{row['per']}")
            made.append(new)
    return step.merged(made)


def _median(rows: Rows) -> Row:
    """One row for all. It has no species, as that is what it makes and no filter on the fields."""
    if len({row["per"].casefold() for row in rows}) > 1:
        units = dict.fromkeys(row["unit"] for row in rows)
        raise EmicatError(f"the rows for {rows[0]['species']} mix the units {', '.join(units)}")
    if len(rows) == 1:
        return _without(rows[0], "species")
    result = _without(rows[0], "species", "given", "unit", "source", "note")
    result["kg"] = median(row["kg"] for row in rows)
    result["median_of"] = [f"{row['given']:.12g} {row['unit']}" for row in rows]
    if sources := dict.fromkeys(row["source"] for row in rows if "source" in row):
        result["source"] = "; ".join(sources)
    return result
