"""What each column of a table of profiles holds, by its heading."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from ...core.errors import EmicatError
from ...core.profiles import LENGTHS, WEEK
from ..formats.tables import key

HEIGHT = "height"
NAMES = {
    "month": (
        *("january", "february", "march", "april", "may", "june"),
        *("july", "august", "september", "october", "november", "december"),
    ),
    "weekday": ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"),
}

# The first pattern that fits a heading's key gives its role.
_ROLES = {
    "species": r"species|pollutant|substance|compound",
    "country": r"country(code|name|id)?(a?[23])?|iso(code)?(a?[23])?",
    "month": r"month(id)?",
    "daytype": r"daytype(id)?",
    "weekday": r"(week)?day(id)?|dayofweek",
    "hour": r"hour(id)?|hourofday",
    "factor": r"(monthly|daily|hourly)?factor|value|weight|share",
    "note": r"|notes?|comments?|description|source|reference|index|id|tot|total|sum",
    "sector": r".*(sector|gnfr|nfr|snap|category|activity).*|code|name",
}
_NUMBERED = re.compile(r"(h|hr|hour|m|month|d|day)?[ _]?(\d{1,3})(?::00(?: ?- ?\d\d?:00)?)?", re.I)
_KIND_OF_PREFIX = {"h": "hour", "m": "month", "d": "weekday"}
_KIND_OF_COUNT = {length: kind for kind, length in LENGTHS.items()} | {WEEK: "hour"}
_METRES = r"(\d+(?:\.\d+)?) ?"
_RANGE = re.compile(rf"{_METRES}m? ?[-–] ?{_METRES}m?", re.I)
_TOP = re.compile(rf"{_METRES}m", re.I)


@dataclass
class Columns:
    sectors: list[str] = field(default_factory=list)  # a row goes by its name in any of them
    keys: dict[str, str] = field(default_factory=dict)  # by role
    factors: dict[str, list[str]] = field(default_factory=dict)  # by kind, in order
    ranges: tuple[tuple[float, float], ...] = ()  # of the columns of heights


def columns_of(headings: list[str]) -> Columns:
    columns = Columns()
    numbered: defaultdict[str, list[tuple[int, str]]] = defaultdict(list)  # by kind, or "" for bare numbers
    heights = []
    for heading in headings:
        role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, key(heading))), None)
        named = [(kind, position_of(heading, kind)) for kind in NAMES if position_of(heading, kind)]
        if named:
            [(kind, position)] = named
            numbered[kind].append((position, heading))
        elif found := _NUMBERED.fullmatch(heading):
            numbered[_KIND_OF_PREFIX.get((found[1] or "")[:1].lower(), "")].append((int(found[2]), heading))
        elif _RANGE.fullmatch(heading) or _TOP.fullmatch(heading):
            heights.append(heading)
        elif role == "sector":
            columns.sectors.append(heading)
        elif role is None:
            raise EmicatError(f"its column {heading} is not a sector, country, species, month, day, hour or height")
        elif role != "note" and columns.keys.setdefault(role, heading) != heading and role != "country":
            raise EmicatError(f"its columns {columns.keys[role]} and {heading} both give the {role}")
    for stated, found in numbered.items():
        kind = stated or _KIND_OF_COUNT.get(len(found))
        numbers = sorted(number for number, _ in found)
        first = numbers[0] if kind == "hour" and numbers[0] == 0 else 1
        is_complete = kind == _KIND_OF_COUNT.get(len(found)) and numbers == list(range(first, first + len(found)))
        if not kind or not is_complete or kind in columns.factors:
            raise EmicatError(
                f"its {len(found)} columns from {found[0][1]} to {found[-1][1]} are not the 12 months, 7 days or "
                "24 hours, each once; write heights as 20m or 0-20"
            )
        columns.factors[kind] = [heading for _, heading in sorted(found)]
    if heights:
        columns.ranges, columns.factors[HEIGHT] = _ranges(heights), heights
    return columns


def position_of(name: str, kind: str) -> int:
    """The number, from 1, of a month or weekday that is named in full or cut short; 0 if it is none."""
    short = key(name)
    return next((n for n, full in enumerate(NAMES[kind], 1) if len(short) >= 3 and full.startswith(short)), 0)


def _ranges(headings: list[str]) -> tuple[tuple[float, float], ...]:
    """A lone height is the top of a layer that starts where the one before it ends."""
    ranges, top = [], 0.0
    for heading in headings:
        heights = [float(number) for number in re.findall(_METRES, heading)]
        bottom, top = [top, *heights][-2:]
        if bottom > top:
            raise EmicatError(f"the heights must rise, and that of its column {heading} does not")
        ranges.append((bottom, top))
    for lower, upper in pairwise(sorted(ranges)):
        if upper[0] < lower[1]:
            raise EmicatError(f"its layers from {lower[0]:g} m and from {upper[0]:g} m overlap")
    return tuple(ranges)
