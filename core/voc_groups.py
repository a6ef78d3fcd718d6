"""The 25 groups of non-methane volatile organic compounds that GEIA, EDGAR, CEDS and CAMS share."""

from __future__ import annotations

import re

# Group: (grams a mole, names...). The masses are those of HERMESv3_GR (Guevara et al. 2019), which agree with
# those of CEDS (Hoesly et al. 2018) to 1%. For VOC25 they differ, 86.9 against 68.9, and CEDS's is taken.
_GROUPS: dict[str, tuple[float, tuple[str, ...]]] = {
    "VOC01": (46.2, ("alcohols", "alkanols")),
    "VOC02": (30.07, ("C2H6", "ethane")),
    "VOC03": (44.1, ("C3H8", "propane")),
    "VOC04": (58.12, ("butanes",)),
    "VOC05": (72.15, ("pentanes",)),
    "VOC06": (106.8, ("hexanes", "hexanes plus higher alkanes", "hexanes and higher alkanes")),
    "VOC07": (28.05, ("C2H4", "ethene")),
    "VOC08": (42.08, ("C3H6", "propene")),
    "VOC09": (26.04, ("C2H2", "ethyne")),
    "VOC10": (68.12, ("C5H8", "isoprene", "isoprenes")),
    "VOC11": (136.24, ("terpenes",)),
    "VOC12": (67.0, ("other alkenes and alkynes", "other alkenes")),
    "VOC13": (78.11, ("C6H6", "benzene")),
    "VOC14": (92.14, ("C7H8", "toluene")),
    "VOC15": (106.17, ("xylene", "xylenes")),
    "VOC16": (120.0, ("trimethylbenzene", "trimethylbenzenes")),
    "VOC17": (126.8, ("other aromatics",)),
    "VOC18": (104.7, ("esters",)),
    "VOC19": (81.5, ("ethers",)),
    "VOC20": (138.8, ("chlorinated hydrocarbons",)),
    "VOC21": (30.03, ("CH2O", "methanal")),
    "VOC22": (68.8, ("other alkanals", "other aldehydes")),
    "VOC23": (75.3, ("ketones", "total ketones", "alkanones")),
    "VOC24": (59.1, ("acids", "total acids")),
    "VOC25": (68.9, ("other VOC", "other VOCs")),
}
GRAMS_A_MOLE = {group: grams for group, (grams, _) in _GROUPS.items()}
_NUMBERED = re.compile(r"voc[ _-]?(\d\d?)(\D.*)?", re.I | re.A)


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.casefold())


_BY_NAME = {_key(name): group for group, (_, names) in _GROUPS.items() for name in names}


def voc_group(species: str) -> str | None:
    """`VOC01` for `voc1`, `VOC01-alcohols` and `alcohols`. None for what is no group."""
    numbered = _NUMBERED.fullmatch(species)
    if not numbered:
        return _BY_NAME.get(_key(species))
    group = f"VOC{int(numbered[1]):02d}"
    return group if group in _GROUPS else None
