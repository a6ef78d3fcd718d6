"""CAM's files, read by CAM's rules."""

import netCDF4
import numpy as np
import pytest

from emicat.core.errors import EmicatError
from emicat.core.field import Layer
from emicat.core.grid import Grid
from emicat.core.period import Period

from support.data import store
from support.exports import PATTERN, emission, spots
from support.meshes import write_mesh

GRAMS = {"CO": 28.010, "SO2": 64.06}


def as_cam_reads(path):
    """The kg of each sector and layer. Every variable of the right rank is a sector, and units are taken literally."""
    with netCDF4.Dataset(path) as file:
        assert file.data_model.startswith("NETCDF3")
        rank = (2 if "ncol" in file.dimensions else 3) + ("altitude" in file.dimensions)
        seconds = (file["time_end"][:] - file["time_start"][:]) * 86400
        masses = {}
        for name, variable in file.variables.items():
            if variable.ndim != rank:
                continue
            flux = np.tensordot(seconds, variable[:].astype(float), 1) * file["area"][:]
            if variable.units != "kg/m2/s":
                flux *= 1.66054e-23 * GRAMS[path.name.split("_")[0]]
            if "altitude" in file.dimensions:
                masses[name] = flux.reshape(len(flux), -1).sum(axis=1) * np.diff(file["altitude_int"][:]) * 1e5
            else:
                masses[name] = flux.sum()
        return masses


@pytest.mark.parametrize("on_mesh", [True, False])
def test_surface_and_elevated_files_hold_the_mass(cli, database, tmp_path, on_mesh):
    stacks = emission("SO2", sector="power", layer=Layer("stacks", 100, 300))
    fields = [emission(sector="road"), emission(values=2 * PATTERN, sector="fires"), emission("BC"), stacks]
    store(database, "mix@1", [*fields, emission("SO2", sector="homes")])
    grid = write_mesh(tmp_path / "mesh.nc", "SCRIP") if on_mesh else "15x20"
    out = tmp_path / "cam"
    cli("export", "mix", "-o", out, "--to-format", "cam", "--grid", grid, "--layers", "100,150,400")
    kg = PATTERN.sum()
    assert as_cam_reads(out / "CO_surface.nc") == pytest.approx({"road": kg, "fires": 2 * kg}, rel=1e-4)
    assert as_cam_reads(out / "BC_surface.nc") == pytest.approx({"all": kg}, rel=1e-6)
    assert as_cam_reads(out / "SO2_surface.nc") == pytest.approx({"homes": kg}, rel=1e-4)
    np.testing.assert_allclose(as_cam_reads(out / "SO2_elevated.nc")["power"], [0, kg / 4, 3 * kg / 4], rtol=1e-4)
    namelist = (out / "user_nl_cam").read_text()
    assert f"ext_frc_specifier = 'SO2 -> {out}/SO2_elevated.nc'" in namelist
    assert "srf_emis_cycle_yr = 2000" in namelist


def test_a_cut_stays_global_with_longitudes_from_greenwich(cli, database, tmp_path):
    store(database, "spot@1", [emission(values=spots((-95, 45, 7.0)), period=Period.month(2001, 4))])
    cli("export", "spot", "-o", tmp_path / "cam", "--to-format", "cam", "--bbox=-120,30,-70,60")
    with netCDF4.Dataset(tmp_path / "cam" / "CO_surface.nc") as file:
        [[row, column]] = np.argwhere(file["all"][0])
        assert (file["lon"][column], file["lat"][row], file["all"].shape) == (265, 45, (2, 18, 36))
        assert (file["date"][:].tolist(), file["datesec"][:].tolist()) == ([20010408, 20010423], [43200, 43200])
    assert as_cam_reads(tmp_path / "cam" / "CO_surface.nc") == pytest.approx({"all": 7}, rel=1e-4)


def test_a_regional_grid_is_refused(catalog, database, tmp_path):
    store(database, "part@1", [emission(grid=Grid.regular(0, 40, 1, 1, 3, 2), values=np.ones((2, 3)))])
    with pytest.raises(EmicatError, match="global grid"):
        catalog.export("part", tmp_path / "cam", format="cam")


def test_only_what_rises_and_may_rise_is_elevated(cli, database, tmp_path):
    high, low = Layer("high", 100, 300), Layer("low", 0, 20)
    store(
        database,
        "tall@1",
        [emission(layer=high), emission("SO2", layer=high), emission("SO2", layer=low, sector="road")],
    )
    flags = ["--to-format", "cam", "--layers", "100,400", "--option", "elevated=so2"]
    cli("export", "tall", "-o", tmp_path / "cam", *flags)
    names = {path.stem for path in (tmp_path / "cam").glob("*.nc")}
    assert names == {"CO_surface", "SO2_surface", "SO2_elevated"}
    assert as_cam_reads(tmp_path / "cam" / "CO_surface.nc") == pytest.approx({"all": PATTERN.sum()}, rel=1e-4)
