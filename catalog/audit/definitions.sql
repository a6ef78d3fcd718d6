-- All that emicat installs, but for the outlines of its regions. shipped.py compares it with what it should be.
-- What the server stores parsed is given as the statement that makes a temporary copy of it.
WITH relation AS (
    SELECT oid, relname, relkind, relpersistence, relrowsecurity FROM pg_class
    WHERE relnamespace = 'emicat'::regnamespace AND relkind IN ('r', 'p', 'f', 'v', 'c') AND relname <> 'alembic_version'
), built_in_set AS (
    SELECT id, regexp_replace(name, '(-built-in)+$', '') AS name, description FROM emicat.region_set WHERE activity_id IS NULL
)
SELECT 'the table or type ' || relname AS name, false AS is_parsed, concat_ws(' ', relkind, relpersistence, relrowsecurity,
    EXISTS (SELECT FROM pg_inherits WHERE r.oid IN (inhrelid, inhparent)),
    (SELECT string_agg(concat_ws(' ', attname, format_type(atttypid, atttypmod), attnotnull, attidentity, attgenerated,
                                 pg_get_expr(adbin, adrelid)), ', ' ORDER BY attname)
     FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
     WHERE attrelid = r.oid AND attnum > 0 AND NOT attisdropped)) AS definition
FROM relation AS r WHERE relkind <> 'v'
UNION ALL
SELECT 'the view ' || relname, true, 'CREATE TEMPORARY VIEW shipped AS' || pg_get_viewdef(oid) FROM relation WHERE relkind = 'v'
UNION ALL
SELECT format('the rule %s on %s', rulename, relname), false, ''
FROM pg_rewrite JOIN relation AS r ON r.oid = ev_class WHERE rulename <> '_RETURN'
UNION ALL
SELECT format('the function %s(%s)', proname, oidvectortypes(proargtypes)), prosqlbody IS NOT NULL, CASE
    WHEN prokind = 'a' THEN 'an aggregate'
    WHEN prosqlbody IS NULL THEN pg_get_functiondef(oid)
    ELSE regexp_replace(pg_get_functiondef(oid), 'emicat\.', 'pg_temp.') END
FROM pg_proc WHERE pronamespace = 'emicat'::regnamespace
UNION ALL
SELECT format('the trigger %s on %s', tgname, relname), false, concat_ws(' ', pg_get_triggerdef(t.oid), tgenabled)
FROM pg_trigger AS t JOIN relation AS r ON r.oid = tgrelid WHERE NOT tgisinternal
UNION ALL
SELECT 'the constraint ' || conname, contype = 'c', CASE contype
    WHEN 'c' THEN format('CREATE TEMPORARY VIEW shipped AS SELECT %s AS holds, %L::boolean AS validated FROM emicat.%I',
                         pg_get_expr(conbin, conrelid), convalidated, relname)
    ELSE relname || ' ' || pg_get_constraintdef(c.oid) END
FROM pg_constraint AS c JOIN relation AS r ON r.oid = conrelid WHERE contype IN ('c', 'f', 'p', 'u', 'x')
UNION ALL
-- Other indexes change no answer, so an administrator may add them.
SELECT 'the unique index ' || indexrelid::regclass, false, pg_get_indexdef(indexrelid)
FROM pg_index JOIN relation AS r ON r.oid = indrelid
WHERE indisunique AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid AND conrelid = indrelid)
UNION ALL
SELECT 'the region set ' || name, false, concat(description, (
    SELECT jsonb_agg(jsonb_build_array(position, code, r.name, land_part IS NULL) ORDER BY position)
    FROM emicat.region AS r WHERE region_set_id = s.id), (
    SELECT jsonb_agg(jsonb_build_array(position, country) ORDER BY position, country COLLATE "C")
    FROM emicat.region_member WHERE region_set_id = s.id))
FROM built_in_set AS s
UNION ALL
SELECT 'the list of published totals for ' || inventory, false,
       jsonb_agg(to_jsonb(t) - 'id' || jsonb_build_object('region_set', regexp_replace(region_set, '(-built-in)+$', '')) ORDER BY id)::text
FROM emicat.reference_total AS t WHERE activity_id IS NULL GROUP BY inventory
UNION ALL
SELECT 'the published table ' || name, false, jsonb_agg(to_jsonb(t) - 'id' ORDER BY id)::text
FROM emicat.reference_datum AS t GROUP BY name
UNION ALL
-- Keys follow the server's locale, and verify works them out again.
SELECT 'the crosswalk of sectors', false, coalesce(jsonb_agg(to_jsonb(t) - 'id' - 'key' ORDER BY id)::text, '')
FROM emicat.sector_crosswalk AS t WHERE activity_id IS NULL
