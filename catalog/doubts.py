"""Warnings of regional totals that are less sure than they look. Each is one line, however many regions it concerns."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.errors import warn
from ..core.options import option
from ..models.database import Row

_FEW_CELLS = 4  # a region smaller than this shares nearly all its cells
_MUCH = 0.1  # of a total
_MISSING = 0.05  # of a region; less is a coast that is drawn differently
_NAMED = 5  # regions in a line


def warn_of_doubts(rows: Sequence[Row]) -> None:
    """Each row has a `region`, its `split`, and its `value` with `low`, `high` and `coastal` (see `_is_coastal`).

    `cells` is the region's size on the coarsest grid, and `missing` the largest share of it that a field lacks.
    """
    rows = [row for row in rows if row["value"] is not None and row["low"] is not None]
    if small := [row for row in rows if _is_too_small(row)]:
        small.sort(key=lambda row: row["low"] - row["high"])
        warn(f"the grid is too coarse for {_names(small)}: {option('bounds')} gives the range that it allows")

    rows = [row for row in rows if row["region"].rpartition(":")[2] != "OCEAN"]
    if gaps := [row for row in rows if row["missing"] > _MISSING]:
        gaps.sort(key=lambda row: -row["missing"])
        most = gaps[0]["missing"]
        warn(f"missing cells cover part of {_names(gaps)} (up to {most:.0%}): that part is not in the total")
    if coastal := [row for row in rows if _is_coastal(row)]:
        coastal.sort(key=lambda row: -abs(row["coastal"]))
        first = coastal[0]
        example = f"{first['region']} has {first['value']:.3g}, or {first['value'] + first['coastal']:.3g} on land"
        advice = f"ingest them with {option('surface', 'land')}"
        if not any("attributed" in row["split"] for row in coastal):  # a split would set attribution aside
            advice = f"give {option('split', 'land')}"
        warn(f"the coast matters for {_names(coastal)} ({example}): if the sources are on land, {advice}")


def is_wide(row: Row) -> bool:
    return row["high"] - row["low"] > _MUCH * abs(row["value"])


def _is_too_small(row: Row) -> bool:
    if row["value"] == 0 and row["cells"] < 1 and row["split"] != "attributed":
        return True  # the inventory may well have put its mass in the next cell
    return row["cells"] < _FEW_CELLS and is_wide(row)


def _is_coastal(row: Row) -> bool:
    """`coastal` is what the land split would add, for the fields that do not say where their sources are."""
    return abs(row["coastal"]) > _MUCH * abs(row["value"])


def _names(rows: Sequence[Row]) -> str:
    names = list(dict.fromkeys(row["region"] for row in rows))
    if len(names) <= _NAMED:
        return ", ".join(names)
    return f"{', '.join(names[:_NAMED])} and {len(names) - _NAMED} more"
