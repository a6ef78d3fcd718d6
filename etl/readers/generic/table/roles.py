"""The columns that tell one field from another, by their headings and by what is in them."""

from __future__ import annotations

import re

from .....core.species import named_species, spelled_out_species
from .....core.units import is_emission_units
from ....formats.headings import key
from ....formats.labels import NUMERIC_TAGS
from ....formats.tables import Table
from ....sources.source import Options

# `--option ROLE=COLUMN` names one that has another heading.
ROLES = {
    "species": ("species", "pollutant", "substance", "compound", "gas", "pollutant code", "pollutant name"),
    "sector": ("sector", "category", "source category"),
    "units": ("units", "unit", "uom"),
    "year": ("year", "yr", "reporting year", "inventory year", "emission year"),
    "month": ("month", "mon"),
    "date": ("date", "period", "time", "datetime"),
    "day_of_year": ("day of year", "doy", "jday", "julian day"),
    "medium": ("medium", "medium code", "release medium", "target release", "compartment", "released to"),
}
_OTHER_ROLES = ("basis", "surface", "day", "start", "end", "calendar", "layer", "layer_reference", "mode")
# Rows that differ in one of these must not be added up.
NOT_ADDITIVE = ("scenario", "model", "version", "season", "quarter", "week", "hour")
COUNTRY = ("iso3", "iso a3", "iso3 country", "country iso3", "iso2", "country code", "iso", "country", "country name")
_STAMPS = ("timestamp", "local time", "local date", "date local", "time local", "time utc", "acq date", "event date")
_SECTOR_CODES = [  # the coarsest first, as each sector is a field
    f"{scheme} {word}"
    for scheme in ("gnfr", "gnfr14", "gnfr19", "snap", "nfr", "nfr14", "nfr19", "crf", "ipcc")
    for word in ("", "sector", "code", "category")
] + ["sector code", "sector name", "source sector", "category code", "category name"]
_MODES = {"road", "rail", "sea", "ship", "shipping"}  # beside these, air and water are modes of transport
_AIR = re.compile(r"(to)?(air|atmosphere|luft|aire)")
_NOT_AIR = re.compile(
    r"(to)?((waste|surface|ground|fresh|sea|controlled)?waters?|land|soil|sewer|(ab)?wasser|boden|eau|sol|agua)"
    r"|(offsite)?transfers?(in|to)?(waste)?(water)?|undergroundinjection"
)


def is_air(medium: str) -> bool:
    """Whether a release counts. Any but one to water or land does."""
    return not _NOT_AIR.fullmatch(key(medium))


def are_media(sectors: set[str]) -> bool:
    """Whether these are air, water and perhaps land, as in the headings `NH3 air` and `NH3 water`."""
    keys = set(map(key, sectors))
    others = {name for name in keys if not _AIR.fullmatch(name)}
    return others != keys and any("water" in name for name in others) and not any(map(is_air, others))


def label_columns(table: Table, options: Options) -> dict[str, str]:
    """The heading of each role that the user or a heading names."""
    labels = {}
    for role in (*ROLES, *_OTHER_ROLES, *NUMERIC_TAGS, *NOT_ADDITIVE):
        if options.extra.get(role):
            labels[role] = table.heading(options.extra[role])
        elif heading := table.find(*ROLES.get(role, (role,))):
            labels[role] = heading
    if "sector" not in labels and not options.sector and (heading := table.find(*_SECTOR_CODES)):
        labels["sector"] = heading
    if not options.year and not labels.keys() & {"year", "date", "start"}:
        labels |= _rarer_dates(table)
    return labels


def _rarer_dates(table: Table) -> dict[str, str]:
    if heading := table.find(*_STAMPS):
        return {"date": heading}
    if not table.find("yyyy"):
        return {}
    parts = {"year": table.find("yyyy"), "month": table.find("mm"), "day": table.find("dd")}
    return {role: heading for role, heading in parts.items() if heading}


def _is_species(text: str) -> bool:
    return bool(named_species(text) or spelled_out_species(text)) and key(text) != "no"


def role_of(texts: set[str], open_roles: set[str], given_roles: set[str]) -> str | None:
    """The role that a column's own texts show it to have.

    `open_roles` are those that no heading has filled. In `given_roles`, the user's word stands unless rows differ.
    """
    keys = set(map(key, texts))
    shown = {
        "medium": any(map(_AIR.fullmatch, keys)) and any(map(_NOT_AIR.fullmatch, keys)) and not keys & _MODES,
        "units": all(map(is_emission_units, texts)) and any(len(text) > 1 for text in texts),
        "species": 2 * sum(map(_is_species, texts)) > len(texts),
    }
    for role, is_shown in shown.items():
        if texts and is_shown and role in open_roles and (role not in given_roles or len(keys) > 1):
            return role
    return None
