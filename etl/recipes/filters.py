"""A step's filters. One that matches no field is an error."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.errors import EmicatError
from ...core.field import Field
from ...core.geometry import footprint
from .operation import Row
from .periods import years_of
from .regions import Area


def filter_by_name(fields: Sequence[Field], attribute: str, names: Sequence[str] | None, key: str) -> list[Field]:
    """The fields whose species or sector is one of `names`; with no names, all. `key` is for the message."""
    if not names:
        return list(fields)
    present = {getattr(field, attribute).casefold(): getattr(field, attribute) for field in fields}
    for name in names:
        if name.casefold() not in present:
            raise EmicatError(f"key {key}: there is no {name} here, only {', '.join(list(present.values())[:20])}")
    wanted = {name.casefold() for name in names}
    return [field for field in fields if getattr(field, attribute).casefold() in wanted]


def refuse_time_without_data(given: Row, fields: Sequence[Field], candidates: Sequence[Field]) -> None:
    if fields and years_of(fields).issuperset(given.get("year", ())):
        return
    if all(field.period.climatology for field in candidates):
        covered = "a multi-year mean"
    else:
        start = min(field.period.start for field in candidates)
        end = max(field.period.end for field in candidates)
        covered = f"{start:%Y-%m-%d} to {end:%Y-%m-%d}"
    key = "year" if "year" in given else "month"
    raise EmicatError(f"key {key}: no data then; the fields cover {covered}")


def refuse_region_off_grid(given: Row, fields: Sequence[Field], area: Area) -> None:
    if not area.regions:
        return
    for grid in {field.grid for field in fields}:
        outline = footprint(grid)
        if any(region.geometry.intersects(outline) for region in area.regions):
            return
    key = "bbox" if "bbox" in given else "region"
    raise EmicatError(f"key {key}: it lies outside the fields' grid")
