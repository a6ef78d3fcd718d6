"""European ship NOx: made-up lanes, scaled to the totals of Vinken et al. (2014), so that `check` has work to do."""

from calendar import monthrange
from pathlib import Path

import numpy as np

from ...core.grid import Grid
from ...core.period import DAY
from ...core.species import conversion
from ...migrations.published import table
from . import LABEL, Sample
from .netcdf import new_netcdf, put
from .patterns import ONE_DEGREE, blobs, degrees_between, lanes

_NESTED = Grid.regular(-30 - 1 / 3, 29.75, 2 / 3, 0.5, 121, 81)
_EMEP = Grid.regular(-30, 30, 0.1, 0.1, 1200, 520)
# Straight stretches of open water, from end to end: one along each of the ship lanes, and some outside them.
_TRACKS = {
    "NORTH_SEA": [((5.9, 55.4), (6.1, 55.6))],
    "BALTIC": [((17.6, 55.9), (20.2, 58.1))],
    "BISCAY": [((-8.7, 45), (-6.4, 48))],
    "MEDITERRANEAN": [((20, 34.8), (27, 32.95))],
    "ELSEWHERE": [((-12, 42), (-11, 35)), ((-13, 49), (-27, 47)), ((4.5, 41), (7, 42)), ((2, 58), (2, 62))],
}
_KG_PER_KG_N = {"SO2": 2.0, "CO": 0.3}


def samples(folder: Path) -> list[Sample]:
    target = folder / "synthetic-ship-nox"
    for year in (2005, 2006):
        with new_netcdf(target / f"OMI_top-down_ship_NOx_{year}.nc", _NESTED) as file:
            put(file, "NOx", ("lat", "lon"), _nitrogen("omi-ship-nox", year, _NESTED, 0.2), "kg N/yr")
    _write_icoads(target / "ICOADS.generic.1x1.nc")
    _write_emep(target)
    # Version 1, which a catalog may hold from an earlier demo, had other tracks.
    return [Sample(target, {"version": "2"})]


def _nitrogen(inventory: str, year: int, grid: Grid, width: float) -> np.ndarray:
    """Kg N per cell over the year."""
    kg = _published_kg(inventory, year)
    kg["ELSEWHERE"] = kg["EUROPE"] - sum(kg[track] for track in _TRACKS if track != "ELSEWHERE")
    result = np.zeros(grid.shape)
    for track, legs in _TRACKS.items():
        points = []
        for start, end in legs:
            count = int(degrees_between(start, end) / width) + 2
            points += [(x, y, 1.0) for x, y in np.linspace(start, end, count)]
        result += kg[track] * blobs(grid, points, width)
    return result


def _published_kg(inventory: str, year: int) -> dict[str, float]:
    """Each region's annual total. Where the table has several, the first."""
    kg: dict[str, float] = {}
    for row in table("ship-nox-totals"):
        if row["inventory"] == inventory and int(row["year"]) == year and not row["months"]:
            kg.setdefault(row["region"] or "EUROPE", float(row["Tg"]) * 1e9)
    return kg


def _write_icoads(path: Path) -> None:
    beyond_europe = ((ONE_DEGREE.x < -31) | (ONE_DEGREE.x > 51)) * lanes(ONE_DEGREE)
    nitrogen = _nitrogen("amver-icoads", 2005, ONE_DEGREE, 0.3) + 3e9 * beyond_europe
    flux = np.broadcast_to(nitrogen / ONE_DEGREE.cell_areas() / (365 * DAY), (12, *ONE_DEGREE.shape))
    with new_netcdf(path, ONE_DEGREE, time=12) as file:
        days = np.cumsum([0, *(monthrange(2005, month)[1] for month in range(1, 12))])
        put(file, "time", ("time",), days, "days since 2005-01-01")
        ratios = {"NO": conversion("NOx", "N", "NO"), **_KG_PER_KG_N}
        for name, ratio in ratios.items():
            put(file, name, ("time", "lat", "lon"), flux * ratio, "kg/m2/s")


def _write_emep(folder: Path) -> None:
    tonnes, lon, lat = _nitrogen("emep", 2005, _EMEP, 0.1) / 1000, _EMEP.x, _EMEP.y
    ratios = {"NOx": conversion("NOx", "N", "NO2"), "SOx": _KG_PER_KG_N["SO2"], "CO": _KG_PER_KG_N["CO"]}
    for name, ratio in ratios.items():
        lines = [f"# {LABEL}", "# Format: ISO2;YEAR;SECTOR;POLLUTANT;LONGITUDE;LATITUDE;UNIT;EMISSION"]
        lines += [
            f"ATL;2005;N14 G_Shipping;{name};{lon[i]:.2f};{lat[j]:.2f};Mg;{tonnes[j, i] * ratio:.5f}"
            for j, i in np.argwhere(tonnes > 1e-3)
        ]
        (folder / f"{name}_G_Shipping_2005.txt").write_text("\n".join(lines) + "\n")
