"""Warnings of regional totals that are less sure than they look. Each is one line, however many regions it concerns."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ..core.errors import warn
from ..core.options import option
from ..models.database import Row

_FEW_CELLS = 4  # a region smaller than this shares nearly all its cells
_MUCH = 0.1  # of a total
_MISSING = 0.05  # of a region; less is a coast that is drawn differently
_NAMED = 5  # regions in a line


class Doubts:
    """Looks through totals as they come, and keeps only each region's most doubtful rows."""

    def __init__(self) -> None:
        self._small: list[Row] = []
        self._gaps: list[Row] = []
        self._coastal: list[Row] = []

    def add(self, rows: Sequence[Row]) -> None:
        """Each row has a `region`, its `split`, and its `value` with `low`, `high` and `coastal` (see `_is_coastal`).

        `cells` is the region's size on the coarsest grid, and `missing` the largest share of it that a field lacks.
        """
        rows = [row for row in rows if row["value"] is not None and row["low"] is not None]
        self._small += _worst([row for row in rows if row["cells"] < _FEW_CELLS and _is_unsure(row)], _width)
        self._gaps += _worst([row for row in rows if row["missing"] > _MISSING], _missing)
        self._coastal += _worst([row for row in rows if row["coastal"] and _is_coastal(row)], _coast)

    def warn(self) -> None:
        if small := _worst(self._small, _width):
            warn(f"the grid is too coarse for {_names(small)}: {option('bounds')} gives the range that it allows")
        if gaps := _worst(_but_ocean(self._gaps), _missing):
            most = gaps[0]["missing"]
            warn(f"missing cells cover part of {_names(gaps)} (up to {most:.0%}): that part is not in the total")
        if coastal := _worst(_but_ocean(self._coastal), _coast):
            first = coastal[0]
            example = f"{first['region']} has {first['value']:.3g}, or {first['value'] + first['coastal']:.3g} on land"
            advice = f"ingest them with {option('surface', 'land')}"
            if not any("attributed" in row["split"] for row in coastal):  # a split would set attribution aside
                advice = f"give {option('split', 'land')}"
            warn(f"the coast matters for {_names(coastal)} ({example}): if the sources are on land, {advice}")


def warn_of_doubts(rows: Sequence[Row]) -> None:
    doubts = Doubts()
    doubts.add(rows)
    doubts.warn()


def _worst(rows: Sequence[Row], size: Callable[[Row], float]) -> list[Row]:
    """The row of each region and split whose doubt is largest, with the largest of all first."""
    worst = {}
    for row in sorted(rows, key=size, reverse=True):
        worst.setdefault((row["region"], row["split"]), row)
    return list(worst.values())


def _width(row: Row) -> float:
    return row["high"] - row["low"]


def _missing(row: Row) -> float:
    return row["missing"]


def _coast(row: Row) -> float:
    return abs(row["coastal"])


def _but_ocean(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row["region"].rpartition(":")[2] != "OCEAN"]


def is_wide(row: Row) -> bool:
    return _width(row) > _MUCH * abs(row["value"])


def _is_unsure(row: Row) -> bool:
    """For a region of few cells."""
    if row["value"] == 0 and row["cells"] < 1 and row["split"] != "attributed":
        return True  # the inventory may well have put its mass in the next cell
    return is_wide(row)


def _is_coastal(row: Row) -> bool:
    """`coastal` is what the land split would add, for the fields that do not say where their sources are."""
    return abs(row["coastal"]) > _MUCH * abs(row["value"])


def _names(rows: Sequence[Row]) -> str:
    names = list(dict.fromkeys(row["region"] for row in rows))
    if len(names) <= _NAMED:
        return ", ".join(names)
    return f"{', '.join(names[:_NAMED])} and {len(names) - _NAMED} more"
