-- Inventories side by side: one basis for each species, and totals by common category.

CREATE FUNCTION emicat.formula(species text) RETURNS text
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS $$
    SELECT formula FROM (VALUES
        ('CO2', '{co2,co2bio}'), ('CO', '{co}'), ('CH4', '{ch4}'), ('N2O', '{n2o}'), ('NO', '{no}'), ('NO2', '{no2}'),
        ('NH3', '{nh3}'), ('SO2', '{so2}'), ('SO4', '{so4}'), ('C2H6S', '{dms}'), ('SF6', '{sf6}'),
        ('C2H6', '{c2h6,etha}'), ('C3H8', '{c3h8,prpa}'), ('CH2O', '{ch2o,form,methanal}'), ('C2H4', '{c2h4}'),
        ('C2H2', '{c2h2,ethy,acye}'), ('C3H6', '{c3h6,prpe}'), ('C6H6', '{c6h6,benz}'), ('C7H8', '{c7h8,tolu}'),
        ('CH4O', '{ch3oh,ch4o,moh,meoh}'), ('HCN', '{hcn}'), ('H2S', '{h2s}'), ('C5H8', '{c5h8,isop}'),
        ('C10H16', '{terpenes,c10h16,monoterpene,pinene,alphapinene,apinene,betapinene,bpinene,limonene,myrcene,terp,mtpa,mtpo,limo,limon,apin,bpin,mterp}'),
        ('C16H10', '{flu,pyr}'), ('C18H12', '{baa,chr}'),
        ('C20H12', '{bbf,bkf,bap,c20h12,benzo(a)pyrene,benzo(b)fluoranthene,benzo(k)fluoranthene}'),
        ('C22H12', '{icdp,bghip,c22h12,indeno(123cd)pyrene}'),
        ('C4H10', '{c4h10,butane,butanes,nbutane,isobutane,ibutane,nc4h10,ic4h10}'),
        ('C5H12', '{c5h12,pentane,pentanes,npentane,isopentane,ipentane}'), ('C6H14', '{c6h14,hexane,nhexane}'),
        ('C7H16', '{c7h16,heptane,nheptane}'), ('C8H18', '{c8h18,octane,noctane}'),
        ('C4H8', '{c4h8,butene,butenes,1butene,isobutene}'), ('C4H6', '{c4h6,butadiene,13butadiene,butadiene13,bde13}'),
        ('C15H24', '{c15h24,sesquiterpenes,sesq,bcary}'),
        ('C8H10', '{c8h10,xylene,xylenes,oxylene,mxylene,pxylene,ethylbenzene,xyle,ebz}'),
        ('C8H8', '{c8h8,styrene,styr}'), ('C9H12', '{c9h12,trimethylbenzene,trimethylbenzenes,tmb}'),
        ('C10H8', '{c10h8,naphthalene,naph}'), ('C6H6O', '{c6h6o,phenol,phen,c6h5oh}'),
        ('C7H8O', '{c7h8o,cresol,cresols,cres,csl}'), ('C7H6O', '{c7h6o,benzaldehyde,bald,bzald}'),
        ('C2H6O', '{c2h6o,ethanol,eoh,etoh,c2h5oh}'), ('C3H8O', '{c3h8o,propanol,isopropanol}'),
        ('C2H4O', '{c2h4o,acetaldehyde,ethanal,ald2,ccho,ch3cho}'),
        ('C3H6O', '{c3h6o,acetone,propanone,propanal,acet,ch3coch3}'),
        ('C4H8O', '{c4h8o,butanone,methylethylketone,mek}'), ('C3H4O', '{c3h4o,acrolein,acr,acro}'),
        ('C4H6O', '{c4h6o,methacrolein,methylvinylketone,macr,methacro,mvk}'),
        ('C2H2O2', '{c2h2o2,glyoxal,glyx,chocho}'), ('C3H4O2', '{c3h4o2,methylglyoxal,mgly,ch3cocho}'),
        ('C3H6O2', '{c3h6o2,hydroxyacetone,hac,hyac}'),
        ('C2H4O2', '{c2h4o2,aceticacid,glycolaldehyde,acta,aacd,ch3cooh,ccooh,glyc,glyd,glyald}'),
        ('CH2O2', '{ch2o2,formicacid,hcooh,facd}'), ('C4H4O', '{c4h4o,furan,fura}'),
        ('C2H3N', '{c2h3n,acetonitrile,ch3cn}'), ('C6Cl6', '{c6cl6,hexachlorobenzene,hcb}'),
        ('HNO2', '{hno2,hono,nitrousacid}'), ('HNO3', '{hno3,nitricacid}'),
        ('H2SO4', '{h2so4,sulfuricacid,sulphuricacid}'), ('COS', '{cos,ocs,carbonylsulfide}'),
        ('CS2', '{cs2,carbondisulfide}'), ('CH3Cl', '{ch3cl,methylchloride}'), ('CH2Cl2', '{ch2cl2,dichloromethane}'),
        ('CHCl3', '{chcl3,chloroform}'), ('CCl4', '{ccl4,carbontetrachloride}'), ('NF3', '{nf3,nitrogentrifluoride}'),
        ('CF4', '{cf4,pfc14}'), ('C2F6', '{c2f6,pfc116}'), ('CHF3', '{chf3,hfc23}'), ('CH2F2', '{ch2f2,hfc32}'),
        ('C2HF5', '{c2hf5,hfc125}'), ('C2H2F4', '{c2h2f4,hfc134a}'), ('C2H3F3', '{c2h3f3,hfc143a}'),
        ('C2H4F2', '{c2h4f2,hfc152a}'), ('CCl3F', '{ccl3f,cfc11}'), ('CCl2F2', '{ccl2f2,cfc12}'),
        ('CHClF2', '{chclf2,hcfc22}')
    ) AS known (formula, names), regexp_replace(lower(species), '[\s_.,-]', '', 'g') AS key
    WHERE key = ANY (names::text[])
$$;
COMMENT ON FUNCTION emicat.formula IS 'The formula of a compound of C, N or S; NULL for a mixture or an unknown species';

CREATE FUNCTION emicat.molar_mass(species text, basis text) RETURNS float8
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS $$
    SELECT sum(grams * coalesce(nullif(part[2], '')::int, 1))::float8
    FROM (SELECT CASE WHEN species IN ('NOx', 'NO', 'NO2') AND basis IN ('N', 'NO', 'NO2') THEN basis
                      WHEN species IN ('SO2', 'SO4', 'DMS') AND basis IN ('S', 'SO2', 'SO4') THEN basis
                      WHEN basis IN (species, 'C', 'N', 'S') THEN emicat.formula(species) END) AS counted (formula),
         regexp_matches(formula, '([A-Z][a-z]?)(\d*)', 'g') AS part
    JOIN (VALUES ('H', 1.008), ('C', 12.011), ('N', 14.007), ('O', 15.999), ('F', 18.998), ('S', 32.06), ('Cl', 35.45))
        AS atom (symbol, grams) ON symbol = part[1]
    WHERE basis NOT IN ('C', 'N', 'S') OR symbol = basis
$$;
COMMENT ON FUNCTION emicat.molar_mass IS 'Grams of a basis in a mole of a species: 12.011 for CO2 as C. NULL if it is not known';

CREATE FUNCTION emicat.basis_factor(species text, basis text, target text, om_oc_ratio float8 DEFAULT NULL) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN basis = target THEN 1
                WHEN (basis, target) = ('OC', 'POM') THEN coalesce(om_oc_ratio, 1.4)
                WHEN (basis, target) = ('POM', 'OC') THEN 1 / coalesce(om_oc_ratio, 1.4)
                ELSE emicat.molar_mass(species, target) / emicat.molar_mass(species, basis) END
$$;
COMMENT ON FUNCTION emicat.basis_factor IS 'What to multiply a mass by, to count it in another basis. NULL if the two do not convert';

CREATE VIEW emicat.category_totals AS
SELECT v.dataset, v.version, v.is_latest, v.synthetic, t.region_set, t.region, f.species,
       CASE WHEN c.factor IS NULL THEN f.basis ELSE usual.basis END AS basis, s.category, y.year, f.climatology,
       sum(t.kg * y.share * coalesce(c.factor, 1)) AS kg, sum(t.low * y.share * coalesce(c.factor, 1)) AS low,
       sum(t.high * y.share * coalesce(c.factor, 1)) AS high
FROM emicat.versions AS v
CROSS JOIN LATERAL (SELECT sector, category FROM emicat.sectors WHERE version_id = v.version_id OFFSET 0) AS s
JOIN emicat.field AS f ON (f.version_id, f.sector) = (v.version_id, s.sector) AND f.kind = 'emission'
CROSS JOIN LATERAL (SELECT CASE f.species WHEN 'NOx' THEN 'NO2' ELSE f.species END) AS usual (basis)
-- OFFSET has the factor worked out once for a field, and not for each region.
CROSS JOIN LATERAL (SELECT emicat.basis_factor(f.species, f.basis, usual.basis, f.om_oc_ratio) OFFSET 0) AS c (factor)
CROSS JOIN LATERAL unnest(f.years, f.year_shares) AS y (year, share)
CROSS JOIN LATERAL (
    SELECT 'world', 'world', f.total, f.total, f.total WHERE f.raster_id IS NOT NULL
    UNION ALL
    SELECT rs.name, r.code, stored.kg[r.position], stored.low[r.position], stored.high[r.position]
    FROM emicat.region_set AS rs
    CROSS JOIN LATERAL emicat.stored_totals(f.raster_id, f.attribution_id, f.surface, rs.id, 'auto') AS stored
    JOIN emicat.region AS r ON r.region_set_id = rs.id
) AS t (region_set, region, kg, low, high)
GROUP BY 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11;
COMMENT ON VIEW emicat.category_totals IS 'Each version''s emissions by region, species, common category and year, in one basis for each species';
COMMENT ON COLUMN emicat.category_totals.dataset IS 'The dataset''s name';
COMMENT ON COLUMN emicat.category_totals.version IS 'The version''s label';
COMMENT ON COLUMN emicat.category_totals.is_latest IS 'Whether it is the dataset''s newest version that is not retracted';
COMMENT ON COLUMN emicat.category_totals.synthetic IS 'Whether its numbers are made up';
COMMENT ON COLUMN emicat.category_totals.region_set IS 'The region set, or world';
COMMENT ON COLUMN emicat.category_totals.region IS 'The region''s code, or world';
COMMENT ON COLUMN emicat.category_totals.species IS 'What is emitted';
COMMENT ON COLUMN emicat.category_totals.basis IS 'What kg counts: the species'' own mass, or NO2 for NOx. A basis that does not convert stays';
COMMENT ON COLUMN emicat.category_totals.category IS 'The common category; mixed if its sectors span several; NULL if no entry matches';
COMMENT ON COLUMN emicat.category_totals.year IS 'NULL for a multi-year mean';
COMMENT ON COLUMN emicat.category_totals.climatology IS 'The first and last year of a multi-year mean';
COMMENT ON COLUMN emicat.category_totals.kg IS 'The total, which follows attribution and surface; NULL where there is no data';
COMMENT ON COLUMN emicat.category_totals.low IS 'The least that the grid allows kg to be';
COMMENT ON COLUMN emicat.category_totals.high IS 'The most that the grid allows kg to be';
