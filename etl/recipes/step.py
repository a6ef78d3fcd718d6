"""What an operation works with: the fields within a step's limits, its inputs, and its record of factors."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import Any, Protocol

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...core.errors import EmicatError, naming, warn
from ...core.field import Field
from ...core.geometry import Region, box, footprint
from ...core.period import Period, Span
from ...core.region_fractions import Split
from ...core.species import species_name
from ...core.summation import grouped
from .operation import Row, Rows
from .periods import cut, in_time
from .regions import Area, clipped, label, set_of, shape_of
from .tables import SCOPE_COLUMNS


class Inputs(Protocol):
    """Whatever a pinned recipe names."""

    def fields(self, ref: str) -> list[Field]: ...
    def region(self, code: str) -> Region: ...
    def land(self) -> BaseGeometry: ...


@dataclass
class Applied:
    """A factor with its scope, in which None means all, and the figures that it came from."""

    factor: float | None
    species: str | None
    sector: str | None
    region: str | None
    spans: list[Span] | None
    inputs: Row
    source: str

    @property
    def period(self) -> Period | None:
        return Period(tuple(self.spans)) if self.spans else None


class Step:
    """`fields` are within the step's species, sector and time; `others` are the rest, which pass untouched."""

    def __init__(self, number: int, given: Row, inputs: Inputs) -> None:
        self.number, self.given, self.inputs = number, given, inputs
        self.fields: list[Field] = []
        self.others: list[Field] = []
        self.applied: dict[tuple, Applied] = {}
        self._areas: dict[tuple, Area] = {}
        self.area = Area(self.regions_of(given), inputs.land)

    def take(self, fields: Sequence[Field]) -> None:
        """Sort fields by the step's limits. A limit that meets nothing is taken for a mistake."""
        kinds = [self.given["kind"]] if "kind" in self.given else ["emission", "activity"]
        chosen = [field for field in fields if field.kind in kinds]
        if not chosen:
            raise EmicatError(f"there are no fields of kind {' or '.join(kinds)} to work on: see `from` and `kind`")
        for name in ("species", "sector"):
            chosen = _named(chosen, name, self.given.get(name), name)
        taken = set(chosen)
        for field in fields:
            pieces = cut(field, lambda year, month: in_time(self.given, year, month)) if field in taken else None
            for inside, piece in pieces or [(False, field)]:
                (self.fields if inside else self.others).append(piece)
        years = {whole.start.year for field in self.fields for whole, _ in field.period.split("year")}
        if not self.fields or not years >= set(self.given.get("year", ())):
            held = f"{min(f.period.start for f in chosen):%Y-%m-%d} to {max(f.period.end for f in chosen):%Y-%m-%d}"
            held = "a multi-year mean" if all(field.period.climatology for field in chosen) else held
            raise EmicatError(
                f"key {'year' if 'year' in self.given else 'month'}: no data then; the fields cover {held}"
            )
        outlines = [footprint(grid) for grid in {field.grid for field in self.fields}]
        if self.area.regions and not any(r.geometry.intersects(o) for r in self.area.regions for o in outlines):
            raise EmicatError(f"key {'bbox' if 'bbox' in self.given else 'region'}: it lies outside the fields' grid")

    def load(self, ref: str, species: Sequence[str] | None = None, sector: Sequence[str] | None = None) -> list[Field]:
        """The fields of another version, narrowed by the keys `from_species` and `from_sector`."""
        fields = _named(self.inputs.fields(ref), "species", species and [*map(species_name, species)], "from_species")
        return _named(fields, "sector", sector, "from_sector")

    def warn(self, message: str) -> None:
        warn(f"step {self.number} ({self.given['op']}): {message}")

    def split(self, field: Field) -> Split:
        split = self.given.get("split", "auto")
        return field.split if split == "auto" else split

    def cover(self, field: Field, rows: slice) -> np.ndarray:
        """The share of each of the field's cells that the step's region holds."""
        return self.area.cover(field.grid, self.split(field), rows)

    def refuse_factors(self) -> None:
        """For a step that shares amounts out between places, times or heights."""
        if self.given.get("kind") == "factor":
            raise EmicatError("key kind: this step would share a factor out as if it were an amount")

    def inside(self, field: Field) -> Field:
        if self.area.regions:
            self.refuse_factors()
        return field.map(lambda strip, rows: strip * self.cover(field, rows)) if self.area.regions else field

    def outside(self, field: Field) -> list[Field]:
        """What the step's region leaves of the field: nothing, if it has no region."""
        return [field.map(lambda strip, rows: strip * (1 - self.cover(field, rows)))] if self.area.regions else []

    def regions_of(self, scope: Mapping[str, Any]) -> list[Region]:
        """The regions or the box of a step or a row."""
        if "bbox" in scope:
            name = ",".join(f"{edge:.10g}" for edge in scope["bbox"])
            return [Region(name, name, box(*scope["bbox"]))]
        return [self.inputs.region(code) for code in _listed(scope.get("region"))]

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
        placed = [(row, factor) for row, factor in pairs if place_of(row)]
        rest = next((factor for row, factor in pairs if not place_of(row)), unlisted)
        if not placed and not self.area.regions:
            return field.scaled(rest)
        if {rest, outside, *factors} == {1}:
            return field
        area, own = self.area_of([row for row, _ in placed]), [factor for _, factor in placed]

        def apply(strip: np.ndarray, band: slice) -> np.ndarray:
            where = field.grid, self.split(field), band
            if not placed:
                factor = self.area.blend(*where, [rest], outside)
            else:
                factor = area.blend(*where, own, rest)
                if self.area.regions and outside != rest:
                    factor = np.maximum(0, factor + (1 - self.area.cover(*where)) * (outside - rest))
            # Where most cells stay as they are, so does their type, and their tiles are not stored again.
            local = outside == 1 and (rest == 1 or self.area.regions)
            return (strip * factor).astype(strip.dtype if local else np.float64, copy=False)

        return field.map(apply)

    def refuse_unlisted(self, field: Field, rows: Rows) -> None:
        """Stop if the field has mass, within the step's region, that none of the rows reaches."""
        if all(map(place_of, rows)):
            size = field.map(lambda strip, _: np.abs(strip))
            left = self.weighted(size, rows, [0] * len(rows), unlisted=1, outside=0).total
            if left > 1e-9 * size.total:
                raise EmicatError(
                    f"no row reaches {left / size.total:.2%} of ({field}): add a row with no region for the rest"
                )

    def matches(self, rows: Rows, fields: Sequence[Field] | None = None) -> Iterator[tuple[Field, Rows]]:
        """Each field, cut in time as far as the rows tell times apart, with the rows that hold for it."""

        def key(n: int) -> tuple:
            return rows[n].get("species", "").casefold(), rows[n].get("sector", "").casefold(), rows[n].get("year")

        index = grouped(range(len(rows)), key)

        def holding(field: Field, year: int | None, month: int) -> tuple[int, ...]:
            keys = product((field.species.casefold(), ""), (field.sector.casefold(), ""), {year, None})
            return tuple(sorted(n for key in keys for n in index.get(key, ()) if in_time(rows[n], year, month)))

        for field in self.fields if fields is None else fields:
            for found, piece in cut(field, partial(holding, field)):
                with naming(piece):
                    chosen = _narrowest([rows[n] for n in found])
                yield piece, chosen

    def record(self, factor: float | None, field: Field, row: Row | None = None, /, **inputs: Any) -> None:
        """Note a factor that was applied to `field`, under the limits of the step and of a table's `row`.

        A row of `{"species": ..., "period": True}` narrows the record to a species, or to the field's period.
        """
        row = row or {}
        scope = self.given | row
        species = field.species if "species" in scope else None
        sector = field.sector if "sector" in scope else None
        timed = bool({"year", "month", "period"} & scope.keys())
        when = field.period if "period" in row else (row.get("year"), tuple(row.get("month", ())))
        figures = {name: value for name, value in row.items() if name not in (*SCOPE_COLUMNS, "period", "source")}
        for region in self.regions_of(row) or self.area.regions or [None]:
            said = figures | inputs
            if region:
                said |= {"split": self.split(field)} | ({"region_set": set_of(region)} if set_of(region) else {})
            if place_of(row) and self.area.regions:
                said["within"] = [label(outer) for outer in self.area.regions]
            if "note" in self.given:
                said.setdefault("note", self.given["note"])
            place, source = region and label(region), scope.get("source", "the recipe")
            new = Applied(factor, species, sector, place, [] if timed else None, said, source)
            applied = self.applied.setdefault((factor, species, sector, place, when, repr(said), source), new)
            if applied.spans is not None:
                applied.spans += field.period.spans


def place_of(row: Mapping[str, Any]) -> str | tuple[float, ...] | None:
    return tuple(row["bbox"]) if "bbox" in row else row.get("region")


def _listed(names: str | list[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else names or []


def _named(fields: Sequence[Field], part: str, names: Sequence[str] | None, key: str) -> list[Field]:
    held = {getattr(field, part).casefold(): getattr(field, part) for field in fields}
    if absent := [name for name in names or () if name.casefold() not in held]:
        raise EmicatError(f"key {key}: there is no {absent[0]} here, only {', '.join(list(held.values())[:20])}")
    wanted = {name.casefold() for name in names or held}
    return [field for field in fields if getattr(field, part).casefold() in wanted]


def _narrowest(rows: Rows) -> Rows:
    """One row a place: that which names most of species, sector, year and month."""

    def rank(row: Row) -> int:
        return sum(name in row for name in ("species", "sector", "year")) + (0 < len(row.get("month", ())) < 12)

    floor = max((rank(row) for row in rows if not place_of(row)), default=0)
    chosen = []
    for place, rivals in grouped((row for row in rows if rank(row) >= floor), place_of).items():
        best = sorted(rivals, key=rank, reverse=True)
        if len(best) > 1 and rank(best[0]) == rank(best[1]):
            raise EmicatError(f"two rows of the table hold for it{f' in {place}' if place else ''}: keep one")
        chosen.append(best[0])
    return chosen
