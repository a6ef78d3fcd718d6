"""Queries on one dataset, alone and among 100,000 other fields."""

from typing import Any

import psycopg
from psycopg import sql

from .measure import Bench, agree, table, timed
from .workloads import monthly_flux

COPIES, FIELDS = 100, 1000
QUERIES = {
    "`regional_totals`": "SELECT sum(kg) FROM emicat.regional_totals "
    "WHERE dataset = 'mine' AND is_latest AND region_set = 'countries' AND year = 2001 GROUP BY region ORDER BY region",
    "`total_in`": "SELECT kg FROM emicat.total_in('mine', ST_MakeEnvelope(-10.25, 35.5, 30.75, 60.3, 4326))",
    "`fields`": "SELECT sum(kg) FROM emicat.fields WHERE dataset = 'mine'",
    "`rasters`": "SELECT sum(total) FROM emicat.rasters WHERE dataset = 'mine'",
}
_ONE_COUNTRY = """
SELECT dataset, year, sum(kg) FROM emicat.regional_totals
WHERE is_latest AND region_set = 'countries' AND region = 'DEU' GROUP BY dataset, year
"""
# Each table to copy, the rows of the filler in it, and the ids that the copies shift.
_FILLER = {
    "activity": ("id = 2", ["id"]),
    "dataset": ("id = 2", ["id"]),
    "version": ("id = 2", ["id", "dataset_id", "activity_id"]),
    "tiled_raster": ("id BETWEEN 13 AND 9999", ["id"]),
    "tile": ("id IN (SELECT tile_id FROM emicat.raster_tile WHERE raster_id BETWEEN 13 AND 9999)", ["id"]),
    "raster_tile": ("raster_id BETWEEN 13 AND 9999", ["raster_id", "tile_id"]),
    "regional_total": ("raster_id BETWEEN 13 AND 9999", ["raster_id"]),
    "regional_bounds": ("raster_id BETWEEN 13 AND 9999", ["raster_id"]),
    "field": ("version_id = 2", ["id", "version_id", "raster_id"]),
}


def run(bench: Bench) -> None:
    bench.fresh()
    monthly_flux(bench.folder / "mine.nc", rows=180)
    bench.emicat("ingest", "mine.nc", "--dataset", "mine")
    alone = _measure(bench)
    monthly_flux(bench.folder / "filler.nc", FIELDS, rows=18, seed=1)
    bench.emicat("ingest", "filler.nc", "--dataset", "filler")
    with bench.connect() as connection:
        _copy_filler(connection)
        [[count]] = connection.execute("SELECT count(*) FROM emicat.field")
    crowded = _measure(bench)
    lines = []
    for name, (before, answer) in alone.items():
        after, again = crowded[name]
        agree(name, abs(again / answer - 1), 1e-12)
        lines.append([name, f"{1000 * before:.3g} ms", f"{1000 * after:.3g} ms", f"{after / before:.2f}"])
    table(["Query on a dataset of 12 fields", "Alone", f"In a catalog of {count:,} fields", "Ratio"], *lines)
    table(["Query", "Time", "Answers differ by"], _one_country(bench, count))


def _one_country(bench: Bench, fields: int) -> list[str]:
    """Every copy of the filler has to give what `emicat totals` gives for the filler itself."""
    with bench.connect() as connection:
        seconds, rows = timed(lambda: connection.execute(_ONE_COUNTRY).fetchall(), bench.repeats)
    expected = sum(row["value"] for row in bench.emicat("totals", "filler", "--region", "DEU").rows)
    found = sum(kg for dataset, _, kg in rows if dataset != "mine")
    name = f"One country's years in every dataset, of {fields:,} fields"
    return [name, f"{seconds:.3g} s", agree(name, abs(found / (COPIES * expected) - 1), 1e-9)]


def _measure(bench: Bench) -> dict[str, tuple[float, float]]:
    with bench.connect() as connection:
        connection.execute("VACUUM ANALYZE")
        connection.execute("CHECKPOINT")
        times = {
            name: timed(lambda query=query: connection.execute(query.encode()).fetchall()[0][0], 50)
            for name, query in QUERIES.items()
        }
    command = bench.median(lambda: bench.emicat("totals", "mine", "--regions", "countries"), 11)
    return times | {"`emicat totals`": (command.seconds, command.rows[0]["value"])}


def _copy_filler(connection: psycopg.Connection[Any]) -> None:
    """Fill every table as a hundred ingests would, in a fraction of the time."""
    own = {("activity", "uuid"): sql.SQL("gen_random_uuid()"), ("dataset", "name"): sql.SQL("name || n")}
    with connection.transaction():
        connection.execute("SET LOCAL session_replication_role = replica")  # the copies bring their own ids
        for name, (rows, ids) in _FILLER.items():
            target = sql.Identifier("emicat", name)
            columns = [
                c.name for c in connection.execute(sql.SQL("SELECT * FROM {} LIMIT 0").format(target)).description or ()
            ]
            values = [
                own.get((name, column))
                or sql.SQL("{} + 10000 * n" if column in ids else "{}").format(sql.Identifier(column))
                for column in columns
            ]
            query = sql.SQL("INSERT INTO {0} SELECT {1} FROM {0}, generate_series(1, {2}) AS n WHERE {3} ORDER BY n")
            connection.execute(query.format(target, sql.SQL(", ").join(values), COPIES - 1, sql.SQL(rows)))  # pyright: ignore[reportArgumentType]
