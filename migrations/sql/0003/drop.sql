DROP TABLE emicat.region_member;

ALTER TABLE emicat.regional_total DISABLE TRIGGER no_loss;
WITH later AS (
    SELECT id FROM emicat.region_set WHERE activity_id IS NULL AND name NOT IN ('countries', 'image', 'ship-tracks')
), totals AS (
    DELETE FROM emicat.regional_total WHERE region_set_id IN (TABLE later)
), regions AS (
    DELETE FROM emicat.region WHERE region_set_id IN (TABLE later)
)
DELETE FROM emicat.region_set WHERE id IN (TABLE later);
ALTER TABLE emicat.regional_total ENABLE TRIGGER no_loss;

UPDATE emicat.reference_total SET region_set = 'ship-tracks', note = replace(note, 'the corridor', 'the box')
WHERE region_set LIKE 'ship-lanes%' AND activity_id IS NULL;
UPDATE emicat.region_set SET description = 'The four boxes of Vinken et al. (2014), Table 2' WHERE name = 'ship-tracks';
