"""A netCDF file's horizontal grid, and its variables' values on that grid."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ....core.errors import EmicatError
from ....core.grid import Grid
from ....core.options import setting
from ....core.orientation import Orientation, Warn, orient
from ....core.values import Lazy
from ...sources.missing_options import MissingOptionError
from ...sources.source import Options, Source
from . import mesh_kinds, packing
from .axes import Axis, find_axes, is_coordinate
from .chunks import band_reader

if TYPE_CHECKING:
    import xarray as xr

SETTINGS = packing.SETTINGS | {
    "coordinates": "centres, or corners if coordinates name each cell's south-west corner",
    "crs": "the coordinate system of x and y, as EPSG:n or a PROJ string",
}

_LARGEST_MESH_COMPARED = 2**23  # `mesh_kind` reads 2-D coordinates whole
_SPEAKS_OF_CORNERS = re.compile(r"corner|lower.left|(west|south)(ern)? edge", re.I)


@dataclass(frozen=True)
class Space:
    """The two horizontal dimensions of a file, and the grid that they make."""

    y_dim: str
    x_dim: str
    orientation: Orientation
    warn: Warn
    settings: Mapping[str, str]

    @property
    def dims(self) -> set[str]:
        return {self.y_dim, self.x_dim}

    @property
    def grid(self) -> Grid:
        return self.orientation.grid

    def values(self, variable: xr.DataArray, per_area: bool = False, at: Mapping[Any, int] | None = None) -> Lazy:
        """A variable on the grid. `at` is the index along each of its other dimensions."""
        read_stored = band_reader(variable, self.y_dim, self.x_dim, at)
        attributes = variable.attrs
        if {"scale_factor", "add_offset"} & set(variable.encoding):
            attributes = {}  # xarray has unpacked it, so its valid_range no longer fits

        def read(rows: slice) -> np.ndarray:
            return packing.unpack(read_stored(rows), attributes, self.warn, self.settings)

        return self.orientation.values(read, per_area)


def refuse_mesh(dataset: xr.Dataset) -> None:
    """A model's mesh may have 1-D axes that only number its cells, and that would be read as degrees."""
    if any(v.size > _LARGEST_MESH_COMPARED and is_coordinate(v) for v in dataset.data_vars.values()):
        return
    kind = mesh_kinds.mesh_kind(dataset.encoding["file"])
    if kind not in (None, mesh_kinds.CURVILINEAR, mesh_kinds.UNSTRUCTURED):  # these may prove to be rows and columns
        raise EmicatError(
            f"it is on a mesh ({kind}), and has no coordinates that make rows and columns: "
            "regrid its emissions first, as with cdo remapcon; or export to its cells with `export --grid`"
        )


def find_space(dataset: xr.Dataset, source: Source, options: Options) -> Space:
    crs, x, y = find_axes(dataset, source, options.extra.get("crs"))
    meaning = options.extra.get("coordinates", "").lower().replace("center", "centre")
    if meaning not in ("", "centres", "corners"):
        raise EmicatError(f"{setting('coordinates')} takes centres or corners")
    if meaning:
        x, y = _with_even_cells(x, meaning), _with_even_cells(y, meaning)
    elif x.bounds is None and _SPEAKS_OF_CORNERS.search(x.remarks + y.remarks):
        raise MissingOptionError(
            "its coordinates speak of cell corners or edges: "
            f"say what they are with {setting('coordinates', 'centres', 'corners')}",
            "coordinates",
        )
    orientation = orient(x.centres, y.centres, source.warn, x.bounds, y.bounds, crs)
    return Space(y.dim, x.dim, orientation, source.warn, options.extra)


def _with_even_cells(axis: Axis, meaning: str) -> Axis:
    """The axis with cells of one size, whose `centres` or `corners` its coordinates are. Its own bounds are dropped."""
    if len(axis.centres) < 2:
        return axis
    centres = axis.centres.astype(np.float64)
    step = float(np.median(np.abs(np.diff(centres))))
    if meaning == "corners":
        centres += step / 2
    return Axis(axis.dim, centres, np.column_stack([centres - step / 2, centres + step / 2]))
