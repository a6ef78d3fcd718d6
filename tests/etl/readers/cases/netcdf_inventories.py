import numpy as np

from support import inventories
from support.data import DAY, write_netcdf
from support.inventories import AREA, FLUX, GEPA, hot, months
from support.readers import Case, Spot

JANUARY = np.eye(12)[0]


def edgar(folder):
    return inventories.old_edgar(folder / "v50_NOx_2015_2_ENE.0.1x0.1.nc", "emi_nox", 1e-9)


def htap(folder):
    variables = {"HTAPv3_3_Energy": (hot(3 * JANUARY), {"units": "ton/month"})}
    return write_netcdf(folder / "edgar_HTAPv3_2018_PM2.5.nc", variables, time=months(2018))


def ceds(folder):
    path = folder / "SO2-em-anthro_input4MIPs_emissions_CMIP_CEDS-2021-04-21_gn_201201-201202.nc"
    sectors = ("sector", [0, 1], {"ids": "0: Agriculture; 1: International Shipping"})
    return inventories.input4mips(path, "SO2_em_anthro", [[0, 0], [0, 1e-9]], sectors)


def cams(folder):
    variables = {name: (hot(1e-9 * JANUARY), FLUX) for name in ("ene", "sum")}
    return write_netcdf(folder / "CAMS-GLOB-ANT_v4.2_carbon-monoxide_2019.nc", variables, time=months(2019))


def epa(folder):
    variables = {"emissions_4A_Enteric_Fermentation": (hot(6.02214076e11), {"units": "moleccm-2s-1"})}
    return write_netcdf(folder / "GEPA_Annual.nc", variables, attributes=GEPA)


def tno(folder):
    return inventories.tno(folder / "CAMS-REG-AP_v4_2_emissions_year2017.nc", {"nox": [1.0, 2, 4, 8]})


def gfed(folder):
    return inventories.gfed(folder / "GFED4.1s_2010.hdf5")


A_DAY, METHANE = 1e-9 * AREA * DAY, 1e-8 * 0.016043 * AREA * 366 * DAY
CASES = [
    Case("edgar", edgar, 28 * A_DAY, [Spot(15, 55, 28 * A_DAY, "2015-02", "NOx", "ENE")]),
    Case("htap", htap, 3000, [Spot(15, 55, 3000, "2018-01", "PM2.5", "Energy")]),
    Case("input4mips", ceds, 28 * A_DAY, [Spot(15, 55, 28 * A_DAY, "2012-02", "SO2", "International Shipping")]),
    Case("cams", cams, 31 * A_DAY, [Spot(15, 55, 31 * A_DAY, "2019-01", "CO", "ene")]),
    Case("epa", epa, METHANE, [Spot(15, 55, METHANE, "2012", "CH4", "4A_Enteric_Fermentation")]),
    Case("tno", tno, 15, [Spot(15, 55, 3, "2017", "NOx", "F1"), Spot(5, 55, 4, "2017", "NOx", "G")]),
    Case("gfed", gfed, 2e6, [Spot(15, 55, 5e5, "2010-07", "DM", "PEAT")], options={"species": "DM"}),
]
