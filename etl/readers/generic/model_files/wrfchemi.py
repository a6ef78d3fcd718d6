"""WRF-Chem's emission files: `wrfchemi`, dated or as the 00z and 12z halves of a day, and `wrffirechemi`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from .....core.errors import EmicatError
from .....core.field import ALL_SECTORS, Field
from .....core.grid import EARTH_RADIUS
from .....core.options import option, setting
from .....core.period import Period, parse_date
from ....formats import labels
from ....formats.netcdf.dataset import header, open_file
from ....model_grids.domain import MODEL_RADIUS, Domain
from ....model_grids.targets import target_domain
from ....model_grids.wrf import wrf_domain
from ....sources.missing_options import MissingOptionError
from ....sources.source import About, Options, Source
from ...base import Match, Reader
from .records import (
    SETTINGS,
    ModelVariable,
    Records,
    chosen_variables,
    last_record_closes,
    listed,
    named_variable,
    record_periods,
)

_SECTORS = {"E_": ALL_SECTORS, "ebu_in_": "fires"}  # by the prefix of a variable
_PLANE = ("south_north", "west_east")
_STAMP = re.compile(r"(\d{4})-(\d\d)-(\d\d)[_T ](\d\d)(?:\D(\d\d)(?:\D(\d\d))?)?")
_HALF_DAY = re.compile(r"_(00|12)z_", re.I)
_HOUR = timedelta(hours=1)
_STEPS = {"hour": _HOUR, "day": 24 * _HOUR}

# For each ingest, under its first file: the spacing of each series of dated files.
_SPACINGS: WeakKeyDictionary[Source, dict[str, timedelta]] = WeakKeyDictionary()


class Wrfchemi(Reader):
    name = "wrfchemi"
    summary = "WRF-Chem's wrfchemi and wrffirechemi files"
    settings: ClassVar[Mapping[str, str]] = SETTINGS | {
        "period": "hour, day, month or year: what a file's one record stands for",
        "date": "the day of the first record, in place of the file's",
    }

    def recognise(self, source: Source) -> Match:
        head = header(source)
        if set(_PLANE) <= set(head.dimensions) and any(name.startswith(tuple(_SECTORS)) for name in head.variables):
            return Match.INVENTORY
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        synthetic = str(header(source).attributes.get("synthetic", ""))
        return labels.about({"synthetic": synthetic})

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        with open_file(source) as file:
            gridded = _variables(file)
            variables = chosen_variables(gridded, source, options)
            if not variables:
                raise MissingOptionError(
                    f"no variable has the units of an emission; it has {listed(gridded)}: "
                    f"give {option('variable')} and {option('units')}",
                    "units",
                )
            source.attributes |= file.__dict__
            periods = _periods(file, variables[0].array.shape[0], source, options)
            domain = _domain(file, source, options)
            _warn_of_remainders(variables, source)
            yield from Records(domain.grid, periods, areas=_areas(file, domain)).fields(variables, source, options)


def _variables(file: Any) -> list[ModelVariable]:
    found = []
    for name, array in file.variables.items():
        for prefix, sector in _SECTORS.items():
            if name.startswith(prefix) and array.ndim == 4 and array.dimensions[2:] == _PLANE:
                found.append(named_variable(array, name.removeprefix(prefix).upper(), sector))
    if not found:
        raise EmicatError("it has no variable E_<species> by time, level, south_north and west_east")
    return found


def _domain(file: Any, source: Source, options: Options) -> Domain:
    try:
        return wrf_domain(file, source.name)
    except EmicatError as error:
        if options.grid:
            return target_domain(options.grid)
        remedy = option("grid", "WRFINPUT")
        raise MissingOptionError(f"{error}: give its domain with {remedy}", remedies=[remedy]) from error


def _areas(file: Any, domain: Domain) -> np.ndarray:
    """Our own export keeps the areas that its domain's map factors gave."""
    if "emicat_activity" in file.ncattrs() and "AREA" in file.variables:
        return np.asarray(file["AREA"][:], np.float64)
    if domain.areas is not None:
        return domain.areas
    return domain.grid.cell_areas() * (MODEL_RADIUS / EARTH_RADIUS) ** 2


def _warn_of_remainders(variables: list[ModelVariable], source: Source) -> None:
    species = {variable.species for variable in variables}
    if "PM2.5" in species and species & {"PM10", "BC", "OC"}:
        source.warn("its particles are stored as WRF-Chem takes them: PM2.5 without BC, OC and SO4; PM10 without PM2.5")


def _periods(file: Any, count: int, source: Source, options: Options) -> list[Period]:
    if not count:
        raise EmicatError("it has no records")
    stamps = _stamps(file, count, source, options)
    given = options.extra.get("period", "").lower()
    if given and (count > 1 or given not in ("hour", "day", "month", "year")):
        raise EmicatError(f"{setting('period')} takes hour, day, month or year, for a file of one record")
    if given in ("month", "year"):
        return [labels.period_containing(stamps[0], given)]
    step = _STEPS.get(given) or _step(file, stamps, source)
    periods = record_periods(stamps, step)
    is_half_day_and_one = _HALF_DAY.search(source.path.name) and count == 13 and "last" not in options.extra
    is_export = "emicat_activity" in file.ncattrs() and "last" not in options.extra
    if not is_export and (is_half_day_and_one or last_record_closes(count, step, options)):
        source.attributes["emicat_last_record"] = "left out, as it repeats the first of the next file"
        return periods[:-1]
    return periods


def _stamps(file: Any, count: int, source: Source, options: Options) -> list[datetime]:
    """From `Times`, or else from the name. WRF goes by the order of a 00z or 12z file's records, whatever they say."""
    stamps = [_moment(source.path.name)] * count
    if "Times" in file.variables and len(file["Times"]) == count:
        file["Times"].set_auto_chartostring(False)
        stamps = [_moment(np.ma.filled(row, b"").tobytes().decode("ascii", "replace")) for row in file["Times"][:]]
    given = parse_date(options.extra["date"])[0] if "date" in options.extra else None
    first = given or stamps[0]
    half = _HALF_DAY.search(source.path.name)
    if half and first:
        if not given and "emicat_activity" not in file.ncattrs():
            source.warn(f"WRF-Chem repeats it each day, but it is stored for {first:%Y-%m-%d}; see {setting('date')}")
        start = first.replace(hour=int(half[1]), minute=0, second=0)
        return [start + record * _HOUR for record in range(count)]
    if half:
        raise MissingOptionError(f"its Times give no day: give {setting('date')}", "date")
    dated = [stamp for stamp in stamps if stamp]
    if len(dated) < count or any(later <= earlier for earlier, later in pairwise(dated)):
        raise EmicatError("its Times are not rising dates like 2020-07-01_00:00:00, so WRF-Chem cannot read it either")
    shift = given.date() - dated[0].date() if given else timedelta(0)
    return [stamp + shift for stamp in dated]


def _moment(text: str) -> datetime | None:
    stamp = _STAMP.search(text)
    if stamp and int(stamp[1]) >= 1000:
        year, month, day, hour, minute, second = (int(number or 0) for number in stamp.groups())
        with suppress(ValueError):
            return datetime(year, month, day, hour, minute, second)
    return None


def _step(file: Any, stamps: list[datetime], source: Source) -> timedelta:
    """The spacing of the records, or else of the files. The namelist has it too, but is not at hand."""
    if "emicat_activity" in file.ncattrs():
        return _HOUR
    if len(stamps) > 1:
        return _least_spacing(stamps)
    spacing = _spacings(source).get(_STAMP.sub("", source.name))
    if spacing and spacing != _HOUR:
        source.warn(f"its one record is read as lasting {spacing / _HOUR:g} hours, the spacing of the files")
    if not spacing:
        source.warn(f"its one record is read as one hour; see {setting('period')}")
    return spacing or _HOUR


def _least_spacing(stamps: list[datetime]) -> timedelta:
    return min((later - earlier for earlier, later in pairwise(sorted(set(stamps)))), default=timedelta(0))


def _spacings(source: Source) -> dict[str, timedelta]:
    batch = source.batch or [source]
    if batch[0] not in _SPACINGS:
        series: dict[str, list[datetime]] = {}
        for other in batch:
            if stamp := _moment(other.path.name):
                series.setdefault(_STAMP.sub("", other.name), []).append(stamp)
        _SPACINGS[batch[0]] = {name: _least_spacing(stamps) for name, stamps in series.items()}
    return _SPACINGS[batch[0]]
