"""Synthetic inventories of known mass, written without emicat."""

import gzip
import json
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np
from rasterio.features import rasterize
from rasterio.transform import Affine

RADIUS = 6_371_000.0
SECTORS = ("agriculture", "energy", "industry", "transport", "residential", "solvents", "waste", "other")
_BAND = 600
_COUNTRIES = Path(__file__).parent.parent / "migrations/data/countries.geojson.gz"


class Workload(NamedTuple):
    path: Path
    kg: float


def made_once(folder: Path, make: Callable[..., float], *arguments: object) -> Workload:
    """The file that `make(path, *arguments)` writes, unless an earlier run left it in `folder`."""
    path = folder / ("_".join(map(str, [make.__name__, *arguments])) + ".nc")
    note = path.with_suffix(".kg")  # written last, so it also says that the file is whole
    if not note.exists():
        note.write_text(repr(float(make(path, *arguments))))
    return Workload(path, float(note.read_text()))


def cell_areas(rows: int) -> np.ndarray:
    """One column of a global grid with `rows` rows and twice as many columns."""
    return (RADIUS**2 * np.pi / rows * np.diff(np.sin(np.linspace(-np.pi / 2, np.pi / 2, rows + 1))))[:, None]


def monthly_flux(path: Path, months: int = 12, rows: int = 1800, filled: float = 1.0, seed: int = 0) -> float:
    """A global float32 flux of random numbers, which do not compress. Returns its kg.

    With `filled` under 1, only that share of 2-degree blocks holds anything.
    """
    random, areas, kg = np.random.default_rng(seed), cell_areas(rows), 0.0
    blocks = random.random((90, 180)) < filled
    starts = _month_starts(months)
    with netCDF4.Dataset(path, "w") as file:
        _describe(file, months, rows)
        flux = file.createVariable("CO", "f4", ("time", "lat", "lon"), fill_value=False)
        flux.units = "kg m-2 s-1"
        for month in range(months):
            for south in range(0, rows, _BAND):
                band = np.arange(south, min(south + _BAND, rows))
                values = (0.5 + random.random((len(band), 2 * rows), dtype=np.float32)) * np.float32(1e-11)
                values *= blocks[np.ix_(band * 90 // rows, np.arange(2 * rows) * 90 // rows)]
                flux[month, south : south + len(band)] = values
                kg += (
                    float(values.sum(axis=1, dtype=np.float64) @ areas[band, 0])
                    * (starts[month + 1] - starts[month])
                    * 86400
                )
    return kg


def ceds_like(path: Path, months: int = 120, seed: int = 0) -> float:
    """0.5 degrees, as CEDS is laid out: one compressed variable with an axis of eight sectors. Returns its kg."""
    with netCDF4.Dataset(path, "w") as file:
        _describe(file, months, rows=360)
        file.createDimension("sector", len(SECTORS))
        sector = file.createVariable("sector", "i4", ("sector",))
        sector[:] = np.arange(len(SECTORS))
        sector.ids = "; ".join(f"{index}: {name}" for index, name in enumerate(SECTORS))
        flux = _compressed_flux(file, "CO_em_anthro", ("time", "sector", "lat", "lon"))
        land, kg = _OnLand(360, months, seed), 0.0
        for month, index in np.ndindex(months, len(SECTORS)):
            flux[month, index], mass = land.draw(month)
            kg += mass
    return kg


def cams_like(path: Path, months: int = 12, seed: int = 0, species: str = "CO") -> float:
    """0.1 degree, as CAMS is laid out: a compressed variable for each of eight sectors. Returns its kg."""
    with netCDF4.Dataset(path, "w") as file:
        _describe(file, months, rows=1800)
        land, kg = _OnLand(1800, months, seed), 0.0
        for sector in SECTORS:
            flux = _compressed_flux(file, sector, ("time", "lat", "lon"))
            flux.setncatts({"species": species, "sector": sector})
            for month in range(months):
                flux[month], mass = land.draw(month)
                kg += mass
    return kg


def land_cells(rows: int) -> np.ndarray:
    """Whether each cell of a global grid has its centre on land, but for Antarctica."""
    countries = json.loads(gzip.decompress(_COUNTRIES.read_bytes()))["features"]
    outlines = [one["geometry"] for one in countries if one["properties"]["code"] not in ("ATA", "OCEAN")]
    transform = Affine(180 / rows, 0, -180, 0, 180 / rows, -90)
    return np.asarray(rasterize(outlines, (rows, 2 * rows), transform=transform)) > 0


class _OnLand:
    """Random fluxes on land, and zero elsewhere. No two fields share a tile."""

    def __init__(self, rows: int, months: int, seed: int) -> None:
        self.land = land_cells(rows)
        self.areas = np.broadcast_to(cell_areas(rows), self.land.shape)[self.land]
        self.seconds = np.diff(_month_starts(months)) * 86400.0
        self.random = np.random.default_rng(seed)

    def draw(self, month: int) -> tuple[np.ndarray, float]:
        """One field, and its kg."""
        drawn = (0.5 + self.random.random(len(self.areas), dtype=np.float32)) * np.float32(1e-11)
        values = np.zeros(self.land.shape, np.float32)
        values[self.land] = drawn
        return values, float((drawn * self.areas).sum() * self.seconds[month])


def _compressed_flux(file: netCDF4.Dataset, name: str, dimensions: tuple[str, ...]) -> netCDF4.Variable:
    """A chunk is one field."""
    chunk = [len(file.dimensions[dimension]) if dimension in ("lat", "lon") else 1 for dimension in dimensions]
    flux = file.createVariable(name, "f4", dimensions, zlib=True, complevel=2, chunksizes=chunk, fill_value=1e20)
    flux.units = "kg m-2 s-1"
    return flux


def _month_starts(months: int) -> list[int]:
    """In days since 2001, with the end of the last."""
    return [(date(2001 + month // 12, month % 12 + 1, 1) - date(2001, 1, 1)).days for month in range(months + 1)]


def _describe(file: netCDF4.Dataset, months: int, rows: int) -> None:
    """Label the file as synthetic, and give it its axes."""
    file.setncatts({"title": "SYNTHETIC DATA for benchmarks", "synthetic": "true", "Conventions": "CF-1.8"})
    file.createDimension("bnds", 2)
    axes = {
        "time": (np.array(_month_starts(months)), "days since 2001-01-01"),
        "lat": (np.linspace(-90, 90, rows + 1), "degrees_north"),
        "lon": (np.linspace(-180, 180, 2 * rows + 1), "degrees_east"),
    }
    for name, (edges, units) in axes.items():
        file.createDimension(name, len(edges) - 1)
        axis = file.createVariable(name, "f8", (name,))
        axis[:] = (edges[:-1] + edges[1:]) / 2
        axis.setncatts({"units": units, "bounds": f"{name}_bnds"})
        file.createVariable(f"{name}_bnds", "f8", (name, "bnds"))[:] = np.column_stack([edges[:-1], edges[1:]])
