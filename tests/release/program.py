"""A user's program for emicat 0.1.0: commands, calls and queries as that release's manual gives them.

`make_catalog.py` ran it with the release, and wrote down the keys of each result. The tests run it with today's code.
It runs in a copy of `data`, on a copy of the released catalog. Never change a line to make a test pass.
"""

import csv
import io
import json
import shlex
from numbers import Number

import pandas as pd
import shapely

FILTERS = "--species SO2 --sector industry --from 2020-01 --to 2020-06 --split area"
ABOUT = "--title T --citation C --doi 10.0/none --licence CC0 --contact nobody --notes N --synthetic"
READING = "--reader cf --variable SO2 --species SO2 --basis S --units t/yr --year 2020 --sector power --surface any"

# Those with no --format are given `--format json`.
COMMANDS = [
    "list",
    "list stacks --format csv",
    "show farms",
    "show farms --format csv",
    "sql 'SELECT dataset, version, is_latest FROM emicat.versions'",
    "db status",
    "totals background --regions countries --year 2020 --unit Tg",
    f"totals background --region DEU --region France --as S {FILTERS}",
    "totals farms --bbox=4,50,6,52 --by sector,month,layer,mode --format csv",
    "totals farms --geometry sources/provinces.geojson --from 2020-02-28 --to 2020-03-01 --by day",
    "regions list",
    "regions list provinces",
    "regions add sources/provinces.geojson --name again --code-field key --name-field label --crs EPSG:4326",
    "references list aerocom --region world --species SO2 --year 2000",
    "references data",
    "references data fire-heights",
    "references add sources/published.csv --dataset scaled-plants --unit kt --citation 'Made up'",
    "check plants --all --unit t",
    f"inspect sources/national.nc --dataset look --version 1 {READING} {ABOUT} --kind emission --earth wgs84 --strict",
    f"ingest sources/national.nc --dataset new --version 1 {READING} {ABOUT} --kind emission --earth wgs84 --strict",
    "ingest sources/stacks-2020.csv --extend stacks@1 --version 3 --grid 2 --basis NO2 --option decimal=point",
    "derive recipes/plain.toml --dry-run",
    "derive recipes/plain.toml --dataset new-plain --version 2",
    f"diff background scaled --region DEU --as S --unit t --top 3 {FILTERS}",
    "diff background overlaid --regions provinces --year 2020 --format csv",
    f"export background -o cf.nc --to-format cf --grid 2x2.5 --region DEU --units t/yr --as S --earth wgs84 {FILTERS}",
    "export background --output cf.nc --overwrite --step month --layers 60,200 --terrain 0 --sum-sectors",
    "export background -o cf.nc --force --regions provinces --base-year 2020 --year 2024",
    "export background -o box.tif --bbox=4,48,8,52",
    "export background -o provinces.csv --geometry sources/provinces.geojson",
    "export background -o store.zarr",
    "export background -o hemco.nc --to-format hemco --grid geos-4x5 --option category=2",
    "plot background --kind regions --regions provinces --by sector --top 2 --unit t --scale linear -o bars.svg",
    "plot farms --kind series --step month --title Farms --width 3.5 --dpi 50 -o series.png",
    "plot background scaled --units 'kg m-2 s-1' --borders none --range 1e-14,1e-11 --dpi 50 -o map.png",
    "provenance scaled",
    "provenance stacks@1 --format prov",
    "provenance scaled --format csv",
    "provenance export.nc",
    "provenance cf.nc",
    "provenance sources/background.nc",
    "retract new@1 --reason 'Made up'",
    "purge new@1",
]

BOX = shapely.box(4, 48, 8, 52)
HALF = {"dataset": "half", "version": "1", "from": "background", "step": [{"op": "scale", "factor": 0.5}]}
ALONE = {"workers": None, "scheduler": None}
KEYWORDS = {"species": "SO2", "sector": ["industry"], "start": "2020-01", "end": "2020-06", "split": "area"}

CALLS = {
    "versions": lambda catalog: catalog.versions(dataset="stacks"),
    "show": lambda catalog: catalog.show("farms"),
    "sql": lambda catalog: catalog.sql("SELECT dataset, version FROM emicat.versions"),
    "totals": lambda catalog: catalog.totals("background", regions="countries", year=2020, unit="Tg"),
    "totals by": lambda catalog: catalog.totals("background", by=["month"], basis="S", region="DEU", **KEYWORDS),
    "totals in a box": lambda catalog: catalog.totals("background", bbox=(4, 48, 8, 52)),
    "totals in a polygon": lambda catalog: catalog.totals("background", geometry=BOX, end=pd.Timestamp("2020-07-01")),
    "regions": lambda catalog: catalog.regions(),
    "regions of a set": lambda catalog: catalog.regions(region_set="provinces"),
    "add_regions": lambda catalog: catalog.add_regions(
        "sources/provinces.geojson", "again", code_field="key", name_field="label", layer=None, crs="EPSG:4326"
    ),
    "references": lambda catalog: catalog.references("aerocom", species="SO2", region="world", year=2000),
    "check": lambda catalog: catalog.check("plants", unit="t"),
    "ingest": lambda catalog: catalog.ingest(
        ["sources/national.nc"], dataset="new", version="1", reader="cf", variable="SO2", species="SO2", basis="S",
        units="t/yr", year=2020, sector="power", surface="any", kind="emission", earth="wgs84", title="T",
        citation="C", doi="10.0/none", licence="CC0", contact="nobody", notes="N", synthetic=True, strict=True, **ALONE,
    ),
    "ingest more": lambda catalog: catalog.ingest(
        "sources/stacks-2020.csv", extend="stacks@1", version="3", grid="2", basis="NO2", extra={"decimal": "point"}
    ),
    "derive": lambda catalog: catalog.derive(HALF),
    "derive a file": lambda catalog: catalog.derive(
        "recipes/plain.toml", dry_run=True, dataset="new-plain", version="2", **ALONE
    ),
    "recipe": lambda catalog: catalog.recipe("plain"),
    "diff": lambda catalog: catalog.diff(
        "background", "half", basis="S", unit="t", top=3, bbox="4,48,8,52", **KEYWORDS
    ),
    "export": lambda catalog: catalog.export(
        "half", "half.nc", overwrite=True, format="cf", grid="2x2.5", units="t/yr", basis="S", earth="wgs84",
        step="month", layers=(60, 200), terrain=0, sum_sectors=True, region="DEU", **KEYWORDS, **ALONE,
    ),
    "export for a model": lambda catalog: catalog.export(
        "half", "hemco.nc", format="hemco", grid="geos-4x5", settings={"category": 2}, base_year=2020, year=2024
    ),
    "export by a config": lambda catalog: catalog.export(
        "half", "days.nc", config="export.toml", geometry=BOX, start="2020-03-01", end="2020-03-02"
    ),
    "plot": lambda catalog: catalog.plot(
        ["background", "half"], "bars.svg", overwrite=True, kind="regions", regions="provinces", units="t", basis="S",
        by=None, step=None, top=2, scale="linear", range=None, borders=None, title="Bars", width=3.5, dpi=50,
    ),
    "report": lambda catalog: catalog.report(
        "half", "half.html", unit="t", rows=5, verify=False, overwrite=True, year=2020
    ),
    "provenance": lambda catalog: catalog.provenance("scaled"),
    "provenance of a file": lambda catalog: catalog.provenance("export.nc"),
    "verify": lambda catalog: catalog.verify("plain", sources=False, replay=False, seal="0" * 64),
    "retract": lambda catalog: catalog.retract("new@1", "Made up"),
    "purge": lambda catalog: catalog.purge("new@1"),
}  # fmt: skip

# Each gives the same rows in every release.
QUERIES = [
    "SELECT dataset, version, species, basis, year, sum(kg) FROM emicat.regional_totals "
    "WHERE region_set = 'countries' AND region = 'DEU' AND is_latest GROUP BY 1, 2, 3, 4, 5",
    "SELECT region, kg, kg_by_area, kg_by_land, kg_by_sea FROM emicat.regional_totals "
    "WHERE dataset = 'background' AND region_set = 'provinces' AND year = 2020",
    "SELECT species, basis, year, kg, split "
    "FROM emicat.total_in('background', ST_MakeEnvelope(3.5, 50.5, 7.25, 53.5, 4326), split => 'area')",
    "SELECT species, kg FROM emicat.total_in('farms@1', ST_MakeEnvelope(4, 50, 6, 52, 4326), "
    "species => 'NH3', sector => 'agriculture', during => '[2020-03-01,2020-05-31]')",
    "SELECT dataset, year, ST_Value(rast, p), emicat.value_at(field_id, p) "
    "FROM emicat.rasters, ST_Point(6.6, 50.6, 4326) AS p WHERE dataset = 'background' AND rast && p",
    "SELECT dataset, version, content_hash, is_latest, retracted, purged FROM emicat.versions",
    "SELECT dataset, version, ancestor_dataset FROM emicat.lineage",
    "SELECT dataset, name, sha256 FROM emicat.sources",
    "SELECT step, op, species, year, factor, source FROM emicat.scaling_factors WHERE dataset = 'scaled'",
    "SELECT region, ST_Area(geom) FROM emicat.regions WHERE region_set = 'provinces'",
]


def run_command(cli, command):
    """The keys of what a command prints."""
    words = shlex.split(command)
    printed = cli(*words, *([] if "--format" in words else ["--format", "json"])).out
    if words[-1] == "csv":
        return next(csv.reader(io.StringIO(printed)))
    return keys_of(json.loads(printed))


def keys_of(result):
    """Every path in a result, alone and with each kind of value that it holds: `[].size` and `[].size: number`."""
    return sorted(set(_paths(result, "")))


def _paths(value, path):
    yield path
    if value is None:
        return
    is_number = isinstance(value, Number) and not isinstance(value, bool)
    yield f"{path}: {'number' if is_number else type(value).__name__}"
    if isinstance(value, pd.DataFrame):
        yield from (f"{path}.{column}" for column in value.columns)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item, f"{path}[]")


def views(connection):
    """The columns of each view, and of the row that `total_in` gives, in order and with their types."""
    query = """
        SELECT relname, array_agg(attname || ' ' || format_type(atttypid, NULL) ORDER BY attnum)
        FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
        WHERE relnamespace = 'emicat'::regnamespace AND (relkind = 'v' OR relname = 'total')
        GROUP BY 1 ORDER BY 1
    """
    return dict(connection.execute(query).fetchall())


def functions(connection):
    """The signatures of the functions that the manual calls stable."""
    query = """
        SELECT proname, pg_get_function_arguments(oid), pg_get_function_result(oid) FROM pg_proc
        WHERE pronamespace = 'emicat'::regnamespace AND proname IN ('total_in', 'value_at') ORDER BY 1, 2
    """
    return [
        {"name": name, "arguments": arguments.split(", "), "result": result}
        for name, arguments, result in connection.execute(query)
    ]
