"""The unit that totals are printed in, which may name a basis, as `TgC` does."""

from .errors import EmicatError
from .options import option
from .species import known_basis
from .units import kg_in, parse_units


def mass_unit(unit: str, basis: str | None = None) -> tuple[float, str | None]:
    """Kg in the unit, and the basis that it or `basis` asks for."""
    try:
        return kg_in(unit), basis
    except EmicatError as not_plain:
        try:
            units = parse_units(unit)
        except EmicatError:
            raise not_plain from None
        if units.moles or units.per_area or units.time or units.metric:
            raise
    if basis and known_basis(basis) != units.basis:
        raise EmicatError(
            f"the unit {unit!r} counts {units.basis}, which is at odds with {option('basis', basis, flag='--as')}"
        )
    return units.scale, units.basis
