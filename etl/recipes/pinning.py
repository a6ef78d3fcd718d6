"""Spelling out the versions and regions that a recipe names, so that it means the same when it is run again."""

from __future__ import annotations

from collections.abc import Callable

from ...core.attribution import COUNTRIES
from ...core.errors import EmicatError, naming
from .operation import INPUT, Row, as_list, operations
from .recipe import columns_of, in_step

FullRef = Callable[[str], str]  # gives `dataset@label`
RegionCodes = Callable[[str | None, str | None], list[str]]  # from a set and a name, `set:code`; with no name, all


def pin(recipe: Row, full_ref: FullRef, region_codes: RegionCodes) -> Row:
    """The recipe with every name that could come to mean something else spelled in full."""
    pinned = dict(recipe)
    if "from" in recipe:
        with naming("key from"):
            pinned["from"] = [full_ref(ref) for ref in recipe["from"]]
    pinned["step"] = []
    for number, step in enumerate(recipe["step"], 1):
        with in_step(number, step["op"]):
            pinned["step"].append(_pinned_step(step, full_ref, region_codes))
    return pinned


def _pinned_step(given: Row, full_ref: FullRef, region_codes: RegionCodes) -> Row:
    step = dict(given)
    region_set = step.pop("regions", None)
    table_rows = []
    for name, key in operations()[step["op"]].keys.items():
        if name not in step:
            continue
        with naming(f"key {name}"):
            if INPUT in key.metadata:
                step[name] = full_ref(step[name])
            elif columns_of(key):
                step[name] = [_pinned_row(row, region_set, full_ref, region_codes) for row in step[name]]
                table_rows += step[name]

    if "region" in step:
        names = step["region"]
    elif region_set and not any(_is_in_set(row, region_set) for row in table_rows):
        names = [None]  # a set in which no name is looked up stands for all its regions
    else:
        return step
    with naming("key region"):
        codes = [code for name in names for code in region_codes(region_set, name)]
    if "bbox" in step:
        raise EmicatError("give a region or a bbox, not both")
    return step | {"region": list(dict.fromkeys(codes))}


def _pinned_row(given: Row, region_set: str | None, full_ref: FullRef, region_codes: RegionCodes) -> Row:
    row = dict(given)
    if "from" in row:
        row["from"] = full_ref(row["from"])
    if "region" in row:
        if not _is_in_set(row, region_set):
            region_set = None
        codes = [code for name in as_list(row["region"]) for code in region_codes(region_set, name)]
        row["region"] = codes if len(codes) > 1 else codes[0]
    return row


def _is_in_set(row: Row, region_set: str | None) -> bool:
    """Whether a row's region is looked up in the step's set. A national table's are countries in any step."""
    if "region" not in row:
        return False
    return str(region_set).lower() == COUNTRIES or not as_list(row["region"])[0].startswith(f"{COUNTRIES}:")
