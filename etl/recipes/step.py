"""What an operation works with: the fields within a step's filters, its inputs, and its record of factors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...core.attribution import COUNTRIES
from ...core.borders import Borders
from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.geometry import Region, box
from ...core.period import Period
from ...core.region_fractions import Split
from ...core.species import species_name
from ...core.summation import added
from .applied import AppliedFactor
from .filters import filter_by_name, refuse_region_off_grid, refuse_time_without_data
from .inputs import Inputs
from .matching import alike, meant_for, merged
from .operation import Row, Rows, as_list
from .periods import cut, in_time
from .regions import Area, Owners, clipped, common_borders, joined, label, set_of, shape_of, times
from .row_matching import place_of
from .strip_cache import StripCache
from .tables import SCOPE_COLUMNS

CellFactors = Callable[[np.ndarray, slice, np.ndarray], np.ndarray]


@dataclass
class Run:
    """What the steps of one run have in common."""

    inputs: Inputs
    edition: int
    cache: StripCache
    region_set: str  # in which a step with no region keeps whose mass it is, unless the field has a set already
    input_periods: set[Period]  # of the fields loaded so far


class Step:
    """`fields` are within the step's species, sector and time; `others` are the rest, which pass untouched."""

    def __init__(self, number: int, given: Row, run: Run) -> None:
        self.number, self.run = number, run
        self.given: Row = given
        self.inputs, self.edition = run.inputs, run.edition
        self.fields: list[Field] = []
        self.others: list[Field] = []
        self.pieces: dict[Field, list[Field]] = {}  # of each field that the step's filters cut in time
        self.applied: dict[tuple, AppliedFactor] = {}
        self._areas: dict[tuple, Area] = {}
        owners = [self.owners_of({"region": code}) for code in given.get("region", ())]
        self.area = Area(self.regions_of(given), self.inputs.land, owners)

    def take(self, fields: Sequence[Field]) -> None:
        """Sort fields into `fields` and `others` by the step's filters. A filter that matches no field is an error."""
        kinds = as_list(self.given.get("kind", ["emission", "activity"]))
        chosen = [field for field in fields if field.kind in kinds]
        if not chosen:
            raise EmicatError(f"there are no fields of kind {' or '.join(kinds)} to work on: see `from` and `kind`")
        for name in ("species", "sector"):
            chosen = filter_by_name(chosen, name, self.given.get(name), key=name)
        chosen_set = set(chosen)
        for field in fields:
            if field not in chosen_set:
                self.others.append(field)
                continue
            for in_step_time, piece in cut(field, partial(in_time, self.given)):
                if piece is not field:
                    self.pieces.setdefault(field, []).append(piece)
                if in_step_time:
                    self.fields.append(piece)
                else:
                    self.others.append(piece)
        refuse_time_without_data(self.given, self.fields, chosen)
        refuse_region_off_grid(self.given, self.fields, self.area)

    def load(self, ref: str, species: Sequence[str] | None = None, sector: Sequence[str] | None = None) -> list[Field]:
        """The fields of another version, narrowed by the keys `from_species` and `from_sector`."""
        fields = self.inputs.fields(ref)
        species = [species_name(name) for name in species or ()]
        fields = filter_by_name(fields, "species", species, key="from_species")
        return filter_by_name(fields, "sector", sector, key="from_sector")

    def counterparts(self, field: Field, others: Sequence[Field], instead: str) -> list[Field]:
        """Those of the fields of `from` that go with this one. If none does, a warning says what happens `instead`."""
        if self.edition < 2:
            return alike(field, others)
        # An input that the step names by species or sector is meant for all its fields.
        fellows = self._one_of_each_name
        if len(self.given.get("from_species", ())) == 1:
            fellows = [replace(fellow, species=field.species) for fellow in fellows]
        if len(self.given.get("from_sector", ())) == 1:
            fellows = [replace(fellow, sector=field.sector) for fellow in fellows]
        found = meant_for(field, fellows, others)
        if not found:
            self.warn(
                f"{self.given['from']} has nothing for {field.species}, {field.sector}, which {instead}: "
                "from_species and from_sector choose one input for all"
            )
        return found

    @cached_property
    def _one_of_each_name(self) -> list[Field]:
        return list({(field.species, field.sector): field for field in self.fields}.values())

    def store_only(self, key: str, rows: Rows) -> None:
        """Leave the other rows of a table out of the stored recipe. They must have no effect on the result."""
        if key in self.given:
            self.given = self.given | {key: rows}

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

    def borders_for(self, fields: Sequence[Field]) -> Borders | None:
        """The regions whose totals are kept when these fields are regridded or added up."""
        if self.edition < 2:
            return None
        sets = [field.attribution.region_set for field in fields if field.attribution]
        if COUNTRIES in sets:
            return self.inputs.borders(COUNTRIES)
        return self.inputs.borders(sets[0] if sets else self.run.region_set)

    def merged(self, fields: Iterable[Field]) -> list[Field]:
        return merged(fields, self.borders_for)

    def inside(self, field: Field) -> Field:
        """The field's part in the step's region."""
        if not self.area.regions:
            return field
        self.refuse_factors()
        return self.scaled_in(self.area, field, [1], elsewhere=0)

    def outside(self, field: Field) -> list[Field]:
        """What the step's region leaves of the field: nothing, if it has no region."""
        if not self.area.regions:
            return []
        return [self.scaled_in(self.area, field, [0], elsewhere=1)]

    def scaled_in(
        self, area: Area, field: Field, factors: Sequence[float], elsewhere: float, keep_type: bool = False
    ) -> Field:
        self.warn_if_by_place(area, field)
        return self.run.cache.cached_term(area.scaled(field, self.split(field), factors, elsewhere, keep_type))

    def warn_if_by_place(self, area: Area, field: Field) -> None:
        """Say why named regions will not read back exactly. A box is known to go by place."""
        if self.edition < 2 or field.kind == "factor" or area.follows(field) or not any(map(set_of, area.regions)):
            return
        cause = "its regions are not all of one set without overlaps"
        if area.borders and field.attribution:
            cause = f"a field keeps whose mass it holds in one set, which here is {field.attribution.region_set}"
        self.warn(f"{cause}, so a cell that a border cuts shares the change between the regions in it")

    def by_cell(self, field: Field, factors: CellFactors, outside: float) -> Field:
        """The field times `factors(strip, rows, cover)`, which are `outside` where the region's `cover` is 0."""
        if not self.area.follows(field):
            self.warn_if_by_place(self.area, field)
            return field.map(lambda strip, rows: strip * factors(strip, rows, self.cover(field, rows)))
        inside = self.inside(field).map(lambda strip, rows: strip * factors(strip, rows, np.ones(strip.shape)))
        return added([self.run.cache.cached_term(inside), self.scaled_in(self.area, field, [0], outside)])

    def regions_of(self, scope: Mapping[str, Any]) -> list[Region]:
        """The regions or the box of a step or a row."""
        if "bbox" in scope:
            name = ",".join(f"{edge:.10g}" for edge in scope["bbox"])
            return [Region(name, name, box(*scope["bbox"]))]
        return [self.inputs.region(code) for code in as_list(scope.get("region") or [])]

    def owners_of(self, row: Row) -> Owners | None:
        """Those of a row's regions. None is for a place that goes by its share of each cell."""
        if self.edition < 2 or "region" not in row:
            return None
        owners = [self.inputs.owners(code) for code in as_list(row["region"])]
        borders = common_borders(owners)
        if borders is None:
            return None
        return Owners(borders, frozenset(code for owner in owners if owner for code in owner.codes))

    def area_of(self, rows: Rows, clip: bool = True) -> Area:
        """The rows' regions, in their order. With `clip`, as far as they lie in the step's own."""
        key = clip, *map(place_of, rows)
        if key not in self._areas:
            regions = [joined(self.regions_of(row)) for row in rows]
            owners = [self.owners_of(row) for row in rows]
            if clip and self.area.regions:
                regions = [clipped(region, self.shape) for region in regions]
                owners = [self.area.own_part(owner) for owner in owners]
            self._areas[key] = Area(regions, self.inputs.land, owners)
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
        # Where most cells stay as they are, so does their type, and their tiles are not stored again.
        keep_type = outside == 1 and (elsewhere == 1 or bool(self.area.regions))
        if not regional_rows:
            return self.scaled_in(self.area, field, [elsewhere], outside, keep_type)
        if not self.area.regions:
            return self.scaled_in(self.area_of(regional_rows), field, regional_factors, elsewhere, keep_type)
        if self.area.borders or common_borders([self.owners_of(row) for row in regional_rows]):
            area = self.area_of(regional_rows, clip=False)
            inside = self.scaled_in(area, self.scaled_in(self.area, field, [1], 0), regional_factors, elsewhere)
            return added([inside, self.scaled_in(self.area, field, [0], outside)])
        area, grid, split = self.area_of(regional_rows), field.grid, self.split(field)

        def cell_factors(band: slice) -> np.ndarray:
            factor = area.blend(grid, split, band, regional_factors, elsewhere)
            if outside == elsewhere:
                return factor
            # Beyond the step's region, swap one for the other.
            return np.maximum(0, factor + (1 - self.area.cover(grid, split, band)) * (outside - elsewhere))

        return times(field, cell_factors, keep_type)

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
