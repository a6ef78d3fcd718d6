"""Adding a built-in region set to a catalog that may already hold its users' own."""

from collections.abc import Sequence

from shapely.geometry.base import BaseGeometry
from sqlalchemy import Connection

from ..core.errors import warn

# Code, name, geometry, and the part of it that is land (None for all of it).
Region = tuple[str, str, BaseGeometry, BaseGeometry | None]


def add_set(connection: Connection, name: str, description: str, regions: Sequence[Region]) -> int:
    """Returns the set's id. A user's set keeps its name, and the built-in one then gets another."""
    taken = set(connection.exec_driver_sql("SELECT lower(name) FROM emicat.region_set").scalars())
    free = name
    while free in taken:
        free += "-built-in"
    if free != name:
        warn(f"this catalog has a region set {name} of its own, so the new built-in one is called {free}")
    set_id = connection.exec_driver_sql(
        "INSERT INTO emicat.region_set (name, description) VALUES (%s, %s) RETURNING id", (free, description)
    ).scalar_one()
    connection.exec_driver_sql(
        "INSERT INTO emicat.region VALUES (%s, %s, %s, %s, ST_Multi(ST_GeomFromWKB(%s, 4326)), "
        "ST_Multi(ST_GeomFromWKB(%s::bytea, 4326)))",
        [
            (set_id, position, code, title, geometry.wkb, None if land is None else land.wkb)
            for position, (code, title, geometry, land) in enumerate(regions, 1)
        ],
    )
    return set_id
