"""Periods, layers and credits from the words that a table's cells or a GeoTIFF's tags have for them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime

from ...core.errors import EmicatError
from ...core.field import Field, Layer, SizeMode
from ...core.period import Period, calendar_name, parse_date
from ...core.values import add
from ..sources.source import SYNTHETIC_MARK, About, Options, Source
from .dates import month_named
from .numbers import parse_number

_PROPERTIES = ("sulfate_share", "om_oc_ratio")
NUMBERS = ("layer_bottom", "layer_top", "mode_radius", "mode_sigma", "mode_density", *_PROPERTIES)
_YEAR_LAST = re.compile(r"(\d\d?|[a-z]{3,9})([-/. ]) ?(\d\d?|[a-z]{3,9})[-/., ]+(\d{4})", re.I | re.A)


def period_of(text: str, calendar: str = "") -> Period:
    """`2010`, `2010-02`, `2010-02-28`, `2010-01..2010-03` or `START/END` (END left out); or several, with `+`."""
    spans = []
    for part in re.split(r"\s*[,+]\s*(?=\d{4}\b)", text.strip()):
        if ".." in part:
            first, last = part.split("..", 1)
            spans.append((parse_date(first)[0], parse_date(last)[1]))
        elif halves := re.fullmatch(r"(\d{4}[^/]*)/(\d{4}[^/]*)", part):
            spans.append((parse_date(halves[1])[0], parse_date(halves[2])[0]))
        else:
            spans.append(parse_date(re.sub(r"[T ]00:00(:00)?Z?$", "", part)))
            if spans[-1][0] == spans[-1][1]:
                raise EmicatError(f"{part!r} is an instant, not a period: give its start and its end")
    return Period(tuple(spans), calendar_name(calendar or "standard"))


def dated(year: str, month: str = "", day: str = "") -> Period:
    """The year, month or day that these cells name. A month may have its English name."""
    parts = [re.sub(r"[.,]0*$", "", part) for part in (year, str(month_named(month) or month), day)]
    if not re.fullmatch(r"\d{4}(-\d\d?){0,2}", text := "-".join(parts).rstrip("-"), re.A):
        raise EmicatError(f"{text!r} is not a year of four digits, with a month from 1 to 12 if there is one")
    return Period.between(*parse_date(text))


def iso_dates(texts: Iterable[str]) -> dict[str, str]:
    """The ISO spelling of those of a column's dates that end with their year, if the column shows their order."""
    parts = {text: match.groups() for text in texts if (match := _YEAR_LAST.fullmatch(text))}
    slashed = [(int(a), int(b)) for a, gap, b, _ in parts.values() if (a + b).isdecimal() and gap != "."]
    day_first, month_first = (any(pair[side] > 12 for pair in slashed) for side in (0, 1))
    spelled = {}
    for text, (a, gap, b, year) in parts.items():
        unsure = (a + b).isdecimal() and gap != "."
        if unsure and day_first == month_first and int(a) != int(b):
            raise EmicatError(f"the date {text!r} may have its day or its month first: write YYYY-MM-DD")
        month, day = (a, b) if a.isalpha() or (unsure and month_first) else (b, a)
        spelled[text] = dated(year, month, day).start.date().isoformat()
    return spelled


def whole(moment: datetime, step: str) -> Period:
    """The year, month or day that holds `moment`."""
    if step not in ("year", "month", "day"):
        raise EmicatError("--option step takes year, month or day")
    return dated(*map(str, moment.timetuple()[: ("year", "month", "day").index(step) + 1]))


def noted(lines: Iterable[str]) -> dict[str, str]:
    """What comments such as `# crs: EPSG:3035` say."""
    found = (re.fullmatch(r'"?# ?(\w+): (.*)', line.rstrip(',;" \t')) for line in lines)
    return {match[1].lower(): match[2].strip() for match in found if match}


def about(said: Mapping[str, str]) -> About:
    denied = said.get("synthetic", "").lower() in ("", "false", "no", "0")
    return About(
        title=said.get("title") or said.get("tifftag_imagedescription"),
        citation=said.get("citation") or said.get("references"),
        doi=said.get("doi"),
        licence=said.get("licence") or said.get("license") or said.get("tifftag_copyright"),
        synthetic=not denied or any(SYNTHETIC_MARK in value for value in said.values()),
    )


def as_said(options: Options, said: Mapping[str, str]) -> Options:
    """The options with the Earth's shape that an export of emicat's states."""
    return replace(options, earth="wgs84") if said.get("earth") == "wgs84" else options


def labelled(field: Field, said: Mapping[str, str], source: Source) -> Field:
    """The field with the surface, layer, size mode and other properties that `said` gives it in full."""
    if surface := said.get("surface", "").lower():
        if surface not in ("land", "sea", "any"):
            raise EmicatError(f"the surface {surface!r} is not land, sea or any")
        field = replace(field, surface=surface)
    numbers = {name: parse_number(said[name], ".") for name in NUMBERS if said.get(name)}
    if name := said.get("layer"):
        if heights := re.fullmatch(r"(\d+(?:\.\d+)?)-(\d+(?:\.\d+)?) ?m", name):
            numbers = {"layer_bottom": float(heights[1]), "layer_top": float(heights[2])} | numbers
        if {"layer_bottom", "layer_top"} <= set(numbers):
            reference = "sea level" if "sea" in said.get("layer_reference", "").lower() else "ground"
            field = replace(field, layer=Layer(name, numbers["layer_bottom"], numbers["layer_top"], reference))
        else:
            source.warn("layers without layer_bottom and layer_top are added up, as their heights are unknown")
    if name := said.get("mode"):
        if {"mode_radius", "mode_sigma"} <= set(numbers):
            mode = SizeMode(name, numbers["mode_radius"], numbers["mode_sigma"], numbers.get("mode_density"))
            field = replace(field, mode=mode)
        else:
            source.warn("modes without mode_radius and mode_sigma are added up, as their sizes are unknown")
    if years := re.fullmatch(r"(\d{4})-(\d{4})", said.get("climatology", "")):
        field = replace(field, period=replace(field.period, climatology=(int(years[1]), int(years[2]))))
    return replace(field, **{name: numbers[name] for name in _PROPERTIES if name in numbers})


def summed(fields: Iterable[Field]) -> list[Field]:
    """One field for each series and period, whatever the letter case of their names."""
    alike = defaultdict(list)
    for field in fields:
        alike[*(name.casefold() for name in field.series), field.period].append(field)
    return [
        replace(same[0], values=add([one.values for one in same])) if same[1:] else same[0] for same in alike.values()
    ]
