"""Any CF or COARDS netCDF file, one slice at a time."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import TYPE_CHECKING

from ....core.errors import EmicatError
from ....core.field import ALL_SECTORS, Field
from ....core.options import option
from ....core.units import is_emission_units, parse_units
from ....core.values import Lazy, add
from ...formats import count_once
from ...formats.count_once import Corrections, Series
from ...formats.netcdf import (
    areas,
    cell_methods,
    extra_dimensions,
    horizontal_grid,
    listed_cells,
    species_and_sectors,
    time_steps,
)
from ...formats.netcdf.chunks import chunk_cache
from ...formats.netcdf.dataset import attribute, header, is_export, is_netcdf, open_netcdf
from ...formats.netcdf.emission_variables import EmissionVariable, choose, units_of, warn_of_flux_beside_mass
from ...formats.netcdf.exported_attribution import with_attribution
from ...formats.netcdf.exported_fields import as_exported
from ...formats.netcdf.extra_dimensions import Slice
from ...formats.netcdf.horizontal_grid import Space
from ...model_grids.targets import target_grid
from ...sources.make_field import make_field, without_sentinels
from ...sources.missing_options import MissingOptionError
from ...sources.source import About, Options, Source, StatedTotal
from ..base import Match, Reader

if TYPE_CHECKING:
    import xarray as xr

_STATED_TOTAL = re.compile(r"(?P<kg>\d\.(?P<decimals>\d+)e(?P<exponent>[-+]\d+)) kg/(?P<step>year|month)")


class Cf(Reader):
    name = "cf"
    summary = "Any CF or COARDS netCDF file, HEMCO's diagnostics and CAM's emission files"
    settings = horizontal_grid.SETTINGS | time_steps.SETTINGS | extra_dimensions.SETTINGS | count_once.SETTINGS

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
            variables = _variables(dataset, source, options)
            corrections = Corrections()
            if options.variables:  # each is read as it was asked for, but may have a total among its own slices
                for variable in variables:
                    count_once.count_once(variable.all_series, source, options, corrections)
            elif not is_export(dataset):
                all_series = [series for variable in variables for series in variable.all_series]
                count_once.count_once(all_series, source, options, corrections)
            kept = [variable for variable in variables if not set(variable.all_series) <= corrections.left_out]
            if not (is_export(dataset) or options.variables or options.kind == "factor"):
                warn_of_flux_beside_mass([variable.emission for variable in kept], source)
            for variable in kept:
                alone = sum(other.emission.species == variable.emission.species for other in kept) == 1
                yield from variable.fields(corrections, alone)


def _variables(dataset: xr.Dataset, source: Source, options: Options) -> list[_Variable]:
    """The variables to read, with all that is needed to read them settled."""
    space = _space(dataset, source, options)
    chosen = choose(dataset, space, source, options)
    extra_dimensions.check_selection([emission.variable for emission in chosen], options)

    @cache
    def cell_areas(name: str) -> Lazy | None:
        return areas.cell_areas(dataset[name], space, options.earth)

    return [_Variable(dataset, emission, space, cell_areas, source, options) for emission in chosen]


def _space(dataset: xr.Dataset, source: Source, options: Options) -> Space:
    horizontal_grid.refuse_mesh(dataset)
    if gathered := listed_cells.gathered_space(dataset, source, options):
        return gathered
    if not listed_cells.is_list(dataset, options):
        return horizontal_grid.find_space(dataset, source, options)
    return listed_cells.listed_space(dataset, source, options, target_grid(options.grid) if options.grid else None)


class _Variable:
    """One variable, cut into time steps and slices."""

    def __init__(
        self,
        dataset: xr.Dataset,
        emission: EmissionVariable,
        space: Space,
        cell_areas: Callable[[str], Lazy | None],
        source: Source,
        options: Options,
    ) -> None:
        self.dataset, self.emission, self.space, self.source, self.options = dataset, emission, space, source, options
        variable = self.variable = emission.variable
        stated = variable.attrs if source.in_memory else {}  # as `Catalog.open` sets them; a file's may mean anything
        self.surface = stated["surface"] if stated.get("surface") in ("land", "sea", "any") else None
        if stated.get("kind") in {"emission", "activity", "factor"} - {options.kind}:
            kind = option("kind", stated["kind"])
            raise EmicatError(f"{variable.name} is of another kind: leave it out, or give {kind}")
        self.units = options.units or units_of(variable) or ""
        if not self.units and options.kind != "factor":
            raise MissingOptionError(f"it does not say its units: give {option('units')}", "units")
        self.per_area = is_emission_units(self.units) and parse_units(self.units).per_area
        self.areas = self.part_of_cell = None
        if self.per_area:
            area_name = areas.area_name(dataset, variable, space)
            self.areas = cell_areas(area_name) if area_name else None
            self.part_of_cell = cell_methods.part_of_cell(dataset, variable, area_name, space, source)
        cell_methods.check_against_units(variable, self.units, source, options)
        self.is_uptake = options.kind == "emission" and cell_methods.is_downward(variable)
        if self.is_uptake:
            source.warn(f"{variable.name} is positive downward, so its sign is turned to make it an emission")

        dims = [dim for dim in variable.dims if dim not in space.dims]
        time_dims = time_steps.time_dims(dataset, variable, dims)
        extra_dims = [dim for dim in dims if dim not in time_dims]
        self.slices = extra_dimensions.slices(dataset, variable, extra_dims, source, options)
        self.steps = time_steps.steps(dataset, variable, time_dims, source, options)
        self.reading = partial(chunk_cache, dataset, variable.name, time_dims[-1] if time_dims else None)
        all_species = {slice_.species or emission.species for slice_ in self.slices}
        self.bases = {name: species_and_sectors.basis_of(dataset, variable, name, self.units) for name in all_species}
        self.metric = species_and_sectors.warming_metric(dataset, variable) if "CO2e" in self.bases.values() else None
        self.series = self._series()
        self.all_series = list(self.series.values())

    def _series(self) -> dict[tuple[str | None, str | None], Series]:
        """By the species and the sector that its dimensions give."""
        layers = defaultdict(list)
        for slice_ in self.slices:
            layers[slice_.species, slice_.sector].append(slice_)
        periods = [period for _, period in self.steps]

        def fields(slices: list[Slice], step: int) -> Iterator[Field]:
            return (self._field(step, slice_) for slice_ in slices)

        found = {}
        for (species, sector), slices in layers.items():
            name = f"{self.variable.name} {sector!r}" if sector else str(self.variable.name)
            full_sector = _sector(self.emission.sector, sector, alone=False)
            found[species, sector] = Series(
                name,
                species or self.emission.species,
                full_sector,
                periods,
                partial(fields, slices),
                self.reading,
                has_levels=len(slices) > 1 or len(slices[0].indexers) > 1,
            )
        return found

    def _field(self, step: int, slice_: Slice) -> Field:
        time_indexer, period = self.steps[step]
        indexers = [indexer | time_indexer for indexer in slice_.indexers]
        maps = [self.space.values(self.variable, self.per_area, indexer) for indexer in indexers]
        grid, own_areas = self.space.grid, self.areas
        if self.part_of_cell:
            whole = own_areas or Lazy(grid.shape, partial(grid.cell_areas, self.options.earth))
            own_areas = self.part_of_cell.of(whole, self.space, indexers[0])
        species = slice_.species or self.emission.species
        values, units, basis = _summed(maps, self.source), units_of(self.variable), self.bases[species]
        field = make_field(
            self.source,
            self.options,
            grid,
            values,
            units,
            species,
            period,
            basis=basis,
            areas=own_areas,
            metric=self.metric,
        )
        return replace(field.scaled(-1 if self.is_uptake else 1), layer=slice_.layer)

    def fields(self, corrections: Corrections, alone: bool) -> Iterator[Field]:
        """`alone` says that no other variable has its species."""
        field = None
        with self.reading():
            for step, slice_ in product(range(len(self.steps)), self.slices):
                series = self.series[slice_.species, slice_.sector]
                if series in corrections.left_out:
                    continue
                sector = _sector(self.emission.sector, slice_.sector, alone)
                field = replace(
                    self._field(step, slice_),
                    sector=sector,
                    surface=self.surface or species_and_sectors.surface_of(sector),
                )
                if is_export(self.dataset):
                    indexers = [indexer | self.steps[step][0] for indexer in slice_.indexers]
                    field = with_attribution(field, self.dataset.encoding["file"], str(self.variable.name), indexers)
                    yield as_exported(field, self.dataset, self.variable.attrs, indexers[0], self.space)
                else:
                    yield corrections.applied(series, field)
        if field is None:
            return
        if alone and not self.options.basis and not self.bases.get(field.species):
            _warn_of_hinted_basis(self.variable, field, self.units, self.source)
        if len(self.steps) == 1 and not corrections.remainders.keys() & self.all_series:
            _note_stated_total(self.variable, field, alone, self.source)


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


READERS = [Cf()]
