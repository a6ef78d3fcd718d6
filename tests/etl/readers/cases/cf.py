import numpy as np

from support.data import DAY, box_area, write_netcdf
from support.readers import Case, Spot


def write(folder):
    flux = np.zeros((2, 18, 36))
    flux[1, 14, 19] = 1e-9  # February, 50 to 60 N, 10 to 20 E
    time = ([15.0, 45.0], {"units": "days since 2012-01-01"})
    return write_netcdf(folder / "synthetic.nc", {"CO": (flux, {"units": "kg m-2 s-1"})}, time=time)


KG = 1e-9 * box_area(10, 50, 20, 60) * 29 * DAY
CASES = [Case("cf", write, KG, [Spot(15, 55, KG, "2012-02", "CO"), Spot(15, 55, 0, "2012-01")])]
