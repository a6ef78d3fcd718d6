"""What each group's numbers count: their units, which ton, and whether they are CO2 equivalents."""

from __future__ import annotations

import re
from dataclasses import replace

from .....core import warming
from .....core.errors import EmicatError
from .....core.options import option, setting
from .....core.species import known_species
from .....core.units import as_equivalents, is_emission_units, parse_units, with_tons_as
from ....sources.make_field import DescribedOptions
from ....sources.source import Options, Source
from .layout import Layout
from .questions import Questions
from .row_groups import RowGroup

_IN_EQUIVALENTS = re.compile(
    r"(?:\b(?:in|as|are|[kmg]?t|[kmgt]g|\w*ton(?:ne)?s?|\w*grams?|units?:?)(?: of)?[ (]*|\bemissions ?[(\[,:] ?)"
    r"(?=CO[2₂]|carbon dioxide)(.{0,30})",
    re.I,
)
_PER_DAY = re.compile(r"(/|per )\s*d(ay)?\b|\bd(ay)?\^?-1", re.I)
_IN_POUNDS = re.compile(r"\b(lbs?|pounds?)\b", re.I)


def with_units(
    source: Source, layout: Layout, groups: list[RowGroup], options: Options, questions: Questions
) -> list[RowGroup]:
    """The groups with the units in which to read them, after all that the user and the title say."""
    stated = {group.units for group in groups if group.units}
    source.units += [units for units in sorted(stated) if units not in source.units]
    title = " ".join(layout.table.title)
    # Where only some columns have units, the user's are for the others.
    fills_in = any(not group.units for group in groups) and all(map(is_emission_units, stated))
    if options.units and len(stated) > 1 and not fills_in:
        raise EmicatError(
            f"it has several units ({', '.join(sorted(stated)[:5])}), and {option('units')} would take the place of "
            f"all: leave it out, or choose with {option('species')} or {option('variables', flag='--variable')}"
        )
    tons = _tons(stated, title, options)
    metric = warming.metric_in(" ".join([title, *(column.heading for column in layout.values)]))
    if "gwp" in options.extra:
        metric = warming.metric_name(options.extra["gwp"])
    title_says_equivalents = _title_says_equivalents(title, groups) and not options.basis
    settled = []
    for group in groups:
        units = group.units
        if options.units and not (fills_in and units):
            units = with_tons_as(options.units, tons) if tons else options.units
        elif units and options.kind == "emission":
            units = _with_tons(source, units, tons)
        if options.kind == "emission":
            if units and is_emission_units(units):
                units = _with_equivalents(source, group, units, title_says_equivalents, metric, questions)
                _check_rate(group, units)
            _ask_for_units(group, units, options, questions)
        elif not units and options.kind == "activity":
            _ask_for_units(group, units, options, questions)
        settled.append(replace(group, units=units))
    return settled


def is_of_whole_day(units: str | None) -> bool:
    """Whether a value is all that a day emitted, rather than a rate that was measured on it."""
    if not units or not is_emission_units(units):
        return False
    return not parse_units(units).time or bool(_PER_DAY.search(units))


def _tons(stated: set[str], title: str, options: Options) -> str:
    """`short` or `metric`, if the user or the table says which. Pounds go with short tons."""
    given = options.extra.get("tons", "").lower()
    if given not in ("", "short", "metric"):
        raise EmicatError(f"{setting('tons')} takes short or metric")
    in_title = set(re.findall(r"(short|metric)[ -]ton", title.lower()))
    if given or len(in_title) == 1:
        return given or in_title.pop()
    return "short" if any(map(_IN_POUNDS.search, stated)) else ""


def _with_tons(source: Source, units: str, tons: str) -> str:
    settled = with_tons_as(units, tons or "metric")
    if settled != units and not tons:
        source.warn(f"its {units!r} is read as metric; US short tons, {setting('tons', 'short')}, are 9.3% less")
    elif settled != units:
        source.attributes["tons"] = tons
    return settled


def _title_says_equivalents(title: str, groups: list[RowGroup]) -> bool:
    """A title that speaks of CO2 equivalents means all the gases, unless some columns or rows say so themselves."""
    if any(_says_equivalents(group, group.units or "") or group.species == "CO2e" for group in groups):
        return False
    return any(map(warming.mentions_equivalents, _IN_EQUIVALENTS.findall(title)))


def _says_equivalents(group: RowGroup, units: str) -> bool:
    return warming.mentions_equivalents(f"{units} {group.tags.get('basis', '')}")


def _with_equivalents(
    source: Source, group: RowGroup, units: str, by_title: bool, metric: str | None, questions: Questions
) -> str:
    is_gas = warming.is_greenhouse_gas(group.species) and group.species != "CO2"
    is_group_of_gases = group.species.upper() in ("HFCS", "PFCS")
    if not (_says_equivalents(group, units) or (by_title and (is_gas or is_group_of_gases))):
        return units
    units = as_equivalents(units, metric if is_gas else None)
    parsed = parse_units(units)
    if is_gas and parsed.basis == "CO2e" and parsed.metric:
        factor = warming.potential(group.species, parsed.metric)
        source.warn(
            f"its {group.species} is in CO2 equivalents, and is divided by {factor or 0:g}, as in {parsed.metric}"
        )
    elif is_gas and parsed.basis == "CO2e" and known_species(group.species):
        cause = f"its {group.species} is in CO2 equivalents, by no one IPCC report (SAR, TAR, AR4, AR5 or AR6)"
        questions.ask(cause, setting("gwp", "REPORT"))
    return units


def _check_rate(group: RowGroup, units: str) -> None:
    if group.has_times and not is_of_whole_day(units):
        raise EmicatError(
            f"its rates ({units}) are for times of day, and each would be taken to last its whole period: "
            f"give {setting('step', 'hour')}"
        )


def _ask_for_units(group: RowGroup, units: str | None, options: Options, questions: Questions) -> None:
    if not units:
        questions.ask("it does not say its units", option("units", "UNITS"))
    elif not is_emission_units(units):
        questions.ask(f"the units {units!r} are not understood as an emission", option("units", "UNITS"))
    described = isinstance(options, DescribedOptions) and options.bases
    if group.species != "NOx" or options.basis or group.tags.get("basis") or described:
        return
    if units and is_emission_units(units):
        parsed = parse_units(units)
        if parsed.moles or parsed.basis not in (None, "NOx"):
            return
    questions.ask("NOx may be counted as N, NO or NO2", option("basis", "BASIS"))
