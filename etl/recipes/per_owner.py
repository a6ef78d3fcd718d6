"""Arithmetic between fields that is not linear, and so has to be done on each region's part of a cell."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...core.attribution import NO_REGION, Attribution, Parts, with_cells
from ...core.borders import Borders
from ...core.field import Field
from ...core.values import Lazy


def per_owner(function: Callable[..., np.ndarray], fields: Sequence[Field], borders: Borders | None) -> Field:
    """`function` of the fields' amounts, described as the first field is. It has to give 0 where they all are."""
    first = fields[0]
    if borders is None or not all(map(borders.follows, fields)):
        return first.map(lambda strip, rows: function(strip, *(field.values[rows] for field in fields[1:])))
    codes = (*borders.codes, NO_REGION)
    numbers = {code: number for number, code in enumerate(codes)}

    def parts(rows: slice) -> Parts:
        cells = np.unique(np.concatenate([field.parts(rows).cell for field in fields]))
        terms = []
        for field in fields:
            listed = with_cells(field.parts(rows), cells, field.values[rows], rows)
            terms.append(borders.placed(listed, field.grid, field.split, rows))
        keys = [term.cell * len(codes) + term.lookup(numbers, -1).astype(np.int64) for term in terms]
        all_keys = np.unique(np.concatenate(keys))
        amounts = np.zeros((len(terms), len(all_keys)))
        for amount, key, term in zip(amounts, keys, terms, strict=True):
            amount[np.searchsorted(all_keys, key)] = term.kg
        cell, region = np.divmod(all_keys, len(codes))
        return Parts(cell, region, function(*amounts), codes)

    def read(rows: slice) -> np.ndarray:
        strip = function(*(field.values[rows] for field in fields))
        cells, sums = parts(rows).by_cell()
        strip.flat[cells - rows.start * strip.shape[1]] = sums
        return strip

    attribution = Attribution(borders.name, lambda rows: Parts.merged([parts(rows)]))
    return replace(first, values=Lazy(first.grid.shape, read), attribution=attribution)
