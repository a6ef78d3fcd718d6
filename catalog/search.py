"""Finding the versions that hold a species, sector, category, time or place."""

from __future__ import annotations

from ..core.names import listed
from ..core.species import species_name
from ..etl.store.region_lookup import find_regions
from ..etl.store.selection import Selection
from ..models.database import Database
from ..models.periods import to_multirange

_FIELDS = """
    SELECT f.version_id, array_agg(f.id) AS ids FROM emicat.field AS f JOIN emicat.versions AS v USING (version_id)
    WHERE (%(dataset)s::text IS NULL OR lower(v.dataset) = lower(%(dataset)s))
      AND (%(species)s::text[] IS NULL OR lower(f.species) IN (SELECT lower(unnest(%(species)s::text[]))))
      AND (%(sector)s::text[] IS NULL OR lower(f.sector) IN (SELECT lower(unnest(%(sector)s::text[]))))
      AND (%(during)s::tsmultirange IS NULL OR f.climatology IS NULL AND f.period && %(during)s)
      AND (%(category)s::text[] IS NULL OR (f.version_id, f.sector) IN (
           SELECT version_id, sector FROM emicat.sectors WHERE category = ANY (%(category)s::text[])))
    GROUP BY f.version_id
"""
_IN_REGIONS = """
    SELECT FROM emicat.field AS f, unnest(%(sets)s::bigint[], %(positions)s::int[]) AS wanted (set_id, position),
         emicat.stored_totals(f.raster_id, f.attribution_id, f.surface, wanted.set_id, %(split)s) AS t
    WHERE f.id = ANY (%(ids)s) AND t.kg[wanted.position] <> 0 LIMIT 1
"""
_IN_POLYGON = """
    SELECT FROM (SELECT grid_id, emicat.split_for(surface, %(split)s) AS split, array_agg(DISTINCT raster_id) AS rasters
                 FROM emicat.field WHERE id = ANY (%(ids)s) AND kind = 'emission' AND raster_id IS NOT NULL
                 GROUP BY 1, 2) AS f,
         emicat.raster_totals_in(rasters, grid_id, emicat.as_region(ST_GeomFromText(%(wkt)s, 4326)), f.split) AS t
    WHERE t.total <> 0 LIMIT 1
"""


def matching_versions(database: Database, dataset: str | None, selection: Selection) -> list[int]:
    """The ids of the versions in which one field meets every filter. In a place, its total must not be 0."""
    asked = {
        "dataset": dataset,
        "species": [species_name(name) for name in listed(selection.species)] or None,
        "sector": listed(selection.sector) or None,
        "category": selection.category,
        "during": to_multirange(selection.during),
    }
    versions = database.rows(_FIELDS, asked)
    if polygon := selection.polygon():
        query, place = _IN_POLYGON, {"wkt": polygon[1]}
    elif regions := find_regions(database, selection):
        sets, positions = [row["region_set_id"] for row in regions], [row["position"] for row in regions]
        query, place = _IN_REGIONS, {"sets": sets, "positions": positions}
    else:
        return [row["version_id"] for row in versions]
    return [row["version_id"] for row in versions if database.rows(query, row | place | {"split": selection.split})]
