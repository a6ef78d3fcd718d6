"""Files of the founding inventories, written from their documents, and a way to read them with no database."""

import math
import subprocess
from dataclasses import replace

import numpy as np

from emicat.etl.ingest.plan import plan
from emicat.etl.ingest.validate import naming_source, read
from emicat.etl.sources.discovery import gather
from emicat.etl.sources.source import About, Options

from support.data import centres, write_netcdf

SYNTHETIC = {"synthetic": "SYNTHETIC DATA"}
REAS_HEADER = """10
Benz[a]anthracene (BaA) emissions on 0.5 degree by 0.5 degree grid
REAS-POP_BaA_{year}_0.5x0.5
Benz[a]anthracene (BaA) [g/mon], {year}, monthly, 0.5 degree by 0.5 degree
Format :
2F9.2, 12E20.8 (longitude, latitude, monthly emission value)
* Longitude and Latitude are center of grid cell
Contact :
SYNTHETIC DATA
Lon, Lat, JAN, FEB, MAR, APR, MAY, JUN, JUL, AUG, SEP, OCT, NOV, DEC
"""
EMEP_HEADER = "# SYNTHETIC DATA\n# Format: ISO2;YEAR;SECTOR;POLLUTANT;LONGITUDE;LATITUDE;UNIT;EMISSION\n"
PLACE = (45, 15)  # inside the cell that `spot` fills


def fields_in(path, **options):
    """Every field of a file or folder, with its values in memory."""
    options, fields = Options(**options), []
    with gather([path]) as sources:
        for release in plan(sources, options, About(), None):
            for source, reader in release.files:
                with naming_source(source):
                    for field in read(source, reader, options):
                        fields.append(replace(field.map_properties(np.asarray), values=np.asarray(field.values)))
    return fields


def at(field, lon, lat, values=None):
    row, column = np.searchsorted(field.grid.y_edges, lat) - 1, np.searchsorted(field.grid.x_edges, lon) - 1
    return (field.values if values is None else values)[row, column]


def spot(amounts):
    """30 degree maps, one for each of `amounts`, that are zero but in the cell from 30 to 60 E and 0 to 30 N."""
    values = np.zeros((*np.shape(amounts), 6, 12))
    values[..., 3, 7] = amounts
    return values


def write_aerocom(path, variables, dims=(), **more):
    """`variables` maps names to (amounts, units). Latitudes descend and longitudes run from 0 to 360."""
    path.parent.mkdir(parents=True, exist_ok=True)
    maps = {
        name: (np.roll(spot(amounts)[..., ::-1, :], 6, axis=-1), {"units": units} if units else {})
        for name, (amounts, units) in variables.items()
    }
    place = {"lat": centres(-90, 90, 30)[::-1], "lon": centres(0, 360, 30), "dims": (*dims, "lat", "lon")}
    return write_netcdf(path, maps, attributes=SYNTHETIC, **place, **more)


def lognormal_kg(number, radius_um, sigma, density):
    """The mass of a log-normal mode, by summing thin shells of its distribution."""
    step = 0.001
    z = np.arange(-10, 14, step)
    radii = radius_um * 1e-6 * sigma**z
    return number * np.sum(np.exp(-z * z / 2) / math.sqrt(2 * math.pi) * step * 4 / 3 * math.pi * radii**3 * density)


def write_ship(path, kg, units="kg/y", ilat=(-90, -60, -30, 0, 30, 60, 90)):
    edges = {"ilon": (("ilon",), np.arange(-180.0, 181, 30), {}), "ilat": (("ilat",), np.array(ilat, float), {})}
    name = f"{path.name.split('_')[0].upper()}_SHIP"
    return write_netcdf(path, {name: (spot(kg), {"units": units} if units else {})}, extra=edges, attributes=SYNTHETIC)


def write_llnl(path, cells):
    """`cells` maps Fortran's (i, j) to the text of a number."""
    words = ["   0.000E+00"] * (360 * 180)
    for (i, j), word in cells.items():
        words[(j - 1) * 360 + i - 1] = word.rjust(12)
    path.write_text("".join("".join(words[n : n + 6]) + "\n" for n in range(0, len(words), 6)) + "# SYNTHETIC DATA\n")
    return path


def write_reas(folder, rows, year=2004):
    """`rows` are (longitude, latitude, g in January); month m has m times that."""
    path = folder / f"REAS-POPv1.0_BaA_TOTAL_{year}_0.5x0.5"
    lines = [f"{x:9.2f}{y:9.2f}" + "".join(f"{g * m:20.8E}" for m in range(1, 13)) + "\n" for x, y, g in rows]
    path.write_text(REAS_HEADER.format(year=year) + "".join(lines))
    return path


def write_omi(path, units="kg N/yr", name="NOx", **more):
    """1000 units in the nested grid's cell that is centred on 6 W, 46 N."""
    values = np.zeros((81, 121), "f4")
    values[32, 36] = 1000
    lat, lon = np.linspace(30, 70, 81, dtype="f4"), np.linspace(-30, 50, 121, dtype="f4")
    return write_netcdf(path, {name: (values, {"units": units})}, lat, lon, **{"attributes": SYNTHETIC} | more)


def write_icoads(path):
    """NO is 1e-12 kg/m2/s in February only; SO2 and CO are zero."""
    days = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
    flux = {"NO": spot([0, 1e-12] + [0] * 10), "SO2": spot([0] * 12), "CO": spot([0] * 12)}
    time = (24.0 * days, {"units": "hours since 2002-01-01 00:00:00", "calendar": "standard"})
    return write_netcdf(path, {k: (v, {"units": "kg/m2/s"}) for k, v in flux.items()}, time=time, attributes=SYNTHETIC)


def fortran(folder, source):
    """Compile a program with gfortran, run it in `folder`, and return what it prints."""
    (folder / "program.f90").write_text(source)
    subprocess.run(["gfortran", "program.f90", "-o", "program"], cwd=folder, check=True)
    return subprocess.run(["./program"], cwd=folder, check=True, capture_output=True, text=True).stdout
