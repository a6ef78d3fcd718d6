"""The first half of an export: stored fields, binned by size, cut to a region and put on the output's grid."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache, partial

import numpy as np
import shapely

from ...core.crop import window
from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.field_filter import last_rule
from ...core.geometry import Region, footprint, polygons
from ...core.grid import Grid
from ...core.heights import kept_apart
from ...core.period import Period, gaps
from ...core.region_fractions import RegionFractions, Split
from ...core.regrid import Regridder, regridder
from ...core.values import Lazy, strips
from ...models.database import Database, Row
from ...models.periods import to_multirange
from ..model_grids.domain import Domain
from ..model_grids.targets import is_resolution, target_domain
from ..store.fields import load_fields
from ..store.region_lookup import find_regions, selected_regions, warn_of_edges
from ..store.regions import load_land
from ..store.selection import Selection, field_ids, select_fields
from ..writers import Layout, writers
from .config import Config, Target, configure
from .weight_cache import cached_weights

_FIELDS = """
    SELECT * FROM emicat.field
    WHERE id = ANY (%(ids)s) AND (%(during)s::tsmultirange IS NULL OR climatology IS NULL AND period && %(during)s)
    ORDER BY id
"""


@dataclass(frozen=True, eq=False)
class Placed:
    """A lazy field on the output's grid, over its whole period even if only a part of that is asked for."""

    field: Field
    source: Field  # on its own grid, and not cut to the region
    inside: Callable[[], float]  # the source's mass within the output; it is free once `field` has been read
    notes: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Placing:
    fields: list[Placed]
    unbinned: list[Field]  # mass that no bin of radius takes
    domain: Domain
    layout: Layout


def place(database: Database, version: Row, selection: Selection, target: Target) -> Placing:
    """The same arguments always give the same fields in the same order, and each can be read on its own."""
    config = configure(target)
    stored = _stored(database, version, selection, config.base_year)
    layout = writers()[(config.format or "cf").lower()].layout(stored, config.settings)  # pyright: ignore[reportArgumentType]
    if (during := selection.during) and not (layout.for_model or config.step in ("day", "hour")):
        stored = [field for field in stored if field.period.share(during)]
        if not stored:
            raise EmicatError(f"the calendar of {version['ref']} has no {during}: give --step day for the real one")
    domain = _domain(stored, config, layout)
    sources, unbinned = [], []
    for field in stored:
        if bins := last_rule(config.bins, field):
            sources += bins.split(field)
            unbinned += [bins.left_out(field)] * (bins.quantity != "number")
        else:
            sources.append((field, {}))
    if config.layers is not None:
        sources = [(part, notes) for field, notes in sources for part in kept_apart(field, domain.grid)]
    sources = [(_totalling(field), notes) for field, notes in sources]
    cut, block = [field for field, _ in sources], None
    if regions := selected_regions(database, selection):
        region = Region("", "", polygons(shapely.union_all([region.geometry for region in regions])))
        cut = _masked(database, cut, region, selection.split)
        # Mass stays in its source cell, so the output has to hold all of each cell that the region touches.
        if not (config.grid or layout.grid):
            block = window(domain.grid, region.geometry)
            domain = Domain(block.target)
        elif not layout.grid and is_resolution(config.grid or ""):
            touched = [footprint(window(grid, region.geometry).target) for grid in {field.grid for field in cut}]
            domain = Domain(window(domain.grid, shapely.union_all(touched)).target)
    placed = [
        _placed(source, field, domain.grid, block, notes) for (source, notes), field in zip(sources, cut, strict=True)
    ]
    return Placing(placed, unbinned, domain, layout)


def _stored(database: Database, version: Row, selection: Selection, base_year: int | str | None) -> list[Field]:
    during, base = selection.during, str(base_year).lower()
    timeless = replace(selection, year=None, start=None, end=None)
    if base_year is None:
        return _in_time(database, version, timeless, selection)
    if not (base == "mean" or base.isdecimal()):
        raise EmicatError(f"--base-year takes a year of the inventory, or mean, not {base_year!r}")
    if during is None or during.start == datetime.min or during.end == datetime.max:
        raise EmicatError("--base-year needs the dates to write: give --year, or both --from and --to")
    if base == "mean":
        every = select_fields(database, version, timeless)
        if not (fields := [field for field in every if field.period.climatology]):
            raise EmicatError(f"{version['ref']} has no multi-year mean: give --base-year one of its years")
        if left := sorted({(f.species, f.sector) for f in every} - {(f.species, f.sector) for f in fields}):
            names = "; ".join(map(", ".join, left[:4])) + f" and {len(left) - 4} more" * (len(left) > 4)
            warn(f"there is no multi-year mean of {names}, so it is left out")
    else:
        year = Period.year(int(base))
        fields = _in_time(database, version, timeless, replace(timeless, year=int(base)))
        fields = [replace(f.scaled(f.period.share(year)), period=f.period.within(year)) for f in fields]
    if not (fields := list(_redated(fields, during))):
        raise EmicatError(f"{version['ref']} has no data for that time of year in --base-year {base_year}")
    if missing := gaps(during, [span for field in fields for span in field.period.spans]):
        warn(f"--base-year {base_year} has nothing for {missing}")
    return fields


def _in_time(database: Database, version: Row, timeless: Selection, selection: Selection) -> list[Field]:
    """The whole fields that meet the asked dates in the real calendar, in which any February may have a 29th."""
    asked = {"ids": field_ids(database, version, timeless), "during": to_multirange(selection.during)}
    fields = load_fields(database, database.rows(_FIELDS, asked))
    if not fields:
        field_ids(database, version, selection)  # it says what the version has instead
    if selection.during:
        database.rows("SELECT emicat.warn_of_gaps(%(ids)s, %(during)s)", asked)
    warn_of_edges(database, asked["ids"], find_regions(database, selection))
    return fields


def _redated(fields: Sequence[Field], during: Period) -> Iterator[Field]:
    # A mean winter may start in the year before.
    for year in range(max(during.start.year - 1, 1), (during.end - timedelta(seconds=1)).year + 1):
        for field in fields:
            with suppress(EmicatError):  # 29 February, in a year without one
                if (period := field.period.in_year(year)).within(during):
                    yield replace(field, period=period)


def _domain(fields: Sequence[Field], config: Config, layout: Layout) -> Domain:
    asked = target_domain(config.grid) if config.grid else None
    if layout.grid:
        if asked and asked.grid != layout.grid:
            raise EmicatError(f"this format has its own grid, of {layout.grid}: leave out --grid")
        return Domain(layout.grid)
    if not asked and len({field.grid for field in fields}) > 1:
        raise EmicatError("the fields are on different grids: give --grid, or choose some with --species or --sector")
    return asked or Domain(fields[0].grid)


def _masked(database: Database, fields: Sequence[Field], region: Region, split: str) -> list[Field]:
    splits = [field.split if split == "auto" else split for field in fields]
    land = load_land(database.connection) if set(splits) != {"area"} else None
    shares = cache(lambda grid: RegionFractions(grid, [region], land))

    def mask(grid: Grid, split: Split, strip: np.ndarray, rows: slice) -> np.ndarray:
        return strip * shares(grid).weights(split, rows)

    return [field.map(partial(mask, field.grid, split)) for field, split in zip(fields, splits, strict=True)]  # pyright: ignore[reportArgumentType]


def _placed(source: Field, cut: Field, grid: Grid, block: Regridder | None, notes: Mapping[str, float]) -> Placed:
    mover = block or (regridder(cut.grid, grid, cached_weights) if cut.grid != grid else None)
    if cut is source and (mover is None or mover.holds_all):
        return Placed(mover.move(cut) if mover else cut, source, lambda: source.total, notes)
    if mover is None:
        tally = _Tally(cut, list(strips(grid.shape)), lambda strip, _: float(np.nansum(strip, dtype=np.float64)))
        return Placed(tally.field, source, tally.total, notes)
    tally = _Tally(cut, mover.bands, mover.inside)
    return Placed(mover.move(tally.field), source, tally.total, notes)


def _totalling(field: Field) -> Field:
    """The same field, which knows its total once all its strips have been read, as a stored one does already."""
    if not isinstance(values := field.values, Lazy) or values.known_total is not None:
        return field
    unread, sums = list(strips(values.shape)), []

    def read(rows: slice) -> np.ndarray:
        strip = values[rows]
        if rows in unread:
            unread.remove(rows)
            sums.append(float(np.nansum(strip, dtype=np.float64)))
            watched.known_total = None if unread else math.fsum(sums)
        return strip

    watched = Lazy(values.shape, read)
    return replace(field, values=watched)


class _Tally:
    """Measures a field's bands as something else reads them, so that the mass balance costs no second pass."""

    def __init__(self, field: Field, bands: list[slice], measure: Callable[[np.ndarray, slice], float]) -> None:
        self._bands, self._measure = bands, measure
        self._sums: dict[int, float] = {}
        self.field = field.map(self._see)

    def _see(self, strip: np.ndarray, rows: slice) -> np.ndarray:
        if rows.start not in self._sums and rows in self._bands:
            self._sums[rows.start] = self._measure(strip, rows)
        return strip

    def total(self) -> float:
        for band in self._bands:
            if band.start not in self._sums:
                self.field.values[band]
        return sum(self._sums[band.start] for band in self._bands)
