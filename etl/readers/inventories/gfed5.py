"""GFED5: a variable for each species, in files such as `GFED5.1_monthly_2019.nc` and `GFED5.1_daily_2019-09.nc`."""

from __future__ import annotations

import re

from ...formats.netcdf.dataset import attribute, header
from ...sources.source import About, Source
from ..described import Contents, Description, InventoryReader

_NAME = re.compile(r"GFED(?P<version>5[\d.]*(?:ext)?(?:_Beta)?)_(?P<step>monthly|daily)_\d{4}(?:-?\d\d)?\.nc", re.I)
_MASS = re.compile(r"k?g\b")


class Gfed5(InventoryReader):
    name = "gfed5"
    summary = "GFED5 monthly and daily fire emissions"

    def description(self, source: Source) -> Description | None:
        named = _NAME.fullmatch(source.path.name)
        variables = {}
        for name, attributes in header(source).variables.items():
            units = attribute(attributes, "units") or ""
            if _MASS.match(units):  # `g C per month`: the species is no part of the units
                variables[name] = Contents(species=name, units=units.replace(f" {name} ", " ", 1))
        if not named or not variables.keys() & {"C", "DM", "CO2", "CO", "CH4"}:
            return None
        version = named["version"].lower().replace("_", "-")
        return Description(
            about=About(
                "gfed5", version, "Global Fire Emissions Database (GFED5)", "van der Werf, G. R. et al. (2025)"
            ),
            variables=variables,
            sector="fires",
            surface="land",
            bases={"NOx": "NO"},
            settings={"period": named["step"].lower()},
        )


READERS = [Gfed5()]
