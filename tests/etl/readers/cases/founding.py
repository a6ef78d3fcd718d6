from support import founding
from support.data import DAY, box_area
from support.readers import Case, Spot


def ship(folder):
    return founding.write_ship(folder / "SO2_ship_1984.nc", 7.0)


def aerocom(folder):
    return founding.write_aerocom(folder / "BC1ff.nc", {"field": (5.0, "kg/gridbox/year")})


def llnl(folder):
    return founding.write_llnl(folder / "nbiojan", {(1, 1): "0.200E+01", (201, 101): "0.500D+01"})


def reas_pop(folder):
    return founding.write_reas(folder, [(89.75, 34.75, 1000), (139.75, 35.75, 2000)])


def emep(folder):
    rows = ["DE;2005;N14 F_RoadTransport;NOx;7.05;50.95;Mg;1.5", "NL;2005;N14 F_RoadTransport;NOx;7.05;50.95;Mg;0.25"]
    (path := folder / "NOx_F_RoadTransport_2019_GRID_2005.txt").write_text(founding.EMEP_HEADER + "\n".join(rows))
    return path


def omi(folder):
    return founding.write_omi(folder / "OMI_ship_NOx_2005.nc")


def icoads(folder):
    return founding.write_icoads(folder / "ICOADS.generic.1x1.nc")


WINTER = "1980-01..1980-03 + 1980-10..1980-12"
FEBRUARY = 1e-12 * box_area(30, 0, 60, 30) * 28 * DAY
CASES = [
    Case("ship-hindcast", ship, 7, [Spot(45, 15, 7, "1984", "SO2", "shipping")]),
    Case("aerocom", aerocom, 5, [Spot(45, 15, 5, "2000", "BC", "fossil fuel")]),
    Case("llnl", llnl, 7000, [Spot(-179.5, -89.5, 2000, WINTER), Spot(20.5, 10.5, 5000, WINTER, "NOx")]),
    Case(
        "reas-pop",
        reas_pop,
        3 * 78,
        [Spot(89.6, 34.6, 2, "2004-02", "BaA"), Spot(139.9, 35.9, 24, "2004-12")],
        shows_cuts=False,
    ),
    Case("emep", emep, 1750, [Spot(7.01, 50.99, 1750, "2005", "NOx", "F_RoadTransport")], shows_cuts=False),
    Case("omi-ship-nox", omi, 1000, [Spot(-6.3, 46.2, 1000, "2005", "NOx", "shipping")]),
    Case("amver-icoads", icoads, FEBRUARY, [Spot(45, 15, FEBRUARY, "2002-02", "NOx", "shipping")]),
]
