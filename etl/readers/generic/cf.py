"""Any CF or COARDS netCDF file, one slice at a time."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from typing import TYPE_CHECKING

from ....core.errors import EmicatError
from ....core.field import ALL_SECTORS, Field, Layer, SizeMode
from ....core.units import is_emission_units, parse_units
from ....core.values import Lazy, add
from ...formats.netcdf import areas, extra_dimensions, horizontal_grid, species_and_sectors, time_steps
from ...formats.netcdf.chunks import chunk_cache
from ...formats.netcdf.dataset import attribute, header, is_export, is_netcdf, open_netcdf
from ...formats.netcdf.emission_variables import Chosen, choose, units_of
from ...sources.make_field import make_field, without_sentinels
from ...sources.source import About, Options, Source, StatedTotal
from ..base import Match, Reader

if TYPE_CHECKING:
    import xarray as xr


class Cf(Reader):
    name = "cf"
    settings = horizontal_grid.SETTINGS | time_steps.SETTINGS | extra_dimensions.SETTINGS

    def recognise(self, source: Source) -> Match:
        return Match.FORMAT if is_netcdf(source) else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        said = header(source).attributes
        return About(
            title=attribute(said, "title", "description"),
            citation=attribute(said, "citation", "references", "reference"),
            doi=attribute(said, "doi"),
            licence=attribute(said, "license", "licence", "copyright_notice"),
            contact=attribute(said, "contact", "email"),
            notes=attribute(said, "data_usage_tips", "comment"),
            synthetic=(attribute(said, "synthetic") or "no").lower() not in ("false", "no", "0"),
        )

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        with open_netcdf(source, packed=True) as dataset:
            source.attributes |= dataset.attrs
            where = horizontal_grid.find_space(dataset, source, options)
            chosen = choose(dataset, where, source, options)
            cell_areas = cache(lambda name: areas.cell_areas(dataset[name], where, options.earth) if name else None)
            for one in chosen:
                alone = sum(other.species == one.species for other in chosen) == 1
                yield from _fields(dataset, one, alone, where, cell_areas, source, options)


def _fields(
    dataset: xr.Dataset,
    chosen: Chosen,
    alone: bool,
    where: horizontal_grid.Space,
    cell_areas: Callable[[str | None], Lazy | None],
    source: Source,
    options: Options,
) -> Iterator[Field]:
    """The fields of one variable. Unless it is `alone` of its species, its name goes before its sectors' names."""
    variable, units = chosen.variable, units_of(chosen.variable)
    used = options.units or units or ""
    per_area = is_emission_units(used) and parse_units(used).per_area
    own_areas = cell_areas(areas.area_name(dataset, variable, where)) if per_area else None
    part_of_cell = re.search(
        r"area:[^:]*mean where (\w+)(?! over all)\b", attribute(variable.attrs, "cell_methods") or ""
    )
    if per_area and part_of_cell:
        source.warn(f"{variable.name} is a flux per area of {part_of_cell[1]}, but is multiplied by whole cell areas")
    others = [dim for dim in variable.dims if dim not in (where.y_dim, where.x_dim)]
    timed = time_steps.time_dims(dataset, variable, others)
    parts = extra_dimensions.parts(dataset, variable, [dim for dim in others if dim not in timed], source, options)
    periods = time_steps.steps(dataset, variable, timed, source, options)
    basis_of = cache(lambda species: species_and_sectors.basis_of(dataset, variable, species, used))
    field = None
    with chunk_cache(dataset, variable.name, timed[-1] if timed else None):
        for (step, period), part in product(periods, parts):
            places = [at | step for at in part.at]
            slices = [where.values(variable.isel(at), per_area) for at in places]
            values, species = (
                slices[0] if len(slices) == 1 else add([without_sentinels(source, one) for one in slices]),
                part.species or chosen.species,
            )
            grid, basis = where.placement.grid, basis_of(species)
            field = make_field(source, options, grid, values, units, species, period, basis=basis, areas=own_areas)
            prefixed = part.sector and not alone and chosen.sector != ALL_SECTORS
            sector = f"{chosen.sector}/{part.sector}" if prefixed else part.sector or chosen.sector
            sector = ALL_SECTORS if species_and_sectors.is_total(sector) else sector
            field = replace(field, sector=sector, surface=species_and_sectors.surface_of(sector), layer=part.layer)
            yield _as_exported(field, dataset, variable.attrs, places[0], where) if is_export(dataset) else field
    unsaid = (
        field and is_emission_units(used) and not (options.basis or basis_of(field.species) or parse_units(used).basis)
    )
    if (
        field
        and unsaid
        and alone
        and not parse_units(used).moles
        and (hint := species_and_sectors.hinted_basis(variable, field.species))
    ):
        source.warn(
            f"{variable.name} is read as a mass of {field.basis}, though it says {hint!r}; see --basis and --species"
        )
    total = attribute(variable.attrs, f"total_{variable.name}".lower()) or ""
    stated = re.fullmatch(r"(\d\.(\d+))e([-+]\d+) kg/(year|month)", total)
    if stated and field and len(periods) == 1 and field.period.count(stated[4]) == 1:  # pyright: ignore[reportArgumentType]
        kg, digit = float(f"{stated[1]}e{stated[3]}"), 10.0 ** (int(stated[3]) - len(stated[2]))
        sector = None if alone else field.sector
        source.stated_totals.append(
            StatedTotal(field.species, field.basis, kg, digit, sector=sector, note=f"total_{variable.name}")
        )


def _as_exported(field: Field, dataset: xr.Dataset, said: dict, at: dict, where: horizontal_grid.Space) -> Field:
    """Restore what our own CF writer says of a field."""

    def either(key: str) -> float | Lazy:
        if isinstance(said[key], str):
            return where.values(dataset[said[key]].isel(at, missing_dims="ignore"))
        return float(said[key])

    try:
        if "layer_bottom" in said and not field.layer:
            heights = either("layer_bottom"), either("layer_top")
            field = replace(field, layer=Layer(said["layer"], *heights, said["layer_reference"]))
        if "mode_radius" in said:
            mode = SizeMode(said["mode"], either("mode_radius"), said["mode_sigma"], said.get("mode_density"))
            field = replace(field, mode=mode)
        numbers = {key: float(said[key]) for key in ("sulfate_share", "om_oc_ratio", "uncertainty") if key in said}
    except (KeyError, ValueError, TypeError) as error:
        cause = str(error).partition(". ")[0].strip('"')
        raise EmicatError(f"it is an export that has lost a part of what describes {field} ({cause})") from error
    return replace(field, **numbers, **{key: said[key] for key in ("sector", "surface") if key in said})


READERS = [Cf()]
