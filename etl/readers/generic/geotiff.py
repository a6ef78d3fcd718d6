"""GeoTIFF in any coordinate system, kept on its own grid and read strip by strip. Each band is a field."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ....core.errors import EmicatError, require
from ....core.field import ALL_SECTORS, Field
from ....core.grid import LATLON, check_size
from ....core.orientation import Orientation, orient
from ....core.period import Period
from ....core.species import known_species, species_name
from ....core.units import is_emission_units, parse_units
from ...formats import labels
from ...formats.crs import crs_name
from ...formats.dates import month_named, part_in_name
from ...formats.netcdf.emission_variables import named_like_no_emission, rivals
from ...formats.netcdf.species_and_sectors import is_total, surface_of
from ...sources.make_field import make_field
from ...sources.source import About, Options, Source
from ..base import Match, Reader

_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_DATE = re.compile(
    r"(?<![0-9.])((?:1[6-9]|2[0-3])\d\d)(?:[-_]?(0[1-9]|1[0-2])(?:[-_]?([0-3]\d))?)?(?![0-9]|k?m\b|k?m_)"
)
_CACHE = 192 * 2**20  # holds a row of tiles of a global 1 km field


@dataclass(frozen=True)
class _Band:
    """What GDAL says of one band. It is asked once for all, as each question goes through every band."""

    number: int
    description: str | None
    units: str | None
    scale: float
    offset: float
    masks: list[Any]
    tags: dict[str, str]


class GeoTiff(Reader):
    name = "geotiff"
    settings: ClassVar[Mapping[str, str]] = {
        "crs": "the coordinate system, such as EPSG:3035",
        "period": "the period, such as 2019-01, where it is not a year",
        "bands": "months, if its 12 bands are those of one year",
        "sector": "name, to take the sector from what is left of the file's name",
    }

    def recognise(self, source: Source) -> Match:
        overview = source.path.suffix.lower() in (".ovr", ".msk")
        return Match.FORMAT if source.head.startswith(_SIGNATURES) and not overview else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        with _opened(source) as file:
            return labels.about(_lower(file.tags()))

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        with _opened(source) as file:
            source.attributes |= file.tags()
            placement = _placement(file, source, options)
            chosen = _bands(file, options)
            if (
                len(chosen) > 1
                and not options.variables
                and options.kind == "emission"
                and "emicat_activity" not in file.tags()
            ):
                chosen = _emissions(chosen, source)
            bands = [(band, _said(file, band, source, options)) for band in chosen]
            fields = [_field(file, band, said, placement, source, options) for band, said in bands]
            if options.year:
                fields = [field for field in fields if field.period.within(Period.year(options.year))] or fields
            if options.species:
                fields = [
                    f for f in fields if f.species.casefold() == species_name(options.species).casefold()
                ] or fields
            split = {(field.species, field.period) for field in fields if field.sector != ALL_SECTORS}
            kept = [f for f in fields if f.sector != ALL_SECTORS or (f.species, f.period) not in split]
            if len(kept) < len(fields) and "emicat_activity" not in file.tags():
                source.warn("its totals over all sectors are left out, as the sectors are there beside them")
                fields = kept
            layered = any(said.get("layer") or said.get("mode") for _, said in bands)
            yield from labels.summed(fields) if layered else fields


def _field(
    file: Any, band: _Band, said: dict[str, str], placement: Orientation, source: Source, options: Options
) -> Field:
    units, sector = options.units or said.get("units", ""), said["sector"]
    per_area = is_emission_units(units) and parse_units(units).per_area
    values = placement.values(lambda rows: _strip(file, band, rows), per_area)
    named = said.get("units"), said["species"], labels.period_of(said["period"], said.get("calendar", ""))
    field = make_field(source, labels.as_said(options, said), placement.grid, values, *named, basis=said.get("basis"))
    field = replace(field, sector=ALL_SECTORS if is_total(sector) else sector, surface=surface_of(sector))
    return labels.labelled(field, said, source)


def _gdal() -> Any:
    """GDAL's settings. They are entered for each call, as they must not be held while a generator waits."""
    return require("rasterio", "geotiff").Env(GDAL_CACHEMAX=_CACHE, GDAL_DISABLE_READDIR_ON_OPEN="TRUE")


def _opened(source: Source) -> closing[Any]:
    rasterio = require("rasterio", "geotiff")
    try:
        with _gdal(), warnings.catch_warnings(action="ignore"):
            return closing(rasterio.open(source.path, driver="GTiff"))
    except rasterio.errors.RasterioError as error:
        raise EmicatError("it is not a GeoTIFF, or is damaged or cut short") from error


def _strip(file: Any, band: _Band, rows: slice) -> np.ndarray:
    kind = np.float32 if file.dtypes[0] == "float32" else np.float64
    window = ((rows.start, rows.stop), (0, file.width))
    try:
        with _gdal():
            values = file.read(band.number, window=window, out_dtype=kind)
            if [flag.name for flag in band.masks] != ["all_valid"]:
                values[file.read_masks(band.number, window=window) == 0] = np.nan
    except OSError as error:
        raise EmicatError(f"band {band.number} cannot be read: the file is damaged or cut short") from error
    return values if (band.scale, band.offset) == (1, 0) else values * np.float64(band.scale) + band.offset


def _placement(file: Any, source: Source, options: Options) -> Orientation:
    check_size(file.height, file.width)
    to = file.transform
    if to.is_identity:
        raise EmicatError("it does not say where its cells lie: it is a plain TIFF, or its .tfw file is missing")
    if to.b or to.d:
        raise EmicatError("its rows are turned against its coordinate system: straighten it with gdalwarp -r sum")
    if not (given := options.extra.get("crs") or (file.crs and file.crs.to_wkt())):
        raise EmicatError("it does not say its coordinate system: give --option crs=EPSG:n")
    crs = crs_name(given)
    axes = [(to.c, to.a, file.width), (to.f, to.e, file.height)]
    x, y = (_in_degrees(*axis) if crs == LATLON else axis[0] + axis[1] * np.arange(axis[2] + 1) for axis in axes)
    return orient((x[:-1] + x[1:]) / 2, (y[:-1] + y[1:]) / 2, source.warn, x, y, crs)


def _in_degrees(start: float, step: float, count: int) -> np.ndarray:
    """Edges. A step such as 0.0083333338 is 30 arc seconds, if that moves no edge by a hundredth of a cell."""
    edges = start + step * np.arange(count + 1)
    even = round(start * 7200) / 7200 + round(step * 7200) / 7200 * np.arange(count + 1)
    return even if np.abs(even - edges).max() < abs(step) / 100 else edges


def _bands(file: Any, options: Options) -> list[_Band]:
    try:
        with _gdal():
            said = zip(file.descriptions, file.units, file.scales, file.offsets, file.mask_flag_enums, strict=True)
            bands = [_Band(number, *own, tags=_lower(file.tags(number))) for number, own in enumerate(said, 1)]
            bands = [band for band, colour in zip(bands, file.colorinterp, strict=True) if colour.name != "alpha"]
    except Exception as error:  # rasterio has no public class for GDAL's own errors
        raise EmicatError(f"its bands cannot be read: the file is damaged ({error})") from error
    if "complex" in file.dtypes[0] or (file.dtypes[0] == "uint8" and file.colorinterp[0].name == "red"):
        raise EmicatError("it is a picture, not a grid of emissions")
    names = {str(band.number): band for band in bands} | {b.description.lower(): b for b in bands if b.description}
    if absent := [name for name in options.variables if name.lower() not in names]:
        raise EmicatError(f"it has no band {absent[0]}; --variable takes {', '.join(names)[:200]}")
    bands = [names[name.lower()] for name in options.variables] or bands
    if "bands" in options.extra and (options.extra["bands"].lower() != "months" or file.count != 12):
        raise EmicatError("--option bands takes months, for a file of 12 bands")
    if len(bands) > 1 and "bands" not in options.extra:
        numbered = re.compile(r"^(band|layer|lyr|b)?[\W_]*\d{1,3}$", re.I)
        told = {
            (
                numbered.sub("", b.description or ""),
                *sorted(tag for tag in b.tags.items() if "statistics" not in tag[0]),
            )
            for b in bands
        }
        if len(told) < len(bands):
            raise EmicatError(
                f"it does not say what its {file.count} bands are: give --variable N or --option bands=months"
            )
    return bands


def _emissions(bands: list[_Band], source: Source) -> list[_Band]:
    """The bands that may be added up, by the rules for a netCDF file's variables."""
    kept = [band for band in bands if not named_like_no_emission(band.description or "")] or bands
    if others := sorted({band.description or "" for band in bands} - {band.description or "" for band in kept}):
        source.warn(f"left out, as named like no emission: {', '.join(others[:6])}; see --variable")
    if pair := rivals([band.description or "" for band in kept]):
        raise EmicatError(f"its bands {pair[0]!r} and {pair[1]!r} may not be added up: choose with --variable")
    return kept


def _said(file: Any, band: _Band, source: Source, options: Options) -> dict[str, str]:
    """A band's species, sector, period and more: from its tags, its description, the flags, or the file's name."""
    said = _lower(file.tags()) | band.tags
    description, stem = band.description or "", source.path.stem
    found = {
        "units": band.units or said.get("units") or said.get("unit"),
        "species": said.get("species") or _species_in(description) or options.species or _species_in(stem),
        "period": options.extra.get("period") or said.get("period") or _date_in(description) or said.get("year"),
    }
    found["period"] = found["period"] or _date_of_file(stem, source, options)
    lacking = [flag for flag, key in (("species", "species"), ("year", "period")) if not found[key]]
    lacking[:0] = ["units"] * (not found["units"] and not options.units and options.kind != "factor")
    if lacking:
        raise EmicatError(f"it does not say its {' or '.join(lacking)}: give {' and '.join(f'--{f}' for f in lacking)}")
    if "bands" in options.extra:
        found["period"] = f"{str(found['period'])[:4]}-{band.number:02d}"
    elif file.count > 1 and str(found["period"]).isdigit() and (month := _month_of(file, description)):
        found["period"] = f"{found['period']}-{month:02d}"
        description = " ".join(word for word in _words(description) if not month_named(word))
    by_name = options.extra.get("sector", "").lower() == "name"
    rest = _rest(stem) if by_name else _rest(description) if file.count > 1 and "bands" not in options.extra else ""
    found |= {"species": species_name(found["species"] or ""), "sector": said.get("sector") or rest or ALL_SECTORS}
    return said | {key: value for key, value in found.items() if value}


def _date_of_file(stem: str, source: Source, options: Options) -> str | None:
    # In odiac2022_1503, the year is the release's, and the other number may be the date.
    named = None if re.search(r"[a-z]{3}\d{4}_(.*_)?\d{4}$", stem, re.I) else _date_in(stem)
    if options.year and not (named or "").startswith(str(options.year)):
        if named:
            source.warn(f"its name says {named}, but it is read as {options.year}, as --year says")
        return str(options.year)
    if named and len(named) > 4 and not getattr(options, "month", None):
        source.warn(f"going by its name, it is read as covering only {named}; --option period says otherwise")
    elif named and not getattr(options, "month", None) and (part := part_in_name(stem + ".tif", int(named))):
        source.warn(f"its name has {part[0]}, but it is read as all of {named}; --option period says otherwise")
    return named


def _month_of(file: Any, description: str) -> int | None:
    """The month that a band's description names, if those of the first two bands name one too."""

    def named(text: str | None) -> int | None:
        return next(filter(None, map(month_named, _words(text or ""))), None)

    month = named(description)
    return month if month and all(map(named, file.descriptions[:2])) else None


def _words(text: str) -> list[str]:
    return re.findall(r"pm2[._]?5|[^\W_]+", text, re.I)


def _species(word: str) -> str | None:
    """A short name in lower case may be a country or a word: `no`, `co`, `du`."""
    return known_species(word) if word.isupper() or len(word) > 2 else None


def _species_in(text: str) -> str | None:
    found = {species for word in _words(text) if (species := _species(word))}
    return found.pop() if len(found) == 1 else None


def _date_in(text: str) -> str | None:
    found = {"-".join(filter(None, parts)) for parts in _DATE.findall(text)}
    return found.pop() if len(found) == 1 else None


def _rest(text: str) -> str:
    return "_".join(word for word in _words(_DATE.sub("", text)) if not _species(word))


def _lower(tags: Mapping[str, str]) -> dict[str, str]:
    return {key.lower(): value.strip() for key, value in tags.items()}


READERS = [GeoTiff()]
