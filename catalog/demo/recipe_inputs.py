"""What the example recipes start from: emissions, activities and maps, in round, made-up figures."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from ...core.grid import Grid
from . import Sample
from .netcdf import new_netcdf, put
from .patterns import blobs

_WORLD = Grid.regular(-180, -90, 2, 2, 180, 90)
_GERMANY = Grid.regular(4, 46, 0.5, 0.5, 24, 20)
_BISCAY = Grid.regular(-12, 42, 0.5, 0.5, 20, 20)
_CHINA = Grid.regular(104, 28, 0.5, 0.5, 24, 24)

# Each lies well inside one country or sea, so that regional totals can be worked out by hand.
_BRAZIL, _CONGO, _CANADA, _SIBERIA, _USA, _INDIA = (-53, -9), (23, -3), (-125, 63), (101, 65), (-99, 41), (79, 23)
_ATLANTIC, _PACIFIC = (-39, 41), (171, 35)
_FIRES = {_BRAZIL: 40, _CONGO: 30, _CANADA: 10, _SIBERIA: 15, _USA: 5}
_FIRE_SEASON = np.array([5, 5, 5, 5, 5, 5, 10, 20, 20, 10, 5, 5]) / 100
_HEATING = np.array([20, 15, 10, 5, 2, 2, 2, 2, 2, 5, 15, 20], dtype=float)

Variable = tuple[str, str, str, np.ndarray]  # species, sector, units, and values for a year or for its months
Files = dict[str, tuple[Grid, int, list[Variable]]]  # by name: the grid, the year and the variables


def samples(folder: Path) -> list[Sample]:
    found = []
    for dataset, (kind, files) in _datasets().items():
        target = folder / dataset
        for name, (grid, year, variables) in files.items():
            _write(target / f"{name}.nc", grid, year, variables)
        found.append(Sample(target, {"dataset": dataset, "version": "1", "kind": kind, "synthetic": True}))
    return found


def _datasets() -> dict[str, tuple[str, Files]]:
    """Each dataset's kind and files."""
    return {
        "synthetic-base": ("emission", _base_emissions()),
        "synthetic-national": ("emission", _national_emissions()),
        "synthetic-land-cover": ("factor", _land_cover()),
        "synthetic-maps": ("factor", _maps()),
        "synthetic-columns": ("factor", _no2_columns()),
        "synthetic-activity": ("activity", _activities()),
    }


def _base_emissions() -> Files:
    ships = _blobs_at({_ATLANTIC: 0.75, _PACIFIC: 0.25})
    biofuel = _blobs_at({_USA: 0.2, _INDIA: 0.8})
    annual = [
        ("SO2", "shipping", "Tg", 8 * ships),
        ("SO2", "degassing", "Tg", _blobs_at({(15, 37): 4, (111, -7): 6})),
        ("BC", "biofuel", "Gg", 1000 * biofuel),
        ("POM", "biofuel", "Gg", 5000 * biofuel),
        ("CO", "industry", "Gg", np.full(_WORLD.shape, 1.0)),
    ]
    monthly = [
        ("BC", "wildfire", "Gg", _FIRE_SEASON[:, None, None] * _blobs_at(_FIRES)),
        ("terpenes", "vegetation", "Tg", np.full((12, 1, 1), 10) * _blobs_at({_BRAZIL: 0.6, _CONGO: 0.4})),
    ]
    burning = [("BC", "open burning", "t", 1000 * _FIRE_SEASON[:, None, None] * blobs(_CHINA, [(111, 31, 1)], 0.5))]
    return {
        "annual": (_WORLD, 2000, annual),
        "monthly": (_WORLD, 2000, monthly),
        "ships": (_WORLD, 1995, [("SO2", "shipping", "Tg", 7 * ships)]),
        "biofuel": (_WORLD, 1890, [("CO", "biofuel", "Tg", 50 * biofuel)]),
        "burning": (_CHINA, 2000, burning),
    }


def _national_emissions() -> Files:
    industry = [("CO", "industry", "Gg", 3000 * blobs(_GERMANY, [(10, 51, 1)], 0.3))]
    return {"germany": (_GERMANY, 2000, industry)}


def _land_cover() -> Files:
    lon, lat = np.meshgrid(_WORLD.x, _WORLD.y)
    cleared = np.where(lon < -30, 0.75, 0.25)
    cover = [
        ("land cover", "deforestation", "1", np.where(abs(lat) < 20, cleared, 0.0)),
        ("land cover", "northern forest", "1", np.where(lat > 55, 0.8, 0.0)),
    ]
    return {"cover": (_WORLD, 2000, cover)}


def _maps() -> Files:
    _, lat = np.meshgrid(_WORLD.x, _WORLD.y)
    maps = [
        ("population", "all", "persons", 1e6 * _blobs_at({_USA: 200, (-111, 39): 100, _INDIA: 1000, _BRAZIL: 150})),
        ("volcanoes", "all", "1", _single_cells({(15, 37): 3, (111, -7): 5, (-79, -1): 1, (159, 55): 2})),
        ("warming", "all", "1", np.where(abs(lat) < 6, 1.25, 1.0)),
    ]
    heating = [("heating", "all", "K d", _HEATING[:, None, None] * np.ones(_CHINA.shape))]
    return {"maps": (_WORLD, 2000, maps), "heating": (_CHINA, 2000, heating)}


def _no2_columns() -> Files:
    levels = {"model": 2.0, "satellite": 3.0, "model_perturbed": 3.25, "satellite_perturbed": 3.375}
    columns = [("NO2", name, "1e15 molec cm-2", np.full(_BISCAY.shape, level)) for name, level in levels.items()]
    return {"columns": (_BISCAY, 2005, columns)}


def _activities() -> Files:
    towns = blobs(_CHINA, [(108, 34, 2), (113, 35, 1)], 0.5)
    fuel = [
        ("coal", "domestic", "Tg", 2 * towns),
        ("biofuel", "domestic", "Tg", 3 * towns),
        ("coal", "industry", "Tg", 12 * towns),
    ]
    traffic = [("diesel buses", "road", "km", 6e9 * towns), ("motorcycles", "road", "km", 24e9 * towns)]
    return {"fuel": (_CHINA, 2000, fuel), "traffic": (_CHINA, 2000, traffic)}


def _blobs_at(amounts: Mapping[Any, float]) -> np.ndarray:
    return np.sum([amount * blobs(_WORLD, [(*place, 1)], 0.9) for place, amount in amounts.items()], axis=0)


def _single_cells(amounts: Mapping[Any, float]) -> np.ndarray:
    values = np.zeros(_WORLD.shape)
    for (lon, lat), amount in amounts.items():
        values[(lat + 90) // 2, (lon + 180) // 2] = amount
    return values


def _write(path: Path, grid: Grid, year: int, variables: Sequence[Variable]) -> None:
    if any(values.ndim == 3 for *_, values in variables):
        starts = [date(year, month, 1) for month in range(1, 13)]
    else:
        starts = [date(year, 1, 1)]
    edges = [*starts, date(year + 1, 1, 1)]
    days = [(edge - edges[0]).days for edge in edges]
    since = f"days since {year}-01-01"
    with new_netcdf(path, grid, time=len(starts), bounds=2) as file:
        put(file, "time", ("time",), np.array(days[:-1]), since)
        put(file, "time_bounds", ("time", "bounds"), np.column_stack([days[:-1], days[1:]]), since)
        file["time"].bounds = "time_bounds"
        for species, sector, units, values in variables:
            name = f"{species}_{sector}".replace(" ", "_")
            put(file, name, ("time", "lat", "lon"), values.reshape(-1, *grid.shape), units)
            file[name].setncatts({"species": species, "sector": sector})
