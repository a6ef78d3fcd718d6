"""What CF's `cell_methods` and standard names say of a variable's numbers (CF 1.12, section 7.3)."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ....core.errors import EmicatError
from ....core.options import option
from ....core.units import is_emission_units, parse_units
from ....core.values import Lazy
from ...sources.source import Options, Source
from .dataset import attribute, joined_attributes
from .horizontal_grid import Space

if TYPE_CHECKING:
    import xarray as xr

_ENTRY = re.compile(
    r"(?P<axes>(?:\w+:\s*)+)(?P<method>\w+)(?:\s+where\s+(?P<where>\w+))?(?:\s+over\s+(?P<over>\w+))?", re.I
)
_NO_MEAN = re.compile(r"(max|min)(imum)?\w*|range|standard\w*|variance|root_mean_square|sum_of_squares|mean_\w+")
_STATISTIC = re.compile(
    r"\b(maximum|minimum|max|peak (hour|dai?)\w*|standard (deviation|error)|st(d|d?\.? ?dev)|percentile|quantile)\b",
    re.I,
)
# Where such a word describes a scenario or a method, and not the numbers.
_ASIDE = re.compile(
    r"\b(at|to|by|with|from|under|for|using|on|glacial|solar) (the |a )?(max|min)\w*"
    r"|\b(max|min)\w*\W+(feasible|technical|control|reduction|till|likelihood|a posteriori|entropy|planck)",
    re.I,
)
_TYPICAL = ("median", "mode", "mid_range")  # of an ensemble these are an estimate, but of time or area they lose mass
_ENSEMBLE = re.compile(r"reali[sz]ation|ensemble|member|model", re.I)
_FRACTION_NAMES = {"land": r"sftlf|land_?frac(tion)?|frland", "sea": r"sftof|(ocn|ocean|sea)_?frac(tion)?|frocean"}


class _Entry(NamedTuple):
    axes: str
    method: str
    where: str
    over: str


def _entries(variable: xr.DataArray) -> list[_Entry]:
    text = re.sub(r"\(.*?\)", "", attribute(variable.attrs, "cell_methods") or "").lower()
    return [_Entry(**match.groupdict("")) for match in _ENTRY.finditer(text)]


def other_statistic(variable: xr.DataArray) -> str | None:
    """In words, what makes it a maximum or another statistic from which no total follows, if anything does."""
    for entry in _entries(variable):
        is_typical = entry.method in _TYPICAL and not _ENSEMBLE.search(entry.axes)
        adds_years = entry.method == "sum" and entry.over == "years"
        if _NO_MEAN.fullmatch(entry.method) or is_typical or adds_years:
            methods = attribute(variable.attrs, "cell_methods")
            return f"the cell_methods of {variable.name} are {methods!r}, which give no total"
    long_name = attribute(variable.attrs, "long_name") or ""
    is_settled = any("time:" in entry.axes for entry in _entries(variable))
    if not is_settled and _STATISTIC.search(_ASIDE.sub("", long_name.replace("_", " "))):
        return f"the long_name of {variable.name} is {long_name!r}, which gives no total"
    return None


def check_against_units(variable: xr.DataArray, units: str, source: Source, options: Options) -> None:
    """Tools that add or average a file's steps write `cell_methods`, but leave its units as they were."""
    if options.kind == "factor" or not is_emission_units(units):
        return
    if statistic := other_statistic(variable):
        source.warn(f"{variable.name} is read as a mean, though {statistic}")
    if options.units:
        return
    parsed = parse_units(units)
    over_time = [entry.method for entry in _entries(variable) if "time:" in entry.axes]
    if over_time[:1] == ["sum"] and parsed.time == "second" and re.search(r"(?<![a-z])s(ec\w*)?\b", units):
        raise EmicatError(
            f"the cell_methods of {variable.name} say that it is a sum over time, but {units!r} is a rate: "
            f"say what its numbers are with {option('units')}"
        )
    if over_time == ["mean"] and not parsed.time:
        source.warn(
            f"{variable.name} is read as the mass of each whole period, though its cell_methods say that it is a mean "
            f"over time; if it is a mean of months, give {option('units', f'{units}/month')}"
        )


def is_downward(variable: xr.DataArray) -> bool:
    """Whether a positive value is an uptake, as in CMIP's `nbp` and `fgco2`."""
    standard_name = attribute(variable.attrs, "standard_name") or ""
    if re.match(r"surface_(net_)?(up|down)ward_", standard_name):
        return "downward" in standard_name
    return (attribute(variable.attrs, "positive") or "").lower() == "down"


class PartOfCell(NamedTuple):
    """The share of each cell that a flux is per area of."""

    fraction: xr.DataArray
    is_rest: bool  # the flux is per area of all that `fraction` is not

    def of(self, areas: Lazy, space: Space, indexer: dict[Any, int]) -> Lazy:
        """`areas` times the share at `indexer`. Where the share is missing, the whole cell counts."""
        others = {dim: indexer.get(dim, 0) for dim in self.fraction.dims if dim not in space.dims}
        values = space.values(self.fraction.isel(others), per_area=True)
        in_per_cent = (attribute(self.fraction.attrs, "units") or "").lower() in ("%", "percent", "per cent")

        def read(rows: slice) -> np.ndarray:
            share = values[rows].astype(np.float64) / (100 if in_per_cent else 1)
            if (share > 1.01).any() or (share < -0.01).any():
                raise EmicatError(f"its {self.fraction.name} is no fraction from 0 to 1, or from 0 to 100 in %")
            if self.is_rest:
                share = 1 - share
            return areas[rows] * np.nan_to_num(share.clip(0, 1), nan=1)

        return Lazy(areas.shape, read)


def part_of_cell(
    dataset: xr.Dataset, variable: xr.DataArray, area_name: str | None, space: Space, source: Source
) -> PartOfCell | None:
    """For a flux with `area: mean where land` or the like, the file's own fraction of that area type."""
    entry = next((entry for entry in _entries(variable) if entry.where and entry.method == "mean"), None)
    if not entry:
        return None
    area_type = entry.where if entry.over in ("", "years", "days") else entry.over
    if area_type.startswith("all"):
        return None
    if area_name:
        about_areas = f"{area_name} {joined_attributes(dataset[area_name].attrs, 'long_name')}"
        if re.search(rf"(?<![a-z]){area_type}[ _]?area", about_areas, re.I):
            return None  # its areas are those of that part already
    opposite = {"land": "sea", "sea": "land"}.get(area_type)
    for wanted in filter(None, (area_type, opposite)):
        for name, fraction in dataset.data_vars.items():
            fits = space.dims <= set(fraction.dims) <= set(variable.dims)
            has_usual_name = re.fullmatch(_FRACTION_NAMES.get(wanted, f"{wanted}_?frac(tion)?"), str(name), re.I)
            if fits and (has_usual_name or attribute(fraction.attrs, "standard_name") == f"{wanted}_area_fraction"):
                source.attributes[f"{variable.name}_per_area_of"] = f"{area_type}, from {name}"
                return PartOfCell(fraction, is_rest=wanted == opposite)
    source.warn(
        f"{variable.name} is a flux per area of {area_type}, but is multiplied by whole cell areas, as the file has no "
        f"{area_type}_area_fraction: a cell that is half {area_type} gets twice its mass"
    )
    return None
