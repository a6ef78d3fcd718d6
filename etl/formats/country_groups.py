"""A table that groups countries into regions: a row for each country, or a list of them for each region."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ...core.countries import OCEAN, TERRITORIES, iso_code
from ...core.errors import EmicatError, naming, warn
from ...core.options import option
from . import text
from .tables import Row, Table, read_table

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_COUNTRY_COLUMNS = (
    "iso3", "iso_a3", "alpha-3", "iso", "country_code", "country_code_a3", "iso2", "iso_a2", "alpha-2", "country",
    "countries", "members", "country_name",
)  # fmt: skip
_CODE_COLUMNS = ("region", "group", "region_code", "code")


@dataclass
class Group:
    code: str
    name: str
    countries: set[str]  # codes of the `countries` set


def is_table(path: Path) -> bool:
    """Whether a file is named as a table is, and is not GeoJSON under such a name."""
    if path.suffix.lower() not in _SUFFIXES or not path.is_file():
        return False
    with path.open("rb") as file:
        return not text.decode(file.read(512)).lstrip().startswith(("{", "["))


def read_groups(path: Path, code: str | None = None, name: str | None = None, sheet: str | None = None) -> list[Group]:
    """The groups in the column `code`, in the order in which they first appear."""
    groups: dict[str, Group] = {}
    with naming(path):
        table = read_table(path, [_COUNTRY_COLUMNS], sheet=sheet)
        code = _code_column(table, code)
        name = table.heading(name) if name else table.find("region_name", "group_name")
        for row in table:
            if not row[code]:
                raise row.error(code, "the region is missing")
            group = groups.setdefault(row[code].casefold(), Group(row[code], row.get(name, row[code]), set()))
            group.countries.update(_countries(row))
        if not groups:
            raise EmicatError("it has no rows below its header")
        _leave_out_territories(path, list(groups.values()))
    counts = Counter(country for group in groups.values() for country in group.countries)
    repeated = sorted(country for country, count in counts.items() if count > 1)
    if repeated:
        warn(
            f"{path}: several regions hold {', '.join(repeated[:10])}, "
            "so adding up this set's totals counts some mass twice"
        )
    return list(groups.values())


def _code_column(table: Table, given: str | None) -> str:
    if given:
        return table.heading(given)
    others = [column for column in table.columns if column != table.heading(_COUNTRY_COLUMNS[0])]
    if len(others) == 1:
        return others[0]
    usual = table.find(*_CODE_COLUMNS)
    if usual is None:
        columns = ", ".join(table.columns)[:300]
        raise EmicatError(f"no column names its regions; give {option('code_field')} (it has {columns})")
    return usual


def _countries(row: Row) -> list[str]:
    """The ISO codes of a cell's one country, or of those that it lists."""
    cell = row[_COUNTRY_COLUMNS[0]]
    for names in ([cell], re.split(r"[;+|]", cell), re.split(r"[,;+|]", cell), re.split(r"[,;+|\s]+", cell)):
        codes = [OCEAN if name.strip().upper() == OCEAN else iso_code(name) for name in names]
        if all(codes):
            return [code for code in codes if code]
    raise row.error(
        _COUNTRY_COLUMNS[0],
        f"{cell[:80]!r} is not a country or a list of countries; `emicat regions list countries` shows them",
    )


def _leave_out_territories(path: Path, groups: list[Group]) -> None:
    """A territory goes wherever its country does, because a group takes its totals from whole countries'."""
    moved = set()
    for group in groups:
        territories = group.countries & TERRITORIES.keys()
        group.countries -= territories
        moved |= {code for code in territories if TERRITORIES[code] not in group.countries}
        if not group.countries:
            raise EmicatError(
                f"{group.code} holds only {', '.join(sorted(territories))}, which must go with its country: "
                "remove it, and use the set territories"
            )
    if moved:
        pairs = ", ".join(f"{code} with {TERRITORIES[code]}" for code in sorted(moved))
        warn(f"{path}: territories count with their countries, and not where the table puts them: {pairs}")
