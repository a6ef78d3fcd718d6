"""Choosing each field's time and height profiles: from the tables of --profiles, then from the configuration."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from ...core.errors import warn
from ...core.field import Field
from ...core.field_filter import last_rule
from ...core.grid import Grid
from ...core.heights import HeightShares
from ...core.options import option
from ...core.places import LEGAL, SOLAR, Places
from ...core.profiles import ELSEWHERE, LENGTHS, Factors, Timing
from ...core.sectors import GNFR_LETTERS, MIXED, CommonSector
from ..formats.tables import key
from .config import Config
from .profile_columns import HEIGHT
from .profile_tables import Names, ProfileTable, Scope

_MOST_NAMED = 8  # in a warning


class ProfileChoice:
    """For the fields of one export, on `grid`. Fields with the same factors get the same object."""

    def __init__(self, config: Config, grid: Grid) -> None:
        self._config = config
        zone = config.time_zone or (LEGAL if config.profile_tables else SOLAR)
        self._places = Places(grid, zone, config.lookups.countries)
        self._rows = cache(self._rows_for)
        self._timing = cache(lambda *kinds: Timing(self._places, *map(dict, kinds)))
        self._height_shares = cache(lambda by_country: HeightShares(self._places, dict(by_country)))
        self._timings: dict[tuple[str, str], Timing] = {}

    def timing(self, field: Field) -> Timing:
        series = field.species, field.sector
        if series not in self._timings:
            self._timings[series] = self._timing(*(tuple(self._time_factors(kind, field).items()) for kind in LENGTHS))
        return self._timings[series]

    def heights(self, field: Field) -> HeightShares | None:
        """None for a field that has heights of its own, or an [[injection]]."""
        if field.layer or last_rule(self._config.injection, field):
            return None
        chosen = {}
        for table, by_country in self._matches(HEIGHT, field):
            if ELSEWHERE in by_country:
                chosen.clear()
            chosen |= {country: tuple(zip(table.ranges, shares, strict=True)) for country, shares in by_country.items()}
        return self._height_shares(tuple(chosen.items())) if chosen else None

    def warn_of_gaps(self, fields: Sequence[Field]) -> None:
        """Name the sectors that the tables leave as they are, in some countries or in all."""
        unmatched, in_part = defaultdict(set), set()
        for field in {(field.species, field.sector): field for field in fields}.values():
            matches = {kind: [found for _, found in self._matches(kind, field)] for kind in (*LENGTHS, HEIGHT)}
            has_rule = any(profile.covers(field) for profile in self._config.profile)
            if self._config.profile_tables and not has_rule and not any(matches.values()):
                unmatched[self._reason(field)].add(field.sector)
            if any(found and not any(ELSEWHERE in by_country for by_country in found) for found in matches.values()):
                in_part.add(field.sector)
        for reason, sectors in unmatched.items():
            warn(f"{option('profiles')} leaves {_listed(sectors)} unshaped: {reason}")
        if in_part:
            warn(f"{option('profiles')} shapes {_listed(in_part)} only in the countries that it names")
        for table in self._config.profile_tables:
            if len(self._config.profile_tables) > 1 and not any(self._is_used(table, field) for field in fields):
                warn(f"{table.cited.name} fits none of the exported fields")

    def _is_used(self, table: ProfileTable, field: Field) -> bool:
        rows = self._rows(table, field.sector)
        return any(scope.names in rows and scope.species in ("", field.species.casefold()) for scope in table.factors)

    def _reason(self, field: Field) -> str:
        category = self._config.common(field).category
        if category is None:
            return "no common sector matches; see `emicat sectors add`"
        if category == MIXED:
            return "a mixed sector is never shared out by a guess"
        return "no row fits by name, GNFR letter or category"

    def _time_factors(self, kind: str, field: Field) -> dict[str, Factors]:
        chosen = {}
        for _, by_country in self._matches(kind, field):
            if ELSEWHERE in by_country:
                chosen.clear()
            chosen |= by_country
        for profile in self._config.profile:
            if profile.covers(field) and getattr(profile, kind):
                chosen = {ELSEWHERE: getattr(profile, kind)}
        return chosen

    def _matches(self, kind: str, field: Field) -> Iterator[tuple[ProfileTable, dict[str, Factors]]]:
        """The factors that fit, by country. Each overrides those before it."""
        for table in self._config.profile_tables:
            for names in self._rows(table, field.sector):
                for species in ("", field.species.casefold()):
                    if found := table.factors.get(Scope(kind, names, species)):
                        yield table, dict(found)

    def _rows_for(self, table: ProfileTable, sector: str) -> list[Names]:
        """The table's sectors that fit, from the loosest to the closest."""
        common = self._config.lookups.sectors.get(sector, CommonSector())
        without_letter = [names for names in table.sectors if not set(names) & set(GNFR_LETTERS)]
        rows = _named(without_letter, common.category) + _named(table.sectors, common.gnfr)
        rows += _named(table.sectors, sector)
        return [(), *(rows or self._through_crosswalk(table, sector))]

    def _through_crosswalk(self, table: ProfileTable, sector: str) -> list[Names]:
        """A row in another inventory's names fits by its category and letter, unless such rows disagree."""
        lookups = self._config.lookups
        common, of_name = lookups.sectors.get(sector), lookups.table_sectors.get(table.cited, {})
        if not common or not common.gnfr:
            return []
        own = set(map(key, lookups.sectors))  # a row that names one of these is for that one alone
        rows = [
            names for names in table.sectors if own.isdisjoint(map(key, names)) and common in map(of_name.get, names)
        ]
        factors = [
            {(scope.kind, scope.species): found for scope, found in table.factors.items() if scope.names == names}
            for names in rows
        ]
        if not rows or any(other != factors[0] for other in factors):
            return []
        if not re.fullmatch(rf"{common.gnfr}(\d|_.*)", rows[0][0]):  # as F1 or F_RoadTransport
            warn(f"{table.cited.name}: its {rows[0][0]} is used for {sector}, as both are GNFR {common.gnfr}")
        return rows[:1]


def _named(rows: Sequence[Names], name: str | None) -> list[Names]:
    return [names for names in rows if name and key(name) in map(key, names)]


def _listed(names: Iterable[str]) -> str:
    names = sorted(names)
    if len(names) > _MOST_NAMED:
        return f"{', '.join(names[:_MOST_NAMED])} and {len(names) - _MOST_NAMED} more"
    return ", ".join(names)
