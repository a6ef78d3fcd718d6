DO $$
BEGIN
    IF EXISTS (SELECT FROM emicat.withdrawal) THEN
        RAISE EXCEPTION 'some region sets or reference totals are withdrawn, and the earlier schema would use them again'
            USING ERRCODE = 'EM002';
    END IF;
END
$$;
DROP VIEW emicat.region_sets;
DROP TABLE emicat.withdrawal;
DO $$
DECLARE
    guard record;
BEGIN
    FOR guard IN
        SELECT tgname, relname FROM pg_trigger JOIN pg_class AS c ON c.oid = tgrelid
        WHERE relnamespace = 'emicat'::regnamespace
          AND (tgname IN ('whole', 'drawn_id', 'not_built_in')
               OR tgname = 'no_late_rows' AND relname IN ('region_set', 'reference_total', 'sector_crosswalk'))
    LOOP
        EXECUTE format('DROP TRIGGER %I ON emicat.%I', guard.tgname, guard.relname);
    END LOOP;
END
$$;
DROP FUNCTION emicat.refuse_chosen_id, emicat.refuse_built_in, emicat.refuse_faults, emicat.refuse_built_in_withdrawal,
    emicat.version_faults, emicat.purge_faults, emicat.region_set_faults;
