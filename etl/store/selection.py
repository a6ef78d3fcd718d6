"""The filters that totals, exports and plots have in common. Plain SQL, because `emicat totals` runs it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.bbox import check_bbox
from ...core.errors import EmicatError, warn, warnings_of
from ...core.names import listed
from ...core.options import option
from ...core.period import Period, parse_date
from ...core.sectors import CATEGORIES, MIXED
from ...core.species import species_name
from ...models.database import Database, Row
from ...models.periods import to_multirange
from .sectors import common_sectors

if TYPE_CHECKING:
    from ...core.field import Field

Names = str | Sequence[str] | None
Years = int | str | Iterable[int | str] | None

_OF_VERSION = """
SELECT id, species, sector, period && %(during)s::tsmultirange AND climatology IS NULL AS in_time
FROM emicat.field WHERE version_id = %(version)s AND kind = ANY (%(kinds)s) ORDER BY id
"""


@dataclass(frozen=True)
class Selection:
    """Which part of a version is wanted. `start` and `end` are inclusive: an `end` of 2000-06 takes June in."""

    species: Names = None
    sector: Names = None
    year: Years = None  # one or several; text may have commas between them
    start: str | date | None = None
    end: str | date | None = None
    regions: str | None = None  # every region of this set, or with `region`, the set to look in
    region: Names = None
    bbox: str | Sequence[float] | None = None
    geometry: Any = None  # a file, or a Shapely polygon in longitude and latitude
    split: str = "auto"
    category: Names = None  # only the sectors of these common categories

    def __post_init__(self) -> None:
        self._normalise()
        self._refuse_conflicts()

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)  # the class is frozen

    def _normalise(self) -> None:
        for name in ("species", "sector", "region", "bbox", "category"):
            value = getattr(self, name)
            if not isinstance(value, str | None):
                self._set(name, list(value))
        for name, value in vars(self).items():
            # An unset shell variable, or a list that matched nothing, must not widen the query to everything.
            if isinstance(value, str | list) and not value:
                raise EmicatError(f"{name} is empty: give it a value, or leave it out")
        if self.year is not None:
            years = _years(self.year)
            self._set("year", years if len(years) > 1 else years[0])
        if self.category is not None:
            self._set("category", _categories(self.category))
        if [name.lower() for name in listed(self.region)] in (["world"], ["global"]) and not self.regions:
            self._set("region", None)
        self._set("split", self.split.lower())

    def _refuse_conflicts(self) -> None:
        areas = [bool(self.regions or self.region), bool(self.bbox), self.geometry is not None]
        if areas.count(True) > 1:
            raise EmicatError(
                f"give only one of {option('regions')} or {option('region')}, {option('bbox')} and {option('geometry')}"
            )
        if self.year is not None and (self.start or self.end):
            raise EmicatError(f"give either {option('year')}, or {option('start')} and {option('end')}")
        if not (isinstance(self.geometry, str | Path | None) or hasattr(self.geometry, "wkt")):
            raise EmicatError(
                f"{option('geometry')} takes a file or one Shapely polygon, not a {type(self.geometry).__name__}; "
                "of a GeoDataFrame, give .to_crs(4326).union_all()"
            )
        if self.split not in ("auto", "area", "land", "sea"):
            raise EmicatError(f"{option('split')} takes auto, area, land or sea")

    @property
    def years(self) -> list[int]:
        """Those that `year` names, earliest first."""
        return [] if self.year is None else _years(self.year)

    @property
    def during(self) -> Period | None:
        if self.year is not None:
            return Period(tuple(span for year in self.years for span in Period.year(year).spans))
        if not (self.start or self.end):
            return None
        start, end = datetime.min, datetime.max
        if self.start:
            start, _ = parse_date(str(self.start))
        if self.end:
            _, end = parse_date(str(self.end))
        if end <= start:
            raise EmicatError(f"{option('end', self.end)} is not after {option('start', self.start)}")
        return Period.between(start, end)

    def polygon(self) -> tuple[str, str] | None:
        """A name and WKT for `bbox` or `geometry`."""
        if self.bbox:
            west, south, east, north = check_bbox(self.bbox)
            along = [west, (west + east) / 2, east]  # so that no side looks as if it jumped the date line
            ring = [(x, south) for x in along] + [(x, north) for x in reversed(along)] + [(west, south)]
            return "bbox", f"POLYGON(({','.join(f'{x} {y}' for x, y in ring)}))"
        if isinstance(self.geometry, str | Path):
            from ..formats.region_files import read_geometry

            return Path(self.geometry).stem, read_geometry(Path(self.geometry)).wkt
        if self.geometry is not None:
            return "geometry", self.geometry.wkt
        return None


def _years(given: Years) -> list[int]:
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    texts = [text.strip().removesuffix(".0") for item in items for text in str(item).split(",")]
    if not texts:
        raise EmicatError("year is empty: give it a value, or leave it out")
    for text in texts:
        if not (text.isdecimal() and len(text) < 10):
            raise EmicatError(
                f"{option('year')} takes whole years, not {text!r}; "
                f"for a range, give {option('start')} and {option('end')}"
            )
    return sorted(set(map(int, texts)))


def _categories(given: Names) -> list[str]:
    names = [name.strip().lower() for text in listed(given) for name in text.split(",")]
    for name in names:
        if name not in CATEGORIES:
            raise EmicatError(f"{option('category')} takes {', '.join(CATEGORIES)}, not {name!r}")
    return names


def resolve(database: Database, ref: str, needs_values: bool = True) -> Row:
    """The row of `emicat.versions` that `ref` names, with its full `ref`. Warns if it is retracted."""
    [found] = database.rows("SELECT emicat.resolve(%s, %s) AS id", [ref, needs_values])
    [version] = database.rows("SELECT * FROM emicat.versions WHERE version_id = %(id)s", found)
    return version | {"ref": f"{version['dataset']}@{version['version']}"}


def resolve_each(database: Database, refs: str | Iterable[str]) -> list[Row]:
    """As `resolve`, for one ref or several. A version comes once, however often it is named."""
    versions = [resolve(database, ref) for ref in ([refs] if isinstance(refs, str) else refs)]
    if not versions:
        raise EmicatError("name at least one version")
    return list({version["version_id"]: version for version in versions}.values())


def field_ids(
    database: Database, version: Row, selection: Selection, kinds: Sequence[str] = ("emission",)
) -> list[int]:
    """The fields that the selection touches. Warns where its range of time is not fully covered."""
    species = [species_name(name) for name in listed(selection.species)]
    [row] = database.rows(
        "SELECT emicat.select_fields(%s, %s, %s, %s) AS ids",
        [version["version_id"], species or None, listed(selection.sector) or None, list(kinds)],
    )
    if selection.category:
        fields = database.rows("SELECT id, sector FROM emicat.field WHERE id = ANY (%(ids)s) ORDER BY id", row)
        row["ids"] = [field["id"] for field in _of_categories(database, version, fields, selection)]
        if not row["ids"]:
            raise EmicatError(
                f"{version['ref']} has none of this in the category {' or '.join(selection.category)}; "
                "`emicat sectors list` shows the category of each sector"
            )
    if selection.during is None:
        return row["ids"]
    asked = {"ids": row["ids"], "during": to_multirange(selection.during)}
    rows = database.rows(
        "SELECT id FROM emicat.field WHERE id = ANY (%(ids)s) AND climatology IS NULL "
        "AND emicat.seconds(period * %(during)s, calendar) > 0 ORDER BY id",
        asked,
    )
    if not rows:
        [held] = database.rows(
            "SELECT min(years[1]), max(years[cardinality(years)]) FROM emicat.field WHERE id = ANY (%(ids)s)", asked
        )
        has = f"years from {held['min']} to {held['max']}" if held["min"] else "only a multi-year mean"
        raise EmicatError(f"{version['ref']} has no data in the asked range of time; it has {has}")
    database.rows("SELECT emicat.warn_of_gaps(%(ids)s, %(during)s)", asked)
    return [row["id"] for row in rows]


def field_ids_of_each(
    database: Database, versions: Sequence[Row], selection: Selection, kinds: Sequence[str] = ("emission",)
) -> list[list[int]]:
    """As `field_ids`, for several versions. What is asked for has to be in one of them, but not in all."""
    asked = {"kinds": list(kinds), "during": to_multirange(selection.during)}
    sides = [database.rows(_OF_VERSION, asked | {"version": version["version_id"]}) for version in versions]
    names = {"species": [species_name(name) for name in listed(selection.species)], "sector": listed(selection.sector)}
    for key, wanted in names.items():
        _refuse_unknown(versions, key, wanted, {field[key] for fields in sides for field in fields})
    chosen = []
    for version, fields in zip(versions, sides, strict=True):
        for key, wanted in names.items():
            if wanted:
                lower = {name.lower() for name in wanted}
                fields = [field for field in fields if field[key].lower() in lower]
        if selection.during:
            fields = [field for field in fields if field["in_time"]]
        with warnings_of(version["ref"] if len(versions) > 1 else None):
            if selection.category:
                fields = _of_categories(database, version, fields, selection)
            ids = [field["id"] for field in fields]
            if ids and selection.during:
                database.rows("SELECT emicat.warn_of_gaps(%s, %s)", [ids, asked["during"]])
        chosen.append(ids)
    if not any(chosen):
        field_ids(database, versions[0], selection, kinds)  # its error says what the version has instead
        raise EmicatError("there is no data for that species, sector and time")
    return chosen


def _refuse_unknown(versions: Sequence[Row], key: str, wanted: list[str], available: set[str]) -> None:
    """A species or sector that none of the versions has is an error."""
    known = {name.lower() for name in available}
    unknown = [name for name in wanted if name.lower() not in known]
    if available and unknown:
        where = " or ".join(version["ref"] for version in versions)
        raise EmicatError(
            f"there is no {key} {unknown[0]!r} in {where}; {option(key)} takes {', '.join(sorted(available))}"
        )


def _of_categories(database: Database, version: Row, fields: list[Row], selection: Selection) -> list[Row]:
    """The fields whose `sector` is in the selection's categories. Warns of others that may hold some of them."""
    categories = {name: common.category for name, common in common_sectors(database, version["version_id"]).items()}
    wanted = listed(selection.category)
    others = {field["sector"] for field in fields if categories.get(field["sector"]) not in wanted}
    unsure = sorted(sector for sector in others & categories.keys() if categories[sector] in (MIXED, None))
    if unsure:
        warn(
            f"these sectors are mixed or have no category, and are left out though they may hold some "
            f"{' or '.join(wanted)}: {'; '.join(unsure)}"
        )
    return [field for field in fields if field["sector"] not in others]


def select_fields(
    database: Database, version: Row, selection: Selection, kinds: Sequence[str] = ("emission",)
) -> list[Field]:
    """The selected fields, lazy, each cut to its share of the asked time. They are not cut to the region."""
    from .fields import load_fields

    ids = field_ids(database, version, selection, kinds)
    fields = load_fields(database, database.rows("SELECT * FROM emicat.field WHERE id = ANY (%s) ORDER BY id", [ids]))
    during = selection.during
    if not during:
        return fields
    return [_cut_to(field, during) for field in fields]


def _cut_to(field: Field, during: Period) -> Field:
    share = 1.0 if field.kind == "factor" else field.period.share(during)  # a factor does not grow with time
    return replace(field.scaled(share), period=field.period.within(during))
