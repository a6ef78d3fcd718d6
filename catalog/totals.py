"""Totals of one version or several, as they are printed. This must start without SQLAlchemy or numpy."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from operator import itemgetter

from ..core.errors import EmicatError, collecting_warnings, warn, warnings_of
from ..core.mass_units import mass_unit
from ..core.names import listed
from ..core.options import option
from ..core.species import basis_name, conversion, known_basis
from ..core.warming import metric_name
from ..etl.store.sectors import common_sectors
from ..etl.store.selection import Names, Selection, field_ids, field_ids_of_each, resolve_each
from ..models.database import Database, Row
from . import equivalents
from .doubts import Doubts, is_wide, warn_of_doubts
from .side_by_side import common_bases, largest_first, side_by_side, warn_of_lacking_categories, warn_of_lacking_species
from .spooled_rows import SpooledRows
from .subtotals import KEYS, Subtotals

_FIXED_KEYS = ("region", "species", "basis", "year")
_OPTIONAL_KEYS = ("category", *KEYS)
_AMOUNTS = ("value", "low", "high", "coastal")
_FIELDS = "SELECT id, species, basis FROM emicat.field WHERE id = ANY (%s) ORDER BY id"


@dataclass(frozen=True)
class _Counting:
    """How stored kg become printed amounts: by a `metric` of warming, in one `basis`, or in the `bases` of each."""

    kg_per_unit: float = 1.0
    basis: str | None = None
    metric: str | None = None
    gases_apart: bool = False
    bases: dict[tuple[str, str], str] = field(default_factory=dict)

    @property
    def changes_nothing(self) -> bool:
        return self == _Counting()

    def apply(self, row: Row) -> None:
        species: str = row["species"]
        basis: str = row["basis"]
        target = self.basis or self.bases.get((species, basis), basis)
        factor = 1.0
        if self.metric:
            row["species"], row["basis"], factor = equivalents.as_equivalents(species, basis, self.metric)
            if self.gases_apart:
                row["species"] = species
        elif target != basis:
            factor = conversion(species, basis, target, row["om_oc_ratio"])
            row["basis"] = basis_name(species, target)
        factor *= 1 / self.kg_per_unit
        for name in _AMOUNTS:
            if row[name] is not None:
                row[name] *= factor


@dataclass(frozen=True)
class Totals:
    """A table of totals, and the names of its registered regions by their codes."""

    columns: list[str]
    rows: SpooledRows
    region_names: dict[str, str]


def totals(
    database: Database,
    refs: str | Sequence[str],
    selection: Selection,
    by: Names = None,
    basis: str | None = None,
    unit: str = "kg",
    bounds: bool = False,
    gwp: str | None = None,
    sort: bool = False,
    top: int | None = None,
) -> list[Row]:
    """The rows of `table_of_totals`, by their columns' names."""
    table = table_of_totals(database, refs, selection, by, basis, unit, bounds, gwp, sort, top)
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def table_of_totals(
    database: Database,
    refs: str | Sequence[str],
    selection: Selection,
    by: Names,
    basis: str | None,
    unit: str,
    bounds: bool,
    gwp: str | None,
    sort: bool,
    top: int | None,
) -> Totals:
    """A row for each version, region, species, basis, year and value of the `by` keys. No data gives None.

    `bounds` adds `low` and `high`, the range that the grid allows. Several versions add `spread`.
    Only one region's rows are in memory at a time, unless they have to be compared or put in another order.
    """
    if top is not None and top < 1:
        raise EmicatError(f"{option('top')} takes 1 or more")
    asked_keys = _keys(by)
    keys = [key for key in asked_keys if key in _OPTIONAL_KEYS]
    counting = _counting(unit, basis, gwp, gases_apart="species" in asked_keys)
    versions = resolve_each(database, refs)
    several = len(versions) > 1
    if several or counting.metric:
        fields = _chosen_fields(database, versions, selection, counting.metric)
        ids = [[row["id"] for row in own] for own in fields]
        if not (counting.basis or counting.metric):
            held = ((row["species"], row["basis"]) for own in fields for row in own)
            counting = replace(counting, bases=common_bases(held))
    else:
        ids = [field_ids(database, versions[0], selection)]

    with_categories = several or bool(counting.metric) or "category" in keys
    sums = []
    for version, own in zip(versions, ids, strict=True):
        if own:
            with warnings_of(version["ref"] if several else None):
                sums.append(_Sums(database, version, own, selection, keys, counting, with_categories))
    if with_categories or sort or top:
        groups = side_by_side(_compared(sums, selection, several), keys)
        if sort or top:
            groups = largest_first(groups, top)
        rows = [row for group in groups for row in group]
        for one in sums:
            with warnings_of(one.ref if several else None):
                warn_of_doubts([row for row in rows if row["ref"] == one.ref])
        batches = iter([rows])
    else:
        batches = _with_doubts(sums[0].by_region())

    first = next(batches, [])  # every region has the same fields
    columns = ["dataset", "version", *_FIXED_KEYS, *keys]
    if any(row["climatology"] for row in first):
        columns.append("climatology")
    columns += ["split", "value"]
    if bounds:
        columns += ["low", "high"]
        _warn_of_derived_bounds(database, versions, ids, selection)
    if several:
        columns.append("spread")
    last = {"unit": unit}
    if counting.metric:
        last["gwp"] = counting.metric
    printed, constants = itemgetter(*columns), tuple(last.values())
    spooled = SpooledRows([printed(row) + constants for row in batch] for batch in chain([first], batches))
    return Totals([*columns, *last], spooled, sums[0].region_names)


def _warn_of_derived_bounds(
    database: Database, versions: list[Row], ids: list[list[int]], selection: Selection
) -> None:
    """A recipe's estimate of each region's part of a cell becomes attribution, which the bounds take as known."""
    if selection.split != "auto" or not (selection.region or selection.regions):
        return
    attributed = "SELECT FROM emicat.field WHERE id = ANY (%s) AND attribution_id IS NOT NULL LIMIT 1"
    for version, own in zip(versions, ids, strict=True):
        if version["made_by"] == "derive" and database.rows(attributed, [own]):
            warn(
                f"the bounds of {version['ref']} take its recipe's division of border cells as known: "
                "the bounds of its input show how unsure that was"
            )


def warn_of_unsure_regions(database: Database, version: Row, ids: list[int], selection: Selection) -> None:
    """The warnings that `totals` gives of regions, for a picture or a report of these fields."""
    doubts = Doubts()
    with collecting_warnings():  # those of time and of the grid's edge were given when the fields were chosen
        for rows in _Sums(database, version, ids, selection, [], _Counting(), with_categories=False).by_region():
            doubts.add(rows)
    doubts.warn()


def _with_doubts(batches: Iterable[list[Row]]) -> Iterator[list[Row]]:
    doubts = Doubts()
    for rows in batches:
        doubts.add(rows)
        yield rows
    doubts.warn()


def _compared(sums: Sequence[_Sums], selection: Selection, several: bool) -> list[Row]:
    """The rows of every version, with a warning of the categories that one lacks."""
    rows = []
    for one in sums:
        with warnings_of(one.ref if several else None):
            rows += chain.from_iterable(one.by_region())
    if several and not selection.sector:
        warn_of_lacking_categories(
            {one.ref: [row | {"species": row["stored_species"]} for row in one.categorised] for one in sums}
        )
    return rows


class _Sums:
    """The totals of one version's fields."""

    def __init__(
        self,
        database: Database,
        version: Row,
        ids: list[int],
        selection: Selection,
        keys: list[str],
        counting: _Counting,
        with_categories: bool,
    ) -> None:
        self.ref: str = version["ref"]
        self._names = {key: version[key] for key in ("ref", "dataset", "version")}
        self._keys, self._counting, self._split = keys, counting, selection.split
        self._sectors = common_sectors(database, version["version_id"]) if with_categories else None
        stored_keys = [key for key in keys if key in KEYS]
        if with_categories and "sector" not in stored_keys:
            stored_keys.append("sector")
        self._query = Subtotals(database, ids, selection, stored_keys)
        self.region_names = self._query.region_names
        self.categorised: list[Row] = []  # the subtotals, which are kept only `with_categories`

    def by_region(self) -> Iterator[list[Row]]:
        """Each region's rows. The warnings come after the last."""
        prorated = False
        for subtotals in self._under(self._split):
            if self._sectors is not None:
                self.categorised += map(dict, subtotals)
            rows = _merged(subtotals, self._keys)
            if self._query.in_polygon and self._split == "auto":
                self._compare_with_land(rows)
            for row in rows.values():
                row.update(self._names)
                prorated |= row["prorated"]
            yield list(rows.values())
        if prorated:
            warn("some fields are longer than the periods asked for, and are shared out evenly by time")
        if self._counting.metric:
            equivalents.warn_of_contents(self.categorised)
        if "category" in self._keys:
            unknown = sorted({row["sector"] for row in self.categorised if row["category"] is None})
            if unknown:
                warn(f"these sectors have no category, which `emicat sectors add` gives: {'; '.join(unknown)}")

    def _under(self, split: str) -> Iterator[list[Row]]:
        for subtotals in self._query.under(split):
            if self._sectors is not None:
                for row in subtotals:
                    row["stored_species"] = row["species"]
                    row["category"] = self._sectors[row["sector"]].category
            if not self._counting.changes_nothing:
                for row in subtotals:
                    self._counting.apply(row)
            yield subtotals

    def _compare_with_land(self, rows: dict[tuple, Row]) -> None:
        """Fill in `coastal` for a polygon. That takes a second sum, so it is done only where the bounds leave room."""
        by_area = {key: row for key, row in rows.items() if row["split"] == "area" and row["value"] is not None}
        unsure = [key for key, row in by_area.items() if is_wide(row)]
        if not unsure:
            return
        with collecting_warnings():  # they have been given once
            on_land = _merged(chain.from_iterable(self._under("land")), self._keys)
        for key in unsure:
            rows[key]["coastal"] = on_land[key]["value"] - rows[key]["value"]


def _keys(by: Names) -> list[str]:
    keys = []
    for text in listed(by):
        keys += [key.strip().lower() for key in text.split(",")]
    for key in keys:
        if key not in _OPTIONAL_KEYS and key not in _FIXED_KEYS:
            raise EmicatError(f"{option('by')} takes {', '.join(_OPTIONAL_KEYS)}, not {key!r}")
    return list(dict.fromkeys(keys))


def _counting(unit: str, basis: str | None, gwp: str | None, gases_apart: bool) -> _Counting:
    kg_per_unit, basis = mass_unit(unit, basis)
    if gwp is None:
        return _Counting(kg_per_unit, basis)
    if basis and known_basis(basis) != equivalents.EQUIVALENTS:
        raise EmicatError(f"{option('gwp')} counts the mass as CO2e, so it cannot also be counted as {basis}")
    return _Counting(kg_per_unit, metric=metric_name(gwp), gases_apart=gases_apart)


def _chosen_fields(
    database: Database, versions: Sequence[Row], selection: Selection, metric: str | None
) -> list[list[Row]]:
    """Each version's selected fields, as rows of `_FIELDS`; with a `metric`, only those that it counts."""
    chosen = {}
    for version, ids in zip(versions, field_ids_of_each(database, versions, selection), strict=True):
        fields = database.rows(_FIELDS, [ids])
        if metric:
            with warnings_of(version["ref"] if len(versions) > 1 else None):
                fields = equivalents.counted_fields(fields, metric)
        chosen[version["ref"]] = fields
    if not any(chosen.values()):
        raise EmicatError(f"{metric} has a factor for none of these species")
    for ref, fields in chosen.items():
        if not fields:
            warn(f"{ref} has none of what was asked for, and so has no rows")
    if metric or selection.species:
        warn_of_lacking_species({ref: [row["species"] for row in fields] for ref, fields in chosen.items()})
    return list(chosen.values())


def _merged(subtotals: Iterable[Row], keys: list[str]) -> dict[tuple, Row]:
    """Subtotals that differ in nothing that is printed, but for their split, make one row: the first of them."""
    key_of = itemgetter("region_index", "climatology", *_FIXED_KEYS, *keys)
    rows: dict[tuple, Row] = {}
    for subtotal in subtotals:
        key = key_of(subtotal)
        if key in rows:
            _add(rows[key], subtotal)
        else:
            rows[key] = subtotal
    return rows


def _add(row: Row, more: Row) -> None:
    """The sum names every split that went into it."""
    row["split"] = "+".join(sorted({*row["split"].split("+"), more["split"]}))
    for name in _AMOUNTS:
        if more[name] is not None:
            row[name] = (row[name] or 0.0) + more[name]
    row["cells"] = min(row["cells"], more["cells"])
    row["missing"] = max(row["missing"], more["missing"])
    row["prorated"] |= more["prorated"]
