CREATE FUNCTION emicat.refuse_attributed_loss() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF EXISTS (SELECT FROM removed JOIN emicat.field USING (attribution_id)) THEN
        RAISE EXCEPTION 'DELETE on emicat.% is refused: a published version holds that attribution, and is immutable', TG_TABLE_NAME
            USING ERRCODE = 'EM003';
    END IF;
    RETURN NULL;
END
$$;
COMMENT ON FUNCTION emicat.refuse_attributed_loss IS 'Trigger: only the totals of an attribution that nothing holds can be deleted';

CREATE TRIGGER immutable BEFORE UPDATE OR TRUNCATE ON emicat.attribution EXECUTE FUNCTION emicat.refuse_change();
CREATE TRIGGER immutable BEFORE UPDATE OR TRUNCATE ON emicat.attributed_total EXECUTE FUNCTION emicat.refuse_change();
CREATE TRIGGER immutable BEFORE UPDATE OR TRUNCATE ON emicat.regional_bounds EXECUTE FUNCTION emicat.refuse_change();
CREATE TRIGGER no_loss AFTER DELETE ON emicat.attributed_total REFERENCING OLD TABLE AS removed
    EXECUTE FUNCTION emicat.refuse_attributed_loss();
CREATE TRIGGER no_loss AFTER DELETE ON emicat.regional_bounds REFERENCING OLD TABLE AS removed
    EXECUTE FUNCTION emicat.refuse_loss();

-- A purge clears a field's attribution with its rasters.
CREATE OR REPLACE FUNCTION emicat.allow_only_purge() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    OLD.raster_id := NULL;
    OLD.bottom_raster_id := NULL;
    OLD.top_raster_id := NULL;
    OLD.radius_raster_id := NULL;
    OLD.attribution_id := NULL;
    IF NEW IS DISTINCT FROM OLD OR NOT EXISTS (
        SELECT FROM emicat.purge JOIN emicat.retraction USING (version_id) WHERE version_id = OLD.version_id
    ) THEN
        RAISE EXCEPTION 'UPDATE on emicat.field is refused: a published version is immutable' USING ERRCODE = 'EM003';
    END IF;
    RETURN NEW;
END
$$;
