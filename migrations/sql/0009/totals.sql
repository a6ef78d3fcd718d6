-- One region's totals in many fields: each field's array is read from its own row, and copied whole.

ALTER TABLE emicat.regional_total
    ALTER by_area SET STORAGE MAIN, ALTER by_land SET STORAGE MAIN, ALTER by_sea SET STORAGE MAIN;

-- It has no SET clause, so that it is inlined, and a query pays only for the columns that it uses.
-- A slice, or || '{}', unpacks an array once, and OFFSET keeps that from being done again for every region.
-- A slice goes through each element, but leaves NULL as it is.
CREATE OR REPLACE FUNCTION emicat.stored_totals(raster_id bigint, attribution_id bigint, surface text, region_set_id bigint, asked text)
RETURNS TABLE (split text, kg float8[], low float8[], high float8[], on_land float8[], cells real[], missing real[],
               by_area float8[], by_land float8[], by_sea float8[])
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN a.attribution_id IS NULL THEN by_place.split ELSE 'attributed' END,
           coalesce(a.totals[:a.n],
                    (CASE by_place.split WHEN 'land' THEN t.by_land WHEN 'sea' THEN t.by_sea ELSE t.by_area END) || '{}'),
           coalesce(a.totals[a.n + 1:2 * a.n], b.bounds[k * b.n + 1:(k + 1) * b.n]),
           coalesce(a.totals[2 * a.n + 1:3 * a.n], b.bounds[(k + 3) * b.n + 1:(k + 4) * b.n]),
           coalesce(a.totals[3 * a.n + 1:], t.by_land || '{}'),
           b.cells[:], b.missing[:], t.by_area || '{}', t.by_land || '{}', t.by_sea || '{}'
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
