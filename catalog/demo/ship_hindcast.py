"""Four years of the ship hindcast's four species."""

from pathlib import Path

from . import Sample
from .netcdf import new_netcdf, put
from .patterns import ONE_DEGREE, lanes

_KG_IN_2000 = {"BC": 1e8, "OC": 2e8, "SO2": 1e10, "SO4": 5e8}
_GROWTH = {1979: 0.6, 1990: 0.8, 2000: 1.0, 2007: 1.2}


def samples(folder: Path) -> list[Sample]:
    target, pattern = folder / "synthetic-ship-hindcast", lanes(ONE_DEGREE)
    for species, kg in _KG_IN_2000.items():
        for year, growth in _GROWTH.items():
            with new_netcdf(target / f"{species}_ship_{year}.nc", ONE_DEGREE, ilon=361, ilat=181) as file:
                put(file, "ilon", ("ilon",), ONE_DEGREE.x_edges, "degrees_east")
                put(file, "ilat", ("ilat",), ONE_DEGREE.y_edges, "degrees_north")
                put(file, f"{species}_SHIP", ("lat", "lon"), kg * growth * pattern, "kg/y")
    return [Sample(target)]
