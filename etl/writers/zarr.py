"""A Zarr 3 store that follows the CF conventions, as xarray reads it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...core.errors import require
from ...core.output_variables import Variable
from .base import Request, VariableWriter
from .cf_layout import CfLayout, Dimensions, chunks, global_attributes, is_gridded


class Zarr(VariableWriter):
    name = "zarr"
    suffixes = (".zarr",)

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        zarr = require("zarr", "zarr")
        group = zarr.create_group(path, attributes=global_attributes(request))
        CfLayout(_Group(group), variables[0].like.grid, request).write(variables)
        with warnings.catch_warnings(action="ignore"):  # that consolidating is not yet in the specification
            zarr.consolidate_metadata(path)


class _Group:
    missing = math.nan

    def __init__(self, group: Any) -> None:
        self._group = group

    def create(self, name: str, dimensions: Dimensions, attributes: Mapping[str, Any], masked: bool = False) -> Any:
        shape = tuple(dimensions.values())
        chunk_shape = shape
        if is_gridded(dimensions):
            chunk_shape = chunks(dimensions)
        return self._group.create_array(
            name,
            shape=shape,
            chunks=chunk_shape,
            dtype="float64",
            fill_value=self.missing,
            dimension_names=tuple(dimensions),
            attributes=dict(attributes),
        )


WRITERS = [Zarr()]
