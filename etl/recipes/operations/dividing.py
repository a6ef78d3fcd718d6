"""Dividing fields between classes of land, and between heights. Their mass stays the same."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Annotated

import numpy as np

from ....core.errors import EmicatError, naming
from ....core.field import Field, Layer
from ....core.options import option
from ....core.values import add, zero_filled
from ..matching import as_fraction, by_name, gathered
from ..operation import Names, Ref, Row, Rows, Text, operation
from ..periods import during
from ..row_matching import match_rows
from ..step import Step
from ..tables import Columns

_HEIGHTS = Columns(("surface",), free_columns=True)
_RANGE = re.compile(r"(?P<bottom>\d+\.?\d*)\s*(?:[-–]|to)\s*(?P<top>\d+\.?\d*)\s*(?P<unit>m|km)?\s*(?:\(.*\))?", re.I)
_TOLERANCE = 1e-4  # shares that are stored as float32, or rounded, miss 1 by about this much


@operation("partition")
def partition(
    step: Step, *, from_: Ref, from_species: Names | None = None, rest: Text | None = None
) -> Iterable[Field]:
    """Turn each field into sectors, by gridded shares such as land cover. `rest` takes what they leave."""
    step.refuse_factors()
    classes = by_name(step.load(from_, from_species))
    if any(field.kind != "factor" for fields in classes.values() for field in fields):
        raise EmicatError(
            f"key from: {from_} has to hold shares of each cell: ingest it with {option('kind', 'factor')}"
        )
    made = []
    for field in step.fields:
        with naming(f"key from: {from_}"):
            shares = {
                name: as_fraction(gathered(during(field.period, maps), field.grid)) for name, maps in classes.items()
            }
        sectors = list(shares)
        if rest:
            sectors.append(rest)
        for sector in sectors:
            part = replace(_class_part(field, shares, sector, has_rest=bool(rest)), sector=sector)
            step.record(None, part, {"sector": sector, "from": from_})
            made.append(part)
    if rest and rest.casefold() in map(str.casefold, classes):
        raise EmicatError(f"key rest: {rest} is one of the classes of {from_} already")
    return step.merged(made)


@operation("layers", region="own")
def layers(step: Step, *, shares: Annotated[Rows, _HEIGHTS]) -> Iterable[Field]:
    """Share each field between heights above ground. The table has a column for each, such as `0-100`."""
    step.refuse_factors()
    made = [part for field in step.fields for part in step.outside(field)]
    with naming("key shares"):
        layer_of = _layers_by_heading(shares)
        headings = sorted(layer_of)
        for field, chosen in match_rows(shares, step.fields):
            if field.layer and field.layer.name != "surface":
                raise EmicatError(f"({field}) has a height already: `sum` over layer first")
            step.refuse_unlisted(field, chosen)
            for heading, layer in layer_of.items():
                factors = [row.get(heading, 0.0) / _row_sum(row, headings) for row in chosen]
                if not any(factors):
                    continue
                made.append(replace(step.weighted(field, chosen, factors, unlisted=0, outside=0), layer=layer))
                for row, factor in zip(chosen, factors, strict=True):
                    scope = {name: value for name, value in row.items() if name not in headings}
                    step.record(factor, field, scope, layer=layer.name)
    return step.merged(made)


def _layers_by_heading(rows: Rows) -> dict[str, Layer]:
    """The layer of each column of shares, from the ground up."""
    headings = {name for row in rows for name in row if name == "surface" or name not in _HEIGHTS.known}
    ranges = sorted((*_height_range(heading), heading) for heading in sorted(headings))
    for (_, top, lower), (bottom, _, upper) in pairwise(ranges):
        if bottom < top:
            raise EmicatError(f"the layers {lower} and {upper} overlap")
    layer_of = {}
    for bottom, top, heading in ranges:
        if heading == "surface":
            layer_of[heading] = Layer.surface()
        else:
            layer_of[heading] = Layer(f"{bottom:g}-{top:g} m", bottom, top)
    return layer_of


def _class_part(field: Field, shares: dict[str, Field], name: str, has_rest: bool) -> Field:
    """The field's part in one class. A name that `shares` lacks is that of the rest."""
    all_classes = add([share.values for share in shares.values()])

    def apply(strip: np.ndarray, rows: slice) -> np.ndarray:
        total = zero_filled(all_classes[rows])
        share = zero_filled(shares[name].values[rows]) if name in shares else np.maximum(0, 1 - total)
        emitting = np.abs(strip) > 0
        if (emitting & ((share < 0) | (total > 1 + _TOLERANCE))).any():
            raise EmicatError("key from: its shares are negative, or add up to more than 1, in some cells")
        # Dividing by the shares' sum conserves mass where rounding has made them miss 1.
        if has_rest:
            return strip * (share / np.maximum(total, 1))
        if (emitting & (total < 1 - _TOLERANCE)).any():
            raise EmicatError(f"key rest: it is needed, as the shares add up to less than 1 where ({field}) has mass")
        return strip * (share / np.maximum(total, 1 - _TOLERANCE))

    return field.map(apply)


def _height_range(heading: str) -> tuple[float, float]:
    """Bottom and top, in metres."""
    if heading == "surface":
        return 0.0, 0.0
    match = _RANGE.fullmatch(heading)
    if not match or float(match["bottom"]) >= float(match["top"]):
        raise EmicatError(f"the column {heading!r} is not a range of height, such as 100-500 or 1-2 km")
    bottom, top = float(match["bottom"]), float(match["top"])
    if (match["unit"] or "").lower() == "km":
        return bottom * 1000, top * 1000
    return bottom, top


def _row_sum(row: Row, headings: list[str]) -> float:
    total = sum(row.get(heading, 0.0) for heading in headings)
    if min(abs(total - 1), abs(total / 100 - 1)) > 10 * _TOLERANCE:
        raise EmicatError(f"a row's shares add up to {total:g}, not to 1 or 100")
    return total
