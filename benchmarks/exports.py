"""Exports of many fields and of many hours, beside CDO and beside only writing the arrays."""

import shutil
import time
from pathlib import Path

import netCDF4
import numpy as np

from .measure import Bench, Run, agree, table
from .workloads import SECTORS, ceds_like

_GRAMS_A_MOLE = {"CO": 28.010, "NH3": 17.031, "SO2": 64.06, "CH4": 16.043}
_SPECIES = list(_GRAMS_A_MOLE)
_LAYERS = "20,92,184,324,522,781,1106"
_GRIDDESC = """' '
'LAMBERT'
2 33.0 45.0 -97.0 -97.0 40.0
' '
'12US1'
'LAMBERT' -2556000.0 -1728000.0 12000.0 12000.0 459 299 1
' '
"""


def run(bench: Bench) -> None:
    bench.fresh()
    heading = (
        "Job",
        "emicat",
        "Processor time, with the server's",
        "Beside",
        "Its time",
        "Times faster",
        "Answers differ by",
    )
    table(heading, _hemco(bench), _cmaq(bench))


def _line(job: str, ours: Run, peer: str, theirs: float, difference: str) -> tuple[str, ...]:
    ratio = f"{theirs / ours.seconds:.3g}"
    return job, str(ours), f"{ours.machine_seconds:.3g} s", peer, f"{theirs:.3g} s", ratio, difference


def _hemco(bench: Bench) -> tuple[str, ...]:
    source = bench.workload(ceds_like, 120).path
    bench.emicat("ingest", source, "--dataset", "ceds")
    _write_geos_grid(bench.folder / "geos.txt")
    flags = "--to-format", "hemco", "--grid", "geos-4x5", "-o", "ours.nc", "--overwrite"
    ours, theirs = bench.in_turn(
        lambda: bench.emicat("export", "ceds", *flags),
        lambda: bench.run("cdo", "-P", 2, "remapcon,geos.txt", source, "theirs.nc"),
    )
    with netCDF4.Dataset(bench.folder / "ours.nc") as file, netCDF4.Dataset(bench.folder / "theirs.nc") as peer:
        by_sector = {array.sector: array for array in file.variables.values() if "sector" in array.ncattrs()}
        written = np.stack([by_sector[sector][:] for sector in SECTORS], axis=1)
        expected = np.ma.filled(peer["CO_em_anthro"][:], np.nan)
    difference = agree("HEMCO", float(np.abs(written - expected).max() / expected.max()), 1e-6)
    return _line("CEDS-like to HEMCO 4 x 5", ours, "cdo -P 2 remapcon", theirs.seconds, difference)


def _write_geos_grid(path: Path) -> None:
    """GEOS-Chem's 4 x 5 degrees, with its half-height polar rows, for CDO."""
    edges = np.clip(np.arange(-92, 93, 4), -90, 90)
    centres = " ".join(map(str, (edges[:-1] + edges[1:]) / 2))
    y_bounds = " ".join(map(str, np.repeat(edges, 2)[1:-1]))
    x_bounds = " ".join(map(str, np.repeat(np.arange(-182.5, 180, 5), 2)[1:-1]))
    path.write_text(
        f"gridtype=lonlat\nxsize=72\nysize=46\nxfirst=-180\nxinc=5\nxbounds={x_bounds}\n"
        f"yvals={centres}\nybounds={y_bounds}\n"
    )


def _cmaq(bench: Bench) -> tuple[str, ...]:
    for seed, species in enumerate(_SPECIES):
        ceds_like(bench.folder / f"{species}.nc", months=1, seed=seed + 1)
        if species != "CO":
            with netCDF4.Dataset(bench.folder / f"{species}.nc", "a") as file:
                file.renameVariable("CO_em_anthro", f"{species}_em_anthro")
    bench.emicat("ingest", *(f"{species}.nc" for species in _SPECIES), "--dataset", "gases")
    (bench.folder / "GRIDDESC").write_text(_GRIDDESC)
    flags = "--to-format", "cmaq", "--grid", "GRIDDESC", "--layers", _LAYERS, "--profiles", "tno", "-o", "days"

    def export() -> Run:
        shutil.rmtree(bench.folder / "days", ignore_errors=True)
        return bench.emicat("export", "gases", *flags, "--from", "2001-01-10", "--to", "2001-01-11", "--overwrite")

    export()  # it leaves the weights in the cache, as for every day of a run but the first
    ours = bench.median(export)
    theirs, moles = 0.0, dict.fromkeys(_SPECIES, 0.0)
    for day in sorted((bench.folder / "days").iterdir()):
        with netCDF4.Dataset(day) as file:
            arrays = {species: np.asarray(file[species][:]) for species in _SPECIES}
        theirs += float(np.median([_time_to_write(arrays, bench.folder / "peer.nc") for _ in range(bench.repeats)]))
        for species, array in arrays.items():
            moles[species] += float(array[:24].sum(dtype=np.float64)) * 3600  # the 25th record starts the next day
    kg = {row["species"]: row["kg_out"] for row in ours.rows}
    worst = max(abs(moles[species] * _GRAMS_A_MOLE[species] / 1000 / kg[species] - 1) for species in _SPECIES)
    job = "Two days of hourly CMAQ files, 459 x 299 x 7, 4 species of 8 sectors"
    return _line(job, ours, "netCDF4, writing the same arrays", theirs, agree("CMAQ", worst, 2e-4))


def _time_to_write(arrays: dict[str, np.ndarray], path: Path) -> float:
    """From memory, in CMAQ's format and in the order of the file, with no start-up."""
    dimensions = "TSTEP", "LAY", "ROW", "COL"
    records, *sizes = arrays[_SPECIES[0]].shape
    path.unlink(missing_ok=True)
    start = time.perf_counter()
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:
        file.set_fill_off()
        for name, size in zip(dimensions, [None, *sizes], strict=True):
            file.createDimension(name, size)
        variables = {species: file.createVariable(species, "f4", dimensions) for species in arrays}
        for record in range(records):
            for species, variable in variables.items():
                variable[record] = arrays[species][record]
    return time.perf_counter() - start
