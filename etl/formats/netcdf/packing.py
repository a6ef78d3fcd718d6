"""From the numbers that a netCDF variable stores to the values that they stand for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....core.errors import EmicatError
from ....core.options import setting
from ....core.orientation import Warn

SETTINGS = {
    "missing": "a fill value that the file does not declare",
    "valid_range": "ignore, to count values outside the file's valid_range",
}


def unpack(band: np.ndarray, attributes: Mapping[Any, Any], warn: Warn, settings: Mapping[str, str]) -> np.ndarray:
    """Floats, with NaN where they are missing, going by the variable's `attributes`. `band` may be written into."""
    stored = band.dtype
    if stored.kind not in "iufb":
        raise EmicatError("it holds text where numbers should be")
    fills = _numbers(attributes, "_FillValue", "missing_value") + _numbers(settings, "missing")
    if stored.kind == "i" and str(attributes.get("_Unsigned")).lower() == "true":
        band = band.astype(f"u{stored.itemsize}")
        fills = [fill % 256**stored.itemsize for fill in fills]
    values = band
    if stored.kind != "f" or not stored.isnative:
        values = band.astype(np.float64)
    scale = _number(attributes, "scale_factor", default=1)
    offset = _number(attributes, "add_offset", default=0)

    _mask_declared_fills(values, fills, offset)
    if "_FillValue" not in attributes and stored.itemsize > 1 and (stored.kind != "f" or scale != 1):
        _mask_default_fill(values, stored, warn)
    if (scale, offset) != (1, 0):
        values = values.astype(np.float64, copy=False)
        values *= scale
        values += offset
        if offset and stored.kind != "f":  # or every empty cell would add the error of packing zero
            values[np.abs(values) < 0.499 * abs(scale)] = 0
    if "valid_range" not in settings:
        _mask_outside_valid_range(values, attributes, stored, scale, offset, warn)
    elif settings["valid_range"] != "ignore":
        raise EmicatError(f"{setting('valid_range')} takes only ignore")
    return values


def _mask(values: np.ndarray, cells: np.ndarray) -> bool:
    """Set these cells to NaN, and say whether there were any."""
    if not cells.any():
        return False
    np.copyto(values, np.nan, where=cells)
    return True


def _mask_declared_fills(values: np.ndarray, fills: list[float], offset: float) -> None:
    with np.errstate(over="ignore"):
        # A fill value may be declared in another precision than the data's.
        in_single_precision = [np.float32(fill) for fill in fills]
        for fill in {values.dtype.type(fill) for fill in [*fills, *in_single_precision]}:
            stands_for_zero = fill == 0 and offset == 0  # that is no emission, rather than no data
            if not np.isnan(fill) and not stands_for_zero:
                _mask(values, values == fill)


def _mask_default_fill(values: np.ndarray, stored: np.dtype, warn: Warn) -> None:
    """The netCDF library puts this value in cells that were never written."""
    from netCDF4 import default_fillvals

    fill = default_fillvals[f"{stored.kind}{stored.itemsize}"]
    if _mask(values, values == fill):
        warn(f"some cells hold {fill:g}, an undeclared fill value, and are read as missing")


def _mask_outside_valid_range(
    values: np.ndarray, attributes: Mapping[Any, Any], stored: np.dtype, scale: float, offset: float, warn: Warn
) -> None:
    """Zero is always valid, and so is a value that is past a limit only by rounding."""
    for key, index, is_lower_limit in (("valid_min", 0, True), ("valid_max", -1, False)):
        if key not in attributes:
            key = "valid_range"
        limits = _numbers(attributes, key)
        if not limits:
            continue
        limit = limits[index]
        # The limits of packed values are packed too, unless they are floats and the values are integers.
        if stored.kind == "f" or np.asarray(attributes[key]).dtype.kind in "iu":
            limit = limit * scale + offset
            if scale < 0:
                is_lower_limit = not is_lower_limit
        beyond = values < limit if is_lower_limit else values > limit
        if _mask(values, beyond & ~np.isclose(values, limit, rtol=1e-6, atol=0) & (values != 0)):
            warn(f"cells beyond its {key} are read as missing; {setting('valid_range', 'ignore')} counts them")


def _number(attributes: Mapping[Any, Any], name: str, default: float) -> float:
    return next(iter(_numbers(attributes, name)), default)


def _numbers(attributes: Mapping[Any, Any], *names: str) -> list[float]:
    """All numbers in these attributes, also those written as text like `-999.f`."""
    found = []
    for name in names:
        for value in np.ravel(attributes.get(name, [])):
            try:
                if isinstance(value, str):
                    found.append(float(value.rstrip("f")))
                else:
                    found.append(float(value))
            except ValueError:
                raise EmicatError(f"its {name}, {str(value)[:40]!r}, is not a number") from None
    return found
