"""Any CF or COARDS netCDF file, one slice at a time."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from typing import TYPE_CHECKING, Any

from ....core.errors import EmicatError
from ....core.field import ALL_SECTORS, Field, Layer, SizeMode
from ....core.options import option
from ....core.units import is_emission_units, parse_units
from ....core.values import Lazy, add
from ...formats.netcdf import areas, extra_dimensions, horizontal_grid, species_and_sectors, time_steps
from ...formats.netcdf.chunks import chunk_cache
from ...formats.netcdf.dataset import attribute, header, is_export, is_netcdf, open_netcdf
from ...formats.netcdf.emission_variables import EmissionVariable, choose, units_of
from ...formats.netcdf.horizontal_grid import Space
from ...sources.make_field import make_field, without_sentinels
from ...sources.source import About, Options, Source, StatedTotal
from ..base import Match, Reader

if TYPE_CHECKING:
    import xarray as xr

_PART_OF_CELL = re.compile(r"area:[^:]*mean where (\w+)(?! over all)\b")
_STATED_TOTAL = re.compile(r"(?P<kg>\d\.(?P<decimals>\d+)e(?P<exponent>[-+]\d+)) kg/(?P<step>year|month)")


class Cf(Reader):
    name = "cf"
    settings = horizontal_grid.SETTINGS | time_steps.SETTINGS | extra_dimensions.SETTINGS

    def recognise(self, source: Source) -> Match:
        return Match.FORMAT if is_netcdf(source) else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        attributes = header(source).attributes
        return About(
            title=attribute(attributes, "title", "description"),
            citation=attribute(attributes, "citation", "references", "reference"),
            doi=attribute(attributes, "doi"),
            licence=attribute(attributes, "license", "licence", "copyright_notice"),
            contact=attribute(attributes, "contact", "email"),
            notes=attribute(attributes, "data_usage_tips", "comment"),
            synthetic=(attribute(attributes, "synthetic") or "no").lower() not in ("false", "no", "0"),
        )

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        with open_netcdf(source, packed=True) as dataset:
            source.attributes |= dataset.attrs
            space = horizontal_grid.find_space(dataset, source, options)
            chosen = choose(dataset, space, source, options)

            @cache
            def cell_areas(name: str) -> Lazy | None:
                return areas.cell_areas(dataset[name], space, options.earth)

            for emission in chosen:
                alone = sum(other.species == emission.species for other in chosen) == 1
                yield from _fields(dataset, emission, alone, space, cell_areas, source, options)


def _fields(
    dataset: xr.Dataset,
    emission: EmissionVariable,
    alone: bool,
    space: Space,
    cell_areas: Callable[[str], Lazy | None],
    source: Source,
    options: Options,
) -> Iterator[Field]:
    """The fields of one variable. `alone` says that no other variable has its species."""
    variable = emission.variable
    stated_units = units_of(variable)
    units = options.units or stated_units or ""
    per_area = is_emission_units(units) and parse_units(units).per_area
    own_areas = None
    if per_area:
        if area_name := areas.area_name(dataset, variable, space):
            own_areas = cell_areas(area_name)
        _warn_if_per_part_of_cell(variable, source)

    dims = [dim for dim in variable.dims if dim not in space.dims]
    time_dims = time_steps.time_dims(dataset, variable, dims)
    extra_dims = [dim for dim in dims if dim not in time_dims]
    slices = extra_dimensions.slices(dataset, variable, extra_dims, source, options)
    steps = time_steps.steps(dataset, variable, time_dims, source, options)

    @cache
    def basis_of(species: str) -> str | None:
        return species_and_sectors.basis_of(dataset, variable, species, units)

    grid = space.orientation.grid
    field = None
    with chunk_cache(dataset, variable.name, time_dims[-1] if time_dims else None):
        for (time_indexer, period), slice_ in product(steps, slices):
            indexers = [indexer | time_indexer for indexer in slice_.indexers]
            values = _summed([space.values(variable.isel(indexer), per_area) for indexer in indexers], source)
            species = slice_.species or emission.species
            basis = basis_of(species)
            field = make_field(
                source, options, grid, values, stated_units, species, period, basis=basis, areas=own_areas
            )
            sector = _sector(emission.sector, slice_.sector, alone)
            field = replace(field, sector=sector, surface=species_and_sectors.surface_of(sector), layer=slice_.layer)
            if is_export(dataset):
                yield _as_exported(field, dataset, variable.attrs, indexers[0], space)
            else:
                yield field
    if field is None:
        return
    if alone and not options.basis and not basis_of(field.species):
        _warn_of_hinted_basis(variable, field, units, source)
    if len(steps) == 1:
        _note_stated_total(variable, field, alone, source)


def _summed(maps: list[Lazy], source: Source) -> Lazy:
    if len(maps) == 1:
        return maps[0]
    return add([without_sentinels(source, values) for values in maps])


def _sector(of_variable: str, of_slice: str | None, alone: bool) -> str:
    """Where a species has several variables, each one's sector goes before those along its dimensions."""
    if not of_slice:
        sector = of_variable
    elif alone or of_variable == ALL_SECTORS:
        sector = of_slice
    else:
        sector = f"{of_variable}/{of_slice}"
    if species_and_sectors.is_total(sector):
        return ALL_SECTORS
    return sector


def _warn_if_per_part_of_cell(variable: xr.DataArray, source: Source) -> None:
    if area_type := _PART_OF_CELL.search(attribute(variable.attrs, "cell_methods") or ""):
        source.warn(f"{variable.name} is a flux per area of {area_type[1]}, but is multiplied by whole cell areas")


def _warn_of_hinted_basis(variable: xr.DataArray, field: Field, units: str, source: Source) -> None:
    if not is_emission_units(units) or parse_units(units).basis or parse_units(units).moles:
        return
    if hint := species_and_sectors.hinted_basis(variable, field.species):
        source.warn(
            f"{variable.name} is read as a mass of {field.basis}, though it says {hint!r}; "
            f"see {option('basis')} and {option('species')}"
        )


def _note_stated_total(variable: xr.DataArray, field: Field, alone: bool, source: Source) -> None:
    """Note an attribute like `total_emi_nox = "1.234e+09 kg/year"`, if it is for the field's period."""
    key = f"total_{variable.name}"
    stated = _STATED_TOTAL.fullmatch(attribute(variable.attrs, key.lower()) or "")
    if not stated or field.period.count(stated["step"]) != 1:  # pyright: ignore[reportArgumentType]
        return
    last_digit = 10.0 ** (int(stated["exponent"]) - len(stated["decimals"]))
    total = StatedTotal(field.species, field.basis, float(stated["kg"]), last_digit, note=key)
    if not alone:
        total = replace(total, sector=field.sector)
    source.stated_totals.append(total)


def _as_exported(field: Field, dataset: xr.Dataset, attributes: dict, indexer: dict[Any, int], space: Space) -> Field:
    """Restore what our own CF writer says of a field."""

    def number_or_map(key: str) -> float | Lazy:
        if isinstance(attributes[key], str):  # the name of another variable
            return space.values(dataset[attributes[key]].isel(indexer, missing_dims="ignore"))
        return float(attributes[key])

    try:
        if "layer_bottom" in attributes and not field.layer:
            bottom, top = number_or_map("layer_bottom"), number_or_map("layer_top")
            field = replace(field, layer=Layer(attributes["layer"], bottom, top, attributes["layer_reference"]))
        if "mode_radius" in attributes:
            radius = number_or_map("mode_radius")
            mode = SizeMode(attributes["mode"], radius, attributes["mode_sigma"], attributes.get("mode_density"))
            field = replace(field, mode=mode)
        numbers = {
            key: float(attributes[key]) for key in ("sulfate_share", "om_oc_ratio", "uncertainty") if key in attributes
        }
    except (KeyError, ValueError, TypeError) as error:
        cause = str(error).partition(". ")[0].strip('"')
        raise EmicatError(f"it is an export that has lost a part of what describes {field} ({cause})") from error
    labels = {key: attributes[key] for key in ("sector", "surface") if key in attributes}
    return replace(field, **numbers, **labels)


READERS = [Cf()]
