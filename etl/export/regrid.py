"""The first half of an export: stored fields, binned by size, cut to a region and put on the output's grid."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...core.borders import Borders
from ...core.crop import window
from ...core.errors import EmicatError
from ...core.field import Field
from ...core.field_filter import last_rule
from ...core.geometry import Region, footprint
from ...core.grid import Grid
from ...core.heights import kept_apart
from ...core.mesh import Mesh
from ...core.options import option
from ...core.regrid import Regridder, regridder
from ...core.values import Lazy, strips
from ...models.database import Database, Row
from ..model_grids.domain import Domain
from ..model_grids.targets import is_resolution, target_domain
from ..store.regions import load_borders
from ..store.selection import Selection
from ..writers import Layout, Writer, writers
from .config import Config, Target, configure
from .read_ahead import ReadAhead, in_columns
from .region_cut import region_cut
from .stored_fields import stored_fields
from .weight_cache import cached_weights

Notes = Mapping[str, float]  # for the attributes of a variable: the radii of its size bin, if it is one


@dataclass(frozen=True, eq=False)
class RegriddedField:
    """A lazy field on the output's grid, over its whole period even if only a part of that is asked for."""

    field: Field
    source: Field  # on its own grid, and not cut to the region
    mass_inside: Callable[[], float]  # the source's mass within the output; it is free once `field` has been read
    notes: Notes


@dataclass(frozen=True, eq=False)
class Regridded:
    """All the fields of an export on one domain, and the layout that its format needs."""

    fields: list[RegriddedField]
    unbinned: list[Field]  # mass that no bin of radius takes
    domain: Domain
    layout: Layout
    region: Region | None = None  # that the fields were cut to


def regrid_selection(
    database: Database, version: Row, selection: Selection, target: Target, ahead: ReadAhead | None = None
) -> Regridded:
    """The same arguments always give the same fields in the same order, and each can be read on its own."""
    config = configure(target)
    stored = stored_fields(database, version, selection, config)
    writer = writers()[(config.format or "cf").lower()]
    layout = writer.layout(stored, config.writer_settings)
    real_calendar = layout.for_model or config.step in ("day", "hour")
    if selection.during and not real_calendar:
        stored = [field for field in stored if field.period.share(selection.during)]
        if not stored:
            raise EmicatError(
                f"the calendar of {version['ref']} has no {selection.during}: "
                f"give {option('step', 'day')} for the real one"
            )
    if ahead:
        stored = ahead.over(stored)
    domain = _domain(stored, config, layout)
    _check_holds(writer, domain)
    binned, unbinned = _split_into_bins(stored, config)
    if config.layers is not None:
        binned = [(layer, notes) for field, notes in binned for layer in kept_apart(field, domain.grid)]
    sources = [_totalled_when_read(field) for field, _ in binned]

    attribute = writer.holds_attribution and not isinstance(domain.grid, Mesh)
    masked, crop, region = sources, None, None
    if cut := region_cut(database, selection):
        masked, region = [cut.apply(field, attribute) for field in sources], cut.region
        if not (layout.grid or layout.keeps_extent):
            domain, crop = _cropped_domain(domain, sources, cut.extent(sources), config.grid)
    borders_of = cache(partial(load_borders, database.connection))
    sums_surfaces = config.sum_sectors and len({field.surface for field in sources}) > 1
    fields = []
    for source, field, (_, notes) in zip(sources, masked, binned, strict=True):
        borders = None
        if attribute and field.attribution:
            borders = borders_of(field.attribution.region_set)
        regridded = _regrid_field(source, field, domain.grid, crop, notes, borders)
        if borders and sums_surfaces:  # the sum has another split than its terms
            regridded = replace(regridded, field=borders.settled(regridded.field))
        fields.append(regridded)
    return Regridded(fields, unbinned, domain, layout, region)


def _domain(fields: Sequence[Field], config: Config, layout: Layout) -> Domain:
    """The format's own grid, else the one asked for, else that of the fields."""
    asked = target_domain(config.grid) if config.grid else None
    if layout.grid and not (asked and isinstance(asked.grid, Mesh)):  # a mesh has a refusal of its own
        if asked and asked.grid != layout.grid:
            raise EmicatError(f"this format has its own grid, of {layout.grid}: leave out {option('grid')}")
        return Domain(layout.grid)
    if asked:
        return asked
    if len({field.grid for field in fields}) > 1:
        raise EmicatError(
            f"the fields are on different grids: give {option('grid')}, "
            f"or choose some with {option('species')} or {option('sector')}"
        )
    return Domain(fields[0].grid)


def _check_holds(writer: Writer, domain: Domain) -> None:
    if isinstance(domain.grid, Mesh) and not writer.holds_meshes:
        able = sorted(name for name, other in writers().items() if other.holds_meshes)
        raise EmicatError(
            f"the format {writer.name} cannot hold a mesh, such as the {domain.grid} of {domain.name}: "
            f"give {option('format')} one of {', '.join(able)}"
        )


def _split_into_bins(fields: Sequence[Field], config: Config) -> tuple[list[tuple[Field, Notes]], list[Field]]:
    """The fields, each replaced by its size bins if it has any, and the mass that those bins leave out."""
    binned: list[tuple[Field, Notes]] = []
    unbinned = []
    for field in fields:
        bins = last_rule(config.bins, field)
        if not bins:
            binned.append((field, {}))
            continue
        binned += bins.split(field)
        if bins.quantity != "number":
            unbinned.append(bins.left_out(field))
    return binned, unbinned


def _cropped_domain(
    domain: Domain, fields: Sequence[Field], extent: BaseGeometry, asked_grid: str | None
) -> tuple[Domain, Regridder | None]:
    """The domain around a region and, if the fields stay on their own grid, the regridder that crops them to it."""
    if not asked_grid:
        crop = window(domain.grid, extent)
        return Domain(crop.target), crop
    if not is_resolution(asked_grid):  # a model's grid keeps its extent
        return domain, None
    # Mass stays in its source cell, so the output has to hold all of each cell that the region touches.
    touched = [footprint(window(grid, extent).target) for grid in {field.grid for field in fields}]
    return Domain(window(domain.grid, shapely.union_all(touched)).target), None


def _regrid_field(
    source: Field, masked: Field, grid: Grid, crop: Regridder | None, notes: Notes, borders: Borders | None
) -> RegriddedField:
    """`masked` is `source` itself if there is no region. With `borders`, each of their regions keeps its mass."""
    to_grid = crop
    if to_grid is None and masked.grid != grid:
        to_grid = regridder(masked.grid, grid, cached_weights)

    if to_grid is None:
        if masked is source:
            return RegriddedField(source, source, lambda: source.total, notes)
        tally = _Tally(masked, list(strips(grid.shape)), lambda strip, _: _total(strip))
        return RegriddedField(tally.field, source, tally.total, notes)
    if masked is source and to_grid.holds_all:
        return RegriddedField(to_grid.move(source, borders), source, lambda: source.total, notes)
    if not masked.attribution:  # which is read with whole rows
        masked = replace(masked, values=in_columns(masked.values, to_grid.columns))
    tally = _Tally(masked, to_grid.bands, to_grid.inside)
    return RegriddedField(to_grid.move(tally.field, None if crop else borders), source, tally.total, notes)


def _total(strip: np.ndarray) -> float:
    return float(np.nansum(strip, dtype=np.float64))


def _totalled_when_read(field: Field) -> Field:
    """The same field, which knows its total once all its strips have been read, as a stored one does already."""
    values = field.values
    if not isinstance(values, Lazy) or values.known_total is not None:
        return field
    unread, sums = list(strips(values.shape)), []

    def read(rows: slice) -> np.ndarray:
        strip = values[rows]
        if rows in unread:
            unread.remove(rows)
            sums.append(_total(strip))
            if not unread:
                totalled.known_total = math.fsum(sums)
        return strip

    totalled = Lazy(values.shape, read)
    return replace(field, values=totalled)


class _Tally:
    """Measures a field's bands as something else reads them, so that the mass balance costs no second pass."""

    def __init__(self, field: Field, bands: list[slice], measure: Callable[[np.ndarray, slice], float]) -> None:
        self._bands, self._measure = bands, measure
        self._sums: dict[int, float] = {}
        self.field = replace(field, values=Lazy(field.grid.shape, lambda rows: self._record(field.values[rows], rows)))

    def _record(self, strip: np.ndarray, rows: slice) -> np.ndarray:
        if rows.start not in self._sums and rows in self._bands:
            self._sums[rows.start] = self._measure(strip, rows)
        return strip

    def total(self) -> float:
        for band in self._bands:
            if band.start not in self._sums:
                self.field.values[band]  # reading it records it
        return sum(self._sums[band.start] for band in self._bands)
