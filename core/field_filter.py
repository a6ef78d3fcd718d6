"""Rules that hold for some species and sectors only."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from .field import Field
from .names import listed
from .species import species_name


@dataclass(frozen=True, kw_only=True)
class FieldFilter:
    """Names in any letter case, one or several. None stands for all."""

    species: str | tuple[str, ...] | None = None
    sector: str | tuple[str, ...] | None = None

    def covers(self, field: Field) -> bool:
        species = [species_name(name).casefold() for name in listed(self.species)]
        sectors = [name.strip().casefold() for name in listed(self.sector)]
        if species and field.species.casefold() not in species:
            return False
        return not sectors or field.sector.casefold() in sectors

    def __str__(self) -> str:
        return ", ".join(listed(self.species) + listed(self.sector)) or "every field"


Rule = TypeVar("Rule", bound=FieldFilter)


def last_rule(rules: Sequence[Rule], field: Field) -> Rule | None:
    """Where several rules cover a field, the last one holds."""
    return next((rule for rule in reversed(rules) if rule.covers(field)), None)
