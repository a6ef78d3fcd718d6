"""Finding the regions that a selection names. Plain SQL, because `emicat totals` runs it."""

from __future__ import annotations

from difflib import get_close_matches
from typing import TYPE_CHECKING

from ...core.countries import iso_code
from ...core.errors import EmicatError
from ...core.names import listed
from ...core.options import option
from ...models.database import Database, Row
from .selection import Selection

if TYPE_CHECKING:
    from ...core.geometry import Region

# Letter case does not count in a name, and _ and - count as spaces. A match on the code comes first.
_REGIONS = """
SELECT s.name AS set_name, region_set_id, position, code, r.name FROM emicat.region AS r
JOIN emicat.region_sets AS s ON s.id = region_set_id
WHERE s.id = coalesce(%(set)s, s.id)
  AND (%(name)s::text IS NULL OR translate(lower(%(name)s), '_-', '  ') IN (
       translate(lower(code), '_-', '  '), translate(lower(r.name), '_-', '  '),
       translate(lower(s.name || ':' || code), '_-', '  ')))
ORDER BY s.id, lower(code) <> lower(%(name)s), position
"""
# A name is sought in these sets only after all others, so that adding them changed no name's meaning.
_LATER_SETS = """
SELECT id FROM emicat.region_set WHERE activity_id IS NULL AND name NOT IN ('countries', 'image', 'ship-tracks')
"""
_ISO_REGION = """
SELECT s.name AS set_name, region_set_id, position, code, r.name FROM emicat.region AS r
JOIN emicat.region_set AS s ON s.id = region_set_id
WHERE code = %s AND s.activity_id IS NULL AND (s.name = 'countries' OR starts_with(s.name, 'territories'))
"""


def find_set(database: Database, name: str) -> Row:
    sets = database.rows(
        "SELECT id, name, lower(name) = lower(%s) AS chosen FROM emicat.region_sets ORDER BY id", [name]
    )
    for row in sets:
        if row["chosen"]:
            return row
    _refuse_withdrawn(database, name)
    names = ", ".join(row["name"] for row in sets)
    raise EmicatError(f"there is no region set {name!r}; {option('regions')} takes {names}")


def _refuse_withdrawn(database: Database, name: str) -> None:
    query = "SELECT name, reason FROM emicat.withdrawal JOIN emicat.region_set AS s ON s.id = region_set_id"
    if rows := database.rows(query + " WHERE lower(name) = lower(%s)", [name]):
        raise EmicatError(f"the region set {rows[0]['name']} is withdrawn: {rows[0]['reason']}")


def find_regions(database: Database, selection: Selection) -> list[Row]:
    """The set, position, code and name of each region that `regions` and `region` choose.

    A region goes by its code or its name, or by `set:code`, and a country also as `iso_code` reads it.
    One that is in several sets is the country.
    """
    set_id = None
    if selection.regions:
        set_id = find_set(database, selection.regions)["id"]
        if not selection.region:
            return database.rows(_REGIONS, {"set": set_id, "name": None})
    found = {}
    for name in listed(selection.region):
        matches = _matches(database, set_id, name)
        if not matches:
            _refuse_withdrawn(database, name.partition(":")[0])
            raise EmicatError(
                f"there is no region {name!r}; {_suggestion(database, set_id, name)}"
                f"`emicat regions list {selection.regions or 'SET'}` shows the codes"
            )
        sets = sorted({row["set_name"] for row in matches})
        if len(sets) > 1 and "countries" not in sets:
            raise EmicatError(
                f"the region {name} is in the sets {' and '.join(sets)}: choose one with {option('regions')}"
            )
        best = matches[0]
        found[best["region_set_id"], best["position"]] = best  # once, however often it is named
    return list(found.values())


def _matches(database: Database, set_id: int | None, name: str) -> list[Row]:
    """The regions that `name` may mean, in one set or in any."""
    matches = database.rows(_REGIONS, {"set": set_id, "name": name})
    if not matches:  # image3's CHN is stored as CHN_REGION
        matches = database.rows(_REGIONS, {"set": set_id, "name": f"{name}_REGION"})
    if set_id is not None:
        return matches or [row for row in _iso_region(database, name) if row["region_set_id"] == set_id]
    later = {row["id"] for row in database.rows(_LATER_SETS)}
    earlier = [row for row in matches if row["region_set_id"] not in later]
    return earlier or _iso_region(database, name) or matches


def _iso_region(database: Database, name: str) -> list[Row]:
    """The country or territory that `name` or `set:name` stands for, if there is one."""
    set_name, _, country = name.rpartition(":")
    rows = database.rows(_ISO_REGION, [iso_code(country)])
    return [row for row in rows if set_name.lower() in ("", row["set_name"])]


def _suggestion(database: Database, set_id: int | None, name: str) -> str:
    """A question that offers the region of that name in another set, or else those that are spelled most like it."""
    if name.lower() in ("world", "global"):
        return "the world cannot be named beside a region or a set. "
    near = [f"{row['set_name']}:{row['code']}" for row in _matches(database, None, name)[:1]]
    if not near:
        spellings = {}
        for row in reversed(database.rows(_REGIONS, {"set": set_id, "name": None})):
            code = row["code"] if row["set_name"] == "countries" else f"{row['set_name']}:{row['code']}"
            spellings[row["code"].casefold()] = spellings[row["name"].casefold()] = f"{code} ({row['name']})"
        closest = get_close_matches(name.rpartition(":")[2].casefold()[:100], spellings, cutoff=0.65)
        near = list(dict.fromkeys(spellings[spelling] for spelling in closest))
    if not near:
        return ""
    return f"did you mean {' or '.join(near)}? "


def warn_of_edges(database: Database, ids: list[int], regions: list[Row]) -> None:
    """Warn of each of `regions`, from `find_regions`, that the grids of these fields cover only in part."""
    if not regions:
        return
    # Global grids are told by their edges, which spares the server loading PostGIS.
    regional_grids = database.rows(
        "SELECT FROM emicat.grid WHERE id IN (SELECT grid_id FROM emicat.field WHERE id = ANY (%s)) "
        "AND (crs <> 'EPSG:4326' OR x_edges[cardinality(x_edges)] - x_edges[1] < 360 "
        "OR y_edges[cardinality(y_edges)] - y_edges[1] < 180)",
        [ids],
    )
    if regional_grids:
        database.rows(
            "SELECT emicat.warn_of_edges(%s, array_agg(code), array_agg(geom)) FROM emicat.region "
            "WHERE (region_set_id, position) IN (SELECT * FROM unnest(%s::bigint[], %s::int[])) AND code <> 'OCEAN'",
            [ids, [region["region_set_id"] for region in regions], [region["position"] for region in regions]],
        )


def selected_regions(database: Database, selection: Selection) -> list[Region]:
    """The selection's regions, box or geometry as polygons. There are none if it takes the whole world."""
    import shapely

    from ...core.geometry import Region, polygons
    from .regions import load_set

    if polygon := selection.polygon():
        name, wkt = polygon
        [row] = database.rows("SELECT ST_AsBinary(emicat.as_region(ST_GeomFromText(%s, 4326))) AS wkb", [wkt])
        return [Region(name, name, polygons(shapely.from_wkb(row["wkb"])))]
    rows = find_regions(database, selection)
    with database.errors():
        sets = {id: load_set(database.connection, id) for id in {row["region_set_id"] for row in rows}}
    return [sets[row["region_set_id"]].regions[row["position"] - 1] for row in rows]
