"""CF netCDF, on any grid or mesh."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import warn
from ...core.options import option
from ...core.output_variables import Variable
from ..netcdf_library import netcdf_file
from .base import NETCDF_SUFFIXES, Request, VariableWriter
from .cf_layout import CfLayout, global_attributes
from .cf_plane import Dimensions, chunks
from .write_behind import WriteBehind


class Cf(VariableWriter):
    name = "cf"
    summary = "CF netCDF in float64, on any grid or mesh"
    other_suffixes = NETCDF_SUFFIXES
    suffixes = (".nc", ".nc4")
    holds_meshes = holds_attribution = True

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        if len({variable.axis.key for variable in variables}) > 1:
            warn(
                "the variables have different time axes, of which CDO reads only one: "
                f"{option('step', 'month')} gives them one"
            )
        with netcdf_file(path, "w", format="NETCDF4") as file, WriteBehind() as behind:
            file.setncatts(global_attributes(request))
            CfLayout(NetCdf(file, behind), variables[0].like.grid, request).write(variables)


class NetCdf:
    """A netCDF-4 file as a container of arrays."""

    missing = 1e20

    def __init__(self, file: Any, behind: WriteBehind, root: Any = None) -> None:
        """`file` may be a group of `root`, whose dimensions it then shares."""
        self._file, self._behind, self._root = file, behind, root or file

    def create(
        self,
        name: str,
        dimensions: Dimensions,
        attributes: Mapping[str, Any],
        masked: bool = False,
        dtype: str = "f8",
        chunk_shape: tuple[int, ...] | None = None,
    ) -> Any:
        for dimension, size in dimensions.items():
            if dimension not in {*self._file.dimensions, *self._root.dimensions}:
                self._file.createDimension(dimension, size)
        chunk_shape = chunk_shape or chunks(dimensions)
        storage: dict[str, Any] = {}
        if chunk_shape:
            # The corners of projected cells are slow to compress, and shrink little.
            storage = {"zlib": "corners" not in dimensions, "complevel": 1, "chunksizes": chunk_shape}
        if masked:
            storage["fill_value"] = self.missing
        variable = self._file.createVariable(name, dtype, tuple(dimensions), **storage)
        variable.setncatts(attributes)
        variable.set_auto_maskandscale(False)
        if chunk_shape:
            variable.set_var_chunk_cache(size=1)  # or every variable would keep its chunks until the file closes
        return self._behind.array(variable)

    def group(self, name: str) -> NetCdf:
        return NetCdf(self._file.createGroup(name), self._behind, self._root)

    def describe(self, attributes: Mapping[str, Any]) -> None:
        self._file.setncatts(attributes)

    def extend(self, array: Any, start: int, values: np.ndarray) -> None:
        array[start : start + len(values)] = values


WRITERS = [Cf()]
