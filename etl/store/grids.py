"""Stored grids. Plain SQL, because exports and workers use it, and edges travel faster in binary."""

import numpy as np

from ...core.geometry import footprint
from ...core.grid import Grid
from ...models.database import Connection


def load_grid(connection: Connection, grid_id: int) -> Grid:
    [row] = connection.execute("SELECT crs, x_edges, y_edges FROM emicat.grid WHERE id = %s", [grid_id], binary=True)
    return Grid(np.array(row["x_edges"]), np.array(row["y_edges"]), row["crs"])


def store_grid(connection: Connection, grid: Grid) -> int:
    """The grid's id. It is added if the catalog does not have it."""
    known = connection.execute("SELECT id FROM emicat.grid WHERE digest = %s ORDER BY id", [grid.digest]).fetchone()
    if known:
        return known["id"]
    [added] = connection.execute(
        "INSERT INTO emicat.grid (digest, crs, is_angular, x_edges, y_edges, footprint) "
        "VALUES (%s, %s, %s, %b, %b, ST_GeomFromWKB(%b, 4326)) RETURNING id",
        [grid.digest, grid.crs, grid.is_angular, grid.x_edges.tolist(), grid.y_edges.tolist(), footprint(grid).wkb],
    )
    return added["id"]
