"""Pollutants that are stored under whichever of their names the source uses, with their formulas where they have one.

A model's name is listed only where it stands for one compound, or for isomers. A lump such as ALK4 has no formula.
"""

# Formula: its names, with commas between. The models' are those of GEOS-Chem, MOZART, CB6, SAPRC and RADM2.
_ORGANIC = {
    "C2H6": "ETHA",
    "C3H8": "PRPA",
    "C4H10": "butane,butanes,n-butane,isobutane,i-butane,NC4H10,IC4H10",
    "C5H12": "pentane,pentanes,n-pentane,isopentane,i-pentane",
    "C6H14": "hexane,n-hexane",
    "C7H16": "heptane,n-heptane",
    "C8H18": "octane,n-octane",
    "C2H2": "ETHY,ACYE",
    "C3H6": "PRPE",
    "C4H8": "butene,butenes,1-butene,isobutene",
    "C4H6": "butadiene,1-3-butadiene,BUTADIENE13,BDE13",
    "C5H8": "ISOP",
    "C10H16": "monoterpene,pinene,alpha-pinene,a-pinene,beta-pinene,b-pinene,limonene,myrcene,"
    "TERP,MTPA,MTPO,LIMO,LIMON,APIN,BPIN,MTERP",
    "C15H24": "sesquiterpenes,SESQ,BCARY",
    "C6H6": "BENZ",
    "C7H8": "TOLU",
    "C8H10": "xylene,xylenes,o-xylene,m-xylene,p-xylene,ethylbenzene,XYLE,EBZ",
    "C8H8": "styrene,STYR",
    "C9H12": "trimethylbenzene,trimethylbenzenes,TMB",
    "C10H8": "naphthalene,NAPH",
    "C6H6O": "phenol,PHEN,C6H5OH",
    "C7H8O": "cresol,cresols,CRES,CSL",
    "C7H6O": "benzaldehyde,BALD,BZALD",
    "CH2O": "FORM,methanal",
    "CH4O": "MOH,MEOH",
    "C2H6O": "ethanol,EOH,ETOH,C2H5OH",
    "C3H8O": "propanol,isopropanol",
    "C2H4O": "acetaldehyde,ethanal,ALD2,CCHO,CH3CHO",
    "C3H6O": "acetone,propanone,propanal,ACET,CH3COCH3",
    "C4H8O": "butanone,methyl ethyl ketone,MEK",
    "C3H4O": "acrolein,ACR,ACRO",
    "C4H6O": "methacrolein,methyl vinyl ketone,MACR,METHACRO,MVK",
    "C2H2O2": "glyoxal,GLYX,CHOCHO",
    "C3H4O2": "methylglyoxal,MGLY,CH3COCHO",
    "C3H6O2": "hydroxyacetone,HAC,HYAC",
    "C2H4O2": "acetic acid,glycolaldehyde,ACTA,AACD,CH3COOH,CCO_OH,GLYC,GLYD,GLYALD",
    "CH2O2": "formic acid,HCOOH,FACD",
    "C4H4O": "furan,FURA",
    "C2H3N": "acetonitrile,CH3CN",
    "C20H12": "benzo(a)pyrene,benzo(b)fluoranthene,benzo(k)fluoranthene",
    "C22H12": "indeno(123-cd)pyrene",
    "C6Cl6": "hexachlorobenzene,HCB",
}
_OTHER_GASES = {
    "HNO2": "HONO,nitrous acid",
    "HNO3": "nitric acid",
    "H2SO4": "sulfuric acid,sulphuric acid",
    "COS": "OCS,carbonyl sulfide",
    "CS2": "carbon disulfide",
    "Cl2": "",
    "CH3Cl": "methyl chloride",
    "CH2Cl2": "dichloromethane",
    "CHCl3": "chloroform",
    "CCl4": "carbon tetrachloride",
    "NF3": "nitrogen trifluoride",
    "CF4": "PFC-14",
    "C2F6": "PFC-116",
    "CHF3": "HFC-23",
    "CH2F2": "HFC-32",
    "C2HF5": "HFC-125",
    "C2H2F4": "HFC-134a",
    "C2H3F3": "HFC-143a",
    "C2H4F2": "HFC-152a",
    "CCl3F": "CFC-11",
    "CCl2F2": "CFC-12",
    "CHClF2": "HCFC-22",
}
FORMULAS = {
    name: formula
    for formula, names in (_ORGANIC | _OTHER_GASES).items()
    for name in (formula, *names.split(","))
    if name
}

METALS = {
    "As": "arsenic",
    "Cd": "cadmium",
    "Co": "cobalt",
    "Cr": "chromium",
    "Cu": "copper",
    "Hg": "mercury",
    "Mn": "manganese",
    "Ni": "nickel",
    "Pb": "lead",
    "Sb": "antimony",
    "Se": "selenium",
    "Tl": "thallium",
    "Zn": "zinc",
}
ORGANIC_MIXTURES = ("VOC", "VOCs", "volatile organic compounds", "NMOC", "NMHC", "TOG")
MIXTURES = (
    *ORGANIC_MIXTURES,
    *("TSP", "TPM", "PM1", "PMcoarse", "PM10-PRI", "PM25-PRI"),
    *("PAH", "PAHs", "PCB", "PCBs", "dioxins", "PCDD/F", "PCDD/PCDF", "HFCs", "PFCs"),
)
