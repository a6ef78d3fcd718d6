"""Countries as people write them: ISO 3166 codes and names, and the codes that inventories add."""

from __future__ import annotations

import re
import unicodedata
from functools import cache

OCEAN = "OCEAN"

# ISO territories that the `countries` set draws as part of another country.
TERRITORIES = {
    "BES": "NLD", "BVT": "NOR", "CCK": "AUS", "CXR": "AUS", "GLP": "FRA", "GUF": "FRA",
    "MTQ": "FRA", "MYT": "FRA", "REU": "FRA", "SJM": "NOR", "TKL": "NZL",
}  # fmt: skip

# Codes and names in use beside those of ISO 3166. The shortened ones are Natural Earth's.
_OTHER_NAMES = {
    "ALA": "Aland", "ATF": "Fr. S. and Antarctic Lands", "ATG": "Antigua and Barb.", "BES": "Caribbean Netherlands",
    "BHS": "Bahamas, The", "BIH": "Bosnia and Herz.|Bosnia-Herzegovina|Bosnia", "BRN": "Brunei",
    "CAF": "Central African Rep.", "CCK": "Cocos Islands", "CIV": "Ivory Coast",
    "COD": "ZAR|Zaire|Democratic Republic of the Congo|DR Congo|DRC|Congo, Dem. Rep.|Dem. Rep. Congo|Congo-Kinshasa",
    "COG": "Congo, Rep.|Congo-Brazzaville", "COK": "Cook Is.", "CPV": "Cape Verde", "CYM": "Cayman Is.",
    "DOM": "Dominican Rep.", "EGY": "Egypt, Arab Rep.", "ESH": "W. Sahara", "FLK": "Falkland Islands|Falkland Is.",
    "FRO": "Faeroe Islands", "FSM": "Micronesia", "GBR": "UK|Great Britain|Britain", "GNQ": "Eq. Guinea", "GRC": "EL",
    "HKG": "Hong Kong SAR|Hong Kong SAR, China", "HMD": "Heard I. and McDonald Is.", "IOT": "Br. Indian Ocean Ter.",
    "IRN": "Iran, Islamic Rep.", "KOR": "Republic of Korea|Korea, Rep.|Korea, South", "LAO": "Lao PDR",
    "LBY": "Libyan Arab Jamahiriya", "MAC": "Macau|Macao SAR, China", "MAF": "Saint Martin", "MHL": "Marshall Is.",
    "MKD": "Macedonia|Macedonia, the former Yugoslav Republic of|FYR Macedonia", "MMR": "Burma",
    "MNP": "N. Mariana Is.", "NLD": "Holland", "PCN": "Pitcairn Is.|Pitcairn Islands",
    "PRK": "Dem. Rep. Korea|Korea, North|DPRK", "PSE": "Palestine|State of Palestine", "PYF": "Fr. Polynesia",
    "ROU": "ROM", "RUS": "Russia", "SGS": "S. Geo. and the Is.", "SHN": "Saint Helena", "SLB": "Solomon Is.",
    "SSD": "S. Sudan", "SWZ": "Swaziland", "SXM": "Sint Maarten", "TCA": "Turks and Caicos Is.",
    "TLS": "TMP|East Timor", "TUR": "Turkey", "TWN": "Chinese Taipei", "ARE": "UAE", "UMI": "U.S. Minor Outlying Is.",
    "VAT": "Vatican|Vatican City|Holy See", "VCT": "St. Vin. and Gren.", "VGB": "British Virgin Is.",
    "VIR": "U.S. Virgin Is.|U.S. Virgin Islands|Virgin Islands, USA", "WLF": "Wallis and Futuna Islands",
    "XKX": "XKX|XK|XKO|KOS|Kosovo|srb (kosovo)", "YEM": "Yemen, Rep.",
}  # fmt: skip

# Parts of a country or of the sea, as EMEP, TNO and EDGAR code them.
_PARTS = {
    OCEAN: "OCEAN|SEA|Int. Shipping|International shipping|ATL|ATX|AOE|BAS|BLS|CAS|MED|NOS|BAR|ENC|GRS|IRC|KAR|NWS|PSG",
    "DEU": "FFR|FGD",
    "KAZ": "KZT|KZE",
    "RUS": "RUA|RUE|RUO|RUP|RUR|RUX|RFE",
    "TKM": "TMO|TME",
    "UZB": "UZO|UZE",
}

# EMEP's own meanings, the Aral Sea and the rest of Asia, for two codes that ISO gives to countries.
_NOT_ISO_IN_EMEP = ("are", "asm")


def country_code(text: object, *, emep: bool = False) -> str | None:
    """The region of the `countries` set that holds what `text` names, or None if no single one does.

    A territory or a part gives its country (GUF is FRA), and a sea gives OCEAN. International aviation and groups
    such as EU28 give None. With `emep`, codes are read as EMEP uses them.
    """
    key = _key(text)
    if emep and key in _NOT_ISO_IN_EMEP:
        return None
    code = iso_code(text)
    if code is None:
        return _by_key_of_part().get(key)
    return TERRITORIES.get(code, code)


def iso_code(text: object) -> str | None:
    """The alpha-3 code of the whole country or territory that `text` names, or None. Kosovo is XKX."""
    return _by_key().get(_key(text))


def _key(text: object) -> str:
    """What is left of a name without its case, accents and punctuation. A number has three digits."""
    plain = unicodedata.normalize("NFKD", str(text).strip().casefold())
    if re.fullmatch(r"[0-9]{1,3}(\.0+)?", plain):
        return plain.partition(".")[0].zfill(3)
    if not any(letter.isalpha() for letter in plain) or plain in ("n/a", "n.a.", "#n/a"):
        return ""
    unaccented = "".join(letter for letter in plain if not unicodedata.combining(letter))
    words = re.findall(r"[^\W_]+", unaccented.replace("&", " and "))
    return "".join("saint" if word == "st" and len(words) > 1 else word for word in words if word != "the")


@cache
def _by_key() -> dict[str, str]:
    import pycountry

    codes = {}
    for country in pycountry.countries:
        for attribute in ("alpha_2", "alpha_3", "numeric", "name", "official_name", "common_name"):
            if hasattr(country, attribute):
                codes[_key(getattr(country, attribute))] = country.alpha_3
    return codes | _inverted(_OTHER_NAMES)


@cache
def _by_key_of_part() -> dict[str, str]:
    return _inverted(_PARTS)


def _inverted(names_by_code: dict[str, str]) -> dict[str, str]:
    return {_key(name): code for code, names in names_by_code.items() for name in names.split("|")}
