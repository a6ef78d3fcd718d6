"""The units of emissions as Pint is to know them, and the patterns of their spellings."""

# Years and months are dimensions of their own, because each has its own length.
DEFINITIONS = """\
gram = [mass]
mole = [substance]
meter = [length] = m = metre
second = [time]
year = [year]
month = [month]
cell = []
pico- = 1e-12
nano- = 1e-9
micro- = 1e-6
milli- = 1e-3
centi- = 1e-2 = c-
kilo- = 1e3 = k-
mega- = 1e6
giga- = 1e9
tera- = 1e12
peta- = 1e15
tonne = 1e6 * gram
pound = 453.59237 * gram
short_ton = 2000 * pound
long_ton = 2240 * pound
molecule = mole / 6.02214076e23
foot = 0.3048 * meter = ft = feet
hectare = 1e4 * meter ** 2
minute = 60 * second
hour = 3600 * second
day = 86400 * second
"""

# Patterns ignore case, except where it tells milli from mega, or pico from peta.
AMOUNTS = {
    r"molec(?:ules?)?\.?|atoms?": "molecule",
    r"mole?s?": "mole",
    r"kmole?s?": "kilomole",
    r"(?-i:m)mol(?:es?)?": "millimole",
    r"(?:u|μ|micro)mol(?:es?)?": "micromole",
    r"nmol(?:es?)?": "nanomole",
    r"kilograms?|kgs?": "kilogram",
    r"kiloton(?:ne)?s?|kton(?:ne)?s?|kt": "kilotonne",
    r"megaton(?:ne)?s?|(?-i:M)ton(?:ne)?s?|(?-i:Mt)": "megatonne",
    r"gigaton(?:ne)?s?|gt": "gigatonne",
    r"(?:short|u\.?s\.?)[\s-]*tons?": "short_ton",
    r"(?:long|imperial)[\s-]*tons?": "long_ton",
    r"pounds?|lbs?": "pound",
    r"(?:metric\s*)?ton(?:ne)?s?": "tonne",
    r"(?-i:Pg)": "petagram",
    r"teragrams?|tg": "teragram",
    r"gigagrams?|gg": "gigagram",
    r"megagrams?|(?-i:Mg)": "megagram",
    r"milligrams?|(?-i:mg)": "milligram",
    r"micrograms?|[uμ]g": "microgram",
    r"ng": "nanogram",
    r"(?-i:pg)": "picogram",
    r"grams?|g": "gram",
    r"t": "tonne",
}
DIVISORS = {
    r"(?:grid[\s_-]*)?(?:cell|box)|grid|pixel": "cell",
    r"years?|yrs?|annum|jr|jaar|jahr|an|año": "year",
    r"months?|mon|mo": "month",
    r"days?": "day",
    r"hours?|hrs?": "hour",
    r"minutes?|min": "minute",
    r"seconds?|secs?": "second",
    r"hectares?|ha": "hectare",
    r"km": "kilometer",
    r"cm": "centimeter",
    r"met(?:er|re)s?|m": "meter",
    r"y|a": "year",
    r"d": "day",
    r"h": "hour",
    r"s": "second",
}
