"""Periods, layers and credits from the words that a table's cells or a GeoTIFF's tags have for them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime

import numpy as np

from ...core.attribution import COUNTRIES, Attribution, Parts
from ...core.countries import country_code
from ...core.errors import EmicatError
from ...core.field import Field, Layer, SizeMode
from ...core.options import setting
from ...core.period import Period, calendar_name, parse_date
from ...core.summation import added
from ...core.units import is_emission_units, parse_units
from ..sources.source import SYNTHETIC_MARK, About, Options, Source
from .dates import month_named
from .numbers import parse_number

_PROPERTIES = ("sulfate_share", "om_oc_ratio")
NUMERIC_TAGS = ("layer_bottom", "layer_top", "mode_radius", "mode_sigma", "mode_density", *_PROPERTIES)
_YEAR_LAST = re.compile(
    r"(?P<first>\d\d?|[a-z]{3,9})(?P<separator>[-/. ]) ?(?P<second>\d\d?|[a-z]{3,9})[-/., ]+(?P<year>\d{4})"
    r"(?P<time> \d\d?:\d\d(?::\d\d)?)?",
    re.I | re.A,
)


def period_of(text: str, calendar: str = "") -> Period:
    """`2010`, `2010-02`, `2010-02-28`, `2010-01..2010-03` or `START/END` (END left out); or several, with `+`."""
    spans = tuple(map(_span, re.split(r"\s*[,+]\s*(?=\d{4}\b)", text.strip())))
    return Period(spans, calendar_name(calendar or "standard"))


def _span(text: str) -> tuple[datetime, datetime]:
    if ".." in text:
        first, last = text.split("..", 1)
        return parse_date(first)[0], parse_date(last)[1]
    if interval := re.fullmatch(r"(\d{4}[^/]*)/(\d{4}[^/]*)", text):
        return parse_date(interval[1])[0], parse_date(interval[2])[0]
    start, end = parse_date(re.sub(r"[T ]00:00(:00)?Z?$", "", text))  # midnight stands for its day
    if start == end:
        raise EmicatError(f"{text!r} is an instant, not a period: give its start and its end")
    return start, end


def calendar_period(year: str, month: str = "", day: str = "") -> Period:
    """The year, month or day that these cells name. A month may have its English name."""
    month = str(month_named(month) or month)
    text = "-".join(re.sub(r"[.,]0*$", "", cell) for cell in (year, month, day)).rstrip("-")
    if not re.fullmatch(r"\d{4}(-\d\d?){0,2}", text, re.A):
        raise EmicatError(f"{text!r} is not a year of four digits, with a month from 1 to 12 if there is one")
    return Period.between(*parse_date(text))


def iso_dates(texts: Iterable[str], order: str = "") -> dict[str, str]:
    """The ISO spelling of those of a column's dates that end with their year, if it or `order` shows their order."""
    if order.lower() not in ("", "dmy", "mdy"):
        raise EmicatError(f"{setting('dates')} takes dmy or mdy")
    matches = [match for match in map(_YEAR_LAST.fullmatch, dict.fromkeys(texts)) if match]
    ambiguous = [match for match in matches if _may_have_either_order(match)]
    day_first = any(int(match["first"]) > 12 for match in ambiguous)
    month_first = any(int(match["second"]) > 12 for match in ambiguous)
    if order:
        day_first, month_first = order.lower() == "dmy", order.lower() == "mdy"
    spelled = {}
    for match in matches:
        first, second = match["first"], match["second"]
        is_ambiguous = _may_have_either_order(match)
        if is_ambiguous and day_first == month_first and int(first) != int(second):
            raise EmicatError(
                f"the date {match[0]!r} may have its day or its month first: "
                f"give {setting('dates', 'dmy', 'mdy')}, or write YYYY-MM-DD"
            )
        if first.isalpha() or (is_ambiguous and month_first):
            day = calendar_period(match["year"], first, second)
        else:
            day = calendar_period(match["year"], second, first)
        spelled[match[0]] = day.start.date().isoformat() + (match["time"] or "")
    return spelled


def _may_have_either_order(date: re.Match[str]) -> bool:
    """A month's name settles the order, and so do dots, which always follow the day."""
    return (date["first"] + date["second"]).isdecimal() and date["separator"] != "."


def period_containing(moment: datetime, step: str) -> Period:
    """The year, month or day that holds `moment`."""
    year, month, day = str(moment.year), str(moment.month), str(moment.day)
    if step == "year":
        return calendar_period(year)
    if step == "month":
        return calendar_period(year, month)
    if step == "day":
        return calendar_period(year, month, day)
    raise EmicatError(f"{setting('step')} takes year, month or day, or hour for dates with a time")


def is_per_area(units: str) -> bool:
    return is_emission_units(units) and parse_units(units).per_area


def comment_tags(lines: Iterable[str]) -> dict[str, str]:
    """The keys and values of comments such as `# crs: EPSG:3035`."""
    found = (re.fullmatch(r'"?# ?(\w+): (.*)', line.rstrip(',;" \t')) for line in lines)
    return {match[1].lower(): match[2].strip() for match in found if match}


def about(tags: Mapping[str, str]) -> About:
    tagged_synthetic = tags.get("synthetic", "").lower() not in ("", "false", "no", "0")
    return About(
        title=tags.get("title") or tags.get("tifftag_imagedescription"),
        citation=tags.get("citation") or tags.get("references"),
        doi=tags.get("doi"),
        licence=tags.get("licence") or tags.get("license") or tags.get("tifftag_copyright"),
        synthetic=tagged_synthetic or any(SYNTHETIC_MARK in value for value in tags.values()),
    )


def with_stated_earth(options: Options, tags: Mapping[str, str]) -> Options:
    """The options with the Earth's shape that an export of emicat's states."""
    if tags.get("earth") == "wgs84":
        return replace(options, earth="wgs84")
    return options


def with_stated_country(field: Field, tags: Mapping[str, str]) -> Field:
    """All the mass of an export that was cut to one country is that country's, wherever it lies."""
    if "emicat_country" not in tags or field.attribution or field.kind == "factor":
        return field
    code, values = country_code(tags["emicat_country"]), field.values
    if not code:
        return field

    def read(rows: slice) -> Parts:
        strip = np.nan_to_num(values[rows]).ravel()
        cells = np.flatnonzero(strip)
        return Parts.of(cells + rows.start * values.shape[1], code, strip[cells].astype(np.float64))

    return replace(field, attribution=Attribution(COUNTRIES, read))


def with_tags(field: Field, tags: Mapping[str, str], source: Source) -> Field:
    """The field with the surface, layer, size mode and other properties that `tags` give in full."""
    if surface := tags.get("surface", "").lower():
        if surface not in ("land", "sea", "any"):
            raise EmicatError(f"the surface {surface!r} is not land, sea or any")
        field = replace(field, surface=surface)
    numbers = {name: parse_number(tags[name], ".") for name in NUMERIC_TAGS if tags.get(name)}
    if tags.get("layer"):
        field = _with_layer(field, tags, numbers, source)
    if tags.get("mode"):
        field = _with_mode(field, tags["mode"], numbers, source)
    if years := re.fullmatch(r"(\d{4})-(\d{4})", tags.get("climatology", "")):
        field = replace(field, period=replace(field.period, climatology=(int(years[1]), int(years[2]))))
    return replace(field, **{name: numbers[name] for name in _PROPERTIES if name in numbers})


def _with_layer(field: Field, tags: Mapping[str, str], numbers: dict[str, float], source: Source) -> Field:
    name = tags["layer"]
    if heights := re.fullmatch(r"(\d+(?:\.\d+)?)-(\d+(?:\.\d+)?) ?m", name):
        numbers = {"layer_bottom": float(heights[1]), "layer_top": float(heights[2])} | numbers
    if "layer_bottom" not in numbers or "layer_top" not in numbers:
        source.warn("layers without layer_bottom and layer_top are added up, as their heights are unknown")
        return field
    reference = "sea level" if "sea" in tags.get("layer_reference", "").lower() else "ground"
    return replace(field, layer=Layer(name, numbers["layer_bottom"], numbers["layer_top"], reference))


def _with_mode(field: Field, name: str, numbers: dict[str, float], source: Source) -> Field:
    if "mode_radius" not in numbers or "mode_sigma" not in numbers:
        source.warn("modes without mode_radius and mode_sigma are added up, as their sizes are unknown")
        return field
    mode = SizeMode(name, numbers["mode_radius"], numbers["mode_sigma"], numbers.get("mode_density"))
    return replace(field, mode=mode)


def sum_by_series(fields: Iterable[Field]) -> list[Field]:
    """One field for each series and period, whatever the letter case of their names."""
    groups = defaultdict(list)
    for field in fields:
        series = tuple(name.casefold() for name in field.series)
        groups[series, field.period].append(field)
    sums = []
    for group in groups.values():
        if len(group) == 1:
            sums.append(group[0])
        else:
            sums.append(added(group))
    return sums
