"""Small synthetic files in the layouts of netCDF and HDF5 inventories, on a global grid of 10 degree cells."""

import h5py
import numpy as np

from support.data import box_area, centres, write_netcdf

FLUX = {"units": "kg m-2 s-1"}
AREA = box_area(10, 50, 20, 60)  # of the cell that `hot` fills
MID_MONTHS = np.array([15, 45, 74, 105, 135, 166, 196, 227, 258, 288, 319, 349.0])
GEPA = {"description": "Gridded EPA Inventory - made-up numbers", "emissions_year": "2012"}


def hot(values, dtype="f8"):
    """Maps that are zero but for `values` at 50 to 60 N, 10 to 20 E."""
    maps = np.zeros((*np.shape(values), 18, 36), dtype)
    maps[..., 14, 19] = values
    return maps


def months(year):
    return MID_MONTHS, {"units": f"days since {year}-01-01"}


def old_edgar(path, variable, flux, **tags):
    return write_netcdf(path, {variable: (np.roll(hot(flux), 18, axis=-1), FLUX | tags)}, lon=centres(0, 360, 10))


def input4mips(path, variable, flux, third, attributes=None):
    """`third` is the dimension after time (January and February 2012): its name, values and attributes."""
    name, *axis = third
    start = 262 * 365
    return write_netcdf(
        path,
        {variable: (hot(flux), FLUX | {"_FillValue": 1e20})},
        time=([start + 15.0, start + 45], {"units": "days since 1750-01-01 0:0:0", "calendar": "365_day"}),
        dims=("time", name, "lat", "lon"),
        extra={name: ((name,), *axis)},
        attributes=attributes,
    )


def tno(path, variables, categories=(1, 1, 2, 1), lon=(15.0, 17.3, 5, 25)):
    """Four sources. The first two, an area and a point, share a cell and a category."""
    rows = ("source",)
    extra = {name: (rows, values, {"units": "kg/year"}) for name, values in variables.items()} | {
        "emission_category_index": (rows, np.array(categories, "i4"), {}),
        "longitude_source": (rows, lon, {"units": "degrees_east"}),
        "latitude_source": (rows, [55.0, 51.1, 55, 45], {"units": "degrees_north"}),
        "emis_cat_code": (("emis_cat", "length"), np.array([[b"F", b"1"], [b"G", b""]], "S1"), {}),
        "longitude": (("lon",), [5.0, 15, 25], {}),
        "latitude": (("lat",), [45.0, 55], {}),
    }
    return write_netcdf(path, {"area": (np.ones((2, 3)), {"units": "m2"})}, [45.0, 55], [5.0, 15, 25], extra=extra)


def gfed(path, carbon_shares=True):
    """2 kg of dry matter and 900 g of carbon a m2 in July, on 1e6 m2: a quarter peat, the rest boreal forest."""
    with h5py.File(path, "w") as file:
        file["lon"], file["lat"] = np.meshgrid(centres(-180, 180, 10), centres(-90, 90, 10)[::-1])
        file["ancill/grid_cell_area"] = np.full((18, 36), 1e6, "f4")
        for month in range(1, 13):
            for name, burnt in (("DM", 2), ("C", 900)):
                file[f"emissions/{month:02d}/{name}"] = hot(burnt * (month == 7), "f4")[::-1]
                for fire in ("SAVA", "BORF", "TEMF", "DEFO", "PEAT", "AGRI") * (name == "DM" or carbon_shares):
                    share = hot({"PEAT": 0.25, "BORF": 0.75}.get(fire, 0), "f4")[::-1]
                    file[f"emissions/{month:02d}/partitioning/{name}_{fire}"] = share
    return path
