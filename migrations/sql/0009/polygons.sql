-- Totals in any polygon. Where a tile has no missing cell, PostGIS is spared comparing each one with NODATA,
-- which takes it as long as adding them up.

CREATE OR REPLACE FUNCTION emicat.sum_tiles(raster_ids bigint[], grid_id bigint, region geometry, split text)
RETURNS TABLE (raster_id bigint, kg float8, low float8, high float8, cells float8, missing float8)
LANGUAGE sql STABLE STRICT PARALLEL SAFE COST 10000000 SET search_path FROM CURRENT SET jit = off AS $$
    WITH size AS MATERIALIZED (
        SELECT cardinality(x_edges) - 1 AS nx, cardinality(y_edges) - 1 AS ny FROM emicat.grid WHERE id = $2
    ), run AS (  -- cut at the tiles' edges. A run whose weight is not 1 is a single cell.
        SELECT tile_row, tile_column, weight, width * height AS cells,
               (height - cell_row % 64 - 1) * width + first AS start, last - first + 1 AS length
        FROM (SELECT *, cell_row / 64 AS tile_row, generate_series(first_column / 64, last_column / 64) AS tile_column
              FROM emicat.cell_weights($2, region, split)) AS w, size,
             LATERAL (SELECT least(64, nx - 64 * tile_column), least(64, ny - 64 * tile_row)) AS tile (width, height),
             LATERAL (SELECT greatest(first_column - 64 * tile_column, 0) + 1,
                             least(last_column - 64 * tile_column + 1, width)) AS ends (first, last)
    ), place AS MATERIALIZED (  -- each tile that the region meets
        SELECT tile_row, tile_column, cells, sum(weight * length) AS inside,
               bool_and(weight = 1) AND sum(length) = cells AS is_inside,
               sum(length) FILTER (WHERE weight = 1) AS whole_cells,
               range_agg(int4range(start, start + length)) FILTER (WHERE weight = 1) AS whole_runs,
               range_agg(int4range(start, start + length)) FILTER (WHERE weight <> 1) AS cut_runs,
               array_agg(weight ORDER BY start) FILTER (WHERE weight <> 1) AS cut_weights
        FROM run GROUP BY tile_row, tile_column, cells
    )
    SELECT r.id, sum(part.kg), sum(part.kg) + coalesce(sum(below), 0), sum(part.kg) + coalesce(sum(above), 0),
           sum(part.inside), coalesce(sum(part.missing), 0)
    FROM place CROSS JOIN unnest(raster_ids) AS r (id)
    LEFT JOIN LATERAL (
        SELECT tile.cells, tile.total, CASE WHEN tile.cells > 0 AND NOT is_inside THEN ST_AsBinary(tile.rast) END AS wkb
        FROM emicat.raster_tile AS p JOIN emicat.tile ON tile.id = p.tile_id
        WHERE (p.raster_id, p.tile_row, p.tile_column) = (r.id, place.tile_row, place.tile_column) OFFSET 0) AS t ON true
    CROSS JOIN LATERAL (
        SELECT CASE WHEN t.cells IS NULL THEN 0  -- an all-zero tile is left out
                    WHEN t.cells > 0 AND is_inside THEN t.total END,
               0::float8, 0::float8, place.inside, CASE WHEN t.wkb IS NULL THEN place.inside - t.cells END
        UNION ALL
        SELECT (stats).sum, 0, 0, 0, whole_cells - (stats).count
        FROM (SELECT ST_SummaryStats(ST_RastFromWKB(  -- 64 is the band's flag for having NODATA
                  CASE WHEN t.cells = place.cells THEN set_byte(piece, 61, get_byte(piece, 61) & ~64) ELSE piece END))
              FROM emicat.cut_out(t.wkb, whole_runs)
              WHERE t.wkb IS NOT NULL AND whole_runs IS NOT NULL OFFSET 0) AS whole (stats)
        UNION ALL
        SELECT sum(value * weight),
               sum(least(value, 0) - value * weight) FILTER (WHERE weight < 1 - 1e-6),
               sum(greatest(value, 0) - value * weight) FILTER (WHERE weight < 1 - 1e-6),
               0, sum(weight) FILTER (WHERE value IS NULL)
        FROM (SELECT unnest(ST_DumpValues(ST_RastFromWKB(piece), 1)), unnest(cut_weights)
              FROM emicat.cut_out(t.wkb, cut_runs)
              WHERE t.wkb IS NOT NULL AND cut_runs IS NOT NULL) AS cell (value, weight)
    ) AS part (kg, below, above, inside, missing)
    GROUP BY r.id
$$;
