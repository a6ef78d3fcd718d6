"""From an inventory to each model's species. The inventory is synthetic."""

import tomllib
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from emicat.core.errors import EmicatError
from emicat.core.field import Layer
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.core.sectors import CommonSector
from emicat.core.speciation import Chemistry
from emicat.core.voc_groups import voc_group
from emicat.etl.mechanisms import load_mechanism, shipped_mechanisms

from support.data import store
from support.exports import GRIDDESC, emission, write_wrf

EUROPE = Grid.regular(-20, 30, 10, 10, 6, 4)
ONES = np.ones(EUROPE.shape)
KG = {"NOx": 46.005, "SO2": 8, "CO": 30, "BC": 1, "OC": 2, "PM2.5": 5, "PM10": 9, "NMVOC": 20, "N2O": 3}  # a cell
SECTORS = ("ENE", "TRO")
LEFT_OUT = ("kg_outside", "kg_shifted", "kg_subtracted", "kg_unmapped")
NAMES = ("cb6", "geos-chem", "mozart-t1", "mozcart")


def field(species, kg, sector="energy", **more):
    return emission(species, ONES * kg, basis="NO2" if species == "NOx" else None, grid=EUROPE, sector=sector, **more)


def report(cli, tmp_path, mechanism, *flags):
    """Rows by species, in kg a cell."""
    rows = cli.rows("export", "inv", "--mechanism", mechanism, "-o", tmp_path / "out.nc", "--overwrite", *flags)
    return {row["species"]: {key: row[key] / ONES.size for key in row if key.startswith("kg_")} for row in rows}


def written(rows):
    return {species: row["kg_out"] for species, row in rows.items() if row["kg_out"]}


@pytest.mark.parametrize(
    ("mechanism", "format", "carbon"),
    [
        ("geos-chem", "hemco", {"BCPI": 0.2, "BCPO": 0.8, "OCPI": 1, "OCPO": 1}),
        ("mozcart", "wrfchem", {"BC": 1, "OC": 2, "PM_25": 2, "PM_10": 4}),
        ("mozart-t1", "cam", {"bc_a4": 1, "pom_a4": 2.8}),
        ("cb6", "cmaq", {"PEC": 1, "POC": 2, "PNCOM": 0.8, "PMOTHR": 1.2, "PMC": 4}),
    ],
)
def test_one_command_to_each_model_with_every_kilogram_reported(cli, database, tmp_path, mechanism, format, carbon):
    store(database, "inv@1", [field(species, kg, sector) for species, kg in KG.items() for sector in SECTORS])
    (tmp_path / "GRIDDESC").write_text(GRIDDESC)
    grids = {"wrfchem": ["--grid", write_wrf(tmp_path / "wrfinput")], "cmaq": ["--grid", f"{tmp_path}/GRIDDESC:BOX"]}
    grids["cam"] = ["--grid", "T21"]
    flags = "--mechanism", mechanism, "--to-format", format, "--profiles", "tno", "--layers", "50,300,1200"
    dates = "--step", "hour", "--from", "2000-07-03", "--to", "2000-07-03"
    rows = cli.rows("export", "inv", *flags, *dates, *grids.get(format, []), "-o", tmp_path / "out")
    cell_days = len(SECTORS) * ONES.size / 366
    for species, kg in KG.items():
        taken = sum(row["kg_inventory"] for row in rows if row["from"] == species)
        assert taken == pytest.approx(kg * cell_days)
    for row in rows:
        assert row["kg_in"] == pytest.approx(row["kg_out"] + sum(row.get(column, 0) for column in LEFT_OUT))
    out = {row["species"]: row["kg_out"] for row in rows}
    assert out["N2O"] == 0
    # All species have one pattern and one profile, so CO gives the scale of what lies in the domain and the day.
    expected = {"NO": 0.9 * 30.006, "NO2": 0.1 * 46.005, **carbon}
    assert {name: out[name] / out["CO"] * KG["CO"] for name in expected} == pytest.approx(expected, rel=1e-6)
    [logged] = database.rows("SELECT parameters::text FROM emicat.activity WHERE kind = 'export'")
    assert "Guevara" in logged["parameters"]
    if format == "cmaq":
        with netCDF4.Dataset(tmp_path / "out" / "emis_20000703.nc") as file:
            assert (file["PMC"].units.strip(), file["PAR"].units.strip()) == ("g/s", "moles/s")
            by_hour_and_layer = np.asarray(file["PMC"][:24], float).sum(axis=(2, 3)) * 3.6
        assert by_hour_and_layer.sum() == pytest.approx(out["PMC"], rel=1e-6)
        assert (by_hour_and_layer > 0).all()
        assert by_hour_and_layer[6, 0] > 3 * by_hour_and_layer[1, 0]  # the morning's traffic
        assert f"GR_EMIS_001 {tmp_path}/out/emis_${{YYYYMMDD}}.nc\n" in (tmp_path / "out.csh").read_text()
    if format == "wrfchem":
        lines = (tmp_path / "out.namelist").read_text().splitlines()
        assert {" kemit = 3,", " emiss_opt = 8,", " io_form_auxinput5 = 2,", " frames_per_auxinput5 = 1,"} <= set(lines)


@pytest.mark.parametrize("name", NAMES)
def test_all_of_any_species_is_routed(name):
    mechanism = load_mechanism(name).mechanism
    chemistry = mechanism.with_species(Chemistry())
    for species in (*KG, "POM", "SO4", "CH3OH", "C2H6", "C5H8", *(f"voc{number}" for number in range(1, 26))):
        for category in ("energy", "transport", "solvents", "aviation", "mixed", None):
            routes = mechanism.routes(field(species, 1, "x"), CommonSector(category), chemistry)
            assert sum(route.share for route in routes) == pytest.approx(1)
            assert {route.species for route in routes} <= {*mechanism.species, None}
    for gas in mechanism.gases:
        assert 10 < chemistry.grams_a_mole(gas, gas) < 140


def test_the_shipped_mechanisms_are_listed_with_their_citations():
    rows = shipped_mechanisms()
    assert tuple(row["name"] for row in rows) == NAMES
    for row in rows:
        assert row["citation"] == tomllib.loads(Path(row["file"]).read_text())["citation"]


def test_groups_go_by_any_of_their_names():
    names = ["voc1", "VOC02-ethane", "C2H6", "other-aromatics", "VOC", "VOC26", "VOC100", "CO"]
    assert list(map(voc_group, names)) == ["VOC01", "VOC02", "VOC02", "VOC17", None, None, None, None]


def test_groups_go_by_mole_and_are_taken_off_the_bulk(cli, database, tmp_path):
    groups = [field("VOC05-pentanes", 72.15), field("voc23", 75.3), field("VOC20", 7)]
    store(database, "inv@1", [*groups, field("NMVOC", 72.15 + 75.3 + 7)])
    rows = report(cli, tmp_path, "cb6")
    assert {name: kg for name, kg in written(rows).items() if kg > 1e-9} == pytest.approx({"PAR": 8 * 14, "KET": 72.1})
    assert rows["VOC20"]["kg_unmapped"] == pytest.approx(7)
    assert sum(row["kg_subtracted"] for row in rows.values()) > 100


def test_bulk_nmvoc_is_split_by_sector_and_never_by_a_guess(cli, database, tmp_path):
    store(database, "inv@1", [field("NMVOC", 100, "shipping"), field("NMVOC", 50, "fossil fuel")])
    rows = report(cli, tmp_path, "geos-chem")
    assert rows["C2H4"]["kg_out"] == pytest.approx(20.9, abs=0.1)
    assert rows["NMVOC"]["kg_unmapped"] == pytest.approx(50 + 2.2, abs=0.1)  # with the ships' other alkenes
    day = "--from", "2000-01-01", "--to", "2000-01-01"
    stderr = cli("export", "inv", "--mechanism", "geos-chem", "--to-format", "cmaq", *day, "-o", tmp_path / "day").err
    assert "has the names for --to-format hemco" in stderr
    assert "NMVOC is left out in fossil fuel" in stderr
    assert "also takes NO, NO2, CO, SO2" in stderr


def test_a_remainder_is_never_negative(cli, database, tmp_path):
    soot = np.where(np.arange(6) < 3, 1.0, 7.0) * ONES
    store(database, "inv@1", [field("PM2.5", 5), field("BC", soot)])
    stderr = cli("export", "inv", "--mechanism", "mozcart", "--units", "kg", "-o", tmp_path / "out.nc").err
    assert "by 24 kg, 20% of it" in stderr
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        assert file["PM_25_energy"][0, 0].tolist() == pytest.approx([4, 4, 4, 0, 0, 0])


def test_parts_are_found_across_layers_periods_and_a_missing_total(cli, database, tmp_path):
    coarse = [field("PM10", 30, layer=Layer("low", 0.0, 50.0)), field("PM10", 10, layer=Layer("high", 50.0, 300.0))]
    months = [field("POM", 1.4, period=Period.month(2000, month)) for month in range(1, 13)]
    store(database, "inv@1", [*coarse, *months])
    assert written(report(cli, tmp_path, "cb6")) == pytest.approx({"POC": 12, "PNCOM": 4.8, "PMC": 40 - 16.8})


def test_a_part_that_is_not_split_as_its_total_is_refused(cli, database, tmp_path):
    store(database, "inv@1", [field("PM2.5", 5), field("BC", 1, "all")])
    assert "would count twice" in cli.error("export", "inv", "--mechanism", "cb6", "-o", tmp_path / "out.nc")
    assert written(report(cli, tmp_path, "cb6", "--species", "BC")) == pytest.approx({"PEC": 1})


def test_wrfchem_gets_its_own_names_and_remainders_with_no_mechanism(cli, database, tmp_path):
    store(database, "inv@1", [field(name, kg) for name, kg in {"BC": 1, "SO4": 2, "PM2.5": 6, "PM10": 10}.items()])
    domain = write_wrf(tmp_path / "wrfinput")
    with netCDF4.Dataset(domain, "a") as file:
        file.setncatts({"GMT": 6.0, "JULYR": 1999, "JULDAY": 3})
    flags = "export", "inv", "--to-format", "wrfchem", "--grid", domain, "--from", "2000-07-03", "--to", "2000-07-03"
    assert "suit emiss_opt 8 and 11" in cli(*flags, "--option", "frames=24", "-o", tmp_path / "out").err
    with netCDF4.Dataset(tmp_path / "out" / "wrfchemi_d02_2000-07-03_00:00:00") as file:
        ratios = [file[name][0, 0, 0, 0] / file["E_BC"][0, 0, 0, 0] for name in ("E_SULF", "E_PM_25", "E_PM_10")]
        assert not {"GMT", "JULYR", "JULDAY"} & set(file.ncattrs())
    assert ratios == pytest.approx([2, 3, 4])
    cli(*flags, "--option", "emiss_opt=5", "--option", "style=12h", "-o", tmp_path / "moles")
    with netCDF4.Dataset(tmp_path / "moles" / "wrfchemi_00z_d02") as file:
        assert file["E_SULF"].units == "mol km^-2 hr^-1"
    assert "I and J modes" in cli.error(*flags, "--option", "emiss_opt=3", "-o", tmp_path / "modal")


def test_a_users_file_and_a_map_that_overrides_it(cli, database, tmp_path):
    store(database, "inv@1", [field("NMVOC", 10, "paint shops"), field("CO", 4), field("SO2", 2)])
    (tmp_path / "mine.toml").write_text(
        'gases = ["ARO", "CO"]\nmap = [{ species = "toluene", by = "mass", to = { ARO = 0.5 } }]\n'
        '[nmvoc]\n"Paint shops" = { VOC14 = 0.6, VOC01 = 0.4 }\n'
    )
    (tmp_path / "run.toml").write_text('[[map]]\nspecies = "SO2"\nby = "mass"\nto = { SOX = 1 }\n')
    rows = report(cli, tmp_path, tmp_path / "mine.toml", "--config", tmp_path / "run.toml")
    assert written(rows) == pytest.approx({"ARO": 3, "CO": 4, "SOX": 2})
    assert rows["NMVOC"]["kg_unmapped"] == pytest.approx(7)
    assert sum(row["kg_inventory"] for row in rows.values()) == pytest.approx(16)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("title = 'x'", "lists the model's species"),
        ("gasses = ['CO']", "gasses is not a key"),
        ("gases = ['NO']\nmap = [{ species = 'NOx', by = 'mole', to = { NO2 = 1 } }]", "makes NO2"),
        ("gases = ['NO']\nmap = [{ species = 'NOx', to = { NO = 1 } }]", "map, number 1, by"),
        ("gases = ['NO']\nmap = [{ species = 'NOx', category = 'cars', by = 'mole', to = { NO = 1 } }]", "category"),
        ("gases = ['NO']\nless = { PM10 = { PM25 = 1 }, 'PM2.5' = { PM10 = 1 } }", "part of itself"),
        ("gases = ['NO']\nnmvoc = { energy = { VOC01 = 50, VOC02 = 50 } }", "sum to 1"),
        ("gases = ['NO']\nmolar_mass = { NO = 0 }", "above 0"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(EmicatError, match=f"mine.toml: .*{cause}"):
        load_mechanism(tmp_path / "mine.toml")
