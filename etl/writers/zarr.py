"""A Zarr 3 store that follows the CF conventions, as xarray reads it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import ignoring_warnings, require
from ...core.output_variables import Variable
from .base import Request, VariableWriter
from .cf_layout import CfLayout, global_attributes
from .cf_plane import Dimensions, chunks


class Zarr(VariableWriter):
    name = "zarr"
    summary = "A Zarr 3 store that follows the CF conventions"
    suffixes = (".zarr",)
    holds_meshes = holds_attribution = True

    def write_variables(self, variables: Sequence[Variable], path: Path, request: Request) -> None:
        zarr = require("zarr", "zarr")
        group = zarr.create_group(path, attributes=global_attributes(request))
        CfLayout(_Group(group), variables[0].like.grid, request).write(variables)
        with ignoring_warnings():  # that consolidating is not yet in the specification
            zarr.consolidate_metadata(path)


class _Group:
    missing = math.nan

    def __init__(self, group: Any) -> None:
        self._group = group

    def create(
        self,
        name: str,
        dimensions: Dimensions,
        attributes: Mapping[str, Any],
        masked: bool = False,
        dtype: str = "f8",
        chunk_shape: tuple[int, ...] | None = None,
    ) -> Any:
        shape = tuple(dimensions.values())
        return self._group.create_array(
            name,
            shape=shape,
            chunks=chunk_shape or chunks(dimensions) or shape,
            dtype=dtype,
            fill_value=self.missing if dtype.startswith("f") else 0,
            dimension_names=tuple(dimensions),
            attributes=dict(attributes),
            config={"write_empty_chunks": True},  # so that a lost chunk can be told from one with no data
        )

    def group(self, name: str) -> _Group:
        return _Group(self._group.require_group(name))

    def describe(self, attributes: Mapping[str, Any]) -> None:
        self._group.update_attributes(dict(attributes))

    def extend(self, array: Any, start: int, values: np.ndarray) -> None:
        array.resize((start + len(values),))
        array[start:] = values


WRITERS = [Zarr()]
