"""Scaling every country by a factor of its own on a global 1 degree grid: how it reads back, and what it costs."""

import statistics
from dataclasses import replace
from typing import NamedTuple

import netCDF4
import numpy as np

from .measure import Bench, Run, agree, table
from .workloads import land_cells, monthly_flux

_HEAD = 'dataset = "{name}"\nversion = "1"\nfrom = "base"\n\n[[step]]\nop = "scale"\nfactors = "factors.csv"\n'
_REGRID = '\n[[step]]\nop = "regrid"\ngrid = "4x5"\n'
_WORKLOADS = {"One field": (1, False), "12 fields": (12, False), "12 fields, on land only": (12, True)}
_TOLERANCE = 1e-6


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    kilobytes: float


def run(bench: Bench) -> None:
    rows = []
    for name, (months, on_land) in _WORKLOADS.items():
        monthly_flux(bench.folder / "base.nc", months, rows=180)
        if on_land:
            with netCDF4.Dataset(bench.folder / "base.nc", "a") as file:
                file["CO"][:] *= land_cells(180)
        cost, factors = _cost(bench)
        row = [name, _errors(bench, factors), _described(cost)]
        if bench.release:
            bench.stop()
            earlier = replace(bench, command=bench.release)
            old, _ = _cost(earlier)
            earlier.stop()
            row += [_described(old), ", ".join(f"{now / then:.2f}" for now, then in zip(cost, old, strict=True))]
        rows.append(row)
    headings = ["Workload", "Largest error; at 4x5", "Time, processor time, space", "Release 0.1.0", "Ratios"]
    table(headings[: len(rows[0])], *rows)


def _cost(bench: Bench) -> tuple[Cost, dict[str, float]]:
    """The median of several derivations, and the last one's factors. Each has its own, so that they share no tiles."""
    bench.fresh()
    bench.emicat("ingest", "base.nc", "--dataset", "base", "--surface", "land")
    codes = sorted(_totals(bench, "base"))
    runs: list[Run] = []
    factors: dict[str, float] = {}
    sizes = [_stored_bytes(bench)]
    for repeat in range(bench.repeats):
        drawn = np.random.default_rng(repeat).uniform(0.2, 3, len(codes)).tolist()
        factors = {code: factor for code, factor in zip(codes, drawn, strict=True) if code != "OCEAN"}
        lines = [f"{code},{factor!r}" for code, factor in factors.items()]
        (bench.folder / "factors.csv").write_text("\n".join(["region,factor", *lines]))
        (bench.folder / "scaled.toml").write_text(_HEAD.format(name="scaled"))
        runs.append(bench.emicat("derive", "scaled.toml", "--version", repeat))
        sizes.append(_stored_bytes(bench))
    seconds = statistics.median(one.seconds for one in runs)
    processor_seconds = statistics.median(one.processor_seconds for one in runs)
    return Cost(seconds, processor_seconds, (sizes[-1] - sizes[0]) / bench.repeats / 1000), factors


def _errors(bench: Bench, factors: dict[str, float]) -> str:
    """The largest relative error of any country, on the field's own grid and after regridding."""
    (bench.folder / "coarse.toml").write_text(_HEAD.format(name="coarse") + _REGRID)
    bench.emicat("derive", "coarse.toml")
    expected = {code: kg * factors.get(code, 1) for code, kg in _totals(bench, "base").items()}
    errors = []
    for ref in ("scaled", "coarse"):
        found = _totals(bench, ref)
        worst = max(abs(found[code] - kg) / (kg or 1) for code, kg in expected.items())
        errors.append(agree(ref, worst, _TOLERANCE))
    return "; ".join(errors)


def _totals(bench: Bench, ref: str) -> dict[str, float]:
    rows = bench.emicat("totals", ref, "--regions", "countries", "--unit", "kg").rows
    return {row["region"]: row["value"] for row in rows}


def _stored_bytes(bench: Bench) -> int:
    with bench.connect() as connection:
        [(size,)] = connection.execute("SELECT pg_database_size(current_database())")
    return size


def _described(cost: Cost) -> str:
    return f"{cost.seconds:.2f} s, {cost.processor_seconds:.2f} s, {cost.kilobytes:.0f} kB"
