"""The entries that make HEMCO read a file: for HEMCO_Config.rc, and for GCHP's ExtData.rc."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...core.errors import EmicatError, warn
from ...core.heights import is_at_surface
from ...core.options import option, setting
from ...core.output_variables import Variable
from ...core.sectors import CommonSector
from ...core.time_axis import TimeAxis
from .base import Request
from .model_checks import marks_as_comments
from .variable_names import unused_name, variable_name

UNITS = "kg/m2/s"
MASK = "MASK"
_RESERVED = ("time", "time_bnds", "lev", "lat", "lon", "lat_edge", "lon_edge", "AREA", "bnds", MASK)
_WITHIN_YEAR = {"year": "1/1/0", "month": "1-12/1/0", "day": "1-12/1-31/0", "hour": "1-12/1-31/0-23"}  # by step
_REFRESH = {
    "year": "F%y4-01-01T00:00:00",
    "month": "F%y4-%m2-01T00:00:00",
    "day": "F%y4-%m2-%d2T00:00:00",
    "hour": "F%y4-%m2-%d2T%h2:00:00",
}

# HEMCO's fixed lengths, in bytes. An entry's name has 63, which a prefix and a variable's name have to share.
_LINE, _SPECIES = 255, 31
_NAME_LENGTHS = (38, 24, 12, 4)  # of a variable, before its numbers; the first at which every line fits is taken

# As GEOS-Chem's HEMCO_Config.rc numbers them. Its highest hierarchy is 100.
_FREE_CATEGORY, _TOP_HIERARCHY = 50, 200
_ON_LAND = (1, 2)  # anthropogenic and biofuel
_CATEGORIES = {"shipping": (10,), "aviation": (20,), "fires": (5,), "natural": (3,)}

# With the cycle flag R, HEMCO does not drop a lower entry whole on the strength of the mask's box.
_NOTHING = "0.0 - - R xy"


class Plane(NamedTuple):
    """A variable of the file. Each of a model's layers has its own, as HEMCO takes few counts of levels."""

    variable: Variable
    level: int
    name: str


class Entries:
    """The file's mass has a category of its own, so no other entry takes from it.

    To replace, further entries emit nothing, within a mask, above the model's own. A mask on the file's own entries
    would cut their mass in the model's cells at its edge.
    """

    def __init__(self, variables: Sequence[Variable], destination: Path, request: Request, is_global: bool) -> None:
        self._request, self._axis, self._is_global = request, variables[0].axis, is_global
        self._file = _file_name(destination, request)
        digest = hashlib.sha256(self._file.encode()).hexdigest()
        self._prefix = unused_name(f"{destination.stem[:6]}_{digest[:6]}".upper(), ())
        self._mask_id = 10_000 + int(digest, 16) % 50_000  # above GEOS-Chem's, and below the 65123 that HEMCO keeps

        covers_globe = is_global and request.coverage is None
        mode, categories, hierarchy = _settings(request)
        if mode is None and hierarchy is not None and hierarchy > 1 and not covers_globe:
            mode, categories = "replace", categories or (1,)  # or its zeros would win all over the globe
        self._replaced: dict[str, set[int]] = {}
        self._top = _TOP_HIERARCHY if hierarchy is None else hierarchy
        if mode == "replace":
            self._rank = f"{_FREE_CATEGORY} 1"
            self._replaced = _replaced(variables, categories, request)
        else:
            self._rank = _rank(mode, categories, hierarchy)
        self.is_masked = bool(self._replaced) and not covers_globe
        if self.is_masked and ".nc" not in self._file:
            raise EmicatError(f"HEMCO reads a mask only from a file named .nc: change {option('output', flag='-o')}")
        if self._axis.has_gaps:
            warn("the data have gaps in time, which HEMCO fills with a neighbouring step")
        for length in _NAME_LENGTHS:
            self.planes = _planes(variables, length)
            entries = [line for line in self.for_hemco().splitlines() if not line.startswith("#")]
            if all(len(line.encode()) <= _LINE for line in entries):
                return
        raise EmicatError(f"HEMCO reads lines of {_LINE} letters, too few for {self._file}: {_other_path()}")

    def for_hemco(self) -> str:
        """Text that can be pasted into the section BASE EMISSIONS, or named there by `>>>include`."""
        lines = ["# Entries for the BASE EMISSIONS section of HEMCO_Config.rc\n", marks_as_comments(self._request)]
        scale_ids = "-"
        if self.is_masked:
            scale_ids = str(self._mask_id)
            source = f"{self._file} {MASK} 2000/1/1/0 C xy 1"
            lines += [
                "### END SECTION BASE EMISSIONS ###\n### BEGIN SECTION MASKS\n",
                f"{scale_ids} {self._prefix}_{MASK} {source} 1 -180/-90/180/90\n",
                "### END SECTION MASKS ###\n",
            ]
        lines.append("### BEGIN SECTION BASE EMISSIONS\n")
        lines.append("# ExtNr Name sourceFile sourceVar sourceTime C/R/E SrcDim SrcUnit Species ScalIDs Cat Hier\n")
        for plane in self.planes:
            source = f"{self._file} {plane.name} {_source_time(self._axis)} C {_source_dimensions(plane)} {UNITS}"
            lines.append(f"0 {self._name(plane)} {source} {_species(plane.variable)} - {self._rank}\n")
        if self._replaced:
            lines.append("# These switch the model's own emissions off where the entries above apply.\n")
        pairs = [(species, category) for species, found in self._replaced.items() for category in sorted(found)]
        for number, (species, category) in enumerate(pairs, 1):
            rank = f"{category} {self._top}"
            lines.append(f"0 {self._prefix}_{number} {_NOTHING} {UNITS} {species} {scale_ids} {rank}\n")
        return "".join(lines)

    def for_gchp(self) -> str:
        file = self._file.replace("$ROOT", "./HcoDir", 1)
        refresh = _REFRESH[self._axis.step or "year"]
        lines = ["# Lines for PrimaryExports in GCHP's ExtData.rc\n", marks_as_comments(self._request)]
        if not self._is_global:
            lines.append("# The cells around this region are uneven, which ExtData may refuse: use a global grid.\n")
        for plane in self.planes:
            lines.append(f"{self._name(plane)} {UNITS} N Y {refresh} none none {plane.name} {file}\n")
        if self.is_masked:
            lines.append(f"{self._prefix}_{MASK} 1 N Y - none none {MASK} {file}\n")
        return "".join(lines)

    def _name(self, plane: Plane) -> str:
        return f"{self._prefix}_{plane.name.upper()}"


def _file_name(destination: Path, request: Request) -> str:
    folder = request.settings.get("folder", str(destination.parent)).rstrip("/")
    file = f"{folder}/{destination.name}"
    if len(file.split()) > 1 or "#" in file:
        raise EmicatError(f"HEMCO cannot read a path with a blank or a # in it ({file}): {_other_path()}")
    return file


def _other_path() -> str:
    return f"change {option('output', flag='-o')}, or give {setting('folder', '$ROOT/MINE', keyword='settings')}"


def _planes(variables: Sequence[Variable], name_length: int) -> list[Plane]:
    planes: list[Plane] = []
    for variable in variables:
        stem = variable_name(variable.like, ())[:name_length]
        for level in range(variable.depth):
            wanted = f"{stem}_L{level + 1}" if variable.how.levels else stem
            planes.append(Plane(variable, level, unused_name(wanted, [*_RESERVED, *(one.name for one in planes)])))
    return planes


def _species(variable: Variable) -> str:
    species = "".join(variable.like.species.split())
    if len(species.encode()) > _SPECIES:
        raise EmicatError(f"the name {species} is longer than HEMCO's {_SPECIES} letters: rename it with a [[map]]")
    return species


def _settings(request: Request) -> tuple[str | None, tuple[int, ...], int | None]:
    """The mode, the categories and the hierarchy, as far as they were given."""
    mode, category, hierarchy = (request.settings.get(key) for key in ("mode", "category", "hierarchy"))
    if mode is not None and mode.lower() not in ("add", "replace"):
        raise EmicatError(f"{setting('mode', keyword='settings')} takes add or replace, not {mode!r}")
    categories = [] if category is None else category.split("/")
    numbers = categories if hierarchy is None else [*categories, hierarchy]
    if not all(number.isdecimal() and len(number) <= 4 for number in numbers):
        raise EmicatError(f"{setting('category', keyword='settings')} and hierarchy take whole numbers, up to 9999")
    return mode and mode.lower(), tuple(map(int, categories)), None if hierarchy is None else int(hierarchy)


def _rank(mode: str | None, categories: Sequence[int], hierarchy: int | None) -> str:
    """The last two columns of entries that replace nothing by a mask."""
    if len(categories) > 1:
        raise EmicatError(f"several categories serve only {setting('mode', 'replace', keyword='settings')}")
    if mode == "add" and hierarchy is not None:
        raise EmicatError("entries that are added need no hierarchy: leave it out")
    if not categories and hierarchy is None:
        return f"{_FREE_CATEGORY} 1"
    category = categories[0] if categories else 1
    if category in (*_ON_LAND, *(number for [number] in _CATEGORIES.values())):
        warn(
            f"GEOS-Chem has entries of its own in category {category}, and only the highest hierarchy there counts: "
            f"give {setting('mode', 'add', 'replace', keyword='settings')} in place of category and hierarchy"
        )
    return f"{category} {1 if hierarchy is None else hierarchy}"


def _replaced(variables: Sequence[Variable], categories: Sequence[int], request: Request) -> dict[str, set[int]]:
    """The model's categories that each species replaces: those given, or else those of its sectors."""
    if _FREE_CATEGORY in categories:
        raise EmicatError(f"category {_FREE_CATEGORY} holds the file's own entries, and cannot be replaced")
    replaced: dict[str, set[int]] = {}
    for variable in variables:
        found = replaced.setdefault(_species(variable), set(categories))
        if not categories:
            for term in variable.terms:
                sector = request.sectors.get(term.field.sector, CommonSector())
                found.update(_CATEGORIES.get(sector.category or "", _ON_LAND))
    if 10 in replaced.get("NO", ()):
        warn("GEOS-Chem's NO from ships comes from its extension ParaNOx, which no entry can replace: switch that off")
    if any(found & {3, 5} for found in replaced.values()):
        warn("GEOS-Chem's fires and natural sources come in part from extensions, such as GFED: switch those off")
    return replaced


def _source_time(axis: TimeAxis) -> str:
    """The years, months, days and hours that the file has, such as `2000/1-12/1/0`."""
    first, last = axis[0].start.year, axis[len(axis) - 1].start.year
    years = str(first) if first == last else f"{first}-{last}"
    return f"{years}/{_WITHIN_YEAR[axis.step or 'year']}"


def _source_dimensions(plane: Plane) -> str:
    """`xy` for the ground, `xyL=3` for the model's third level, or heights such as `xyL=100m:300m`."""
    variable = plane.variable
    if variable.how.levels:
        return f"xyL={plane.level + 1}"
    layer = variable.like.layer
    if layer is None:
        return "xy"
    bottom, top = variable.constant("layer", "bottom"), variable.constant("layer", "top")
    if bottom is None or top is None or layer.reference != "ground":
        raise EmicatError(
            f"the heights of {variable} vary or are above sea level: "
            f"give {option('layers')}, and perhaps {option('terrain')}"
        )
    if is_at_surface(layer):
        return "xy"
    if bottom == top:
        return f"xyL={top:.0f}m"
    if bottom == 0:
        return f"xyL=1:{top:.0f}m"  # from the first level
    return f"xyL={bottom:.0f}m:{top:.0f}m"
