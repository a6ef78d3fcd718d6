"""Totals of inventories with many fields: one region, a long table, and a box."""

import csv
import io
import math
from functools import partial

from .measure import Bench, Run, agree, table, timed, timed_in_turn
from .workloads import cams_like, ceds_like, monthly_flux

CEDS_MONTHS, CAMS_MONTHS = 120, 48
_EUROPE = "-25,34,45,72"
_YEARS = """
SELECT region, year, sum(kg) FROM emicat.regional_totals
WHERE dataset = 'ceds' AND is_latest AND region_set = %(set)s AND region = coalesce(%(region)s, region) GROUP BY 1, 2
"""
_LONG_TABLE = """
SELECT dataset, version, region, species, basis, year, sector, extract(month FROM lower(period))::int AS month, split,
       sum(kg) AS value, 'kg' AS unit
FROM emicat.regional_totals WHERE dataset = 'ceds' AND is_latest AND region_set = 'countries'
GROUP BY 1, 2, 3, 4, 5, 6, 7, 8, 9 ORDER BY region, species, year, sector, month
"""


def run(bench: Bench) -> None:
    bench.fresh()
    bench.emicat("ingest", bench.workload(ceds_like, CEDS_MONTHS).path, "--dataset", "ceds")
    lines = [*_one_region(bench), *_long_table(bench)]
    if bench.release:
        lines += _beside_release(bench)
    table(["Job", "emicat", "Beside", "Its time", "Times faster", "Answers differ by"], *lines)


def _line(job: str, seconds: float, peer: str, peer_seconds: float, difference: float) -> list[str]:
    times = f"{seconds:.3g} s", peer, f"{peer_seconds:.3g} s", f"{peer_seconds / seconds:.3g}"
    return [job, *times, agree(job, difference, 1e-9)]


def _largest_difference(found: dict, expected: dict) -> float:
    """Relative, over every key. It is infinite if the keys differ."""
    if not found or found.keys() != expected.keys():
        return math.inf
    return max(abs(found[key] - kg) / (abs(kg) or 1) for key, kg in expected.items())


def _one_region(bench: Bench) -> list[list[str]]:
    regions = {"countries": "DEU", "eu27": "EU27", "image3": "BRA_REGION"}
    with bench.connect() as connection:
        connection.execute("VACUUM ANALYZE")

        def years(region_set: str, region: str | None) -> list[tuple]:
            return connection.execute(_YEARS, {"set": region_set, "region": region}).fetchall()

        calls = [partial(years, *asked) for asked in [("countries", None), *regions.items()]]
        (all_countries, _), *each = timed_in_turn(calls, 41)
    lines = []
    for (region_set, region), (seconds, rows) in zip(regions.items(), each, strict=True):
        totals = bench.emicat("totals", "ceds", "--region", f"{region_set}:{region}").rows
        expected = {(row["region"], row["year"]): row["value"] for row in totals}
        difference = _largest_difference({(code, year): kg for code, year, kg in rows}, expected)
        job = f"The years of `{region_set}:{region}` from `regional_totals`"
        lines.append(_line(job, seconds, "all countries", all_countries, difference))
    return lines


def _long_table(bench: Bench) -> list[list[str]]:
    def values(rows: list[dict]) -> dict:
        keys = ("region", "year", "sector", "month")
        return {tuple(str(row[key]) for key in keys): float(row["value"]) for row in rows}

    def parsed(done: Run, format: str) -> dict:
        if format == "json":
            return values(done.rows)
        if format == "csv":
            return values(list(csv.DictReader(io.StringIO(done.out))))
        heading, *cells = map(str.split, done.out.splitlines())
        return values([dict(zip(heading, row, strict=True)) for row in cells])

    psql = ("psql", "-X", "--csv", "-c", _LONG_TABLE, bench.url)
    command = (bench.command, "totals", "ceds", "--regions", "countries", "--by", "sector,month", "--format")
    formats = ("csv", "json", "table")
    ours = [partial(bench.run, *command, format, COLUMNS="") for format in formats]
    peer, *runs = bench.in_turn(partial(bench.run, *psql), *ours)
    expected = parsed(peer, "csv")
    printed = {key: float(f"{kg:.8g}") for key, kg in expected.items()}
    lines = []
    for format, done in zip(formats, runs, strict=True):
        difference = _largest_difference(parsed(done, format), printed if format == "table" else expected)
        job = f"`totals --by sector,month`, {len(expected):,} rows as {format}, in {done.mebibytes:.0f} MiB"
        lines.append(_line(job, done.seconds, "psql --csv", peer.seconds, difference))
    return lines


def _beside_release(bench: Bench) -> list[list[str]]:
    commands = {
        f"`totals --bbox` of Europe, {8 * CAMS_MONTHS} fields": ("cams", f"--bbox={_EUROPE}", "--split", "area"),
        "`totals --regions countries` of one field": ("one", "--regions", "countries"),
    }
    queries = {
        "`total_in`, the same box": f"SELECT kg FROM emicat.total_in('cams', ST_MakeEnvelope({_EUROPE}, 4326))",
        "All countries of one field, in SQL": "SELECT kg FROM emicat.regional_totals "
        "WHERE dataset = 'one' AND region_set = 'countries'",
    }
    lines = []
    with bench.of_release() as earlier:
        both = bench, earlier
        for one in both:
            _ingest_for_polygons(one)
        for job, words in commands.items():
            ours, theirs = bench.in_turn(*(partial(one.emicat, "totals", *words) for one in both), repeats=7)
            kg, their_kg = (sum(row["value"] for row in done.rows) for done in (ours, theirs))
            lines.append(_line(job, ours.seconds, "release 0.1.0", theirs.seconds, abs(kg / their_kg - 1)))
        for job, query in queries.items():
            (seconds, kg), (their_seconds, their_kg) = (_time_query(one, query) for one in both)
            lines.append(_line(job, seconds, "release 0.1.0", their_seconds, abs(kg / their_kg - 1)))
    return lines


def _ingest_for_polygons(bench: Bench) -> None:
    bench.fresh()
    bench.emicat("ingest", bench.workload(cams_like, CAMS_MONTHS).path, "--dataset", "cams")
    monthly_flux(bench.folder / "one.nc", months=1, rows=360)
    bench.emicat("ingest", "one.nc", "--dataset", "one")
    with bench.connect() as connection:
        connection.execute("VACUUM ANALYZE")
        connection.execute("CHECKPOINT")


def _time_query(bench: Bench, query: str) -> tuple[float, float]:
    """Its time, and the sum of its kg."""
    with bench.connect() as connection:
        seconds, rows = timed(lambda: connection.execute(query.encode()).fetchall(), 7)
    return seconds, sum(kg for (kg,) in rows)
