"""Small synthetic files in the layouts of text inventories, tables and GeoTIFF."""

import json

import numpy as np
import openpyxl
import rasterio
import shapely

REAS_NAME = "REASv3.2_NOX_ROAD_TRANSPORT_2008_0.25x0.25"
REAS_ROWS = [(139.75, 35.5, range(1, 13)), (181.0, 66.0, [0.5] * 12)]
LONG_TABLE = """\
lat,lon,year,species,sector,value,unit
47.25,8.75,2019,SO2,énergie,1000.25,t
47.75,8.25,2019,SO2,énergie,500.25,t
-33.45,-70.66,2020,CO,road,0.25,kt
"""


def write(path, lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(lines if isinstance(lines, str) else "\n".join(lines) + "\n", encoding="utf-8")
    return path


def reas(folder, rows=REAS_ROWS, name=REAS_NAME):
    total = sum(sum(values) for *_, values in rows)
    header = ["SYNTHETIC DATA", REAS_NAME, "NOX[t/mon],2008,monthly,0.25 degree by 0.25 degree", f"sum : {total:.4E}"]
    body = [f"{lon:8.2f}{lat:8.2f}" + "".join(f"{value:14.7E}" for value in values) for lon, lat, values in rows]
    return write(folder / name, ["5", *header, *body])


def geia(folder, rows=((142180, 1, 2, 3, 4), (1001, 5, 5, 5, 5)), step="seasonal", units="tons/season", levels=1):
    total = sum(sum(row[1:]) for row in rows)
    header = [
        f"{'GEIA Inventory':15}{'SO285sn1.1a':15}01 Jan 00",
        f"{'SO2':10}{'1985':10}{step:10}{units:20}{levels:2}",
    ]
    notes = ["SYNTHETIC DATA", f"Values: sum: {total:.4E}", *["-"] * 6]
    body = [f"{row[0]:6}" + "".join(f"{value:11.4E}" for value in row[1:]) for row in rows]
    return write(folder / "SO285sn1.1a", header + notes + body)


def edgar(folder, rows=("51.5;-0.2;1234.5", "0.3;0.7;0.5", "-90.0;179.9;7"), name="v6.0_CH4_2015_ENE.txt", stated=None):
    stated = "Compound: CH4; Year: 2015; Category: ENE" if stated is None else stated
    return write(folder / name, ["SYNTHETIC DATA", stated, "lat;lon;emission 2015 (tons)", *rows])


def long_table(folder):
    return write(folder / "plants.csv", "# SYNTHETIC DATA\n" + LONG_TABLE)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def so2_catalogue(folder):
    header = ["LATITUDE", "LONGITUDE", "TYPE", "NAME", "AMF", "y2005", "s2005"]
    rows = [[37.73, 14.99, "Volcano", "SYNTHETIC DATA", 1, 30, 9], [-26.1, 29.2, "Power Plant", "B", 1, 12, 9]]
    return workbook(folder / "Catalogue_SO2.xlsx", Catalogue=[header, *rows], OMI=[header, *rows])


def write_geotiff(path, values, transform, crs="EPSG:4326", tags=(), descriptions=(), **profile):
    """`transform` is the first cell's outer x and y, and the steps along a row and down a column."""
    values = np.asarray(values)
    values = values.reshape(-1, *values.shape[-2:])
    x, y, dx, dy = transform
    size = dict(zip(("count", "height", "width"), values.shape, strict=True))
    place = rasterio.Affine(dx, 0, x, 0, dy, y)
    with rasterio.open(path, "w", "GTiff", **size, dtype=values.dtype, crs=crs, transform=place, **profile) as file:
        file.update_tags(comment="SYNTHETIC DATA", **dict(tags))
        for band, description in enumerate(descriptions, 1):
            file.set_band_description(band, description)
        file.write(values)
    return path


def geotiff(folder):
    """EPSG:3035 has 10 E, 52 N at (4321000, 3210000), which is the middle of this grid."""
    values = np.zeros((40, 40), "f4")
    values[19, 20], values[39, 0] = 5, 7
    return write_geotiff(folder / "SO2_2019.tif", values, (4321000 - 1e5, 3210000 + 1e5, 5000, -5000), "EPSG:3035")


def finn(folder, name="FINNv2.5_modvrs_MOZART_2020_c20211213.txt"):
    header = "DAY,POLYID,FIREID,GENVEG,LATI,LONGI,AREA,BMASS,CO,NOXasNO,NMOC,PM25, BIGALK"
    rows = [
        f"{day:5},1,1,1, -10.123, 25.456,7.5D+05,5.0D-01,1.0D+06,2.0D+03,3.0D+01,4.0D+01,5.0D+00" for day in (59, 61)
    ]
    return write(folder / name, [header, *rows, "# SYNTHETIC DATA"])


def volcanoes(folder):
    lines = [
        "volcano\tlat\tlon\tv_alt\tyyyy\tmm\tdd\ttype\tvei\tp_alt_obs\tp_alt_est\tso2(kt)\t",
        "First\t14.02\t120.93\t0.3\t2020\t1\t12\texp\t4\t17\t-999\t100\t",
        "Made_up   -21.22 55.71  2.6   2020    1       13      eff\t0       -999    3.5\t0.5",
        "# SYNTHETIC DATA",
    ]
    return write(folder / "MSVOLSO2L4_20260101.txt", lines)


def geojson(path, *features):
    """Each feature is a geometry in WKT, or None, and its properties."""
    listed = [
        {"type": "Feature", "properties": properties, "geometry": wkt and shapely.from_wkt(wkt).__geo_interface__}
        for wkt, properties in features
    ]
    return write(path, json.dumps({"type": "FeatureCollection", "features": listed}))


def roads(folder):
    return geojson(folder / "roads.geojson", ("LINESTRING (0.5 10.5, 2 10.5)", {"year": 2019, "CO (t)": 3}))
