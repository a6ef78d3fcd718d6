"""Which of a version's fields count towards CO2 equivalents, and by what factor."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from ..core.errors import warn
from ..core.species import conversion
from ..core.warming import potential
from ..models.database import Row

EQUIVALENTS = "CO2e"
BIOGENIC = "CO2bio"  # it keeps rows of its own


def counted_fields(fields: Sequence[Row], metric: str) -> list[Row]:
    """The gases that have a factor, and biogenic CO2. Warns of the rest."""
    counted, no_factor, weighted = [], set(), set()
    for field in fields:
        species = field["species"]
        if field["basis"] == EQUIVALENTS:
            weighted.add(species)
        elif species == BIOGENIC or potential(species, metric) is not None:
            counted.append(field)
        else:
            no_factor.add(species)
    if no_factor:
        warn(f"CO2e leaves out {', '.join(sorted(no_factor))}, for which {metric} has no factor")
    if weighted:
        warn(f"CO2e leaves out {', '.join(sorted(weighted))}, stored in CO2 equivalents that may be another report's")
    return counted


def as_equivalents(species: str, basis: str, metric: str) -> tuple[str, str, float]:
    """The species and basis of the row that a gas goes into, and the factor. Potentials are for the gas's own mass."""
    own_mass = conversion(species, basis, species)
    if species == BIOGENIC:
        return BIOGENIC, BIOGENIC, own_mass
    factor = potential(species, metric)
    assert factor is not None
    return EQUIVALENTS, EQUIVALENTS, own_mass * factor


def warn_of_contents(subtotals: Sequence[Row]) -> None:
    """Warn where CO2e holds other gases from year to year, or CO2 that may be biogenic."""
    years = defaultdict(set)
    for row in subtotals:
        if row["species"] == EQUIVALENTS and row["year"] is not None:
            years[row["stored_species"]].add(row["year"])
    every = set().union(*years.values())
    for gas, own in years.items():
        if lacking := sorted(every - own):
            more = f" and {len(lacking) - 1} more years" if len(lacking) > 1 else ""
            warn(f"CO2e holds no {gas} in {lacking[0]}{more}, though it does in others")
    categories = {row["category"] for row in subtotals if row["stored_species"] == "CO2" and row["value"]}
    if unsure := sorted(categories & {"fires", "natural"}):
        warn(f"CO2e counts the CO2 of the category {' and '.join(unsure)}, which may be biogenic but is not CO2bio")
