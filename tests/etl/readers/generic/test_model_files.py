"""I/O API and wrfchemi files, as others write them and as emicat does."""

import numpy as np
import pytest
from pytest import approx

from emicat.core.errors import EmicatError
from emicat.core.field import Layer
from emicat.core.species import species_name

from support.data import store
from support.exports import GRIDDESC, emission, write_wrf
from support.model_files import write_ioapi, write_wrfchemi
from support.reading import read_all

GAS = "mol km^-2 hr^-1"
PEC = {"PEC": (1000, "g/s")}  # 3600 kg an hour


def test_the_25th_record_is_left_to_the_next_day(offline, tmp_path):
    for day in (2019001, 2019002):
        write_ioapi(tmp_path / f"emis_{day}.nc", PEC, day=day, format="NETCDF4")
    rows = offline.rows("inspect", tmp_path, "--dataset", "run", "--strict")
    assert [(row["period"], row["value"]) for row in rows] == [("2019-01-01", 24 * 3600), ("2019-01-02", 24 * 3600)]


@pytest.mark.parametrize(
    ("records", "last", "hours"), [(1, None, 1), (24, None, 24), (49, None, 48), (7, "drop", 6), (25, "keep", 25)]
)
def test_which_records_count(tmp_path, records, last, hours):
    path = write_ioapi(tmp_path / "emis.nc", PEC, records)
    assert read_all(path, extra={"last": last} if last else {}).kg == hours * 3600


def test_layers_keep_heights_in_metres_and_are_otherwise_added(tmp_path):
    metres = write_ioapi(tmp_path / "a.nc", PEC, 1, layers=2, VGTYP=6, VGLVLS=np.array([0.0, 50, 200]))
    assert [(f.layer.bottom, f.layer.top, f.total) for f in read_all(metres).fields] == [(0, 50, 3600), (50, 200, 3600)]
    sigma = read_all(write_ioapi(tmp_path / "b.nc", PEC, 1, layers=2, VGLVLS=np.array([1, 0.99, 0.9])))
    assert ([field.total for field in sigma.fields], "added up" in sigma.warnings) == ([7200], True)


def test_a_step_of_744_hours_is_a_month(tmp_path):
    path = write_ioapi(tmp_path / "feb.nc", PEC, 1, day=2019032, TSTEP=7440000)
    assert read_all(path).by("period") == approx({"2019-02": 28 * 24 * 3600})


def test_a_lump_has_a_mass_only_by_a_stated_molar_mass(tmp_path):
    path = write_ioapi(tmp_path / "emis.nc", {"PAR": (1, "moles/s"), "NO2": (1, "moles/s")}, 1)
    plain = read_all(path)
    assert plain.by("species") == approx({"NO2": 3.6 * 46.005}) and "PAR are in moles" in plain.warnings
    assert read_all(path, extra={"mechanism": "cb6"}).by("species")["PAR"] == approx(3.6 * 14)
    assert read_all(path, extra={"mechanism": "cb6", "molar_mass": "par:15"}).by("species")["PAR"] == approx(3.6 * 15)
    with pytest.raises(EmicatError, match="no known molar mass"):
        read_all(path, variables=("PAR",))


def test_a_basis_goes_by_the_formula_and_not_the_molar_mass(tmp_path):
    path = write_ioapi(tmp_path / "emis.nc", {"ISOP": (1, "moles/s")}, 1)
    assert read_all(path, basis="C", extra={"mechanism": "cb6"}).by("basis") == approx({"C": 3.6 * 5 * 12.011})


def test_layers_and_attributes_are_stored(cli, tmp_path):
    path = write_ioapi(tmp_path / "emis.nc", PEC, layers=2, VGTYP=6, VGLVLS=np.array([0.0, 50, 200]))
    cli("ingest", path)
    assert cli.total("emis", "--bbox=10,50,20,60") == approx(2 * 24 * 3600)


@pytest.mark.parametrize(
    ("variables", "tags", "kind"),
    [
        ({"O3": (1, "ppmV")}, {}, "concentrations"),
        ({"SO2": (1, "kg/hectare")}, {}, "deposition"),
        (PEC, {"shape": (5, 1)}, "point sources"),
        (PEC, {"NROWS": 40}, "NROWS"),
        (PEC, {"day": 0}, "never have been written"),
    ],
)
def test_other_ioapi_files_are_named(tmp_path, variables, tags, kind):
    with pytest.raises(EmicatError, match=kind):
        read_all(write_ioapi(tmp_path / "file.nc", variables, **tags))


def test_a_lone_record_lasts_until_the_next_file(offline, tmp_path):
    for stamp in ("2019-01-01_00:00:00", "2019-02-01_00:00:00", "2019-03-01_00:00:00"):
        path = write_wrfchemi(tmp_path / f"wrfchemi_d02_{stamp}", {"E_ECJ": (1, "ug/m3 m/s")}, [stamp])
    an_hour = 1e-9 * 2.5e9 * 3600
    rows = offline.rows("inspect", tmp_path, "--dataset", "run")
    assert [row["value"] for row in rows] == approx([days * 24 * an_hour for days in (31, 28, 31)])
    alone = read_all(path)
    assert alone.kg == approx(an_hour) and "one hour" in alone.warnings
    assert read_all(path, extra={"period": "day"}).by("period") == approx({"2019-03-01": 24 * an_hour})


def test_a_12z_file_goes_by_the_order_of_its_records(tmp_path):
    path = write_wrfchemi(tmp_path / "wrfchemi_12z_d02", {"E_CO": (1, GAS)}, ["0000-00-00_00:00:00"] * 13)
    fields = read_all(path, extra={"date": "2020-07-01"}).fields
    assert [str(field.period.start) for field in fields] == [f"2020-07-01 {hour}:00:00" for hour in range(12, 24)]


@pytest.mark.parametrize(
    ("format", "flags"),
    [
        ("cmaq", ["--mechanism", "cb6", "--layers", "50,200,1000"]),
        ("cmaq", []),
        ("wrfchem", ["--mechanism", "mozcart", "--layers", "50,200,1000", "--option", "style=12h"]),
        ("wrfchem", ["--option", "frames=23"]),
    ],
)
def test_our_exports_come_back_with_the_same_totals(cli, database, tmp_path, format, flags):
    fields = [emission("SO2", basis="S", layer=Layer("stacks", 100.0, 300.0)), emission("BC"), emission("SO4")]
    fields += [emission("NOx", basis="NO2"), *[emission("VOC06")] * ("--mechanism" in flags)]
    store(database, "inv@1", fields)
    (tmp_path / "GRIDDESC").write_text(GRIDDESC)
    grid = f"{tmp_path}/GRIDDESC:us" if format == "cmaq" else write_wrf(tmp_path / "wrfinput_d02")
    day = "--from", "2000-07-01", "--to", "2000-07-01"
    report = cli.rows("export", "inv", "--to-format", format, "--grid", grid, *flags, *day, "-o", tmp_path / "out")
    back = {}
    for row in cli.rows("inspect", tmp_path / "out", "--dataset", "back"):
        back[row["species"]] = back.get(row["species"], 0) + row["value"]
    written = {species_name(row["species"]): row["kg_out"] for row in report if row["kg_out"]}
    assert len(written) >= 4
    assert {species: kg for species, kg in back.items() if kg} == approx(written, rel=1e-6)
