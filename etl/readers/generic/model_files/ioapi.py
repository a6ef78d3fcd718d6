"""Gridded emissions in the netCDF files of the Models-3 I/O API, as SMOKE writes and CMAQ reads them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from .....core.errors import EmicatError
from .....core.field import Field, Layer
from .....core.options import option, setting
from .....core.period import Period
from ....formats import labels
from ....formats.netcdf.dataset import attribute, header, open_file
from ....model_grids.ioapi import ioapi_domain
from ....sources.missing_options import MissingOptionError
from ....sources.source import About, Options, Source
from ...base import Match, Reader
from .records import SETTINGS, Records, chosen_variables, last_record_closes, listed, named_variable, record_periods

_DIMENSIONS = ("TSTEP", "LAY", "ROW", "COL")
_GRIDDED = 1  # a value of FTYPE
_ABOVE_SEA, _ABOVE_GROUND = 5, 6  # values of VGTYP
_FEW_PER_CENT = 0.03


class Ioapi(Reader):
    name = "ioapi"
    summary = "Gridded emissions for CMAQ and from SMOKE (I/O API)"
    settings: ClassVar[Mapping[str, str]] = SETTINGS | {"period": "what a time-independent file covers, such as 2016"}

    def recognise(self, source: Source) -> Match:
        head = header(source)
        if "GDTYP" in head.attributes and {"TSTEP", "LAY"} <= set(head.dimensions):
            return Match.INVENTORY
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        return labels.about({key.lower(): str(value) for key, value in header(source).attributes.items()})

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        with open_file(source) as file:
            attributes = file.__dict__
            _refuse_other_kinds(file)
            gridded = [
                named_variable(array, name) for name, array in file.variables.items() if array.dimensions == _DIMENSIONS
            ]
            variables = chosen_variables(gridded, source, options)
            if not variables:
                raise EmicatError(
                    f"it is a CMAQ file of {_contents(file)}, not of emissions: it has {listed(gridded) or 'no grids'}."
                    f" Export to its grid, or read it with {option('variable')} and {option('kind', 'factor')}"
                )
            source.attributes |= {key: _tidy(value) for key, value in attributes.items()}
            domain = ioapi_domain(attributes, attribute(attributes, "gdnam") or "its grid")
            records = Records(domain.grid, _periods(file, source, options), _layers(attributes))
            yield from records.fields(variables, source, options)


def _tidy(value: Any) -> Any:
    """Text without Fortran's padding."""
    return " ".join(value.split()) if isinstance(value, str) else value


def _refuse_other_kinds(file: Any) -> None:
    attributes = file.__dict__
    if "PERIM" in file.dimensions:
        raise EmicatError("it is a CMAQ file of boundary conditions, not of emissions: leave it out")
    if attributes.get("FTYPE", _GRIDDED) != _GRIDDED or not set(_DIMENSIONS) <= set(file.dimensions):
        raise EmicatError("it is no gridded I/O API file, but one of SMOKE's own: ingest what Smkmerge makes of it")
    rows, columns = len(file.dimensions["ROW"]), len(file.dimensions["COL"])
    if columns == 1 and rows > 1:
        raise EmicatError(
            "it lists point sources for CMAQ's in-line plume rise, with a row for each stack: "
            "have Smkmerge grid them, or save them as a table with the places in the stack groups file"
        )
    if (attributes.get("NROWS", rows), attributes.get("NCOLS", columns)) != (rows, columns):
        raise EmicatError("its NROWS and NCOLS do not fit its arrays, so its place is lost: cut it with m3wndw")


def _contents(file: Any) -> str:
    units = {(attribute(array.__dict__, "units") or "").lower() for array in file.variables.values()}
    if {"LAT", "LON"} <= set(file.variables):
        return "a domain"
    if units & {"ppmv", "ppm", "ppbv", "ppb", "ug m-3", "ug/m3", "micrograms/m**3"}:
        return "concentrations"
    return "meteorology, deposition or the like"


def _layers(attributes: Mapping[str, Any]) -> list[Layer]:
    edges = np.atleast_1d(attributes.get("VGLVLS", [])).astype(float)
    kind = attributes.get("VGTYP")
    if kind not in (_ABOVE_SEA, _ABOVE_GROUND) or not (np.diff(edges) > 0).all() or not edges.max(initial=0) > 1:
        return []
    reference = "ground" if kind == _ABOVE_GROUND else "sea level"
    return [Layer(f"{low:g}-{high:g} m", low, high, reference) for low, high in pairwise(edges.tolist())]


def _periods(file: Any, source: Source, options: Options) -> list[Period]:
    count, step = len(file.dimensions["TSTEP"]), _duration(int(file.__dict__.get("TSTEP", 0)))
    if not count:
        raise EmicatError("it has no records")
    if not step:
        return [_stated_by_user(count, options)]
    if "period" in options.extra:
        raise EmicatError(f"its records have dates, so {setting('period')} cannot be honoured: leave it out")
    periods = record_periods(_stamps(file, count, step), step)
    closes = last_record_closes(count, step, options)
    if "emicat_activity" in file.__dict__ and "last" not in options.extra:
        closes = count > 1
    if closes is None:
        cause = f"its {count} records make no whole days, and the last may only close the one before it"
        if 1 / count > _FEW_PER_CENT:
            raise MissingOptionError(f"{cause}: say {setting('last', 'drop', 'keep')}", "last")
        source.warn(f"{cause}; it is counted, and adds {1 / count:.1%} of the time; see {setting('last')}")
    if closes:
        source.attributes["emicat_last_record"] = "left out, as it repeats the first of the next file"
        return periods[:-1]
    return periods


def _stated_by_user(count: int, options: Options) -> Period:
    if count > 1:
        raise EmicatError(f"its TSTEP is 0, but it has {count} records: set TSTEP to their spacing, as HHMMSS")
    if given := options.extra.get("period"):
        return labels.period_of(given)
    if options.year:
        return Period.year(options.year)
    raise MissingOptionError(f"it is time-independent: give {option('year')}, or {setting('period', 'DATE')}", "year")


def _stamps(file: Any, count: int, step: timedelta) -> list[datetime]:
    """From TFLAG, which the I/O API goes by. A tool that drops it leaves the start and the step."""
    if "TFLAG" in file.variables and file["TFLAG"].ndim == 3 and file["TFLAG"].size:
        return [_moment(int(date), int(time)) for date, time in np.ma.filled(file["TFLAG"][:, 0, :2], 0)]
    start = _moment(int(file.__dict__.get("SDATE", 0)), int(file.__dict__.get("STIME", 0)))
    return [start + record * step for record in range(count)]


def _moment(date: int, time: int) -> datetime:
    year, day = divmod(date, 1000)
    if not (1000 <= year <= 9000 and 1 <= day <= 366):
        raise EmicatError(f"a record has the date {date}, which is not YYYYDDD: it may never have been written")
    return datetime(year, 1, 1) + timedelta(days=day - 1) + _duration(time)


def _duration(hhmmss: int) -> timedelta:
    hours, rest = divmod(abs(hhmmss), 10000)
    return timedelta(hours=hours, minutes=rest // 100, seconds=rest % 100)
