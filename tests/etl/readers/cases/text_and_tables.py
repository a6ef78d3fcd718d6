from support import layouts
from support.readers import Case, Spot

CASES = [
    Case(
        "reas",
        layouts.reas,
        (78 + 6) * 1e3,
        [Spot(139.8, 35.6, 2e3, "2008-02", "NOx", "ROAD_TRANSPORT"), Spot(139.7, 35.4, 0, "2008-02")],
    ),
    Case(
        "geia",
        layouts.geia,
        (10 + 20) * 1e3,
        [Spot(-0.5, 51.5, 1e3, "1985-01..1985-02 + 1985-12", "SO2"), Spot(-179.5, -89.5, 5e3, "1985-06..1985-08")],
    ),
    Case(
        "edgar-text",
        layouts.edgar,
        1234.5e3 + 500 + 7e3,
        [Spot(-0.15, 51.55, 1234.5e3, "2015", "CH4"), Spot(179.95, -89.95, 7e3, "2015")],
        shows_cuts=False,
    ),
    Case(
        "table",
        layouts.long_table,
        1750.5e3,
        [Spot(8.5, 47.5, 1500.5e3, "2019", "SO2", "énergie"), Spot(-70.5, -33.5, 250e3, "2020", "CO", "road")],
        {"grid": "1"},
        shows_cuts=False,
    ),
    Case("so2-catalogue", layouts.so2_catalogue, 42e6, [Spot(14.95, 37.75, 30e6, "2005", "SO2", "Volcano")]),
    Case(
        "finn",
        layouts.finn,
        2 * (28010 + 2 * 30.006 + 30 + 40),
        [Spot(25.45, -10.15, 28010, "2020-03-01", "CO", "fires"), Spot(25.45, -10.15, 0, "2020-02-29")],
        {"grid": "1"},
        shows_cuts=False,
    ),
    Case(
        "msvolso2l4",
        layouts.volcanoes,
        100.5e6,
        [Spot(55.7, -21.2, 0.5e6, "2020-01-13", "SO2", "volcanoes")],
        {"grid": "1"},
        shows_cuts=False,
    ),
    Case("vector", layouts.roads, 3e3, [Spot(1.5, 10.5, 2e3, "2019", "CO")], {"grid": "1"}),
    Case("geotiff", layouts.geotiff, 12e3, [Spot(10.01, 52.01, 5e3, "2019", "SO2")], {"units": "t"}),
]
