"""The rows that a step takes from a national table as it is published."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ...core.attribution import COUNTRIES
from ...core.errors import EmicatError, naming
from ...core.field import ALL_SECTORS
from ...core.summation import grouped
from ..formats.national_tables import NationalTable, NationalTotal, read_national_table
from .operation import Row, Rows
from .tables import MAX_ROWS


def with_national_rows(step: Row) -> Row:
    """The step with the rows that it takes from a national table. Such a table has countries that any grid lacks."""
    path = step.get("totals")
    if not isinstance(path, Path):
        if "table_sector" in step:
            raise EmicatError("key table_sector: it is for a national table as published, and this step reads none")
        return step
    for name in ("unit", "basis"):
        if name in step:
            raise EmicatError(f"key {name}: {path.name} states its own")
    with naming("key totals"), naming(path.name):
        step = {"no_pattern": "skip"} | step | {"totals": _rows(path, step)}
    step.pop("table_sector", None)
    return step


def _rows(path: Path, step: Row) -> Rows:
    """The figures of the step's years, species and sectors, as a table of totals in kg."""
    years = [step["to_year"]] if "to_year" in step else step.get("year")
    sectors = step.get("table_sector") or step.get("sector") or []
    # With no sector named, `distribute` makes the table's own sectors, and a pattern is scaled to national totals.
    by_sector = sectors != [ALL_SECTORS] and (bool(sectors) or step["op"] == "distribute")
    table = read_national_table(path, set(years) if years else None, by_sector)
    figures = table.totals
    if sectors and by_sector and (table.sectors or "table_sector" in step):
        figures = _of_sectors(table, sectors)
    elif by_sector and _sectors_hold_all(table):
        figures = table.sectors
    if "species" in step:
        figures = _of_species(figures, step["species"])

    def key(figure: NationalTotal) -> tuple:
        sector = None if "table_sector" in step else figure.sector
        return figure.countries, figure.species, figure.basis, figure.year, sector

    rows = []
    for (countries, species, basis, year, sector), same in grouped(figures, key).items():
        codes = [f"{COUNTRIES}:{country}" for country in countries]
        row = {"region": codes if len(codes) > 1 else codes[0], "species": species, "basis": basis, "year": year}
        row |= {"total": sum(figure.kg for figure in same), "unit": "kg"}
        rows.append(row | {"sector": sector} if sector else row)
    if len(rows) > MAX_ROWS:
        raise EmicatError(f"it gives more than {MAX_ROWS:,} totals: limit the step by year, species or sector")
    return rows


def _sectors_hold_all(table: NationalTable) -> bool:
    divided = {(figure.countries, figure.species, figure.year) for figure in table.sectors if not figure.memo}
    return all((total.countries, total.species, total.year) in divided for total in table.totals)


def _of_sectors(table: NationalTable, names: Sequence[str]) -> list[NationalTotal]:
    present = {str(figure.sector).casefold(): str(figure.sector) for figure in table.sectors}
    for name in names:
        if name.casefold() not in present:
            choices = ", ".join([ALL_SECTORS, *list(present.values())[:30]])
            raise EmicatError(f"it has no sector {name}: say with table_sector which of {choices} stand for it")
    wanted = {name.casefold() for name in names}
    return [figure for figure in table.sectors if str(figure.sector).casefold() in wanted]


def _of_species(figures: list[NationalTotal], names: Sequence[str]) -> list[NationalTotal]:
    present = {figure.species.casefold(): figure.species for figure in figures}
    for name in names:
        if name.casefold() not in present:
            raise EmicatError(f"it has no {name}, only {', '.join(present.values())}")
    wanted = {name.casefold() for name in names}
    return [figure for figure in figures if figure.species.casefold() in wanted]
