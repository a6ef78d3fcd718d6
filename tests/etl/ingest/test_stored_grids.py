import numpy as np
import pytest
from pyproj import CRS

from emicat.etl.ingest.run import ingest

from support.layouts import write_geotiff

LAMBERT = "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=47 +lon_0=10 +R=6370000"

pytestmark = pytest.mark.filterwarnings("ignore::emicat.core.errors.EmicatWarning")


def test_a_version_keeps_its_own_spellings_of_a_grid_and_others_do_not_take_them(database, tmp_path, monkeypatch):
    def add(species, dataset="a", **arguments):
        paths = [tmp_path / f"{name}_2000.tif" for name in species]
        [row] = ingest(database, paths, dataset=dataset, units="kg", **arguments)
        return row

    for name in ("CO", "SO2"):
        write_geotiff(tmp_path / f"{name}_2000.tif", np.ones((2, 2)), (0, 2e4, 1e4, -1e4), LAMBERT)
    fresh = add(["CO"], "fresh")
    with monkeypatch.context() as earlier:  # a version with the grid under two other spellings
        earlier.setattr("emicat.etl.ingest.stored_grids.is_same_system", lambda *_: False)
        earlier.setattr("emicat.etl.formats.crs._name", lambda _: LAMBERT)
        first = add(["CO"])
        earlier.setattr("emicat.etl.formats.crs._name", lambda _: CRS(LAMBERT).to_wkt())
        second = add(["SO2"], extend="a@1", version="2")

    assert first["content_hash"] != fresh["content_hash"]
    assert add(["CO"]) == first | {"created": False}
    assert add(["SO2"], extend="a@1", version="2") == second | {"created": False}
    assert add(["CO", "SO2"], version="2") == second | {"created": False}
    assert add(["CO"], extend="a@2", version="3")["content_hash"] == second["content_hash"]
    assert add(["CO"], "b")["content_hash"] == fresh["content_hash"]
