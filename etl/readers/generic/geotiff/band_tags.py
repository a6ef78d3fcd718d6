"""A band's units, species, period and sector: from its tags, its description, the options, or the file's name."""

from __future__ import annotations

import re
from typing import Any

from .....core.field import ALL_SECTORS
from .....core.options import option, setting
from .....core.species import known_species, species_name
from ....formats.dates import month_named, month_or_season_in_name
from ....sources.missing_options import MissingOptionError
from ....sources.source import Options, Source
from .raster import Band, lower_case_tags

_DATE = re.compile(
    r"(?<![0-9.])((?:1[6-9]|2[0-3])\d\d)(?:[-_]?(0[1-9]|1[0-2])(?:[-_]?([0-3]\d))?)?(?![0-9]|k?m\b|k?m_)"
)
# In odiac2022_1503, the year is the release's, and the other number may be the date.
_RELEASE_AND_NUMBER = re.compile(r"[a-z]{3}\d{4}_(.*_)?\d{4}$", re.I)


def band_tags(file: Any, band: Band, source: Source, options: Options) -> dict[str, str]:
    """The file's and the band's tags, completed with `species`, `period`, `sector` and any `units`."""
    tags = lower_case_tags(file.tags()) | band.tags
    description, stem = band.description, source.path.stem
    units = band.units or tags.get("units") or tags.get("unit")
    species = tags.get("species") or species_in(description) or options.species or species_in(stem)
    period = (
        options.extra.get("period")
        or tags.get("period")
        or _date_in(description)
        or tags.get("year")
        or date_of_file(stem, source, options)
    )
    has_units = units or options.units or options.kind == "factor"
    if not (has_units and species and period):
        raise missing(units=has_units, species=species, year=period)

    bands_are_months = "bands" in options.extra
    month = _month_in(description)
    if bands_are_months:
        period = f"{period[:4]}-{band.number:02d}"
    elif month and period.isdigit() and _descriptions_name_months(file):
        period = f"{period}-{month:02d}"
        description = " ".join(word for word in _words(description) if not month_named(word))

    sector = ""
    if options.extra.get("sector", "").lower() == "name":
        sector = sector_in(stem)
    elif file.count > 1 and not bands_are_months:
        sector = sector_in(description)

    tags.update(species=species_name(species), period=period, sector=tags.get("sector") or sector or ALL_SECTORS)
    if units:
        tags["units"] = units
    return tags


def missing(**found: object) -> MissingOptionError:
    """The error that asks for each option whose value was not found."""
    keywords = [keyword for keyword, value in found.items() if not value]
    message = f"it does not say its {' or '.join(keywords)}: give {' and '.join(map(option, keywords))}"
    return MissingOptionError(message, *keywords)


def date_of_file(stem: str, source: Source, options: Options) -> str | None:
    """The date in the file's name, unless the user gives another year."""
    date = None
    if not _RELEASE_AND_NUMBER.search(stem):
        date = _date_in(stem)
    if options.year and not (date or "").startswith(str(options.year)):
        if date:
            source.warn(f"its name says {date}, but it is read as {options.year}, as {option('year')} says")
        return str(options.year)
    if not date or getattr(options, "month", None):  # a description gives the month
        return date
    remedy = f"{setting('period')} says otherwise"
    if len(date) > 4:
        source.warn(f"going by its name, it is read as covering only {date}; {remedy}")
    elif part_of_year := month_or_season_in_name(stem + ".tif", int(date)):
        source.warn(f"its name has {part_of_year[0]}, but it is read as all of {date}; {remedy}")
    return date


def _descriptions_name_months(file: Any) -> bool:
    """One band's `mar` may be an abbreviation, so the first two must each name a month."""
    return file.count > 1 and all(_month_in(description or "") for description in file.descriptions[:2])


def _words(text: str) -> list[str]:
    return re.findall(r"pm2[._]?5|[^\W_]+", text, re.I)


def _month_in(text: str) -> int | None:
    return next(filter(None, map(month_named, _words(text))), None)


def _species(word: str) -> str | None:
    if len(word) <= 2 and not word.isupper():  # it may be a country or a word: `no`, `co`, `du`
        return None
    return known_species(word)


def species_in(text: str) -> str | None:
    return _only({species for species in map(_species, _words(text)) if species})


def _date_in(text: str) -> str | None:
    return _only({"-".join(filter(None, numbers)) for numbers in _DATE.findall(text)})


def sector_in(text: str) -> str:
    """What is left without the dates and species."""
    return "_".join(word for word in _words(_DATE.sub("", text)) if not _species(word))


def _only(candidates: set[str]) -> str | None:
    if len(candidates) == 1:
        return candidates.pop()
    return None
