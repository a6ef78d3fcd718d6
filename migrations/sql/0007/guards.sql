-- What the database refuses of a writer's own INSERTs. These are triggers and not constraints, so that a catalog
-- which holds such rows already can still be upgraded, restored and verified.

CREATE FUNCTION emicat.version_faults(version_id bigint) RETURNS SETOF text
LANGUAGE sql STABLE SET search_path FROM CURRENT SET jit = off AS $$
    SELECT 'its fields do not give its content hash'
    FROM emicat.version AS v
    WHERE v.id = $1 AND v.content_hash IS DISTINCT FROM (
        SELECT encode(sha256(convert_to(string_agg(digest, '' ORDER BY digest COLLATE "C"), 'UTF8')), 'hex')
        FROM emicat.field AS f WHERE f.version_id = $1)
    UNION ALL
    SELECT format('field %s: its years and their shares are not those of its period', id)
    FROM (SELECT min(id) AS id, period, calendar, climatology, years, year_shares
          FROM emicat.field AS f WHERE f.version_id = $1 GROUP BY 2, 3, 4, 5, 6) AS f
    WHERE CASE
        WHEN climatology IS NOT NULL THEN years <> '{NULL}' OR year_shares <> '{1}'
        WHEN years[:] <> years OR cardinality(years) = 0 THEN true
        WHEN cardinality(years) <> (SELECT count(DISTINCT year) FROM unnest(years) AS year) THEN true
        ELSE EXISTS (
            SELECT FROM unnest(years, year_shares) AS given (year, share)
            FULL JOIN emicat.time_shares(period, calendar, NULL, 'year') AS due ON extract(year FROM start) = year
            WHERE abs(coalesce(given.share, 0) - coalesce(due.share, 0)) > 1e-9) END
    UNION ALL
    SELECT format('field %s: its total, grid or attribution is not that of its raster', min(f.id))
    FROM emicat.field AS f
    LEFT JOIN emicat.tiled_raster AS r ON r.id = f.raster_id
    WHERE f.version_id = $1 AND NOT EXISTS (SELECT FROM emicat.purge AS p WHERE p.version_id = $1)
      AND (r.total IS DISTINCT FROM f.total
           OR (SELECT count(DISTINCT digest) FROM emicat.grid WHERE id IN (f.grid_id, r.grid_id)) > 1
           OR (SELECT raster_id FROM emicat.attribution WHERE id = f.attribution_id) <> f.raster_id)
    HAVING count(*) > 0
$$;
COMMENT ON FUNCTION emicat.version_faults IS 'Where the rows of a version contradict each other';

CREATE FUNCTION emicat.purge_faults(version_id bigint) RETURNS SETOF text
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT 'it is marked as purged, but is not retracted'
    FROM emicat.purge AS p
    WHERE p.version_id = $1 AND NOT EXISTS (SELECT FROM emicat.retraction AS r WHERE r.version_id = $1)
    UNION ALL
    SELECT 'it is marked as purged, but still has values'
    FROM emicat.purge AS p
    WHERE p.version_id = $1 AND EXISTS (
        SELECT FROM emicat.field AS f
        WHERE f.version_id = $1 AND num_nonnulls(raster_id, bottom_raster_id, top_raster_id, radius_raster_id, attribution_id) > 0)
$$;
COMMENT ON FUNCTION emicat.purge_faults IS 'Why a version that is marked as purged is not';

CREATE FUNCTION emicat.region_set_faults(region_set_id bigint) RETURNS SETOF text
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT CASE WHEN count(*) = 0 THEN 'it has no regions' ELSE 'its regions are not numbered from 1 without a gap' END
    FROM emicat.region AS r WHERE r.region_set_id = $1
    HAVING count(*) = 0 OR min(position) <> 1 OR max(position) <> count(*)
    UNION ALL
    SELECT format('the region %s is not on the globe', code)
    FROM emicat.region AS r
    WHERE r.region_set_id = $1
      AND (ST_XMin(geom) >= -181 AND ST_XMax(geom) <= 181 AND ST_YMin(geom) >= -91 AND ST_YMax(geom) <= 91) IS NOT TRUE
    UNION ALL
    SELECT format('its member %s is no country', country)
    FROM emicat.region_member AS m
    WHERE m.region_set_id = $1 AND country NOT IN (SELECT region FROM emicat.regions WHERE region_set = 'countries')
$$;
COMMENT ON FUNCTION emicat.region_set_faults IS 'Why totals cannot be kept for a region set';

CREATE FUNCTION emicat.refuse_faults() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    fault text;
BEGIN
    EXECUTE format('SELECT emicat.%I(($1).%I) LIMIT 1', TG_TABLE_NAME || '_faults', TG_ARGV[0]) INTO fault USING NEW;
    IF fault IS NOT NULL THEN
        RAISE EXCEPTION 'INSERT on emicat.% is refused: %', TG_TABLE_NAME, fault USING ERRCODE = 'EM003';
    END IF;
    RETURN NULL;
END
$$;
COMMENT ON FUNCTION emicat.refuse_faults IS 'Trigger: a version, purge or region set is whole by the time that it commits';

CREATE CONSTRAINT TRIGGER whole AFTER INSERT ON emicat.version DEFERRABLE INITIALLY DEFERRED
FOR EACH ROW EXECUTE FUNCTION emicat.refuse_faults('id');
CREATE CONSTRAINT TRIGGER whole AFTER INSERT ON emicat.purge DEFERRABLE INITIALLY DEFERRED
FOR EACH ROW EXECUTE FUNCTION emicat.refuse_faults('version_id');
CREATE CONSTRAINT TRIGGER whole AFTER INSERT ON emicat.region_set DEFERRABLE INITIALLY DEFERRED
FOR EACH ROW EXECUTE FUNCTION emicat.refuse_faults('id');

CREATE FUNCTION emicat.refuse_chosen_id() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    ahead boolean;
BEGIN
    EXECUTE format('SELECT (SELECT max(id) FROM added) > last_value - (NOT is_called)::int FROM emicat.%I',
                   TG_TABLE_NAME || '_id_seq') INTO ahead;
    IF ahead THEN
        RAISE EXCEPTION 'INSERT on emicat.% is refused: ids tell what came last, so the server draws them', TG_TABLE_NAME
            USING ERRCODE = 'EM003';
    END IF;
    RETURN NULL;
END
$$;
COMMENT ON FUNCTION emicat.refuse_chosen_id IS 'Trigger: no row takes an id that has not been drawn yet';

CREATE FUNCTION emicat.refuse_built_in() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF EXISTS (SELECT FROM added WHERE activity_id IS NULL) THEN
        RAISE EXCEPTION 'INSERT on emicat.% is refused: a row with no activity would pass for a built-in one', TG_TABLE_NAME
            USING ERRCODE = 'EM003';
    END IF;
    RETURN NULL;
END
$$;
COMMENT ON FUNCTION emicat.refuse_built_in IS 'Trigger: whatever is added names its activity. A migration switches this off';

CREATE FUNCTION emicat.refuse_built_in_withdrawal() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF EXISTS (SELECT FROM emicat.region_set WHERE id = NEW.region_set_id AND activity_id IS NULL)
       OR EXISTS (SELECT FROM emicat.reference_total WHERE id = NEW.reference_total_id AND activity_id IS NULL) THEN
        RAISE EXCEPTION 'what is built in cannot be withdrawn' USING ERRCODE = 'EM003';
    END IF;
    RETURN NEW;
END
$$;
COMMENT ON FUNCTION emicat.refuse_built_in_withdrawal IS 'Trigger: only what a user added can be withdrawn';

CREATE TRIGGER not_built_in BEFORE INSERT ON emicat.withdrawal FOR EACH ROW EXECUTE FUNCTION emicat.refuse_built_in_withdrawal();
CREATE TRIGGER immutable BEFORE UPDATE OR DELETE OR TRUNCATE ON emicat.withdrawal EXECUTE FUNCTION emicat.refuse_change();

DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY '{activity,dataset,version,field,source,region_set,reference_total,sector_crosswalk}'::text[] LOOP
        EXECUTE format('CREATE TRIGGER drawn_id AFTER INSERT ON emicat.%I REFERENCING NEW TABLE AS added
                        EXECUTE FUNCTION emicat.refuse_chosen_id()', name);
    END LOOP;
    FOREACH name IN ARRAY '{region_set,reference_total,sector_crosswalk}'::text[] LOOP
        EXECUTE format('CREATE TRIGGER not_built_in AFTER INSERT ON emicat.%I REFERENCING NEW TABLE AS added
                        EXECUTE FUNCTION emicat.refuse_built_in()', name);
    END LOOP;
    FOREACH name IN ARRAY '{region_set,reference_total,sector_crosswalk,withdrawal}'::text[] LOOP
        EXECUTE format('CREATE TRIGGER no_late_rows AFTER INSERT ON emicat.%I REFERENCING NEW TABLE AS added
                        EXECUTE FUNCTION emicat.refuse_late_rows(''activity'')', name);
    END LOOP;
END
$$;
