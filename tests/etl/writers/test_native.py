"""The native formats, against a real Fortran READ and WRITE."""

from datetime import datetime

import netCDF4
import numpy as np
import pytest
from pytest import approx

from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.etl.writers import Request
from emicat.etl.writers.native import Native
from emicat.etl.writers.native_formats import e_format

from support.data import store
from support.founding import at, fields_in, fortran

HALF = Grid.regular(100, 30, 0.5, 0.5, 2, 2)  # the four quarters of Fortran's cell (281, 121)
QUARTERS = np.array([[1.0, 2], [3, np.nan]])


def field(species, basis, period, scale, **more):
    return Field(HALF, scale * QUARTERS, species, basis, period, **more)


def native(cli, ref, output, *more):
    return cli("export", ref, "--to-format", "native", "-o", output, *more)


def test_numbers_are_written_as_gfortran_writes_them(tmp_path):
    random = np.random.default_rng(0)
    values = [0.0, 1.0, 0.9995, 999.5, 0.125, 112.5, 9.9996e98, 1e-100, 9.9996e-101, -1.5e-200]
    values += (random.normal(size=500) * 10.0 ** random.integers(-120, 120, 500)).tolist()
    np.array(values).tofile(tmp_path / "values")
    written = fortran(
        tmp_path,
        f"""
        double precision :: v({len(values)})
        open(1, file='values', access='stream'); read(1) v
        write(*, '(e12.3,e20.8)') (v(i), v(i), i = 1, size(v))
        end
        """,
    )
    assert [e_format(value, 12, 3) + e_format(value, 20, 8) for value in values] == written.splitlines()


def test_fortran_reads_the_llnl_files_and_writes_them_back_the_same(tmp_path, cli, database):
    fields = [field("SO2", "S", Period.year(1980), 1000, sector=name) for name in ("industry", "roads")]
    fields.append(field("NOx", "NO2", Period.months(1980, [3, 4]), 61_000 * 46.005 / 14.007, sector="wildfire"))
    store(database, "mine@1", fields)
    assert "converted from NO2 to N" in native(cli, "mine", tmp_path / "out").err
    printed = fortran(
        tmp_path,
        """
        real :: a(360, 180), b(360, 180, 2)
        open(1, file='out/so2fos80'); open(2, file='out/nbiojul'); open(3, file='out/nbiojan')
        read(1, '(6e12.3)') a
        do j = 1, 180
            read(2, '(6e12.3)') (b(i, j, 1), i = 1, 360)
            read(3, '(6e12.3)') (b(i, j, 2), i = 1, 360)
        end do
        print *, a(281, 121), sum(a), b(281, 121, :), sum(b)
        open(4, file='again'); write(4, '(6e12.3)') a
        end
        """,
    )
    assert list(map(float, printed.split())) == [12, 12, 180, 186, 366]
    assert (tmp_path / "again").read_bytes() == (tmp_path / "out/so2fos80").read_bytes()


def test_fortran_reads_the_reas_pop_file_and_writes_its_rows_back_the_same(tmp_path, cli, database):
    store(database, "mine@1", [field("BaP", "BaP", Period.year(2004), 0.366)], synthetic=True)
    assert "regridded" not in native(cli, "mine", tmp_path / "out").err
    path = tmp_path / "out/REAS-POPv1.0_BaP_TOTAL_2004_0.5x0.5"
    printed = fortran(
        tmp_path,
        f"""
        double precision :: x, y, g(12)
        open(1, file='out/{path.name}'); open(2, file='again')
        read(1, *) n
        do i = 2, n
            read(1, *)
        end do
        do
            read(1, '(2f9.2,12e20.8)', end=9) x, y, g
            write(2, '(2f9.2,12e20.8)') x, y, g
            print *, x, y, g(2), sum(g)
        end do
        9 end
        """,
    )
    expected = [100.25, 30.25, 29, 366, 100.75, 30.25, 58, 732, 100.25, 30.75, 87, 1098]
    assert list(map(float, printed.split())) == approx(expected)
    assert (tmp_path / "again").read_text().splitlines() == path.read_text().splitlines()[10:]
    assert "SYNTHETIC DATA" in path.read_text()
    assert sum(month.total for month in fields_in(path)) == approx(6 * 0.366)


def test_the_ship_files_follow_their_description(tmp_path, cli, database):
    store(database, "mine@1", [field("SO2", "S", Period.year(year), 32.06) for year in (2010, 2011)])
    assert "--option layout=" in cli.error("export", "mine", "--to-format", "native", "-o", tmp_path / "out")
    native(cli, "mine", tmp_path / "out", "--option", "layout=ship")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["SO2_ship_2010.nc", "SO2_ship_2011.nc"]
    with netCDF4.Dataset(tmp_path / "out/SO2_ship_2011.nc") as file:
        assert file["SO2_SHIP"].units == "kg/y"
        assert [file["SO2_SHIP"][120, 280], file["SO2_SHIP"][:].sum()] == approx([6 * 64.058] * 2)
        assert [file["lon"][280], file["lat"][120], file["ilon"][280], file["ilat"][121]] == [100.5, 30.5, 100, 31]
    assert at(fields_in(tmp_path / "out")[0], 100.5, 30.5) == approx(6 * 64.058)


def test_a_single_llnl_file_keeps_its_year_its_label_and_more_digits_if_asked(tmp_path, cli, database):
    store(database, "mine@1", [field("NOx", "N", Period.year(1995), 205_750)], synthetic=True)
    assert "rounding to 3 digits" in native(cli, "mine", tmp_path / "noxfos95").err
    native(cli, "mine", tmp_path / "noxfos95", "--option", "digits=5", "--overwrite")
    [again] = fields_in(tmp_path / "noxfos95")
    assert (str(again.period), again.total) == ("1995", approx(1_234_500))
    assert "SYNTHETIC DATA" in (tmp_path / "noxfos95").read_text()
    assert cli.rows("inspect", tmp_path / "noxfos95")[0]["dataset"] == "synthetic-mine-native"


@pytest.mark.parametrize(
    ("output", "flags", "message"),
    [
        ("out", (), "more than one year would be written as noxfos80"),
        ("one.txt", ("--option", "layout=ship"), "makes 2 files"),
        ("so2fos80", ("--year", 1980), "would be misread"),
        ("out", ("--year", 1980, "--units", "kg"), "leave out --units"),
    ],
)
def test_what_the_format_cannot_hold_is_refused(tmp_path, cli, database, output, flags, message):
    store(database, "mine@1", [field("NOx", "N", Period.year(year), 1) for year in (1880, 1980)])
    assert message in cli.error("export", "mine", "--to-format", "native", "-o", tmp_path / output, *flags)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore::emicat.core.errors.EmicatWarning")
@pytest.mark.parametrize(("layout", "rel"), [("ship", 1e-6), ("reas-pop", 1e-7), ("llnl", 5e-5)])
@pytest.mark.parametrize("seed", [0, 1])
def test_mass_survives_any_grid_and_period(tmp_path, layout, rel, seed):
    random = np.random.default_rng(seed)
    grid = Grid.regular(random.uniform(175, 179), random.uniform(-60, 60), *random.uniform(0.7, 2, 2), 8, 3)
    period = Period.between(datetime(1999, 11, random.integers(1, 30)), datetime(2000, 3, random.integers(1, 30)))
    kg = random.lognormal(10, 3, grid.shape)
    request = Request({"emicat_activity": "0"}, settings={"layout": layout, "digits": "5"})
    Native().write([Field(grid, kg, "SO2", "S" if layout == "llnl" else "SO2", period)], tmp_path / "out", request)
    assert sum(field.total for field in fields_in(tmp_path / "out")) == approx(kg.sum(), rel=rel)
