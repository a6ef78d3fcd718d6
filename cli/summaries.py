"""The rows of `list` and `show`, shortened for a terminal."""

import textwrap
from collections.abc import Sequence

from ..models.database import Row
from .output import text

_WIDE = 110  # columns of a terminal that has room for titles and surfaces
_SPECIES_WIDTH = 18
_SHORTEST_TITLE = 16


def version_summaries(versions: Sequence[Row], width: int) -> list[Row]:
    """A line for each version, with as much of its title as fits."""
    rows = [
        {
            "dataset": version["dataset"],
            "version": version["version"],
            "years": _years(version["first_year"], version["last_year"]),
            "fields": version["fields"],
            "species": _some_species(version["species"] or ""),
            "status": _status(version),
        }
        for version in versions
    ]
    if not rows or width < _WIDE:
        return rows
    room = width - sum(max(len(key), *(len(text(row[key])) for row in rows)) + 2 for key in rows[0])
    if room >= _SHORTEST_TITLE:
        for row, version in zip(rows, versions, strict=True):
            row["title"] = textwrap.shorten(version["title"] or "", room, placeholder="...") or None
    return rows


def _years(first: int | None, last: int | None) -> str:
    return text(first) if first == last else f"{first}-{last}"


def _some_species(species: str) -> str:
    """As many as fit, and the number of the others."""
    if len(species) <= _SPECIES_WIDTH:
        return species
    names = species.split(", ")
    for count in range(len(names) - 1, 0, -1):
        shown = f"{', '.join(names[:count])} +{len(names) - count}"
        if len(shown) <= _SPECIES_WIDTH:
            return shown
    return f"{len(names)} species"


def _status(version: Row) -> str:
    """Only what a user must not overlook."""
    words = []
    if version["retracted"] is not None:
        words.append("retracted")
    elif not version["is_latest"]:
        words.append("superseded")
    if version["synthetic"]:
        words.append("synthetic")
    return ", ".join(words) or "latest"


def merged_levels(series: Sequence[Row]) -> list[Row]:
    """One row for the emissions that differ only in layer or size mode, in the order of their species."""
    alike: dict[tuple, list[Row]] = {}
    for index, row in enumerate(series):
        key = tuple(value for name, value in row.items() if name not in ("layer", "mode", "fields", "value"))
        alike.setdefault(key if row["kind"] == "emission" else (index,), []).append(row)
    merged = []
    for rows in alike.values():
        values = [row["value"] for row in rows if row["value"] is not None]
        sums = {"fields": sum(row["fields"] for row in rows), "value": sum(values) if values else None}
        merged.append(rows[0] | {"layer": _one_or_count(rows, "layer"), "mode": _one_or_count(rows, "mode")} | sums)
    return sorted(merged, key=lambda row: row["species"].casefold())


def _one_or_count(rows: Sequence[Row], key: str) -> str | None:
    names = {row[key] for row in rows}
    return rows[0][key] if len(names) == 1 else f"{len(names)} {key}s"


def series_summaries(series: Sequence[Row], width: int) -> list[Row]:
    """The species with its basis and, where the terminal is narrow, not the columns that matter least."""
    left_out = {"basis"}
    if width < _WIDE:
        left_out |= {"surface", "layer", "mode", "uncertainty"}
    rows = []
    for row in series:
        shown = {key: value for key, value in row.items() if key not in left_out}
        if row["basis"] != row["species"]:
            shown["species"] = f"{row['species']} as {row['basis']}"
        rows.append(shown)
    return rows
