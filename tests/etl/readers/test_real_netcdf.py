"""Publishers' own files, against totals that were worked out apart from emicat."""

import subprocess

import pytest
from pytest import approx

from support.reading import read_all

BOX = (-10.25, 35.5, 30.75, 60.3)
PUBLISHED_1980 = {"USA": 1288.0, "JPN": 258.4, "GBR": 158.0, "ITA": 106.1, "AUS": 60.2, "GRC": 14.0}


def test_cdiac_nations_and_box_from_the_command_line_and_psql(cli, shared_data):
    cli("ingest", shared_data / "cdiac-ndp058/gridcar.1980", "--dataset", "cdiac")
    nations = {
        row["region"]: row["value"] for row in cli.rows("totals", "cdiac", "--regions", "countries", "--unit", "Tg")
    }
    assert sum(nations.values()) == approx(5181.5735, abs=1e-4)
    assert {code: nations[code] for code in PUBLISHED_1980} == approx(PUBLISHED_1980, rel=0.05)
    box = cli.total("cdiac", f"--bbox={','.join(map(str, BOX))}", "--split", "area", "--unit", "Tg")
    assert box == approx(1429.1306, rel=1e-6)

    def psql(query):
        command = ["psql", "-XAt", cli("db", "url").out.strip(), "-c", query]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()

    lines = psql(
        "SELECT region, sum(kg) / 1e9 FROM emicat.regional_totals "
        "WHERE dataset = 'cdiac' AND is_latest AND region_set = 'countries' AND year = 1980 GROUP BY region"
    )
    assert {line.split("|")[0]: float(line.split("|")[1]) for line in lines} == approx(nations, rel=1e-12)
    [kg] = psql(
        f"SELECT kg FROM emicat.total_in('cdiac@2016', ST_MakeEnvelope({str(BOX)[1:-1]}, 4326), split => 'area')"
    )
    assert float(kg) == approx(1429.1306e9, rel=1e-6)


def test_cdiac_folder_agrees_with_its_own_summary(offline, shared_data):
    [early, late] = offline.rows("inspect", shared_data / "cdiac-ndp058", "--strict")
    assert (early["value"], late["value"]) == approx((2.5517807e9, 5181.5735e9), rel=1e-7)


@pytest.mark.parametrize(
    ("pattern", "flags", "kg"),
    [
        ("epa-gridded-methane/*.nc", [], 2.8697942e10),
        ("openghg/*.nc", [], 7.4154170e10),
        ("carbontracker/*.nc", ["--species", "CO2", "--basis", "C", "--variable", "fossil_flux_imp"], 9.7993153e12),
        ("carbontracker/*.nc", ["--species", "CO2", "--basis", "C", "--variable", "fire_flux_imp"], 1.9361453e12),
        ("carbontracker/*.nc", ["--species", "CO2", "--basis", "C", "--variable", "bio_flux_opt"], -4.3955014e12),
        ("carbontracker/*.nc", ["--species", "CO2", "--basis", "C", "--variable", "ocn_flux_opt"], -2.8142538e12),
        ("input4mips/SO2*.nc", ["--year", "2100"], 5.8744173e8),
        ("tno-cams-reg/tno_test_minimal.nc", ["--year", "2020", "--species", "nox"], 13.233977),
        ("tno-cams-reg/tno_test_minimal.nc", ["--year", "2020", "--variable", "co2_ff"], 16.25802),
    ],
)
def test_netcdf_totals(offline, shared_data, pattern, flags, kg):
    assert sum(row["value"] for row in offline.rows("inspect", shared_data / pattern, *flags)) == approx(kg, rel=1e-4)


@pytest.mark.parametrize(
    ("pattern", "flags", "reader", "dataset", "version"),
    [
        ("epa-gridded-methane/*.nc", [], "epa", "epa-methane", "1"),
        ("edgar/TOTALS_nc.zip", [], "edgar", "edgar", "6.0"),
        ("input4mips/SO2*.nc", ["--year", "2015"], "input4mips", "iamc-message-globiom-ssp245", "1.1"),
    ],
)
def test_inventories_name_themselves(offline, shared_data, pattern, flags, reader, dataset, version):
    rows = offline.rows("inspect", shared_data / pattern, *flags)
    assert {(row["reader"], row["dataset"], row["version"]) for row in rows} == {(reader, dataset, version)}


def test_a_rotated_grid_lies_around_berlin(cli, shared_data):
    cli("ingest", shared_data / "tno-cams-reg/emis_2015_Berlin-coarse.nc", "--dataset", "berlin", "--strict")
    assert len(cli.rows("totals", "berlin", "--by", "sector")) == 13
    assert cli.total("berlin") == approx(7.9137273e11, rel=1e-4)
    city, countryside = (cli.total("berlin", f"--bbox={west},52.3,{west + 0.7},52.7") for west in (13.05, 12.2))
    assert city > 5 * countryside
    [row] = cli.rows("sql", "SELECT kg FROM emicat.total_in('berlin', ST_MakeEnvelope(13.05, 52.3, 13.75, 52.7, 4326))")
    assert row["kg"] == approx(city, rel=1e-6)


def test_input4mips_bounds_are_distrusted(cli, shared_data):
    assert "bounds" in cli("ingest", shared_data / "input4mips/SO2*.nc", "--dataset", "mip", "--year", 2015).err
    assert cli.total("mip") == approx(3.7973517e9, rel=1e-4)
    assert cli.total("mip", "--sector", "international shipping") == approx(5.4921162e8, rel=1e-4)


@pytest.mark.parametrize("name", ["v6.0_CH4_2015_TOTALS.5.3x5.1.nc", "TOTALS_nc.zip"])
def test_coarsened_edgar_warns_of_overlap_and_stated_total(cli, shared_data, name):
    warnings = cli("ingest", shared_data / "edgar" / name, "--dataset", "edgar").err
    assert "overlap" in warnings and "3.65667e+11" in warnings
    assert cli.total("edgar") == approx(4.1e11, rel=0.01)
    assert sum(row["value"] for row in cli.rows("totals", "edgar", "--regions", "image")) == approx(cli.total("edgar"))


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("input4mips/CEDS_gridcell_area_05.nc", "cell areas"),
        ("cams-glob-ant/*.nc", "coordinates"),
        ("carbontracker/*.nc", "--species"),
        ("tno-cams-reg/tno_test_minimal.nc", "--year"),
    ],
)
def test_refusals_name_the_file_and_cause(offline, shared_data, pattern, cause):
    message = offline.error("inspect", shared_data / pattern)
    assert cause in message and next(shared_data.glob(pattern)).name in message


@pytest.mark.parametrize(
    ("name", "options", "totals"),
    [
        ("openmethane/prior-emissions.nc", {}, {"CH4": 592_954.95}),
        ("hemco/HEMCO_diagnostics.201905010000.nc", {"extra": {"period": "month"}}, {"CH4": 6.327579e8}),
        ("elk/ELK_aviation_2019_res5deg_flat.nc", {"basis": "NO2"}, {"NOx": 3.7278696e9, "CO2": 8.4914398e11}),
    ],
)
def test_totals_beside_sectors_and_a_list_of_cells(shared_data, name, options, totals):
    found = read_all(shared_data / name, **options).by("species")
    assert {species: found[species] for species in totals} == approx(totals, rel=1e-6)
