DO $$
BEGIN
    IF EXISTS (SELECT FROM emicat.field WHERE attribution_id IS NOT NULL) THEN
        RAISE EXCEPTION 'some versions say whose mass their cells hold, which the earlier schema cannot keep: purge them first'
            USING ERRCODE = 'EM002';
    END IF;
END
$$;
DROP VIEW emicat.regional_totals;
DROP FUNCTION emicat.stored_totals, emicat.field_bounds_in, emicat.raster_bounds_in;
ALTER TABLE emicat.field DROP attribution_id;
DROP TABLE emicat.attributed_total, emicat.attribution, emicat.regional_bounds;
DROP FUNCTION emicat.refuse_attributed_loss;
