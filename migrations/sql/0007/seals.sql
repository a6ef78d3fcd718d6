-- Seals also cover region members, the crosswalk and withdrawals.

CREATE OR REPLACE FUNCTION emicat.record_digest(activity_id bigint) RETURNS text
LANGUAGE sql STABLE SET search_path FROM CURRENT SET timezone = 'UTC' SET datestyle = 'ISO' SET extra_float_digits = 1 AS $$
    -- NULLs are stripped, so that a later migration can add a column without breaking old seals.
    SELECT encode(sha256(coalesce(string_agg(hash, '' ORDER BY hash), '')), 'hex')
    FROM (
        SELECT 'activity', to_jsonb(t) FROM emicat.activity AS t WHERE id = $1
        UNION ALL SELECT 'input', to_jsonb(t) FROM emicat.activity_input AS t WHERE t.activity_id = $1
        UNION ALL SELECT 'source', to_jsonb(t) FROM emicat.source AS t WHERE t.activity_id = $1
        UNION ALL SELECT 'stated', to_jsonb(t) FROM emicat.stated_total AS t JOIN emicat.source AS s ON s.id = t.source_id
                  WHERE s.activity_id = $1
        UNION ALL SELECT 'output', to_jsonb(t) FROM emicat.output AS t WHERE t.activity_id = $1
        UNION ALL SELECT 'balance', to_jsonb(t) FROM emicat.mass_balance AS t WHERE t.activity_id = $1
        UNION ALL SELECT 'factor', to_jsonb(t) FROM emicat.scaling_factor AS t WHERE t.activity_id = $1
        UNION ALL SELECT 'retraction', to_jsonb(t) FROM emicat.retraction AS t WHERE t.activity_id = $1
        UNION ALL SELECT 'purge', to_jsonb(t) FROM emicat.purge AS t WHERE t.activity_id = $1
        UNION ALL SELECT 'withdrawal', to_jsonb(t) FROM emicat.withdrawal AS t WHERE t.activity_id = $1
        UNION ALL SELECT 'version', to_jsonb(t) || jsonb_build_object('dataset', to_jsonb(d))
                  FROM emicat.version AS t JOIN emicat.dataset AS d ON d.id = t.dataset_id WHERE t.activity_id = $1
        -- A purge clears a field's raster ids. Its digest still names their content.
        UNION ALL SELECT 'field', to_jsonb(t) - '{raster_id,bottom_raster_id,top_raster_id,radius_raster_id,attribution_id}'::text[]
                  FROM emicat.field AS t JOIN emicat.version AS v ON v.id = t.version_id WHERE v.activity_id = $1
        -- Rows with no activity are the built-in ones.
        UNION ALL SELECT 'reference', to_jsonb(t) FROM emicat.reference_total AS t
                  WHERE t.activity_id = $1 OR (t.activity_id IS NULL AND $1 IS NULL)
        UNION ALL SELECT 'region', jsonb_build_array(to_jsonb(s), r.position, r.code, r.name,
                      encode(sha256(ST_AsBinary(r.geom, 'NDR')), 'hex'), encode(sha256(ST_AsBinary(r.land_part, 'NDR')), 'hex'))
                  FROM emicat.region AS r JOIN emicat.region_set AS s ON s.id = r.region_set_id
                  WHERE s.activity_id = $1 OR (s.activity_id IS NULL AND $1 IS NULL)
        UNION ALL SELECT 'member', to_jsonb(t) FROM emicat.region_member AS t
                  JOIN emicat.region_set AS s ON s.id = t.region_set_id
                  WHERE s.activity_id = $1 OR (s.activity_id IS NULL AND $1 IS NULL)
        UNION ALL SELECT 'sector', to_jsonb(t) FROM emicat.sector_crosswalk AS t
                  WHERE t.activity_id = $1 OR (t.activity_id IS NULL AND $1 IS NULL)
        UNION ALL SELECT 'datum', to_jsonb(t) FROM emicat.reference_datum AS t WHERE $1 IS NULL
        UNION ALL SELECT 'land', to_jsonb(encode(sha256(ST_AsBinary(geom, 'NDR')), 'hex')) FROM emicat.land WHERE $1 IS NULL
        UNION ALL SELECT 'function', jsonb_build_array(proname, prosrc) FROM pg_proc
                  WHERE pronamespace = 'emicat'::regnamespace AND $1 IS NULL
        UNION ALL SELECT 'trigger', jsonb_build_array(c.relname, tgname, tgtype, tgenabled, tgfoid::regproc::text)
                  FROM pg_trigger JOIN pg_class AS c ON c.oid = tgrelid
                  WHERE c.relnamespace = 'emicat'::regnamespace AND NOT tgisinternal AND $1 IS NULL
    ) AS item (kind, content),
    sha256(convert_to(kind || jsonb_strip_nulls(content)::text, 'UTF8')) AS hash
$$;
