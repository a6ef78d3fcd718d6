"""AeroCom: a made-up blob in each region, scaled to Tables B1 and B2, so that `check` has work to do.

Dust, sea salt and DMS have January only, and the multi-year mean of the fires has BC only.
"""

from pathlib import Path

import numpy as np

from ...migrations.published import table
from . import Sample
from .netcdf import new_netcdf, put
from .patterns import ONE_DEGREE, blobs

# A place well inside each region.
_PLACES = {
    "CANADA": (-110, 56), "USA": (-90, 39), "C_AMERICA": (-102, 23), "S_AMERICA": (-55, -10), "N_AFRICA": (3, 31),
    "W_AFRICA": (8, 10), "E_AFRICA": (38, 7), "S_AFRICA": (26, -14), "OECD_EU": (7, 49), "EAST_EU": (20, 48),
    "F_USSR": (60, 57), "MID_EAST": (48, 33), "SOUTH_ASIA": (79, 24), "EAST_ASIA": (113, 33), "SE_ASIA": (102, 17),
    "OCEANIA": (135, -21), "JAPAN": (138, 36), "GREENLAND": (-42, 72), "OCEAN": (-40, 42),
}  # fmt: skip
# For each year, the annual files and their columns in the table.
_ANNUAL = {
    2000: {
        "BC1bfuel": "BC:biofuel",
        "BC1ff": "BC:fossil fuel",
        "POMbfuel": "POM:biofuel",
        "POMff": "POM:fossil fuel",
        "SO2_Domestic_2000bau": "SO2:domestic",
        "SO2_Industry_2000bau": "SO2:industry",
        "SO2_International_Shipping_2000bau": "SO2:shipping",
        "SO2_Off-road_2000bau": "SO2:off-road",
        "SO2_Powerplants_2000bau": "SO2:power plants",
        "SO2_RoadTransport_2000bau": "SO2:roads",
    },
    1750: {"BC1_1750_bfuel": "BC:biofuel", "POM_1750_bfuel": "POM:biofuel", "SO2_Domestic_1750bau": "SO2:domestic"},
}
# Where the table's rounded cells do not add up to its own totals.
_TABLE_ADJUSTMENTS = {(1750, "BC:biofuel"): {"OCEAN": 0.0}, (1750, "BC:wildfire"): {"USA": 0.004}}
_MONTH_SHARES = np.array([2, 2, 1, 1, 1, 2, 2, 4, 4, 2, 1, 2]) / 24
_LAYER_SHARES = np.array([4, 4, 4, 2, 1, 1]) / 16
_DAY_FACTORS = 1 + np.arange(31) % 3 / 4
_MAP_DIMENSIONS = ("lat", "lon")
_DESERTS = [(10, 22, 4), (47, 22, 1), (85, 39, 1)]
_STORMS = [(-35, 52, 2), (-170, 45, 2), (60, -50, 3)]


def samples(folder: Path) -> list[Sample]:
    target = folder / "synthetic-aerocom"
    for year, files in _ANNUAL.items():
        others = target / f"other_ncf_{year}"
        for name, column in files.items():
            _write(others / f"{name}.nc", _regional_kg(year, column), "kg/gridbox/year")
        for species in ("BC", "POM", "SO2"):
            _write_fires(others / f"GFED_{year}_{species}.nc", _regional_kg(year, f"{species}:wildfire"))
    soa = np.multiply.outer(_MONTH_SHARES, _regional_kg(2000, "POM:SOA"))
    _write(target / "other_ncf_2000" / "SOA.nc", soa, "kg/gridbox/month")
    _write_fires(target / "other_ncf_2000" / "GFED_average_1997-2002_BC.nc", 1.25 * _regional_kg(2000, "BC:wildfire"))
    _write_volcanoes(target / "volcanic_ncf" / "contineous_volc.nc", "SO2:continuous volcanoes", 2000, 3000)
    _write_volcanoes(target / "volcanic_ncf" / "explosive_volc.nc", "SO2:explosive volcanoes", 3500, 4500)
    _write_modes(target / "dust_ncf" / "dust200001.nc", _DESERTS, {2: (1e24, 0.2), 3: (1e23, 0.65)})
    _write_modes(target / "seasalt_ncf" / "salt200001.nc", _STORMS, {1: (1e26, 0.03), 2: (1e25, 0.2), 3: (5e23, 0.74)})
    dms = np.multiply.outer(4e7 * _DAY_FACTORS, blobs(ONE_DEGREE, _STORMS, 3))
    _write(target / "DMS_ncf" / "dms200001.nc", dms, "kg S/gridbox/day")
    return [Sample(target)]


def _regional_kg(year: int, column: str, width: float = 0.6) -> np.ndarray:
    """One column of the paper's regional table, as kg per cell."""
    teragrams = {row["region"]: float(row[column]) for row in table(f"aerocom-regions-{year}")}
    teragrams |= _TABLE_ADJUSTMENTS.get((year, column), {})
    centres = [(x, y, teragrams[region]) for region, (x, y) in _PLACES.items()]
    return teragrams["WORLD"] * 1e9 * blobs(ONE_DEGREE, centres, width)


def _write(path: Path, values: np.ndarray, units: str) -> None:
    """`values` is a map, with a time axis in front of it if it has three axes, and a level axis too if four."""
    sizes = dict(zip(("time", "level"), values.shape[:-2], strict=False))
    with new_netcdf(path, ONE_DEGREE, **sizes) as file:
        put(file, "field", (*sizes, *_MAP_DIMENSIONS), values, units)


def _write_fires(path: Path, kg: np.ndarray) -> None:
    _write(path, np.multiply.outer(np.outer(_MONTH_SHARES, _LAYER_SHARES), kg), "kg/gridbox/month")


def _write_volcanoes(path: Path, column: str, low: float, high: float) -> None:
    kg = _regional_kg(2000, column, width=0.3)
    with new_netcdf(path, ONE_DEGREE) as file:
        put(file, "field", _MAP_DIMENSIONS, kg, "kg SO2/gridbox/year")
        for name, metres in (("height_low", low), ("height_high", high), ("volcano_heigth", 3000)):
            put(file, name, _MAP_DIMENSIONS, (kg > 0) * (metres + 10 * ONE_DEGREE.y[:, None]), "m")


def _write_modes(path: Path, places: list[tuple[int, int, int]], modes: dict[int, tuple[float, float]]) -> None:
    """`modes` gives each mode's particles per day, and their radius in um."""
    pattern = np.multiply.outer(_DAY_FACTORS, blobs(ONE_DEGREE, places, 3))
    with new_netcdf(path, ONE_DEGREE, time=len(_DAY_FACTORS)) as file:
        for mode, (number, radius) in modes.items():
            radii = (pattern > 0) * radius * (1 + ONE_DEGREE.y[:, None] / 500)
            put(file, f"mode{mode}_number", ("time", *_MAP_DIMENSIONS), number * pattern, "particles/gridbox/day")
            put(file, f"mode{mode}_radius", ("time", *_MAP_DIMENSIONS), radii, "um")
