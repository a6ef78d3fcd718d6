"""Whose mass a variable's cells hold, in a group of its own, which other programs pass over.

`etl/formats/netcdf/exported_attribution.py` reads it, and docs/exports.md describes it.
"""

from __future__ import annotations

import json
from collections.abc import Mapping

import numpy as np

from ...core.attribution import BY_PLACE, NO_PARTS, Parts, at_cells, run_starts
from ...core.errors import warn
from ...core.mesh import Mesh
from ...core.output_variables import Term, Variable
from ...core.values import strips
from .cf_grid import LATITUDE, LONGITUDE
from .cf_plane import Container, Dimensions

_CHUNK = 2**14  # parts
_ROUNDING = 1e-6  # of a cell's parts; a cell may be float32
_COLUMNS = {
    "lon": ("f8", {**LONGITUDE, "long_name": "longitude of the cell's centre"}),
    "lat": ("f8", {**LATITUDE, "long_name": "latitude of the cell's centre"}),
    "region": ("i4", {"long_name": "index into the codes"}),
    "amount": ("f8", {"long_name": "the part's kg or number of particles, once it is multiplied by scale"}),
}
_INDEX = {
    "start": ("i8", {"long_name": "index of the first part"}),
    "count": ("i8", {"long_name": "number of parts"}),
    "scale": ("f8", {"long_name": "factor for the parts' amounts"}),
}


def region_set_of(variable: Variable) -> str | None:
    """The set in which the variable is attributed. There is none if its terms disagree."""
    if isinstance(variable.like.grid, Mesh):  # such a file cannot be ingested
        return None
    names = {term.field.attribution.region_set for term in variable.terms if term.field.attribution}
    if len(names) > 1:
        warn(f"{variable} is a sum of fields attributed in {' and '.join(sorted(names))}, so the file keeps neither")
    return names.pop() if len(names) == 1 else None


class AttributionTable:
    """The parts of all of one variable's steps and layers. Those in proportion to the last ones share their rows."""

    def __init__(self, parent: Container, name: str, variable: Variable, region_set: str, outer: Dimensions) -> None:
        self._variable, self._region_set, self._outer = variable, region_set, outer
        self._group = parent.group(name)
        self._columns = {
            key: self._group.create(key, {"part": 0}, attributes, dtype=dtype, chunk_shape=(_CHUNK,))
            for key, (dtype, attributes) in _COLUMNS.items()
        }
        self._index = {key: np.zeros(tuple(outer.values()), dtype) for key, (dtype, _) in _INDEX.items()}
        self._codes: dict[str, int] = {}
        self._of_terms: Mapping[Term, list[Parts]] = {}
        self._last, self._length = NO_PARTS, 0

    def add(self, step: int, level: int) -> None:
        parts = self._parts(step, level)
        if not len(parts):
            return
        scale = _proportion(parts, self._last)
        if scale is None:
            scale = 1.0
            self._append(parts)
        index = (step, level)[: len(self._outer)]
        self._index["start"][index] = self._length - len(parts)
        self._index["count"][index] = len(parts)
        self._index["scale"][index] = scale

    def close(self) -> None:
        self._group.describe({"region_set": self._region_set, "codes": json.dumps(list(self._codes))})
        for key, (dtype, attributes) in _INDEX.items():
            values = self._index[key]
            self._group.create(key, self._outer, attributes, dtype=dtype, chunk_shape=values.shape)[...] = values

    def _parts(self, step: int, level: int) -> Parts:
        variable = self._variable
        bands, terms = list(strips(variable.like.grid.shape)), variable.terms_in(step)
        self._of_terms = {
            term: self._of_terms.get(term) or [term.field.parts(rows) for rows in bands]
            for term in terms
            if term.field.attribution
        }
        found = []
        for number, rows in enumerate(bands):
            shared = [self._shared(term, parts[number], step, level, rows) for term, parts in self._of_terms.items()]
            parts = Parts.merged(shared)
            found.append(parts)
            if len(parts) and len(terms) > 1:
                found.append(_unlisted(parts, variable.at(step, level).values[rows], rows))
        return Parts.merged(found)

    def _shared(self, term: Term, parts: Parts, step: int, level: int, rows: slice) -> Parts:
        """What one step and layer gets of a term's parts."""
        share = self._variable.share(term, step, level, rows)
        shape = rows.stop - rows.start, term.field.grid.shape[1]
        return parts.times(at_cells(np.broadcast_to(share, shape), rows, parts.cell))

    def _append(self, parts: Parts) -> None:
        grid = self._variable.like.grid
        row, column = np.divmod(parts.cell, grid.shape[1])
        lon, lat = grid.to_lonlat(grid.x[column], grid.y[row])
        numbers = np.array([self._codes.setdefault(code, len(self._codes)) for code in parts.codes], np.int32)
        for key, values in {"lon": lon, "lat": lat, "region": numbers[parts.region], "amount": parts.kg}.items():
            self._group.extend(self._columns[key], self._length, values)
        self._last, self._length = parts, self._length + len(parts)


def _unlisted(parts: Parts, strip: np.ndarray, rows: slice) -> Parts:
    """What the cells of `parts` hold besides: the mass of terms that do not list them."""
    cells, sums = parts.by_cell()
    rest = at_cells(strip, rows, cells) - sums
    sizes = np.add.reduceat(np.abs(parts.kg), run_starts(parts.cell))
    return Parts.of(cells, BY_PLACE, rest).only(np.abs(rest) > _ROUNDING * sizes)


def _proportion(parts: Parts, other: Parts) -> float | None:
    """The one factor that turns `other` into `parts`, if there is one."""
    if parts.codes != other.codes or not np.array_equal([parts.cell, parts.region], [other.cell, other.region]):
        return None
    ratios = parts.kg / other.kg
    return float(ratios[0]) if np.allclose(ratios, ratios[0], rtol=1e-13, atol=0) else None
