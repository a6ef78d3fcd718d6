"""Telling from a factor's unit whether it is per area, as a population density is."""

from __future__ import annotations

import re
import unicodedata

_LENGTH = r"(?:[ck]?m|mi|ft|(?:kilo|centi)?met(?:er|re)s?|miles?|f(?:oo|ee)t)"
_SQUARE = rf"(?:(?:sq|sqr|square)\W*{_LENGTH}|{_LENGTH}\W*(?:2|sq|squared))"
_NAMED_AREA = r"(?:ha|hectares?|acres?|(?:unit\W*)?area)"
_PER = r"(?:/|\bper\b|\bpro\b|\bpar\b|\bpor\b)"
_PER_AREA = re.compile(
    rf"{_PER}[\W\d]*(?:{_SQUARE}|{_NAMED_AREA})(?![a-z])"  # people/sq km
    rf"|(?<![a-z]){_LENGTH}\W*-\s*2|(?<![a-z])(?:{_SQUARE}|{_NAMED_AREA})\W*-\s*1"  # people km-2
    rf"|/\s*\([^)]*(?<![a-z])(?:{_SQUARE}|{_NAMED_AREA})(?![a-z])"  # vehicles/(day km2)
)
_SHARE_OF_AREA = re.compile(r"%|per ?cent|\bfrac(?:tion)?\b|\bdensity\b")
_FIRST_EDITION = re.compile(
    r"/\s*(?:[ck]?m\W*[2²]|ha)|m\W*-\s*2|ha\W*-1|per\s+(?:sq|[ck]?m\W*[2²]|ha)|^(?:%|fraction)$", re.I
)


def is_density(unit: str, edition: int) -> bool:
    """Whether values in this unit have to be multiplied by their cells' areas to become amounts."""
    if edition < 2:
        return bool(_FIRST_EDITION.search(unit))
    text = unicodedata.normalize("NFKC", unit).casefold().replace("_", " ")
    text = re.sub("[\u2010-\u2015\u2212]", "-", text)
    return bool(_PER_AREA.search(text) or _SHARE_OF_AREA.search(text))
