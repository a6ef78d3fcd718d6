"""What a recipe names: versions and regions, from a catalog."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Protocol

from shapely.geometry.base import BaseGeometry

from ...core.attribution import COUNTRIES
from ...core.borders import Borders
from ...core.errors import EmicatError
from ...core.field import Field
from ...core.geometry import Region, overlapping
from ...core.options import called_from
from ...models.database import Database, Row
from ..store.fields import load_fields, version_rows
from ..store.region_lookup import find_regions
from ..store.regions import load_borders, load_land, load_set
from ..store.selection import Selection, resolve
from .regions import Owners


class Inputs(Protocol):
    """Whatever a pinned recipe names."""

    def fields(self, ref: str) -> list[Field]: ...
    def region(self, code: str) -> Region: ...
    def owners(self, code: str) -> Owners | None: ...
    def borders(self, region_set: str) -> Borders | None: ...
    def land(self) -> BaseGeometry: ...


class CatalogInputs:
    """The versions and regions that a recipe names, each looked up once."""

    def __init__(self, database: Database, pins: Mapping[str, str]) -> None:
        self.database = database
        self.pins = {ref.casefold(): digest for ref, digest in pins.items()}
        self.versions: dict[str, Row] = {}
        self.codes = cache(self._codes)
        self.region = cache(self._region)
        self.owners = cache(self._owners)
        self.borders = cache(self._borders)
        self.land = cache(self._land)
        self._rows: dict[str, Row] = {}  # of the regions, by `set:code`
        self._set = cache(lambda set_id: load_set(database.connection, set_id))

    def version(self, ref: str) -> Row:
        if ref not in self.versions:
            row = resolve(self.database, ref)
            pinned_hash = self.pins.get(row["ref"].casefold())
            if pinned_hash is not None and pinned_hash != row["content_hash"]:
                raise EmicatError(f"{row['ref']} in this catalog is not the content that the key pins names")
            self.versions[ref] = self.versions[row["ref"]] = row
        return self.versions[ref]

    def used_versions(self) -> list[Row]:
        """The versions looked up so far, each once however it was named."""
        return list({row["ref"]: row for row in self.versions.values()}.values())

    def fields(self, ref: str) -> list[Field]:
        """In the order of their digests, so that sums do not depend on the order in which they were stored."""
        rows = version_rows(self.database, self.version(ref)["version_id"])
        return load_fields(self.database, sorted(rows, key=lambda row: (row["period"][0].lower, row["digest"])))

    def _codes(self, region_set: str | None, name: str | None) -> list[str]:
        with called_from("recipe"):
            rows = find_regions(self.database, Selection(regions=region_set, region=name))
        by_code = {f"{row['set_name']}:{row['code']}": row for row in rows}
        self._rows |= by_code
        return list(by_code)

    def _row(self, code: str) -> Row:
        if code not in self._rows:
            [self._rows[code]] = find_regions(self.database, Selection(region=code))
        return self._rows[code]

    def _region(self, code: str) -> Region:
        row = self._row(code)
        with self.database.errors():
            return replace(self._set(row["region_set_id"]).regions[row["position"] - 1], code=code)

    def _owners(self, code: str) -> Owners | None:
        row = self._row(code)
        members = self._set(row["region_set_id"]).members
        countries = members[row["position"] - 1] if members else ()
        borders = self.borders(COUNTRIES if countries else row["set_name"])
        if borders is None:
            return None
        return Owners(borders, frozenset(countries or [row["code"]]))

    def _borders(self, region_set: str) -> Borders | None:
        """None for a set whose regions overlap, as a cell's mass cannot be shared out between them."""
        with self.database.errors():
            borders = load_borders(self.database.connection, region_set)
        if region_set != COUNTRIES and overlapping(borders.regions):
            return None
        return borders

    def _land(self) -> BaseGeometry:
        with self.database.errors():
            return load_land(self.database.connection)
