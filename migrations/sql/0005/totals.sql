-- Totals that follow attribution, and their bounds.

-- It has no SET clause, so that it is inlined, and a query pays only for the columns that it uses.
-- Each slice unpacks its array once, and OFFSET keeps that from being done again for every region.
CREATE FUNCTION emicat.stored_totals(raster_id bigint, attribution_id bigint, surface text, region_set_id bigint, asked text)
RETURNS TABLE (split text, kg float8[], low float8[], high float8[], on_land float8[], cells real[], missing real[],
               by_area float8[], by_land float8[], by_sea float8[])
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN a.attribution_id IS NULL THEN by_place.split ELSE 'attributed' END,
           coalesce(a.totals[:a.n], (CASE by_place.split WHEN 'land' THEN t.by_land WHEN 'sea' THEN t.by_sea ELSE t.by_area END)[:]),
           coalesce(a.totals[a.n + 1:2 * a.n], b.bounds[k * b.n + 1:(k + 1) * b.n]),
           coalesce(a.totals[2 * a.n + 1:3 * a.n], b.bounds[(k + 3) * b.n + 1:(k + 4) * b.n]),
           coalesce(a.totals[3 * a.n + 1:], t.by_land[:]),
           b.cells[:], b.missing[:], t.by_area[:], t.by_land[:], t.by_sea[:]
    FROM emicat.regional_total AS t
    CROSS JOIN (SELECT emicat.split_for($3, $5)) AS by_place (split)
    CROSS JOIN LATERAL (SELECT CASE by_place.split WHEN 'area' THEN 0 WHEN 'land' THEN 1 ELSE 2 END) AS nth (k)
    LEFT JOIN (SELECT *, cardinality(r.cells) AS n FROM emicat.regional_bounds AS r) AS b
           ON (b.raster_id, b.region_set_id) = ($1, $4)
    LEFT JOIN (SELECT *, cardinality(totals) / 4 AS n FROM emicat.attributed_total) AS a
           ON (a.attribution_id, a.region_set_id) = (CASE WHEN $5 = 'auto' THEN $2 END, $4)
    WHERE (t.raster_id, t.region_set_id) = ($1, $4)
    OFFSET 0
$$;
COMMENT ON FUNCTION emicat.stored_totals IS 'A field''s totals and bounds in a set under a split, as arrays by the regions'' positions';

CREATE OR REPLACE VIEW emicat.regional_totals AS
SELECT v.dataset, v.version, v.is_latest, s.name AS region_set, r.code AS region, r.name AS region_name,
       f.species, f.basis, f.sector, y.year,
       CASE WHEN cardinality(f.years) = 1 THEN f.period
            ELSE f.period * tsmultirange(tsrange(make_date(y.year, 1, 1), make_date(y.year + 1, 1, 1))) END AS period,
       f.layer, f.mode, t.split, y.share * t.kg[r.position] AS kg,
       y.share * t.by_area[r.position] AS kg_by_area, y.share * t.by_land[r.position] AS kg_by_land,
       y.share * t.by_sea[r.position] AS kg_by_sea, f.id AS field_id,
       y.share * t.low[r.position] AS low, y.share * t.high[r.position] AS high
FROM emicat.versions AS v
JOIN emicat.field AS f ON f.version_id = v.version_id AND f.kind = 'emission'
CROSS JOIN LATERAL unnest(f.years, f.year_shares) AS y (year, share)
CROSS JOIN emicat.region_set AS s
CROSS JOIN LATERAL emicat.stored_totals(f.raster_id, f.attribution_id, f.surface, s.id, 'auto') AS t
JOIN emicat.region AS r ON r.region_set_id = s.id;
COMMENT ON COLUMN emicat.regional_totals.split IS
    'How kg shares a cell: attributed where the field says whose mass it holds, else area, land or sea, following its surface';
COMMENT ON COLUMN emicat.regional_totals.low IS 'The least that the grid allows kg to be';
COMMENT ON COLUMN emicat.regional_totals.high IS 'The most that the grid allows kg to be';

CREATE FUNCTION emicat.raster_bounds_in(raster_ids bigint[], grid_id bigint, region geometry, split text)
RETURNS TABLE (raster_id bigint, kg float8, low float8, high float8, cells float8, missing float8)
LANGUAGE sql STABLE STRICT SET search_path FROM CURRENT SET jit = off AS $$
    WITH size AS MATERIALIZED (
        SELECT cardinality(x_edges) - 1 AS nx, cardinality(y_edges) - 1 AS ny FROM emicat.grid WHERE id = $2
    ), run AS (  -- as in raster_totals_in
        SELECT tile_row, tile_column, weight, width * height AS cells, height - cell_row % 64 AS line,
               greatest(first_column - 64 * tile_column, 0) + 1 AS first,
               least(last_column - 64 * tile_column + 1, width) AS last
        FROM (SELECT *, cell_row / 64 AS tile_row, generate_series(first_column / 64, last_column / 64) AS tile_column
              FROM emicat.cell_weights($2, region, split)) AS w, size,
             LATERAL (SELECT least(64, nx - 64 * tile_column), least(64, ny - 64 * tile_row)) AS tile (width, height)
    ), place AS MATERIALIZED (
        SELECT tile_row, tile_column, min(line) AS top, max(line) AS bottom, min(first) AS west, max(last) AS east,
               sum(weight * (last - first + 1)) AS inside,
               CASE WHEN bool_and(weight = 1) AND sum(last - first + 1) = cells THEN NULL
                    ELSE emicat.block_weights(array_agg(line), array_agg(first), array_agg(last), array_agg(weight),
                                              min(line), max(line), min(first), max(last)) END AS weights
        FROM run GROUP BY tile_row, tile_column, cells
    )
    SELECT r.id, sum(part.kg), sum(part.kg) + coalesce(sum(below), 0), sum(part.kg) + coalesce(sum(above), 0),
           sum(place.inside), coalesce(sum(part.missing), 0)
    FROM place CROSS JOIN unnest(raster_ids) AS r (id)
    LEFT JOIN LATERAL (
        SELECT tile.cells, tile.total, tile.rast FROM emicat.raster_tile AS p JOIN emicat.tile ON tile.id = p.tile_id
        WHERE (p.raster_id, p.tile_row, p.tile_column) = (r.id, place.tile_row, place.tile_column) OFFSET 0) AS t ON true
    CROSS JOIN LATERAL (
        SELECT 0::float8, 0::float8, 0::float8, 0::float8 WHERE t.cells IS NULL  -- an all-zero tile is left out
        UNION ALL
        SELECT CASE WHEN t.cells > 0 THEN t.total END, 0, 0, place.inside - t.cells
        WHERE t.cells = 0 OR (t.cells > 0 AND place.weights IS NULL)
        UNION ALL
        SELECT sum(value * weight),
               sum(least(value, 0) - value * weight) FILTER (WHERE weight < 1 - 1e-6),
               sum(greatest(value, 0) - value * weight) FILTER (WHERE weight < 1 - 1e-6),
               sum(weight) FILTER (WHERE value IS NULL)
        FROM (SELECT unnest((ST_DumpValues(t.rast, 1))[top:bottom][west:east]) AS value, unnest(place.weights) AS weight
              WHERE t.cells > 0 AND place.weights IS NOT NULL) AS cell
    ) AS part (kg, below, above, missing)
    GROUP BY r.id
$$;
COMMENT ON FUNCTION emicat.raster_bounds_in IS 'As raster_totals_in, with bounds, the region''s size in cells, and how many are missing';

CREATE FUNCTION emicat.field_bounds_in(field_ids bigint[], geom geometry, split text DEFAULT 'auto')
RETURNS TABLE (field_id bigint, kg float8, low float8, high float8, cells float8, missing float8)
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    region geometry := emicat.as_region(geom);
BEGIN
    PERFORM emicat.warn_of_edges(field_ids, '{the region}', ARRAY[region]);
    IF split IS NULL OR split NOT IN ('auto', 'area', 'land', 'sea') THEN
        RAISE EXCEPTION 'the split must be auto, area, land or sea' USING ERRCODE = 'EM002';
    END IF;
    RETURN QUERY
    WITH chosen AS MATERIALIZED (
        SELECT id, grid_id, raster_id, emicat.split_for(surface, split) AS used FROM emicat.field WHERE id = ANY (field_ids)
    ), summed AS MATERIALIZED (
        SELECT batch.used, t.*
        FROM (SELECT grid_id, used, array_agg(DISTINCT raster_id) AS ids FROM chosen GROUP BY 1, 2) AS batch,
             emicat.raster_bounds_in(batch.ids, batch.grid_id, region, batch.used) AS t
    )
    SELECT chosen.id, s.kg, s.low, s.high, s.cells, s.missing FROM chosen LEFT JOIN summed AS s USING (raster_id, used);
END
$$;
COMMENT ON FUNCTION emicat.field_bounds_in IS 'As field_totals_in, with the least and the most that the grid allows';
