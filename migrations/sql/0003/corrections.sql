UPDATE emicat.region_set
SET description = 'Boxes between the ends of the lanes in Vinken et al. (2014), Table 2. The lanes are in ship-lanes'
WHERE name = 'ship-tracks';

-- These names were stored with their accents garbled.
UPDATE emicat.region SET name = spelled.name
FROM (VALUES ('ALA', 'Åland'), ('BLM', 'St-Barthélemy'), ('CIV', 'Côte d''Ivoire'), ('CUW', 'Curaçao')) AS spelled (code, name)
WHERE region.code = spelled.code AND region_set_id = (SELECT id FROM emicat.region_set WHERE name = 'countries');
