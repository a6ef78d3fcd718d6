"""The three native formats. None has sectors, layers or sizes, so those are added up."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar

import numpy as np

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.grid import Grid
from ...core.options import setting
from ...core.period import Period
from ...core.values import zero_filled
from ..netcdf_library import netcdf_file
from ..readers.inventories import llnl, reas_pop
from ..sources.export_marks import MARKS, comment_lines
from .base import Request


class NativeFormat(ABC):
    name: ClassVar[str]  # for --option layout
    dataset: ClassVar[str]
    pattern: ClassVar[re.Pattern[str]]  # of its files' names
    grid: ClassVar[Grid] = llnl.GRID
    bases: ClassVar[Mapping[str, str]]  # of the species that it was made for

    def fits(self, grid: Grid) -> bool:
        """Whether the cells of `grid` are some of its own."""
        if not grid.is_latlon:
            return False
        for edges, own_edges in ((grid.x_edges, self.grid.x_edges), (grid.y_edges, self.grid.y_edges)):
            aligned = np.isin(edges, own_edges).all()
            same_size = np.allclose(np.diff(edges) / (own_edges[1] - own_edges[0]), 1)
            if not (aligned and same_size):
                return False
        return True

    @abstractmethod
    def files(self, field: Field, year: int) -> list[tuple[str, Period]]:
        """The name and period of each file that a year of the field goes into."""

    @abstractmethod
    def write(self, fields: Sequence[Field], period: Period, path: Path, request: Request) -> None:
        """Write one file, from fields on `grid` that are of one species and basis."""


class Ship(NativeFormat):
    name, dataset = "ship", "ship-hindcast"
    pattern = re.compile(r".+_ship_\d{4}\.nc", re.I)
    bases: ClassVar = {name: name for name in ("BC", "OC", "SO2", "SO4")}

    def files(self, field: Field, year: int) -> list[tuple[str, Period]]:
        return [(f"{_code(field)}_ship_{year:04d}.nc", Period.year(year))]

    def write(self, fields: Sequence[Field], period: Period, path: Path, request: Request) -> None:
        axes = {
            "lon": (self.grid.x, "degrees_east"),
            "lat": (self.grid.y, "degrees_north"),
            "ilon": (self.grid.x_edges, "degrees_east"),
            "ilat": (self.grid.y_edges, "degrees_north"),
        }
        with netcdf_file(path, "w", format="NETCDF3_CLASSIC") as file:
            file.setncatts(dict(request.attributes))
            for name, (values, units) in axes.items():
                file.createDimension(name, len(values))
                axis = file.createVariable(name, "f4", (name,))
                axis.units = units
                axis[:] = values
            amount = file.createVariable(f"{_code(fields[0])}_SHIP", "f4", ("lat", "lon"))
            amount.setncatts({"units": "kg/y", "long_name": "amount emitted per grid box", "basis": fields[0].basis})
            amount[:] = _kg(fields, [period])[0]


class ReasPop(NativeFormat):
    name = dataset = "reas-pop"
    pattern = re.compile(rf"{reas_pop.NAME.pattern}.*", re.I)
    grid = Grid.regular(-180, -90, 0.5, 0.5, 720, 360)
    bases: ClassVar = {name: name for name in reas_pop.PAHS}

    def files(self, field: Field, year: int) -> list[tuple[str, Period]]:
        return [(f"REAS-POPv1.0_{_code(field)}_TOTAL_{year:04d}_0.5x0.5", Period.year(year))]

    def write(self, fields: Sequence[Field], period: Period, path: Path, request: Request) -> None:
        code, basis, year = _code(fields[0]), fields[0].basis, period.start.year
        grams = 1000 * _kg(fields, [month for month, _ in period.split("month")])
        unit = "g" if basis == fields[0].species else f"g {basis}"
        remarks = [*_marks(request, "* "), "*", "*", "*", "*"][:4]  # the header has four lines for them
        header = [
            "10",  # the lines of the header
            f"{code} emissions on 0.5 degree by 0.5 degree grid",
            f"REAS-POP_{code}_{year:04d}_0.5x0.5",
            f"{code} [{unit}/mon], {year:04d}, monthly",
            "Format : 2F9.2, 12E20.8 (longitude and latitude of the cell's center, monthly emissions)",
            *remarks,
            "Lon, Lat, JAN, FEB, MAR, APR, MAY, JUN, JUL, AUG, SEP, OCT, NOV, DEC",
        ]
        lon, lat = self.grid.x, self.grid.y
        with path.open("w", encoding="utf-8") as file:
            file.writelines(f"{line}\n" for line in header)
            for row, column in np.argwhere(grams.any(axis=0)):
                months = "".join(e_format(value, 20, 8) for value in grams[:, row, column].tolist())
                file.write(f"{lon[column]:9.2f}{lat[row]:9.2f}{months}\n")


class Llnl(NativeFormat):
    name = dataset = "llnl"
    pattern = llnl.NAME
    bases: ClassVar = llnl.BASES

    def files(self, field: Field, year: int) -> list[tuple[str, Period]]:
        if field.species == "NOx" and re.search(r"biomass.?burning|(?<![a-z])(wild)?fires?\b", field.sector, re.I):
            return [(f"nbio{season}", Period.months(year, months)) for season, months in llnl.SEASONS.items()]
        return [(f"{_code(field).lower()}fos{year % 100:02d}", Period.year(year))]

    def write(self, fields: Sequence[Field], period: Period, path: Path, request: Request) -> None:
        digits = request.settings.get("digits", "3")
        if digits not in ("3", "4", "5"):
            raise EmicatError(f"{setting('digits', keyword='settings')} takes 3, 4 or 5")
        tonnes = _kg(fields, [period]).ravel() / 1000
        words = [e_format(value, 12, int(digits)) for value in tonnes.tolist()]
        lines = ["".join(words[start : start + 6]) for start in range(0, len(words), 6)]
        # The format has no header. What its names cannot say goes below the numbers, where no READ reaches.
        if "synthetic" in request.attributes or period.start.year != llnl.YEAR:
            lines += [*_marks(request, "# "), f"# emicat_year: {period.start.year}"]
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        _warn_of_rounding(tonnes, int(digits), path.name)


def _warn_of_rounding(values: np.ndarray, digits: int, name: str) -> None:
    exact = values.sum()
    if not exact:
        return
    rounded = sum(float(f"{value:.{digits - 1}e}") for value in values.tolist())
    change = rounded / exact - 1
    if abs(change) > 1e-4:
        warn(
            f"{name}: rounding to {digits} digits changes the total by {change:+.3%}; "
            f"see {setting('digits', keyword='settings')}"
        )


def e_format(value: float, width: int, digits: int) -> str:
    """A number as Fortran's Ew.d writes it: `0.123E+03`, and `0.123-100` for a three-digit exponent."""
    mantissa, _, exponent = f"{abs(value):.{digits - 1}e}".partition("e")
    power = int(exponent) + 1 if value else 0
    if abs(power) < 100:
        ending = f"E{power:+03d}"
    else:
        ending = f"{power:+04d}"
    sign = "-" if value < 0 else ""
    return f"{sign}0.{mantissa.replace('.', '')}{ending}".rjust(width)


def _kg(fields: Sequence[Field], periods: Sequence[Period]) -> np.ndarray:
    """The sum of the fields in each period. The formats have no mark for a missing cell, which becomes zero."""
    result = np.zeros((len(periods), *fields[0].grid.shape))
    for field in fields:
        values = zero_filled(np.asarray(field.values, np.float64))
        for index, period in enumerate(periods):
            if share := field.period.share(period):
                result[index] += share * values
    return result


def _code(field: Field) -> str:
    """The species, as it can stand in a file's name."""
    return re.sub(r"[^A-Za-z0-9.]+", "-", field.species).strip(".-")[:60] or "species"


def _marks(request: Request, prefix: str) -> list[str]:
    marks = {key: request.attributes[key] for key in MARKS if key in request.attributes}
    return comment_lines(marks, prefix).splitlines()


FORMATS: dict[str, NativeFormat] = {layout.name: layout for layout in (Ship(), ReasPop(), Llnl())}
