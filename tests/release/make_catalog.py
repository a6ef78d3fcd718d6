"""How the files in `data` were made. It runs only with the released code, commit 609c684:

    PYTHONPATH=tests /path/to/release/.venv/bin/python -m release.make_catalog

It writes the synthetic grids, fills a catalog, backs it up, and writes down what the release answered.
The tables, descriptions and recipes are kept as text. A later release gets a folder of its own.
"""

import hashlib
import inspect
import json
import lzma
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import psycopg
import rasterio
import typer
import xarray as xr
from pyproj import CRS
from release import program
from release.history import DATA, EXPORT, INGESTS, RECIPES

import emicat
from emicat.cli.main import build

from support.cli import Cli

RELEASE = Path(emicat.__file__).parent.parent
MARK = "SYNTHETIC DATA: made up for emicat's tests"
LAMBERT = CRS("+proj=lcc +lat_1=45 +lat_2=55 +lat_0=50 +lon_0=7 +R=6370000 +units=m")
LAEA = CRS("EPSG:3035")
UNCODED = CRS("+proj=laea +lat_0=52 +lon_0=10 +x_0=4321000 +y_0=3210000 +ellps=GRS80 +units=m")


def ramp(*shape):
    """1, 2, 3 and so on, from the south-west."""
    return np.arange(1.0, np.prod(shape) + 1).reshape(shape)


def degrees(west, south, step, shape):
    return {
        "lat": ("lat", south + step * (np.arange(shape[0]) + 0.5), {"units": "degrees_north"}),
        "lon": ("lon", west + step * (np.arange(shape[1]) + 0.5), {"units": "degrees_east"}),
    }


def write_netcdf(path, name, values, units, axes, crs=None):
    """A variable over 2020: its year if it has one step, and else its months."""
    month_starts = [0, 31, 60, 91, 121, 152, 182, 213, 244, 274, 305, 335, 366]
    edges = np.array(month_starts if len(values) == 12 else [0, 366], float)
    time = ("time", edges[:-1], {"units": "days since 2020-01-01", "bounds": "time_bounds"})
    variables = {
        name: (("time", *axes), values, {"units": units} | ({"grid_mapping": "crs"} if crs else {})),
        "time_bounds": (("time", "ends"), np.c_[edges[:-1], edges[1:]]),
    }
    if crs:
        variables["crs"] = ((), 0, crs)
    xr.Dataset(variables, {"time": time} | axes, {"comment": MARK}).to_netcdf(path, format="NETCDF3_CLASSIC")


def write_geotiff(path, values, crs, west, south, step, **tags):
    height, width = values.shape
    transform = rasterio.Affine(step, 0, west, 0, -step, south + step * height)
    with rasterio.open(path, "w", "GTiff", width, height, 1, crs.to_wkt(), transform, "float64") as file:
        file.write(values[::-1], 1)
        file.update_tags(comment=MARK, **tags)


def write_projected(folder, name, crs, west, south):
    """The same 4 x 5 cells of 50 km as netCDF and as GeoTIFF."""
    axes = {
        axis: (axis, start + 50e3 * (np.arange(count) + 0.5), {"standard_name": standard_name, "units": "m"})
        for axis, start, count, standard_name in [
            ("y", south, 4, "projection_y_coordinate"),
            ("x", west, 5, "projection_x_coordinate"),
        ]
    }
    mapping = {key: value for key, value in crs.to_cf().items() if crs == LAEA or key != "crs_wkt"}
    write_netcdf(folder / f"{name}.nc", "CO", ramp(1, 4, 5), "t/yr", axes, mapping)
    write_geotiff(folder / f"{name}.tif", ramp(4, 5), crs, west, south, 50e3, species="CO", units="t/yr", year=2020)


def write_grids(folder):
    flux = ramp(1, 8, 10) * 1e-13
    flux[0, -1, 0] = np.nan
    write_netcdf(folder / "background.nc", "SO2", flux, "kg m-2 s-1", degrees(2, 46, 1, (8, 10)))
    write_netcdf(folder / "national.nc", "SO2", ramp(1, 10, 12) * 1000, "kg/yr", degrees(2, 49, 0.5, (10, 12)))
    write_netcdf(folder / "population.nc", "population", ramp(1, 10, 12), "1", degrees(2, 49, 0.5, (10, 12)))
    write_netcdf(folder / "farms.nc", "NH3", ramp(12, 4, 4), "kg", degrees(4, 50, 0.5, (4, 4)))
    write_projected(folder, "lambert", LAMBERT, -200e3, 0)
    write_projected(folder, "laea", LAEA, 3900e3, 3000e3)
    write_projected(folder, "uncoded", UNCODED, 3900e3, 3000e3)
    unlabelled = {
        name: (("lat", "lon"), ramp(3, 4) * n) for name, n in {"NOX_TRAF": 1, "NOX_BOAT": 2, "SOX_HEAT": 3}.items()
    }
    valley = xr.Dataset(unlabelled, degrees(3.5, 51.5, 0.25, (3, 4)), {"comment": MARK})
    valley.to_netcdf(folder / "valley.nc", format="NETCDF3_CLASSIC")
    for name, times in {"nox_SHP_2020-02": 1, "nox_TRA_2020-02": 2}.items():
        write_geotiff(folder / "harbour" / f"{name}.tif", ramp(3, 4) * times, CRS("EPSG:4326"), 3.5, 51.5, 0.25)


def fill(cli):
    for number, arguments in enumerate(INGESTS.values()):
        cli("ingest", *shlex.split(arguments))
        if number == 2:  # so that some versions are older than the set, and some newer
            cli(*shlex.split("regions add sources/provinces.geojson --code-field key --name-field label"))
    for name in RECIPES:
        cli("derive", f"recipes/{name}.toml")
    cli("references", "add", "sources/published.csv", "--dataset", "plants", "--citation", "Made up")
    for ref in ("draft@retracted", "draft@purged"):
        cli("retract", ref, "--reason", "Wrong units")
    cli("purge", "draft@purged")
    cli("export", *shlex.split(EXPORT), "-o", "export.nc", "--overwrite")
    shutil.copy("export.nc", DATA)


def back_up(cli):
    """`db backup` writes 9 MB, nearly all of it borders. The same archive packed with xz, not zlib, is a fifth."""
    cli("db", "backup", "zlib.dump")
    dump = ["pg_dump", "--format=custom", "--compress=0", "--schema=emicat", "--file=plain.dump", cli.url]
    subprocess.run(dump, check=True)
    scripts = [subprocess.check_output(["pg_restore", "--file=-", name]) for name in ("zlib.dump", "plain.dump")]
    # pg_restore gives each script a random key on a \restrict line.
    assert len({re.sub(rb"\\(un)?restrict \w+", b"", script) for script in scripts}) == 1
    (DATA / "catalog.dump.xz").write_bytes(lzma.compress(Path("plain.dump").read_bytes(), preset=9))


def answers(cli):
    versions = {f"{row['dataset']}@{row['version']}": row for row in cli.rows("sql", "TABLE emicat.versions")}
    totals = {}
    for ref in versions.keys() - {"population@1", "draft@purged"}:
        totals[ref] = {"world": cli.rows("totals", ref)}
        for region_set in ("countries", "provinces"):
            rows = cli.rows("totals", ref, "--regions", region_set)
            totals[ref][region_set] = [row for row in rows if row["value"]]
    with psycopg.connect(cli.url) as connection:
        queries = {query: connection.execute(query).fetchall() for query in program.QUERIES}
    return {
        "seal": re.search(r"[0-9a-f]{64}", cli("verify", "--replay").out)[0],
        "content hashes": {ref: row["content_hash"] for ref, row in versions.items()},
        "totals": {
            ref: {
                where: [[row[key] for key in ("region", "species", "basis", "year", "value")] for row in rows]
                for where, rows in totals[ref].items()
            }
            for ref in sorted(totals)
        },
        "queries": queries,
        "recipes": {name: cli("recipe", name).out for name in RECIPES},
    }


def flags(command, path=()):
    """For each command, its flags that take a value and those that do not."""
    found = {"values": [], "switches": []}
    for parameter in command.params:
        if parameter.param_type_name == "option":
            found["switches" if parameter.is_flag else "values"] += parameter.opts + parameter.secondary_opts
    yield " ".join(path), found
    for name, child in getattr(command, "commands", {}).items():
        yield from flags(child, (*path, name))


def methods():
    """The named parameters of each method: those that may be given by position, and those by keyword only."""
    for name, method in inspect.getmembers(emicat.Catalog, inspect.isfunction):
        if name == "__init__" or not name.startswith("_"):
            parameters = inspect.signature(method).parameters.values()
            yield (
                name,
                {
                    "positional": [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD],
                    "required": [
                        p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD and p.default is p.empty
                    ],
                    "keywords": [p.name for p in parameters if p.kind == p.KEYWORD_ONLY],
                },
            )


def interface(cli, other_url):
    with psycopg.connect(cli.url) as connection:
        found = {"views": program.views(connection), "functions": program.functions(connection)}
    patterns = ("versions/000[12]_*.py", "sql/0001/*", "data/*")
    migrations = sorted(path for pattern in patterns for path in (RELEASE / "migrations").glob(pattern))
    found |= {
        "flags": dict(flags(typer.main.get_command(build()))),
        "methods": dict(methods()),
        "migrations": {
            str(path.relative_to(RELEASE / "migrations")): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in migrations
        },
    }
    with chdir(shutil.copytree(DATA, "for-commands")):
        found["commands"] = {command: program.run_command(cli, command) for command in program.COMMANDS}
    with chdir(shutil.copytree(DATA, "for-calls")), emicat.Catalog(other_url) as catalog:
        found["calls"] = {name: program.keys_of(call(catalog)) for name, call in program.CALLS.items()}
    return found


def write_json(name, sections):
    """With a line for each entry of a section."""

    def section(value):
        if not isinstance(value, dict):
            return json.dumps(value)
        return "{\n" + ",\n".join(f"  {json.dumps(key)}: {json.dumps(item)}" for key, item in value.items()) + "\n}"

    text = ",\n".join(f"{json.dumps(key)}: {section(value)}" for key, value in sections.items())
    (DATA / f"{name}.json").write_text("{\n" + text + "\n}\n")


def emicat_db(*arguments):
    return subprocess.check_output([RELEASE / ".venv/bin/emicat", "db", *arguments], text=True).strip()


def main():
    commit = subprocess.check_output(["git", "-C", RELEASE, "rev-parse", "HEAD"], text=True)
    if not commit.startswith("609c684"):
        raise SystemExit(f"this needs the released emicat, not the one in {RELEASE}")
    write_grids(DATA / "sources")
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryDirectory() as work, chdir(work):
        os.environ.pop("EMICAT_DATABASE_URL", None)
        os.environ |= {"EMICAT_HOME": home, "LOGNAME": "curator"}
        shutil.copytree(DATA, work, dirs_exist_ok=True)
        cli = Cli(emicat_db("url"))
        try:
            fill(cli)
            back_up(cli)
            write_json("answers", answers(cli))
            with psycopg.connect(cli.url, dbname="postgres", autocommit=True) as connection:
                connection.execute("CREATE DATABASE other TEMPLATE emicat")
            write_json("interface", interface(cli, psycopg.conninfo.make_conninfo(cli.url, dbname="other")))
        finally:
            emicat_db("stop")


if __name__ == "__main__":
    main()
