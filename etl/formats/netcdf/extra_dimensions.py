"""What a netCDF variable's other dimensions stand for: sectors, species or heights."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ....core.errors import EmicatError
from ....core.field import Layer
from ....core.options import setting
from ....core.species import known_species, species_name
from ....core.units import metres_in
from ...sources.source import Options, Source
from .alternatives import media, rival_labels, rivals
from .axes import bounds_of
from .dataset import attribute, joined_attributes
from .species_and_sectors import SPECIES_KEYS, labels

if TYPE_CHECKING:
    import xarray as xr

SETTINGS = {"select": "DIMENSION:VALUE, to read one member of a dimension such as scenarios; several with commas"}
MAX_MEMBERS = 100_000

_SHORTEST_HEIGHT_UNIT = 0.3  # metres, so a foot; an axis in a smaller unit holds particle sizes or the like
_VERTICAL = re.compile(r"[ip]?lev(el)?s?|layers?|z|alt(itude)?|height|emissions_zdim", re.I)
_SECTORS = re.compile(r"sector|categor|source|snap|gnfr|nfr|fuel|type|process|\bcat\b", re.I)
_ALTERNATIVES = re.compile(
    r"scenario|member|ensemble|reali[sz]ation|model|percentile|quantile|stat|version|season|day", re.I
)


@dataclass(frozen=True)
class Slice:
    """What makes one field at each time step: the variable at `indexers`, summed if there are several."""

    indexers: tuple[dict[Any, int], ...] = ({},)
    sector: str | None = None
    species: str | None = None
    layer: Layer | None = None

    def narrowed(self, dim: Any, cut: _Cut) -> Slice:
        indexers = tuple(indexer | {dim: index} for indexer in self.indexers for index in cut.indexes)
        sector = self.sector
        if cut.sector is not None:
            sector = "/".join(name for name in (self.sector, cut.sector) if name)
        return Slice(indexers, sector, cut.species or self.species, cut.layer or self.layer)


@dataclass(frozen=True)
class _Cut:
    """The indexes along one dimension that go into one field, and what they stand for."""

    indexes: list[int]
    sector: str | None = None
    species: str | None = None
    layer: Layer | None = None


def check_selection(variables: list[xr.DataArray], options: Options) -> None:
    """A selection concerns the variables that have its dimension, and there must be one."""
    dims = {str(dim).lower() for variable in variables for dim in variable.dims}
    for dim in _selection(options):
        if dim not in dims:
            raise EmicatError(f"{variables[0].name} has no dimension {dim} to {setting('select')} from")


def _selection(options: Options) -> dict[str, str]:
    """The member that the user selects of each dimension."""
    pairs = [pair.partition(":") for pair in re.split(r",\s*(?=\w+:)", options.extra.get("select", "")) if pair]
    return {dim.lower(): member.strip() for dim, _, member in pairs}


def slices(
    dataset: xr.Dataset, variable: xr.DataArray, dims: list[Any], source: Source, options: Options
) -> list[Slice]:
    """The variable, cut along `dims`."""
    found = [Slice()]
    for dim in dims:
        cuts = _cuts(dataset, variable, dim, source, options)
        found = [whole.narrowed(dim, cut) for whole in found for cut in cuts]
    return found


def _cuts(dataset: xr.Dataset, variable: xr.DataArray, dim: Any, source: Source, options: Options) -> list[_Cut]:
    """A dimension is the first of these that fits: heights, species, model levels, sectors.

    Any other may hold alternatives such as scenarios, which must not be added, so the user has to pick one.
    """
    size = variable.sizes[dim]
    if size > MAX_MEMBERS:
        raise EmicatError(f"its dimension {dim} is past the limit of {MAX_MEMBERS:,} sectors, species or levels")
    names = labels(dataset, dim)
    members = names or [f"{value:g}" for value in dataset[dim].to_numpy()]
    indexes = _selected_indexes(dim, members, options)
    if layers := _layers(dataset, dim):
        return [_Cut([index], layer=layers[index]) for index in indexes]
    if names and _are_species(str(dim), names):
        return _species_cuts(names, indexes, options)
    if _is_vertical(dataset[dim]):
        if len(indexes) > 1:
            source.warn(f"the {size} levels of {dim} have no heights in m or km, so they are added up")
        return [_Cut(indexes)]
    if _are_sectors(str(dim), size, names):
        return [_Cut([index], sector=names[index] if names else f"{dim} {members[index]}") for index in indexes]
    if len(indexes) == 1:
        return [_Cut(indexes)]
    example = ",".join(filter(None, [options.extra.get("select"), f"{dim}:{next(iter(members), 0)}"]))
    raise EmicatError(
        f"{variable.name} has the dimension {dim}, which is not time, height, species or sectors: "
        f"pick one member, as with {setting('select', example)}"
    )


def _selected_indexes(dim: Any, members: list[str], options: Options) -> list[int]:
    """All along `dim`, unless the user selects a member of it."""
    selected = _selection(options).get(str(dim).lower())
    if selected is None:
        return list(range(len(members)))
    indexes = [index for index, member in enumerate(members) if member.lower() == selected.lower()]
    if not indexes:
        raise EmicatError(f"its {dim} has no {selected!r}, only {', '.join(members[:12])}")
    return indexes


def _are_species(dim: str, names: list[str]) -> bool:
    return dim.lower() in SPECIES_KEYS or all(known_species(name) for name in names)


def _species_cuts(names: list[str], indexes: list[int], options: Options) -> list[_Cut]:
    """Only the user's species, if it is among them."""
    if options.species:
        wanted = species_name(options.species).casefold()
        indexes = [index for index in indexes if species_name(names[index]).casefold() == wanted] or indexes
    return [_Cut([index], species=species_name(names[index])) for index in indexes]


def _are_sectors(dim: str, size: int, names: list[str] | None) -> bool:
    if _ALTERNATIVES.search(dim):
        return False
    if _SECTORS.search(dim):
        return (bool(names) or size > 1) and not any(rival_labels(names or []))
    return bool(names and not rivals(names) and not media(names))


def _is_vertical(axis: xr.DataArray) -> bool:
    if _VERTICAL.fullmatch(str(axis.name)):
        return True
    return attribute(axis.attrs, "axis") == "Z" or attribute(axis.attrs, "positive") is not None


def _layers(dataset: xr.Dataset, dim: Any) -> list[Layer] | None:
    """A layer for each level of an axis of heights: between its bounds, or else midway to its neighbours."""
    axis = dataset[dim]
    metres = metres_in(attribute(axis.attrs, "units") or "")
    if not metres or metres < _SHORTEST_HEIGHT_UNIT:
        return None
    if attribute(axis.attrs, "positive") == "down" or axis.dtype.kind not in "iuf":
        return None
    heights = axis.to_numpy().astype(np.float64)
    bounds = bounds_of(dataset, axis)
    if bounds is not None and bounds.ndim == 1:
        bounds = np.column_stack([bounds[:-1], bounds[1:]])
    if bounds is None or bounds.shape != (len(heights), 2):
        if len(heights) == 1 and heights[0] == 0:
            return None
        bounds = _midway_bounds(heights)
    if not np.isfinite(bounds).all():
        raise EmicatError(f"some of its {dim} values are missing")
    reference = _height_reference(axis)
    spans = np.round(np.sort(bounds.astype(np.float64), axis=1) * metres, 2) + 0.0  # adding 0 turns -0 into 0
    return [Layer(f"{bottom:g}-{top:g} m", float(bottom), float(top), reference) for bottom, top in spans]


def _midway_bounds(heights: np.ndarray) -> np.ndarray:
    """The outer levels reach as far out as in, but the lowest does not reach below 0 unless it lies there."""
    ascending = np.sort(heights)
    padded = np.pad(ascending, 1, "reflect", reflect_type="odd")
    edges = np.maximum((padded[:-1] + padded[1:]) / 2, min(0, ascending[0]))
    rank = np.searchsorted(ascending, heights)
    return np.column_stack([edges[rank], edges[rank + 1]])


def _height_reference(axis: xr.DataArray) -> Literal["sea level", "ground"]:
    text = f"{axis.name} {joined_attributes(axis.attrs, 'standard_name', 'long_name')}".lower()
    if re.search("altitude|sea.level", text) and not re.search("ground|surface", text):
        return "sea level"
    return "ground"
