"""Columns that are passed over, and whose headings suggest that they matter."""

from __future__ import annotations

import re

from .....core.errors import EmicatError
from .....core.options import option, setting
from .....core.quoting import shell_word
from ....formats.headings import key, split_heading
from ....formats.netcdf.species_and_sectors import words
from ....sources.source import Options, Source
from .layout import Layout
from .value_columns import parse_heading, with_sector

# Words which suggest that an unread column has a role.
_ROLE_HINTS = {
    "species": {"species", "pollutant", "substance"},
    "units": {"units", "uom"},
    "year": {"year"},
    "month": {"month"},
    "date": {"date", "time", "timestamp"},
}
_SHORT_CODE = re.compile(r"(?!(?i:id|no|name|type|code|note|city|site|iso3?)$)[A-Z][\w.]{1,3}")  # Hg, VOC, TSP, Okt
_HEMISPHERES = ("ns", "ew", "hemisphere", "latdir", "londir")
_MULTIPLIERS = ("multiplier", "unitmultiplier", "unitmult", "scalefactor", "scalingfactor", "exponent", "powercode")


def check_unread_columns(source: Source, layout: Layout, options: Options) -> None:
    known_roles = _known_roles(layout)
    headings = layout.table.columns
    first_values = min(headings.index(column.heading) for column in layout.values)
    is_wide = not options.variables and any(column.species or column.month for column in layout.values)
    species_read = {None, *(column.species for column in layout.values)}
    for heading in layout.unread:
        name = split_heading(heading)[0]
        ignore = setting("ignore", shell_word(",".join([*layout.ignored, heading])))
        if key(name) in _HEMISPHERES:
            raise EmicatError(
                f"its column {heading} gives hemispheres: write south and west as negative, and give {ignore}"
            )
        if key(name) in _MULTIPLIERS and layout.texts.get(heading, set()) - {"1", "1.0"}:
            raise EmicatError(
                f"its column {heading} may scale its values: put the factor in {option('units')}, as in '1e3 t', "
                f"or apply it to the values; then give {ignore}"
            )
        if parse_heading(heading).kind:
            continue
        roles = [role for role, hints in _ROLE_HINTS.items() if role not in known_roles and words(name) & hints]
        may_be_species = _SHORT_CODE.fullmatch(name) and headings.index(heading) > first_values
        if roles:
            source.warn(
                f"its column {heading} is passed over; see {setting(roles[0], shell_word(heading))} and {ignore}"
            )
        elif is_wide and (may_be_species or with_sector(heading).species not in species_read):
            source.warn(
                f"its column {heading} is left out, as no known species or month with units; "
                f"see {option('variables', flag='--variable')} and {ignore}"
            )


def _known_roles(layout: Layout) -> set[str]:
    """The roles that a column or a heading already fills."""
    roles = set(layout.labels)
    for role in ("species", "units", "year", "month"):
        if any(getattr(column, role) for column in layout.values):
            roles.add(role)
    if "date" in roles or "start" in roles:
        roles.update(("year", "month", "date"))
    if "year" in roles or "day_of_year" in roles:
        roles.add("date")
    return roles
