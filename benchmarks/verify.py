"""Verifying the CEDS-like inventory, beside an earlier release that verifies its own ingest of the same file."""

from dataclasses import replace

from .measure import Bench, Run, agree, table
from .workloads import Workload, ceds_like


def run(bench: Bench, months: int = 120) -> None:
    workload = bench.workload(ceds_like, months)
    ours = _verify(bench, workload)
    row = ["`emicat verify`, CEDS-like", f"{ours.seconds:.3g} s, {ours.mebibytes:.0f} MiB"]
    if bench.release:
        bench.stop()
        earlier = replace(bench, command=bench.release)
        try:
            theirs = _verify(earlier, workload)
        finally:
            earlier.stop()
        row += [f"{theirs.seconds:.3g} s", f"{theirs.seconds / ours.seconds:.2f}"]
    table(["Job", "emicat", "Release 0.1.0", "Times faster"][: len(row)], row)


def _verify(bench: Bench, workload: Workload) -> Run:
    """A problem that `verify` finds stops the benchmark."""
    bench.fresh()
    bench.emicat("ingest", workload.path, "--dataset", "ingested")
    kg = sum(row["value"] for row in bench.emicat("totals", "ingested", "--unit", "kg").rows)
    agree("ingest", abs(kg / workload.kg - 1), 1e-7)
    return bench.median(lambda: bench.emicat("verify", "ingested"))
