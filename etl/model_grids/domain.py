"""A grid, with what else its model states about it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.grid import Grid

MODEL_RADIUS = 6_370_000.0  # the sphere of WRF and CMAQ


@dataclass(frozen=True, eq=False)
class Domain:
    grid: Grid
    name: str = ""
    latitudes: np.ndarray | None = None  # the model's own, where they are not midway between the rows' edges
    terrain: np.ndarray | None = None  # metres above sea level
    areas: np.ndarray | None = None  # m2, as the model works them out
    wrf: Mapping[str, Any] = field(default_factory=dict)  # the global attributes of a WRF or WPS file
    ioapi: Mapping[str, float] = field(default_factory=dict)  # GDTYP, P_ALP and the rest
