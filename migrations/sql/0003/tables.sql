CREATE TABLE emicat.region_member (
    region_set_id BIGINT NOT NULL,
    position INTEGER NOT NULL,
    country TEXT NOT NULL,
    CONSTRAINT region_member_pkey PRIMARY KEY (region_set_id, position, country),
    CONSTRAINT region_member_region_set_id_fkey FOREIGN KEY (region_set_id, position)
        REFERENCES emicat.region (region_set_id, position)
);
COMMENT ON TABLE emicat.region_member IS 'The countries that each region holds, in the sets that are made of whole countries';
COMMENT ON COLUMN emicat.region_member.region_set_id IS 'The region''s set';
COMMENT ON COLUMN emicat.region_member.position IS 'The region''s position in that set';
COMMENT ON COLUMN emicat.region_member.country IS 'A code of the countries set, which may be OCEAN';

INSERT INTO emicat.region_member
SELECT region_set_id, position, code FROM emicat.region
WHERE region_set_id = (SELECT id FROM emicat.region_set WHERE name = 'countries');
