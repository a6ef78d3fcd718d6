"""From the numbers that a netCDF variable stores to the values that they stand for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....core.errors import EmicatError
from ....core.orientation import Warn

SETTINGS = {
    "missing": "a fill value that the file does not declare",
    "valid_range": "ignore, to count values outside the file's valid_range",
}


def unpack(band: np.ndarray, said: Mapping[Any, Any], warn: Warn, settings: Mapping[str, str]) -> np.ndarray:
    """Floats, with NaN where they are missing, going by the attributes `said`. `band` may be written into."""
    from netCDF4 import default_fillvals

    if band.dtype.kind not in "iufb":
        raise EmicatError("it holds text where numbers should be")
    declared = _numbers(said, "_FillValue", "missing_value") + _numbers(settings, "missing")
    stored = band.dtype
    if str(said.get("_Unsigned")).lower() == "true" and stored.kind == "i":
        band = band.astype(f"u{stored.itemsize}")
        declared = [fill % 256**stored.itemsize for fill in declared]
    values = band if stored.kind == "f" and stored.isnative else band.astype(np.float64)
    scale, offset = (_numbers(said, "scale_factor") or [1])[0], (_numbers(said, "add_offset") or [0])[0]

    def blank(cells: np.ndarray, warning: str = "") -> None:
        if cells.any():
            np.copyto(values, np.nan, where=cells)
            if warning:
                warn(warning)

    with np.errstate(over="ignore"):
        # A fill value may be declared in another precision than the data's. A fill of 0 is no emission, not no data.
        fills = {values.dtype.type(form) for fill in declared for form in (fill, np.float32(fill))}
        for fill in fills:
            if not np.isnan(fill) and (fill or offset):
                blank(values == fill)
    if "_FillValue" not in said and stored.itemsize > 1 and (stored.kind != "f" or scale != 1):
        fill = default_fillvals[stored.str[1:]]
        blank(values == fill, f"some cells hold {fill:g}, an undeclared fill value, and are read as missing")
    if (scale, offset) != (1, 0):
        values = values.astype(np.float64, copy=False)
        values *= scale
        values += offset
        if offset and stored.kind != "f":  # or every empty cell would add the error of packing zero
            values[np.abs(values) < 0.499 * abs(scale)] = 0
    if settings.get("valid_range", "ignore") != "ignore":
        raise EmicatError("--option valid_range takes only ignore")
    for name, beyond, index in (("valid_min", np.less, 0), ("valid_max", np.greater, -1)):
        key = name if name in said else "valid_range"
        if "valid_range" not in settings and (limits := _numbers(said, key)):
            # The limits of packed integers are packed too, unless they are floats.
            is_packed = stored.kind == "f" or np.asarray(said[key]).dtype.kind in "iu"
            limit = limits[index] * scale + offset if is_packed else limits[index]
            if is_packed and scale < 0:
                beyond = np.greater if beyond is np.less else np.less
            cells = beyond(values, limit) & ~np.isclose(values, limit, rtol=1e-6, atol=0) & (values != 0)
            blank(cells, f"cells beyond its {key} are read as missing; --option valid_range=ignore counts them")
    return values


def _numbers(said: Mapping[Any, Any], *names: str) -> list[float]:
    found = []
    for name in names:
        for value in np.ravel(said.get(name, [])):
            try:
                found.append(float(value.rstrip("f") if isinstance(value, str) else value))
            except ValueError:
                raise EmicatError(f"its {name}, {str(value)[:40]!r}, is not a number") from None
    return found
