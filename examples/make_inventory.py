"""Writes synthetic-europe.nc, the inventory of the tutorial. The places are real, and every number is made up."""

import numpy as np
import xarray as xr

LON = np.arange(-11.875, 20, 0.25)
LAT = np.arange(40.125, 60, 0.25)

# Longitude, latitude and weight.
CITIES = [(-0.1, 51.5, 5), (-2.2, 53.5, 3), (2.3, 48.9, 5), (4.8, 45.8, 2), (4.9, 52.2, 3), (7.0, 51.3, 5)]
CITIES += [(13.4, 52.5, 3), (11.6, 48.1, 2), (9.2, 45.5, 4), (2.2, 41.6, 2), (16.4, 48.2, 2), (12.4, 55.7, 1)]
PLANTS = [(6.6, 51.1, 4), (14.4, 51.6, 3), (-1.1, 53.7, 2), (19.3, 51.3, 3)]
ROUTE = [(-11, 43), (-6, 48.8), (0.5, 50.3), (3, 52.3), (7, 56.5), (10.5, 58.1)]


def spread(places: list, width: float) -> np.ndarray:
    """Shares that add up to 1, falling to zero `width` degrees from each place."""
    values = np.zeros((LAT.size, LON.size))
    for lon, lat, weight in places:
        squared = ((LON - lon) * 0.65) ** 2 + (LAT[:, None] - lat) ** 2
        values += weight * np.maximum(0, 1 - squared / width**2) ** 4
    return values / values.sum()


def along(route: list) -> list:
    """Places every few kilometres along a route that runs eastwards."""
    lons, lats = zip(*route, strict=True)
    return [(lon, np.interp(lon, lons, lats), 1) for lon in np.arange(lons[0], lons[-1], 0.1)]


def inventory() -> xr.Dataset:
    """NOx in three sectors, in Gg per cell in 2019."""
    sectors = {
        "road": 700 * spread(CITIES, 0.6) + 800 * spread(CITIES, 2.0),
        "power": 600 * spread(PLANTS, 0.4),
        "shipping": 400 * spread(along(ROUTE), 0.6),
    }
    variables = {}
    for sector, values in sectors.items():
        attributes = {"units": "Gg/yr", "species": "NOx", "basis": "NO2", "sector": sector}
        variables[f"NOx_{sector}"] = (("lat", "lon"), values, attributes)
    return xr.Dataset(
        variables,
        coords={"lat": ("lat", LAT, {"units": "degrees_north"}), "lon": ("lon", LON, {"units": "degrees_east"})},
        attrs={"title": "SYNTHETIC DATA: made up for the emicat tutorial", "year": 2019},
    )


if __name__ == "__main__":
    inventory().to_netcdf("synthetic-europe.nc")
