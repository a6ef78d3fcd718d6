-- Roles belong to the server, not to a revision, so this runs after every migration and restore.
DO $$
DECLARE
    name text;
    postgis regnamespace := (SELECT extnamespace FROM pg_extension WHERE extname = 'postgis');
BEGIN
    FOREACH name IN ARRAY ARRAY['emicat_reader', 'emicat_writer'] LOOP
        BEGIN
            IF to_regrole(name) IS NULL THEN
                EXECUTE format('CREATE ROLE %I NOLOGIN', name);
            END IF;
        EXCEPTION
            WHEN duplicate_object OR unique_violation THEN NULL;  -- another database's migration made it
            WHEN insufficient_privilege THEN
                RAISE WARNING 'the role % is missing and this user may not create it: have it created, then run `emicat db upgrade` again', name
                    USING ERRCODE = 'EM001';
                RETURN;
        END;
    END LOOP;

    FOREACH name IN ARRAY ARRAY['emicat_reader', 'emicat_writer'] LOOP
        CONTINUE WHEN has_schema_privilege(name, postgis::oid, 'USAGE');
        IF has_schema_privilege(postgis::oid, 'USAGE WITH GRANT OPTION') THEN
            EXECUTE format('GRANT USAGE ON SCHEMA %s TO %I', postgis, name);
        ELSE
            RAISE WARNING 'the role % cannot use PostGIS until the owner of its schema runs: GRANT USAGE ON SCHEMA % TO %', name, postgis, name
                USING ERRCODE = 'EM001';
        END IF;
    END LOOP;
    GRANT USAGE ON SCHEMA emicat TO emicat_reader, emicat_writer;
    GRANT SELECT ON ALL TABLES IN SCHEMA emicat TO emicat_reader, emicat_writer;
    GRANT SELECT ON ALL SEQUENCES IN SCHEMA emicat TO emicat_reader, emicat_writer;
    IF to_regclass('emicat.field') IS NOT NULL THEN
        GRANT INSERT ON ALL TABLES IN SCHEMA emicat TO emicat_writer;
        REVOKE INSERT ON emicat.alembic_version, emicat.land, emicat.reference_datum, emicat.seal FROM emicat_writer;
        REVOKE EXECUTE ON FUNCTION emicat.add_seal, emicat.seal_activity FROM PUBLIC;
        -- For purging and sweeping. The guards and foreign keys keep these off anything in use.
        GRANT DELETE ON emicat.tiled_raster, emicat.raster_tile, emicat.tile, emicat.regional_total TO emicat_writer;
        GRANT UPDATE (raster_id, bottom_raster_id, top_raster_id, radius_raster_id) ON emicat.field TO emicat_writer;
    END IF;
    IF to_regclass('emicat.attribution') IS NOT NULL THEN
        GRANT DELETE ON emicat.attribution, emicat.attributed_total, emicat.regional_bounds TO emicat_writer;
        GRANT UPDATE (attribution_id) ON emicat.field TO emicat_writer;
    END IF;
END
$$;
