"""A version as a lazy xarray Dataset."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ..core.errors import EmicatError
from ..core.field import Field
from ..core.grid import Grid
from ..core.period import Period
from ..core.values import Values
from ..etl.writers.variable_names import unused_name, variable_name
from ..models.database import Row

_VERSION_KEYS = ("dataset", "version", "title", "citation", "licence", "content_hash")
_FIELD_KEYS = ("kind", "species", "basis", "sector", "surface")


class _Series(BackendArray):
    """(time, y, x), read from the catalog only as far as it is indexed."""

    def __init__(self, steps: Sequence[Values]) -> None:
        self.steps = steps
        self.shape = (len(steps), *steps[0].shape)
        self.dtype = np.dtype(np.float64)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple) -> np.ndarray:
        # An integer in the key gives an array of no dimensions, so that its axis is dropped at the end.
        times, rows, columns = (np.arange(size)[index] for size, index in zip(self.shape, key, strict=True))
        result = np.empty((times.size, rows.size, columns.size))
        if rows.size:
            first, last = int(rows.min()), int(rows.max())
            for index, time in enumerate(times.flat):
                band = self.steps[int(time)][first : last + 1]
                result[index] = band[np.ix_(rows.ravel() - first, columns.ravel())]
        return result.reshape(times.shape + rows.shape + columns.shape)


def as_dataset(version: Row, fields: Sequence[Field], units: str | None = None) -> xr.Dataset:
    """A variable for each time series. Series with other periods or grids get dimensions of their own."""
    dataset = xr.Dataset(attrs={key: version[key] for key in _VERSION_KEYS if version[key]})
    dataset.attrs["synthetic"] = str(version["synthetic"]).lower()
    time_dimensions: dict[tuple[Period, ...], str] = {}
    grid_dimensions: dict[Grid, tuple[str, str]] = {}
    for series in _time_series(fields):
        first = series[0]
        if units and first.kind != "emission":
            raise EmicatError(f"{first} is no emission, and cannot be given in {units}: select a species")
        periods = tuple(field.period for field in series)
        if periods not in time_dimensions:
            time_dimensions[periods] = _add_time(dataset, periods)
        if first.grid not in grid_dimensions:
            grid_dimensions[first.grid] = _add_grid(dataset, first.grid)
        dimensions = (time_dimensions[periods], *grid_dimensions[first.grid])
        values = _Series([field.in_units(units) if units else field.values for field in series])
        attributes = {key: getattr(first, key) for key in _FIELD_KEYS}
        attributes.update(units=units or first.unit, crs=first.grid.crs, calendar=first.period.calendar)
        name = variable_name(first, dataset.variables, in_file=False)
        dataset[name] = xr.Variable(dimensions, indexing.LazilyIndexedArray(values), attributes)
    return dataset


def _time_series(fields: Sequence[Field]) -> list[list[Field]]:
    """The fields of each series, in order of time."""
    groups = defaultdict(list)
    for field in fields:
        groups[field.series, field.grid, field.period.climatology].append(field)
    return [sorted(group, key=lambda field: field.period.start) for group in groups.values()]


def _add_time(dataset: xr.Dataset, periods: Sequence[Period]) -> str:
    """Returns the new dimension's name."""
    name = unused_name("time", dataset.variables, in_file=False)
    dataset.coords[name] = np.array([period.start for period in periods], "datetime64[s]")
    dataset.coords[f"{name}_period"] = name, [str(period) for period in periods]
    dataset.coords[f"{name}_seconds"] = name, [period.seconds for period in periods]
    return name


def _add_grid(dataset: xr.Dataset, grid: Grid) -> tuple[str, str]:
    """Returns the names of the new y and x dimensions."""
    y, x = "y", "x"
    if grid.is_latlon:
        y, x = "lat", "lon"
    return _add_axis(dataset, y, grid.y, grid.y_edges), _add_axis(dataset, x, grid.x, grid.x_edges)


def _add_axis(dataset: xr.Dataset, wanted: str, centres: np.ndarray, edges: np.ndarray) -> str:
    name = unused_name(wanted, dataset.variables, in_file=False)
    dataset.coords[name] = name, centres, {"bounds": f"{name}_bnds"}
    dataset.coords[f"{name}_bnds"] = (name, "bnds"), np.column_stack([edges[:-1], edges[1:]])
    return name
