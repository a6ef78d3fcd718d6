"""Small inventories and model domains for the tests of exports."""

import netCDF4
import numpy as np
from pyproj import Proj

from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period

GLOBE = Grid.regular(-180, -90, 10, 10, 36, 18)
PATTERN = np.random.default_rng(0).uniform(1e6, 2e6, GLOBE.shape)
GRIDDESC = """! coords --line: name; type, P-alpha, P-beta, P-gamma, xcent, ycent
'LAM_40N97W'
  2  33.000  45.000  -97.000  -97.000  40.000
'POLAR'   ! a remark
  6, 1.0D0, 45.0D0, -98.0D0, -98.0D0, 90.0D0
'MERC'
  7  0 0 20 20 0
'LATLON'
  1 0 0 0 0 0
' '   ! end of the projections
'US'
'LAM_40N97W'  -2556000.000  -1728000.000  360000.000  360000.000  14  9  1
'ARCTIC'
'POLAR'  -1080000 -1080000 216000 216000 10 10 1
'TROPICS'
'MERC'  -500000 -400000 100000 100000 10 8 1
'BOX'
'LATLON'  -10 35 0.5 0.5 20 10 1
' '
"""


def emission(species="CO", values=PATTERN, period=None, basis=None, grid=GLOBE, **more):
    return Field(grid, values, species, basis or species, period or Period.year(2000), **more)


def spots(*places, grid=GLOBE):
    """Values that are zero but at each (longitude, latitude, kg)."""
    values = np.zeros(grid.shape)
    for lon, lat, kg in places:
        values[np.searchsorted(grid.y_edges, lat) - 1, np.searchsorted(grid.x_edges, lon) - 1] = kg
    return values


def write_wrf(path, kind=1, centre=(10.0, 50.0), true=(30.0, 60.0), stand=5.0, size=50e3, shape=(8, 10), geo_em=False):
    """A WRF file with what places its domain, and ground that is 500 m high."""
    projection = Proj(
        {
            1: f"+proj=lcc +lat_1={true[0]} +lat_2={true[1]} +lat_0=12",
            2: f"+proj=stere +lat_0={np.sign(true[0]) * 90} +lat_ts={true[0]}",
            3: f"+proj=merc +lat_ts={true[0]}",
        }[kind]
        + f" +lon_0={stand} +R=6370000"
    )
    y, x = (np.indices(shape) - (np.array(shape)[:, None, None] - 1) / 2) * size
    lon, lat = projection(x + projection(*centre)[0], y + projection(*centre)[1], inverse=True)
    tags = {"DX": size, "DY": size, "TRUELAT1": true[0], "TRUELAT2": true[1], "STAND_LON": stand}
    tags |= {"CEN_LON": centre[0], "CEN_LAT": centre[1], "MOAD_CEN_LAT": centre[1] - 3}
    planes = {"XLONG": lon, "XLAT": lat, "HGT": np.full(shape, 500)}
    planes = {name + "_M" * geo_em: values for name, values in planes.items()}
    return write_planes(path, kind, tags, planes | {"MAPFAC_M": projection.get_factors(lon, lat).parallel_scale})


def write_planes(path, kind, tags, planes):
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({"TITLE": " OUTPUT FROM REAL_EM V4.5", "MAP_PROJ": np.int32(kind), "GRID_ID": np.int32(2)})
        file.setncatts({"MMINLU": "USGS"} | {key: np.float32(value) for key, value in tags.items()})
        dimensions = ("Time", "south_north", "west_east")
        for name, size in zip(dimensions, (None, *next(iter(planes.values())).shape), strict=True):
            file.createDimension(name, size)
        for name, values in planes.items():
            file.createVariable(name, "f4", dimensions)[0] = values
    return path
