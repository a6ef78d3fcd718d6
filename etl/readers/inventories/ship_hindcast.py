"""The ship hindcast of 1979 to 2007: `XX_ship_yyyy.nc`, with `XX_SHIP` in kg a box a year and edges `ilon`, `ilat`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from ....core.errors import EmicatError
from ....core.field import Field, Layer
from ....core.period import Period
from ....core.species import species_name
from ....core.units import parse_units
from ...formats.netcdf import horizontal_grid, species_and_sectors
from ...formats.netcdf.dataset import is_netcdf, open_netcdf
from ...formats.netcdf.signature import signature, vouched
from ...sources.make_field import make_field
from ...sources.source import About, Options, Source
from ..base import Match, Reader

_NAME = re.compile(r"(.+)_ship_(\d{4})\.nc4?", re.I)
_SPECIES = ("bc", "oc", "so2", "so4")
_ABOUT = About(
    dataset="ship-hindcast",
    version="1",
    title="Emissions from international shipping, 1979-2007",
    citation="Scaled from the EDGAR FT2000 ship SO2 grid of V. Eyring and A. Lauer, "
    "by the trends of Eyring et al. (2005a, 2005b)",
    notes="Emit all species into the lowest model level, and regrid with a method that conserves mass. Every "
    "year and species has the SO2 pattern of 2000: only the global totals differ.",
    inventory="ship-hindcast",
)


class ShipHindcast(Reader):
    name = "ship-hindcast"
    settings = horizontal_grid.SETTINGS

    def recognise(self, source: Source) -> Match:
        if not ((named := _NAME.fullmatch(source.path.name)) and is_netcdf(source)):
            return Match.NO
        seen, species = signature(source), named[1].lower()
        ours = f"{species}_ship" in seen.variables and (species in _SPECIES or seen.exported)
        return Match.INVENTORY if ours and (not seen.exported or "ilon" in seen.variables) else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        return vouched(source, _ABOUT)

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        with open_netcdf(source) as dataset:
            named = _NAME.fullmatch(source.path.name)
            if not (year := int(named[2]) if named else options.year):
                raise EmicatError("its name is not XX_ship_yyyy.nc, so it gives no year: give --year")
            source.attributes |= dataset.attrs
            where = horizontal_grid.find_space(dataset, source, options)
            wanted = {name.lower() for name in options.variables}
            names = [str(name) for name in dataset.data_vars]
            chosen = [name for name in names if (name.lower() in wanted if wanted else name.lower().endswith("_ship"))]
            if len(chosen) < max(1, len(wanted)):
                raise EmicatError(
                    f"it has no variable {' or '.join(options.variables) or 'XX_SHIP'}; "
                    f"--variable takes {', '.join(names)}"
                )
            for name in chosen:
                variable = dataset[name]
                variable = variable.squeeze([d for d, n in variable.sizes.items() if n == 1 and not _on(where, d)])
                if set(variable.dims) != {where.y_dim, where.x_dim}:
                    raise EmicatError(f"{name} is not one map of latitude and longitude: try --reader cf")
                species = name[: -len("_ship")] if name.lower().endswith("_ship") else options.species
                if not (species := species or (named and named[1])):
                    raise EmicatError(f"it does not say what species {name} is: give --species")
                units = species_and_sectors.stated_units(dataset, variable) or "kg/y"
                values = where.values(variable, parse_units(options.units or units).per_area)
                basis = species_and_sectors.basis_of(dataset, variable, species_name(species), options.units or units)
                grid = where.placement.grid
                field = make_field(source, options, grid, values, units, species, Period.year(year), basis=basis)
                yield replace(field, sector="shipping", surface="sea", layer=Layer.surface())


def _on(where: horizontal_grid.Space, dimension: object) -> bool:
    return dimension in (where.y_dim, where.x_dim)


READERS = [ShipHindcast()]
