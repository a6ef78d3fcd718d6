"""What a netCDF variable's other dimensions stand for: sectors, species or heights."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ....core.errors import EmicatError
from ....core.field import Layer
from ....core.species import known_species, species_name
from ...sources.source import Options, Source
from . import species_and_sectors
from .dataset import attribute
from .emission_variables import is_sum_of, rivals
from .horizontal_grid import bounds_of

if TYPE_CHECKING:
    import xarray as xr

SETTINGS = {"select": "DIMENSION:VALUE, to read one member of a dimension such as scenarios"}

_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1e3, "kilometer": 1e3, "kilometre": 1e3, "ft": 0.3048}
_VERTICAL = re.compile(r"[ip]?lev(el)?s?|layers?|z|alt(itude)?|height|emissions_zdim", re.I)
_SECTORS = re.compile(r"sector|categor|source|snap|gnfr|nfr|fuel|type|process|\bcat\b", re.I)
_ALTERNATIVES = re.compile(
    r"scenario|member|ensemble|reali[sz]ation|model|percentile|quantile|stat|version|season|day", re.I
)


@dataclass(frozen=True)
class Part:
    """What makes one field at each time step: the sum of the slices `at` (most often there is one)."""

    at: tuple[dict[Any, int], ...] = ({},)
    sector: str | None = None
    species: str | None = None
    layer: Layer | None = None

    def narrowed(self, dim: Any, *indexes: int, **changes: Any) -> Part:
        return replace(self, at=tuple(at | {dim: index} for at in self.at for index in indexes), **changes)


def parts(dataset: xr.Dataset, variable: xr.DataArray, dims: list[Any], source: Source, options: Options) -> list[Part]:
    """The variable, cut along `dims`."""
    found = [Part()]
    selected, _, member = options.extra.get("select", "").partition(":")
    if selected and selected.lower() not in {str(dim).lower() for dim in dims}:
        raise EmicatError(f"{variable.name} has no dimension {selected} to --option select from")
    for dim in dims:
        size, names = variable.sizes[dim], species_and_sectors.labels(dataset, dim)
        members = names or [f"{value:g}" for value in dataset[dim].to_numpy()]
        indexes = list(range(size))
        if str(dim).lower() == selected.lower():
            indexes = [index for index in indexes if members[index].lower() == member.strip().lower()]
            if not indexes:
                raise EmicatError(f"its {dim} has no {member!r}, only {', '.join(members[:12])}")
        if layers := _layers(dataset, dim):
            found = [part.narrowed(dim, index, layer=layers[index]) for part in found for index in indexes]
        elif names and (str(dim).lower() in species_and_sectors.SPECIES_KEYS or all(map(known_species, names))):
            wanted = species_name(options.species).casefold() if options.species else None
            indexes = [index for index in indexes if species_name(names[index]).casefold() == wanted] or indexes
            found = [
                part.narrowed(dim, index, species=species_name(names[index])) for part in found for index in indexes
            ]
        elif _is_vertical(dataset[dim]):
            if len(indexes) > 1:
                source.warn(f"the {size} levels of {dim} have no heights in m or km, so they are added up")
            found = [part.narrowed(dim, *indexes) for part in found]
        elif _are_sectors(str(dim), size, names):
            names = names or [f"{dim} {value}" for value in members]
            for index in [i for i in indexes if is_sum_of(names[i], [names[j] for j in indexes if j != i], source)]:
                source.warn(f"its {dim} {names[index]!r} is left out, as the total of the others")
                indexes.remove(index)
            found = [
                part.narrowed(dim, index, sector="/".join(filter(None, (part.sector, names[index]))))
                for part in found
                for index in indexes
            ]
        elif len(indexes) == 1:
            found = [part.narrowed(dim, *indexes) for part in found]
        else:
            raise EmicatError(
                f"{variable.name} has the dimension {dim}, which is not time, height, species or sectors: "
                f"pick one member, as with --option select={dim}:{members[0] if members else 0}"
            )
    return found


def _are_sectors(dim: str, size: int, names: list[str] | None) -> bool:
    if _ALTERNATIVES.search(dim):
        return False
    return bool(names or size > 1) if _SECTORS.search(dim) else bool(names and not rivals(names))


def _is_vertical(axis: xr.DataArray) -> bool:
    said = axis.attrs
    return bool(_VERTICAL.fullmatch(str(axis.name)) or attribute(said, "axis") == "Z" or attribute(said, "positive"))


def _layers(dataset: xr.Dataset, dim: Any) -> list[Layer] | None:
    """A layer for each level of an axis of heights: between its bounds, or else midway to its neighbours."""
    axis = dataset[dim]
    scale = _METRES.get((attribute(axis.attrs, "units") or "").lower().removesuffix("s"))
    if not scale or attribute(axis.attrs, "positive") == "down" or axis.dtype.kind not in "iuf":
        return None
    heights, bounds = axis.to_numpy().astype(np.float64), bounds_of(dataset, axis)
    if bounds is not None and bounds.ndim == 1:
        bounds = np.column_stack([bounds[:-1], bounds[1:]])
    if bounds is None or bounds.shape != (len(heights), 2):
        if len(heights) == 1 and not heights[0]:
            return None
        ordered = np.sort(heights)
        fenced = np.pad(ordered, 1, "reflect", reflect_type="odd")
        edges = np.maximum((fenced[:-1] + fenced[1:]) / 2, min(0, ordered[0]))
        rank = np.searchsorted(ordered, heights)
        bounds = np.column_stack([edges[rank], edges[rank + 1]])
    if not np.isfinite(bounds).all():
        raise EmicatError(f"some of its {dim} values are missing")
    said = " ".join([str(dim), *(attribute(axis.attrs, key) or "" for key in ("standard_name", "long_name"))]).lower()
    reference = (
        "sea level" if re.search("altitude|sea.level", said) and not re.search("ground|surface", said) else "ground"
    )
    spans = np.round(np.sort(bounds.astype(np.float64), axis=1) * scale, 2) + 0.0
    return [Layer(f"{bottom:g}-{top:g} m", float(bottom), float(top), reference) for bottom, top in spans]
