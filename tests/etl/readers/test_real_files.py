"""Publishers' own files, against totals that were worked out apart from emicat."""

import json
import shlex
import subprocess
from collections import defaultdict

import pytest
from pytest import approx

BOX = (-10.25, 35.5, 30.75, 60.3)
PUBLISHED_1980 = {"USA": 1288.0, "JPN": 258.4, "GBR": 158.0, "ITA": 106.1, "AUS": 60.2, "GRC": 14.0}
CARBON = "--species CO2 --basis C --variable"

# The files, the flags that they need, the kg of a species or of a species and sector, and words of their warnings.
TOTALS = [
    ("cdiac-ndp058/gridcar.1751", "", {"CO2": 2.5517807e9}, []),
    ("cdiac-ndp058/gridcar.1980", "", {"CO2": 5181.5735e9}, []),
    ("epa-gridded-methane/*.nc", "", {"CH4": 2.8697942e10}, []),
    ("carbontracker/*.nc", f"{CARBON} fossil_flux_imp", {"CO2": 9.7993153e12}, []),
    ("carbontracker/*.nc", f"{CARBON} fire_flux_imp", {"CO2": 1.9361453e12}, []),
    ("carbontracker/*.nc", f"{CARBON} bio_flux_opt", {"CO2": -4.3955014e12}, []),
    ("carbontracker/*.nc", f"{CARBON} ocn_flux_opt", {"CO2": -2.8142538e12}, []),
    ("openghg/*.nc", "", {"CH4": 7.4154170e10}, []),
    ("input4mips/SO2*.nc", "--year 2100", {"SO2": 5.8744173e8}, ["bounds"]),
    ("reas", "", {"*": 42.476581}, ["2015, but its header says 2008", "2.213e+06"]),
    ("tno-cams-reg/emis_2015_Berlin-coarse.nc", "", {"*": 7.9137273e11}, []),
    ("tno-cams-reg/tno_test_minimal.nc", "--year 2020", {"NOx": 13.233977, "CO2": 16.25802}, []),
    ("geotiff", "--units kg --basis NO2", {"NOx": 16_762_742}, []),
    ("so2-point-sources", "--year 2005 --grid 1 --strict", {"SO2": 84_191.5e6, "SO2 Volcano": 21_456e6}, []),
    ("openmethane/prior-emissions.nc", "", {"CH4": 592_954.95}, []),
    ("hemco/HEMCO_diagnostics.201905010000.nc", "--option period=month", {"CH4": 6.327579e8}, []),
    ("ioapi/world_NOX_latlon.ncf", "--basis NO2", {"NOx": 2.3098115e10}, ["short tons"]),
    ("ioapi/emis_record_2022-12-07.nc", "", {"CH4": 5.698525e5}, ["32 layers"]),
    ("wrf/wrfchemi_d02_2011-08-02", "", {"CO": 0, "ECJ": 0}, ["one hour", "HC3"]),
    ("elk/*.nc", "--basis NO2", {"NOx": 3.7278696e9, "CO2": 8.4914398e11}, []),
    ("uba-munich", "--grid 1 --units kg --year 2019", {"CO2": 9579.4596}, []),
    ("volcanoes", "--grid 5", {"SO2": 1500.25e6}, []),
]
REFUSALS = [
    ("input4mips/CEDS_gridcell_area_05.nc", "cell areas"),
    ("cams-glob-ant/*.nc", "coordinates"),
    ("carbontracker/*.nc", "--species"),
    ("tno-cams-reg/tno_test_minimal.nc", "--year"),
    ("ioapi/GRIDCRO2D_220701_aust-test", "CMAQ file of a domain"),
    ("wrf/wrfinput_d01", "WRF domain"),
    ("national/EMEP_NFR09_LEVEL1_NOx.txt", "national totals"),
    ("national/SO2_1970_2018.xlsx", "national totals"),
    ("meshes/geos_c12.nc4", "mesh"),
    ("meshes/icon_320cells.nc", "mesh"),
    ("meshes/mpas_QU1920km.nc", "mesh"),
    ("meshes/scrip_ne30pg2.nc", "mesh"),
    ("meshes/ugrid_CSne30.nc", "mesh"),
    ("meshes/grid_spec_C401.nc", "mesh"),
]


@pytest.mark.parametrize(("pattern", "flags", "totals", "warnings"), TOTALS, ids=[row[0] for row in TOTALS])
def test_totals(offline, shared_data, pattern, flags, totals, warnings):
    result = offline("inspect", shared_data / pattern, *flags.split(), "--format", "json")
    found = defaultdict(list)
    for row in json.loads(result.out):
        for key in ("*", row["species"], f"{row['species']} {row['sector']}"):
            found[key].append(row["value"])
    assert {key: sum(found[key]) for key in totals if key in found} == approx(totals, rel=1e-4)
    assert [words for words in warnings if words not in result.err] == []


@pytest.mark.parametrize(("pattern", "cause"), REFUSALS)
def test_refusals_name_the_file_and_what_it_is(offline, shared_data, pattern, cause):
    message = offline.error("inspect", shared_data / pattern)
    assert cause in message and next(shared_data.glob(pattern)).name in message


def test_the_advice_for_a_national_table_works(cli, shared_data):
    cli("ingest", shared_data / "reas", "--dataset", "mine")
    message = cli.error("ingest", shared_data / "national/EMEP_NFR09_LEVEL1_NOx.txt")
    cli(*shlex.split(message.partition("run emicat ")[2].replace("DATASET", "mine")))
    assert cli.rows("references", "list", "mine", "--region", "LVA")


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


def test_flemish_geotiff_asks_for_units_and_lies_in_flanders(cli, shared_data):
    assert "--units" in cli.error("ingest", shared_data / "geotiff")
    cli("ingest", shared_data / "geotiff", "--units", "kg", "--basis", "NO2", "--dataset", "vito")
    assert cli.total("vito", "--year", 2019) == approx(16_762_742, rel=1e-7)
    assert cli.total("vito", "--bbox=2.5,50.65,5.95,51.52") == approx(16_762_742, rel=1e-7)
    assert cli.total("vito", "--region", "BEL") > 0.95 * 16_762_742


def test_munich_counts_its_sectors_and_not_their_sum(offline, shared_data):
    rows = offline.rows("inspect", shared_data / "uba-munich", "--grid", 1, "--units", "kg", "--year", 2019)
    co2 = {row["sector"]: row["value"] for row in rows if row["species"] == "CO2"}
    assert sum(co2.values()) == approx(9579.4596, rel=1e-6) and "GNFR_A" in co2 and "all" not in co2


def test_edgar_in_and_beside_its_archive_is_refused(offline, shared_data):
    message = offline.error("inspect", shared_data / "edgar")
    assert "twice" in message and "TOTALS_nc.zip" in message


def test_seas_with_one_name_merge(cli, database, shared_data):
    cli("regions", "add", shared_data / "regions/ne_50m_geography_marine_polys.json", "--name", "seas")
    [sea] = database.rows(
        "SELECT ST_XMin(geom) AS w, ST_XMax(geom) AS e FROM emicat.region WHERE code = 'Mediterranean Sea'"
    )
    assert sea["w"] < 0 and sea["e"] > 35


def test_countries_are_repaired_and_their_repeated_code_reported(cli, shared_data):
    warnings = cli("regions", "add", shared_data / "regions/ne_110m_admin_0_countries.json", "--name", "ne").err
    assert "Sudan is an invalid polygon" in warnings and "'-99' is repeated" in warnings
    assert {"SDN", "France", "Norway"} <= {row["region"] for row in cli.rows("regions", "list", "ne")}
