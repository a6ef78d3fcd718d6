"""A global 0.1 degree field onto a cubed sphere of 301,056 cells, beside CDO's remapcon."""

import shutil
from pathlib import Path

import netCDF4
import numpy as np

from .measure import Bench, Run, agree, table
from .workloads import monthly_flux

SIDE = 224
MOST_MEBIBYTES = 1024


def run(bench: Bench) -> None:
    kg = monthly_flux(bench.folder / "usual.nc", months=1)
    write_scrip(bench.folder / "mesh.nc")
    bench.fresh()
    bench.emicat("ingest", "usual.nc", "--dataset", "usual")

    def without_weights() -> Run:
        shutil.rmtree(bench.home / "weights", ignore_errors=True)
        return export()

    def export() -> Run:
        return bench.emicat("export", "usual", "--grid", "mesh.nc", "-o", "ours.nc", "--overwrite")

    first, again = bench.median(without_weights), bench.median(export)
    cdo = bench.median(lambda: bench.run("cdo", "-s", "-b", "F64", "remapcon,mesh.nc", "usual.nc", "theirs.nc"), 1)
    with netCDF4.Dataset(bench.folder / "ours.nc") as ours, netCDF4.Dataset(bench.folder / "theirs.nc") as theirs:
        written = float((ours["CO"][0] * ours["cell_area"][:]).sum()) * 31 * 86400
        agree("the file and the source", abs(written / kg - 1), 1e-7)  # the source is float32
        mass = agree("the file and the catalog", abs(written / first.rows[0]["kg_in"] - 1), 1e-9)
        cells = agree("emicat and CDO", float(np.abs(ours["CO"][0] / theirs["CO"][0] - 1).max()), 1e-4)
    table(
        ("Onto 301,056 cells", "Time", "Peak memory", "Differs by"),
        ("`emicat export`", f"{first.seconds:.3g} s", f"{first.mebibytes:.0f} MiB", f"{mass} in mass"),
        ("Again, with its weights kept", f"{again.seconds:.3g} s", f"{again.mebibytes:.0f} MiB", ""),
        ("`cdo remapcon`", f"{cdo.seconds:.3g} s", f"{cdo.mebibytes:.0f} MiB", f"{cells} in any cell"),
    )
    if first.mebibytes > MOST_MEBIBYTES or first.seconds > cdo.seconds:
        raise SystemExit(f"the export is to stay under {MOST_MEBIBYTES} MiB, and be no slower than CDO")


def write_scrip(path: Path) -> None:
    """An equiangular cubed sphere, which has a node on each pole."""
    y, x = np.meshgrid(*[np.tan(np.linspace(-np.pi / 4, np.pi / 4, SIDE + 1))] * 2, indexing="ij")
    one = np.ones_like(x)
    nodes = np.array([[one, x, y], [-x, one, y], [-one, -x, y], [x, -one, y], [-y, x, one], [y, x, -one]])
    around = nodes[..., :-1, :-1], nodes[..., :-1, 1:], nodes[..., 1:, 1:], nodes[..., 1:, :-1]
    corners = np.stack(around, axis=-1).swapaxes(0, 1).reshape(3, -1, 4)
    with netCDF4.Dataset(path, "w") as file:
        file.title = "SYNTHETIC mesh for benchmarks"
        for name, size in (("grid_size", corners.shape[1]), ("grid_corners", 4), ("grid_rank", 1)):
            file.createDimension(name, size)
        file.createVariable("grid_dims", "i4", ("grid_rank",))[:] = corners.shape[1]
        file.createVariable("grid_imask", "i4", ("grid_size",))[:] = 1
        for place, (x, y, z) in (("center", corners.mean(axis=-1)), ("corner", corners)):
            for name, radians in (("lon", np.arctan2(y, x)), ("lat", np.arctan2(z, np.hypot(x, y)))):
                variable = file.createVariable(f"grid_{place}_{name}", "f8", ("grid_size", "grid_corners")[: x.ndim])
                variable[:] = np.degrees(radians)
                variable.units = "degrees"
