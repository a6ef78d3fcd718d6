"""Time and peak memory at ten times the fields: the CEDS-like inventory, and the same over a century."""

from .measure import Bench, Run, agree, table
from .workloads import SECTORS, ceds_like


def run(bench: Bench) -> None:
    usual, tenfold = _jobs(bench, 120), _jobs(bench, 1200)
    lines = [[job, usual[job], tenfold[job], f"{tenfold[job].seconds / usual[job].seconds:.1f}"] for job in usual]
    table(["Job", f"{120 * len(SECTORS):,} fields", f"{1200 * len(SECTORS):,} fields", "Times as long"], *lines)


def _jobs(bench: Bench, months: int) -> dict[str, Run]:
    workload = bench.workload(ceds_like, months)
    bench.fresh()
    ingest = bench.emicat("ingest", workload.path, "--dataset", "ceds")
    totals = bench.emicat("totals", "ceds", "--regions", "countries", "--by", "sector,month")
    export = bench.emicat("export", "ceds", "--to-format", "hemco", "--grid", "geos-4x5", "-o", f"{months}.nc")
    agree("totals", abs(sum(row["value"] for row in totals.rows) / workload.kg - 1), 1e-7)
    agree("export", abs(export.rows[0]["kg_out"] / workload.kg - 1), 1e-7)
    return {
        "`ingest`": ingest,
        "`totals --regions countries --by sector,month`": totals,
        "`export` to HEMCO 4 x 5": export,
        "`verify`": bench.emicat("verify", "ceds"),
    }
