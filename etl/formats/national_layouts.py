"""The layouts in which national totals are published. Each is read into figures, as the table words them."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path
from typing import NamedTuple

from ...core.errors import EmicatError, naming
from ...core.species import known_species
from ...core.units import is_emission_units
from . import tables, text, workbooks
from .headings import key
from .tables import Row, Table

Years = Collection[int] | None  # None for all

_HEADER_WITHIN_ROWS = 40
_HEADER_WITHIN_SHEETS = 3
_NOT_OCCURRING = {"NO", "NA"}
_NOT_GIVEN = {"NE", "IE", "C", "NR", "NULL", "-", ""}
_TOTALS = {"nt", "nationaltotal", "total", "sum"}
# Rows of an NFR table that count some of the others again, in another way.
_RESTATED = re.compile(r"\(fu\)|fuel used|adjustment|compliance|^(national)? ?total.|^1 ?A ?3$", re.I)
_MEMO_GNFR = re.compile(r"[a-z]_(\w*avicruise|intshipping|natural|memo)")
_MEMO_CODES = {"1a3ai(ii)", "1a3aii(ii)", "1a3di(i)", "1a5c", "7b", "11a", "11b", "11c", "s11"}


class Figure(NamedTuple):
    """One number of a table."""

    area: str
    pollutant: str
    unit: str
    year: int
    sector: str | None  # None for a stated total
    value: float
    memo: bool = False  # reported beside the national total, and no part of it


@dataclass(frozen=True)
class Layout:
    name: str
    publisher: str
    header: str  # a pattern for the header's cells, in lower case without punctuation, each followed by a space
    figures: Callable[[Path, Years, bool], Iterator[Figure]]  # of a file, in some years, with or without its sectors


def find_layout(path: Path) -> Layout | None:
    """The layout whose header is among the file's first rows."""
    for cells in _first_rows(path):
        header = "".join(f"{key(cell)} " for cell in cells)
        for layout in (WEBDAB, EDGAR, CEDS, NFR):
            if re.search(layout.header, header):
                return layout
    return None


def is_memo_item(sector: str) -> bool:
    """Whether CLRTAP keeps a GNFR, NFR or SNAP sector out of national totals, as it does international shipping."""
    code = sector.casefold().replace(" ", "")
    return code in _MEMO_CODES or bool(_MEMO_GNFR.fullmatch(code))


def _first_rows(path: Path) -> Iterator[list[str]]:
    if workbooks.is_workbook(path):
        for sheet in workbooks.sheets(path)[:_HEADER_WITHIN_SHEETS]:
            with closing(workbooks.records(path, sheet)) as records:
                rows = [[str(cell) for cell in cells] for _, cells in islice(records, _HEADER_WITHIN_ROWS)]
            yield from rows
        return
    with path.open("rb") as file:
        lines = text.decode(file.read(2**16)).split("\n")
    for line in lines[:_HEADER_WITHIN_ROWS]:
        yield re.split(r"[,;\t|:]", line[:500])


def _value(row: Row, column: str) -> float | None:
    """A number, 0 for the notation keys that say nothing is emitted, or None for those that withhold the figure."""
    cell = row.cells[row.table.position(column)]
    if isinstance(cell, str) and not cell[:1].isdigit():
        keys = set(re.split(r"[,/ ]+", cell.upper()))
        if keys <= _NOT_OCCURRING:
            return 0.0
        if keys <= _NOT_OCCURRING | _NOT_GIVEN:
            return None
    return row.optional_number(column)


def _once(seen: set[tuple], row: Row, identity: tuple) -> None:
    """Refuse a row that was met before, as in two downloads that were joined."""
    if identity in seen:
        raise EmicatError(f"line {row.line} repeats {', '.join(map(str, identity))}, which would be counted twice")
    seen.add(identity)


def _webdab(path: Path, years: Years, by_sector: bool) -> Iterator[Figure]:
    table = tables.read_table(path, [("iso2", "Format: ISO2"), "year", "sector", "pollutant", "unit", "number/flag"])
    if not any("," in row["number/flag"] for row in table):  # as WebDab wrote it, so 1.234 is no thousand
        table.decimal = "."
    figures, seen = [], set()
    for row in table:
        if row["iso2"].startswith("#"):  # the header again
            continue
        year = row.integer("year")
        sector = re.sub(r"^N\d\d\s+", "", row["sector"])  # the edition of the nomenclature
        if (years is not None and year not in years) or _RESTATED.search(sector):
            continue
        _once(seen, row, (row["iso2"], year, sector, row["pollutant"]))
        value = _value(row, "number/flag")
        if value is not None:
            figures.append(Figure(row["iso2"], row["pollutant"], row["unit"], year, sector, value))
    sectors = {figure.sector or "" for figure in figures}
    _refuse_mixed_nomenclatures(sectors)
    # 6B is waste water in the editions that number agriculture 4, and a memo item since.
    is_old_edition = any(sector.startswith("4") for sector in sectors)
    for figure in figures:
        sector = figure.sector or ""
        if key(sector) in _TOTALS:
            yield figure._replace(sector=None)
        else:
            yield figure._replace(memo=is_memo_item(sector) or (key(sector) == "6b" and not is_old_edition))


def _refuse_mixed_nomenclatures(sectors: set[str]) -> None:
    patterns = {"GNFR": r"[A-Za-z]_", "NFR": r"\d+ ?[A-Z]", "SNAP": r"S\d"}
    found = [name for name, pattern in patterns.items() if any(re.match(pattern, sector) for sector in sectors)]
    if len(found) > 1:
        raise EmicatError(f"it has {' and '.join(found)} sectors, which count the same emissions twice: keep one kind")


def _year_columns(table: Table, years: Years) -> dict[int, str]:
    """The headings such as `Y_1970` or `X1970`, by year."""
    columns = {int(name[-4:]): name for name in table.columns if re.fullmatch(r"[xy]\d{4}", key(name))}
    return {year: name for year, name in columns.items() if years is None or year in years}


def _across_years(
    table: Table, years: Years, labels: Callable[[Row], tuple[str, str, str, str | None]]
) -> Iterator[Figure]:
    """The figures of a table with a column for each year. `labels` gives a row's area, pollutant, unit and sector."""
    columns = _year_columns(table, years)
    yearly = set(_year_columns(table, None).values())
    others = [index for index, name in enumerate(table.columns) if name not in yearly]
    seen = set()
    for row in table:
        _once(seen, row, tuple(row.cells[index] for index in others))
        area, pollutant, unit, sector = labels(row)
        for year, column in columns.items():
            value = _value(row, column)
            if value is not None:
                yield Figure(area, pollutant, unit, year, sector, value)


def _edgar(path: Path, years: Years, by_sector: bool) -> Iterator[Figure]:
    """The sheets of IPCC 2006 and IPCC 1996 sectors hold the same emissions, so only the first is read."""
    found = tables.find_tables(path, ["Country_code_A3"])
    totals = [table for table in found if not _edgar_sector_column(table)][:1]
    sectors = [table for table in found if _edgar_sector_column(table)][:1]
    if totals and not by_sector:
        sectors = []
    for table in totals + sectors:
        with naming(f"sheet {table.sheet}" if table.sheet else path.name):
            yield from _edgar_table(table, years)


def _edgar_sector_column(table: Table) -> str | None:
    return next((name for name in table.columns if key(name).startswith("ipcccode")), None)


def _edgar_table(table: Table, years: Years) -> Iterator[Figure]:
    unit, compound = _title_entry(table, "unit"), _title_entry(table, "compound")
    if not unit:
        raise EmicatError("no line above its header gives the unit, as `Unit: Gg` does")
    sector = _edgar_sector_column(table)
    return _across_years(
        table,
        years,
        lambda row: (row["Country_code_A3"], row.get("Substance", compound), unit, row.get(sector) or None),
    )


def _title_entry(table: Table, label: str) -> str:
    """The word after `label:` in the lines above the header."""
    match = re.search(rf"^\W*{label}:[\s,;]*([^\s,;]+)", "\n".join(table.title), re.I | re.M)
    return match[1] if match else ""


def _ceds(path: Path, years: Years, by_sector: bool) -> Iterator[Figure]:
    table = tables.read_table(path, ["em", ("country", "iso"), "units"])
    # Without a column of sectors, the rows of a country's fuels add up to its total.
    return _across_years(table, years, lambda row: (row["country"], row["em"], row["units"], row.get("sector") or None))


def _nfr(path: Path, years: Years, by_sector: bool) -> Iterator[Figure]:
    """Annex I of the CLRTAP reporting guidelines: a sheet for each year."""
    if not workbooks.is_workbook(path):
        raise EmicatError("an NFR table is read from its xlsx workbook, and this is text")
    seen = {}
    for sheet in workbooks.sheets(path):
        if years is not None and re.fullmatch(r"\d{4}", sheet) and int(sheet) not in years:
            continue
        with naming(f"sheet {sheet}"):
            figures = list(_nfr_sheet(list(workbooks.records(path, sheet))))
        if not figures or (years is not None and figures[0].year not in years):
            continue
        other = seen.setdefault((figures[0].area, figures[0].year), sheet)
        if other != sheet:
            raise EmicatError(f"the sheets {other} and {sheet} are both for {figures[0].year}: remove one")
        yield from figures


def _nfr_sheet(records: list[tuple[int, list[workbooks.Cell]]]) -> Iterator[Figure]:
    """The header has the units, and the row above it the pollutants. Rows are added up by their GNFR sector."""
    keys = [[key(str(cell)) for cell in cells] for _, cells in records]
    header = next((index for index, row in enumerate(keys) if "nfrcode" in row), None)
    if header is None:
        return
    entries = {keys[index][0]: str(cells[1]) for index, (_, cells) in enumerate(records[:header]) if len(cells) > 1}
    country, year = entries.get("country"), entries.get("year", "").removesuffix(".0")
    if not country or not re.fullmatch(r"\d{4}", year):
        raise EmicatError("the cells beside COUNTRY: and YEAR: must hold a country's code and a year")
    code_column = keys[header].index("nfrcode")
    columns = _nfr_columns(records[header - 1][1], records[header][1], code_column + 3)
    width = max(len(cells) for _, cells in records)
    headings = [columns[index][0] if index in columns else f"#{index}" for index in range(width)]
    table = Table(headings, 0, [], lambda: (record for record in records[header + 1 :]))
    is_past_total = False
    for row in table:
        gnfr, code = str(row.cells[0]), str(row.cells[code_column])
        is_total = key(code) == "nationaltotal"
        if is_total or (gnfr and code and not _RESTATED.search(code)):
            for pollutant, unit in columns.values():
                value = _value(row, pollutant)
                if value is not None:
                    sector = None if is_total else gnfr
                    yield Figure(country, pollutant, unit, int(year), sector, value, is_past_total)
        is_past_total |= is_total


def _nfr_columns(names: list[workbooks.Cell], units: list[workbooks.Cell], first: int) -> dict[int, tuple[str, str]]:
    """The pollutant and unit of each column, up to the activity data."""
    masses = takewhile(is_emission_units, (str(unit).removesuffix(" I-TEQ") for unit in units[first:]))
    columns = {}
    for index, (heading, unit) in enumerate(zip(names[first:], masses, strict=False), first):
        name = text.tidy(str(heading))
        name = known_species(name.replace("(", "[").replace(")", "]")) or re.sub(r" ?\(.*\)$", "", name)
        columns[index] = ("PAHs" if name == "Total 1-4" else name, unit)
    return columns


WEBDAB = Layout("WebDab", "EMEP/CEIP WebDab", r"iso2 year sector pollutant unit numberflag ", _webdab)
EDGAR = Layout("EDGAR", "EDGAR", r"\bcountrycodea3 .*\by\d{4} ", _edgar)
CEDS = Layout("CEDS", "CEDS", r"^(?=.*\bem )(?=.*\b(country|iso) )(?=.*\bunits ).*\bx\d{4} ", _ceds)
NFR = Layout("NFR", "CLRTAP Annex I", r"\bnfrcode longname ", _nfr)
