"""Comparing outlines that different versions of GEOS may have drawn with other vertices, or in other pieces."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from shapely.errors import GEOSException
from shapely.geometry.base import BaseGeometry

from ...core.attribution import COUNTRIES
from ...core.countries import OCEAN
from ...core.geometry import Region
from ...etl.store.regions import load_set
from ...models.database import Connection

TOLERANCE = 1e-5  # in square degrees: about 0.1 km2
_WAVES = np.array([(0.011, 0.017), (0.13, -0.07), (0.9, 1.3), (-7.1, 5.3)])  # in radians a degree, east and north


def fingerprint(geometries: BaseGeometry | Sequence[BaseGeometry] | np.ndarray | None) -> np.ndarray:
    """The integrals of a few plane waves over the polygons, in square degrees. They add up over pieces."""
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(geometries)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    is_side = ring[1:] == ring[:-1]
    steps = np.diff(points, axis=0)[is_side]
    middles = points[:-1][is_side] + steps / 2
    # By Green's theorem, each side adds its own exact share.
    along_sides = np.exp(1j * (middles @ _WAVES.T)) * np.sinc(steps @ _WAVES.T / (2 * np.pi))
    return steps[:, 1] @ along_sides / _WAVES[:, 0]


def agree(first: np.ndarray, second: np.ndarray, tolerance: float = TOLERANCE) -> bool:
    return bool(np.all(np.abs(first - second) <= tolerance))


def set_problems(connection: Connection, set_id: int) -> Iterator[str]:
    """What is stored with the outlines of a user's set, and does not follow from them."""
    region_set = load_set(connection, set_id)
    try:
        if region_set.members:
            yield from _member_problems(connection, region_set.regions, region_set.members)
        else:
            yield from _land_problems(connection, region_set.regions)
    except GEOSException as error:
        yield f"an outline is not a valid polygon: {error}"


def _member_problems(connection: Connection, regions: list[Region], members: list[tuple[str, ...]]) -> Iterator[str]:
    [row] = connection.execute("SELECT id FROM emicat.region_set WHERE name = %s", [COUNTRIES])
    countries = {country.code: country.geometry for country in load_set(connection, row["id"]).regions}
    for region, codes in zip(regions, members, strict=True):
        land = fingerprint([countries[code] for code in codes if code != OCEAN])
        whole = land + fingerprint([countries[code] for code in codes if code == OCEAN])
        if not agree(fingerprint(region.geometry), whole) or not agree(fingerprint(region.land_part), land):
            yield f"the outline of {region.code} is not that of its countries"


def _land_problems(connection: Connection, regions: list[Region]) -> Iterator[str]:
    pieces = connection.execute("SELECT ST_AsBinary(geom) AS wkb FROM emicat.land", binary=True)
    land = shapely.STRtree(shapely.from_wkb([piece["wkb"] for piece in pieces]))
    for region in regions:
        nearby = land.geometries[land.query(region.geometry, "intersects")]
        on_land = shapely.get_parts(region.geometry & shapely.union_all(nearby))
        if not agree(fingerprint(region.land_part), fingerprint(on_land)):
            yield f"the land that is stored for {region.code} is not the land within it"
