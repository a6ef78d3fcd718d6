"""LLNL, REAS-POP and EMEP."""

import tarfile

import pytest
from pytest import approx

from support.founding import EMEP_HEADER, REAS_HEADER, at, fields_in, fortran, write_llnl, write_reas

ROWS = [(89.75, 34.75, 1000), (139.75, 35.75, 2000)]


def test_files_that_fortran_wrote_are_read(tmp_path):
    fortran(
        tmp_path,
        """
        double precision :: a(360, 180) = 0
        a(1, 1) = 12.5; a(360, 180) = 3d5; a(181, 142) = 1.23d-101
        open(1, file='so2fos80'); write(1, '(6e12.3)') a
        open(2, file='nbiojul')
        do j = 1, 180
            write(2, '(6d12.3)') (a(i, j), i = 1, 360)
        end do
        open(3, file='REAS-POPv1.0_BaP_TOTAL_2004_0.5x0.5')
        write(3, '(a)') '10', ('header', i = 1, 9)
        write(3, '(2f9.2,12e20.8)') 89.75, 34.75, (1d3 * m, m = 1, 11), 1d-120
        end
        """,
    )
    assert "0.123-100" in (tmp_path / "so2fos80").read_text()
    for name, expected in (("so2fos80", ("SO2", "S", "1980")), ("nbiojul", ("NOx", "N", "1980-04..1980-09"))):
        [field] = fields_in(tmp_path / name)
        assert (field.species, field.basis, str(field.period)) == expected
        cells = [at(field, -179.5, -89.5), at(field, 179.5, 89.5), at(field, 0.5, 51.5)]
        assert cells == approx([12_500, 3e8, 1.23e-98], abs=0)
    months = fields_in(tmp_path / "REAS-POPv1.0_BaP_TOTAL_2004_0.5x0.5")
    assert [at(field, 89.6, 34.9) for field in months] == approx([*range(1, 12), 1e-123], abs=0)


def test_llnl_numbers_may_touch_or_have_a_blank_for_a_plus(tmp_path):
    cells = {(1, 1): "0.100000E+01", (2, 1): "0.200000E+01", (7, 1): "0.400E 01"}
    assert fields_in(write_llnl(tmp_path / "NOXFOS80.txt", cells))[0].total == 7000


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace("   0.500E+01", "*" * 12), "line 2 has asterisks"),
        (lambda text: text.replace("0.500E+01", "      500"), "line 2 has 500, with no decimal point"),
        (lambda text: text.replace("0.500E+01", "         "), "line 2 has 5 values"),
        (lambda text: text[: 73 * 100], "ends at line 100"),
        (lambda text: text[: 73 * 10800 - 5], "line 10800 is cut short"),
        (lambda text: text + text, "line 10802 takes it past"),
    ],
)
def test_a_damaged_llnl_file_is_refused_with_its_line(tmp_path, offline, damage, message):
    path = write_llnl(tmp_path / "noxfos80", {(8, 1): "0.500E+01"})
    path.write_text(damage(path.read_text()))
    assert message in offline.error("inspect", path)


def test_the_llnl_winter_is_in_the_right_months(tmp_path, cli):
    write_llnl(tmp_path / "nbiojan", {(201, 101): "0.183E+03"})
    write_llnl(tmp_path / "nbiojul", {(201, 101): "0.366E+03"})
    cli("ingest", tmp_path)
    rows = cli.rows("totals", "synthetic-llnl", "--by", "month", "--unit", "t")
    assert [row["value"] for row in rows] == approx([31, 29, 31, 60, 62, 60, 62, 62, 60, 31, 30, 31])


def test_a_real_file_gets_its_citation_and_a_synthetic_one_does_not(tmp_path, cli, database):
    path = write_llnl(tmp_path / "so2fos80", {(1, 1): "0.100E+01"})
    cli("ingest", path)
    path.write_text(path.read_text().partition("#")[0])
    cli("ingest", path)
    cited = {row["dataset"]: row["citation"] for row in database.rows("SELECT * FROM emicat.versions")}
    assert "Dignon" in cited["llnl"] and cited["synthetic-llnl"] is None


@pytest.mark.parametrize("width", [1, 4, 14])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_reas_pop_rows_may_be_wrapped(tmp_path, width, encoding):
    path = write_reas(tmp_path, [])
    lines = []
    for lon, lat, grams in ROWS:
        months = [f"{grams * month:.8E}" for month in range(1, 13)]
        months[0] = f"{lon} {lat} {months[0]}"
        lines += [" ".join(months[n : n + width]) for n in range(0, 12, width)]
    path.write_text((path.read_text() + "\n".join(lines)).replace("\n", "\r\n\r\n"), encoding)
    fields = fields_in(path)
    assert [at(field, 139.6, 35.6) for field in fields] == approx([2 * month for month in range(1, 13)])
    assert fields[1].period.seconds == 29 * 86400


def test_both_kinds_of_reas_pop_archive_count_once(tmp_path, offline):
    path = write_reas(tmp_path, ROWS)
    for name in ("2004_GRID", "BaA_2004_GRID"):
        with tarfile.open(tmp_path / f"{name}.tar.gz", "w:gz") as archive:
            archive.add(path, f"{name}/{path.name}")
    path.unlink()
    for given in (tmp_path, *tmp_path.iterdir()):
        [row] = offline.rows("inspect", given)
        assert (row["dataset"], row["version"], row["value"]) == ("synthetic-reas-pop", "1.0", approx(3 * 78))


def test_reas_pop_coordinates_can_be_corners_and_the_choice_is_stored(tmp_path, cli, database):
    path = write_reas(tmp_path, ROWS)
    cli("ingest", path, "--version", "a")
    cli("ingest", path, "--version", "b", "--option", "coordinates=corners")
    box = "--bbox=89.75,34.75,90.25,35.25"
    assert cli.total("synthetic-reas-pop@a", box) == approx(78 / 4, rel=0.01)
    assert cli.total("synthetic-reas-pop@b", box) == approx(78)
    sources = database.rows("SELECT attributes FROM emicat.sources ORDER BY version")
    assert [source["attributes"]["coordinates"] for source in sources] == ["centres", "corners"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("89.75 34.75" + " 1.0" * 11 + "\n90.25 34.75" + " 1.0" * 12, "line 11 has 13 numbers"),
        ("89.75 34.75" + " 1.0" * 9, "ends within the row at line 11"),
        ("89.75 34.75 " + "*" * 20 + " 1.0" * 11, "line 11 has asterisks"),
        ("34.75 139.75" + " 1.0" * 12, "line 11 has longitude 34.75 and latitude 139.75"),
        ("89.6 34.75" + " 1.0" * 12, "not the centre of a 0.5 degree cell"),
        ("89,75 34,75" + " 1,0" * 12 + "\n90.25 34.75" + " 1.0" * 12, "line 11 has '89,75'"),
        ("NaN 34.75" + " 1.0" * 12 + "\n90.25 34.75" + " 1.0" * 12, "line 11 has 'NaN'"),
    ],
)
def test_a_damaged_reas_pop_row_is_refused_with_its_line(tmp_path, offline, rows, message):
    path = write_reas(tmp_path, [])
    path.write_text(REAS_HEADER.format(year=2004) + rows)
    assert message in offline.error("inspect", path)


def test_a_reas_pop_name_that_contradicts_the_header_needs_the_user(tmp_path, offline):
    path = write_reas(tmp_path, ROWS).rename(tmp_path / "REAS-POPv1.0_BaA_TOTAL_2005_0.5x0.5")
    assert "2005 and 2004: give --year" in offline.error("inspect", path)
    assert offline.rows("inspect", path, "--year", 2004)[0]["period"] == "2004"


def test_the_emep_total_counts_only_beyond_its_sectors(tmp_path, offline):
    rows = {"NT": "N14 NATIONAL TOTAL;NOx;-5.05;45.05;Mg;9", "G": "N14 G_Shipping;NOx;-5.05;45.05;Mg;2"}
    rows["S"] = "NT;SOx;-5.05;45.05;Mg;4"
    for name, row in rows.items():
        (tmp_path / f"{name}.txt").write_text(f"{EMEP_HEADER}ATL;2005;{row}\n")
    (tmp_path / "empty.txt").write_text(EMEP_HEADER)
    found = {(r["basis"], r["sector"], r["surface"]): r["value"] for r in offline.rows("inspect", tmp_path)}
    assert found == {("NO2", "G_Shipping", "sea"): 2000, ("NO2", "other", "any"): 7000, ("SO2", "all", "any"): 4000}
    assert offline.rows("inspect", tmp_path / "NT.txt")[0]["value"] == 9000


def test_an_emep_cell_beyond_the_usual_domain_is_kept(tmp_path):
    (path := tmp_path / "a.txt").write_text(f"{EMEP_HEADER}ES;2005;B_Industry;PM2_5;-16.55;28.25;Mg;3\n")
    [field] = fields_in(path)
    assert (field.species, at(field, -16.51, 28.21), field.total) == ("PM2.5", 3000, 3000)
