"""What an operation works with: the fields within a step's filters, its inputs, and its record of factors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.geometry import Region, box, footprint
from ...core.period import Period, Span
from ...core.region_fractions import Split
from ...core.species import species_name
from .operation import Row, Rows, as_list
from .periods import cut, in_time, years_of
from .regions import Area, clipped, label, set_of, shape_of
from .row_matching import place_of
from .tables import SCOPE_COLUMNS


class Inputs(Protocol):
    """Whatever a pinned recipe names."""

    def fields(self, ref: str) -> list[Field]: ...
    def region(self, code: str) -> Region: ...
    def land(self) -> BaseGeometry: ...


@dataclass
class AppliedFactor:
    """A factor with its scope, in which None means all, and the figures that it came from."""

    factor: float | None
    species: str | None
    sector: str | None
    region: str | None
    spans: list[Span]  # empty for all times
    inputs: Row
    source: str

    @property
    def period(self) -> Period | None:
        if not self.spans:
            return None
        return Period(tuple(self.spans))


class Step:
    """`fields` are within the step's species, sector and time; `others` are the rest, which pass untouched."""

    def __init__(self, number: int, given: Row, inputs: Inputs) -> None:
        self.number, self.given, self.inputs = number, given, inputs
        self.fields: list[Field] = []
        self.others: list[Field] = []
        self.applied: dict[tuple, AppliedFactor] = {}
        self._areas: dict[tuple, Area] = {}
        self.area = Area(self.regions_of(given), inputs.land)

    def take(self, fields: Sequence[Field]) -> None:
        """Sort fields into `fields` and `others` by the step's filters. A filter that matches no field is an error."""
        kinds = as_list(self.given.get("kind", ["emission", "activity"]))
        chosen = [field for field in fields if field.kind in kinds]
        if not chosen:
            raise EmicatError(f"there are no fields of kind {' or '.join(kinds)} to work on: see `from` and `kind`")
        for name in ("species", "sector"):
            chosen = _filter_by_name(chosen, name, self.given.get(name), key=name)
        chosen_set = set(chosen)
        for field in fields:
            if field not in chosen_set:
                self.others.append(field)
                continue
            for in_step_time, piece in cut(field, partial(in_time, self.given)):
                if in_step_time:
                    self.fields.append(piece)
                else:
                    self.others.append(piece)
        self._refuse_time_without_data(chosen)
        self._refuse_region_off_grid()

    def _refuse_time_without_data(self, candidates: Sequence[Field]) -> None:
        if self.fields and years_of(self.fields).issuperset(self.given.get("year", ())):
            return
        if all(field.period.climatology for field in candidates):
            covered = "a multi-year mean"
        else:
            start = min(field.period.start for field in candidates)
            end = max(field.period.end for field in candidates)
            covered = f"{start:%Y-%m-%d} to {end:%Y-%m-%d}"
        key = "year" if "year" in self.given else "month"
        raise EmicatError(f"key {key}: no data then; the fields cover {covered}")

    def _refuse_region_off_grid(self) -> None:
        if not self.area.regions:
            return
        for grid in {field.grid for field in self.fields}:
            outline = footprint(grid)
            if any(region.geometry.intersects(outline) for region in self.area.regions):
                return
        key = "bbox" if "bbox" in self.given else "region"
        raise EmicatError(f"key {key}: it lies outside the fields' grid")

    def load(self, ref: str, species: Sequence[str] | None = None, sector: Sequence[str] | None = None) -> list[Field]:
        """The fields of another version, narrowed by the keys `from_species` and `from_sector`."""
        fields = self.inputs.fields(ref)
        species = [species_name(name) for name in species or ()]
        fields = _filter_by_name(fields, "species", species, key="from_species")
        return _filter_by_name(fields, "sector", sector, key="from_sector")

    def warn(self, message: str) -> None:
        warn(f"step {self.number} ({self.given['op']}): {message}")

    def split(self, field: Field) -> Split:
        split = self.given.get("split", "auto")
        if split == "auto":
            return field.split
        return split

    def cover(self, field: Field, rows: slice) -> np.ndarray:
        """The share of each of the field's cells that the step's region holds."""
        return self.area.cover(field.grid, self.split(field), rows)

    def refuse_factors(self) -> None:
        """For a step that shares amounts out between places, times or heights."""
        if self.given.get("kind") == "factor":
            raise EmicatError("key kind: this step would share a factor out as if it were an amount")

    def inside(self, field: Field) -> Field:
        """The field's part in the step's region."""
        if not self.area.regions:
            return field
        self.refuse_factors()
        return field.map(lambda strip, rows: strip * self.cover(field, rows))

    def outside(self, field: Field) -> list[Field]:
        """What the step's region leaves of the field: nothing, if it has no region."""
        if not self.area.regions:
            return []
        return [field.map(lambda strip, rows: strip * (1 - self.cover(field, rows)))]

    def regions_of(self, scope: Mapping[str, Any]) -> list[Region]:
        """The regions or the box of a step or a row."""
        if "bbox" in scope:
            name = ",".join(f"{edge:.10g}" for edge in scope["bbox"])
            return [Region(name, name, box(*scope["bbox"]))]
        return [self.inputs.region(code) for code in as_list(scope.get("region") or [])]

    def area_of(self, rows: Rows) -> Area:
        """The rows' regions, in their order, as far as they lie in the step's own."""
        key = tuple(map(place_of, rows))
        if key not in self._areas:
            regions = [region for row in rows for region in self.regions_of(row)]
            if self.area.regions:
                regions = [clipped(region, self.shape) for region in regions]
            self._areas[key] = Area(regions, self.inputs.land)
        return self._areas[key]

    @cached_property
    def shape(self) -> BaseGeometry:
        return shape_of(self.area.regions)

    def weighted(self, field: Field, rows: Rows, factors: Sequence[float], unlisted: float, outside: float) -> Field:
        """The field times each row's factor in that row's region. A row with no region is for everywhere else.

        Where no row reaches, the factor is `unlisted`; beyond the step's own region, it is `outside`.
        """
        pairs = list(zip(rows, factors, strict=True))
        regional_rows = [row for row in rows if place_of(row)]
        regional_factors = [factor for row, factor in pairs if place_of(row)]
        elsewhere = next((factor for row, factor in pairs if not place_of(row)), unlisted)
        if not regional_rows and not self.area.regions:
            return field.scaled(elsewhere)
        if {elsewhere, outside, *factors} == {1}:
            return field
        area, grid, split = self.area_of(regional_rows), field.grid, self.split(field)

        def cell_factors(band: slice) -> np.ndarray:
            if not regional_rows:
                return self.area.blend(grid, split, band, [elsewhere], outside)
            factor = area.blend(grid, split, band, regional_factors, elsewhere)
            if self.area.regions and outside != elsewhere:  # beyond the step's region, swap one for the other
                return np.maximum(0, factor + (1 - self.area.cover(grid, split, band)) * (outside - elsewhere))
            return factor

        # Where most cells stay as they are, so does their type, and their tiles are not stored again.
        keeps_type = outside == 1 and (elsewhere == 1 or bool(self.area.regions))

        def apply(strip: np.ndarray, band: slice) -> np.ndarray:
            dtype = strip.dtype if keeps_type else np.float64
            return (strip * cell_factors(band)).astype(dtype, copy=False)

        return field.map(apply)

    def refuse_unlisted(self, field: Field, rows: Rows) -> None:
        """Stop if the field has mass, within the step's region, that none of the rows reaches."""
        if not all(place_of(row) for row in rows):
            return
        absolute = field.map(lambda strip, _: np.abs(strip))
        unlisted = self.weighted(absolute, rows, [0] * len(rows), unlisted=1, outside=0).total
        if unlisted > 1e-9 * absolute.total:
            raise EmicatError(
                f"no row reaches {unlisted / absolute.total:.2%} of ({field}): add a row with no region for the rest"
            )

    def record(self, factor: float | None, field: Field, row: Row | None = None, /, **inputs: Any) -> None:
        """Note a factor that was applied to `field`, under the filters of the step and of a table's `row`.

        A row of `{"species": ..., "period": True}` narrows the record to a species, or to the field's period.
        """
        row = row or {}
        scope = self.given | row
        species = sector = None
        if "species" in scope:
            species = field.species
        if "sector" in scope:
            sector = field.sector
        if "period" in row:
            time = field.period
        else:
            time = row.get("year"), tuple(row.get("month", ()))
        source = scope.get("source", "the recipe")

        for region in self.regions_of(row) or self.area.regions or [None]:
            figures = self._figures(field, row, region, inputs)
            place = label(region) if region else None
            # Fields that get the same factor for the same reason have one record, which collects their periods.
            key = factor, species, sector, place, time, repr(figures), source
            applied = self.applied.setdefault(key, AppliedFactor(factor, species, sector, place, [], figures, source))
            if scope.keys() & {"year", "month", "period"}:
                applied.spans += field.period.spans

    def _figures(self, field: Field, row: Row, region: Region | None, inputs: Row) -> Row:
        """What a factor came from, and how its region was applied."""
        figures = {name: value for name, value in row.items() if name not in (*SCOPE_COLUMNS, "period", "source")}
        figures.update(inputs)
        if region:
            figures["split"] = self.split(field)
            if set_of(region):
                figures["region_set"] = set_of(region)
        if place_of(row) and self.area.regions:
            figures["within"] = [label(outer) for outer in self.area.regions]
        if "note" in self.given:
            figures.setdefault("note", self.given["note"])
        return figures


def _filter_by_name(fields: Sequence[Field], attribute: str, names: Sequence[str] | None, key: str) -> list[Field]:
    """The fields whose species or sector is one of `names`; with no names, all. `key` is for the message."""
    if not names:
        return list(fields)
    present = {getattr(field, attribute).casefold(): getattr(field, attribute) for field in fields}
    for name in names:
        if name.casefold() not in present:
            raise EmicatError(f"key {key}: there is no {name} here, only {', '.join(list(present.values())[:20])}")
    wanted = {name.casefold() for name in names}
    return [field for field in fields if getattr(field, attribute).casefold() in wanted]
