"""Synthetic I/O API and wrfchemi files."""

import netCDF4
import numpy as np

from support.exports import write_wrf

DEGREES = {"GDTYP": 1, "P_ALP": 0.0, "P_BET": 0.0, "P_GAM": 0.0, "XCENT": 0.0, "YCENT": 0.0}


def write_ioapi(path, variables, records=25, day=2019001, layers=1, shape=(2, 3), format="NETCDF3_CLASSIC", **tags):
    """Hourly, on cells of 10 degrees from 0 E, 40 N. Each (rate, units) is at 15 E, 55 N in all layers."""
    rows, columns = shape
    extent = {"XORIG": 0.0, "YORIG": 40.0, "XCELL": 10.0, "YCELL": 10.0, "NCOLS": columns, "NROWS": rows}
    sizes = {"TSTEP": None, "DATE-TIME": 2, "LAY": layers, "VAR": len(variables), "ROW": rows, "COL": columns}
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.setncatts({"FTYPE": 1, "SDATE": day, "STIME": 0, "TSTEP": 10000, "VGTYP": 7} | DEGREES | extent | tags)
        for name, size in sizes.items():
            file.createDimension(name, size)
        flags = file.createVariable("TFLAG", "i4", ("TSTEP", "VAR", "DATE-TIME"))
        for hour in range(records):
            flags[hour] = [[day + hour // 24, hour % 24 * 10000]] * len(variables)
        for name, (rate, units) in variables.items():
            values = np.zeros((records, layers, *shape))
            values[:, :, 1, min(1, columns - 1)] = rate
            array = file.createVariable(name, "f4", ("TSTEP", "LAY", "ROW", "COL"))
            array.units = units.ljust(16)
            array[:] = values
    return path


def write_wrfchemi(path, variables, times, placed=True):
    """Cells of 50 km around 10 E, 50 N, with map factors of 1. Each (flux, units) is in a cell beside that point."""
    write_wrf(path)
    with netCDF4.Dataset(path, "a") as file:
        file["MAPFAC_M"][0] = 1
        if not placed:
            file.delncattr("MAP_PROJ")
        file.createDimension("DateStrLen", 19)
        file.createDimension("emissions_zdim", 1)
        file.createVariable("Times", "S1", ("Time", "DateStrLen"))[:] = [np.frombuffer(t.encode(), "S1") for t in times]
        for name, (flux, units) in variables.items():
            values = np.zeros((len(times), 1, 8, 10))
            values[:, 0, 4, 5] = flux
            array = file.createVariable(name, "f4", ("Time", "emissions_zdim", "south_north", "west_east"))
            array.units = units
            array[:] = values
    return path
