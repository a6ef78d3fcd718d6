"""Ingesting many compressed fields, beside `cdo fldsum`, which only reads them."""

from pathlib import Path

import netCDF4
import numpy as np

from .measure import Bench, Run, agree, table
from .workloads import Workload, cams_like, ceds_like

WORKLOADS = {"CEDS-like": (ceds_like, 120), "CAMS-like": (cams_like, 12)}


def run(bench: Bench) -> None:
    heading = "`emicat ingest`", "Processor time, with the server's", "`cdo fldsum`", "Times as long"
    table(["Workload", *heading, "Answers differ by"], *(_beside_cdo(bench, name) for name in WORKLOADS))
    table(["Three CAMS-like files", "Time", "Cores busy"], *_three_files(bench))


def _ingest(bench: Bench, workloads: list[Workload], *flags: object) -> Run:
    bench.fresh()
    ingest = bench.emicat("ingest", *(workload.path for workload in workloads), "--dataset", "ingested", *flags)
    regions = bench.emicat("totals", "ingested", "--regions", "countries", "--unit", "kg").rows
    kg = sum(workload.kg for workload in workloads)
    agree(workloads[0].path.name, abs(sum(row["value"] for row in regions) / kg - 1), 1e-7)
    return ingest


def _beside_cdo(bench: Bench, name: str) -> list[object]:
    workload = bench.workload(*WORKLOADS[name])
    cdo, ours = bench.in_turn(
        lambda: bench.run("cdo", "-s", "fldsum", workload.path, "sums.nc"), lambda: _ingest(bench, [workload])
    )
    difference = agree(name, _difference_from_cdo(bench, workload.path), 1e-5)
    ratio = ours.seconds / cdo.seconds
    return [name, ours, f"{ours.machine_seconds:.3g} s", f"{cdo.seconds:.3g} s", f"{ratio:.2f}", difference]


def _three_files(bench: Bench) -> list[list[str]]:
    files = [
        bench.workload(cams_like, 12),
        *(bench.workload(cams_like, 12, *other) for other in [(1, "SO2"), (2, "NH3")]),
    ]
    runs = {"With no flag": _ingest(bench, files), "With `--workers 2`": _ingest(bench, files, "--workers", 2)}
    if len({one.rows[0]["content_hash"] for one in runs.values()}) > 1:
        raise SystemExit("the workers give another content hash")
    return [[how, f"{one.seconds:.3g} s", f"{one.machine_seconds / one.seconds:.2f}"] for how, one in runs.items()]


def _difference_from_cdo(bench: Bench, path: Path) -> float:
    """The largest for any field. A sum of fluxes is no mass, so this run of CDO, which is not timed, weighs by area."""
    bench.run("cdo", "-s", "-b", "F64", "fldint", path, "rates.nc", PLANET_RADIUS="6371000")
    with netCDF4.Dataset(bench.folder / "rates.nc") as file:
        months = len(file.dimensions["time"])
        rates = [variable[:].reshape(months, -1) for variable in file.variables.values() if variable.ndim > 2]
    with bench.connect() as connection:
        rows = connection.execute(
            "SELECT array_agg(total / extract(epoch FROM upper(period) - lower(period))::float8 ORDER BY id) "
            "FROM emicat.field GROUP BY period ORDER BY period"
        ).fetchall()
    return float(np.abs(np.array([row[0] for row in rows]) / np.hstack(rates) - 1).max())
