"""GeoTIFF in any coordinate system, kept on its own grid and read strip by strip. Each band is a field."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar

from .....core.errors import EmicatError
from .....core.field import ALL_SECTORS, Field
from .....core.options import option, setting
from .....core.orientation import Orientation
from .....core.period import Period
from .....core.species import species_name
from ....formats import count_once, labels
from ....formats.netcdf.alternatives import rivals
from ....formats.netcdf.double_counting import named_like_no_emission
from ....formats.netcdf.species_and_sectors import is_total, surface_of
from ....sources.make_field import make_field
from ....sources.source import About, Options, Source
from ...base import Match, Reader
from .band_tags import band_tags
from .raster import Band, lower_case_tags, open_raster, read_bands, read_orientation, read_strip

_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NUMBERED_BAND = re.compile(r"^(band|layer|lyr|b)?[\W_]*\d{1,3}$", re.I)


class GeoTiff(Reader):
    name = "geotiff"
    summary = "Any GeoTIFF"
    settings: ClassVar[Mapping[str, str]] = {
        "crs": "the coordinate system, such as EPSG:3035",
        "period": "the period, such as 2019-01, where it is not a year",
        "bands": "months, if its 12 bands are those of one year",
        "sector": "name, to take the sector from what is left of the file's name",
        **count_once.SETTINGS,
    }

    def recognise(self, source: Source) -> Match:
        overview = source.path.suffix.lower() in (".ovr", ".msk")
        return Match.FORMAT if source.head.startswith(_SIGNATURES) and not overview else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        with open_raster(source) as file:
            return labels.about(lower_case_tags(file.tags()))

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        with open_raster(source) as file:
            source.attributes.update(file.tags())
            is_export = "emicat_activity" in file.tags()  # which never counts anything twice
            orientation = read_orientation(file, source, options)
            bands = _chosen_bands(file, options)
            if len(bands) > 1 and not options.variables and options.kind == "emission" and not is_export:
                bands = _emission_bands(bands, source)
            tagged = [(band, band_tags(file, band, source, options)) for band in bands]
            fields = [_field(file, band, tags, orientation, source, options) for band, tags in tagged]
            fields = _selected(fields, options)
            if not is_export:
                fields = _counted_once(fields, source, options)
            if any(tags.get("layer") or tags.get("mode") for _, tags in tagged):
                fields = labels.sum_by_series(fields)  # those whose heights or sizes are unknown
            yield from (labels.with_stated_country(field, file.tags()) for field in fields)


def _chosen_bands(file: Any, options: Options) -> list[Band]:
    """The bands that the user names by number or description, or else all."""
    bands = read_bands(file)
    if options.variables:
        by_name = {str(band.number): band for band in bands}
        by_name.update({band.description.lower(): band for band in bands if band.description})
        for name in options.variables:
            if name.lower() not in by_name:
                raise EmicatError(f"it has no band {name}; {_variable_option()} takes {', '.join(by_name)[:200]}")
        bands = [by_name[name.lower()] for name in options.variables]
    if "bands" in options.extra:
        if options.extra["bands"].lower() != "months" or file.count != 12:
            raise EmicatError(f"{setting('bands')} takes months, for a file of 12 bands")
    elif len(set(map(_identity, bands))) < len(bands):
        raise EmicatError(
            f"it does not say what its {file.count} bands are: "
            f"give {_variable_option('N')} or {setting('bands', 'months')}"
        )
    return bands


def _identity(band: Band) -> tuple[str, frozenset[tuple[str, str]]]:
    """What tells a band from the others. A mere number does not, and nor do GDAL's statistics."""
    tags = frozenset((key, value) for key, value in band.tags.items() if "statistics" not in key)
    return _NUMBERED_BAND.sub("", band.description), tags


def _emission_bands(bands: list[Band], source: Source) -> list[Band]:
    """The bands that may be added up, by the rules for a netCDF file's variables."""
    kept = [band for band in bands if not named_like_no_emission(band.description)] or bands
    left_out = sorted({band.description for band in bands} - {band.description for band in kept})
    if left_out:
        source.warn(f"left out, as named like no emission: {', '.join(left_out[:6])}; see {_variable_option()}")
    if pair := rivals([band.description for band in kept]):
        raise EmicatError(
            f"its bands {pair[0]!r} and {pair[1]!r} may not be added up: choose with {_variable_option()}"
        )
    return kept


def _variable_option(value: str | None = None) -> str:
    return option("variables", value, flag="--variable")


def _field(
    file: Any, band: Band, tags: dict[str, str], orientation: Orientation, source: Source, options: Options
) -> Field:
    units, species, sector = tags.get("units"), tags["species"], tags["sector"]
    per_area = labels.is_per_area(options.units or units or "")
    values = orientation.values(lambda rows: read_strip(file, band, rows), per_area)
    period = labels.period_of(tags["period"], tags.get("calendar", ""))
    options = labels.with_stated_earth(options, tags)
    field = make_field(source, options, orientation.grid, values, units, species, period, basis=tags.get("basis"))
    surface = surface_of(sector)
    if is_total(sector):
        sector = ALL_SECTORS
    return labels.with_tags(replace(field, sector=sector, surface=surface), tags, source)


def _selected(fields: list[Field], options: Options) -> list[Field]:
    """The fields of the user's year and species. If there are none, all are kept for the ingest to refuse."""
    if options.year:
        year = Period.year(options.year)
        fields = [field for field in fields if field.period.within(year)] or fields
    if options.species:
        species = species_name(options.species).casefold()
        fields = [field for field in fields if field.species.casefold() == species] or fields
    return fields


def _counted_once(fields: list[Field], source: Source, options: Options) -> list[Field]:
    """The fields without those that add up or copy others."""
    by_sector: dict[tuple[str, str], dict[Period, list[Field]]] = defaultdict(lambda: defaultdict(list))
    for field in fields:
        by_sector[field.species, field.sector][field.period].append(field)
    series = {}
    for (species, sector), steps in by_sector.items():
        name = "its band of totals" if sector == ALL_SECTORS else f"its band {sector!r}"
        series[species, sector] = count_once.Series(name, species, sector, list(steps), [*steps.values()].__getitem__)
    corrections = count_once.Corrections()
    count_once.count_once(list(series.values()), source, options, corrections)
    pairs = [(series[field.species, field.sector], field) for field in fields]
    return [corrections.applied(own, field) for own, field in pairs if own not in corrections.left_out]


READERS = [GeoTiff()]
