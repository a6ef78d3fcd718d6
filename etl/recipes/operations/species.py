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
from ..matching import merged
from ..operation import Row, Rows, Share, Text, operation
from ..step import Step, place_of
from ..tables import Columns

Ratios = Annotated[Rows, Columns(("ratio",), ("species", "ratio"), texts=("basis", "unit"), short="species")]
EmissionFactors = Annotated[
    Rows, Columns(("factor",), ("species", "factor"), texts=("activity", "basis", "unit"), short="species")
]
_PER = re.compile(r"(.+?)\s*(?:/|\sper\s)\s*(.+)|(\S+)\s+(\S+?)\^?-1", re.I)


@operation("speciate", reach="own")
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
    if len(names := sorted({field.species for field in fields})) > 1:
        raise EmicatError(f"key species: say which of {', '.join(names)} the ratios are to")
    if names == ["NOx"] and not per:
        raise EmicatError('key per: it is missing; say whether the ratios are to NOx as "N", "NO" or "NO2"')
    with naming("key per"):
        counted = [field.in_basis(per or field.species) for field in fields]
    with naming("key ratios"):
        rows = [_in_kg(row, "ratio", unit, basis) | {"of": f"{names[0]} as {counted[0].basis}"} for row in ratios]
        made = _produced(step, counted, rows, to_sector)
    return _kept(step, fields, keep) + made


@operation("emit", reach="own")
def emit(
    step: Step, *, factors: EmissionFactors, unit: Text | None = None, basis: Text | None = None, keep: bool = False
) -> Iterable[Field]:
    """Emissions as activity times emission factor, added up over the activities of each sector."""
    fields, made = _of_kind(step, "activity"), []
    with naming("key factors"):
        rows = [_in_kg(row, "factor", unit, basis) for row in factors]
        for activity, own in grouped(fields, lambda field: field.species).items():
            fitting = [row for row in rows if row.get("activity", activity).casefold() == activity.casefold()]
            if lacking := sorted({row["species"] for row in rows} - {row["species"] for row in fitting}):
                raise EmicatError(f"it has no {lacking[0]} factor for {activity}: add one, even if it is 0")
            named = {row["species"] for row in fitting if "activity" in row}
            fitting = [row for row in fitting if "activity" in row or row["species"] not in named]
            made += _produced(step, own, [row | {"activity": activity} for row in fitting], None)
    return _kept(step, fields, keep) + merged(made)


@operation("split-sulfur")
def split_sulfur(step: Step, *, share: Share | None = None) -> Iterator[Field]:
    """Emit `share` of the sulfur in SO2 as SO4: by default, the share that each field advises."""
    if not any(field.species == "SO2" for field in step.fields):
        raise EmicatError("there is no SO2 to split")
    for field in step.fields:
        if field.species != "SO2":
            yield field
            continue
        if (sulfate := field.sulfate_share if share is None else share) is None:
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
    if not (fields := [field for field in step.fields if field.kind == kind]):
        raise EmicatError(f"there is no {kind} among the fields; `emicat ingest --kind` says what a file holds")
    step.others += [field for field in step.fields if field.kind != kind]
    return fields


def _kept(step: Step, fields: list[Field], keep: bool) -> list[Field]:
    return fields if keep else [part for field in fields for part in step.outside(field)]


def _in_kg(row: Row, column: str, unit: str | None, basis: str | None) -> Row:
    """The row with `kg`, its mass for each `per` of what it multiplies."""
    if not (unit := row.get("unit", unit)):
        raise EmicatError("its unit is not given: add a column or a key `unit`, such as mg/kg or g/km")
    if not (parts := _PER.fullmatch(unit)):
        raise EmicatError(f"the unit {unit!r} is not a mass for an amount, such as mg/kg or g/km")
    kg, per = row[column] * kg_in(parts[1] or parts[3]), (parts[2] or parts[4]).strip()
    with suppress(EmicatError):  # what is not a mass, such as km, has to be the activity's own unit
        kg, per = kg / kg_in(per), "kg"
    if row["species"] == "NOx" and not (row.get("basis") or basis):
        raise EmicatError("NOx may be counted as N, NO or NO2: add a column or a key `basis`")
    named = {"basis": basis_name(row["species"], row.get("basis", basis)), "unit": unit, "per": per}
    return {name: value for name, value in row.items() if name != column} | named | {"given": row[column], "kg": kg}


def _produced(step: Step, fields: list[Field], rows: Rows, sector: str | None) -> list[Field]:
    """Each of the rows' species from each field. Of several rows for one thing, the median holds."""
    made = []
    for (species, basis), own in grouped(rows, lambda row: (row["species"], row["basis"])).items():
        same = grouped(
            own, lambda r: (r.get("sector", "").casefold(), place_of(r), str(r.get("year")), str(r.get("month")))
        )
        for field, chosen in step.matches([_median(rivals) for rivals in same.values()], fields):
            if not chosen:
                raise EmicatError(f"it gives no {species} for ({field}): add a row, even if it is 0")
            if wrong := [row["per"] for row in chosen if row["per"].casefold() != field.unit.casefold()]:
                raise EmicatError(f"{species} is given per {wrong[0]}, but ({field}) is in {field.unit}")
            step.refuse_unlisted(field, chosen)
            values = step.weighted(field, chosen, [row["kg"] for row in chosen], unlisted=0, outside=0).values
            new = Field(
                field.grid, values, species, basis, field.period, sector or field.sector, field.surface, field.layer
            )
            for row in chosen:
                figures = {name: value for name, value in row.items() if name not in ("kg", "per")}
                step.record(row["kg"], new, figures | {"species": species}, factor_unit=f"kg/{row['per']}")
            made.append(new)
    return merged(made)


def _median(rows: Rows) -> Row:
    if len({row["per"].casefold() for row in rows}) > 1:
        raise EmicatError(f"the rows for {rows[0]['species']} mix the units {', '.join({r['unit']: 0 for r in rows})}")
    row = {name: value for name, value in rows[0].items() if name != "species"}
    if len(rows) > 1:
        row = {name: value for name, value in row.items() if name not in ("given", "unit", "source", "note")}
        row |= {"kg": median(r["kg"] for r in rows), "median_of": [f"{r['given']:.12g} {r['unit']}" for r in rows]}
        if sources := dict.fromkeys(r["source"] for r in rows if "source" in r):
            row["source"] = "; ".join(sources)
    return row
