"""The netCDF grids of GMT 3, in which MEIC comes too: `z` lists the cells from the north-west on."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .....core.errors import EmicatError
from .....core.field import Field
from .....core.grid import check_size
from ....formats.netcdf.dataset import attribute, header, open_file
from ....sources.source import About, Options, Source
from ...base import Match, Reader
from .named_field import SETTINGS, BareGrid, by_convention

_VARIABLES = {"x_range", "y_range", "spacing", "dimension", "z"}
_MEIC_IN_TONNES = {"SO2", "NOx", "CO", "CO2", "NH3", "VOC", "BC", "OC", "PM2.5", "PM10", "PMcoarse"}


class Gmt(Reader):
    name = "gmt"
    summary = "GMT's old netCDF grids, such as those of MEIC"
    settings = SETTINGS

    def recognise(self, source: Source) -> Match:
        return Match.INVENTORY if set(header(source).variables) >= _VARIABLES else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        if _is_meic(source):
            return About("meic", title="Multi-resolution Emission Inventory for China")
        return About()

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        with open_file(source) as file:
            if not set(file.variables) >= _VARIABLES:
                raise EmicatError(f"it lacks one of {', '.join(sorted(_VARIABLES))}, which a GMT grid has")
            source.attributes |= file.__dict__
            (columns, rows), (dx, dy) = map(int, file["dimension"][:]), map(float, file["spacing"][:])
            check_size(rows, columns)
            z = file["z"]
            if z.size != rows * columns:
                raise EmicatError(f"it has {z.size:,} numbers for {rows} rows of {columns}")
            values = np.ma.filled(z[:].astype(np.float64), np.nan).reshape(rows, columns)
            values[values == (z.__dict__.get("nodata_value") or np.nan)] = np.nan
            # The ranges run between outer edges or between outer centres, but have one middle either way.
            west = float(file["x_range"][:].mean()) - columns * dx / 2
            south = float(file["y_range"][:].mean()) - rows * dy / 2
        units = basis = None
        named = by_convention(source)
        if _is_meic(source) and named and named.species in _MEIC_IN_TONNES:
            units, basis = "t", "NO2" if named.species == "NOx" else None
        yield BareGrid(values, west, south, dx, dy).field(source, options, units, basis)


def _is_meic(source: Source) -> bool:
    return (attribute(header(source).attributes, "source") or "").startswith("MEIC")
