-- Totals in any polygon. A tile that lies inside gives its stored sum. From a tile on the edge, the whole cells are cut
-- out as bytes and added up by PostGIS, so that only the cells that the outline cuts become rows.

-- It has no SET clause, so that it is inlined. models/raster.py gives the layout of a tile's WKB.
CREATE FUNCTION emicat.cut_out(wkb bytea, runs int4multirange) RETURNS TABLE (piece bytea)
LANGUAGE sql IMMUTABLE PARALLEL SAFE ROWS 1 AS $$
    SELECT substr(wkb, 1, 57)
           || CASE get_byte(wkb, 0) WHEN 1 THEN set_byte(set_byte('\x01000000', 2, cells % 256), 3, cells / 256)
                                    ELSE int4send(65536 + cells) END  -- the width and height, in the tile's byte order
           || substr(wkb, 62, 1 + size) || bytes
    FROM (SELECT CASE get_byte(wkb, 61) & 15 WHEN 10 THEN 4 ELSE 8 END OFFSET 0) AS cell (size),
         LATERAL (SELECT string_agg(substr(wkb, 63 + size * lower(run), size * (upper(run) - lower(run))), ''),
                         sum(upper(run) - lower(run))::int
                  FROM (SELECT unnest(runs)) AS one (run)) AS joined (bytes, cells)
    OFFSET 0
$$;
COMMENT ON FUNCTION emicat.cut_out IS 'Runs of a tile''s cells, numbered from 1 in the north-west, as the WKB of a raster of one column';

-- Its cost is high enough for the planner to give one of two calls to a parallel worker.
CREATE FUNCTION emicat.sum_tiles(raster_ids bigint[], grid_id bigint, region geometry, split text)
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
        SELECT tile_row, tile_column, sum(weight * length) AS inside, bool_and(weight = 1) AND sum(length) = cells AS is_inside,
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
        FROM (SELECT ST_SummaryStats(ST_RastFromWKB(piece)) FROM emicat.cut_out(t.wkb, whole_runs)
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
COMMENT ON FUNCTION emicat.sum_tiles IS 'The work of raster_bounds_in, on one core';

CREATE OR REPLACE FUNCTION emicat.raster_bounds_in(raster_ids bigint[], grid_id bigint, region geometry, split text)
RETURNS TABLE (raster_id bigint, kg float8, low float8, high float8, cells float8, missing float8)
LANGUAGE plpgsql STABLE STRICT SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    half int := cardinality(raster_ids) / 2;
BEGIN
    IF half < 16 THEN  -- too few to pay for starting a worker, and for working out the weights twice
        RETURN QUERY SELECT * FROM emicat.sum_tiles(raster_ids, grid_id, region, split);
    ELSE
        RETURN QUERY SELECT * FROM emicat.sum_tiles(raster_ids[:half], grid_id, region, split)
           UNION ALL SELECT * FROM emicat.sum_tiles(raster_ids[half + 1:], grid_id, region, split);
    END IF;
END
$$;

CREATE OR REPLACE FUNCTION emicat.raster_totals_in(raster_ids bigint[], grid_id bigint, region geometry, split text)
RETURNS TABLE (raster_id bigint, total float8)
LANGUAGE sql STABLE STRICT SET search_path FROM CURRENT SET jit = off AS $$
    SELECT raster_id, kg FROM emicat.raster_bounds_in(raster_ids, grid_id, region, split)
$$;
