"""Verifying the CEDS-like inventory, beside an earlier release that verifies its own ingest of the same file."""

from collections.abc import Callable

from .measure import Bench, Run, agree, table
from .workloads import ceds_like


def run(bench: Bench) -> None:
    heading = "Job", "emicat", "Processor time, with the server's", "Release 0.1.0", "Times faster"
    if bench.release:
        with bench.of_release() as earlier:
            ours, theirs = bench.in_turn(_verifier(bench), _verifier(earlier))
        beside = [f"{theirs.seconds:.3g} s", f"{theirs.seconds / ours.seconds:.2f}"]
    else:
        ours, beside = bench.median(_verifier(bench)), []
    row = ["`emicat verify`, CEDS-like", ours, f"{ours.machine_seconds:.3g} s", *beside]
    table(heading[: len(row)], row)


def _verifier(bench: Bench) -> Callable[[], Run]:
    """Ingest the file. A problem that `verify` then finds stops the benchmark."""
    workload = bench.workload(ceds_like, 120)
    bench.fresh()
    bench.emicat("ingest", workload.path, "--dataset", "ingested")
    kg = sum(row["value"] for row in bench.emicat("totals", "ingested", "--unit", "kg").rows)
    agree("ingest", abs(kg / workload.kg - 1), 1e-7)
    return lambda: bench.emicat("verify", "ingested")
