CREATE TRIGGER immutable BEFORE UPDATE OR DELETE OR TRUNCATE ON emicat.region_member EXECUTE FUNCTION emicat.refuse_change();
CREATE TRIGGER no_late_rows AFTER INSERT ON emicat.region_member REFERENCING NEW TABLE AS added
    EXECUTE FUNCTION emicat.refuse_late_rows('region_set');
