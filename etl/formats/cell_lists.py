"""Steps that the readers of lists of cells or points share."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal

import numpy as np

from ...core.attribution import Attribution, Parts, at_cells
from ...core.errors import EmicatError
from ...core.field import Field
from ...core.grid import Grid
from ...core.period import Period
from ...core.units import is_emission_units, parse_units
from ...core.values import Values
from ..sources.make_field import make_field, without_sentinels
from ..sources.source import Options, Source, StatedTotal
from .points import scatter


def listed_field(
    source: Source,
    options: Options,
    grid: Grid,
    cells: np.ndarray,
    values: np.ndarray,
    units: str | None,
    species: str,
    period: Period,
    basis: str | None = None,
    countries: np.ndarray | None = None,
) -> Field:
    """`make_field` for values that are listed with their cells. Fill values are found before any are added up.

    `countries` are the rows' codes, with "" where none is known. Each country then has its own rows' sum.
    """
    if len(values):
        values = without_sentinels(source, values[np.newaxis])[:][0]
    sums = scatter(grid, cells, values)
    field = make_field(source, options, grid, sums, units, species, period, basis=basis)
    if countries is None:
        return field
    return with_countries(field, sums, cells, countries, values)


def with_countries(field: Field, sums: Values, cells: np.ndarray, countries: np.ndarray, values: np.ndarray) -> Field:
    """The field that was made of rows, attributed to their countries. `values` and `sums` are in the file's units."""
    stated = Attribution.from_rows(field.grid.shape, cells, countries, values)
    if stated is None or field.kind == "factor":
        return field

    def in_kg(rows: slice) -> Parts:
        parts = stated.read(rows)
        if not len(parts):
            return parts
        before, after = at_cells(sums[rows], rows, parts.cell), at_cells(field.values[rows], rows, parts.cell)
        factors = np.divide(after, before, out=np.zeros(len(parts)), where=before != 0)
        factors[before == 0] = factors.max()  # one country's sink cancels another's source there
        return parts.times(factors)

    return replace(field, attribution=Attribution(stated.region_set, in_kg))


def warn_of_repeats(source: Source, lines: np.ndarray, cells: np.ndarray, allowed: int = 1) -> None:
    """For formats that list a cell once, or once for each of `allowed` levels."""
    order = np.argsort(cells, kind="stable")
    sorted_cells = cells[order]
    is_repeat = sorted_cells[allowed:] == sorted_cells[:-allowed]
    repeats = order[allowed:][is_repeat]
    if len(repeats):
        source.warn(f"{len(repeats):,} rows repeat a cell, the first on line {lines[repeats.min()]}; they are added up")


def note_sum(source: Source, printed: str, units: str, species: str, basis: str | None) -> None:
    """Note the plain sum of the values that a header states, if they are masses that can be summed."""
    try:
        value = Decimal(printed.upper().replace("D", "E"))
        if not is_emission_units(units):
            return
        parsed = parse_units(units)
        if not value or parsed.per_area or parsed.moles or parsed.time == "second":
            return
        last_digit = float(Decimal(1).scaleb(int(value.as_tuple().exponent)))
        basis = parsed.resolve_basis(species, basis)
        total = StatedTotal(species, basis, float(value) * parsed.scale, last_digit * parsed.scale, note="the header")
        source.stated_totals.append(total)
    except (ArithmeticError, EmicatError):
        source.warn(f"the sum in its header, {printed} {units}, is not understood, so it is not checked")
