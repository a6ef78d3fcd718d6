"""Common sectors: the categories that every inventory's sectors nest in."""

from __future__ import annotations

from typing import NamedTuple

MIXED = "mixed"  # spans several categories, and is never shared out between them
CATEGORIES = (
    "energy",
    "industry",
    "residential",
    "transport",
    "shipping",
    "aviation",
    "solvents",
    "agriculture",
    "waste",
    "fires",
    "natural",
    "other",
    MIXED,
)
GNFR_LETTERS = tuple("ABCDEFGHIJKLMNOP")


class CommonSector(NamedTuple):
    """What the crosswalk makes of a sector. Both are None where no entry matches."""

    category: str | None = None
    gnfr: str | None = None
