import netCDF4

from support.readers import Case, Spot


def esri_ascii(folder):
    path = folder / "2017_01_power_SO2.asc"
    head = "ncols 3\nnrows 2\nxllcorner 110\nyllcorner 30\ncellsize 0.25\nNODATA_value -9999\n"
    path.write_text(head + "1 2 4\n8 -9999 16\n")
    return path


def gmt(folder):
    path = folder / "2016_2_industry_NOx.nc"
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.source = "MEIC Core gridding - GMTEngine"
        file.createDimension("side", 2)
        file.createDimension("xysize", 6)
        sides = {"x_range": [110, 110.75], "y_range": [30, 30.5], "spacing": [0.25, 0.25], "dimension": [3, 2]}
        for name, values in sides.items():
            file.createVariable(name, "f8", ("side",))[:] = values
        z = file.createVariable("z", "f4", ("xysize",))
        z.setncatts({"node_offset": 1, "nodata_value": -9999.0})
        z[:] = [1, 2, 4, 8, -9999, 16]
    return path


CASES = [
    Case("esri-ascii", esri_ascii, 31e3, [Spot(110.6, 30.4, 4e3, "2017-01", "SO2", "power")], {"units": "t"}),
    Case("gmt", gmt, 31e3, [Spot(110.1, 30.1, 8e3, "2016-02", "NOx", "industry")]),
]
