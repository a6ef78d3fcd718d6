"""Emicat beside the tools that it replaces, on a dense global 0.1 degree float32 file of 12 months."""

import json
import shutil
import sys
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import psycopg
import rasterio
from rasterio.transform import from_origin

from . import lambert
from .measure import Bench, Run, agree, table, timed
from .workloads import cell_areas, monthly_flux

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
Line = tuple[str, str, str, str, str, str]


def run(bench: Bench) -> None:
    kg = monthly_flux(bench.folder / "usual.nc")
    _write_geotiffs(bench.folder)
    lines = _ingest(bench, kg)
    with bench.connect() as connection:
        connection.execute("ANALYZE")
        lines += [*_countries(bench, connection), *_polygons(connection)]
    lines += [_regular(bench), *_lambert(bench), _start_up(bench, kg)]
    table(("Job", "emicat", "Beside", "Its time", "Times faster", "Answers differ by"), *lines)


def _line(job: str, ours: float, peer: str, theirs: float, difference: str) -> Line:
    return job, f"{ours:.3g} s", peer, f"{theirs:.3g} s", f"{theirs / ours:.3g}", difference


def _write_geotiffs(folder: Path) -> None:
    """The peers get kg a cell, already converted: a GeoTIFF a month."""
    profile = {"width": 3600, "height": 1800, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    with netCDF4.Dataset(folder / "usual.nc") as file:
        for month, days in enumerate(DAYS):
            with rasterio.open(
                folder / f"month{month:02}.tif", "w", transform=from_origin(-180, 90, 0.1, 0.1), **profile
            ) as out:
                out.write((file["CO"][month] * cell_areas(1800) * days * 86400.0)[::-1].astype("f4"), 1)


def _ingest(bench: Bench, kg: float) -> list[Line]:
    def ours() -> Run:
        bench.fresh()
        return bench.emicat("ingest", "usual.nc", "--dataset", "usual")

    def theirs(files: str) -> float:
        script = f'raster2pgsql -d -s 4326 -t 64x64 -Y -I {files} public.peer | psql -Xq -v ON_ERROR_STOP=1 "$URL"'
        url = bench.url
        return bench.median(lambda: bench.run("bash", "-o", "pipefail", "-c", script, URL=url)).seconds

    ingest = bench.median(ours).seconds
    stored = bench.emicat("totals", "usual").rows[0]["value"]
    agree("ingest", abs(stored / kg - 1), 1e-7)
    with bench.connect() as connection:
        as_is = theirs("usual.nc")
        from_fluxes = agree("raster2pgsql", abs(stored / _kg_of_loaded_fluxes(connection) - 1), 1e-7)
        converted = theirs("month*.tif")
        [[loaded]] = connection.execute("SELECT sum((ST_SummaryStats(rast)).sum) FROM public.peer")
        from_kg = agree("raster2pgsql, in kg", abs(stored / loaded - 1), 1e-7)
    return [
        _line("`emicat ingest`", ingest, "raster2pgsql and psql, same file", as_is, from_fluxes),
        _line("`emicat ingest`", ingest, "The same on GeoTIFFs already in kg", converted, from_kg),
    ]


def _kg_of_loaded_fluxes(connection: psycopg.Connection[Any]) -> float:
    """The mass in raster2pgsql's table, which has a band for each month. A tile's WKB ends with its values."""
    query = """SELECT band, round((90 - ST_UpperLeftY(rast)) * 10)::int, ST_Height(rast), ST_Width(rast),
                      ST_AsBinary(ST_Band(rast, band))
               FROM public.peer, generate_series(1, ST_NumBands(rast)) AS band"""
    areas_from_north, kg = cell_areas(1800)[::-1], 0.0
    for band, top, height, width, wkb in connection.cursor(binary=True).stream(query):
        flux = np.frombuffer(wkb[-4 * height * width :], "<f4").reshape(height, width)
        kg += (flux * areas_from_north[top : top + height]).sum() * DAYS[band - 1] * 86400
    return kg


def _countries(bench: Bench, connection: psycopg.Connection[Any]) -> list[Line]:
    from exactextract import exact_extract  # pyright: ignore[reportMissingImports]

    shapes = connection.execute(
        "SELECT code, ST_AsGeoJSON(geom) FROM emicat.region WHERE region_set_id = 1 AND code <> 'OCEAN'"
    )
    features = [
        {"type": "Feature", "properties": {"code": code}, "geometry": json.loads(text)} for code, text in shapes
    ]
    query = """SELECT region, kg FROM emicat.regional_totals
               WHERE dataset = 'usual' AND is_latest AND region_set = 'countries'
                 AND period @> '2001-01-15'::timestamp"""
    ours, rows = timed(lambda: dict(connection.execute(query).fetchall()), 50)
    theirs, found = timed(
        lambda: exact_extract(str(bench.folder / "month00.tif"), features, "sum", include_cols=["code"]), 3
    )
    worst = max(abs(rows[f["properties"]["code"]] / f["properties"]["sum"] - 1) for f in found)
    _cost_at_ingest(bench)
    # Its shares are planar, and so are off by the change in the cosine of latitude across a cell.
    return [_line("All countries of one field, in SQL", ours, "exactextract", theirs, agree("countries", worst, 1e-3))]


def _cost_at_ingest(bench: Bench) -> None:
    script = """
import sys, time, numpy
from emicat.core.grid import Grid
from emicat.etl.store.regions import RegionalTotals
from emicat.models.database import Database
totals, cells, clock = RegionalTotals(Database().connection), numpy.ones((1800, 3600), "f4"), [time.perf_counter()]
for _ in range(2):
    totals.on(Grid.regular(-180, -90, 0.1, 0.1, 3600, 1800)).summary(cells, slice(0, 1800))
    clock.append(time.perf_counter())
print(*numpy.diff(clock))
"""
    first, later = map(float, bench.run(sys.executable, "-c", script).out.split())
    print(f"\nAt ingest, all built-in regions cost {first - later:.2f} s for the grid and {later:.3f} s a field.")


def _polygons(connection: psycopg.Connection[Any]) -> list[Line]:
    lines = []
    for code, name in (("DEU", "Germany"), ("CHN", "China")):
        # Moved a little, so that it is no registered region.
        [[shape]] = connection.execute(
            "SELECT ST_Translate(geom, 0.03, 0.02)::text FROM emicat.region WHERE code = %s", [code]
        )
        clip = """SELECT sum((ST_SummaryStats(ST_Clip(rast, %(g)s::geometry, 0::float8))).sum) FROM public.peer
                  WHERE ST_Intersects(ST_ConvexHull(rast), %(g)s::geometry)"""

        def ask(query: Any, shape: str = shape) -> tuple[float, float]:
            return timed(lambda: connection.execute(query, {"g": shape}).fetchall()[0][0], 7)

        theirs, clipped = ask(clip)
        for split, tolerance in (("area", 0.02), ("land", 0.1)):
            ours, kg = ask(f"SELECT kg FROM emicat.total_in('usual', %(g)s::geometry, split => '{split}')")
            difference = agree(name, abs(kg / clipped - 1), tolerance)
            lines.append(_line(f"`total_in`, {name}, {split} split", ours, "ST_Clip", theirs, difference))
    return lines


def _difference(ours: np.ndarray, theirs: np.ndarray) -> float:
    return float(np.abs(np.ma.filled(ours, np.nan) / np.ma.filled(theirs, np.nan) - 1).max())


def _read(path: Path) -> np.ndarray:
    with netCDF4.Dataset(path) as file:
        return file["CO"][:]


def _regular(bench: Bench) -> Line:
    grid = "gridtype=lonlat\nxsize=144\nysize=90\nxfirst=-178.75\nxinc=2.5\nyfirst=-89\nyinc=2\n"
    (bench.folder / "regular.txt").write_text(grid)
    ours, theirs = bench.in_turn(
        lambda: bench.emicat("export", "usual", "--grid", "2x2.5", "-o", "ours.nc", "--overwrite"),
        lambda: bench.run("cdo", "-P", 2, "remapcon,regular.txt", "usual.nc", "theirs.nc"),
    )
    difference = _difference(*(_read(bench.folder / name)[:, 1:-1] for name in ("ours.nc", "theirs.nc")))
    return _line(
        "`emicat export --grid 2x2.5`",
        ours.seconds,
        "cdo -P 2 remapcon",
        theirs.seconds,
        agree("2x2.5", difference, 1e-6),
    )


def _lambert(bench: Bench) -> list[Line]:
    (bench.folder / "GRIDDESC").write_text(lambert.GRIDDESC)
    lambert.write_cdo_grid(bench.folder / "domain.nc")

    def first_run() -> Run:
        shutil.rmtree(bench.home / "weights", ignore_errors=True)
        return bench.emicat("export", "usual", "--grid", "GRIDDESC", "-o", "ours.nc", "--overwrite")

    remap = ("cdo", "-P", 2, "remapcon,domain.nc", "usual.nc", "theirs.nc")
    ours, cdo = bench.in_turn(first_run, lambda: bench.run(*remap), repeats=7)
    if not (bench.home / "weights").exists():
        raise SystemExit("the weights are cached somewhere else, so these were not first runs")
    root = str(Path(__file__).parent.parent)
    emiproc = bench.median(
        lambda: bench.run(sys.executable, "-m", lambert.__name__, "usual.nc", "emiproc.npy", PYTHONPATH=root)
    )
    flux = _read(bench.folder / "ours.nc")
    with netCDF4.Dataset(bench.folder / "ours.nc") as file:
        rates = flux * file["cell_area"][:]
    job = "Export to 400 x 300 Lambert, first run"
    from_cdo = agree("Lambert, CDO", _difference(flux, _read(bench.folder / "theirs.nc")), 2e-3)
    from_emiproc = agree("Lambert, emiproc", _difference(rates, np.load(bench.folder / "emiproc.npy")), 2e-3)
    return [
        _line(job, ours.seconds, "cdo -P 2 remapcon", cdo.seconds, from_cdo),
        _line(job, ours.seconds, "emiproc", emiproc.seconds, from_emiproc),
    ]


def _start_up(bench: Bench, kg: float) -> Line:
    ours, floor = bench.in_turn(
        lambda: bench.emicat("totals", "usual", "--regions", "countries"),
        lambda: bench.run(sys.executable, "-c", "import typer, psycopg"),
        repeats=11,
    )
    difference = agree("totals", abs(sum(row["value"] for row in ours.rows) / kg - 1), 1e-7)
    return _line(
        "`emicat totals --regions countries`", ours.seconds, "importing typer and psycopg", floor.seconds, difference
    )
