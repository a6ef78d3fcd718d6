"""A version as a lazy xarray Dataset."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ..core.errors import EmicatError
from ..core.field import ALL_SECTORS, Field
from ..core.period import Period
from ..core.values import Values
from ..models.database import Row


class _Series(BackendArray):
    """(time, y, x), read from the catalog only as far as it is indexed."""

    def __init__(self, steps: Sequence[Values]) -> None:
        self.steps = steps
        self.shape = (len(steps), *steps[0].shape)
        self.dtype = np.dtype(np.float64)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple) -> np.ndarray:
        times, rows, columns = (np.arange(size)[part] for size, part in zip(self.shape, key, strict=True))
        result = np.empty((times.size, rows.size, columns.size))
        for index, time in enumerate(times.flat if rows.size else ()):
            band = self.steps[int(time)][int(rows.min()) : int(rows.max()) + 1]
            result[index] = band[np.ix_(rows.ravel() - rows.min(), columns.ravel())]
        return result.reshape(times.shape + rows.shape + columns.shape)


def as_dataset(version: Row, fields: Sequence[Field], units: str | None = None) -> xr.Dataset:
    """A variable for each time series. Series with other periods or grids get dimensions of their own."""
    series = defaultdict(list)
    for field in fields:
        series[field.series, field.grid, field.period.climatology].append(field)
    keys = ("dataset", "version", "title", "citation", "licence", "content_hash")
    dataset = xr.Dataset(
        attrs={key: version[key] for key in keys if version[key]} | {"synthetic": str(version["synthetic"]).lower()}
    )
    times: dict[tuple[Period, ...], str] = {}
    grids = {}
    for run in series.values():
        run.sort(key=lambda field: field.period.start)
        first, periods = run[0], tuple(field.period for field in run)
        if units and first.kind != "emission":
            raise EmicatError(f"{first} is no emission, and cannot be given in {units}: select a species")
        if periods not in times:
            times[periods] = time = _unused(dataset, "time")
            dataset.coords[time] = np.array([period.start for period in periods], "datetime64[s]")
            dataset.coords[f"{time}_period"] = time, [str(period) for period in periods]
            dataset.coords[f"{time}_seconds"] = time, [period.seconds for period in periods]
        if (grid := first.grid) not in grids:
            grids[grid] = [_unused(dataset, name) for name in (("lat", "lon") if grid.is_latlon else ("y", "x"))]
            for name, centres, edges in zip(grids[grid], (grid.y, grid.x), (grid.y_edges, grid.x_edges), strict=True):
                dataset.coords[name] = name, centres, {"bounds": f"{name}_bnds"}
                dataset.coords[f"{name}_bnds"] = (name, "bnds"), np.column_stack([edges[:-1], edges[1:]])
        values = indexing.LazilyIndexedArray(
            _Series([field.in_units(units) if units else field.values for field in run])
        )
        attributes = {key: getattr(first, key) for key in ("kind", "species", "basis", "sector", "surface")}
        attributes |= {"units": units or first.unit, "crs": grid.crs, "calendar": first.period.calendar}
        parts = [first.species, "" if first.sector == ALL_SECTORS else first.sector, *first.series[-2:]]
        name = _unused(dataset, re.sub(r"\W+", "_", "_".join(filter(None, parts))))
        dataset[name] = xr.Variable((times[periods], *grids[grid]), values, attributes)
    return dataset


def _unused(dataset: xr.Dataset, wish: str) -> str:
    names = (wish if n == 1 else f"{wish}_{n}" for n in range(1, len(dataset.variables) + 2))
    return next(name for name in names if name not in dataset.variables)
