"""What the released emicat 0.1.0 was told to do, to make the catalog in `data`. Paths start from that folder."""

import json
from pathlib import Path

DATA = Path(__file__).parent / "data"

# The arguments of `emicat ingest` for each version, in order.
INGESTS = {
    "background@1": "sources/background.nc --dataset background --sector industry --surface land",
    "national@1": "sources/national.nc --dataset national --sector industry --surface land",
    "population@1": "sources/population.nc --dataset population --kind factor --species population",
    "farms@1": "sources/farms.nc --dataset farms --sector agriculture --title Farms --licence CC0",
    # One grid with no EPSG code. The release named it by a PROJ string from netCDF, and by WKT from GeoTIFF.
    "lambert-netcdf@1": "sources/lambert.nc --dataset lambert-netcdf",
    "lambert-geotiff@1": "sources/lambert.tif --dataset lambert-geotiff",
    "laea-netcdf@1": "sources/laea.nc --dataset laea-netcdf",
    "laea-geotiff@1": "sources/laea.tif --dataset laea-geotiff",
    # The parameters of EPSG:3035 without its code or datum. The release did not take them for that system.
    "uncoded-netcdf@1": "sources/uncoded.nc --dataset uncoded-netcdf",
    "uncoded-geotiff@1": "sources/uncoded.tif --dataset uncoded-geotiff",
    "plants@1": "sources/plants.csv --dataset plants --grid 1",
    "stacks@1": "sources/stacks-2019.csv --dataset stacks --grid 2 --basis NO2",
    "stacks@2": "sources/stacks-2020.csv --extend stacks@1 --version 2 --grid 2 --basis NO2",
    "synthetic-valley@2024.1": "sources/valley.nc --reader sources/valley.toml",
    "synthetic-harbour@1": "sources/harbour",
    "draft@retracted": "sources/national.nc --dataset draft --version retracted --units t/yr",
    "draft@purged": "sources/national.nc --dataset draft --version purged --units g/yr",
}

# Each is a file in `data/recipes`, and makes the dataset of that name.
RECIPES = ["plain", "scaled", "scaled-plants", "dropped", "overlaid", "distributed", "regridded", "seasonal", "by-days"]

EXPORT = "background --config export.toml --bbox=0,44,15,56 --from 2020-02-28 --to 2020-03-01"


def recorded(name):
    """What the release gave, as `make_catalog.py` wrote it down."""
    return json.loads((DATA / f"{name}.json").read_text())
