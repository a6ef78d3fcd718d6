from support.model_files import write_ioapi, write_wrfchemi
from support.readers import Case, Spot


def ioapi(folder):
    return write_ioapi(folder / "emis_mole_all_20190101.ncf", {"CO": (2, "moles/s")})


def wrfchemi(folder):
    times = [f"2019-01-01_{hour}:00:00" for hour in range(12, 24)]
    return write_wrfchemi(folder / "wrfchemi_12z_d02", {"E_CO": (2, "mol km^-2 hr^-1")}, times)


CMAQ_HOUR, WRF_HOUR = 2 * 3600 * 0.02801, 2 * 2500 * 0.02801
CASES = [
    Case("ioapi", ioapi, 24 * CMAQ_HOUR, [Spot(15, 55, CMAQ_HOUR, "2019-01-01T23:00..2019-01-02T00:00", "CO")]),
    Case("wrfchemi", wrfchemi, 12 * WRF_HOUR, [Spot(10.3, 50.2, WRF_HOUR, "2019-01-01T12:00..2019-01-01T13:00")]),
]
