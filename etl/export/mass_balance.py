"""Where the mass of an export went: written, left outside, moved by profiles to other dates, or left by a mechanism.

Each amount is measured on its own: from stored totals, from what the writer read, from the outline of the domain,
and from the profile over the whole range of dates. If they do not add up, the export fails.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from dataclasses import field as member

import numpy as np

from ...core.errors import EmicatError
from ...core.field import Field
from ...core.mechanism import Route
from ...core.output_variables import Arrangement, Term
from ...core.values import strips
from ...models.database import Row
from .assemble import Assembly
from .regrid import RegriddedField
from .remainders import Remainder

_LEFT_OUT = ("kg_outside", "kg_shifted", "kg_subtracted", "kg_unmapped")
_USUAL = {"kg_shifted": 0, "kg_subtracted": 0, "kg_unmapped": 0, "unit": "kg", "from": "", "kg_inventory": 0}
# Both are fractions of the gross mass.
_TOLERANCE = 1e-7  # rounding stays far below this
_NEGLIGIBLE = 1e-12  # reported as 0


@dataclass
class _Account:
    given: float = 0.0
    outside: float = 0.0
    shifted: float = 0.0
    subtracted: float = 0.0  # parts of a total that are written under their own names
    unmapped: float = 0.0
    written: float = 0.0
    gross: float = 0.0  # sources and sinks both counted as positive
    inventory: defaultdict[str, float] = member(default_factory=lambda: defaultdict(float))  # kg, by species

    def take(self, origin: RegriddedField, factor: float) -> None:
        """Enter `factor` times a field, and the parts of that which never reach the output."""
        whole = origin.whole if isinstance(origin, Remainder) else origin
        self.given += origin.source.total * factor
        self.gross += abs(origin.source.total) * factor
        self.outside += (origin.source.total - whole.mass_inside()) * factor
        self.subtracted += (whole.mass_inside() - origin.mass_inside()) * factor

    def without_noise(self, mass: float) -> float:
        if abs(mass) > _NEGLIGIBLE * self.gross:
            return mass
        return 0.0


def mass_balance(assembly: Assembly) -> list[Row]:
    """A row for each species, once a writer has read the variables."""
    how = assembly.arrangement
    accounts: defaultdict[tuple[str, str, str], _Account] = defaultdict(_Account)
    for variable in assembly.variables:
        account = accounts[variable.like.species, variable.like.basis, variable.like.unit]
        account.written += variable.written
        account.gross += variable.written_unsigned
        for term in variable.terms:
            origin, share = assembly.origins[term], _share_asked_for(term.field, how)
            account.take(origin, term.factor * share)
            account.shifted += _shifted(term, origin, share, how) * term.factor
    keys = {key[0]: key for key in accounts if key[2] == "kg"}  # of the written species
    for origin, routes in _routes(assembly).items():
        field = origin.field
        share = _share_asked_for(field, how)
        for route in routes:
            key = keys.get(route.species or "", (field.species, field.basis, field.unit))
            account = accounts[key]
            account.inventory[field.species] += origin.source.total * route.share * share
            if not route.species:
                account.take(origin, route.share * share)
                account.unmapped += origin.mass_inside() * route.share * share
    for field in assembly.unbinned:
        account = accounts[field.species, field.basis, field.unit]
        mass = field.total * _share_asked_for(field, how)
        account.given += mass
        account.outside += mass
        account.gross += abs(mass)

    rows = [_checked_row(*key, account) for key, account in accounts.items()]
    for column, usual in _USUAL.items():  # shown only where they tell something
        if all(row[column] == usual for row in rows):
            for row in rows:
                del row[column]
    return rows


def _routes(assembly: Assembly) -> dict[RegriddedField, list[Route]]:
    """With a mechanism, where each field's mass went, also if a [[map]] took it. With none, nothing."""
    routes = dict(assembly.speciated.routes)
    if not routes:
        return routes
    terms_of: defaultdict[RegriddedField, list[Term]] = defaultdict(list)
    for term, origin in assembly.origins.items():
        if origin not in routes and origin.field.unit == "kg" and term.factor:
            terms_of[origin].append(term)
    for origin, terms in terms_of.items():
        made = sum(term.factor for term in terms)
        routes[origin] = [Route(term.field.species, term.factor, term.factor / made) for term in terms]
    return routes


def left_out(row: Row) -> float:
    """All the mass of a row that was not written."""
    return sum(row.get(column, 0) for column in _LEFT_OUT)


def _share_asked_for(field: Field, how: Arrangement) -> float:
    """The share of the field's period that lies within the export's dates."""
    return field.period.share(how.during) if how.during else 1.0


def _shifted(term: Term, origin: RegriddedField, even_share: float, how: Arrangement) -> float:
    """The mass that a profile moves out of the export's dates, compared with an even rate."""
    field = term.field
    wanted = how.wanted(field.period)
    if wanted.spans == field.period.spans:
        return 0.0
    bands = list(strips(field.grid.shape))
    share = how.share(term, wanted, bands[0])
    if np.ndim(share) == 0:  # the same in every cell, so the values need not be read
        return origin.mass_inside() * (even_share - float(share))
    return sum(float(np.nansum(field.values[rows] * (even_share - how.share(term, wanted, rows)))) for rows in bands)


def _checked_row(species: str, basis: str, unit: str, account: _Account) -> Row:
    not_written = account.outside + account.shifted + account.subtracted + account.unmapped
    unexplained = account.given - account.written - not_written
    if not abs(unexplained) <= _TOLERANCE * account.gross:  # NaN fails too
        raise EmicatError(
            f"the mass of {species} does not balance ({account.given:.9g} {unit} in, {account.written:.9g} out, "
            f"{not_written:.9g} left out), so nothing was written. This is a fault in emicat"
        )
    return {
        "species": species,
        "basis": basis,
        "kg_in": account.given,
        "kg_out": account.written,
        "kg_outside": account.without_noise(account.outside),
        "kg_shifted": account.without_noise(account.shifted),
        "kg_subtracted": account.without_noise(account.subtracted),
        "kg_unmapped": account.without_noise(account.unmapped),
        "unit": unit,
        "from": ", ".join(account.inventory),
        "kg_inventory": sum(account.inventory.values()),
    }
