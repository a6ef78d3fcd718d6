"""The AeroCom emissions for 2000 and 1750 (Dentener et al., 2006). Both years make one version."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .....core.errors import EmicatError
from .....core.field import Field
from .....core.options import option, setting
from .....core.period import Period
from .....core.species import OM_OC_RATIO
from .....core.values import zero_filled
from ....formats.netcdf import horizontal_grid
from ....formats.netcdf.dataset import is_netcdf, open_netcdf
from ....formats.netcdf.signature import about_file, contradicting_species, has_one_degree_grid, mentions, signature
from ....sources.copies import is_repeat, namesakes
from ....sources.source import About, Options, Source
from ...base import Match, Reader
from . import heights, modes
from .files import PREINDUSTRIAL, PRESENT, SULFATE_SHARE, Entry, entry_for
from .layout import File

_ABOUT = About(
    dataset="aerocom",
    version="2006",
    title="AeroCom emissions of primary aerosol and precursor gases in 2000 and 1750",
    citation="Dentener, F., Kinne, S., Bond, T. et al. (2006): Emissions of primary aerosol and precursor gases in "
    "the years 2000 and 1750 prescribed data-sets for AeroCom. Atmos. Chem. Phys. 6, 4321-4344",
    doi="10.5194/acp-6-4321-2006",
    notes="Natural sources are the same in both years. Emit 2.5% of the sulfur in SO2 as particulate sulfate; POM is "
    "1.4 times OC. Spread emissions evenly within each layer, and put the surface and the fires' 0-100 m into the "
    "lowest model layer. Fires in 2000 were below average: for a climatology use their multi-year mean instead.",
    inventory="aerocom",
)
_AS_PUBLISHED = re.compile(r"(BC1|POM)(_1750_)?(bfuel|ff)\.", re.I)
_LEAP_DAY = Period.day(PRESENT, 2, 29)
_FEBRUARY_28 = Period.day(PRESENT, 2, 28)


class Aerocom(Reader):
    name = "aerocom"
    summary = "AeroCom's emissions for 2000 and 1750"
    takes_copies = True
    settings = (
        horizontal_grid.SETTINGS
        | modes.SETTINGS
        | heights.SETTINGS
        | {
            "file": "the name in the paper's Appendix A of a file that was renamed",
            "dms": "S or DMS: what the mass in the DMS files counts, if they do not say",
            "leap-day": "keep (the default) adds 29 February of daily sources to the 28th in 1750; drop leaves it out",
        }
    )

    def recognise(self, source: Source) -> Match:
        entry = entry_for(source.path.name)
        if not entry or not is_netcdf(source) or signature(source).exported:
            return Match.NO
        # Anyone may call a file SOA.nc or BC_fossil_fuel.nc.
        has_common_name = entry.sector in ("SOA", "biofuel", "fossil fuel") and not _AS_PUBLISHED.match(
            source.path.name
        )
        has_its_layout = has_one_degree_grid(source) or {"field", "gridbox_area"} & signature(source).variables
        if has_common_name and not has_its_layout and not mentions(source, "aerocom|dentener"):
            return Match.NO
        if entry.species not in ("DMS", "dust", "sea-salt") and contradicting_species(source, entry.species):
            return Match.NO
        return Match.INVENTORY

    def describe(self, source: Source, options: Options) -> About:
        return about_file(source, _ABOUT)

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        entry = entry_for(options.extra.get("file", source.path.name))
        if not entry:
            raise EmicatError(f"its name is none of the paper's: say which it is, as in {setting('file', 'BC1ff.nc')}")
        years = _years(source, entry, options)
        if not years:
            return
        with open_netcdf(source) as dataset:
            source.attributes |= dataset.attrs
            file = File(dataset, horizontal_grid.find_space(dataset, source, options), entry, source, options)
            fields = (_with_footnotes(field) for field in _LAYOUTS[entry.layout](file))
            if entry.year:
                yield from fields
            else:
                yield from _in_years(fields, years, file)


def _plain_fields(file: File) -> Iterator[Field]:
    variable = file.single(file.emissions())
    for at, period in file.steps(variable):
        yield file.emission(variable, at, period)


_LAYOUTS = {
    "plain": _plain_fields,
    "modal": modes.modal_fields,
    "fire": heights.fire_fields,
    "volcano": heights.volcano_fields,
}


def _with_footnotes(field: Field) -> Field:
    """The field with the footnotes of Tables 1 to 3."""
    if field.species == "SO2":
        return replace(field, sulfate_share=SULFATE_SHARE)
    if field.species == "POM":
        return replace(field, om_oc_ratio=OM_OC_RATIO)
    return field


def _years(source: Source, entry: Entry, options: Options) -> list[int]:
    """The years that a file is read for. SOA.nc is in the folders of both, and then each copy serves its own."""
    asked = options.year if options.year in (PRESENT, PREINDUSTRIAL) else None
    if asked and entry.year not in (None, asked) and not entry.climatology:
        source.warn(f"it is passed over, as it is for {entry.year} and {option('year')} says {asked}")
        return []
    if not asked and entry.sector == "SOA":
        folder_years = {_folder_year(other) for other in namesakes(source)}
        if folder_years == {PRESENT, PREINDUSTRIAL}:
            return [_folder_year(source) or PRESENT]
    if is_repeat(source):
        return []
    if year := asked or entry.year:
        return [year]
    return [PRESENT, PREINDUSTRIAL]


def _folder_year(source: Source) -> int | None:
    folders = f"{source.origin.parent.name}/{source.name}"
    years = re.findall(rf"(?<!\d)({PRESENT}|{PREINDUSTRIAL})(?!\d)", folders)
    return int(years[-1]) if years else None


def _in_years(fields: Iterator[Field], years: list[int], file: File) -> Iterator[Field]:
    """A natural source's fields of 2000, for each of `years`. The catalog stores equal values once."""
    leap_day = file.options.extra.get("leap-day", "keep").lower()
    if leap_day not in ("keep", "drop"):
        raise EmicatError(f"{setting('leap-day')} takes keep or drop")
    last_days: dict[tuple[str, ...], Field] = {}  # by series; 1750 has no leap day
    for field in fields:
        # The grid is small, and values in memory are read from the file once for both years.
        field = replace(field, values=np.asarray(field.values))
        if PRESENT in years:
            yield field
        if PREINDUSTRIAL not in years:
            continue
        if field.period not in (_FEBRUARY_28, _LEAP_DAY):
            yield replace(field, period=field.period.in_year(PREINDUSTRIAL))
        elif field.period == _FEBRUARY_28 or leap_day == "keep":
            if field.series in last_days:
                field = _merged(last_days[field.series], field)
            last_days[field.series] = field
    for field in last_days.values():
        file.source.attributes["leap_day_in_1750"] = "added to 28 February" if leap_day == "keep" else "left out"
        yield replace(field, period=_FEBRUARY_28.in_year(PREINDUSTRIAL))


def _merged(first: Field, second: Field) -> Field:
    """Two days as one, with the radius that keeps both the mass and the number of particles."""
    masses = [zero_filled(np.asarray(field.values, np.float64)) for field in (first, second)]
    mass = np.where(np.isnan(first.values) & np.isnan(second.values), np.nan, masses[0] + masses[1])
    if not (first.mode and second.mode and isinstance(first.mode.radius, np.ndarray)):
        return replace(first, values=mass)
    with np.errstate(divide="ignore", invalid="ignore"):
        radii = (np.asarray(mode.radius, np.float64) for mode in (first.mode, second.mode))
        number = sum(zero_filled(kg / radius**3) for kg, radius in zip(masses, radii, strict=True))
        return replace(first, values=mass, mode=replace(first.mode, radius=np.cbrt(mass / number)))


READERS = [Aerocom()]
