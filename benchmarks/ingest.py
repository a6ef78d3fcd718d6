"""Ingesting many compressed fields, beside `cdo fldsum`, which only reads them."""

from pathlib import Path

import netCDF4
import numpy as np

from .measure import Bench, Run, agree, table
from .workloads import Workload, cams_like, ceds_like

# How to make each, its months, and those of the small file that shows how the time grows.
WORKLOADS = {"CEDS-like": (ceds_like, 120, 12), "CAMS-like": (cams_like, 12, 1)}


def run(bench: Bench) -> None:
    beside, growth = [], []
    for name, (make, months, few_months) in WORKLOADS.items():
        small = _ingest(bench, bench.workload(make, few_months))
        workload = bench.workload(make, months)
        ours = _ingest(bench, workload)
        cdo = _cdo(bench, workload.path)
        difference = agree(name, _difference_from_cdo(bench, workload.path), 1e-5)
        beside.append([name, _described(ours), f"{cdo.seconds:.3g} s", f"{ours.seconds / cdo.seconds:.2f}", difference])
        growth.append([name, _described(small), f"{months / few_months:g} x", f"{ours.seconds / small.seconds:.1f} x"])
    table(["Workload", "`emicat ingest`", "`cdo fldsum`", "Times as long", "Answers differ by"], *beside)
    table(["Workload", "Ingest of a small file", "Fields in the full one", "Its time"], *growth)


def _ingest(bench: Bench, workload: Workload) -> Run:
    def once() -> Run:
        bench.fresh()
        return bench.emicat("ingest", workload.path, "--dataset", "ingested")

    ingest = bench.median(once)
    regions = bench.emicat("totals", "ingested", "--regions", "countries", "--unit", "kg").rows
    agree(workload.path.name, abs(sum(row["value"] for row in regions) / workload.kg - 1), 1e-7)
    return ingest


def _cdo(bench: Bench, path: Path) -> Run:
    return bench.median(lambda: bench.run("cdo", "-s", "fldsum", path, "sums.nc"))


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


def _described(run: Run) -> str:
    return f"{run.seconds:.3g} s, {run.mebibytes:.0f} MiB"
