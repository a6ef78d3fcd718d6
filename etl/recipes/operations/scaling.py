"""Multiplying fields: by a constant, a table, a gridded factor, or a satellite's constraint."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
import pydantic

from ....core.errors import EmicatError, naming
from ....core.field import Field
from ....core.regrid import regrid
from ...formats.tables import key
from ..matching import alike, by_name, gathered, one_series
from ..operation import Amount, Names, Number, Ref, Row, Rows, Share, operation
from ..periods import during, portion
from ..step import Step
from ..tables import Columns

_COLUMNS = ("model", "satellite", "model_perturbed", "satellite_perturbed")
_FIGURES = ("relative_difference", "beta", "gamma", *_COLUMNS, "perturbation")

Factors = Annotated[Rows, Columns(("factor",), required=("factor",), short="region")]
Constraints = Annotated[Rows, Columns(_FIGURES, signed=True)]
Monthly = Annotated[list[Amount], pydantic.Field(min_length=12, max_length=12)]


@operation("scale", reach="own")
def scale(
    step: Step,
    *,
    factor: Amount | None = None,
    factors: Factors | None = None,
    monthly: Monthly | None = None,
    from_: Ref | None = None,
    from_species: Names | None = None,
    from_sector: Names | None = None,
    invert: bool = False,
    share: Share = 1.0,
) -> Iterator[Field]:
    """Multiply, or with `invert` divide. Only `share` of the mass follows the factor."""
    if sum(given is not None for given in (factor, factors, monthly, from_)) != 1:
        raise EmicatError("key factor, factors, monthly or from: give exactly one of them")
    how = ({"invert": True} if invert else {}) | ({"share": share} if share != 1 else {})

    def effect(value: float | np.ndarray) -> float | np.ndarray:
        value = 1 / value if invert else value
        return value if share == 1 else 1 - share + share * value

    if from_:
        yield from _by_field(step, from_, step.load(from_, from_species, from_sector), effect, how)
        return
    rows = factors or [{"month": [n], "factor": value} for n, value in enumerate(monthly or (), 1)]
    rows = rows or [{"factor": factor}]
    if invert and not all(row["factor"] for row in rows):
        raise EmicatError("key invert: a factor of 0 cannot be divided by")
    yield from _by_rows(step, rows, "factors", lambda row, _: (float(effect(row["factor"])), how))


@operation("top-down", reach="own")
def top_down(
    step: Step,
    *,
    relative_difference: Number | None = None,
    beta: Number | None = None,
    gamma: Number | None = None,
    model: Number | None = None,
    satellite: Number | None = None,
    model_perturbed: Number | None = None,
    satellite_perturbed: Number | None = None,
    perturbation: Number | None = None,
    constraints: Constraints | None = None,
    from_: Ref | None = None,
    equation: Annotated[int, pydantic.Field(ge=3, le=4)] = 4,
) -> Iterator[Field]:
    """Scale to satellite columns, by equation 3 or 4 of Vinken et al. (2014)."""
    stated = {name: step.given[name] for name in _FIGURES if name in step.given}
    rows = constraints or [{}]
    if from_ and not constraints and "region" in step.given:
        rows = [{"region": code} for code in step.given["region"]]
    columns = {key(name): fields for name, fields in by_name(step.load(from_)).items()} if from_ else {}
    if from_ and not columns.keys() >= {"model", "satellite"}:
        raise EmicatError(f"key from: {from_} needs factors named {', '.join(_COLUMNS)}; it has {', '.join(columns)}")

    def factor_of(row: Row, field: Field) -> tuple[float, Row]:
        figures = stated | {name: row[name] for name in _FIGURES if name in row}
        if from_:
            with naming(f"key from: {from_}"):
                figures = _mean_columns(step, row, field, columns) | figures
        figures = _sensitivities(figures, equation)
        change = figures["relative_difference"] * figures["beta"]
        factor = 1 + change + (change * figures["gamma"] if equation == 4 else 0)
        if factor < 0:
            raise EmicatError(f"key relative_difference: with beta and gamma it gives a negative factor, {factor:.3g}")
        return factor, figures | {"equation": equation} | ({"from": from_} if from_ else {})

    return _by_rows(step, [row | {"period": True} if from_ else row for row in rows], "constraints", factor_of)


def _by_rows(
    step: Step, rows: Rows, name: str, factor_of: Callable[[Row, Field], tuple[float, Row]]
) -> Iterator[Field]:
    used = set()
    for field, chosen in step.matches(rows):
        found = [factor_of(row, field) for row in chosen]
        for row, (factor, inputs) in zip(chosen, found, strict=True):
            step.record(factor, field, row, **inputs)
        used.update(map(id, chosen))
        yield step.weighted(field, chosen, [factor for factor, _ in found], unlisted=1, outside=1)
    if not used:
        raise EmicatError(f"key {name}: no row has the species, sector and time of any field")
    for part in ("species", "sector"):
        held = {getattr(field, part).casefold() for field in step.fields + step.others}
        if absent := sorted({row[part] for row in rows if part in row and row[part].casefold() not in held}):
            step.warn(f"the rows for the {part} {', '.join(absent[:10])} are not used: there is no such field")


def _by_field(step: Step, ref: str, others: list[Field], effect: Callable, how: Row) -> Iterator[Field]:
    if wrong := next((other for other in others if other.kind != "factor"), None):
        raise EmicatError(f"key from: {ref} holds an {wrong.kind}, not a factor: ingest it with --kind factor")
    for field in step.fields:
        with naming(f"key from: {ref}"):
            parts = during(field.period, one_series(alike(field, others)))
        for part in parts:
            if not (period := field.period.within(part.period)):
                continue
            piece, factor = portion(field, period), regrid(part.scaled(0.01 if part.unit == "%" else 1), field.grid)
            step.record(None, piece, {"from": ref, "field": f"{part.species}, {part.sector}"}, **how)

            def apply(strip: np.ndarray, rows: slice, piece: Field = piece, factor: Field = factor) -> np.ndarray:
                cover, given = step.cover(piece, rows), factor.values[rows].astype(np.float64)
                with np.errstate(divide="ignore", invalid="ignore"):
                    values = effect(given)
                    usable = np.isfinite(values) & (given >= 0)
                if (~usable & (cover > 0) & (np.abs(strip) > 0)).any():
                    raise EmicatError(
                        f"key from: {ref} is missing, negative or a zero divisor in cells where {piece} has mass: "
                        "limit the step by region or bbox"
                    )
                return strip * np.where(usable, values * cover + (1 - cover), 1)

            yield piece.map(apply)


def _sensitivities(given: Row, equation: int) -> Row:
    """The figures, with whichever of the relative difference, beta (equation 1) and gamma (2) they lack."""
    figures = dict(given)

    def change(wanted: str, new: str, old: str) -> float:
        if new not in figures or old not in figures:
            hint = ", or equation = 3" if wanted == "gamma" else ""
            raise EmicatError(f"key {wanted}: it is missing; give it, or the columns {old} and {new}{hint}")
        if figures[old] <= 0:
            raise EmicatError(f"key {old}: a column has to be above 0")
        return (figures[new] - figures[old]) / figures[old]

    def response(wanted: str) -> float:
        if not (value := change(wanted, "model_perturbed", "model")):
            raise EmicatError("key model_perturbed: it equals model, so the model's response is unknown")
        return value

    if "relative_difference" not in figures:
        figures["relative_difference"] = change("relative_difference", "satellite", "model")
    if "beta" not in figures:
        figures["beta"] = figures.get("perturbation", figures["relative_difference"]) / response("beta")
    if "gamma" not in figures and equation == 4:
        figures["gamma"] = change("gamma", "satellite_perturbed", "satellite") / response("gamma")
    if figures["beta"] < 0:
        raise EmicatError(f"key beta: it is {figures['beta']:.3g}, as if more emissions gave a smaller column")
    return figures


def _mean_columns(step: Step, row: Row, field: Field, columns: dict[str, list[Field]]) -> Row:
    """Each column's mean by area, in the row's region, over the cells where all of them have data."""
    grid = columns["model"][0].grid
    found = {n: gathered(during(field.period, columns[key(n)]), grid) for n in _COLUMNS if key(n) in columns}
    if len(units := {column.unit for column in found.values()}) > 1:
        raise EmicatError(f"its columns are in different units: {' and '.join(sorted(units))}")
    area = step.area_of([row]) if {"region", "bbox"} & row.keys() else step.area

    def weight(_: np.ndarray, rows: slice) -> np.ndarray:
        return grid.cell_areas(rows=rows) * ~np.isnan(sum(column.values[rows] for column in found.values()))

    weights = replace(found["model"].map(weight), kind="activity")
    if not (whole := sum(area.totals(weights, "area"))):
        raise EmicatError("it has no columns in the region")
    return {
        name: sum(area.totals(column.map(lambda strip, rows: strip * weights.values[rows]), "area")) / whole
        for name, column in found.items()
    }
