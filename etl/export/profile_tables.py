"""Reading a table of time and height profiles, in the layouts that their publishers use."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

from ...core.cited_table import CitedTable
from ...core.countries import OCEAN, country_code, iso_code
from ...core.errors import EmicatError, naming, warn
from ...core.options import option
from ...core.profiles import ELSEWHERE, LENGTHS, WEEK, Factors
from ...core.species import species_name
from ..formats.tables import Row, Table, find_tables, key
from .profile_columns import HEIGHT, Columns, columns_of, position_of

SHIPPED = Path(__file__).parent / "profiles"
_FOR_ALL = ("", "all", "default")  # as keys, so also * and -
_DAYS_OF_TYPE = {"1": (1, 2, 3, 4, 5), "2": (6,), "3": (7,)}  # EDGAR's
_DAYS_NAMED = {"weekday": (1, 2, 3, 4, 5), "workday": (1, 2, 3, 4, 5), "weekend": (6, 7)}
_FORMER_COUNTRIES = {"SCG": ("SRB", "MNE", "XKX")}  # EDGAR keeps it
_CITATION = re.compile(r"[#\s]*(?:citation|source|origin|reference)\s*:\s*(.*?)[\s;,]*", re.I)

Names = tuple[str, ...]  # of a row's sector; none for every sector
_Cells = dict[tuple[int, int, int], float]  # factors by month, weekday and position; 0 stands for any month or day


class Scope(NamedTuple):
    """What some factors are, and which fields they are for."""

    kind: str  # month, weekday, hour or height
    names: Names
    species: str  # in lower case; empty for all


@dataclass(frozen=True, eq=False)
class ProfileTable:
    cited: CitedTable
    factors: Mapping[Scope, Mapping[str, Factors]]  # by country
    ranges: tuple[tuple[float, float], ...]  # metres above ground, of the shares of the kind `height`
    nomenclature: str  # whose codes its sectors are, for the crosswalk

    @property
    def sectors(self) -> list[Names]:
        return list(dict.fromkeys(scope.names for scope in self.factors if scope.names))


def load_profiles(name: str | Path) -> ProfileTable:
    """A table that emicat ships, by its name, or a file."""
    shipped = {path.stem: path for path in SHIPPED.glob("*.csv")}
    path = shipped.get(str(name).lower(), Path(name).expanduser())
    if not path.is_file():
        raise EmicatError(f"{option('profiles')} takes {', '.join(shipped)} or a file, and there is no file {name}")
    with naming(path):
        table, columns = _table_in(path)
        factors = _factors(table, columns, path)
    citations = [found[1] for found in map(_CITATION.fullmatch, table.title) if found]
    cited = CitedTable.of_file("profiles", path, " ".join(citations), path.stem if path.parent == SHIPPED else "")
    nomenclature = "edgar" if table.find("activity code") else "nfr"
    return ProfileTable(cited, factors, columns.ranges, nomenclature)


def _table_in(path: Path) -> tuple[Table, Columns]:
    tables = find_tables(path)
    if not tables:
        raise EmicatError("it holds no table")
    if len(tables) > 1:
        raise EmicatError(f"it has tables on several sheets: save each as a file, and repeat {option('profiles')}")
    columns = columns_of(tables[0].columns)
    if bool(columns.factors) == ("factor" in columns.keys):
        raise EmicatError("it needs a column for each month, weekday, hour or height, or else one column named factor")
    return tables[0], columns


def _factors(table: Table, columns: Columns, path: Path) -> dict[Scope, dict[str, Factors]]:
    cells: defaultdict[tuple[Scope, str], _Cells] = defaultdict(dict)
    unknown = set()
    countries_of = cache(_countries)
    for row in table:
        country = row.get(columns.keys.get("country"))
        if not countries_of(country):
            unknown.add(country)
        names, species = _names(row, columns.sectors), row.get(columns.keys.get("species"))
        species = "" if key(species) in _FOR_ALL else species_name(species).casefold()
        for kind, given in _cells(row, columns):
            for code in countries_of(country):
                known = cells[Scope(kind, names, species), code]
                if any(known[cell] != given[cell] for cell in given.keys() & known.keys()):
                    raise EmicatError(f"line {row.line} gives other {kind} factors than an earlier line for the same")
                known.update(given)
    if unknown:
        warn(f"{path}: its rows for {', '.join(sorted(unknown))} are not used, as those are not countries on the map")
    if not cells:
        raise EmicatError("it has no factors that can be used")
    factors: defaultdict[Scope, dict[str, Factors]] = defaultdict(dict)
    for (scope, country), given in cells.items():
        with naming(", ".join(filter(None, (*scope.names[:1], scope.species, country))) or "every sector"):
            factors[scope][country] = _in_order(scope.kind, given, LENGTHS.get(scope.kind, len(columns.ranges)))
    return dict(factors)


def _countries(name: str) -> Sequence[str]:
    """The codes on the map. A territory that is drawn with its country must not give that country its factors."""
    if key(name) in _FOR_ALL:
        return [ELSEWHERE]
    if name.upper() in _FORMER_COUNTRIES:
        return _FORMER_COUNTRIES[name.upper()]
    code = country_code(name)
    if code and (code == iso_code(name) or name.upper() in (OCEAN, "SEA")):
        return [code]
    return []


def _names(row: Row, headings: Sequence[str]) -> Names:
    names = []
    for heading in headings:
        name = row[heading]
        if "snap" in key(heading) and name.isdecimal():
            name = f"SNAP {name}"
        if key(name) not in _FOR_ALL:
            names.append(name)
    return tuple(names)


def _cells(row: Row, columns: Columns) -> Iterator[tuple[str, _Cells]]:
    """The factors of each kind that the row gives. Only hours may depend on the month and the day."""
    months, days = _months(row, columns), _days(row, columns)
    values = {}
    for kind, headings in columns.factors.items():
        if any(row[heading] for heading in headings):
            values[kind] = {position: _factor(row, heading) for position, heading in enumerate(headings)}
    if "hour" in columns.keys and "factor" not in columns.keys:
        raise EmicatError(f"its column {columns.keys['hour']} needs a column named factor")
    if "factor" in columns.keys:
        factor = _factor(row, columns.keys["factor"])
        if "hour" in columns.keys:
            values["hour"] = {row.integer(columns.keys["hour"]): factor}
        elif any(days):
            values["weekday"], days = {day - 1: factor for day in days}, (0,)
        elif any(months):
            values["month"], months = {month - 1: factor for month in months}, (0,)
        else:
            raise EmicatError(f"line {row.line} names no month, day or hour for its factor")
    for kind, factors in values.items():
        if kind != "hour" and (any(months) or any(days)):
            raise EmicatError(f"line {row.line}: only hour factors can depend on the month or the day")
        yield kind, {(month, day, at): factors[at] for month, day, at in product(months, days, factors)}


def _factor(row: Row, heading: str) -> float:
    factor = row.number(heading)
    if factor < 0:
        raise row.error(heading, "a factor must be 0 or more")
    return factor


def _months(row: Row, columns: Columns) -> tuple[int, ...]:
    return (_position(row, columns.keys.get("month"), "month"),)


def _days(row: Row, columns: Columns) -> tuple[int, ...]:
    heading = columns.keys.get("daytype") or columns.keys.get("weekday")
    name = key(row.get(heading))
    if name.removesuffix("s") in _DAYS_NAMED:
        return _DAYS_NAMED[name.removesuffix("s")]
    if "daytype" in columns.keys and name.isdecimal():
        if name not in _DAYS_OF_TYPE:
            raise row.error(columns.keys["daytype"], "the types are 1 (Monday to Friday), 2 (Saturday) and 3 (Sunday)")
        return _DAYS_OF_TYPE[name]
    return (_position(row, heading, "weekday"),)


def _position(row: Row, heading: str | None, kind: str) -> int:
    """A month or a weekday, from 1. It is 0 if the row is for any."""
    name = row.get(heading)
    if not heading or key(name) in _FOR_ALL:
        return 0
    position = int(name) if name.isdecimal() else position_of(name, kind)
    if not 1 <= position <= LENGTHS[kind]:
        raise row.error(heading, f"{name!r} is not a {kind}: give its name, or a number from 1 to {LENGTHS[kind]}")
    return position


def _in_order(kind: str, cells: _Cells, length: int) -> Factors:
    """The factors by month, then day, then position. A row for one month or day overrides a row for any."""
    positions = sorted({position for _, _, position in cells})
    first = int(kind == "hour" and positions[0] == 1)
    if kind == "hour" and len(positions) == WEEK and not any(day for _, day, _ in cells):
        length = WEEK
    if positions != list(range(first, first + length)):
        raise EmicatError(f"it needs {length} {kind} factors in a row, and has {len(positions)}")
    by_month, by_day = (any(cell[axis] for cell in cells) for axis in (0, 1))
    months = range(1, 13) if by_month else [0]
    days = range(1, 8) if (by_month or by_day) and length != WEEK else [0]
    factors = []
    for month, day, at in product(months, days, positions):
        for cell in ((month, day, at), (0, day, at), (month, 0, at), (0, 0, at)):
            if cell in cells:
                factors.append(cells[cell])
                break
        else:
            raise EmicatError(f"its hours differ by month or day, and there are none for month {month or 1}, day {day}")
    if not any(factors):
        raise EmicatError(f"its {kind} factors are all 0")
    if kind == HEIGHT:
        return tuple(factor / sum(factors) for factor in factors)
    return tuple(factors)
