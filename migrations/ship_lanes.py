"""The set `ship-lanes`: corridors along the sea routes between the ends in Table 2 of Vinken et al. (2014).

The paper only draws its tracks, so the waypoints between the ends, and the widths, are model-labelled.
"""

import math

import shapely
from shapely.affinity import scale
from shapely.geometry.base import BaseGeometry
from sqlalchemy import Connection

from .later_sets import add_set

_KM_PER_DEGREE = 111.195

# Each lane's name, the km on either side of its route, and the route in longitude and latitude.
# The Mediterranean's is wider because the paper finds EMEP's track there up to 150 km off.
LANES = {
    "NORTH_SEA": (
        "North Sea",
        100,
        [(4.7, 54.5), (7.3, 56.6), (8.5, 57.4), (10.6, 57.95), (11.5, 57.2), (11.4, 56.4), (10.8, 55.8), (11, 55.2),
         (10.85, 54.7), (11.3, 54.5)],
    ),
    "BALTIC": ("Baltic Sea", 100, [(14.7, 54.5), (16.2, 55.3), (18.3, 56.3), (20.3, 58.2), (22, 59.3), (25.3, 60)]),
    "BISCAY": ("Bay of Biscay", 100, [(-10, 43.5), (-5.8, 48.7), (-3.3, 50)]),
    "MEDITERRANEAN": (
        "Mediterranean Sea",
        150,
        [(-6, 36), (-5.6, 35.95), (-2, 36.3), (3, 37.2), (8, 37.5), (10.5, 37.6), (12, 37.1), (15, 36.2), (24, 33.8),
         (31.1, 31.95), (31.7, 31.5)],
    ),
}  # fmt: skip


def install(connection: Connection) -> None:
    regions = []
    for code, (name, km, waypoints) in LANES.items():
        route = shapely.LineString(waypoints)
        regions.append((code, name, _sea_along(connection, route, _corridor(route, km)), shapely.MultiPolygon()))
    about = "Sea corridors between the ends in Vinken et al. (2014), Table 2: a model-labelled reconstruction"
    set_id = add_set(connection, "ship-lanes", about, regions)
    connection.exec_driver_sql(
        "UPDATE emicat.reference_total SET region_set = (SELECT name FROM emicat.region_set WHERE id = %s), "
        "note = replace(note, 'the box', 'the corridor') WHERE region_set = 'ship-tracks' AND activity_id IS NULL",
        (set_id,),
    )


def _corridor(route: BaseGeometry, km: float) -> BaseGeometry:
    """With square ends. A degree of longitude is taken to be as long as at the route's middle."""
    shrink = math.cos(math.radians(route.centroid.y))
    corridor = scale(route, shrink, origin=(0, 0)).buffer(km / _KM_PER_DEGREE, quad_segs=4, cap_style="flat")
    # Rounded, so that it is the same on every machine.
    return shapely.set_precision(scale(corridor, 1 / shrink, origin=(0, 0)), 1e-4)


def _sea_along(connection: Connection, route: BaseGeometry, corridor: BaseGeometry) -> BaseGeometry:
    """The corridor without its land, and without the waters that land cuts off from the route."""
    pieces = connection.exec_driver_sql(
        "SELECT ST_AsBinary(geom) FROM emicat.land WHERE geom && ST_GeomFromWKB(%s, 4326) ORDER BY id", (corridor.wkb,)
    )
    land = shapely.union_all(shapely.from_wkb(pieces.scalars().all()))
    waters = shapely.get_parts(corridor - land)
    return shapely.MultiPolygon(list(waters[shapely.intersects(waters, route)]))
