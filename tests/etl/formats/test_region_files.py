"""Region files, against areas and places that are known without emicat."""

import json
import shutil

import numpy as np
import pyogrio.raw
import pytest
import shapely
from pyproj import Geod
from pytest import approx

from emicat.core import limits
from emicat.core.errors import EmicatError
from emicat.etl.formats.region_files import read_geometry, read_regions

from support.layouts import write


def feature(*rings, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": rings}}


def ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def geojson(folder, *features, encoding="utf-8"):
    content = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
    (path := folder / "regions.geojson").write_bytes(content.encode(encoding))
    return path


def save(path, shapes, crs, names=("Zürich",), **more):
    path.parent.mkdir(exist_ok=True)
    columns = [np.array(names, dtype=object)]
    pyogrio.raw.write(path, shapely.to_wkb(shapes), columns, ["NAME"], geometry_type="Polygon", crs=crs, **more)
    return path


def true_area(geometry):
    dense = shapely.orient_polygons(shapely.segmentize(geometry, 0.01))
    return sum(Geod(ellps="WGS84").geometry_area_perimeter(part)[0] for part in shapely.get_parts(dense))


@pytest.mark.parametrize("name", ["r.shp", "r.gpkg", "zip"])
def test_an_equal_area_square_with_a_hole_keeps_its_area(tmp_path, name):
    square = shapely.box(4.2e6, 3.1e6, 4.5e6, 3.4e6) - shapely.box(4.3e6, 3.2e6, 4.4e6, 3.3e6)
    path = save(tmp_path / "in" / name.replace("zip", "r.shp"), [square], "EPSG:3035")
    if name == "zip":
        (tmp_path / "in/r.cpg").unlink()
        path = tmp_path / shutil.make_archive(tmp_path / "r", "zip", tmp_path, "in")
    [region] = read_regions(path)
    assert region.code == "Zürich"
    assert true_area(region.geometry) == approx(8e10, rel=1e-6)
    assert not region.geometry.intersects(shapely.Point(10, 52)) and region.geometry.contains(shapely.Point(9, 52))


@pytest.mark.parametrize(("crs", "pole"), [("EPSG:6931", 90), ("EPSG:6932", -90)])
@pytest.mark.parametrize("corner", [-5e5, 0, 1e5], ids=["round the pole", "from the pole", "beside it"])
def test_polar_squares(tmp_path, crs, pole, corner):
    squares = [shapely.box(-5e5, sign * corner, 5e5, sign * (corner + 1e6)) for sign in (1, -1)]
    for region in read_regions(save(tmp_path / "r.gpkg", squares, crs, ("a", "b"))):
        assert true_area(region.geometry) == approx(1e12, rel=1e-5)
        assert region.geometry.centroid.y == approx(pole, abs=10)


@pytest.mark.filterwarnings("ignore:.*date line")
@pytest.mark.parametrize(
    ("points", "area", "inside"),
    [
        (ring(170, 0, 190, 10), 200, -179.5),
        (ring(170, 0, -170, 10), 200, -179.5),
        ([[170, 0], [180, 0], [-180, 0], [-170, 0], [-170, 10], [-180, 10], [180, 10], [170, 10]], 200, -179.5),
        ([[170, 5], [175, 0], [-175, 0], [-170, 5], [-175, 10], [175, 10]], 150, 179.5),
        (ring(-180, 0, 180, 10), 3600, 0),
        (ring(0, 0, 360, 10), 3600, -90),
        (ring(-179, 0, 179, 10), 3580, 0),
        ([[lon, 4] for lon in range(-175, 180, 10)], 360 * 86, 0),
    ],
)
def test_the_date_line(tmp_path, points, area, inside):
    geometry = read_geometry(geojson(tmp_path, feature(points)))
    assert geometry.area == approx(area) and geometry.intersects(shapely.Point(inside, 5))


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_codes_and_names_survive_any_encoding(tmp_path, encoding):
    features = [
        feature(ring(n, 0, n + 1, 1), Code=code, NAME="Côte ") for n, code in enumerate(["NA", "na", "01", 2.0])
    ]
    regions = read_regions(geojson(tmp_path, *features, encoding=encoding))
    assert [(r.code, r.name, r.geometry.area) for r in regions] == [
        ("NA", "Côte", 2),
        ("01", "Côte", 1),
        ("2", "Côte", 1),
    ]


def test_a_bow_tie_is_repaired_with_a_notice(tmp_path):
    with pytest.warns(match="Knot is an invalid polygon"):
        assert read_geometry(geojson(tmp_path, feature([[0, 0], [2, 2], [2, 0], [0, 2]], name="Knot"))).area == 2


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        ([], "no polygons"),
        ([feature(ring(4e6, 3e6, 5e6, 4e6))], "crs="),
        ([feature(ring(0, 0, 1, 1))] * 2, "code_field="),
        ([feature([[0, 0], [1, "x"], [1, 1]])], "feature 1 is malformed"),
        ([feature(ring(0, 0, 1, float("nan")))], "not numbers"),
        ([7], "not GeoJSON"),
    ],
)
def test_refusals(tmp_path, features, cause):
    with pytest.raises(EmicatError, match=f"regions.geojson: .*{cause}"):
        read_regions(geojson(tmp_path, *features))


def test_a_shapefile_that_lacks_a_part(tmp_path):
    path = save(tmp_path / "r.shp", [shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)], "EPSG:4326", ("a", "b"))
    path.with_suffix(".prj").unlink()
    with pytest.raises(EmicatError, match="crs="):
        read_regions(path)
    assert [region.geometry.area for region in read_regions(path, crs="4326")] == [1, 1]
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(EmicatError, match="cut short"):
        read_regions(path, crs="4326")


def test_layers_are_chosen_by_the_user(tmp_path):
    for width, layer in enumerate(("Small", "Large"), 1):
        path = save(tmp_path / "r.gpkg", [shapely.box(0, 0, width, 1)], "EPSG:4326", layer=layer)
    with pytest.raises(EmicatError, match="give layer="):
        read_regions(path)
    assert read_regions(path, layer="large")[0].geometry.area == 2


@pytest.mark.parametrize("limit", ["POLYGON_VERTICES", "REGIONS", "REGION_FILE_BYTES"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(EmicatError, match="past the limit"):
        read_geometry(geojson(tmp_path, feature(ring(0, 0, 1, 1)), feature(ring(1, 0, 2, 1))))


def test_hot_cells_on_both_sides_of_the_date_line_are_counted(cli, tmp_path):
    table = write(tmp_path / "hot.csv", ["lon,lat,CO (kg)", "179.5,5.5,1", "-179.5,5.5,2", "0.5,5.5,4"])
    cli("ingest", table, "--grid", 1, "--year", 2000)
    regions = geojson(tmp_path, feature(ring(170, 0, -170, 10), name="Pacific"))
    assert "date line" in cli("regions", "add", regions).err
    assert cli.total("hot", "--region", "pacific") == cli.total("hot", "--geometry", regions) == approx(3)
