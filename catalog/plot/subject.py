"""What a picture shows: one version or several, cut into panels that are never added together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...core.errors import EmicatError, warn
from ...core.field import ALL_SECTORS
from ...core.mass_units import mass_unit
from ...core.period import Period
from ...core.species import known_species
from ...core.summation import covered, grouped
from ...models.database import Database, Row
from ...models.versions import Version
from ..selected_area import Area
from ..selected_fields import SelectedField, within

_SUBSCRIPTS = str.maketrans("0123456789x", "₀₁₂₃₄₅₆₇₈₉ₓ")
_UNITS = {"Pg": 1e12, "Tg": 1e9, "Gg": 1e6, "t": 1e3, "kg": 1.0}


@dataclass(frozen=True)
class Panel:
    """One species in one basis, with its fields in each version. A multi-year mean has a panel of its own."""

    sides: list[list[SelectedField]]

    @property
    def fields(self) -> list[SelectedField]:
        return [field for side in self.sides for field in side]

    @property
    def first(self) -> SelectedField:
        return next(field for side in self.sides for field in side)

    @property
    def names(self) -> Row:
        return {"species": self.first.stored.species, "basis": self.first.basis}

    @property
    def heading(self) -> str:
        return self._heading(*self.names.values())

    @property
    def title(self) -> str:
        """The heading, with formulas as chemists print them."""
        return self._heading(*map(_with_subscripts, self.names.values()))

    def _heading(self, species: str, basis: str) -> str:
        name = species if species == basis else f"{species} as {basis}"
        sectors = list(dict.fromkeys(field.stored.sector for field in self.fields))
        if len(sectors) > 2 and sum(map(bool, self.sides)) > 2:  # each inventory has its own names
            return name
        if len(sectors) > 2:
            return f"{name}, {len(sectors)} sectors"
        if sectors in ([ALL_SECTORS], [self.names["species"]]):
            return name
        return f"{name}, {' + '.join(sectors)}"

    @property
    def periods(self) -> list[Period]:
        return [covered([field.period for field in side]) for side in self.sides if side]

    @property
    def when(self) -> str:
        return " and ".join(dict.fromkeys(map(Period.brief, self.periods)))

    def in_common_time(self) -> Panel:
        """The versions cut to the time that all cover. If there is none, each keeps its own."""
        common, *others = self.periods
        if all(period.spans == common.spans for period in others):
            return self
        for period in others:
            common = common.within(period)
            if not common:
                return self
        which = "both versions" if len(others) == 1 else "every version"
        warn(f"{self.heading}: only {common.brief()} is in {which}, so only that time is drawn")
        return Panel([within(side, common) for side in self.sides])

    def apart(self) -> list[Panel]:
        """A panel for each version that has fields here, in which the other versions have none."""
        return [Panel([side if side is own else [] for side in self.sides]) for own in self.sides if own]


@dataclass(frozen=True)
class Subject:
    """All that the panels of one picture share."""

    database: Database
    versions: Sequence[Row]
    area: Area
    credited: bool = True  # false on a page that itself says where the data come from
    years: Sequence[int] = ()  # if two years of one version are compared, and it stands in `versions` twice

    @property
    def refs(self) -> list[str]:
        return [version["ref"] for version in self.versions]

    @property
    def labels(self) -> list[str]:
        """What tells the sides apart in a legend."""
        return list(map(str, self.years)) or self.refs

    @property
    def distinct_versions(self) -> Sequence[Row]:
        return self.versions[:1] if self.years else self.versions

    @property
    def name(self) -> str:
        *others, last = [version["ref"] for version in self.distinct_versions]
        return f"{', '.join(others)} and {last}" if others else last

    def cautions(self) -> dict[str, str]:
        """What must be stamped on the picture, and for each stamp a line on why."""
        found: dict[str, list[str]] = {"SYNTHETIC": [], "RETRACTED": [], "RETRACTED SOURCE": []}
        for version in self.distinct_versions:
            if version["synthetic"]:
                found["SYNTHETIC"].append(f"{version['ref']} is synthetic: its numbers are made up.")
            if version["retracted"] is not None:
                found["RETRACTED"].append(f"{version['ref']} is retracted: {version['retracted']}")
            with self.database.session() as session:
                for ancestor in session.get_one(Version, version["version_id"]).ancestors():
                    if ancestor.retraction:
                        found["RETRACTED SOURCE"].append(
                            f"{version['ref']} was built on {ancestor.ref}, "
                            f"which is retracted: {ancestor.retraction.reason}"
                        )
        return {stamp: " ".join(lines) for stamp, lines in found.items() if lines}


def panels_of(sides: Sequence[Sequence[SelectedField]]) -> list[Panel]:
    groups = [grouped(side, lambda field: (field.quantity, field.period.climatology)) for side in sides]
    keys = dict.fromkeys(key for group in groups for key in group)
    return [Panel([group.get(key, []) for group in groups]) for key in keys]


def in_both(panels: Sequence[Panel]) -> list[Panel]:
    """The panels that can be subtracted."""
    kept = [panel for panel in panels if all(panel.sides)]
    if not kept:
        raise EmicatError("the versions have no species in common here, so there is no difference to draw")
    for panel in panels:
        if not all(panel.sides):
            warn(f"{panel.heading} ({panel.when}) is in only one of the versions, and is not drawn")
    return kept


def _with_subscripts(name: str) -> str:
    if known_species(name) == name:
        return name.translate(_SUBSCRIPTS)
    return name


def fitting_unit(kg: float) -> str:
    """The largest usual unit in which `kg` is 1 or more."""
    return next((unit for unit, size in _UNITS.items() if abs(kg) >= 0.99995 * size), "kg")


def amount_columns(kg: Sequence[float], unit: str) -> Row:
    """The end of a row, from an amount that its two bounds may follow."""
    kg_per_unit, _ = mass_unit(unit)
    amounts = [None if math.isnan(amount) else amount / kg_per_unit for amount in kg]
    return dict(zip(("value", "low", "high"), amounts, strict=False)) | {"unit": unit}


def mass_text(kg: float, sign: str = "") -> str:
    if math.isnan(kg):
        return "no data"
    unit = fitting_unit(kg)
    return f"{kg / _UNITS[unit]:{sign}.4g} {unit}".replace("-", "−")
