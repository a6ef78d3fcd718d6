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
