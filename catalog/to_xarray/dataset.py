"""From a selection to the Dataset's variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import shapely
import xarray as xr

from ...core.crop import window
from ...core.errors import EmicatError, collecting_warnings
from ...core.field import Field
from ...core.geometry import footprint
from ...core.grid import Earth, Grid
from ...core.options import option
from ...core.period import Period
from ...core.regrid import Regridder, regridder
from ...core.summation import grouped
from ...core.units import parse_units
from ...etl.export.region_cut import RegionCut, region_cut
from ...etl.export.weight_cache import cached_weights
from ...etl.model_grids.domain import Domain
from ...etl.model_grids.targets import is_resolution, target_domain
from ...etl.store.region_lookup import find_regions, warn_of_edges
from ...etl.store.selection import Selection, field_ids, resolve, select_fields
from ...etl.writers.variable_names import variable_name
from ...models.database import Database, Row
from .coordinates import Plane, add_plane, add_time
from .lazy import lazy_series

_VERSION_KEYS = ("dataset", "version", "title", "citation", "licence", "content_hash")
_FIELD_KEYS = ("kind", "species", "basis", "sector", "surface")
_KINDS = ("emission", "activity", "factor")


def open_version(
    database: Database,
    ref: str,
    selection: Selection,
    grid: str | float | None,
    units: str | None,
    basis: str | None,
    earth: Earth,
) -> xr.Dataset:
    """The selected fields, cut to the selection's area and then put on `grid`."""
    if earth not in ("sphere", "wgs84"):
        raise EmicatError(f"{option('earth')} takes sphere or wgs84")
    domain = None if grid is None else target_domain(str(grid))
    version = resolve(database, ref)
    fields = select_fields(database, version, selection, _KINDS)
    if units:
        basis = basis or parse_units(units).basis
    if units or basis:
        _refuse_other_kinds(fields, units or basis)
    if basis:
        fields = [field.in_basis(basis) for field in fields]
    cut = region_cut(database, selection)
    if cut:
        with collecting_warnings():  # those of the selection have been given
            ids = field_ids(database, version, selection, _KINDS)
        warn_of_edges(database, ids, find_regions(database, selection))
        fields = _cropped(fields, cut)
        if domain and is_resolution(str(grid)):  # a model's grid keeps its extent
            touched = shapely.union_all([footprint(own) for own in {field.grid for field in fields}])
            domain = Domain(window(domain.grid, touched).target)
    all_series = _time_series(fields)
    if domain:
        all_series = _regridded(all_series, domain.grid)
    return _as_dataset(version, all_series, domain, units, earth)


def _refuse_other_kinds(fields: Sequence[Field], wanted: str | None) -> None:
    for field in fields:
        if field.kind != "emission":
            raise EmicatError(f"{field} is no emission, and cannot be given in {wanted}: select a species")


def _cropped(fields: Sequence[Field], cut: RegionCut) -> list[Field]:
    """The block of each field's cells around the region. A factor is no amount, so it is not shared out."""
    extent = cut.extent(fields)
    windows = {grid: window(grid, extent) for grid in {field.grid for field in fields}}
    cropped = []
    for field in fields:
        inside = field if field.kind == "factor" else cut.apply(field, attribute=False)
        cropped.append(windows[field.grid].move(replace(inside, attribution=None), None))
    return cropped


def _regridded(all_series: list[list[Field]], target: Grid) -> list[list[Field]]:
    @cache
    def to_target(source: Grid) -> Regridder:
        return regridder(source, target, cached_weights)

    def move(field: Field) -> Field:
        return to_target(field.grid).move(replace(field, attribution=None), None)

    return [list(map(move, series)) for series in all_series]


def _as_dataset(
    version: Row, all_series: list[list[Field]], domain: Domain | None, units: str | None, earth: Earth
) -> xr.Dataset:
    """A variable for each time series. Series with other periods or grids get dimensions of their own."""
    dataset = xr.Dataset(attrs={key: version[key] for key in _VERSION_KEYS if version[key]})
    dataset.attrs["synthetic"] = str(version["synthetic"]).lower()
    times: dict[tuple[Period, ...], str] = {}
    planes: dict[Grid, Plane] = {}
    for series in all_series:
        first = series[0]
        periods = tuple(field.period for field in series)
        if periods not in times:
            times[periods] = add_time(dataset, periods)
        if first.grid not in planes:
            planes[first.grid] = add_plane(dataset, domain or Domain(first.grid), earth)
        plane = planes[first.grid]
        steps = [field.in_units(units, earth) if units else field.values for field in series]
        attributes = {key: getattr(first, key) for key in _FIELD_KEYS} | plane.attributes
        attributes.update(units=units or first.unit, crs=first.grid.crs, calendar=first.period.calendar)
        name = variable_name(first, dataset.variables, in_file=False)
        dataset[name] = xr.Variable((times[periods], *plane.dimensions), lazy_series(steps, plane.shape), attributes)
    return dataset


def _time_series(fields: Sequence[Field]) -> list[list[Field]]:
    """The fields of each series, in order of time."""
    found = []
    for group in grouped(fields, lambda field: (field.series, field.grid, field.period.climatology)).values():
        found.append(sorted(group, key=lambda field: field.period.start))
    return found
