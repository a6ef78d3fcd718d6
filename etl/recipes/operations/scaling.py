"""Multiplying fields: by a constant, a table, a gridded factor, or a satellite's constraint."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
import pydantic

from ....core.errors import EmicatError, naming
from ....core.field import Field
from ....core.grid import Grid
from ....core.options import option
from ....core.regrid import regrid
from ....core.species import known_species
from ....core.values import strips
from ...formats.tables import key
from ..matching import as_fraction, by_name, gathered, one_series
from ..operation import Amount, Names, Number, Ref, Row, Rows, Share, operation
from ..periods import during, portion
from ..row_matching import match_each, place_of
from ..step import Step
from ..tables import Columns

_COLUMNS = ("model", "satellite", "model_perturbed", "satellite_perturbed")
_FIGURES = ("relative_difference", "beta", "gamma", *_COLUMNS, "perturbation")

Factors = Annotated[Rows, Columns(("factor",), required=("factor",), short_form="region")]
Constraints = Annotated[Rows, Columns(_FIGURES, signed=True)]
Monthly = Annotated[list[Amount], pydantic.Field(min_length=12, max_length=12)]


@operation("scale", region="own")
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
    recorded: Row = {}
    if invert:
        recorded["invert"] = True
    if share != 1:
        recorded["share"] = share

    def effect(value: float | np.ndarray) -> float | np.ndarray:
        if invert:
            value = 1 / value
        if share == 1:
            return value
        return 1 - share + share * value

    if from_:
        yield from _scale_by_field(step, from_, step.load(from_, from_species, from_sector), effect, recorded)
        return
    if factors:
        rows = factors
    elif monthly:
        rows = [{"month": [month], "factor": value} for month, value in enumerate(monthly, 1)]
    else:
        rows = [{"factor": factor}]
    if invert and not all(row["factor"] for row in rows):
        raise EmicatError("key invert: a factor of 0 cannot be divided by")
    yield from _scale_by_rows(step, rows, "factors", lambda row, _: (float(effect(row["factor"])), recorded))


@operation("top-down", region="own")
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
    columns = {}
    if from_:
        columns = _load_columns(step, from_)
        rows = [row | {"period": True} for row in rows]  # gridded columns give each period its own factor

    def factor_of(row: Row, field: Field) -> tuple[float, Row]:
        figures = stated | {name: row[name] for name in _FIGURES if name in row}
        if from_:
            with naming(f"key from: {from_}"):
                figures = _mean_columns(step, row, field, columns) | figures
        figures = _sensitivities(figures, equation)
        change = figures["relative_difference"] * figures["beta"]
        factor = 1 + change
        if equation == 4:
            factor += change * figures["gamma"]
        if factor < 0:
            raise EmicatError(f"key relative_difference: with beta and gamma it gives a negative factor, {factor:.3g}")
        figures["equation"] = equation
        if from_:
            figures["from"] = from_
        return factor, figures

    return _scale_by_rows(step, rows, "constraints", factor_of)


def _load_columns(step: Step, ref: str) -> dict[str, list[Field]]:
    columns = {key(name): fields for name, fields in by_name(step.load(ref)).items()}
    if "model" not in columns or "satellite" not in columns:
        raise EmicatError(f"key from: {ref} needs factors named {', '.join(_COLUMNS)}; it has {', '.join(columns)}")
    return columns


def _scale_by_rows(
    step: Step, rows: Rows, table_key: str, factor_of: Callable[[Row, Field], tuple[float, Row]]
) -> Iterator[Field]:
    """Scale each field by its rows. `factor_of` gives a row's factor, and the figures to record with it."""
    any_row_used = False
    for whole, matches in match_each(rows, step.fields):
        pieces, changes = [], False
        for field, chosen in matches:
            factors = []
            for row in chosen:
                factor, figures = factor_of(row, field)
                step.record(factor, field, row, **figures)
                factors.append(factor)
                any_row_used = True
            pieces.append(step.weighted(field, chosen, factors, unlisted=1, outside=1))
            changes = changes or any(factor != 1 for factor in factors)
        if changes or step.edition < 2:
            yield from pieces
        else:
            yield whole
    if not any_row_used:
        raise EmicatError(f"key {table_key}: no row has the species, sector and time of any field")
    for name in ("species", "sector"):
        present = {getattr(field, name).casefold() for field in step.fields + step.others}
        absent = sorted({row[name] for row in rows if name in row and row[name].casefold() not in present})
        if absent:
            step.warn(f"the rows for the {name} {', '.join(absent[:10])} are not used: there is no such field")


def _scale_by_field(step: Step, ref: str, others: list[Field], effect: Callable, recorded: Row) -> Iterator[Field]:
    for other in others:
        if other.kind != "factor":
            remedy = f"ingest it with {option('kind', 'factor')}"
            raise EmicatError(f"key from: {ref} holds an {other.kind}, not a factor: {remedy}")
    for field in step.fields:
        factors = step.counterparts(field, others, instead="stays as it is")
        if not factors:
            yield field
            continue
        with naming(f"key from: {ref}"):
            parts = during(field.period, one_series(factors))
        _warn_of_other_species(step, field, parts[0])
        if step.edition >= 2 and len(parts) > 1 and all(_is_one(as_fraction(part), field.grid) for part in parts):
            step.record(1.0, field, {"from": ref}, **recorded)
            yield field
            continue
        for part in parts:
            period = field.period.within(part.period)
            if not period:
                continue
            piece = portion(field, period)
            factor = regrid(as_fraction(part), field.grid)
            step.record(None, piece, {"from": ref, "field": f"{part.species}, {part.sector}"}, **recorded)
            yield _times_factor(step, ref, piece, factor, effect)


def _warn_of_other_species(step: Step, field: Field, factor: Field) -> None:
    is_other = known_species(factor.species) and factor.species.casefold() != field.species.casefold()
    if is_other and "from_species" not in step.given:
        step.warn(f"the factors of {factor.species} are used for {field.species}: confirm it with from_species")


def _is_one(factor: Field, grid: Grid) -> bool:
    """Whether the factor is 1 in every cell of `grid`, but for the rounding of regridding."""
    values = regrid(factor, grid).values
    return all((np.abs(values[rows] - 1) < 1e-12).all() for rows in strips(grid.shape))


def _times_factor(step: Step, ref: str, field: Field, factor: Field, effect: Callable) -> Field:
    def factors(strip: np.ndarray, rows: slice, cover: np.ndarray) -> np.ndarray:
        given = factor.values[rows].astype(np.float64)
        with np.errstate(divide="ignore", invalid="ignore"):
            values = effect(given)
            usable = np.isfinite(values) & (given >= 0)
        if (~usable & (cover > 0) & (np.abs(strip) > 0)).any():
            raise EmicatError(
                f"key from: {ref} is missing, negative or a zero divisor in cells where {field} has mass: "
                "limit the step by region or bbox"
            )
        return np.where(usable, values * cover + (1 - cover), 1)

    return step.by_cell(field, factors, outside=1)


def _sensitivities(given: Row, equation: int) -> Row:
    """The figures, with whichever of the relative difference, beta (equation 1) and gamma (2) they lack."""
    figures = dict(given)

    def change(wanted: str, new: str, old: str) -> float:
        if new not in figures or old not in figures:
            message = f"key {wanted}: it is missing; give it, or the columns {old} and {new}"
            if wanted == "gamma":
                message += ", or equation = 3"
            raise EmicatError(message)
        if figures[old] <= 0:
            raise EmicatError(f"key {old}: a column has to be above 0")
        return (figures[new] - figures[old]) / figures[old]

    def response(wanted: str) -> float:
        value = change(wanted, "model_perturbed", "model")
        if not value:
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
    names = [name for name in _COLUMNS if key(name) in columns]
    found = {name: gathered(during(field.period, columns[key(name)]), grid) for name in names}
    units = {column.unit for column in found.values()}
    if len(units) > 1:
        raise EmicatError(f"its columns are in different units: {' and '.join(sorted(units))}")
    area = step.area
    if place_of(row):
        area = step.area_of([row])

    def weight(_: np.ndarray, rows: slice) -> np.ndarray:
        all_have_data = ~np.isnan(sum(column.values[rows] for column in found.values()))
        return grid.cell_areas(rows=rows) * all_have_data

    weights = replace(found["model"].map(weight), kind="activity")
    total_weight = sum(area.totals(weights, "area"))
    if not total_weight:
        raise EmicatError("it has no columns in the region")
    means = {}
    for name, column in found.items():
        weighted = column.map(lambda strip, rows: strip * weights.values[rows])
        means[name] = sum(area.totals(weighted, "area")) / total_weight
    return means
