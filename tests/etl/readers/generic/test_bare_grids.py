"""ESRI ASCII grids, as GIS programs write them."""

import pytest
from pyproj import CRS
from pytest import approx

from emicat.core.errors import EmicatError

from support.reading import read_all

HEAD = "ncols 2\nnrows 2\nxllcorner 10\nyllcorner 50\ncellsize 0.5\nNODATA_value -1\n"
BRITISH = "ncols 2\nnrows 1\nxllcorner 530000\nyllcorner 180000\ncellsize 1000\n1 2\n"


@pytest.mark.parametrize(
    "content",
    [
        HEAD + "1.5 2\n-1 4\n",
        HEAD.upper().replace("\n", "\r\n") + "1.5\r\n2 -1\r\n4",
        HEAD.replace(".", ",") + "1,5 2\n-1 4\n",
        HEAD.replace("-1", "nan") + "1.5 2\nnan 4\n",
        HEAD.replace("-1", "-3.4028235e+38") + "1.5 2\n-3.402823e+38 4\n",
        "ncols 2\nnrows 2\nxllcenter 10.25\nyllcenter 50.25\ndx 0.5\ndy 0.5\n1.5 2\n0 4\n",
    ],
)
def test_spellings_of_one_grid(tmp_path, content):
    (tmp_path / "so2_2019.asc").write_text(content)
    found = read_all(tmp_path / "so2_2019.asc", units="kg")
    assert (found.by("species", "period"), found.at(10.1, 50.9)) == ({("SO2", "2019"): 7.5}, 1.5)
    assert "fill" not in found.warnings


def test_naei_is_placed_by_its_prj_file(tmp_path):
    (tmp_path / "07roadtransnox19.asc").write_text(BRITISH)
    (tmp_path / "07roadtransnox19.prj").write_text(CRS(27700).to_wkt("WKT1_ESRI"))
    found = read_all(tmp_path, units="t", basis="NO2")
    assert found.by("species", "sector", "period") == {("NOx", "roadtrans", "2019"): 3000}
    assert found.at(-0.12, 51.508) == approx(1000)


def test_a_lump_of_meic_takes_its_molar_mass_from_the_units(tmp_path):
    (tmp_path / "2017_00__industry__ALD.asc").write_text(HEAD + "1 0\n0 0\n")
    assert read_all(tmp_path, units="44 t").by("species", "sector", "period") == {("ALD", "industry", "2017"): 44e3}


def test_naei_co2_is_not_taken_for_either_mass(tmp_path):
    (tmp_path / "totalco219.asc").write_text(BRITISH)
    with pytest.raises(EmicatError, match="as C or as CO2"):
        read_all(tmp_path, units="t", extra={"crs": "EPSG:27700"})
