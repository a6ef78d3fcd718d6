"""Matching column headings in any spelling, and finding the header among a table's first rows."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

RequiredColumn = str | Sequence[str]  # a column's name, or its name and then its synonyms
TextRow = tuple[int, list[str]]  # a line number and the cells

_FRACTION = re.compile(r"-?\d+\.\d{3,}(e[-+]?\d+)?")  # heads no column, and is most of a table
_NOTE = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\])", re.S)


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """What two spellings of a name have in common: `Sector_Name ` and `sector name` give `sectorname`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name)).casefold()


def split_heading(heading: str) -> tuple[str, str | None]:
    """A heading's name, and the note in brackets after it: `NOx (t/yr)` gives `NOx` and `t/yr`."""
    match = _NOTE.fullmatch(heading[:300].replace("（", "(").replace("）", ")"))
    if not match:
        return heading, None
    note = (match[2] or match[3] or "").strip()
    return match[1], note or None


def heading_keys(heading: str) -> tuple[str, ...]:
    """The keys that a heading answers to: with its note, and without."""
    if not key(heading):
        return ()
    return key(heading), key(split_heading(heading)[0])


def synonyms(column: RequiredColumn) -> Sequence[str]:
    """All the column's names, the main one first."""
    if isinstance(column, str):
        return [column]
    return column


def find_header(rows: list[TextRow], required: Sequence[RequiredColumn], separator: str | None) -> TextRow | None:
    """The row that names all the required columns. Plain rows are tried first, then comments from the last up."""
    plain, comments = [], []
    for line, cells in rows:
        if cells[0].startswith("#"):
            comments.append((line, _without_comment_mark(cells, separator)))
        else:
            plain.append((line, cells))
    candidates = [(line, cells) for line, cells in plain + comments[::-1] if _has_columns(cells, required)]
    # A title may hold the same words as the header, but has fewer cells than the rows.
    widest = max((len(cells) for _, cells in plain), default=0)
    for line, cells in candidates:
        if len(cells) >= widest:
            return line, cells
    if candidates and required:
        return candidates[0]
    return None


def _has_columns(cells: list[str], required: Sequence[RequiredColumn]) -> bool:
    if not required:
        return True
    keys = {name for cell in set(cells) if not _FRACTION.fullmatch(cell) for name in heading_keys(cell)}
    return all(keys.intersection(map(key, synonyms(column))) for column in required)


def _without_comment_mark(cells: list[str], separator: str | None) -> list[str]:
    first, *rest = cells
    if separator == " " and not first.strip("#"):  # the mark is a cell of its own
        return rest
    return [first.lstrip("# "), *rest]
