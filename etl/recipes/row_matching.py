"""Finding the rows of a step's table that apply to each field."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

from ...core.errors import EmicatError, naming
from ...core.field import Field
from ...core.summation import grouped
from .operation import Row, Rows
from .periods import cut, in_time


def place_of(row: Mapping[str, Any]) -> str | tuple | None:
    """A row's box or region. None is for everywhere that no other row names."""
    if "bbox" in row:
        return tuple(row["bbox"])
    if isinstance(row.get("region"), list):
        return tuple(row["region"])
    return row.get("region")


def match_rows(rows: Rows, fields: Sequence[Field]) -> Iterator[tuple[Field, Rows]]:
    """Each field with the rows that apply to it. It is cut in time wherever those rows change."""
    for _, matches in match_each(rows, fields):
        yield from matches


def match_each(rows: Rows, fields: Sequence[Field]) -> Iterator[tuple[Field, list[tuple[Field, Rows]]]]:
    """Each whole field, with what `match_rows` gives for it."""

    def key_of(index: int) -> tuple:
        row = rows[index]
        return row.get("species", "").casefold(), row.get("sector", "").casefold(), row.get("year")

    indices_by_key = grouped(range(len(rows)), key_of)

    def applying(field: Field, year: int | None, month: int) -> tuple[int, ...]:
        """The rows that name the field's own species, sector and year, or leave them open."""
        indices = []
        for key in product((field.species.casefold(), ""), (field.sector.casefold(), ""), {year, None}):
            indices += [index for index in indices_by_key.get(key, ()) if in_time(rows[index], year, month)]
        return tuple(sorted(indices))

    for field in fields:
        matches = []
        for indices, piece in cut(field, partial(applying, field)):
            with naming(piece):
                matches.append((piece, _most_specific([rows[index] for index in indices])))
        yield field, matches


def _most_specific(rows: Rows) -> Rows:
    """One row for each place. A row with no place also competes in the places of the others."""
    floor = max((_specificity(row) for row in rows if not place_of(row)), default=0)
    candidates = [row for row in rows if _specificity(row) >= floor]
    chosen = []
    for place, rivals in grouped(candidates, place_of).items():
        best, *others = sorted(rivals, key=_specificity, reverse=True)
        if others and _specificity(others[0]) == _specificity(best):
            where = f" in {place}" if place else ""
            raise EmicatError(f"two rows of the table hold for it{where}: keep one")
        chosen.append(best)
    return chosen


def _specificity(row: Row) -> int:
    """How many of species, sector, year and month a row names. All twelve months count as none."""
    count = len(row.keys() & {"species", "sector", "year"})
    if 0 < len(row.get("month", ())) < 12:
        count += 1
    return count
