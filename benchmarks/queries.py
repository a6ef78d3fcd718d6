"""Totals of inventories with many fields: one region, a long table, and a box."""

import csv
import io
import math
import sys
from dataclasses import replace

from .measure import Bench, Run, agree, table, timed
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
    lines = []
    with bench.connect() as connection:
        connection.execute("VACUUM ANALYZE")

        def years(region_set: str, region: str | None) -> tuple[float, dict]:
            asked = {"set": region_set, "region": region}
            seconds, rows = timed(lambda: connection.execute(_YEARS, asked).fetchall(), 7)
            return seconds, {(code, year): kg for code, year, kg in rows}

        all_countries, _ = years("countries", None)
        for region_set, region in {"countries": "DEU", "eu27": "EU27", "image3": "BRA_REGION"}.items():
            seconds, found = years(region_set, region)
            rows = bench.emicat("totals", "ceds", "--region", f"{region_set}:{region}").rows
            difference = _largest_difference(found, {(row["region"], row["year"]): row["value"] for row in rows})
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
    peer = bench.median(lambda: bench.run(*psql))
    expected = parsed(peer, "csv")
    printed = {key: float(f"{kg:.8g}") for key, kg in expected.items()}
    command = (bench.command, "totals", "ceds", "--regions", "countries", "--by", "sector,month", "--format")
    lines = []
    for format in ("csv", "json", "table"):
        done = bench.median(lambda format=format: bench.run(*command, format, COLUMNS=""))
        difference = _largest_difference(parsed(done, format), printed if format == "table" else expected)
        job = f"`totals --by sector,month`, {len(expected):,} rows as {format}, in {done.mebibytes:.0f} MiB"
        lines.append(_line(job, done.seconds, "psql --csv", peer.seconds, difference))
    return lines


def _beside_release(bench: Bench) -> list[list[str]]:
    assert bench.release
    bench.stop()
    earlier = replace(bench, command=bench.release)
    old = _polygon_and_small_jobs(earlier)
    earlier.stop()
    lines = []
    for job, (seconds, answer) in _polygon_and_small_jobs(bench).items():
        old_seconds, old_answer = old[job]
        lines.append(_line(job, seconds, "release 0.1.0", old_seconds, abs(answer / old_answer - 1)))
    imports = bench.median(lambda: bench.run(sys.executable, "-c", "import typer, psycopg"), 11)
    print(f"\nImporting typer and psycopg takes {imports.seconds:.3g} s.")
    return lines


def _polygon_and_small_jobs(bench: Bench) -> dict[str, tuple[float, float]]:
    """Each job's time, and its answer in kg."""
    bench.fresh()
    bench.emicat("ingest", bench.workload(cams_like, CAMS_MONTHS).path, "--dataset", "cams")
    monthly_flux(bench.folder / "one.nc", months=1, rows=360)
    bench.emicat("ingest", "one.nc", "--dataset", "one")
    queries = {
        "`total_in`, the same box": f"SELECT kg FROM emicat.total_in('cams', ST_MakeEnvelope({_EUROPE}, 4326))",
        "All countries of one field, in SQL": "SELECT kg FROM emicat.regional_totals "
        "WHERE dataset = 'one' AND region_set = 'countries'",
    }
    commands = {
        f"`totals --bbox` of Europe, {8 * CAMS_MONTHS} fields": ("cams", f"--bbox={_EUROPE}", "--split", "area"),
        "`totals --regions countries` of one field": ("one", "--regions", "countries"),
    }
    results = {}
    with bench.connect() as connection:
        connection.execute("VACUUM ANALYZE")
        for (job, words), (sql_job, query) in zip(commands.items(), queries.items(), strict=True):
            done = bench.median(lambda words=words: bench.emicat("totals", *words), 7)
            results[job] = done.seconds, sum(row["value"] for row in done.rows)
            seconds, rows = timed(lambda query=query: connection.execute(query.encode()).fetchall(), 7)
            results[sql_job] = seconds, sum(kg for (kg,) in rows)
    return results
