"""Several sources, each scaled and shared between a model's layers, summed for all the layers at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

_VALUES_AT_ONCE = 2**17  # so few stay in the processor's cache


def in_layers(sources: Sequence[np.ndarray], factors: Sequence[float | np.ndarray], shares: np.ndarray) -> np.ndarray:
    """Float64 sums (layer, row, column) of the sources times their factors, by their `shares` (layer, source).

    A cell of a layer is missing only where every source with a share in that layer is.
    """
    height, width = sources[0].shape
    by_cell = [np.broadcast_to(factor, (height, width)) for factor in factors]
    layers = np.empty((len(shares), height * width))
    at_once = max(1, _VALUES_AT_ONCE // (len(sources) * width))
    for start in range(0, height, at_once):
        rows = slice(start, min(start + at_once, height))
        scaled = np.empty((len(sources), rows.stop - start, width))
        for source, factor, out in zip(sources, by_cell, scaled, strict=True):
            np.multiply(source[rows], factor[rows], out=out, dtype=np.float64)
        cells = slice(rows.start * width, rows.stop * width)
        _sum_into(layers[:, cells], scaled.reshape(len(sources), -1), shares)
    return layers.reshape(-1, height, width)


def _sum_into(layers: np.ndarray, scaled: np.ndarray, shares: np.ndarray) -> None:
    missing = np.isnan(scaled)
    any_missing = missing.any()
    if any_missing:
        scaled[missing] = 0
    np.matmul(shares, scaled, out=layers)
    if any_missing:
        for layer, has_share in zip(layers, shares > 0, strict=True):
            if has_share.any():
                layer[missing[has_share].all(axis=0)] = np.nan
