"""Dividing fields between classes of land, and between heights. Their mass stays the same."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Annotated

import numpy as np

from ....core.errors import EmicatError, naming
from ....core.field import Field, Layer
from ....core.values import add, zero_filled
from ..matching import by_name, gathered, merged
from ..operation import Names, Ref, Row, Rows, Text, operation
from ..periods import during
from ..step import Step
from ..tables import Columns

_HEIGHTS = Columns(("surface",), open=True)
_RANGE = re.compile(r"(\d+\.?\d*)\s*(?:[-–]|to)\s*(\d+\.?\d*)\s*(m|km)?\s*(?:\(.*\))?", re.I)
_SLACK = 1e-4  # shares that are stored as float32, or rounded, miss 1 by about this much


@operation("partition")
def partition(
    step: Step, *, from_: Ref, from_species: Names | None = None, rest: Text | None = None
) -> Iterable[Field]:
    """Turn each field into sectors, by gridded shares such as land cover. `rest` takes what they leave."""
    step.refuse_factors()
    classes = by_name(step.load(from_, from_species))
    if any(field.kind != "factor" for fields in classes.values() for field in fields):
        raise EmicatError(f"key from: {from_} has to hold shares of each cell: ingest it with --kind factor")
    made = []
    for field in step.fields:
        with naming(f"key from: {from_}"):
            found = {name: gathered(during(field.period, own), field.grid) for name, own in classes.items()}
        shares = {name: share.scaled(0.01 if share.unit == "%" else 1) for name, share in found.items()}
        for name in [*shares, *([rest] if rest else [])]:
            made.append(replace(_class_of(field, shares, name if name in shares else None, bool(rest)), sector=name))
            step.record(None, made[-1], {"sector": name, "from": from_})
    if rest and rest.casefold() in map(str.casefold, classes):
        raise EmicatError(f"key rest: {rest} is one of the classes of {from_} already")
    return merged(made)


@operation("layers", reach="own")
def layers(step: Step, *, shares: Annotated[Rows, _HEIGHTS]) -> Iterable[Field]:
    """Share each field between heights above ground. The table has a column for each, such as `0-100`."""
    step.refuse_factors()
    made = [part for field in step.fields for part in step.outside(field)]
    with naming("key shares"):
        headings = sorted({name for row in shares for name in row if name == "surface" or name not in _HEIGHTS.known})
        found = sorted((_range(heading), heading) for heading in headings)
        for ((_, top), low), ((bottom, _), high) in pairwise(found):
            if bottom < top:
                raise EmicatError(f"the layers {low} and {high} overlap")
        for field, chosen in step.matches(shares):
            if field.layer and field.layer.name != "surface":
                raise EmicatError(f"({field}) has a height already: `sum` over layer first")
            step.refuse_unlisted(field, chosen)
            for (bottom, top), heading in found:
                factors = [row.get(heading, 0.0) / _whole(row, headings) for row in chosen]
                if any(factors):
                    layer = Layer(f"{bottom:g}-{top:g} m", bottom, top) if top else Layer.surface()
                    made.append(replace(step.weighted(field, chosen, factors, unlisted=0, outside=0), layer=layer))
                    for row, factor in zip(chosen, factors, strict=True):
                        scope = {name: value for name, value in row.items() if name not in headings}
                        step.record(factor, field, scope, layer=layer.name)
    return merged(made)


def _class_of(field: Field, shares: dict[str, Field], name: str | None, has_rest: bool) -> Field:
    every = add([share.values for share in shares.values()])

    def apply(strip: np.ndarray, rows: slice) -> np.ndarray:
        whole = zero_filled(every[rows])
        own = zero_filled(shares[name].values[rows]) if name else np.maximum(0, 1 - whole)
        emitting = np.abs(strip) > 0
        if (emitting & ((own < 0) | (whole > 1 + _SLACK))).any():
            raise EmicatError("key from: its shares are negative, or add up to more than 1, in some cells")
        if not has_rest and (emitting & (whole < 1 - _SLACK)).any():
            raise EmicatError(f"key rest: it is needed, as the shares add up to less than 1 where ({field}) has mass")
        return strip * (own / np.maximum(whole, 1 if has_rest else 1 - _SLACK))

    return field.map(apply)


def _range(heading: str) -> tuple[float, float]:
    if heading == "surface":
        return 0.0, 0.0
    if not (match := _RANGE.fullmatch(heading)) or float(match[1]) >= float(match[2]):
        raise EmicatError(f"the column {heading!r} is not a range of height, such as 100-500 or 1-2 km")
    metres = 1000 if (match[3] or "").lower() == "km" else 1
    return float(match[1]) * metres, float(match[2]) * metres


def _whole(row: Row, headings: list[str]) -> float:
    whole = sum(row.get(heading, 0.0) for heading in headings)
    if min(abs(whole - 1), abs(whole / 100 - 1)) > 10 * _SLACK:
        raise EmicatError(f"a row's shares add up to {whole:g}, not to 1 or 100")
    return whole
