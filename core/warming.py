"""Global warming potentials by IPCC report, from the package `globalwarmingpotentials`."""

import re
from functools import cache

from .errors import EmicatError

_REPORT = re.compile(
    r"(?<![a-z])(SAR|TAR|AR[ -]?[2-6])(CCF)?(?:[\s_,-]*(GWP|GTP)[\s_-]?(20|100|500)?)?(?![a-z\d])", re.I
)
_EQUIVALENTS = re.compile(r"(CO2|carbon[ _]dioxide)[\s_-]?e(q[a-z]*)?(?![a-z])", re.I)
_ORDINALS = {"second": "SAR", "third": "TAR", "fourth": "AR4", "fifth": "AR5", "sixth": "AR6"}
_HORIZON = re.compile(r"GWP[\s_-]?(20|500)\b|\b(20|500)[ -]y(?:ea)?r", re.I)


def metrics() -> list[str]:
    """The names of the sets of factors, such as `AR6GWP100`."""
    return list(_factors())


def metric_name(name: str) -> str:
    """The set of factors that `name` stands for. A report alone, such as `AR5`, means its GWP over 100 years."""
    found = metrics_in(name) if _REPORT.fullmatch(name.strip()) else []
    if not found or found[0] not in metrics():
        raise EmicatError(f"there are no warming potentials {name!r}: choose from {', '.join(metrics())}")
    return found[0]


def metrics_in(text: str) -> list[str]:
    """The sets of factors that prose such as `GWPs from the IPCC's Fourth Assessment Report` names."""
    for ordinal, report in _ORDINALS.items():
        text = re.sub(rf"{ordinal} assessment", report, text, flags=re.I)
    horizon = _HORIZON.search(text)
    usual_years = (horizon[1] or horizon[2]) if horizon else "100"
    found = []
    for report, feedbacks, kind, years in _REPORT.findall(text.upper()):
        report = re.sub("[ -]", "", report).replace("AR2", "SAR").replace("AR3", "TAR")
        found.append(f"{report}{feedbacks}{kind or 'GWP'}{years or usual_years}")
    return list(dict.fromkeys(found))


def metric_in(text: str) -> str | None:
    """The one set of factors that the prose names."""
    found = metrics_in(text)
    if len(found) == 1 and found[0] in metrics():
        return found[0]
    return None


def mentions_equivalents(text: str) -> bool:
    """Whether prose speaks of CO2 equivalents."""
    return bool(_EQUIVALENTS.search(text.replace("₂", "2")))


def potential(species: str, metric: str) -> float | None:
    """Kg of CO2 equivalent for a kg of the gas itself. None if the report has no factor for it."""
    return _factors()[metric_name(metric)].get(_key(species))


def is_greenhouse_gas(species: str) -> bool:
    """Whether any report has a factor for it."""
    return any(_key(species) in factors for factors in _factors().values())


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


@cache
def _factors() -> dict[str, dict[str, float]]:
    import globalwarmingpotentials

    return {
        metric: {"co2": 1.0} | {_key(gas): factor for gas, factor in factors.items()}
        for metric, factors in globalwarmingpotentials.data.items()
    }
