"""The ship hindcast, the OMI top-down inventory and AMVER-ICOADS."""

import pytest
from pytest import approx

from support.data import DAY, box_area, write_netcdf
from support.founding import PLACE, at, fields_in, spot, write_icoads, write_omi, write_ship


@pytest.mark.parametrize(("units", "kg"), [("kg/y", 3), (None, 3), ("Gg/y", 3e6)])
def test_the_hindcast_follows_its_units_and_interfaces(tmp_path, units, kg):
    [field] = fields_in(write_ship(tmp_path / "so4_ship_1980.nc", 3.0, units, ilat=(-90, -60, -30, 5, 40, 60, 90)))
    assert (field.species, field.basis, str(field.period), field.surface) == ("SO4", "SO4", "1980", "sea")
    assert [at(field, 45, lat) for lat in (4, 6, 39)] == approx([0, kg, kg])
    assert field.layer.top == 0


def test_the_hindcast_is_one_version_with_its_advice(tmp_path, cli, database):
    for name, kg in (("BC_ship_1979.nc", 1.0), ("BC_ship_2007.nc", 2.0), ("OC_ship_2007.nc", 3.0)):
        write_ship(tmp_path / name, kg)
    cli("ingest", tmp_path)
    totals = [(row["species"], row["year"], row["value"]) for row in cli.rows("totals", "synthetic-ship-hindcast")]
    assert totals == [("BC", 1979, 1), ("BC", 2007, 2), ("OC", 2007, 3)]
    assert "lowest model level" in database.rows("SELECT notes FROM emicat.versions")[0]["notes"]


@pytest.mark.parametrize(
    ("name", "units", "basis", "kg"),
    [
        ("emissions", "Gg N/yr", "N", 1e9),
        ("ship_NOx", "kgNO2/yr", "NO2", 1000),
        ("NO", "kg/m2/s", "NO", 1000 * box_area(-6 - 1 / 3, 45.75, -6 + 1 / 3, 46.25) * 365 * DAY),
    ],
)
def test_the_top_down_inventory_keeps_its_basis_and_gets_its_uncertainty(tmp_path, name, units, basis, kg):
    title = {"title": "OMI top-down ship emissions", "synthetic": "SYNTHETIC DATA"}
    [field] = fields_in(write_omi(tmp_path / "europe_2006.nc", units, name, attributes=title))
    assert (field.species, field.basis, field.uncertainty, str(field.period)) == ("NOx", basis, 0.5, "2006")
    assert at(field, -5.7, 45.8) == approx(kg, rel=1e-6)


def test_an_unstated_basis_is_the_papers_with_a_warning(tmp_path, offline):
    path = write_omi(tmp_path / "omi_ship_nox_2005.nc", "kg/yr")
    assert "read as N" in offline("inspect", path).err
    assert [offline.rows("inspect", path, *flags)[0]["basis"] for flags in ((), ("--basis", "NO2"))] == ["N", "NO2"]


def test_another_grid_is_not_taken_for_the_top_down_inventory(tmp_path, offline):
    path = write_netcdf(tmp_path / "OMI_SO2_ship_plumes_2005.nc", {"SO2": (spot(1.0), {"units": "kg/yr"})})
    assert offline.rows("inspect", path)[0]["reader"] == "cf"


def test_icoads_gives_nox_as_no_and_can_stand_for_another_year(tmp_path):
    fields = fields_in(write_icoads(tmp_path / "ICOADS.generic.1x1.nc"), year=2005)
    assert {(field.species, field.basis) for field in fields} == {("NOx", "NO"), ("SO2", "SO2"), ("CO", "CO")}
    [february] = [field for field in fields if field.total]
    assert str(february.period) == "2005-02"
    assert at(february, *PLACE) == approx(1e-12 * box_area(30, 0, 60, 30) * 28 * DAY)
