"""netCDF files that list their cells or points along one dimension, with a longitude and a latitude for each."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ....core.errors import EmicatError
from ....core.grid import Grid, check_size
from ....core.options import option
from ....core.orientation import orient
from ....core.values import Lazy
from ...sources.make_field import without_sentinels
from ...sources.source import Options, Source
from ..points import OUTSIDE, locate, off_lattice, scatter
from . import packing
from .axes import listed_places
from .dataset import attribute
from .horizontal_grid import Space, find_space

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class ListedSpace(Space):
    """Both of its dimensions are the list's. Entries in one cell are added up."""

    target: Grid
    cells: np.ndarray
    source: Source
    are_points: bool

    @property
    def grid(self) -> Grid:
        return self.target

    def values(self, variable: xr.DataArray, per_area: bool = False, at: Mapping[Any, int] | None = None) -> Lazy:
        variable = variable.isel(at or {})
        if per_area and self.are_points:
            raise EmicatError(f"{variable.name} is per area, so its entries cannot be placed as points on another grid")
        attributes = variable.attrs
        if {"scale_factor", "add_offset"} & set(variable.encoding):
            attributes = {}  # xarray has unpacked it
        listed = packing.unpack(variable.to_numpy()[np.newaxis].copy(), attributes, self.warn, self.settings)
        return scatter(self.grid, self.cells, without_sentinels(self.source, listed)[:][0])


def gathered_space(dataset: xr.Dataset, source: Source, options: Options) -> ListedSpace | None:
    """For CF's compression by gathering, where a list's values number the cells of a grid that is stored beside it."""
    for name, numbers in dataset.variables.items():
        dims = (attribute(numbers.attrs, "compress") or "").split()
        if len(dims) != 2 or numbers.dims != (name,):
            continue
        whole = find_space(dataset, source, options)
        if set(dims) != whole.dims:
            continue
        shape = [dataset.sizes[dim] for dim in dims]
        positions = numbers.to_numpy()
        if positions.dtype.kind not in "iu" or ((positions < 0) | (positions >= np.prod(shape))).any():
            raise EmicatError(f"its {name} numbers cells that its grid does not have")
        stored = np.arange(np.prod(shape), dtype=np.float64).reshape(shape)
        if dims[0] != whole.y_dim:
            stored = stored.T
        on_grid = whole.orientation.values(stored.__getitem__, False)[:].ravel()
        if on_grid.size != stored.size:
            raise EmicatError(f"its {name} numbers the cells of a grid whose columns overlap")
        cells = np.argsort(on_grid)[positions]
        dim = str(name)
        return ListedSpace(dim, dim, whole.orientation, source.warn, options.extra, whole.grid, cells, source, False)
    return None


def is_list(dataset: xr.Dataset, options: Options) -> bool:
    return "crs" not in options.extra and listed_places(dataset) is not None


def listed_space(dataset: xr.Dataset, source: Source, options: Options, given: Grid | None) -> ListedSpace:
    """The regular grid whose centres the file lists, or else the `given` one."""
    places = listed_places(dataset)
    assert places
    dim, lon, lat = places
    _check_other_columns(dataset, dim, source)
    if not len(lon) or not (np.abs(lat) <= 90).all() or not (np.abs(lon) <= 360).all():
        raise EmicatError(f"some entries along its {dim} have no longitude and latitude")
    if given:
        orientation = orient(np.arange(2.0), np.arange(2.0), source.warn)  # a list has no rows to turn
        grid = given
    else:
        x, y = _regular_centres(lon), _regular_centres(lat)
        if x is None or y is None:
            raise EmicatError(
                f"it lists {len(lon):,} places that are not the centres of a regular grid: if they are points, "
                f"say where to put them, as with {option('grid', '0.1')}; fluxes on a mesh cannot be read"
            )
        if options.extra.get("coordinates", "").lower() == "corners":
            half_x, half_y = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
            x, lon, y, lat = x + half_x, lon + half_x, y + half_y, lat + half_y
        check_size(len(y), len(x))
        orientation = orient(x, y, source.warn)
        grid = orientation.grid
    cells = locate(grid, *grid.from_lonlat(lon, lat))
    if outside := np.count_nonzero(cells == OUTSIDE):
        raise EmicatError(
            f"{outside:,} of its {len(cells):,} places lie outside the grid: give a larger {option('grid')}"
        )
    return ListedSpace(dim, dim, orientation, source.warn, options.extra, grid, cells, source, given is not None)


def _check_other_columns(dataset: xr.Dataset, dim: str, source: Source) -> None:
    for name, variable in dataset.variables.items():
        if variable.dims != (dim,):
            continue
        is_date = " since " in (attribute(variable.attrs, "units") or "")
        if is_date or str(name).lower() in ("time", "date", "year", "month", "day", "species", "pollutant"):
            raise EmicatError(f"each entry along its {dim} has its own {name}: save it as a CSV table, and ingest that")
        if attribute(variable.attrs, "axis") == "Z" or attribute(variable.attrs, "positive"):
            source.warn(f"its entries are added up over {name}, so their heights are not kept")


def _regular_centres(listed: np.ndarray) -> np.ndarray | None:
    """All centres from the first to the last, if most neighbours are one step apart and the rest whole steps."""
    centres = np.unique(listed)
    gaps = np.diff(centres)
    if len(gaps) < 2:
        return None
    counts = np.rint(gaps / gaps.min())
    step = (centres[-1] - centres[0]) / counts.sum()
    if np.mean(counts == 1) < 0.6 or off_lattice(centres, step, centres[0]).any():
        return None
    check_size(int(counts.sum()), 1)
    return (centres[0] + step * np.arange(counts.sum() + 1)).astype(np.float32)  # so that `orient` undoes rounding
