import numpy as np
import rasterio

from support.data import DAY, write_netcdf
from support.inventories import AREA, hot, months
from support.readers import Case, Spot

JANUARY = np.eye(12)[0]


def qfed(folder):
    """The time axis is as QFED's own code writes it, with no `time_increment`."""
    fluxes = {"biomass": 3e-9, "biomass_tf": 1e-9, "biomass_xf": 0, "biomass_sv": 2e-9, "biomass_gl": 0}
    tags = {"units": "kg s-1 m-2", "long_name": "pm25 Biomass Emissions"}
    variables = {name: (hot(np.array([flux])), tags) for name, flux in fluxes.items()}
    time = [0], {"units": "minutes since 2019-01-01 12:00:00", "standard_name": "latitude"}
    return write_netcdf(folder / "qfed2.emis_pm25.061.20190101.nc4", variables, time=time)


def gfas(folder):
    def flux(value, name, units="kg m**-2 s**-1"):
        return hot(np.array([value])), {"units": units, "long_name": f"Wildfire {name}"}

    variables = {
        "noxfire": flux(1e-9, "flux of Nitrogen Oxides NOx"),
        "co2fire": flux(2e-9, "flux of Carbon Dioxide"),
        "cfire": flux(4e-9, "overall flux of burnt Carbon"),
        "toluenefire": flux(8e-9, "Flux of Toluene_lump (C7H8+ C6H6 + C8H10)"),
        "frpfire": flux(5, "radiative power", "W m**-2"),
    }
    return write_netcdf(folder / "download.nc", variables, time=([0], {"units": "hours since 2019-01-01"}))


def gfed5(folder):
    grams = {"C": 1e3, "NOx": 2e3, "NMOC_g": 4e3}
    variables = {name: (hot(value * JANUARY), {"units": f"g {name} per month"}) for name, value in grams.items()}
    return write_netcdf(folder / "GFED5.1_monthly_2019.nc", variables, time=months(2019))


def odiac_netcdf(folder):
    variables = {
        name: (hot(value * JANUARY), {"units": "gC/m2/d"}) for name, value in (("land", 2), ("intl_bunker", 1))
    }
    month = {"month": (("month",), np.arange(1, 13), {})}
    return write_netcdf(folder / "odiac2022_1x1d_2019.nc", variables, dims=("month", "lat", "lon"), extra=month)


def odiac_geotiff(folder):
    path, transform = folder / "odiac2022_1km_excl_intl_1902.tif", rasterio.Affine(1 / 120, 0, 15, 0, -1 / 120, 55)
    with rasterio.open(path, "w", "GTiff", 2, 2, 1, "EPSG:4326", transform, "float32") as file:
        file.write(np.array([[1, 2], [4, 8]], np.float32), 1)
    return path


A_DAY, A_MONTH = 1e-9 * AREA * DAY, 1e-3 * AREA * 31
GFAS_SPOTS = [Spot(15, 55, n * A_DAY, "2019-01-01", name) for name, n in (("NOx", 1), ("CO2", 2), ("toluene lump", 8))]
CASES = [
    Case("qfed", qfed, 3 * A_DAY, [Spot(15, 55, 3 * A_DAY, "2019-01-01", "PM2.5")]),
    Case("gfas", gfas, 15 * A_DAY, GFAS_SPOTS),
    Case("gfed5", gfed5, 7, [Spot(15, 55, 2, "2019-01", "NOx", "fires")]),
    Case("odiac", odiac_netcdf, 3 * A_MONTH, [Spot(15, 55, A_MONTH, "2019-01", "CO2", "intl_bunker")], label="netCDF"),
    Case("odiac", odiac_geotiff, 15e3, [Spot(15.001, 54.999, 1e3, "2019-02", "CO2")], label="GeoTIFF"),
]
